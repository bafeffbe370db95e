"""Trades from a CSV: an order list, a blotter, or the optimiser's own output."""

from pathlib import Path

import numpy as np

from varcli.analysis.study import Inputs
from varcli.analysis.whatif.trades import Trade
from varcli.arrays import Indices, Matrix
from varcli.config.files import fingerprint, read_file, unpack
from varcli.config.settings import PositionsFile
from varcli.errors import InputError
from varcli.market.reading.currencies import named_currency
from varcli.market.reading.grid import Grid
from varcli.market.reading.numbers import NumberStyle, read_numbers
from varcli.market.reading.reader import read_grid
from varcli.market.reading.vocabulary import folded, words
from varcli.phrases import quoted
from varcli.portfolio.exports.headings import find_headings, scale_of

_BUYING = words("buy bought bot purchase cover bto btc kauf kaufen achat compra koop")
_SELLING = words("sell sold sld sale ss sto stc verkauf verkaufen vente venta venda verkoop")
_ACTIONS = dict.fromkeys(_BUYING, 1) | dict.fromkeys(_SELLING, -1)
# These could also be a ticker, a rating or a description of the holding.
_SIDES = _ACTIONS | {"b": 1, "l": 1, "long": 1, "s": -1, "short": -1}


def trades_from_file(name: str, book: str | None, inputs: Inputs, flag: str) -> list[Trade]:
    """A row a trade: a symbol or id, a value or quantity, and perhaps a side and a book."""
    content, source = read_file(name, Path(), flag), PositionsFile(file=name)
    inputs.files.append(fingerprint(name, "trades", content))
    grid, _, warnings = read_grid(unpack(content, name), source, name)
    inputs.warnings += warnings
    wanted = InputError("it needs rows under the headings Symbol, and Value or Quantity.", name)
    try:
        top, headings, roles = find_headings(grid, source, {"value": ("trade", "notional")})
    except InputError:
        raise wanted from None
    rows = np.flatnonzero((np.arange(len(grid)) > top) & (grid.filled > 0))
    if headings[0] == "scope":
        rows = rows[grid.take(rows, [0]).to_numpy() == "position"]
    if not rows.size or not {"value", "quantity"} & set(roles):
        raise wanted
    texts = {
        role: grid.take(rows, [roles[role]]).to_list() if role in roles else [""] * len(rows)
        for role in ("id", "asset", "book", "currency", "value")
    }
    headed = named_currency(headings[roles["value"]]) if "value" in roles else None
    sizes, sides = _sizes(grid, rows, headings, roles, name).T.tolist(), _sides(grid, rows, headings, roles)
    trades, reporting = [], inputs.settings.currency
    for at, line in enumerate(grid.lines[rows].tolist()):
        place, (value, quantity) = f"{name}:{line}", sizes[at]
        currency = named_currency(texts["value"][at]) or headed or texts["currency"][at].upper()
        if value == value and reporting and currency not in ("", reporting):
            if quantity != quantity:
                raise InputError(
                    f"a trade's value is in {reporting}, and this says {currency}. Give its quantity.", place
                )
            value = np.nan
        sign = _sign(sides[at], value, quantity, place)
        unit, size = ("value", value) if value == value else ("quantity", quantity)
        symbol, beside = (
            texts["id"][at] or texts["asset"][at],
            abs(quantity) if unit == "value" and abs(quantity) > 0 else None,
        )
        trades.append(Trade(symbol, sign * abs(size), unit, texts["book"][at] or book, place, beside))
    return trades


def _sizes(grid: Grid, rows: Indices, headings: list[str], roles: dict[str, int], name: str) -> Matrix:
    """The values, then the quantities; NaN where a row gives none."""
    sizes = np.full((2, len(rows)), np.nan)
    given = [(at, roles[role]) for at, role in enumerate(("value", "quantity")) if role in roles]
    try:
        read = read_numbers(
            grid.take(rows, [column for _, column in given]), NumberStyle(name, grid.separator), len(given)
        )
    except InputError as error:
        raise InputError(f"{str(error).partition('. ')[0]}. Write the numbers without thousands marks.") from None
    for (at, column), values in zip(
        given, np.where(read.percent | read.unreadable, np.inf, read.values).reshape(len(given), -1), strict=True
    ):
        sizes[at] = values * scale_of(headings[column])
    overlong = [row for row in rows[grid.lengths[rows] > len(headings)] if len(grid.row(row)) > len(headings)]
    for row in [*overlong, *rows[np.isinf(sizes).any(axis=0) | np.isnan(sizes).all(axis=0)]][:1]:
        raise InputError("this row has no readable value or quantity. Correct it.", f"{name}:{grid.lines[row]}")
    return sizes


def _sides(grid: Grid, rows: Indices, headings: list[str], roles: dict[str, int]) -> list[str]:
    """A column that says buy or sell is the side, whatever its heading, or sales would pass for purchases."""
    taken = {roles.get(role) for role in ("id", "asset", "book", "currency", "value", "quantity")}
    columns = {at: grid.take(rows, [at]).to_list() for at in range(len(headings)) if at not in taken}
    leads = {at: {_lead(cell) for cell in set(cells)} for at, cells in columns.items()}
    found = [at for at in columns if leads[at] & set(_ACTIONS)]
    found.sort(key=lambda at: (not leads[at] <= set(_SIDES), at != roles.get("side")))
    found += [roles["side"]] if "side" in roles else [at for at in columns if leads[at] <= set(_SIDES)]
    return columns[found[0]] if found else [""] * len(rows)


def _lead(cell: str) -> str:
    """The word that counts in "Buy to cover", "SELL_SHORT" or "You sold"."""
    parts = words(cell.replace("_", " "))
    return next((word for word in parts[:2] if word in _ACTIONS), folded(cell))


def _sign(side: str, value: float, quantity: float, place: str) -> float:
    """Beside a quantity and a side, a value may be the cash paid, whose sign is the opposite."""
    size = quantity if quantity == quantity else value
    if not side:
        if value * quantity < 0:
            raise InputError("the value and the quantity have opposite signs. Keep one, or add a Side column.", place)
        return float(np.sign(value if value == value else quantity))
    if _lead(side) not in _SIDES:
        raise InputError(f"the side is {quoted(side)}. Write buy or sell.", place)
    if size < 0 < _SIDES[_lead(side)]:
        raise InputError(f"the side is {quoted(side)} and the size is negative. Correct one.", place)
    return _SIDES[_lead(side)]
