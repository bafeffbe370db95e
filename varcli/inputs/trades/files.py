"""Trades from a CSV: an order list, a blotter, or the optimiser's own output."""

from pathlib import Path

import numpy as np

from varcli.arrays import Indices, Mask, Matrix
from varcli.currencies import named_currency
from varcli.errors import InputError
from varcli.inputs.holdings.headings import find_headings
from varcli.inputs.trades.sides import side_cells, sign_of
from varcli.phrases import quoted
from varcli.portfolio.entries import ids_of
from varcli.portfolio.trades import Trade
from varcli.risk.study import Inputs
from varcli.settings.located import Place
from varcli.settings.sources import PositionsFile
from varcli.tables.grid import Grid
from varcli.tables.numbers import FIGURE, NumberStyle, read_numbers
from varcli.tables.reader import read_grid
from varcli.tables.scales import scale_of
from varcli.tables.sources import entry_for, open_source
from varcli.tables.vocabulary import folded, words

_DERIVATIVE_CELLS = {
    **dict.fromkeys(("type", "right", "putcall", "optiontype"), r"(?i)\b(call|put|opt|option|fut|future|warrant)s?$"),
    **dict.fromkeys(("strike", "strikeprice"), "[1-9]"),
    "multiplier": r"[2-9]|1\d",
}
_SIZE_HEADINGS = {
    "value": words("tradevalue ordervalue tradeamount orderamount notional"),
    "quantity": words("orderqty orderquantity ordersize tradeqty tradequantity tradesize filledqty"),
}


def trades_from_file(given: object, book: str | None, inputs: Inputs, flag: str) -> list[Trade]:
    """A row a trade: a symbol or id, a value or quantity, and perhaps a side and a book."""
    source = entry_for(given, flag.lstrip("-"), PositionsFile(file="").located(Place(flag)))
    name = source.file
    content, record = open_source(source, Path(), "trades")
    inputs.files.append(record)
    reading = read_grid(content, source, name)
    grid = reading.grid
    inputs.warnings += reading.warnings
    rows, headings, roles = _table(grid, source)
    texts = {
        role: grid.take(rows, [roles[role]]).to_list() if role in roles else [""] * len(rows)
        for role in ("id", "asset", "book", "currency", "value")
    }
    headed = named_currency(headings[roles["value"]]) if "value" in roles else None
    figures = _sizes(grid, rows, headings, roles, name)
    sizes, sides = (
        figures.T.tolist(),
        side_cells(grid, rows, headings, roles, (figures[0] < 0) | (figures[1] < 0), name),
    )
    trades, reporting, ids = (
        [],
        inputs.settings.currency,
        dict(zip(ids_of(inputs.positions), inputs.positions, strict=True)),
    )
    derivatives = _derivatives(grid, rows, headings, roles)
    for at, line in enumerate(grid.lines[rows].tolist()):
        place, (value, quantity) = f"{name}:{line}", sizes[at]
        currency = named_currency(texts["value"][at]) or headed or texts["currency"][at].upper()
        if value == value and reporting and currency not in ("", reporting):
            if quantity != quantity:
                raise InputError(
                    f"a trade's value is in {reporting}, and this says {currency}. Give its quantity.", place
                )
            value = np.nan
        sign = sign_of(sides[at], value, quantity, place)
        unit, size = ("value", value) if value == value else ("quantity", quantity)
        symbol, beside = (
            # An ID may be the order's own number.
            texts["id"][at] if texts["id"][at] in ids else texts["asset"][at] or texts["id"][at],
            abs(quantity) if unit == "value" and abs(quantity) > 0 else None,
        )
        held = ids.get(symbol)
        if derivatives[at] and not (held and held.type != "asset" and (texts["id"][at] or held.type == "future")):
            raise InputError(
                f"this row is a derivative on {quoted(symbol)}. List it in the portfolio with quantity: 0 and an id,"
                " and trade that under the heading id.",
                place,
            )
        trades.append(Trade(symbol, sign * abs(size), unit, texts["book"][at] or book, place, beside))
    return trades


def _table(grid: Grid, source: PositionsFile) -> tuple[Indices, list[str], dict[str, int]]:
    """The rows of trades, the headings, and the column of each role."""
    wanted = InputError("it needs rows under the headings Symbol, and Value or Quantity.", source.file)
    try:
        top, headings, roles = find_headings(grid, source, _SIZE_HEADINGS, {"value": ("trade",)})
    except InputError:
        raise wanted from None
    rows, keys = np.flatnonzero((np.arange(len(grid)) > top) & (grid.filled > 0)), list(map(folded, headings))
    if {"scope", "name", "trade"} <= set(keys):
        rows, roles["value"] = rows[grid.take(rows, [0]).to_numpy() == "position"], keys.index("trade")
        roles["id"] = keys.index("name")
    elif "trade" in keys and rows.size:
        # "Trade" may head amounts, sides or serial numbers.
        cells = grid.take(rows, [keys.index("trade")])
        serial = cells.to_list() == [str(number + 1) for number in range(len(rows))]
        if serial or not cells.str.contains(FIGURE).any():
            roles = {role: at for role, at in roles.items() if at != keys.index("trade")}
        elif "target" in "".join(keys) or not cells.str.contains(r"^\d+$").all():
            roles["value"] = keys.index("trade")
        elif roles["value"] != keys.index("trade"):
            raise InputError(
                f"Trade and {quoted(headings[roles['value']])} could each be the size. Keep one.", source.file
            )
    if "quantity" in roles and keys[roles["quantity"]] in ("position", "holding", "sharesheld", "unitsheld"):
        del roles["quantity"]
    if not rows.size or not {"value", "quantity"} & set(roles):
        raise wanted
    if "market_currency" in roles and ("currency" not in roles or "local" in keys[roles.get("value", 0)]):
        roles["currency"] = roles["market_currency"]
    return rows, headings, roles


def _derivatives(grid: Grid, rows: Indices, headings: list[str], roles: dict[str, int]) -> Mask:
    """The rows whose symbol is only an underlying."""
    found = np.zeros(len(rows), bool)
    for at, heading in enumerate(headings):
        if (pattern := _DERIVATIVE_CELLS.get("type" if at == roles.get("class") else folded(heading))) is not None:
            found |= grid.take(rows, [at]).str.contains(pattern).to_numpy()
    return found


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
