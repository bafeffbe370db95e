"""What the data says of each historical scenario beyond its factors' moves: true ranges, and other series."""

import numpy as np
from msgspec import Struct
from msgspec.structs import replace

from varcli.arrays import Dates, Indices, Mask, Vector
from varcli.errors import EstimationError, InputError
from varcli.market.alignment import align
from varcli.market.catalogue import Catalogue
from varcli.market.factors import FactorId
from varcli.market.panel import Panel
from varcli.market.periods import closing_days
from varcli.market.table import MOVE_KINDS, Series, SeriesTable
from varcli.phrases import quoted, suggestion

# A close may stray this far outside its high and low, by rounding or as a settlement price.
_STRAY = 0.005
# A high or a low that is further than this factor from its close is taken for a bad tick.
_FARTHEST = 2.0
# A series' last value stands for so many of its own periods.
_OLDEST_DAYS = {"daily": 7, "weekly": 14, "monthly": 62, "quarterly": 184, "yearly": 732}


class Priced(Struct, frozen=True):
    """A price series, its table's last row on or before each date of the calendar, and where a proxy moves it."""

    series: Series
    rows: Indices
    proxied: Mask | None


class Readings(Struct, frozen=True, kw_only=True):
    """The readings for the scenarios from `start` to before `stop`, which are rows of a calendar."""

    catalogue: Catalogue
    dates: Dates | None
    priced: dict[FactorId, Priced]
    # Without a calendar, rows are matched by number: each one's row in a table, and the tables' length.
    table_rows: Indices
    table_length: int
    start: int
    stop: int

    @classmethod
    def of(cls, catalogue: Catalogue, panel: Panel, start: int) -> "Readings":
        rows = panel.rows
        priced = {
            panel.factor_id(slot): Priced(series, rows.of[series.table], panel.proxied.get(slot))
            for slot, series in enumerate(panel.series[: len(panel.needs.series)])
            if series.table.kind == "prices" and series.table.highs is not None and slot not in panel.absent
        }
        first = panel.series[0].table
        return cls(
            catalogue=catalogue,
            dates=None if first.repeats_dates else rows.dates,
            priced=priced,
            table_rows=rows.of[first],
            table_length=len(first.values),
            start=start,
            stop=rows.count,
        )

    def between(self, start: int, stop: int) -> "Readings":
        kept = range(self.start, self.stop)[start:stop]
        return replace(self, start=kept.start, stop=kept.stop)

    @property
    def volatilities(self) -> list[str]:
        """The names of the data's series of volatilities."""
        names = (name for table in self.catalogue.tables if table.kind == "volatilities" for name in table.names)
        return list(dict.fromkeys(names))

    def true_ranges(self, factor: FactorId) -> Vector | None:
        """log(max(high, last close) / min(low, last close)) for each scenario, or None if the data has none.

        A scenario that spans several rows has the extremes of them all. It is NaN if none of them is sound.
        """
        priced = self.priced.get(factor)
        if priced is None:
            return None
        ranges = _true_ranges(priced.series, priced.rows)
        if priced.proxied is not None:
            ranges[priced.proxied] = np.nan
        return ranges[self.start : self.stop]

    def variances(self, name: str) -> Vector:
        """A series at each scenario's end, in proportion to a variance, and NaN where it has no recent value.

        Volatilities and moves are squared, and other levels stand as they are. Raises EstimationError.
        """
        series = self._series(name)
        table = series.table
        values = table.values[:, series.column]
        rows = self._rows_of(table, name)
        if table.kind in MOVE_KINDS:
            found = align(table, np.array([series.column]), rows).moves[:, 0]
        else:
            found = _at(values, _latest(values, rows))
        if self.dates is not None and table.dates is not None:
            latest = _latest(values, rows)
            age = (self.dates - table.dates[latest]).astype(int)
            found = np.where(age > _OLDEST_DAYS[table.frequency or "daily"], np.nan, found)
        if table.kind in MOVE_KINDS:
            return found[self.start : self.stop] ** 2
        found = found[self.start : self.stop]
        if table.kind == "volatilities":
            return np.where(found > 0, found**2, np.nan)
        return found

    def _series(self, name: str) -> Series:
        catalogue = self.catalogue
        if name not in catalogue:
            hint = suggestion(name, ["range", "dispersion", *catalogue.names])
            raise EstimationError(f"its signal {quoted(name)} is no series in {catalogue.files}. {hint}".rstrip(". "))
        try:
            series = catalogue[name]
        except InputError as error:
            raise EstimationError(f"its signal cannot be read: {error}") from error
        rows = self._rows_of(series.table, name)[self.start : self.stop]
        for fault in series.table.faults.get(series.column, []):
            if rows[0] <= fault.row <= rows[-1]:
                raise EstimationError(f"its signal cannot be read: {fault.message}".rstrip("."))
        return series

    def _rows_of(self, table: SeriesTable, name: str) -> Indices:
        """The table's last row that is known on each date of the calendar, or -1."""
        known_on = None if table.repeats_dates else closing_days(table)
        if self.dates is not None and known_on is not None:
            return np.searchsorted(known_on, self.dates, "right") - 1
        if self.dates is None and known_on is None and len(table.values) == self.table_length:
            return self.table_rows
        raise EstimationError(
            f"its signal {quoted(name)} cannot be lined up with the positions' data; give both one row a date"
        )


def _true_ranges(series: Series, rows: Indices) -> Vector:
    table = series.table
    assert table.highs is not None and table.lows is not None
    used = slice(max(rows[-1], 0) + 1)
    closes = table.values[used, series.column]
    high = table.highs[used, series.column]
    low = table.lows[used, series.column]
    sound = (low < high) & (high > 1 - _STRAY) & (high < _FARTHEST) & (low < 1 + _STRAY) & (low > 1 / _FARTHEST)
    sound &= closes > 0
    # Each table row goes to the first calendar date that knows it.
    periods = np.searchsorted(rows, np.arange(len(closes)))
    periods = np.minimum(periods, len(rows) - 1)
    last_closes = np.append(np.nan, _at(closes, _latest(closes, rows[:-1])))
    tops = last_closes.copy()
    bottoms = last_closes.copy()
    np.fmax.at(tops, periods, closes * np.where(sound, np.maximum(high, 1), 1))
    np.fmin.at(bottoms, periods, closes * np.where(sound, np.minimum(low, 1), 1))
    is_known = (np.bincount(periods[sound], minlength=len(rows)) > 0) & (last_closes > 0) & (bottoms > 0)
    return np.log(np.divide(tops, bottoms, out=np.full(len(rows), np.nan), where=is_known))


def _latest(values: Vector, rows: Indices) -> Indices:
    """For each of the rows, the last one up to it that has a value, or -1."""
    latest = np.maximum.accumulate(np.where(np.isnan(values), -1, np.arange(len(values))))
    return np.where(rows >= 0, latest[rows], -1)


def _at(values: Vector, rows: Indices) -> Vector:
    return np.where(rows >= 0, values[rows], np.nan)
