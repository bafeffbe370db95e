"""Stress tests made ready once, and then applied to any sizes of the positions."""

from datetime import date, timedelta

import numpy as np
from msgspec import Struct
from msgspec.structs import replace
from numpy.lib.stride_tricks import sliding_window_view

from varcli.arrays import Vector
from varcli.errors import EstimationError, InputError
from varcli.estimators.contract import Estimate
from varcli.estimators.numerics.empirical import Empirical
from varcli.market.rows import Span
from varcli.market.scenarios import Scenarios
from varcli.phrases import listing, quoted
from varcli.portfolio.holdings import Scope
from varcli.portfolio.revaluation import Revaluation
from varcli.risk.engine import Question
from varcli.risk.lenses import Lens, Lenses, revalue
from varcli.risk.stress.shocks import shocked_moves, stated_volatility_losses
from varcli.risk.stress.targets import is_volatility
from varcli.risk.study import Study
from varcli.settings.keys import Stress

_LEEWAY_DAYS = 62


class StressTest(Struct, kw_only=True):
    """One instant scenario, or the whole history with a `question` to ask of its worst window."""

    stress: Stress
    study: Study
    scenarios: Scenarios | None = None
    revaluation: Revaluation | None = None
    further_losses: Vector | None = None
    question: Question | None = None
    failure: str | None = None
    warnings: list[str] = []
    windows: dict[bytes, slice] = {}
    lenses: dict[int, Lens] = {}

    def figure(self, sizes: Vector, scope: Scope | None, measure: str) -> float:
        """Raises EstimationError."""
        if self.revaluation is None:
            raise EstimationError(self.failure)
        part = sizes if scope is None else sizes * np.isin(np.arange(len(sizes)), scope.members)
        if self.question is None:
            further = 0.0 if self.further_losses is None else self.further_losses @ part
            return float(self.revaluation.losses(part[:, None])[0, 0] + further) + 0.0
        estimate = self.estimate(sizes, part)
        figure = estimate.var if measure == "var" else estimate.es
        if figure is None:
            raise EstimationError(estimate.no_es_reason)
        return figure

    def check_complete(self) -> None:
        """A window that was never searched may be worse, so a limit can be breached on part of history but not met."""
        if self.question and self.scenarios and self.scenarios.cut_by:
            raise EstimationError(
                f"earlier history is not searched, because {self.scenarios.cut_by} Mend the data, add a proxy:, or"
                " give the stress test a later from: date"
            )

    def estimate(self, sizes: Vector, part: Vector) -> Estimate:
        """Of a part of the book, over the window that is worst for the whole."""
        assert self.scenarios and self.question
        window = self.window(sizes)
        if window.start not in self.lenses:
            scenarios = self.scenarios.between(window.start, window.stop)
            self.lenses = {window.start: Lenses(self.study, scenarios).of(self.question.method, self.question.horizon)}
        lens = self.lenses[window.start]
        sample = lens.sample(lens.revaluation.losses(part[:, None])[:, 0], part, False)
        return lens.evaluate(self.question.method, sample, self.question.confidence)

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
        tests[stress.name].warnings += _still_volatilities(stress, study)
    return tests


def _still_volatilities(stress: Stress, study: Study) -> list[str]:
    """A test that moves the rest of the market by history leaves a stated volatility behind."""
    stated = [each.id for each in study.portfolio.holdings if each.pricing.volatility_effect and each.size]
    if not stated or (stress.shocks and not stress.spread) or any(map(is_volatility, stress.shocks)):
        return []
    return [f"In {stress.name}: the volatility of {listing(stated, 3)} stays as stated; volatility_series: moves it."]


def _shock(stress: Stress, study: Study) -> StressTest:
    try:
        moves, remarks = shocked_moves(stress, study)
    except EstimationError as failure:
        return StressTest(stress=stress, study=study, failure=str(failure))
    scenarios = Scenarios(factors=study.scenarios.factors, moves=moves[None, :])
    further = stated_volatility_losses(stress, study, moves)
    remarks = remarks if moves.any() or further.any() else ["nothing that is held moves."]
    return StressTest(
        stress=stress,
        study=study,
        scenarios=scenarios,
        revaluation=revalue(study, scenarios),
        further_losses=further,
        warnings=[f"In {stress.name}: {each}" for each in remarks],
    )


def _from_history(stress: Stress, study: Study) -> StressTest:
    """Missing history fails this test alone."""
    test = StressTest(stress=stress, study=study)
    if stress.worst_window:
        method = study.method(stress.method or "historical", stress.at("method"))
        if method.traits.needs_order:
            message = f"{method.label} would forecast the day after the window, however calm. Use historical or normal."
            raise InputError(message, stress.at("method"))
        limited = any(limit.stress == stress.name for limit in study.settings.limits)
        terms = study.inputs.file.own if limited else study.settings
        test.question = Question(method, stress.confidence or max(terms.confidence), terms.horizon)
    try:
        if stress.start and stress.end:
            test.scenarios = _replay(stress.start, stress.end, study)
        else:
            test.scenarios = _whole_history(test, study)
        test.revaluation = revalue(study, test.scenarios)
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
    if history.frequency not in (None, "daily"):
        assert history.dates is not None
        history.warnings.append(
            f"the data is {history.frequency}: the whole periods ending {history.dates[0]} to {history.dates[-1]}"
            " are replayed."
        )
    return history.over(history.count)


def _whole_history(test: StressTest, study: Study) -> Scenarios:
    assert test.question is not None
    history = study.whole_history
    if (start := test.stress.start) is not None:
        if history.dates is None:
            raise EstimationError("a search from a date needs history with dates")
        first = history.dates[0]
        if first <= np.datetime64(start):
            kept = history.between(int(np.searchsorted(history.dates, np.datetime64(start))), history.count)
            history = replace(
                kept, cut_by=None, warnings=[each for each in kept.warnings if each not in kept.cut_warnings]
            )
        elif not history.cut_by and first > np.datetime64(start) + _LEEWAY_DAYS:
            history = replace(history, cut_by=f"the data starts on {first}.")
    if history.probabilities is not None or history.count < (test.stress.worst_window or 0):
        raise EstimationError(f"it needs a history of at least {test.stress.worst_window:,} equally likely scenarios")
    return history
