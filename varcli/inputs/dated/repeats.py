"""The rows that come again from day to day with other amounts. Each is made into a position once.

A day whose rows are all of that kind is a list of amounts, which costs next to nothing to read.
"""

from collections.abc import Callable
from copy import copy

import numpy as np
import polars as pl
from msgspec import Struct
from msgspec.structs import replace

from varcli.arrays import Indices, Matrix
from varcli.errors import InputError
from varcli.inputs.holdings import PositionsRead, positions_of
from varcli.inputs.holdings.choice import choose_sections
from varcli.inputs.holdings.columns import Columns
from varcli.inputs.holdings.headings import NUMERIC_ROLES, term_keys
from varcli.inputs.holdings.rows import Sheet
from varcli.inputs.holdings.rules import apply_rules
from varcli.inputs.holdings.symbols import Symbols
from varcli.inputs.positions import contracts_of
from varcli.portfolio.sizing import SIZE_KEYS
from varcli.risk.holdings_history import Amounts, UnitContract
from varcli.settings.keys import Position
from varcli.settings.sources import PositionsFile
from varcli.tables.dates import written_as_dates
from varcli.tables.grid import Grid
from varcli.tables.numbers import NumberStyle
from varcli.tables.vocabulary import folded

# What is known of a kind of row. A kind that is a position has its index among the unit contracts instead.
_UNSEEN = -1
_NO_POSITION = -2
_IRREGULAR = -3
_ROLES_OF_SIZE = {"value": ("notional", "value"), "local_value": ("notional", "value")}


class StackedDays(Struct):
    """Several days in one grid. By row, `day_of_row` is -1 for headings and titles, and `lines` are in its own file."""

    grid: Grid
    day_of_row: Indices
    lines: Indices
    source: PositionsFile
    symbols: Symbols
    reporting: str | None


