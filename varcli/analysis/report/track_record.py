"""Each method's exceptions over the last 250 days, for the daily report."""

from msgspec.structs import replace

from varcli.analysis.backtest.build import sensible_window, track_of
from varcli.analysis.backtest.forecasts import TestedPeriods
from varcli.analysis.backtest.real_holdings import HeldDays, RealTimeline
from varcli.analysis.backtest.rolling import Timeline
from varcli.analysis.report.model import MethodRisk, TrackedDays, TrackRecord
from varcli.arrays import optional
from varcli.errors import InputError
from varcli.notices import Notice
from varcli.risk.methods import Method
from varcli.risk.study import Study
from varcli.statistics.coverage import BASEL_DAYS, zone

_SHORTEST_WINDOW = 100


def with_track_records(study: Study, results: list[MethodRisk]) -> tuple[list[MethodRisk], list[Notice]]:
    """One-period forecasts, whatever the report's horizon. Also gives the reason for any gap."""
    if study.scenarios.probabilities is not None:
        return results, [Notice("no-track-record", "There is no track record without a history.")]
    history = study.whole_history
    window = min(
        study.settings.window or sensible_window(history.count), max(history.count - BASEL_DAYS, _SHORTEST_WINDOW)
    )
    if history.count <= window:
        return results, [Notice("no-track-record", f"There is no track record: it needs more than {window} scenarios.")]
    computed = {result.method for result in results if result.var is not None}
    methods = [method for method in study.methods if method.label in computed]
    simulated = [method for method in methods if study.horizon_plan(method, 1).source == "model"]
    methods = [method for method in methods if method not in simulated]
    try:
        timeline, notices = _timeline(study, window, methods)
    except InputError as error:
        return results, [Notice("no-track-record", f"There is no track record: {error}")]
    for method in simulated:
        message = f"{method.label} has no track record here, as it takes a simulation a day; varcli backtest gives it."
        notices.append(Notice("no-track-record", message))
    records = {}
    days = len(timeline.dates)
    for method in methods:
        forecasts = timeline.forecast(method, study.confidences)
        for level, confidence in enumerate(study.confidences):
            track = track_of(method.label, confidence, forecasts, level, timeline)
            drawn = method is methods[0] and confidence == max(study.confidences)
            exceptions = int(track.hits.sum())
            records[method.label, confidence] = TrackRecord(
                days=days,
                window=window,
                exceptions=exceptions,
                expected=days * track.tail,
                missing=int(track.missing.sum()),
                zone=zone(exceptions, days, track.tail),
                holdings="today" if study.inputs.history is None else "dated",
                daily=TrackedDays(timeline.dates, optional(track.losses), optional(track.var)) if drawn else None,
            )
    tracked = [replace(result, track_record=records.get((result.method, result.confidence))) for result in results]
    return tracked, notices


def _timeline(study: Study, window: int, methods: list[Method]) -> tuple[TestedPeriods, list[Notice]]:
    """On each day's real holdings if the positions are a history, and else on today's."""
    if study.inputs.history is None:
        history = study.whole_history
        return Timeline(study, history, window, min(BASEL_DAYS, history.count - window), 1), []
    held = HeldDays(study, study.inputs.history)
    if held.available(window) < 1:
        raise InputError(f"the holdings only start on {held.history.dates[0]}.")
    timeline = RealTimeline(study, held, window, min(BASEL_DAYS, held.available(window)), 1, methods)
    # A doubt about a past day's holdings is none about today's figures.
    return timeline, [replace(notice, material=False) for notice in timeline.notices]
