"""Bootstrap intervals, and the spread between methods."""

import numpy as np
from msgspec.structs import replace

from varcli.analysis.report.model import Disagreement, Interval, MethodRisk
from varcli.arrays import Vector
from varcli.estimators.bootstrap import replicate
from varcli.market.scenarios import Scenarios
from varcli.notices import Notice
from varcli.progress import track
from varcli.risk.engine import RiskEngine
from varcli.risk.methods import Method

_FEWEST_USABLE = 0.9


def with_intervals(engine: RiskEngine, results: list[MethodRisk]) -> tuple[list[MethodRisk], list[Notice]]:
    """The results with their intervals, and a notice for each that has none."""
    found: dict[tuple[str, float], MethodRisk] = {}
    gaps: list[str] = []
    for method in engine.study.methods:
        own = [result for result in results if result.method == method.label and result.var is not None]
        replicates = _replicates(engine, method, [result.confidence for result in own]) if own else None
        if own and replicates is None:
            gaps.append(
                f"{method.label} has no intervals: its scenarios are stated or simulated, not a sample of history."
            )
        for at, result in enumerate(own if replicates is not None else ()):
            assert replicates is not None
            var, es = (_interval(replicates[:, at, column], engine) for column in range(2))
            found[result.method, result.confidence] = replace(
                result, var_interval=var, es_interval=es if result.es is not None else None
            )
            if var is None or (es is None and result.es is not None):
                gaps.append(f"{method.label} failed on too many replicates for an interval.")
    return [found.get((result.method, result.confidence), result) for result in results], [
        Notice("no-interval", gap) for gap in gaps
    ]


def _replicates(engine: RiskEngine, method: Method, confidences: list[float]) -> Vector | None:
    settings = engine.study.settings
    model = engine.models.of(method, settings.horizon)
    scenarios, sample = model.scenarios, engine.sample(model)
    if not isinstance(scenarios, Scenarios) or scenarios.probabilities is not None:
        return None
    if not np.ptp(sample.losses):
        return np.full((1, len(confidences), 2), sample.losses[0] * settings.horizon / scenarios.periods)
    random, plain = np.random.default_rng(settings.seed), sample.like(sample.losses)
    shortest = 2 * scenarios.periods - 1
    rounds = track(range(settings.replicates), f"Intervals, {method.label}")
    return np.sqrt(model.plan.root_periods) * np.array(
        [replicate(method.estimator, plain, confidences, shortest, random) for _ in rounds]
    )


def _interval(values: Vector, engine: RiskEngine) -> Interval | None:
    usable, level = values[np.isfinite(values)], engine.study.settings.interval_level
    if len(usable) < _FEWEST_USABLE * len(values):
        return None
    low, high = np.quantile(usable, [(1 - level) / 2, (1 + level) / 2]).tolist()
    return Interval(low, high, level)


def disagreements(results: list[MethodRisk]) -> list[Disagreement]:
    rows = []
    for confidence in dict.fromkeys(result.confidence for result in results):
        for measure in ("var", "es"):
            figures = [(getattr(each, measure), each.method) for each in results if each.confidence == confidence]
            known = sorted(pair for pair in figures if pair[0] is not None)
            if len(known) > 1:
                (low, lowest), (high, highest) = known[0], known[-1]
                rows.append(
                    Disagreement(confidence, measure, low, lowest, high, highest, high / low if low > 0 else None)
                )
    return rows
