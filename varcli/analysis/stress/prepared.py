"""Stress tests made ready once, and then applied to any sizes of the positions."""

from datetime import date, timedelta

import numpy as np
from msgspec import Struct
from numpy.lib.stride_tricks import sliding_window_view

from varcli.analysis.engine import Question
from varcli.analysis.lenses import revalue
from varcli.analysis.stress.shocks import shocked_moves
from varcli.analysis.study import Study
from varcli.arrays import Vector
from varcli.config.settings import Stress
from varcli.errors import EstimationError, InputError
from varcli.estimators.empirical import Empirical
from varcli.estimators.evaluate import evaluate
from varcli.estimators.sample import Sample
from varcli.market.history import Span
from varcli.market.scenarios import Scenarios
from varcli.phrases import quoted
from varcli.portfolio.holdings import Scope
from varcli.portfolio.revaluation import Revaluation


class StressTest(Struct, kw_only=True):
    """One instant scenario, or the whole history with a `question` to ask of its worst window."""

    stress: Stress
    scenarios: Scenarios | None = None
    revaluation: Revaluation | None = None
    question: Question | None = None
    failure: str | None = None
    warnings: list[str] = []
    windows: dict[bytes, slice] = {}

    def figure(self, sizes: Vector, scope: Scope | None, measure: str) -> float:
        """Raises EstimationError."""
        if self.revaluation is None:
            raise EstimationError(self.failure)
        part = sizes if scope is None else sizes * np.isin(np.arange(len(sizes)), scope.members)
        losses = self.revaluation.losses(part[:, None])[:, 0]
        if self.question is None:
            return float(losses[0]) + 0.0
        sample = Sample(losses[self.window(sizes)], None, self.question.horizon, False, self.revaluation.value(part))
        estimate = evaluate(self.question.method.estimator, sample, self.question.confidence)
        figure = estimate.var if measure == "var" else estimate.es
        if figure is None:
            raise EstimationError(estimate.no_es_reason)
        return figure

    def window(self, sizes: Vector) -> slice:
        """The rows with the largest historical VaR for the whole book, or ES; the other measure breaks ties."""
        assert self.revaluation and self.question and self.stress.worst_window
        if sizes.tobytes() in self.windows:
            return self.windows[sizes.tobytes()]
        length, level = self.stress.worst_window, self.question.confidence
        ranked = np.sort(sliding_window_view(self.revaluation.losses(sizes[:, None])[:, 0], length), axis=1)
        ranks = Empirical(np.arange(float(length)))
        var, es = ranked[:, ranks.rank(level)], (ranked * ranks.ranked_shortfall_weights(level)).sum(axis=1)
        start = int(np.lexsort((var, es) if self.stress.measure == "es" else (es, var))[-1])
        self.windows = {sizes.tobytes(): slice(start, start + length)}
        return slice(start, start + length)


def prepare_stress(study: Study) -> dict[str, StressTest]:
    tests: dict[str, StressTest] = {}
    for stress in study.settings.stress:
        if stress.name in tests:
            raise InputError(f"two stress tests are named {quoted(stress.name)}. Change one.", stress.at("name"))
        tests[stress.name] = _shock(stress, study) if stress.shocks else _from_history(stress, study)
    return tests


def _shock(stress: Stress, study: Study) -> StressTest:
    moves = shocked_moves(stress, study)
    scenarios = Scenarios(factors=study.scenarios.factors, moves=moves[None, :])
    idle = [] if moves.any() else [f"The stress test {stress.name} moves nothing that is held."]
    return StressTest(
        stress=stress, scenarios=scenarios, revaluation=revalue(study, scenarios, instantly=True), warnings=idle
    )


def _from_history(stress: Stress, study: Study) -> StressTest:
    """Missing history fails this test alone."""
    test = StressTest(stress=stress)
    if stress.worst_window:
        method = study.method(stress.method or "historical", stress.at("method"))
        test.question = Question(method, stress.confidence or max(study.confidences), study.settings.horizon)
    try:
        if stress.start and stress.end:
            test.scenarios = _replay(stress.start, stress.end, study)
        else:
            test.scenarios = _whole_history(test, study)
        test.revaluation = revalue(study, test.scenarios, instantly=test.question is None)
        test.warnings = [f"In {stress.name}: {each}" for each in test.scenarios.warnings if each not in study.warnings]
    except (InputError, EstimationError) as failure:
        test.failure = str(failure).removesuffix(".")
    return test


def _replay(start: date, end: date, study: Study) -> Scenarios:
    if study.scenarios.dates is None:
        raise EstimationError("a replay needs history with dates")
    if study.portfolio.as_of is not None and end > study.portfolio.as_of:
        raise EstimationError(f"it ends after {study.portfolio.as_of}, and later data is never used")
    history = study.market.scenarios(study.portfolio.request, Span(first=start + timedelta(1), last=end))
    if not history.count:
        raise EstimationError(f"the data has no move from {start} to {end}")
    return history.over(history.count)


def _whole_history(test: StressTest, study: Study) -> Scenarios:
    assert test.question is not None
    if test.question.method.estimator.factor_model() is not None:
        raise EstimationError(f"{test.question.method.label} makes its own scenarios; choose another method")
    history = study.whole_history()
    if history.probabilities is not None or history.count < (test.stress.worst_window or 0):
        raise EstimationError(f"it needs a history of at least {test.stress.worst_window:,} equally likely scenarios")
    return history
