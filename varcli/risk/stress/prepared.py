"""Stress tests made ready once, and then applied to any sizes of the positions."""

from functools import cached_property

import numpy as np
from msgspec import Struct
from numpy.lib.stride_tricks import sliding_window_view

from varcli.arrays import Vector
from varcli.errors import EstimationError, InputError
from varcli.estimators.contract import Estimate
from varcli.estimators.numerics.empirical import Empirical
from varcli.market.scenarios import Scenarios
from varcli.notices import Notice
from varcli.phrases import quoted
from varcli.portfolio.parts import Scope
from varcli.portfolio.revaluation import Revaluation, net_loss
from varcli.risk.engine import Figures, RiskEngine
from varcli.risk.losses import LossModels, RiskMeasure
from varcli.risk.stress.exact_dates import with_exact_dates
from varcli.risk.stress.history import replayed_move, searched_history
from varcli.risk.stress.shocks import shock_of
from varcli.risk.stress.targets import Targets
from varcli.risk.study import Study
from varcli.settings.keys import Stress

MOST_STRESS_CELLS = 250_000_000


class StressTest(Struct, kw_only=True, dict=True):
    """One instant scenario, or else the whole history with a `measure` to take of its worst window.

    A test whose scenarios could not be made has a `failure` in their place.
    """

    stress: Stress
    study: Study
    scenarios: Scenarios | None = None
    revaluation: Revaluation | None = None
    measure: RiskMeasure | None = None
    failure: str | None = None
    notices: list[Notice] = []
    # The latest of each is kept, since a search asks for one set of sizes after another.
    windows: dict[bytes, slice] = {}
    models: dict[int, LossModels] = {}

    def figure(self, engine: RiskEngine, scope: Scope | None, figure: str) -> float:
        """The "loss", or a worst window's "var" or "es", at the engine's sizes. Raises EstimationError."""
        if self.revaluation is None:
            raise EstimationError(self.failure)
        if self.measure is None:
            members = slice(None) if scope is None else scope.indices
            return net_loss(self._unit_losses[members] * engine.sizes[members])
        estimate = self.estimate(engine, scope)
        return Figures(estimate.var, estimate.es, estimate.no_es_reason).required(figure)

    @cached_property
    def _unit_losses(self) -> Vector:
        """By position, for a size of 1, so that any number of books and sizes take one repricing."""
        assert self.revaluation is not None
        return self.revaluation.unit_losses()[0]

    def check_complete(self) -> None:
        """A window that was never searched may be worse, so a limit can be breached on part of history but not met."""
        if self.measure and self.scenarios and self.scenarios.cut_by:
            raise EstimationError(
                f"earlier history is not searched, because {self.scenarios.cut_by} Mend the data, add a proxy:, or"
                " give the stress test a later from: date"
            )

    def estimate(self, engine: RiskEngine, scope: Scope | None) -> Estimate:
        """Of a part of the portfolio, over the window that is worst for the whole."""
        assert self.measure
        model = self.models_at(engine.sizes).of(self.measure.method, self.measure.horizon)
        return model.estimate(self.measure, model.sample(engine.sizes_within(scope)))

    def models_at(self, sizes: Vector) -> LossModels:
        """Over the window that is worst for these sizes."""
        assert self.scenarios
        window = self.window(sizes)
        if window.start not in self.models:
            scenarios = self.scenarios.between(window.start, window.stop)
            self.models = {window.start: LossModels(self.study, scenarios, in_full=True)}
        return self.models[window.start]

    def window(self, sizes: Vector) -> slice:
        """The rows with the largest historical VaR for the whole portfolio, or ES; the other figure breaks ties."""
        assert self.revaluation and self.measure and self.stress.worst_window
        if sizes.tobytes() not in self.windows:
            length = self.stress.worst_window
            ranked = np.sort(sliding_window_view(self.revaluation.portfolio_losses(sizes), length), axis=1)
            ranks = Empirical(np.arange(float(length)))
            var = ranked[:, ranks.rank(self.measure.confidence)]
            es = (ranked * ranks.ranked_shortfall_weights(self.measure.confidence)).sum(axis=1)
            start = int(np.lexsort((var, es) if self.stress.measure == "es" else (es, var))[-1])
            self.windows = {sizes.tobytes(): slice(start, start + length)}
        return self.windows[sizes.tobytes()]


def prepare_stress(study: Study) -> dict[str, StressTest]:
    """The study's stress tests, by name."""
    _check_size(study)
    tests: dict[str, StressTest] = {}
    targets = Targets(study) if study.settings.stress else None
    for stress in study.settings.stress:
        if stress.name in tests:
            raise InputError(f"two stress tests are named {quoted(stress.name)}. Change one.", stress.at("name"))
        test = _from_shocks(stress, targets) if stress.shocks and targets else _from_history(stress, study)
        test.notices = [notice.within(stress.name) for notice in test.notices]
        tests[stress.name] = test
    return tests


def _check_size(study: Study) -> None:
    count = len(study.settings.stress)
    width = len(study.portfolio.holdings) + len(study.portfolio.factors)
    if count * width > MOST_STRESS_CELLS:
        raise InputError(
            f"{count:,} stress tests on {width:,} positions and factors pass the limit of {MOST_STRESS_CELLS:,} in"
            f" their"
            " product. Split the tests between files.",
            study.settings.at("stress"),
        )


def _from_shocks(stress: Stress, targets: Targets) -> StressTest:
    study = targets.study
    try:
        shock = shock_of(stress, targets)
    except EstimationError as failure:
        return StressTest(stress=stress, study=study, failure=str(failure))
    scenarios = Scenarios(factors=study.scenarios.factors, moves=shock.moves[None, :])
    revaluation = study.revalue(scenarios, shifts=shock.shifts, in_full=True)
    return StressTest(stress=stress, study=study, scenarios=scenarios, revaluation=revaluation, notices=shock.notices)


def _from_history(stress: Stress, study: Study) -> StressTest:
    """Missing history fails this test alone."""
    test = StressTest(stress=stress, study=study)
    if stress.worst_window:
        test.measure = _measure_of_window(stress, study)
    try:
        if stress.start and stress.end:
            test.scenarios = replayed_move(stress.start, stress.end, study)
        else:
            test.scenarios = searched_history(stress, study)
    except (InputError, EstimationError) as failure:
        test.failure = str(failure).removesuffix(".")
        return test
    test.revaluation = study.revalue(test.scenarios, in_full=True)
    test.notices = []
    for notice in test.scenarios.notices:
        if notice.code == "whole-periods":
            test.notices += with_exact_dates(notice, stress, test.revaluation, study)
        elif notice not in study.notices:
            test.notices.append(notice)
    return test


def _measure_of_window(stress: Stress, study: Study) -> RiskMeasure:
    """Flags do not change a test that a limit rests on."""
    method = study.method(stress.method or "historical", stress.at("method"))
    if method.traits.needs_order:
        message = f"{method.label} would forecast the day after the window, however calm. Use historical or normal."
        raise InputError(message, stress.at("method"))
    limited = any(limit.stress == stress.name for limit in study.settings.limits)
    terms = study.inputs.file_settings if limited else study.settings
    return RiskMeasure(method, stress.confidence or max(terms.confidence), terms.horizon)
