"""Each method's exceptions over the last 250 days, for the daily report."""

from msgspec.structs import replace

from varcli.analysis.backtest.build import sensible_window, track_of
from varcli.analysis.backtest.rolling import Timeline
from varcli.analysis.report.model import MethodRisk, TrackRecord
from varcli.notices import Notice
from varcli.risk.study import Study
from varcli.statistics.coverage import BASEL_DAYS, zone

_SHORTEST_WINDOW = 100


def with_track_records(study: Study, results: list[MethodRisk]) -> tuple[list[MethodRisk], list[Notice]]:
    """One-period forecasts on today's positions, whatever the report's horizon. Also gives the reason for any gap."""
    if study.scenarios.probabilities is not None:
        return results, [Notice("no-track-record", "There is no track record without a history.")]
    history = study.whole_history
    window = min(
        study.settings.window or sensible_window(history.count), max(history.count - BASEL_DAYS, _SHORTEST_WINDOW)
    )
    days = min(BASEL_DAYS, history.count - window)
    if days < 1:
        return results, [Notice("no-track-record", f"There is no track record: it needs more than {window} scenarios.")]
    timeline, records, gaps = Timeline(study, history, window, days, 1), {}, []
    for method in study.methods:
        if not any(result.method == method.label and result.var is not None for result in results):
            continue
        if study.horizon_plan(method, 1).source == "model":
            gaps.append(
                f"{method.label} has no track record here, as it takes a simulation a day; varcli backtest gives it."
            )
            continue
        forecasts = timeline.forecast(method, study.confidences)
        for level, confidence in enumerate(study.confidences):
            track = track_of(method.label, confidence, forecasts, level, timeline)
            exceptions = int(track.hits.sum())
            colour = zone(exceptions, days, track.tail)
            records[method.label, confidence] = TrackRecord(
                days, window, exceptions, days * track.tail, int(track.missing.sum()), colour
            )
    return [replace(result, track_record=records.get((result.method, result.confidence))) for result in results], [
        Notice("no-track-record", gap) for gap in gaps
    ]
