"""Follows each limit from day to day: its use, and its runs of breaches."""

from collections import Counter
from collections.abc import Hashable, Mapping
from datetime import date

from varcli.analysis.record.model import MOST_DAYS_IN_BREACH, BreachRun, LimitDay, LimitRecord
from varcli.analysis.record.summaries import summary
from varcli.phrases import counted
from varcli.risk.limits.model import LimitResult

Checks = dict[date, LimitResult]


def limit_records(reported: Mapping[date, list[LimitResult]], calendar: list[date], first: date) -> list[LimitRecord]:
    """For the limits that are set on some day from `first` on. A run that began earlier keeps its whole length."""
    return [
        _record(checks, _runs(checks, reported, calendar), first)
        for checks in _followed(reported)
        if max(checks) >= first
    ]


def _followed(reported: Mapping[date, list[LimitResult]]) -> list[Checks]:
    """A limit is known by what it covers, so a new method or maximum does not end its run of breaches.

    Only those that share this with another limit are told apart by their terms, and then by their order.
    """
    shared: set[Hashable] = set()
    for limits in reported.values():
        shared |= {subject for subject, count in Counter(map(_subject, limits)).items() if count > 1}
    followed: dict[Hashable, Checks] = {}
    for day, limits in reported.items():
        seen: Counter[Hashable] = Counter()
        for limit in limits:
            key = _subject(limit)
            if key in shared:
                key = key, limit.method, limit.confidence, limit.horizon, limit.max_fraction_of
            seen[key] += 1
            followed.setdefault((key, seen[key]), {})[day] = limit
    return list(followed.values())


def _subject(limit: LimitResult) -> Hashable:
    tags = tuple(sorted(limit.tags.items()))
    return limit.rule, limit.name, limit.book, limit.position, tags, limit.measure, limit.stress


def _record(checks: Checks, runs: list[BreachRun], first: date) -> LimitRecord:
    daily = [
        LimitDay(day, limit.status, None if limit.status == "unchecked" else limit.utilisation)
        for day, limit in checks.items()
        if day >= first
    ]
    uses = {day.date: day.utilisation for day in daily if day.utilisation is not None}
    statuses = Counter(day.status for day in daily)
    latest = checks[daily[-1].date]
    over = f", {counted(latest.horizon, 'day')}" if latest.horizon else ""
    return LimitRecord(
        name=latest.name,
        rule=latest.rule,
        terms=latest.terms + over,
        use=summary(uses) if uses else None,
        ok_days=statuses["ok"],
        warning_days=statuses["warning"],
        breached_days=statuses["breached"],
        unchecked_days=statuses["unchecked"],
        runs=[run for run in runs if run.last >= first],
        daily=daily,
    )


def _runs(checks: Checks, reported: Mapping[date, object], calendar: list[date]) -> list[BreachRun]:
    """Each stretch between two days on which the limit held, or was not set, has at most one run."""
    runs = []
    stretch: list[date] = []
    for day in calendar:
        limit = checks.get(day)
        if day not in reported or (limit is not None and limit.status in ("breached", "unchecked")):
            stretch.append(day)
        elif stretch:
            runs.append(_run(checks, stretch, day if limit else None))
            stretch = []
    runs.append(_run(checks, stretch, None))
    return [run for run in runs if run is not None]


def _run(checks: Checks, stretch: list[date], back_inside: date | None) -> BreachRun | None:
    breached = [day for day in stretch if day in checks and checks[day].status == "breached"]
    if not breached:
        return None
    days = stretch.index(breached[-1]) - stretch.index(breached[0]) + 1
    passed_five: bool | None = days > MOST_DAYS_IN_BREACH
    if days <= MOST_DAYS_IN_BREACH < len(stretch):
        passed_five = None
    uses = [use for day in breached if (use := checks[day].utilisation) is not None]
    return BreachRun(
        first=breached[0],
        last=breached[-1],
        days=days,
        unknown_days=days - len(breached),
        back_inside=back_inside,
        passed_five=passed_five,
        highest_use=max(uses, default=None),
    )
