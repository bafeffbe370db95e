"""Trades from a file or a frame: an order list, a blotter, or the optimiser's own output."""

from math import isnan, nan
from pathlib import Path

from varcli.currencies import named_currency
from varcli.errors import InputError
from varcli.inputs.trades.blotter import Blotter
from varcli.inputs.trades.sides import side_cells, sign_of
from varcli.phrases import quoted
from varcli.portfolio.contracts import ids_of
from varcli.portfolio.instruments import load_instrument
from varcli.portfolio.trades import Trade
from varcli.risk.inputs import Inputs
from varcli.settings.keys import Position
from varcli.settings.located import Place
from varcli.settings.sources import PositionsFile
from varcli.tables.reader import read_grid
from varcli.tables.sources import entry_for, open_source


def trades_from_file(given: object, book: str | None, inputs: Inputs, flag: str) -> list[Trade]:
    """The trades in a file or a frame, one a row: a symbol or id, a value or quantity, and perhaps a side and a book.

    `book` is for rows that name none. The source's fingerprint and notices are added to `inputs`.
    """
    source = entry_for(given, flag.lstrip("-"), PositionsFile(file="").located(Place(flag)))
    content, record = open_source(source, Path(), "trades")
    inputs.files.append(record)
    reading = read_grid(content, source, source.file)
    inputs.notices += reading.notices
    held = dict(zip(ids_of(inputs.contracts), inputs.positions, strict=True))
    return _trades(Blotter(reading.grid, source, held), held, book, inputs.settings.currency)


def _trades(blotter: Blotter, held: dict[str, Position], book: str | None, reporting: str | None) -> list[Trade]:
    """A trade is sized by its value if that is in the reporting currency, and else by its quantity."""
    values, quantities = blotter.sizes()
    sides = side_cells(blotter, negative=(values < 0) | (quantities < 0))
    ids, symbols, books = map(blotter.texts, ("id", "asset", "book"))
    currencies = _value_currencies(blotter)
    derivatives = blotter.derivatives()
    trades = []
    for at, place in enumerate(blotter.places()):
        value = float(values[at])
        quantity = float(quantities[at])
        if not isnan(value) and reporting and currencies[at] not in ("", reporting):
            if isnan(quantity):
                problem = f"a trade's value is in {reporting}, and this says {currencies[at]}"
                raise InputError(f"{problem}. Give its quantity.", place)
            value = nan
        sign = sign_of(sides[at], value, quantity, place)
        # An ID may be the order's own number.
        name = ids[at] if ids[at] in held else symbols[at] or ids[at]
        if derivatives[at] and not _is_that_derivative(held.get(name), named_by_id=bool(ids[at])):
            raise InputError(
                f"this row is a derivative on {quoted(name)}. List it in the portfolio with quantity: 0 and an id,"
                " and trade that under the heading id.",
                place,
            )
        if isnan(value):
            trades.append(Trade(name, sign * abs(quantity), "quantity", books[at] or book, place))
        else:
            check = abs(quantity) if abs(quantity) > 0 else None
            trades.append(Trade(name, sign * abs(value), "value", books[at] or book, place, check))
    return trades


def _value_currencies(blotter: Blotter) -> list[str]:
    """The currency of each row's value: from its sign, its heading or a currency column; blank if none says."""
    headed = named_currency(blotter.heading("value"))
    cells = zip(blotter.texts("value"), blotter.texts("currency"), strict=True)
    return [named_currency(value) or headed or currency.upper() for value, currency in cells]


def _is_that_derivative(position: Position | None, named_by_id: bool) -> bool:
    """Whether the position that a derivative's row names can be that derivative, and not its underlying."""
    if position is None:
        return False
    instrument = load_instrument(position.type)
    return not instrument.traded_by_symbol and (named_by_id or instrument.named_by_underlying)
