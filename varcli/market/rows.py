"""Which rows of the tables a history uses, and the calendar that they make."""

from datetime import date

import numpy as np
from msgspec import Struct

from varcli.arrays import Dates, Indices, Vector
from varcli.errors import InputError
from varcli.market.calendar import build_calendar, common_frequency
from varcli.market.gaps import LONGEST_GAP
from varcli.market.periods import closing_days, dates_seen_on
from varcli.market.table import MOVE_KINDS, SeriesTable
from varcli.settings.keys import Frequency, Settings

_PERIOD_DAYS = {"weekly": 6, "monthly": 30, "quarterly": 91, "yearly": 365}


class Span(Struct, frozen=True, kw_only=True):
    """The latest `window` scenarios up to `last`. A lenient span stops at trouble instead of refusing it.

    A span from `first` has the rows dated from then on. If it `skips_closed`, a period that is dated at a weekend is
    left out when it closed on a Friday before `first`.
    """

    last: date | None = None
    window: int | None = None
    first: date | None = None
    lenient: bool = False
    skips_closed: bool = False


class Rows(Struct, frozen=True, kw_only=True):
    """`of` gives each table's row for the `count` rows kept. `offset` earlier ones are left out."""

    of: dict[SeriesTable, Indices]
    dates: Dates | None
    frequency: Frequency | None
    count: int
    offset: int
    wanted: int | None

    def when(self, row: int) -> str:
        return f"row {row % self.count + self.offset + 1}" if self.dates is None else str(self.dates[row])

    def begins_after(self, first: date) -> bool:
        """A first return covers the period that ends on its date, and no more."""
        assert self.dates is not None
        return bool((self.dates[0] - np.datetime64(first)).astype(int) > _PERIOD_DAYS.get(str(self.frequency), 3))

    def probabilities(self, start: int, has_gaps: bool) -> Vector | None:
        weighted = [table for table in self.of if table.probabilities is not None]
        if not weighted:
            return None
        mass = weighted[0].probabilities
        assert mass is not None
        if any(not np.allclose(mass, np.asarray(table.probabilities), atol=1e-12) for table in weighted):
            raise InputError("the files give the scenarios different probabilities.", weighted[-1].source.at())
        if self.count - start != len(mass) or has_gaps:
            raise InputError(
                "scenarios with probabilities are one distribution and must be used whole. Remove window and as_of,"
                " fill in every cell, and use kind: pnl, losses or returns.",
                weighted[0].source.at(),
            )
        return mass


def choose_rows(columns: dict[SeriesTable, Indices], span: Span, settings: Settings) -> Rows:
    """`columns` are the series in use."""
    tables = list(columns)
    last = None if span.last is None else np.datetime64(span.last)
    first: np.datetime64 | None = None if span.first is None else np.datetime64(span.first)
    if any(table.dates is None or table.repeats_dates or table.probabilities is not None for table in tables):
        _check_rows_match(tables)
        frequency = settings.frequency
        dates = tables[0].dates
        count = len(tables[0].values)
        if dates is not None and last is not None:
            count = int(np.searchsorted(dates, last, "right"))
        rows = dict.fromkeys(tables, np.arange(count))
    else:
        priced = [table for table in tables if table.kind in ("prices", *MOVE_KINDS)]
        drivers = {table: columns[table] for table in priced or tables}
        frequency = common_frequency(list(drivers), tables, settings)
        dates = build_calendar(drivers, frequency, last)
        known_on = {table: dates_seen_on(table, last) if table in drivers else closing_days(table) for table in tables}
        rows = {table: np.searchsorted(np.asarray(known_on[table]), dates, "right") - 1 for table in tables}
        count = len(dates)
        if first is not None and span.skips_closed:
            first = _first_open_day(list(drivers), first)
    if not count:
        starts = [str(table.dates[0]) for table in tables if table.dates is not None]
        found = f"the data starts on {min(starts)}, after {span.last}" if span.last else "the held series are empty"
        raise InputError(f"{found}.", settings.at("as_of" if span.last else "data"))
    wanted = span.window
    if first is not None and dates is not None:
        wanted = int(np.count_nonzero(dates[:count] >= first))
    # The rows before the window show whether a gap at its start is a long one.
    offset = 0 if wanted is None else max(0, count - wanted - LONGEST_GAP - 2)
    return Rows(
        of={table: each[offset:] for table, each in rows.items()},
        dates=None if dates is None else dates[offset:count],
        frequency=frequency,
        count=count - offset,
        offset=offset,
        wanted=wanted,
    )


def _first_open_day(drivers: list[SeriesTable], first: np.datetime64) -> np.datetime64:
    """`first`, or the day after the weekend date of a period that had closed before it."""
    eve = first - 1
    closed = [day for table in drivers for day in np.asarray(table.dates)[dates_seen_on(table, eve) != table.dates]]
    return max(closed, default=eve) + 1


def _check_rows_match(tables: list[SeriesTable]) -> None:
    first = tables[0]
    for table in tables[1:]:
        same_dates = np.array_equal(np.asarray(first.dates), np.asarray(table.dates))
        if len(table.values) != len(first.values) or not same_dates:
            raise InputError(
                f"{first.file} and {table.file} cannot be lined up. Files without one row a date are matched row"
                " by row, so they need the same number of rows and the same dates, if any.",
                table.source.at(),
            )
