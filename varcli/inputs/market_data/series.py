"""Turns a laid-out block into tables of series: dates in order, one row a date, decimal units."""

import re
from collections import defaultdict
from collections.abc import Iterator
from pathlib import PurePath

import numpy as np
import polars as pl
from msgspec import Struct
from msgspec.structs import astuple

from varcli.arrays import Dates, Indices, Mask, Matrix, Vector
from varcli.currencies import CODES, named_currency
from varcli.errors import InputError
from varcli.inputs.market_data import units
from varcli.inputs.market_data.columns import Layout, SeriesColumn
from varcli.market.table import AMOUNT_KINDS, MOVE_KINDS, RETURN_KINDS, Fault, SeriesTable
from varcli.notices import Notice
from varcli.phrases import listing, quoted
from varcli.settings.sources import DataFile
from varcli.settings.values import read_currency
from varcli.tables.block import Block, TableFigures
from varcli.tables.dates import read_dates, seconds_of_day
from varcli.tables.grid import check_size
from varcli.tables.numbers import is_missing

_NAMES_ROW = re.compile(r"(?i)^$|^(series )?(code|id|ticker|symbol|title|titre|name)\b")


class _Rows(Struct):
    """Block rows in time order, the table row that each goes to, and the table's dates."""

    order: Indices
    target: Indices
    dates: Dates | None
    count: int


def build_tables(
    block: Block, layout: Layout, source: DataFile, file: str, cell_remedy: str | None = None
) -> list[SeriesTable]:
    """A table for each column of dates. A series belongs to the nearest such column on its left."""
    figures = block.figures(layout.figure_columns)
    units.to_decimals(figures, source)
    if source.kind == "fx":
        units.divide_by_lots(block, figures, layout, source, file)

    def table(picks: list[SeriesColumn], date_columns: list[int]) -> SeriesTable:
        return _TableBuilder(block, layout, figures, source, file, cell_remedy).table(picks, date_columns)

    if len(layout.date_columns) < 2 or layout.date_format == "parts":
        return [table(layout.series, layout.date_columns)]
    by_dates: dict[int, list[SeriesColumn]] = defaultdict(list)
    for pick in layout.series:
        on_the_left = [column for column in layout.date_columns if column < pick.column]
        by_dates[max(on_the_left, default=layout.date_columns[0])].append(pick)
    return [table(picks, [column]) for column, picks in by_dates.items()]


def series_name(file: str) -> str:
    """The series that a file is named after: AAPL for AAPL.csv.gz, and for a second download, "AAPL (1).csv"."""
    return re.sub(
        r"(?i)( ?\(\d+\))?(\.(csv|tsv|txt|dat|gz|zip|parquet|pq|xlsx|xlsm|xls|ods))+$", "", PurePath(file).name
    )


