"""Intervals for VaR and ES, and the spread between methods."""

import numpy as np
from msgspec.structs import replace

from varcli.analysis.report.model import Disagreement, Interval, MethodRisk
from varcli.arrays import Vector
from varcli.errors import EstimationError
from varcli.market.scenarios import Scenarios
from varcli.notices import Notice
from varcli.progress import track
from varcli.risk.engine import RiskEngine
from varcli.risk.methods import Method


def with_intervals(engine: RiskEngine, results: list[MethodRisk]) -> tuple[list[MethodRisk], list[Notice]]:
    """The results with their intervals, and a notice for each that has none or covers less than it should."""
    level = engine.study.settings.interval_level
    found: dict[tuple[str, float], MethodRisk] = {}
    notices: list[Notice] = []
    for method in engine.study.methods:
        own = [result for result in results if result.method == method.label and result.var is not None]
        if not own:
            continue
        try:
            ends, doubts = _ends(engine, method, [result.confidence for result in own])
        except EstimationError as failure:
            notices.append(Notice("no-interval", f"{method.label} has no intervals: {failure}."))
            continue
        notices += doubts
        for result, (var_ends, es_ends) in zip(own, ends, strict=True):
            var = _interval(var_ends, result.var, level)
            es = _interval(es_ends, result.es, level)
            found[result.method, result.confidence] = replace(result, var_interval=var, es_interval=es)
            if var is None or (es is None and result.es is not None):
                notices.append(Notice("no-interval", f"{method.label} failed on too many replicates for an interval."))
    return [found.get((result.method, result.confidence), result) for result in results], notices


def _ends(engine: RiskEngine, method: Method, confidences: list[float]) -> tuple[Vector, list[Notice]]:
    """Confidences, by VaR and ES, by the two ends; and what is known against their coverage."""
    from varcli.estimators.intervals.choice import interval_ends
    from varcli.estimators.intervals.request import IntervalRequest
    from varcli.estimators.intervals.shortfalls import shortfalls

    settings = engine.study.settings
    model = engine.models.of(method, settings.horizon)
    scenarios = model.scenarios
    sample = engine.sample(model)
    if not isinstance(scenarios, Scenarios) or scenarios.probabilities is not None:
        raise EstimationError("its scenarios are stated or simulated, not a sample of history")
    if not np.ptp(sample.losses):
        return np.full((len(confidences), 2, 2), sample.losses[0] * settings.horizon / scenarios.periods), []
    request = IntervalRequest(
        confidences=confidences,
        level=settings.interval_level,
        replicates=settings.replicates,
        seed=settings.seed,
        overlap=scenarios.periods,
        progress=lambda rounds: track(rounds, f"Intervals, {method.label}"),
    )
    ends = interval_ends(method.estimator, sample.like(sample.losses), request)
    doubts = [
        Notice("interval-coverage", f"The intervals of {method.label}: {clause}.")
        for clause in shortfalls(method.estimator, sample, request)
    ]
    return np.sqrt(model.plan.root_periods) * ends, doubts


def _interval(ends: Vector, figure: float | None, level: float) -> Interval | None:
    if figure is None or not np.isfinite(ends).all():
        return None
    low, high = ends.tolist()
    return Interval(min(low, figure), max(high, figure), level)


def disagreements(results: list[MethodRisk]) -> list[Disagreement]:
    rows = []
    for confidence in dict.fromkeys(result.confidence for result in results):
        for measure in ("var", "es"):
            figures = [(getattr(each, measure), each.method) for each in results if each.confidence == confidence]
            known = sorted(pair for pair in figures if pair[0] is not None)
            if len(known) > 1:
                (low, lowest) = known[0]
                (high, highest) = known[-1]
                rows.append(
                    Disagreement(confidence, measure, low, lowest, high, highest, high / low if low > 0 else None)
                )
    return rows
