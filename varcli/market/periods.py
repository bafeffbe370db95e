"""Weekly and longer rows. Vendors date them at the period's start, on its last weekday, or on its last day."""

from datetime import date

import numpy as np
from msgspec.structs import replace

from varcli.arrays import Dates, Indices
from varcli.errors import InputError
from varcli.market.table import SeriesTable
from varcli.notices import Notice
from varcli.phrases import listing
from varcli.settings.keys import Frequency

_MONTHS = {"monthly": 1, "quarterly": 3, "yearly": 12}
_MONDAY = 0
_SUNDAY = 6


def period_numbers(dates: Dates, frequency: Frequency | None) -> Indices:
    if frequency == "weekly":
        return _days_since_a_monday(dates) // 7
    return dates.astype("datetime64[M]").astype(np.intp) // _MONTHS.get(str(frequency), 1)


def period_bounds(day: np.datetime64, frequency: Frequency) -> tuple[np.datetime64, np.datetime64]:
    """The first and last day of the calendar week, month, quarter or year that holds the day."""
    if frequency == "weekly":
        monday = np.busday_offset(day, 0, "backward", weekmask="Mon")
        return monday, monday + 6
    months = _MONTHS[frequency]
    month = day.astype("datetime64[M]")
    first_month = month - int(month.astype(int)) % months
    return first_month.astype("datetime64[D]"), (first_month + months).astype("datetime64[D]") - 1


def is_dated_at_starts(table: SeriesTable) -> bool:
    """Whether the rows seem to be dated at their periods' starts, and the file's entry does not say."""
    return _start_day(table) is not None


def dated_at_ends(table: SeriesTable) -> SeriesTable:
    """Follows `dated: period-start`. A download may end on a second row of its period, which then closes it."""
    if table.source.dated and table.frequency in (None, "daily"):
        message = f"dated is for weekly or longer rows, and {table.file} has none. Remove it."
        raise InputError(message, table.source.at("dated"))
    if table.source.dated != "period-start" or table.dates is None:
        return table
    ends = _ends(table)
    today = np.datetime64(date.today())
    last_close = today if table.dates[-1] <= today < ends[-1] else None
    if len(ends) > 1 and table.dates[-1] <= ends[-2]:
        last_close = table.dates[-1]
        ends[-2:] = table.dates[-2], ends[-2]
    if (clashes := np.flatnonzero(ends[1:] <= ends[:-1])).size:
        message = f"{table.file} has two rows for the period that ends on {ends[clashes[0]]}. Remove one."
        raise InputError(message, table.source.at("dated"))
    return replace(table, dates=ends, last_close=last_close)


def closing_days(table: SeriesTable) -> Dates | None:
    """A period that ends on a Saturday or Sunday closed on the Friday."""
    if table.dates is None or table.frequency in (None, "daily") or _start_day(table):
        return table.dates
    return np.busday_offset(table.dates, 0, "backward")


def dates_seen_on(table: SeriesTable, day: np.datetime64 | None) -> Dates:
    """The rows' dates, with `day` in place of a period's end that falls later in the weekend of that day.

    Such a period closed on the Friday. Dating it on the day itself keeps later values of other tables out.
    """
    assert table.dates is not None
    if day is None or table.frequency in (None, "daily") or _start_day(table):
        return table.dates
    row = int(np.searchsorted(table.dates, day, "right"))
    if row == len(table.dates):
        return table.dates
    _, period_end = period_bounds(table.dates[row], table.frequency)
    has_closed = np.busday_offset(period_end, 0, "backward") <= day
    # A download that has a row for the Friday too trades at weekends.
    shares_period = row > 0 and period_bounds(table.dates[row - 1], table.frequency)[1] == period_end
    if not has_closed or shares_period:
        return table.dates
    dates = table.dates.copy()
    dates[row] = day
    return dates


def dating_doubts(tables: list[SeriesTable], as_of: date | None) -> list[Notice]:
    """Rows dated at a period's start hold its close. That matters beside rows dated otherwise, and to as_of."""
    days = {table: _start_day(table) for table in tables}
    doubtful = [table for table in tables if days[table]]
    mixed = len({(days[table], table.frequency) for table in tables}) > 1
    if not doubtful or not (mixed or any(_straddles(table, as_of) for table in doubtful)):
        return []
    message = (
        f"The rows of {listing([table.file for table in doubtful], 2)} are dated {days[doubtful[0]]}, and may be out"
        " of step by a period. If each holds the close of the period that starts there, as in most downloads, add"
        " dated: period-start; if not, dated: period-end."
    )
    return [Notice("dating-doubt", message, material=mixed)]


def _start_day(table: SeriesTable) -> str | None:
    if table.source.dated or table.dates is None or table.frequency in (None, "daily"):
        return None
    if table.frequency == "weekly":
        weekdays = _days_since_a_monday(table.dates) % 7
        shares = {"on Mondays": weekdays == _MONDAY, "on Sundays": weekdays == _SUNDAY}
    else:
        shares = {"at the month's start": (table.dates - table.dates.astype("datetime64[M]")).astype(int) < 4}
    return next((words for words, found in shares.items() if found.mean() > 0.8), None)


def _straddles(table: SeriesTable, day: date | None) -> bool:
    if day is None or table.dates is None:
        return False
    return bool(((table.dates <= np.datetime64(day)) & (np.datetime64(day) < _ends(table))).any())


def _ends(table: SeriesTable) -> Dates:
    """The Friday or the last day of the period that each row starts."""
    assert table.dates is not None
    if table.frequency == "weekly":
        return np.busday_offset(table.dates, 0, "forward", weekmask="Fri")
    return (table.dates.astype("datetime64[M]") + _MONTHS[str(table.frequency)]).astype("datetime64[D]") - 1


def _days_since_a_monday(dates: Dates) -> Indices:
    # Day 0 of the epoch is a Thursday.
    return dates.astype(np.intp) + 3
