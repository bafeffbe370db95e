"""One table with a column of dates: whether it is a history, and its rows by day."""

import re
from datetime import date

import numpy as np
import polars as pl
from msgspec import Struct
from msgspec.structs import replace

from varcli.arrays import Dates, Indices
from varcli.errors import InputError
from varcli.inputs.dated.repeats import StackedDays
from varcli.inputs.holdings import PositionsRead, read_table
from varcli.inputs.holdings.choice import choose_sections
from varcli.inputs.holdings.columns import Columns
from varcli.inputs.holdings.headings import NO_COLUMN
from varcli.inputs.holdings.ledger import Ledger
from varcli.inputs.holdings.rows import Sheet
from varcli.inputs.holdings.symbols import Symbols
from varcli.notices import Notice
from varcli.phrases import quoted
from varcli.settings.sources import PositionsFile
from varcli.tables.dates import numeric_format, read_dates, written_as_dates
from varcli.tables.grid import Grid
from varcli.tables.reader import Reading
from varcli.tables.vocabulary import folded, words

# Where a file has several of these, the first is its date.
_HOLDING_DATES = words(
    "asof asofdate positiondate holdingdate holdingsdate reportdate valuationdate navdate businessdate stichtag"
)
_ANY_DATES = words("date datum")
_PAID = re.compile(r"(?i)cost|paid|purchase|acquired|commission|\bfees?\b|einstand|kauf|buy\W?sell|action|transaction")
# As 20240328, or as a spreadsheet counts it.
_NUMBERED_DAY = r"^((19|20)\d{6}|[3-6]\d{4}([.,]0+)?)$"
_HEADING_ROWS = 200
# Of a day's symbols, at least this share is still there on the next day of a history.
_LEAST_CARRIED = 0.6


class RowDates(Struct):
    """The rows of a grid that belong to one day each, and their `dates`. Any other row belongs to every day."""

    rows: Indices
    dates: Dates


def without_date_role(source: PositionsFile) -> PositionsFile:
    return source.changed(columns={role: name for role, name in source.columns.items() if role != "date"})


def row_dates(
    grid: Grid, source: PositionsFile, stated: str | None, symbols: Symbols
) -> tuple[RowDates | None, list[Notice]]:
    """The date of each row if the table is a history; or else any notice on why its dates are not taken for one."""
    if stated == NO_COLUMN or (stated is None and not _mentions_dates(grid)):
        return None, []
    tables, _ = choose_sections(grid, source, symbols)
    main = max(tables, key=lambda table: len(table.section.rows))
    column = date_column(main.headings, stated)
    if column is None and stated is not None:
        raise InputError(f"{source.file} has no column {quoted(stated)}.", source.at("columns"))
    if column is None or len(set(grid.take(_full_rows(grid, main), [column])) - {""}) < 2:
        return None, []
    if stated is None and not _comes_again(grid, main, column, _full_rows(grid, main)):
        heading = main.headings[column]
        message = (
            f"No holding in {source.file} comes again under another {quoted(heading)}, so all rows are held together."
            f" If each date lists all that was held, write columns: {{date: {heading}}}."
        )
        return None, [Notice("column-assumed", message)]
    dated = dates_in(grid, main, column)
    if dated is None and (stated is not None or _comes_again(grid, main, column, _without_lots(grid, main))):
        raise InputError(
            f"the first holding has no date under {quoted(main.headings[column])}, and others stand under several."
            " Give it one, or state date_format; or, if they are no dates of holdings, write columns: {date: none}.",
            source.file,
        )
    if dated is None or len(np.unique(dated.dates)) < 2:
        return None, []
    if stated is None:
        _check_not_purchases(grid, main, column, dated)
    parts = [dated if table is main else _dates_of_other(grid, table, stated) for table in tables]
    return RowDates(np.concatenate([part.rows for part in parts]), np.concatenate([part.dates for part in parts])), []


def only_date(grid: Grid, source: PositionsFile, stated: str | None, symbols: Symbols) -> date | None:
    """The day that a table is of, if all its rows have the same date and that is no date of purchase."""
    if stated is None and not _mentions_dates(grid):
        return None
    tables, _ = choose_sections(grid, source, symbols)
    main = max(tables, key=lambda table: len(table.section.rows))
    column = date_column(main.headings, stated)
    if column is None:
        return None
    is_plain_date = stated is None and folded(main.headings[column]) in _ANY_DATES
    if is_plain_date and any(_PAID.search(heading) for heading in main.headings):
        return None
    try:
        dated = dates_in(grid, main, column)
    except InputError:
        # One date alone may not tell day from month, and the positions do not depend on it.
        return None
    if dated is None or len(np.unique(dated.dates)) > 1:
        return None
    day: date = dated.dates[0].item()
    return day


def date_column(headings: list[str], stated: str | None) -> int | None:
    keys = [folded(heading) for heading in headings]
    wanted = [*_HOLDING_DATES, *_ANY_DATES] if stated is None else [folded(stated)]
    return next((keys.index(word) for word in wanted if word in keys), None)


