"""Which rows of a table of forecasts are periods to test, and which days it lacks."""

import numpy as np

from varcli.arrays import Dates, Indices, Vector
from varcli.market.table import SeriesTable
from varcli.notices import Notice
from varcli.phrases import counted, listing

# No market's holidays last longer.
_LONGEST_HOLIDAY = 7


def tested_rows(table: SeriesTable, losses: Vector, horizon: int, notices: list[Notice]) -> Indices:
    """The rows to test: not empty weekends, not a last row that has no P&L yet, and none that overlap."""
    rows = np.arange(len(losses))
    if table.dates is not None and table.frequency == "daily":
        weekend = ~np.is_busday(table.dates)
        rows = rows[~weekend] if np.isnan(losses[weekend]).all() else rows
    if len(rows) > 1 and np.isnan(losses[rows[-1]]) and not np.isnan(losses[rows[-2]]):
        notices.append(
            Notice("rows-left-out", f"The last row ({table.when(rows[-1])}) has no P&L yet, and is left out.")
        )
        rows = rows[:-1]
    if horizon == 1 or len(rows) < 2:
        return rows
    if table.dates is None:
        notices.append(
            Notice(
                "overlapping-periods",
                "The rows have no dates, and are taken not to overlap. If they do, the tests are void.",
            )
        )
        return rows
    spacing = max(float(np.median(np.busday_count(table.dates[rows][:-1], table.dates[rows][1:]))), 1)
    step = max(round(horizon / spacing), 1)
    if step > 1:
        notices.append(
            Notice(
                "overlapping-periods",
                f"Periods of {horizon} days overlap in this file, so one row in {step} is tested.",
            )
        )
    return rows[::-step][::-1]


def lost_days(dates: Dates, notices: list[Notice]) -> Dates:
    """The weekdays in gaps too long for holidays. A few together cannot be told from holidays, and do not count."""
    skipped = np.busday_count(dates[:-1] + 1, dates[1:])
    if (short := (skipped > 0) & (skipped <= _LONGEST_HOLIDAY)).any():
        notices.append(
            Notice(
                "calendar-gap",
                f"{counted(int(skipped[short].sum()), 'weekday')} without a row (the first after"
                f" {dates[short.argmax()]}): taken as"
                " holidays. If the system missed one, add its date with blank figures, and it counts as an exception.",
            )
        )
    long = np.flatnonzero(skipped > _LONGEST_HOLIDAY)
    if long.size:
        notices.append(
            Notice(
                "missing-forecasts",
                f"There is no row {listing([f'from {dates[at]} to {dates[at + 1]}' for at in long], 2)}, too long for"
                " holidays.",
            )
        )
    days = np.concatenate([dates[:0], *(np.arange(dates[at] + 1, dates[at + 1]) for at in long)])
    return days[np.is_busday(days)]
