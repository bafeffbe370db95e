"""Monte Carlo simulation of the risk factors."""

from typing import Annotated, Literal

import numpy as np
from msgspec import Meta

from varcli.estimators.contract import Traits
from varcli.estimators.methods.ewma import age_weights
from varcli.estimators.numerics.empirical import SMOOTHED
from varcli.estimators.numerics.simulated import Paths, Seed
from varcli.market.scenarios import Scenarios, ScenarioSet
from varcli.market.simulation import PathRequest, StepLaw, factor_paths
from varcli.risk.scenario_models.base import ScenarioModel


class MonteCarlo(ScenarioModel, frozen=True):
    """Simulated paths of the risk factors, with every position repriced at the horizon.

    Each period's step is normal or Student-t with the factors' covariance: in logarithms for prices, exchange
    rates and volatilities, and in differences for yields. VaR and ES are those of the simulated losses.
    """

    paths: Paths = 100_000
    seed: Seed = 0
    distribution: Annotated[Literal["normal", "t"], Meta(description="The law of one period's step")] = "normal"
    degrees_of_freedom: Annotated[Annotated[float, Meta(ge=3)] | None, Meta(description="For t; 5 if unset")] = None
    covariance: Annotated[Literal["sample", "ewma"], Meta(description="From history, unless it is assumed")] = "sample"
    decay: Annotated[Annotated[float, Meta(gt=0, lt=1)] | None, Meta(description="For ewma; 0.94 if unset")] = None
    mean: Annotated[Literal["sample", "zero"], Meta(description="The expected move; zero with ewma")] = "sample"

    def __post_init__(self) -> None:
        if self.degrees_of_freedom is not None and self.distribution != "t":
            raise ValueError("degrees_of_freedom needs distribution: t")
        if self.decay is not None and self.covariance != "ewma":
            raise ValueError("decay needs covariance: ewma")

    def traits(self) -> Traits:
        by_moments = self.covariance == "sample"
        return Traits(
            takes_probabilities=by_moments, needs_only_moments=by_moments, reads_tail=True, held_fixed=SMOOTHED
        )

    def scenarios(self, history: Scenarios, request: PathRequest) -> ScenarioSet:
        weights = age_weights(self.decay or 0.94, history.count) if self.covariance == "ewma" else None
        mean, spread = history.moments(weights)
        step = StepLaw(
            mean=mean if self.mean == "sample" else np.zeros_like(mean),
            spread=spread,
            degrees_of_freedom=(self.degrees_of_freedom or 5.0) if self.distribution == "t" else None,
        )
        return factor_paths(history, step, request, self.paths, self.seed)
