from typing import Annotated, Literal

from msgspec import Meta

from varcli.arrays import Vector
from varcli.estimators.contract import Estimate, Estimator, FactorModel, Traits
from varcli.estimators.numerics.empirical import SMOOTHED, Empirical
from varcli.estimators.numerics.simulated import Paths, Seed, standard_errors
from varcli.estimators.sample import Sample


class MonteCarlo(Estimator, frozen=True):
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

    def factor_model(self) -> FactorModel:
        return FactorModel(
            paths=self.paths,
            seed=self.seed,
            degrees_of_freedom=(self.degrees_of_freedom or 5.0) if self.distribution == "t" else None,
            decay=(self.decay or 0.94) if self.covariance == "ewma" else None,
            zero_mean=self.mean == "zero",
        )

    def tail_probabilities(self, sample: Sample) -> Vector:
        return sample.mass

    def estimate(self, sample: Sample, confidence: float) -> Estimate:
        law = Empirical.of(sample)
        var = float(law.losses[law.rank(confidence)])
        es = float(law.ranked_shortfall_weights(confidence) @ law.losses)
        return Estimate(
            var=var,
            es=es,
            var_weights=law.smoothed_weights(var, confidence) if sample.wants_weights else None,
            es_weights=law.shortfall_weights(confidence) if sample.wants_weights else None,
            parameters=standard_errors(law, var, confidence),
            law=law,
        )
