"""Counts the days on which the loss was above the one-day 99% VaR of the close before."""

from bisect import bisect_left
from datetime import date

import numpy as np
from msgspec.structs import replace

from varcli.analysis.record.model import BACKTEST_DAYS, MOST_OVERSHOOTINGS, Comparison, Overshootings
from varcli.inputs.actual_pnl import ActualPnl
from varcli.notices import Notice
from varcli.phrases import counted, listing

_FEWEST_TO_COMPARE = 20
_FAR_APART = 5
_LEAST_CORRELATION = 0.3


def judged(day: Comparison, actual: ActualPnl | None) -> Comparison:
    """With an actual P&L, the hypothetical one is not used even on the days that the file lacks."""
    if actual is not None and day.method is not None:
        pnl = actual.by_date.get(day.date)
        if pnl is None:
            day = replace(day, pnl=None, pnl_basis=None, note="the P&L file lacks it")
        else:
            day = replace(day, pnl=pnl, pnl_basis="actual", note=None)
    if day.method is None:
        return replace(day, note="there is no report of the close before")
    if day.var is None:
        return replace(day, note="the report of the close before has no one-day 99% VaR")
    if day.pnl is None:
        return day
    excess = -day.pnl - day.var
    return replace(day, overshooting=excess > 0, excess=excess if excess > 0 else None)


def overshootings(days: list[Comparison], first: date, is_actual: bool) -> Overshootings:
    """`days` has every business day since the first report, and the record's own period starts on `first`."""
    recent = days[-BACKTEST_DAYS:]
    found = [day for day in recent if day.overshooting]
    untested = sum(day.overshooting is None for day in recent)
    must_report: bool | None = len(found) > MOST_OVERSHOOTINGS
    if not must_report and len(found) + untested > MOST_OVERSHOOTINGS:
        must_report = None
    rows = [row for row, day in enumerate(days) if day.overshooting]
    running_counts = {
        days[row].date: count - bisect_left(rows, row - BACKTEST_DAYS + 1)
        for count, row in enumerate(rows, 1)
        if days[row].date >= first
    }
    return Overshootings(
        pnl="actual" if is_actual else "hypothetical",
        first=recent[0].date if recent else None,
        days=len(recent),
        untested_days=untested,
        approximate_days=sum(map(_is_approximate, recent)),
        count=len(found),
        must_report=must_report,
        found=found,
        in_period=len(running_counts),
        reportable_on=[day for day, count in running_counts.items() if count > MOST_OVERSHOOTINGS],
    )


def cautions(days: list[Comparison]) -> list[Notice]:
    """On the days that are untested, or tested with an approximate P&L."""
    notices = []
    if untested := [day for day in days if day.overshooting is None]:
        message = f"Not tested for an overshooting: {_by_reason(untested)}."
        notices.append(Notice("untested-days", message, material=True))
    if approximate := list(filter(_is_approximate, days)):
        message = f"The hypothetical P&L is approximate on {_by_reason(approximate)}. --pnl gives the actual one."
        notices.append(Notice("approximate-pnl", message, material=True))
    return notices


def doubts_about(actual: ActualPnl, hypothetical: list[Comparison]) -> list[Notice]:
    """A P&L in another unit, with the other sign or dated a day off would give a wrong count and no other sign."""
    notices = []
    dates = {day.date for day in hypothetical}
    first = min(dates, default=date.max)
    last = max(dates, default=date.min)
    if extra := [str(day) for day, pnl in actual.by_date.items() if pnl and first < day < last and day not in dates]:
        message = f"The P&L of {listing(extra, 3)} is not tested: the reports' market data has no such day."
        notices.append(Notice("untested-days", message, material=True))
    both = [day for day in hypothetical if day.pnl is not None and day.date in actual.by_date]
    given = np.array([actual.by_date[day.date] for day in both])
    computed = np.array([day.pnl for day in both])
    if not (computed.any() and given.any()):
        return notices
    ratio = np.abs(given).mean() / np.abs(computed).mean()
    if not 1 / _FAR_APART < ratio < _FAR_APART:
        message = f"The actual P&L is {ratio:.3g} times the size of the hypothetical one. Is it in the reports' unit?"
        notices.append(Notice("unit-doubt", message, material=True))
    if len(both) >= _FEWEST_TO_COMPARE and given.std() and computed.std():
        correlation = np.corrcoef(given, computed)[0, 1]
        if correlation < _LEAST_CORRELATION:
            message = (
                f"The actual P&L has a correlation of {correlation:.2f} with the hypothetical one. Is each row one"
                " day's gain, dated on the day that it was made?"
            )
            notices.append(Notice("dating-doubt", message, material=True))
    return notices


def _is_approximate(day: Comparison) -> bool:
    return day.overshooting is not None and day.pnl_basis == "approximate"


def _by_reason(days: list[Comparison]) -> str:
    dates: dict[str | None, list[str]] = {}
    for day in days:
        dates.setdefault(day.note, []).append(str(day.date))
    groups = [f"{counted(len(found), 'day')} ({listing(found, 3)}), as {reason}" for reason, found in dates.items()]
    more = [f"and others, {len(days):,} in all"] if len(groups) > 3 else []
    return "; ".join([*groups[:3], *more])
