"""Puts a record together from a folder of saved daily reports, of which only two are open at a time."""

from bisect import bisect_right
from collections import Counter, defaultdict
from datetime import date

import numpy as np

from varcli.analysis.record.folder import Folder
from varcli.analysis.record.hypothetical import next_day
from varcli.analysis.record.limits import limit_records
from varcli.analysis.record.model import (
    BACKTEST_DAYS,
    ChangedSetting,
    Comparison,
    FigureName,
    FigureRecord,
    LimitRecord,
    Record,
    ReportedDay,
)
from varcli.analysis.record.overshootings import cautions, doubts_about, judged, overshootings
from varcli.analysis.record.saved_day import SavedDay
from varcli.analysis.record.setting_changes import setting_changes
from varcli.analysis.record.summaries import figures_of, summary
from varcli.errors import InputError
from varcli.inputs.actual_pnl import read_actual_pnl
from varcli.notices import Notice
from varcli.phrases import counted, listing
from varcli.provenance import InputFile
from varcli.risk.limits.model import LimitResult


class _Ledger:
    """What is kept of each report. Those before `first` count only for overshootings and for the start of a run."""

    def __init__(self, first: date) -> None:
        self.first = first
        self.latest: SavedDay | None = None
        self.inputs: list[InputFile] = []
        self.calendar: list[date] = []
        self.comparisons: list[Comparison] = []
        self.limits: dict[date, list[LimitResult]] = {}
        self.daily: list[ReportedDay] = []
        self.figures: dict[tuple[FigureName, str], dict[date, float]] = defaultdict(dict)
        self.changes: list[ChangedSetting] = []
        self.material_days: Counter[str] = Counter()

    def add(self, report: SavedDay, source: InputFile) -> None:
        if self.latest is None:
            self.calendar.append(report.as_of)
        else:
            self._step(self.latest, report)
        self.latest = report
        self.inputs.append(source)
        self.limits[report.as_of] = report.limits
        if report.as_of < self.first:
            return
        amounts: dict[str, float | None] = dict.fromkeys(("var", "var_fraction", "var_ratio", "leverage"))
        for name, (terms, amount) in figures_of(report).items():
            self.figures[name, terms][report.as_of] = amount
            amounts[name] = amount
        self.daily.append(ReportedDay(date=report.as_of, file=source.file, **amounts))
        self.material_days.update({each.code for each in report.notices if each.material and not each.accepted})

    def _step(self, earlier: SavedDay, later: SavedDay) -> None:
        days = _business_days(earlier.as_of, later)
        self.calendar += days
        if earlier.currency and later.currency and earlier.currency != later.currency:
            if self.daily:
                raise InputError(
                    f"the reports are in {earlier.currency} until {earlier.as_of}, and then in {later.currency}."
                    " Choose one of the two periods with --from or --to."
                )
            self.comparisons = []
        else:
            self.comparisons.append(next_day(earlier, later, days[0]))
            self.comparisons += [Comparison(date=day) for day in days[1:]]
        if later.as_of >= self.first:
            self.changes += setting_changes(earlier, later)


