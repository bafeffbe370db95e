"""What the methods built on a volatility filter share."""

from collections.abc import Callable
from typing import Annotated, Literal

from msgspec import Meta
from numpy.random import Generator

from varcli.estimators.contract import Estimate, Estimator, Traits
from varcli.estimators.numerics.empirical import SMOOTHED
from varcli.estimators.numerics.simulated import Paths, Seed
from varcli.estimators.numerics.volatility.fitting import Fit
from varcli.estimators.numerics.volatility.forecast import Forecaster
from varcli.estimators.sample import Sample


class Conditional(Estimator, frozen=True, kw_only=True):
    """A method that forecasts volatility with a filter, and scales a law of residuals by it.

    A subclass says how the filter is fitted, and which method, if any, reads the residuals' tail.
    """

    allocation: Annotated[
        Literal["smoothed", "exact"], Meta(description="For empirical and gpd residuals, as for those methods")
    ] = "smoothed"
    paths: Paths = 50_000
    seed: Seed = 0

    def fit(self, sample: Sample) -> Fit:
        raise NotImplementedError

    def tail(self) -> Estimator | None:
        raise NotImplementedError

    def traits(self) -> Traits:
        of_tail = tail.traits() if (tail := self.tail()) else Traits()
        return Traits(
            needs_order=True,
            simulates_horizon=True,
            reads_tail=of_tail.reads_tail,
            minimum_scenarios=100,
            held_fixed=SMOOTHED if of_tail.held_fixed else None,
            noisy_contributions=of_tail.noisy_contributions,
        )

    def estimate(self, sample: Sample, confidence: float) -> Estimate:
        return self._forecaster(sample).estimate(confidence)

    def replica(self, sample: Sample, random: Generator) -> Callable[[float], Estimate]:
        return self._forecaster(sample).replica(random)

    def _forecaster(self, sample: Sample) -> Forecaster:
        return sample.once(self, lambda: Forecaster(self.fit(sample), sample, self.tail(), self.paths, self.seed))
