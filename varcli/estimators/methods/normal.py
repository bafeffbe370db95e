"""The normal, or variance-covariance, method."""

import math
from typing import Annotated, Literal

import numpy as np
from msgspec import Meta
from numpy.random import Generator

from varcli.arrays import Matrix, Vector
from varcli.estimators.contract import Curvature, Estimate, Estimator, Rolled, Traits
from varcli.estimators.numerics.gaussian import NormalLaw, normal_curvature, normal_multiples, rolled_normal
from varcli.estimators.numerics.laws import Unconditional
from varcli.estimators.sample import Sample


class Normal(Estimator, frozen=True):
    """Normal losses with the sample's mean and standard deviation.

    VaR = mean + z sd and ES = mean + sd φ(z) / (1 - c), with z = Φ⁻¹(c): Gouriéroux, Laurent and Scaillet
    (2000), (2.3). Over h periods the mean grows with h and the deviation with √h.
    """

    mean: Annotated[Literal["sample", "zero"], Meta(description="The expected loss")] = "sample"

    def traits(self) -> Traits:
        return Traits(takes_probabilities=True, needs_only_moments=True, convex=True)

    def curvature(self, sample: Sample, confidence: float, directions: Matrix) -> dict[str, Curvature]:
        """Gouriéroux et al., (2.5)."""
        return normal_curvature(sample.deviation_curvature(directions), confidence)

    def roll(self, windows: Matrix, outcomes: Vector, confidences: list[float]) -> Rolled:
        means = windows.mean(axis=1) if self.mean == "sample" else np.zeros(len(windows))
        return rolled_normal(means, windows.std(axis=1, ddof=1), outcomes, confidences)

    def density_model(self, sample: Sample) -> Unconditional:
        mean = sample.mean if self.mean == "sample" else 0.0
        residuals = (sample.losses - mean) / sample.deviation
        log_likelihood = float(np.sum(-(residuals**2) / 2 - math.log(math.sqrt(2 * math.pi) * sample.deviation)))
        count = 2 if self.mean == "sample" else 1
        return Unconditional(
            mean, sample.deviation, residuals, NormalLaw(0, 1), log_likelihood, count, Generator.standard_normal
        )

    def estimate(self, sample: Sample, confidence: float) -> Estimate:
        drift = sample.horizon if self.mean == "sample" else 0
        spread = math.sqrt(sample.horizon)
        mean = drift * sample.mean
        deviation = spread * sample.deviation
        var_multiple, es_multiple = normal_multiples(confidence)
        return Estimate(
            var=mean + var_multiple * deviation,
            es=mean + es_multiple * deviation,
            var_weights=drift * sample.mass + var_multiple * spread * sample.deviation_weights,
            es_weights=drift * sample.mass + es_multiple * spread * sample.deviation_weights,
            parameters={"mean_loss": sample.mean if drift else 0.0, "deviation": sample.deviation},
            horizon_rule="mean by time, deviation by its square root" if drift else "square root of time",
            law=NormalLaw(mean, deviation),
        )
