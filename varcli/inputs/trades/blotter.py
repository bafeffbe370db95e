"""A table of trades, column by column: which rows are trades, and the sizes and words in them."""

import re
from collections.abc import Container

import numpy as np

from varcli.arrays import Indices, Mask, Vector
from varcli.errors import InputError
from varcli.inputs.holdings.headings import find_headings
from varcli.phrases import quoted
from varcli.settings.sources import PositionsFile
from varcli.tables.grid import Grid, unguarded
from varcli.tables.numbers import FIGURE, NumberStyle
from varcli.tables.scales import scale_of
from varcli.tables.vocabulary import folded, words

# By folded heading: the cells that mark a row as a derivative.
_DERIVATIVE_CELLS = {
    **dict.fromkeys(("type", "right", "putcall", "optiontype"), r"(?i)\b(call|put|opt|option|fut|future|warrant)s?$"),
    **dict.fromkeys(("strike", "strikeprice"), "[1-9]"),
    "multiplier": r"[2-9]|1\d",
}
_SIZE_HEADINGS = {
    "value": words("tradevalue ordervalue tradeamount orderamount notional"),
    "quantity": words("orderqty orderquantity ordersize tradeqty tradequantity tradesize filledqty"),
}
# These head what is held already, not what is traded.
_HELD_HEADINGS = ("position", "holding", "sharesheld", "unitsheld")
_NO_TRADES = "it needs rows under the headings Symbol, and Value or Quantity."
_RULE = re.compile(r"[-=_]{3,}")
_FOOTNOTE = re.compile(r"(?i)#\s|\W*(source|notes?|disclaimer|generated|exported|printed|page \d+)\b.")


class Blotter:
    """The rows of a grid that are trades, its headings, and the column of each role, such as "asset" or "value".

    `ids` are those of the portfolio's positions.
    """

    def __init__(self, grid: Grid, source: PositionsFile, ids: Container[str]) -> None:
        self.grid = grid
        self.file = source.file
        try:
            top, self.headings, self.roles = find_headings(grid, source, _SIZE_HEADINGS, {"value": ("trade",)})
        except InputError:
            raise InputError(_NO_TRADES, self.file) from None
        self.keys = [folded(heading) for heading in self.headings]
        self.rows = self._rows_below(top, ids)
        if {"scope", "name", "trade"} <= set(self.keys):
            self._take_optimiser_output()
        elif "trade" in self.keys and self.rows.size:
            self._settle_trade_column()
        if self._key("quantity") in _HELD_HEADINGS:
            del self.roles["quantity"]
        if not self.rows.size or not {"value", "quantity"} & set(self.roles):
            raise InputError(_NO_TRADES, self.file)
        value_is_local = "local" in self.keys[self.roles.get("value", 0)]
        if "market_currency" in self.roles and ("currency" not in self.roles or value_is_local):
            self.roles["currency"] = self.roles["market_currency"]

    def places(self) -> list[str]:
        return [f"{self.file}:{line}" for line in self.grid.lines[self.rows].tolist()]

    def heading(self, role: str) -> str:
        return self.headings[self.roles[role]] if role in self.roles else ""

    def cells(self, column: int) -> list[str]:
        return self.grid.take(self.rows, [column]).to_list()

    def texts(self, role: str) -> list[str]:
        """The cells of a role, which are blank if no column has it."""
        if role not in self.roles:
            return [""] * len(self.rows)
        return [unguarded(cell) for cell in self.cells(self.roles[role])]

    def derivatives(self) -> Mask:
        """The rows whose symbol is only an underlying."""
        found = np.zeros(len(self.rows), bool)
        for column, key in enumerate(self.keys):
            if pattern := _DERIVATIVE_CELLS.get("type" if column == self.roles.get("class") else key):
                found |= self.grid.take(self.rows, [column]).str.contains(pattern).to_numpy()
        return found

    def sizes(self) -> tuple[Vector, Vector]:
        """The values and the quantities, with NaN where a row gives only the other."""
        given = [role for role in ("value", "quantity") if role in self.roles]
        style = NumberStyle(self.file, self.grid.separator, remedy="Write the numbers without thousands marks.")
        numbers = self.grid.numbers(self.rows, [self.roles[role] for role in given], style)
        scaled = numbers.values * [scale_of(self.heading(role)) for role in given]
        unusable = (numbers.percent | numbers.unreadable | np.isinf(scaled)).any(axis=1) | np.isnan(scaled).all(axis=1)
        if faulty := [*self._overlong_rows(), *self.rows[unusable]]:
            place = f"{self.file}:{self.grid.lines[faulty[0]]}"
            raise InputError("this row has no readable value or quantity. Correct it.", place)
        by_role = dict(zip(given, scaled.T, strict=True))
        absent = np.full(len(self.rows), np.nan)
        return by_role.get("value", absent), by_role.get("quantity", absent)

    def _key(self, role: str) -> str:
        return folded(self.heading(role))

    def _overlong_rows(self) -> list[int]:
        """The rows with more cells than headings, as when a number holds the separator."""
        width = len(self.headings)
        return [row for row in self.rows[self.grid.lengths[self.rows] > width] if len(self.grid.row(row)) > width]

    def _rows_below(self, top: int, ids: Container[str]) -> Indices:
        """The rows under the headings, less rules, footnotes and the headings repeated on a new page."""
        rows = np.arange(top + 1, len(self.grid))
        rows = rows[self.grid.filled[rows] > 0]
        first_cells = self.grid.take(rows, [0]).to_list()
        is_trade = np.ones(len(rows), bool)
        for at, (row, first) in enumerate(zip(rows.tolist(), first_cells, strict=True)):
            if first == self.headings[0] or _RULE.fullmatch(first):
                cells = self.grid.row(row)
                is_trade[at] = cells != self.headings and not _RULE.fullmatch("".join(cells))
            elif self.grid.filled[row] == 1 and first not in ids:
                is_trade[at] = not _FOOTNOTE.match(first)
        return rows[is_trade]

    def _take_optimiser_output(self) -> None:
        """The CSV of `varcli optimize` has a row for each position, among rows of other scopes."""
        self.rows = self.rows[self.grid.take(self.rows, [0]).to_numpy() == "position"]
        self.roles["value"] = self.keys.index("trade")
        self.roles["id"] = self.keys.index("name")

    def _settle_trade_column(self) -> None:
        """A column headed "Trade" may hold amounts, sides or serial numbers."""
        column = self.keys.index("trade")
        cells = self.grid.take(self.rows, [column])
        is_serial = cells.to_list() == [str(number + 1) for number in range(len(self.rows))]
        if is_serial or not cells.str.contains(FIGURE).any():
            self.roles = {role: at for role, at in self.roles.items() if at != column}
        elif "target" in "".join(self.keys) or not cells.str.contains(r"^\d+$").all():
            self.roles["value"] = column
        elif self.roles["value"] != column:
            raise InputError(f"Trade and {quoted(self.heading('value'))} could each be the size. Keep one.", self.file)