def build_record(path: str, name: str | None, first: date | None, last: date | None, pnl: object) -> Record:
    """`pnl` is the fund's actual daily P&L, as a path or a frame, or None."""
    if first and last and first > last:
        raise InputError(f"{first} is after --to {last}. Swap them.", "--from")
    folder = Folder(path, name)
    ledger = _Ledger(first or date.min)
    for report, source in folder.days(last):
        ledger.add(report, source)
    if ledger.latest is None or not ledger.daily:
        raise folder.nothing_between(first, last)
    latest = ledger.latest
    actual = None if pnl is None else read_actual_pnl(pnl, folder.name, latest.currency)

    period = [day for day in ledger.calendar if day >= ledger.first]
    missing = [day for day in period if day not in ledger.limits]
    limits = limit_records(ledger.limits, ledger.calendar, period[0])
    comparisons = [judged(day, actual) for day in ledger.comparisons]
    shown = comparisons[-max(BACKTEST_DAYS, len(period)) :]
    notices = [
        *folder.notices(),
        *_gaps(missing, limits),
        *_uncovered(first, period[0], latest.as_of, last),
        *_of_reports(ledger),
        *cautions(shown),
    ]
    if actual is not None:
        notices += [*actual.notices, *doubts_about(actual, ledger.comparisons[-len(shown) :])]
    return Record(
        command="record",
        name=folder.name,
        as_of=latest.as_of,
        currency=latest.currency,
        settings={"from": first and str(first), "to": last and str(last)},
        inputs=[*ledger.inputs, *([actual.source] if actual else [])],
        notices=notices,
        first=period[0],
        business_days=len(period),
        missing_days=missing,
        limits=limits,
        figures=[
            FigureRecord(figure=figure, terms=terms, summary=summary(amounts))
            for (figure, terms), amounts in ledger.figures.items()
        ],
        overshootings=overshootings(comparisons, period[0], is_actual=actual is not None),
        setting_changes=ledger.changes,
        daily=ledger.daily,
        comparisons=shown,
    )


def _business_days(after: date, report: SavedDay) -> list[date]:
    """Up to the report's date: the days of its market data, and weekdays where that does not reach back."""
    known = report.past_losses.dates if report.past_losses else []
    days = [day for day in known[bisect_right(known, after) :] if day < report.as_of] + [report.as_of]
    if known and known[0] <= after:
        return days
    return _weekdays_between(after, days[0]) + days


def _weekdays_between(after: date, before: date) -> list[date]:
    days = np.arange(np.datetime64(after) + 1, np.datetime64(before))
    weekdays: list[date] = days[np.is_busday(days)].tolist()
    return weekdays


def _gaps(missing: list[date], limits: list[LimitRecord]) -> list[Notice]:
    notices = []
    if missing:
        message = f"There is no report for {counted(len(missing), 'business day')}: {listing(list(map(str, missing)))}."
        notices.append(Notice("missing-reports", message, material=True))
    for limit in limits:
        if days := [str(day.date) for day in limit.daily if day.status == "unchecked"]:
            message = f"{limit.name} ({limit.terms}) was unchecked on {counted(len(days), 'day')}: {listing(days, 3)}."
            notices.append(Notice("limit-unchecked", message, material=True))
    return notices


def _uncovered(asked_from: date | None, first: date, last: date, asked_to: date | None) -> list[Notice]:
    """The ends of the period that was asked for, where no report says which weekdays were holidays."""
    notices = []
    if asked_from and (count := int(np.busday_count(asked_from, first))):
        message = f"The record starts on {first}, {counted(count, 'weekday')} after --from {asked_from}."
        notices.append(Notice("missing-reports", message, material=count > 1))
    if asked_to and (count := int(np.busday_count(np.datetime64(last) + 1, np.datetime64(asked_to) + 1))):
        message = f"The record ends on {last}, {counted(count, 'weekday')} before --to {asked_to}."
        notices.append(Notice("missing-reports", message, material=count > 1))
    return notices


def _of_reports(ledger: _Ledger) -> list[Notice]:
    """What the reports themselves left out, and where they are not alike."""
    notices = []
    if ledger.material_days:
        codes = [f"{code} on {counted(days, 'day')}" for code, days in sorted(ledger.material_days.items())]
        message = f"The reports have material notices that were not accepted: {listing(codes)}."
        notices.append(Notice("reports-noticed", message, material=True))
    if ledger.changes:
        keys = list(dict.fromkeys(change.key for change in ledger.changes))
        days = list(dict.fromkeys(str(change.date) for change in ledger.changes))
        notices.append(Notice("reports-differ", f"Settings changed on {listing(days, 4)}: {listing(keys, 4)}."))
    return notices
