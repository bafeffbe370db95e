"""Positions with their ids and instruments, before any data is seen."""

from msgspec import Struct

from varcli.errors import InputError
from varcli.inputs.convert import convert, fields_of
from varcli.inputs.nodes import Node
from varcli.phrases import closest, listing, quoted, suggestion
from varcli.portfolio.instruments import instrument_names, load_instrument
from varcli.portfolio.pricing import Instrument, Need
from varcli.settings.keys import Position, Settings


class Entry(Struct):
    id: str
    position: Position
    instrument: Instrument
    needs: list[Need]
    currency: str | None = None


def entries_of(positions: list[Position], settings: Settings) -> list[Entry]:
    return [_entry(name, position, settings) for name, position in zip(ids_of(positions), positions, strict=True)]


def ids_of(positions: list[Position]) -> list[str]:
    """An asset held twice gets its book or a number added; a stated id must be unique as it stands."""
    taken: dict[str, Position] = {}
    for position in positions:
        if position.id is not None and taken.setdefault(position.id, position) is not position:
            first = taken[position.id].at()
            raise InputError(f"the id {quoted(position.id)} is also used at {first}. Change one.", position.at("id"))
    ids: list[str] = []
    repeats: dict[str, int] = {}
    for position in positions:
        name = base = position.id or position.asset or f"{position.currency or ''} {position.type}".strip()
        if position.id is None and name in taken and position.book:
            name = f"{base} ({position.book})"
        while position.id is None and name in taken:
            repeats[base] = repeats.get(base, 1) + 1
            name = f"{base} #{repeats[base]}"
        taken[name] = position
        ids.append(name)
    return ids


def _entry(name: str, position: Position, settings: Settings) -> Entry:
    if position.type not in instrument_names():
        hint = suggestion(position.type, instrument_names())
        raise InputError(f"there is no type {quoted(position.type)}. {hint}", position.at("type"))
    terms = Node(position.terms, position.origin.source, position.origin.line)
    what = "this position" if position.type == "asset" else f"this {position.type} position"
    if position.terms.keys() - fields_of(load_instrument(position.type)).keys():
        _explain_misplaced_terms(position)
    instrument = convert(terms, load_instrument(position.type), what, fields_of(Position))
    return Entry(name, position, instrument, instrument.needs(position, settings))


def _explain_misplaced_terms(position: Position) -> None:
    for key, node in position.terms.items():
        if key not in fields_of(load_instrument(position.type)):
            owners = [name for name in instrument_names() if key in fields_of(load_instrument(name))]
            if owners:
                raise InputError(f"the key {quoted(key)} needs type: {listing(owners, last='or')}.", node.place)
            if not closest(key, [*fields_of(Position), *fields_of(load_instrument(position.type))]) and ":" not in key:
                raise InputError(
                    f"unknown key {quoted(key)} in this position. If it is a label of your own, write"
                    f" tags: {{{key}: ...}}.",
                    node.place,
                )


def stated_value(position: Position, settings: Settings) -> float | None:
    return position.value if position.weight is None else position.weight * (settings.value or 1.0)
