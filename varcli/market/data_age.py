"""Notices for a valuation date that is not the day asked for, or that the data has left behind."""

from datetime import date

import numpy as np

from varcli.market.panel import Panel
from varcli.market.scenarios import PERIOD_NAMES, PERIODS_A_YEAR
from varcli.market.table import MOVE_KINDS
from varcli.notices import Notice
from varcli.phrases import counted, listing

_HOLIDAY_WEEKDAYS = 4
_WEEKDAYS_A_YEAR = 261
# Daily data that is older than this is materially old.
_MUCH_NEWER_WEEKDAYS = 1 + _HOLIDAY_WEEKDAYS


def age_notices(panel: Panel, as_of: date | None) -> list[Notice]:
    """Old data is material once a period and a few holidays have passed, or once daily series have moved on."""
    if panel.rows.dates is None:
        return []
    last = panel.rows.dates[-1]
    frequency = panel.rows.frequency or "daily"
    passed_over = _newer_daily_values(panel, last, as_of)
    age = 0 if as_of is None else int(np.busday_count(last + 1, np.datetime64(as_of) + 1))
    if age <= 0:
        return [*passed_over, *_weekend_closes(panel, last)]

    period_weekdays = round(_WEEKDAYS_A_YEAR / PERIODS_A_YEAR[frequency])
    is_old = age > period_weekdays + _HOLIDAY_WEEKDAYS
    message = f"There is no data for {as_of}; the figures are as of {last}."
    notices = passed_over if passed_over and not is_old else [Notice("old-data", message, material=is_old)]
    if age < period_weekdays:
        message = f"The last {PERIOD_NAMES[frequency]} is unfinished after {counted(age, 'weekday')}, and is left out."
        notices.append(Notice("part-period", message))
    return notices


def _weekend_closes(panel: Panel, last: np.datetime64) -> list[Notice]:
    """Prices and returns that are dated after the valuation date. That looks ahead if they trade at weekends."""
    early = [
        table.file
        for table, rows in panel.rows.of.items()
        if table.kind in ("prices", *MOVE_KINDS)
        and table.dates is not None
        and rows[-1] >= 0
        and table.dates[rows[panel.rows.count - 1]] > last
    ]
    if not early:
        return []
    message = (
        f"The last row used of {listing(early, 2)} is dated at the weekend, after {last}, and is taken as Friday's"
        " close. If its series trade at weekends, set as_of to that row's date."
    )
    return [Notice("weekend-close", message)]


def _newer_daily_values(panel: Panel, last: np.datetime64, as_of: date | None) -> list[Notice]:
    """Weekly or longer rows set the valuation date, so the daily yields or rates beside them are read on it too."""
    priced = [table for table in panel.slots if table.kind in ("prices", *MOVE_KINDS)]
    slower = [table.file for table in priced if table.frequency not in (None, "daily")]
    if not slower:
        return []
    newest: dict[int, np.datetime64] = {}
    for table, slots in panel.slots.items():
        if table.frequency != "daily" or table.dates is None:
            continue
        is_later = table.dates > np.busday_offset(last, _MUCH_NEWER_WEEKDAYS, "backward")
        if as_of is not None:
            is_later &= table.dates <= np.datetime64(as_of)
        later = table.dates[is_later]
        known = ~np.isnan(table.values[np.ix_(is_later, panel.columns[table])])
        newest |= {slot: later[rows][-1] for slot, rows in zip(slots.tolist(), known.T, strict=True) if rows.any()}
    if not newest:
        return []
    names = listing(list(dict.fromkeys(map(panel.name, newest))), 3)
    message = (
        f"The figures are as of {last}, by the rows of {listing(slower, 2)}, and leave out the moves of {names} from"
        f" then to {max(newest.values())}. Add later rows, or set as_of: {last} if that day is meant."
    )
    return [panel.notice("old-data", message, newest, newest)]
