"""Notices for a first or last week, month, quarter or year that the data covers only in part."""

from typing import NamedTuple

import numpy as np

from varcli.arrays import Dates
from varcli.market.panel import Panel
from varcli.market.periods import is_dated_at_starts, period_bounds
from varcli.market.scenarios import PERIOD_NAMES
from varcli.market.table import MOVE_KINDS, SeriesTable
from varcli.notices import Notice
from varcli.settings.keys import Frequency

# Months differ in length, and holidays shorten a step between two rows.
_WHOLE_STEP = 0.8
# Among more scenarios than this, one short period weighs little.
_FEW_SCENARIOS = 100


class _Part(NamedTuple):
    """The weekdays that a scenario covers, and those of a whole period."""

    covered: int
    whole: int

    def __str__(self) -> str:
        return f"{self.covered} of its {self.whole} weekdays"

    def is_material(self, scenarios: int) -> bool:
        return self.covered < self.whole / 2 and scenarios <= _FEW_SCENARIOS


def part_period_notices(panel: Panel, start: int) -> list[Notice]:
    """For the scenarios from row `start` on."""
    dates = panel.rows.dates
    frequency = panel.rows.frequency
    tables = [table for table in panel.slots if table.frequency]
    if dates is None or frequency is None or frequency == "daily" or not tables:
        return []
    period = PERIOD_NAMES[frequency]
    scenarios = len(dates) - start
    # Prices and returns make the calendar, if any are held.
    tables = [table for table in tables if table.kind in ("prices", *MOVE_KINDS)] or tables
    notices = []

    if part := _last_part(panel, tables, dates, frequency):
        message = (
            f"The last {period} is unfinished, with {part}, and counts as a whole one. Set as_of: {dates[-2]} to leave"
            " it out."
        )
        notices.append(Notice("part-period", message, material=part.is_material(scenarios)))

    if start == 1 and not panel.rows.offset and all(map(panel.is_resampled, tables)):
        begins = min(table.dates[0] for table in tables if table.dates is not None)
        if part := _part_between(begins, dates[0], frequency):
            notices.append(Notice("part-period", f"The data starts inside a {period}, with {part}; it is left out."))

    if start and (part := _first_part(panel, tables, dates, start, frequency)):
        message = (
            f"The first {period} has {part}, and counts as a whole one. Set window: {scenarios - 1} to leave it out."
        )
        notices.append(Notice("part-period", message, material=part.is_material(scenarios)))
    return notices


def _last_part(panel: Panel, tables: list[SeriesTable], dates: Dates, frequency: Frequency) -> _Part | None:
    period_start, _ = period_bounds(dates[-1], frequency)
    if any(map(panel.is_resampled, tables)):
        return _part_between(period_start, dates[-1], frequency)
    for table in tables:
        assert table.dates is not None
        if table.last_close is not None and table.dates[-1] == dates[-1]:
            return _part_between(period_start, table.last_close, frequency)
        if is_dated_at_starts(table):
            # Only a second row in the period tells how far the download reaches.
            rows_in_period = np.count_nonzero((table.dates >= period_start) & (table.dates <= dates[-1]))
            return _part_between(period_start, dates[-1], frequency) if rows_in_period > 1 else None
    return _short_step(dates, len(dates) - 1)


def _first_part(
    panel: Panel, tables: list[SeriesTable], dates: Dates, start: int, frequency: Frequency
) -> _Part | None:
    """A price that starts late has no move until a whole period has passed, but returns count from their first."""
    if not any(map(panel.is_resampled, tables)):
        return _short_step(dates, start) if start == 1 and tables[0].kind == "prices" else None
    begins = []
    for table in tables:
        if table.kind in MOVE_KINDS and table.dates is not None and panel.is_resampled(table):
            unproxied = [slot < len(panel.needs.series) and slot not in panel.proxied for slot in panel.slots[table]]
            known = ~np.isnan(table.values[:, panel.columns[table][unproxied]])
            begins += list(table.dates[known.argmax(axis=0)])
    if not begins or max(begins) <= dates[start - 1]:
        return None
    return _part_between(max(begins), dates[start], frequency)


def _part_between(first: np.datetime64, last: np.datetime64, frequency: Frequency) -> _Part | None:
    """The part of the calendar period of `last` that these days cover; None if it is all of it."""
    period_start, period_end = period_bounds(last, frequency)
    whole = int(np.busday_count(period_start, period_end + 1))
    covered = int(np.busday_count(first, last + 1))
    # A month or more may well start or end on a holiday.
    holidays = 0 if frequency == "weekly" else 1
    return _Part(covered, whole) if covered < whole - holidays else None


def _short_step(dates: Dates, row: int) -> _Part | None:
    """A row that follows the one before it too soon. Such rows may close on any day of a week or month."""
    steps = np.busday_count(dates[:-1] + 1, dates[1:] + 1)
    part = _Part(int(steps[row - 1]), int(np.median(steps)))
    return part if part.covered < _WHOLE_STEP * part.whole else None
