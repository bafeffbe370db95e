"""The one path from sizes and scenarios to figures: losses, then a sample, then an estimate at the horizon."""

from msgspec import Struct

from varcli.arrays import Matrix, Vector
from varcli.estimators.contract import Curvature, Estimate
from varcli.estimators.evaluate import evaluate
from varcli.estimators.sample import Sample
from varcli.market.scenarios import Scenarios, ScenarioSet
from varcli.market.simulation import PathRequest
from varcli.portfolio.revaluation import Revaluation
from varcli.risk.horizon import HorizonPlan
from varcli.risk.methods import Method
from varcli.risk.signals import PortfolioSignals, SignalSource
from varcli.risk.study import Study

# A method's label, a confidence and a horizon.
MeasureKey = tuple[str, float, int]
_ALL = slice(None)


class RiskMeasure(Struct, frozen=True):
    """VaR and ES by one method, at one confidence, over one horizon."""

    method: Method
    confidence: float
    horizon: int

    def key(self) -> MeasureKey:
        return self.method.label, self.confidence, self.horizon


class LossModel(Struct, frozen=True, eq=False):
    """The positions repriced under the scenarios that a method looks at, and the plan that reaches the horizon."""

    revaluation: Revaluation
    plan: HorizonPlan
    signal_source: SignalSource | None = None

    @property
    def scenarios(self) -> ScenarioSet:
        return self.revaluation.scenarios

    @property
    def linearised(self) -> bool:
        return self.revaluation.pricer.linearised

    def sample(
        self, sizes: Vector, losses: Vector | None = None, wants_weights: bool = False, rows: slice = _ALL
    ) -> Sample:
        """What an estimator is given for these sizes, on these `rows`. Pass their `losses` if those are known."""
        if losses is None:
            losses = self.revaluation.portfolio_losses(sizes)[rows]
        value = float(self.revaluation.pricer.portfolio.unit_values @ sizes)
        signals = self.signals(sizes, rows)
        return Sample(losses, self.scenarios.probabilities, self.plan.estimator_periods, wants_weights, value, signals)

    def signals(self, sizes: Vector, rows: slice = _ALL) -> PortfolioSignals | None:
        """None unless the scenarios are single periods of a history."""
        return None if self.signal_source is None else PortfolioSignals(self.signal_source, sizes, rows)

    def estimate(self, measure: RiskMeasure, sample: Sample) -> Estimate:
        """Raises EstimationError."""
        return estimate_at_horizon(measure, self.plan, sample)

    def curvature(self, measure: RiskMeasure, sample: Sample, directions: Matrix) -> dict[str, Curvature]:
        """Second derivatives at the horizon, along columns of scenario losses. Empty if the method has none."""
        if not sample.deviation:
            return {}
        found = measure.method.estimator.curvature(sample, measure.confidence, directions)
        return {figure: each.scaled(self.plan.spread_scale) for figure, each in found.items()}


def estimate_at_horizon(measure: RiskMeasure, plan: HorizonPlan, sample: Sample) -> Estimate:
    return plan.completed(evaluate(measure.method.estimator, sample, measure.confidence))


class LossModels:
    """The loss models over one window of history: the study's own, or another of its factors.

    `one_period` is the window itself, with each period's move as an instant shock. Unless `time_passes`, the positions
    age in no scenario. `in_full` sets aside the shortcuts that positions ask for.
    """

    def __init__(
        self, study: Study, window: Scenarios | None = None, time_passes: bool = True, in_full: bool = False
    ) -> None:
        self.study = study
        self.window = window or study.scenarios
        self.time_passes = time_passes and study.settings.time_decay
        self.in_full = in_full
        instant = study.revalue(self.window, linearised=self.window.moments_only, in_full=in_full)
        readings = self.window.readings
        signal_source = None if readings is None else SignalSource(instant, readings)
        self.one_period = LossModel(instant, HorizonPlan(), signal_source)
        self._by_plan = {self.one_period.plan: self.one_period}

    def of(self, method: Method, horizon: int) -> LossModel:
        """Raises EstimationError for a method that cannot work on this portfolio's scenarios."""
        plan = self.study.horizon_plan(method, horizon)
        if plan not in self._by_plan:
            signal_source = self.one_period.signal_source if plan.source == "history" else None
            self._by_plan[plan] = LossModel(self._revaluation(plan), plan, signal_source)
        return self._by_plan[plan]

    def _revaluation(self, plan: HorizonPlan) -> Revaluation:
        if plan.source == "history":
            return self.one_period.revaluation
        periods = plan.scenario_periods
        request = PathRequest(periods, tail=1 - min(self.study.confidences), waypoints=self.study.waypoints(periods))
        scenarios = plan.scenarios(self.window, request, self.study.settings.seed)
        ages = self.time_passes and plan.scenarios_reach_horizon
        return self.study.revalue(scenarios, ages=ages, in_full=self.in_full)
