"""Backtests a portfolio's own methods."""

from collections import Counter

import numpy as np

from varcli.analysis.backtest.assess import Assessor, Track
from varcli.analysis.backtest.forecasts import Forecasts, TestedPeriods
from varcli.analysis.backtest.model import Backtest, MethodRecord
from varcli.analysis.backtest.real_holdings import HeldDays, RealTimeline
from varcli.analysis.backtest.rolling import Timeline
from varcli.arrays import optional
from varcli.errors import EstimationError, InputError
from varcli.notices import Notice
from varcli.phrases import counted
from varcli.risk.omissions.fixed_inputs import DAILY_DEVIATIONS, FixedInputs, assumed_move
from varcli.risk.result import by_method, nothing_computed, provenance
from varcli.risk.study import Study


def sensible_window(scenarios: int) -> int:
    """Four years, two or one, while at least as many days are left to test on; else half."""
    return next(
        (window for window in (1000, 500, 250) if scenarios >= 2 * window),
        max(scenarios // 2, min(250, scenarios - 100)),
    )


def backtest(study: Study, days: int | None = None, refit: int = 1) -> Backtest:
    study.require_history("backtest")
    settings = study.settings
    history = study.whole_history
    window = settings.window or sensible_window(history.count)
    horizon = settings.horizon
    held = None if study.inputs.history is None else HeldDays(study, study.inputs.history)
    available = history.count - window if held is None else held.available(window)
    if held is not None and available < horizon <= history.count - window:
        first = held.history.dates[0]
        message = f"the holdings start on {first}, which leaves nothing to test a horizon of {horizon} on."
        raise InputError(message, settings.at("positions"))
    if window < 2 or available < horizon or (days or horizon) < horizon:
        raise InputError(
            f"with {counted(history.count, 'scenario')} of clean history and a window of {window:,}, nothing is"
            " left to test"
            f" a horizon of {horizon} on. Shorten the window.",
            settings.at("window"),
        )
    notices = [*study.inputs.notices, *study.portfolio.notices, *history.notices]
    if settings.window is None:
        notices.append(
            Notice("default-window", f"No window is set, so each forecast uses the {window:,} scenarios before it.")
        )
    if days is not None and days > available:
        limit = "after the first window the data has" if held is None else "the holdings and the data allow"
        message = f"--days asks for {days:,}, and {limit} {available:,}."
        notices.append(Notice("few-days", message))
    periods = min(days or available, available) // horizon
    timeline: TestedPeriods
    if held is None:
        timeline = Timeline(study, history, window, periods, horizon)
    else:
        timeline = RealTimeline(study, held, window, periods, horizon, study.methods)
        notices += timeline.notices
        if refit > 1:
            notices.append(Notice("past-holdings", "The holdings change, so every day is fitted, whatever --refit."))
            refit = 1
    tracks, failed = _tracks(study, timeline, refit, notices)
    failures = by_method([(each.method, each.confidence, str(each.failure)) for each in failed], len(study.confidences))
    if not tracks:
        raise nothing_computed(failures)
    order = [(method.label, level) for method in study.methods for level in study.confidences]
    records = [*Assessor(timeline.dates, horizon, settings.seed).ranked(tracks), *failed]
    return Backtest(
        **provenance(study, "backtest"),
        window=window,
        refit=refit,
        holdings="today" if held is None else "dated",
        recommended=recommended(records),
        results=sorted(records, key=lambda record: order.index((record.method, record.confidence))),
        dates=timeline.dates,
        losses=optional(timeline.outcomes),
        notices=[*notices, *_fixed_inputs(study, tracks[0]), *_missing_days(tracks, len(study.confidences))],
        failures=failures,
    )


def _tracks(
    study: Study, timeline: TestedPeriods, refit: int, notices: list[Notice]
) -> tuple[list[Track], list[MethodRecord]]:
    tracks = []
    failed = []
    for method in study.methods:
        reasons: dict[float, str] = {}
        try:
            forecasts = timeline.forecast(method, study.confidences, refit)
            shapes = timeline.tail_shapes(method, study.confidences)
        except EstimationError as failure:
            reasons = dict.fromkeys(study.confidences, str(failure))
        else:
            notices += [notice for notice in forecasts.notices if notice not in notices]
            notices += _crossings(method.label, forecasts, study.confidences)
            for level, confidence in enumerate(study.confidences):
                track = track_of(method.label, confidence, forecasts, level, timeline)
                track.xi = shapes[level]
                if track.missing.all():
                    reasons[confidence] = f"it failed on every day, first because {track.reasons.get(0)}"
                else:
                    tracks.append(track)
        failed += [
            MethodRecord(
                method=method.label,
                confidence=confidence,
                horizon=timeline.horizon,
                observations=0,
                verdict="failed",
                failure=reason,
            )
            for confidence, reason in reasons.items()
        ]
    return tracks, failed


def track_of(method: str, confidence: float, forecasts: Forecasts, level: int, timeline: TestedPeriods) -> Track:
    return Track(
        method=method,
        confidence=confidence,
        losses=timeline.outcomes,
        var=forecasts.var[level],
        es=forecasts.es[level],
        transforms=forecasts.transforms,
        reasons={day: reason for (at, day), reason in forecasts.reasons.items() if at == level},
    )


def recommended(records: list[MethodRecord]) -> str | None:
    """The best-ranked method at the highest confidence, among those that pass at that confidence."""
    highest = max(record.confidence for record in records)
    passing = [each for each in records if each.confidence == highest and each.verdict == "passes" and each.rank]
    return min(passing, key=lambda record: record.rank or 0).method if passing else None


def _fixed_inputs(study: Study, track: Track) -> list[Notice]:
    """What is fixed in the forecasts is fixed in the outcomes too, so no test can show that it is missing."""
    days = study.settings.horizon * 252 / study.periods_a_year
    usual_var = float(np.nanmedian(track.var))
    findings = (
        FixedInputs(study.portfolio, name).finding(
            study.portfolio.sizes, assumed_move(name, days, track.confidence), usual_var
        )
        for name in DAILY_DEVIATIONS
    )
    return [finding.notice() for finding in findings if finding]


def _crossings(method: str, forecasts: Forecasts, confidences: list[float]) -> list[Notice]:
    ordered = forecasts.var[np.argsort(confidences)]
    crossed = int((np.diff(ordered, axis=0) < -1e-9 * np.abs(ordered[1:])).any(axis=0).sum())
    return (
        [Notice("quantiles-cross", f"{method}: its quantiles cross on {counted(crossed, 'day')}.")] if crossed else []
    )


def _missing_days(tracks: list[Track], levels: int) -> list[Notice]:
    remarks = [
        (
            track.method,
            track.confidence,
            f"no forecast on {counted(len(track.reasons), 'day')}, counted as exceptions; for one,"
            f" {Counter(track.reasons.values()).most_common(1)[0][0]}",
        )
        for track in tracks
        if track.reasons
    ]
    return [Notice("missing-forecasts", message) for message in by_method(remarks, levels)]