def dates_in(grid: Grid, table: Columns, column: int) -> RowDates | None:
    """A row without a date, such as a total, has that of the row above. None if the first row has none."""
    rows = _full_rows(grid, table)
    has_figures = grid.count_by_row(grid.cells.str.contains(r"\d").to_numpy())[rows] > 0
    # A row of units may stand under the headings.
    rows = rows[has_figures.argmax() :] if rows.size else rows
    cells = grid.take(rows, [column])
    distinct = cells.unique()
    is_date = pl.Series(written_as_dates(distinct, table.source.date_format)) | distinct.str.contains(_NUMBERED_DAY)
    has_date = cells.is_in(distinct.filter(is_date).to_list()).to_numpy()
    if not rows.size or not has_date[0]:
        return None
    garbled = ~has_date & cells.str.contains(r"^\d").to_numpy()
    if garbled.any():
        at = int(garbled.argmax())
        raise InputError(
            f"{quoted(cells[at])} is not a date. Correct it.", f"{table.source.file}:{grid.lines[rows[at]]}"
        )
    written = cells.filter(pl.Series(has_date))
    form = table.source.date_format or numeric_format(written, named_date=True)
    dates, _ = read_dates(written, grid.lines[rows[has_date]], table.source.file, form)
    return RowDates(rows, dates[np.cumsum(has_date) - 1])


def _full_rows(grid: Grid, table: Columns) -> Indices:
    """A table's rows, without its titles."""
    rows = np.array(table.section.rows, dtype=np.intp)
    return rows[grid.filled[rows] > 1]


def _without_lots(grid: Grid, table: Columns) -> Indices:
    sheet = Sheet(grid, table, None)
    return np.flatnonzero(np.isin(grid.lines, [row.line for row in Ledger(sheet, sheet.rows).held]))


def _naming_columns(table: Columns) -> list[int]:
    return [table.roles[role] for role in ("asset", "id", "description") if role in table.roles][:1]


def _comes_again(grid: Grid, table: Columns, column: int, rows: Indices) -> bool:
    """Whether some holding stands under two dates, however those are written."""
    pairs = pl.DataFrame(
        {"name": grid.take(rows, _naming_columns(table) or [column]), "day": grid.take(rows, [column])}
    )
    named = pairs.filter((pl.col("name") != "") & (pl.col("day") != "")).unique()
    return named["name"].n_unique() < len(named)


def _mentions_dates(grid: Grid) -> bool:
    top = grid.cells.head(int(grid.lengths[:_HEADING_ROWS].sum()))
    return bool(top.str.contains(r"(?i)dat[eu]|as\W?of|stichtag").any())


def _dates_of_other(grid: Grid, table: Columns, stated: str | None) -> RowDates:
    column = date_column(table.headings, stated)
    dated = None if column is None else dates_in(grid, table, column)
    if dated is None:
        place = f"{table.source.file}:{grid.lines[table.section.top]}"
        raise InputError("this section has no dates, and the rest of the file is a history. Give it some.", place)
    return dated


def _check_not_purchases(grid: Grid, table: Columns, column: int, dated: RowDates) -> None:
    """Holdings come again from one day to the next, and tax lots and trades do not."""
    heading = table.headings[column]
    if folded(heading) not in _ANY_DATES:
        return
    naming = _naming_columns(table)
    paid = [at for at, name in enumerate(table.headings) if _PAID.search(name)]
    sizes = [table.roles["quantity"]] if "quantity" in table.roles else []
    # What was paid for a holding stays as it is, until more is bought.
    keeps_its_cost = not paid or _carried_share(grid, dated, naming + sizes + paid) >= _LEAST_CARRIED
    if _carried_share(grid, dated, naming) >= _LEAST_CARRIED and keeps_its_cost:
        return
    raise InputError(
        f"the same holding stands under several dates. If each {quoted(heading)} lists all that was held at its close,"
        f" write columns: {{date: {heading}}}; if they are dates of purchase, write columns: {{date: none}}.",
        table.source.file,
    )


def _carried_share(grid: Grid, dated: RowDates, columns: list[int]) -> float:
    """The share of rows that are the same in these columns on the next day."""
    days = np.unique(dated.dates, return_inverse=True)[1]
    cells = {str(column): grid.take(dated.rows, [column]) for column in columns}
    rows = pl.DataFrame(cells | {"day": days}).unique()
    carried = rows.with_columns(pl.col("day") + 1).join(rows, on=rows.columns, how="semi")
    return len(carried) / int((rows["day"] < days.max()).sum())


class DatedTable:
    """The days of one table. Each is read as if the rows of the other days were not there."""

    def __init__(
        self, reading: Reading, source: PositionsFile, dated: RowDates, symbols: Symbols, reporting: str | None
    ) -> None:
        self._reading = reading
        self._source = source
        self._symbols = symbols
        self._reporting = reporting
        dates, days = np.unique(dated.dates, return_inverse=True)
        self.dates: list[date] = dates.tolist()
        self._day_of_row = np.full(len(reading.grid), -1)
        self._day_of_row[dated.rows] = days

    def read(self, index: int) -> PositionsRead:
        rows = np.flatnonzero((self._day_of_row == index) | (self._day_of_row < 0))
        reading = replace(self._reading, grid=self._reading.grid.only(rows))
        return read_table(reading, self._source, self._symbols, self._reporting)

    def stacked(self) -> StackedDays:
        grid = self._reading.grid
        return StackedDays(grid, self._day_of_row, grid.lines, self._source, self._symbols, self._reporting)