class _TableBuilder:
    """Makes one table from a block, and collects its faults, facts and notices on the way."""

    def __init__(
        self, block: Block, layout: Layout, figures: TableFigures, source: DataFile, file: str, cell_remedy: str | None
    ) -> None:
        self.block = block
        self.layout = layout
        self.figures = figures
        self.source = source
        self.file = file
        self.cell_remedy = cell_remedy
        self.figure_index = {column: index for index, column in enumerate(layout.figure_columns)}
        self.faults: dict[int, list[Fault]] = defaultdict(list)
        self.facts = block.facts | {"layout": layout.kind, "decimal": figures.decimal}
        self.notices = [*block.notices, *([figures.guess] if figures.guess else [])]

    def table(self, picks: list[SeriesColumn], date_columns: list[int]) -> SeriesTable:
        layout = self.layout
        rows = self._dated_rows(date_columns) if date_columns else self._undated_rows()
        names, series_of_row = self._names(picks)
        check_size(len(names), len(names) * rows.count, self.file)
        values = self._gather([pick.column for pick in picks], rows, series_of_row, names)
        closes = None
        if any(pick.close_column is not None for pick in picks):
            columns = [pick.column if pick.close_column is None else pick.close_column for pick in picks]
            closes = self._gather(columns, rows, series_of_row, names, note_faults=False)
            closes = np.where(closes > 0, closes, np.nan)
            self.facts["close_column"] = layout.names[columns[0]]
        if layout.kind != "wide":
            self.facts["value_column"] = layout.names[picks[0].column] or f"column {picks[0].column + 1}"
        marked = self.figures.percent is not None and any(
            self.figures.percent[:, self.figure_index[pick.column]].any() for pick in picks
        )
        self.facts["unit"] = self.source.unit or ("percent signs" if marked else "decimal")
        table = SeriesTable(
            source=self.source,
            file=self.file,
            kind=self.source.kind,
            names=names,
            values=values,
            dates=rows.dates,
            closes=closes,
            probabilities=self._probabilities(rows),
            currencies=self._currencies(series_of_row, picks),
            named_currencies=self._named_currencies(picks, len(names), series_of_row),
            faults=dict(self.faults),
            unit_known=marked or self.source.unit is not None,
            headed_percent=self._by_series(units.headed_percent(self.block, layout, picks), len(names)),
            facts=self.facts,
            rows_skipped=self.block.rows_skipped,
            notices=self.notices,
        )
        if table.kind == "fx":
            table.names = [units.without_lot(name, self.source)[0] for name in names]
            if layout.kind == "wide":
                table.names = units.rate_names(self.block, picks, table, self.source)
        if any(pick.extremes for pick in picks):
            table.highs, table.lows = self._extremes(picks, rows, series_of_row, len(names))
        table.aliases = self._other_headings(picks)
        return self._named(table, picks)

    def _other_headings(self, picks: list[SeriesColumn]) -> dict[str, int]:
        """The series by their titles or codes in the other rows of headings. A row such as Benchmark names none."""
        aliases: dict[str, int] = {}
        if self.source.columns or self.source.kind == "fx" or self.layout.kind not in ("wide", "single"):
            return aliases
        for row in self.block.headings:
            cells = [row[pick.column] for pick in picks]
            if row is not self.layout.names and _NAMES_ROW.search(row[0]) and len(set(cells) - {""}) == len(cells):
                aliases |= {cell: at for at, cell in enumerate(cells) if cell not in CODES and not cell[0].isdigit()}
        return aliases

    def _undated_rows(self) -> _Rows:
        kind = self.source.kind
        # Words beside returns may be dates that were not understood.
        order_matters = kind not in MOVE_KINDS or (self.layout.word_columns and kind in RETURN_KINDS)
        if order_matters and self.source.order is None:
            self.notices.append(
                Notice(
                    "dating-doubt",
                    f"{self.file} shows no dates, so it is taken as oldest first; order: says otherwise.",
                )
            )
        self.facts["order"] = self.source.order or "oldest-first"
        as_written = np.arange(len(self.block))
        in_time = as_written[::-1] if self.source.order == "newest-first" else as_written
        return _Rows(in_time, as_written, None, len(as_written))

    def _dated_rows(self, date_columns: list[int]) -> _Rows:
        """The rows sorted by date and time. Those of one date share a table row, unless each is a scenario."""
        order = np.arange(len(self.block))
        if self.source.order is not None:
            raise InputError(f"{self.file} has dates, and they give the order. Remove order.", self.source.at("order"))
        cells = self.block.text(date_columns[0])
        stated = self.layout.date_format
        if stated == "parts":
            parts = pl.DataFrame({str(c): self.block.text(c).str.strip_suffix(".0") for c in date_columns})
            cells = parts.select(pl.concat_str(pl.all(), separator="-")).to_series()
            stated = None
        elif len(self.layout.date_columns) > 1:
            order = order[~is_missing(cells)]
        days, self.facts["date_format"] = read_dates(cells.gather(order), self.block.lines[order], self.file, stated)
        self.facts["date_column"] = self.layout.names[date_columns[0]] or f"column {date_columns[0] + 1}"
        steps = np.diff(days).astype(int)
        newest_first = np.count_nonzero(steps < 0) > np.count_nonzero(steps > 0)
        self.facts["order"] = "newest-first" if newest_first else "oldest-first"
        if newest_first:
            order = order[::-1]
            days = days[::-1]
        times = seconds_of_day(cells.gather(order)) if ":" in cells[int(order[0])] else np.zeros(len(order))
        by_date = np.lexsort((times, days))
        order = order[by_date]
        days = days[by_date]
        if self.source.kind in AMOUNT_KINDS and self.layout.kind != "long" and self.source.duplicates == "error":
            return _Rows(order, np.arange(len(order)), days, len(order))
        dates, target = np.unique(days, return_inverse=True)
        return _Rows(order, target, dates, len(dates))

    def _names(self, picks: list[SeriesColumn]) -> tuple[list[str], Indices | None]:
        """The series' names and, in a long table, the series that each row belongs to."""
        if self.layout.ticker_column is None:
            return [pick.name or series_name(self.file) for pick in picks], None
        tickers = self.block.text(self.layout.ticker_column)
        if (tickers == "").any():
            line = self.block.lines[(tickers == "").arg_true()[0]]
            raise InputError("this row has no ticker. Fill it in, or remove the row.", f"{self.file}:{line}")
        names = tickers.unique(maintain_order=True).to_list()
        self.facts["ticker_column"] = self.layout.names[self.layout.ticker_column]
        return names, tickers.replace_strict(names, list(range(len(names))), return_dtype=pl.Int64).to_numpy()

    def _gather(
        self, columns: list[int], rows: _Rows, series_of_row: Indices | None, names: list[str], note_faults: bool = True
    ) -> Matrix:
        """The values of some columns, as table rows by series. Two values for one cell are settled by `duplicates`."""
        at = [self.figure_index[column] for column in columns]
        whole = at == list(range(self.figures.values.shape[1]))
        values = self.figures.values if whole else self.figures.values[:, at]
        if note_faults:
            self._note_unreadable(columns, rows, series_of_row)
        if series_of_row is None and rows.count == len(rows.order):
            in_place = np.array_equal(rows.order, np.arange(len(self.block)))
            return values if in_place else np.asfortranarray(values[rows.order])
        table = np.full((rows.count, len(names)), np.nan, order="F")
        row_at, column_at = np.nonzero(~np.isnan(values[rows.order]))
        block_rows = rows.order[row_at]
        lines = self.block.lines[block_rows]
        found = values[block_rows, column_at]
        cell = rows.target[row_at], column_at if series_of_row is None else series_of_row[block_rows]
        flat = np.ravel_multi_index(cell, table.shape)
        step = 1 if self.source.duplicates == "first" else -1
        kept = np.arange(len(flat))[::step][np.unique(flat[::step], return_index=True)[1]]
        table[cell[0][kept], cell[1][kept]] = found[kept]
        if note_faults and self.source.duplicates == "error":
            for index in np.flatnonzero(~np.isclose(table[cell], found, rtol=1e-9, atol=0)):
                row = int(cell[0][index])
                series = int(cell[1][index])
                message = (
                    f"{self.file}:{lines[index]}: {quoted(names[series])} has two values for"
                    f" {'this row' if rows.dates is None else rows.dates[row]}, {found[index]:.10g} and"
                    f" {table[row, series]:.10g}. Remove one, or add duplicates: last (or first)."
                )
                if self.source.kind == "returns":
                    message += " If each row is a scenario of its own, use kind: pnl or losses."
                self.faults[series].append(Fault(row, "two values for one date", message))
        return table

    def _extremes(
        self, picks: list[SeriesColumn], rows: _Rows, series_of_row: Indices | None, count: int
    ) -> tuple[Matrix, Matrix]:
        """The highs and the lows over their close, as table rows by series. A date's rows give their extremes."""
        highs, lows, closes = (np.full((rows.count, count), np.nan, order="F") for _ in range(3))
        for at, pick in enumerate(picks):
            if pick.extremes is None:
                continue
            high, low, close = (
                self.figures.values[rows.order, self.figure_index[column]] for column in astuple(pick.extremes)
            )
            cells = rows.target + rows.count * (at if series_of_row is None else series_of_row[rows.order])
            np.fmax.at(highs.ravel("F"), cells, high)
            np.fmin.at(lows.ravel("F"), cells, low)
            kept = np.flatnonzero(close > 0)[:: -1 if self.source.duplicates == "first" else 1]
            closes.ravel("F")[cells[kept]] = close[kept]
        highs /= closes
        lows /= closes
        return highs, lows

    def _note_unreadable(self, columns: list[int], rows: _Rows, series_of_row: Indices | None) -> None:
        """Records a fault for each cell that cannot be read, under its series."""
        if self.figures.unreadable is None and (self.figures.percent is None or self.source.unit):
            return
        table_row = np.full(len(self.block), -1)
        table_row[rows.order] = rows.target
        for series, column in enumerate(columns):
            for finding, remedy, flags in self._cell_problems(self.figure_index[column]):
                if not flags.any():
                    continue
                texts = self.block.text(column)
                for row in np.flatnonzero(flags & (table_row >= 0)).tolist():
                    cell = f"{quoted(texts[row])} under {quoted(self.layout.names[column])}"
                    message = f"{self.file}:{self.block.lines[row]}: {cell} {finding}. {self.cell_remedy or remedy}"
                    owner = series if series_of_row is None else int(series_of_row[row])
                    self.faults[owner].append(Fault(int(table_row[row]), "unreadable cell", message))

    def _cell_problems(self, at: int) -> Iterator[tuple[str, str, Mask]]:
        """What can be wrong with the cells of one column of figures: the finding, the remedy and the rows."""
        figures = self.figures
        if figures.unreadable is not None:
            remedy = 'Correct it, list it under missing:, or state decimal: "." or ",".'
            yield "is not a number", remedy, figures.unreadable[:, at]
        if figures.percent is not None and not self.source.unit and figures.percent[:, at].any():
            bare = ~figures.percent[:, at] & (np.nan_to_num(figures.values[:, at]) != 0)
            yield "has no percent sign, and others do", "State unit: percent or decimal.", bare

    def _probabilities(self, rows: _Rows) -> Vector | None:
        """Each scenario's probability, scaled to add up to 1, if a column gives them."""
        if self.layout.probability_column is None:
            return None
        mass = self.block.figures([self.layout.probability_column]).values[:, 0]
        if rows.count != len(mass):
            raise InputError("a table with probabilities needs one row a scenario and one column a series.", self.file)
        if not (mass >= 0).all():
            line = self.block.lines[np.argmin(mass >= 0)]
            raise InputError("the probability is missing or negative. Give every row one.", f"{self.file}:{line}")
        if abs(mass.sum() - 1) > 1e-3:
            raise InputError(f"the probabilities add up to {mass.sum():.6g}. They must add up to 1.", self.file)
        if abs(mass.sum() - 1) > 1e-6:
            self.notices.append(
                Notice(
                    "probabilities-scaled",
                    f"The probabilities in {self.file} add up to {mass.sum():.6g} and were scaled to 1.",
                )
            )
        return mass[rows.order] / mass.sum()

    def _currencies(self, series_of_row: Indices | None, picks: list[SeriesColumn]) -> dict[int, str]:
        """By series: the currency that a currency column states."""
        if self.layout.currency_column is None:
            return {}
        owners = np.zeros(len(self.block), int) if series_of_row is None else series_of_row
        pairs = pl.DataFrame({"series": owners, "code": self.block.text(self.layout.currency_column)})
        pairs = pairs.filter(pl.col("code").str.contains("^[A-Za-z]{3}$")).unique(maintain_order=True)
        if pairs["series"].is_duplicated().any() and not self.source.currency:
            raise InputError("one series has rows in two currencies. Keep one, or state currency.", self.file)
        # The column is the asset's own currency, and "Close (USD)" beside it is already converted.
        headed = named_currency(self.layout.names[picks[0].column])
        return {series: headed or read_currency(code) for series, code in pairs.rows()}

    def _named_currencies(self, picks: list[SeriesColumn], count: int, series_of_row: Indices | None) -> dict[int, str]:
        """By series: the currency that a heading, a title or a sign in a cell names."""
        if self.source.kind != "prices":
            return {}
        found = self._by_series(units.currency_of(self.block, self.layout, picks), count)
        return found if series_of_row is None else units.signs_by_series(self.block, picks[0], series_of_row) | found

    def _by_series(self, by_pick: dict[int, str], count: int) -> dict[int, str]:
        """Findings by series in place of by column. In a long table one column serves every series."""
        return dict.fromkeys(range(count), by_pick[0]) if by_pick and self.layout.kind == "long" else by_pick

    def _named(self, table: SeriesTable, picks: list[SeriesColumn]) -> SeriesTable:
        """The table with its entry's `name`. Without one, a lone series answers to its heading and its file's name."""
        if len(table.names) == 1:
            others = {table.names[0], series_name(self.file), self.layout.names[picks[0].column], *table.aliases}
            table.names = [self.source.name or table.names[0]]
            table.aliases = dict.fromkeys(sorted(others - {"", table.names[0]}), 0) if not self.source.name else {}
        elif self.source.name is not None:
            raise InputError(
                f"name is for a file of one series, and {self.file} holds {listing(table.names)}."
                " Remove it, or choose one with value_column.",
                self.source.at("name"),
            )
        return table
