"""Which scenarios a method looks at, and how the horizon is reached."""

from msgspec import Struct
from msgspec.structs import replace

from varcli.arrays import Matrix, Vector
from varcli.estimators.contract import Curvature, Estimate, FactorModel
from varcli.estimators.evaluate import by_square_root, evaluate
from varcli.estimators.sample import Sample
from varcli.market.scenarios import PERIODS_A_YEAR, Scenarios, ScenarioSet
from varcli.portfolio.revaluation import Revaluation
from varcli.risk.methods import Chosen
from varcli.risk.study import Route, Study

BOOTSTRAP_PATHS = 50_000


class Lens(Struct, frozen=True, eq=False):
    """The scenarios cover some periods, the estimator `horizon` times that, and the square root `stretch` times."""

    revaluation: Revaluation
    horizon: int = 1
    stretch: int = 1
    rule: str | None = None

    def sample(self, losses: Vector, sizes: Vector, wants_weights: bool) -> Sample:
        probabilities = self.revaluation.scenarios.probabilities
        return Sample(losses, probabilities, self.horizon, wants_weights, self.revaluation.value(sizes))

    def evaluate(self, method: Chosen, sample: Sample, confidence: float) -> Estimate:
        estimate = evaluate(method.estimator, sample, confidence)
        if self.stretch > 1:
            return by_square_root(estimate, self.stretch)
        return replace(estimate, horizon_rule=self.rule) if self.rule else estimate

    def curvature(self, method: Chosen, sample: Sample, confidence: float, directions: Matrix) -> dict[str, Curvature]:
        """Second derivatives at the horizon, along columns of scenario losses. Empty if the method has none."""
        found = method.estimator.curvature(sample, confidence, directions) if sample.deviation else {}
        return {measure: each.scaled((self.horizon * self.stretch) ** 0.5) for measure, each in found.items()}


def revalue(study: Study, scenarios: ScenarioSet, ages: bool = False, linearised: bool = False) -> Revaluation:
    """A scenario is an instant shock, unless the positions age over the periods that it spans."""
    years = scenarios.periods / PERIODS_A_YEAR[study.scenarios.frequency or "daily"] if ages else 0.0
    return Revaluation(study.portfolio.holdings, len(study.scenarios.factors), scenarios, years, linearised)


class Lenses:
    """Over the study's own scenarios, or over another window of its factors.

    Time passes only in scenarios that reach the horizon themselves. In one that is scaled up, a certain carry
    would be taken for volatility.
    """

    def __init__(self, study: Study, scenarios: Scenarios | None = None, time_passes: bool = True) -> None:
        self.ages = time_passes and study.settings.time_decay
        self.study, self.scenarios = study, scenarios or study.scenarios
        self.history = revalue(study, self.scenarios, linearised=self.scenarios.moments_only)
        self._made: dict[tuple[FactorModel | None, Route, int], Lens] = {}

    def of(self, method: Chosen, horizon: int) -> Lens:
        """Raises EstimationError for a method that cannot work on this portfolio's scenarios."""
        key = method.estimator.factor_model(), self.study.horizon_route(method, horizon), horizon
        if key not in self._made:
            self._made[key] = self._make(*key)
        return self._made[key]

    def _make(self, model: FactorModel | None, route: Route, horizon: int) -> Lens:
        study = self.study
        if model is None and route in ("own", "sqrt"):
            return Lens(self.history, horizon) if route == "own" else Lens(self.history, stretch=horizon)
        if route == "overlapping":
            return Lens(
                revalue(study, self.scenarios.over(horizon), self.ages), rule="overlapping moves, repriced in full"
            )
        from varcli.estimators.methods.ewma import age_weights
        from varcli.market.simulation import bootstrap_paths, factor_paths

        tail = 1 - min(study.confidences)
        if model is None:
            paths = bootstrap_paths(self.scenarios, horizon, BOOTSTRAP_PATHS, study.settings.seed, tail)
            return Lens(revalue(study, paths, self.ages), rule="simulated paths of past moves, repriced in full")
        mean, spread = self.scenarios.moments(
            None if model.decay is None else age_weights(model.decay, self.scenarios.count)
        )
        periods = 1 if route == "sqrt" else horizon
        law = 0 * mean if model.zero_mean else mean, spread, model.degrees_of_freedom
        paths = factor_paths(self.scenarios, *law, periods, model.paths, model.seed, tail)
        return Lens(
            revalue(study, paths, self.ages and periods == horizon),
            stretch=horizon // periods,
            rule="simulated factor paths, repriced in full",
        )