class RepeatedRows:
    """Rows are of one kind if they differ only in their date and in figures that are no terms, signs aside."""

    def __init__(self, days: StackedDays, read_day: Callable[[int], PositionsRead]) -> None:
        self._days = days
        self._read_day = read_day
        self._units: list[UnitContract] = []
        self._rows = np.flatnonzero((days.day_of_row >= 0) & (days.grid.filled > 0))
        self._day = days.day_of_row[self._rows]
        self._table = self._one_plain_table()
        if self._table is None:
            return
        self._roles = [role for role in NUMERIC_ROLES if role in self._table.roles]
        try:
            self._figures, self._decimal = self._read_sizes(self._table)
        except InputError:
            self._table = None
            return
        self._first_rows, self._kinds = self._sorted_into_kinds(self._table)
        self._unit_of_kind = np.full(len(self._first_rows), _UNSEEN)
        self._role_of_kind = np.zeros(len(self._first_rows), np.intp)
        self._scale_of_kind = np.zeros(len(self._first_rows))
        self._learn_known_symbols(self._table)

    def amounts(self, day: int) -> Amounts | None:
        """None if the day has to be read in full."""
        if self._table is None:
            return None
        rows = np.flatnonzero(self._day == day)
        kinds = self._kinds[rows]
        if (self._unit_of_kind[kinds] == _IRREGULAR).any():
            return None
        unseen = rows[self._unit_of_kind[kinds] == _UNSEEN]
        if unseen.size:
            self._learn(unseen, self._days.lines, self._read_day(day))
        units = self._unit_of_kind[kinds]
        if ((units < 0) & (units != _NO_POSITION)).any():
            return None
        amounts = self._figures[rows, self._role_of_kind[kinds]] * self._scale_of_kind[kinds]
        return Amounts(self._units, units[units >= 0], amounts[units >= 0])

    def _one_plain_table(self) -> Columns | None:
        """The columns as the last day has them; None if a row's meaning may depend on more than its own cells."""
        days = self._days
        shared = np.flatnonzero((days.day_of_row < 0) & (days.grid.filled > 0))
        sets_sizes = any(rule.set.keys() & set(SIZE_KEYS) for rule in days.source.map)
        if sets_sizes or not self._rows.size or shared.max(initial=0) > self._rows[0]:
            return None
        last_day = self._rows[self._day == self._day.max()]
        grid = days.grid.only(np.concatenate([np.arange(self._rows[0]), last_day]))
        tables, left_out = choose_sections(grid, days.source, days.symbols)
        table = tables[0]
        is_whole = len(tables) == 1 and not left_out and len(table.section.rows) == len(last_day)
        has_titles = (days.grid.filled[self._rows] == 1).any()
        has_two_sides = bool(table.roles.keys() & {"short_value", "short_quantity"})
        return table if is_whole and "asset" in table.roles and not has_titles and not has_two_sides else None

    def _read_sizes(self, table: Columns) -> tuple[Matrix, str]:
        grid = self._days.grid
        style = NumberStyle(table.source.file, grid.separator, table.source.decimal)
        read = grid.numbers(self._rows, [table.roles[role] for role in self._roles], style)
        return np.where(read.unreadable, np.inf, read.values), read.decimal

    def _sorted_into_kinds(self, table: Columns) -> tuple[Indices, Indices]:
        """The first row of each kind, and each row's kind."""
        grid = self._days.grid
        terms = {folded(key) for key in term_keys()} - {"price"}
        mapped = {folded(heading) for rule in table.source.map for heading in rule.where}
        sizes = {table.roles[role] for role in self._roles}
        cells = {}
        for at, heading in enumerate(table.headings):
            varies = at in table.sample.figures or written_as_dates(pl.Series(table.sample.texts[at])).all()
            if at not in sizes and (not varies or at in table.roles.values() or folded(heading) in terms | mapped):
                cells[f"cell {at}"] = grid.take(self._rows, [at])
        signs = np.where(np.isinf(self._figures), 2, np.nan_to_num(np.sign(self._figures), nan=3))
        cells |= {f"sign {role}": pl.Series(signs[:, at].astype(np.int8)) for at, role in enumerate(self._roles)}
        # A row with more cells than the table is at fault, and must not pass for one that is not.
        cells["length"] = pl.Series(grid.lengths[self._rows])
        first = pl.DataFrame(cells).with_row_index().select(pl.col("index").min().over(list(cells)))
        return np.unique(first.to_series().to_numpy().astype(np.intp), return_inverse=True)

    def _learn_known_symbols(self, table: Columns) -> None:
        """A row that names a series, once on its day, is neither a total nor a lot. All those are read at once."""
        days = self._days
        symbols = days.grid.take(self._rows, [table.roles["asset"]])
        is_repeated = pl.DataFrame({"symbol": symbols, "day": self._day}).is_duplicated().to_numpy()
        names = symbols.gather(self._first_rows).to_list()
        is_known = np.array([days.symbols.series(name) is not None for name in names])
        repeated_kinds = np.unique(self._kinds[is_repeated & is_known[self._kinds]])
        if "book" not in table.roles:
            self._unit_of_kind[repeated_kinds] = _IRREGULAR
        is_known[repeated_kinds] = False
        rows = self._first_rows[is_known]
        if not rows.size:
            return
        weight_unit = self._read_day(int(self._day.max())).facts.get("weight_unit")
        batch = copy(table)
        batch.section = replace(table.section, rows=self._rows[rows].tolist())
        batch.source = table.source.changed(decimal=self._decimal, weight_unit=weight_unit)
        try:
            sheet = Sheet(days.grid, batch, days.reporting)
            apply_rules([sheet])
            read = positions_of(sheet, sheet.rows, days.reporting)
        except InputError:
            # The row at fault is named when its day is read, if it ever is.
            return
        made = {position.origin.line for position in read.positions}
        self._learn(rows[np.isin(days.grid.lines[self._rows[rows]], list(made))], days.grid.lines, read)

    def _learn(self, rows: Indices, lines: Indices, read: PositionsRead) -> None:
        """Takes what became of these rows as the rule for their kinds."""
        by_line = {position.origin.line: position for position in read.positions}
        totals = {entry.line for entry in read.ledger if entry.fate == "total"}
        for row in rows.tolist():
            line = int(lines[self._rows[row]])
            kind = self._kinds[row]
            if line in by_line:
                self._learn_position(kind, by_line[line], dict(zip(self._roles, self._figures[row], strict=True)))
            else:
                is_idle = line in totals or not np.nan_to_num(self._figures[row]).any()
                self._unit_of_kind[kind] = _NO_POSITION if is_idle else _IRREGULAR

    def _learn_position(self, kind: int, position: Position, figures: dict[str, float]) -> None:
        (contract,) = contracts_of([position])
        keys = [key for key in SIZE_KEYS if getattr(position, key) is not None]
        roles = [role for key in keys for role in _ROLES_OF_SIZE.get(key, (key,)) if abs(figures.get(role, np.nan)) > 0]
        is_scalable = contract.instrument.is_timeless and "price" not in position.terms
        if len(keys) == 1 and getattr(position, keys[0]) == 0:
            self._unit_of_kind[kind] = _NO_POSITION
        elif len(keys) == 1 and roles and is_scalable:
            # A future may be sized by its notional, and anything else goes by its value.
            role = roles[0] if position.type == "future" else roles[-1]
            self._unit_of_kind[kind] = len(self._units)
            self._role_of_kind[kind] = self._roles.index(role)
            self._scale_of_kind[kind] = getattr(position, keys[0]) / figures[role]
            self._units.append(UnitContract(contract, keys[0]))
        else:
            self._unit_of_kind[kind] = _IRREGULAR
