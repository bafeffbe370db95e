"""Positions with their instruments, before any market data is seen."""

from collections.abc import Sequence

from msgspec import Struct

from varcli.errors import InputError
from varcli.phrases import quoted
from varcli.portfolio.instrument import Instrument
from varcli.settings.keys import Position, Settings


class Contract(Struct, frozen=True):
    """A position as it was stated: the keys that all positions share, and its instrument's own terms."""

    position: Position
    instrument: Instrument


def ids_of(contracts: Sequence[Contract]) -> list[str]:
    """Each position's name in the output. An asset held twice gets its book or a number added."""
    positions = [contract.position for contract in contracts]
    labels = [contract.instrument.label() for contract in contracts]
    taken: dict[str, Position] = {}
    for position in positions:
        if position.id is not None and taken.setdefault(position.id, position) is not position:
            first = taken[position.id].at()
            raise InputError(f"the id {quoted(position.id)} is also used at {first}. Change one.", position.at("id"))
    ids: list[str] = []
    repeats: dict[str, int] = {}
    for position, label in zip(positions, labels, strict=True):
        name = base = position.id or label or position.asset or f"{position.currency or ''} {position.type}".strip()
        if position.id is None and name in taken and position.book:
            name = f"{base} ({position.book})"
        while position.id is None and name in taken:
            repeats[base] = repeats.get(base, 1) + 1
            name = f"{base} #{repeats[base]}"
        taken[name] = position
        ids.append(name)
    return ids


def stated_value(position: Position, settings: Settings) -> float | None:
    """The size in the reporting currency, if that is known without a price."""
    return position.value if position.weight is None else position.weight * (settings.value or 1.0)
