"""Positions between their written form and the core: an instrument's terms are read from text, and written back."""

from collections.abc import Iterable
from typing import Any

import msgspec

from varcli.errors import InputError
from varcli.inputs.convert import convert, fields_of
from varcli.inputs.nodes import Node
from varcli.phrases import closest, listing, quoted, suggestion
from varcli.portfolio.contracts import Contract
from varcli.portfolio.holdings import Holding
from varcli.portfolio.instruments import instrument_names, load_instrument
from varcli.settings.keys import Position


def contracts_of(positions: Iterable[Position]) -> list[Contract]:
    return [_contract(position) for position in positions]


def _contract(position: Position) -> Contract:
    if position.type not in instrument_names():
        hint = suggestion(position.type, instrument_names())
        raise InputError(f"there is no type {quoted(position.type)}. {hint}", position.at("type"))
    kind = load_instrument(position.type)
    for key in position.terms:
        if key not in fields_of(kind):
            _explain_misplaced_term(key, position)
    terms = Node(position.terms, position.origin.source, position.origin.line)
    what = "this position" if position.type == "asset" else f"this {position.type} position"
    return Contract(position, convert(terms, kind, what, fields_of(Position)))


def _explain_misplaced_term(key: str, position: Position) -> None:
    """A key of another instrument, or a label of the user's own. A mere misspelling is left to the converter."""
    place = position.terms[key].place
    owners = [name for name in instrument_names() if key in fields_of(load_instrument(name))]
    if owners:
        raise InputError(f"the key {quoted(key)} needs type: {listing(owners, last='or')}.", place)
    known = [*fields_of(Position), *fields_of(load_instrument(position.type))]
    if not closest(key, known) and ":" not in key:
        raise InputError(
            f"unknown key {quoted(key)} in this position. If it is a label of your own, write tags: {{{key}: ...}}.",
            place,
        )


def written_entry(holding: Holding, size: float) -> dict[str, Any]:
    """A holding at another size, as the keys of a position."""
    position = holding.position
    entry: dict[str, Any] = {
        "id": holding.id,
        "asset": position.asset,
        "type": position.type,
        "book": position.book,
        "currency": position.currency,
    }
    quantity = size / (holding.unit_size or holding.rate)
    instrument = holding.instrument
    # Terms with a sign or a side of their own cannot be turned round by a size, so the other side's are written.
    if quantity < 0 and (holding.valuation.short_by or instrument.side_terms or size > 0):
        instrument = instrument.opposite()
        quantity = -quantity
    if holding.valuation.sized_by_quantity:
        entry["quantity"] = quantity
    else:
        entry["value"] = size
    for key, term in msgspec.to_builtins(instrument).items():
        is_unchanged = getattr(instrument, key) == getattr(holding.instrument, key)
        if not is_unchanged:
            entry[key] = term
        elif key in position.terms:
            # Text goes back as it was typed, so that 6m stays 6m.
            typed = position.terms[key].value
            entry[key] = typed if isinstance(typed, str) else term
    entry["proxy"] = msgspec.to_builtins(position.proxy)
    entry["tags"] = position.tags or None
    return {key: value for key, value in entry.items() if value is not None}
