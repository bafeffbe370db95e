"""The RiskMetrics method, and the exponential weights by age that other methods borrow."""

import math
from collections.abc import Callable
from functools import partial
from typing import Annotated

import numpy as np
from msgspec import Meta
from numpy.random import Generator

from varcli.arrays import Matrix, Vector
from varcli.estimators.contract import Curvature, DensityModel, Estimate, Estimator, Rolled, Traits
from varcli.estimators.numerics.gaussian import NormalLaw, normal_curvature, normal_multiples, rolled_normal
from varcli.estimators.sample import Sample

Decay = Annotated[float, Meta(gt=0, lt=1, description="The weight of a day relative to the next")]


def age_weights(decay: float, count: int) -> Vector:
    """Exponential weights that sum to 1, oldest first: (1 - λ) λ^age / (1 - λ^T)."""
    weights = decay ** np.arange(count - 1, -1, -1.0)
    return weights / weights.sum()


class Ewma(Estimator, frozen=True):
    """Normal losses with zero mean and an exponentially weighted variance (RiskMetrics).

    sd² = Σ w L², with w = (1 - λ) λ^age / (1 - λ^T) and the newest day at age 0.
    """

    decay: Decay = 0.94

    def traits(self) -> Traits:
        return Traits(
            needs_order=True,
            convex=True,
            noisy_contributions="they rest on the last few weeks, however long the history",
        )

    def curvature(self, sample: Sample, confidence: float, directions: Matrix) -> dict[str, Curvature]:
        weights = age_weights(self.decay, len(sample))
        variance = weights @ sample.losses**2
        betas = (weights * sample.losses) @ directions / variance
        left = directions - np.outer(sample.losses, betas)
        return normal_curvature((weights / math.sqrt(variance), left), confidence)

    def roll(self, windows: Matrix, outcomes: Vector, confidences: list[float]) -> Rolled:
        deviations = np.sqrt(windows**2 @ age_weights(self.decay, windows.shape[1]))
        return rolled_normal(np.zeros(len(windows)), deviations, outcomes, confidences)

    def replica(self, sample: Sample, random: Generator) -> Callable[[float], Estimate]:
        """Were volatility level, the estimate over the truth would be the weighted root mean square of the shocks."""
        squares = self.density_model(sample).residuals ** 2
        drawn = random.choice(squares, len(sample))
        error = math.sqrt(age_weights(self.decay, len(sample)) @ drawn / squares.mean())
        return partial(self.estimate, sample.like(sample.losses / error))

    def density_model(self, sample: Sample) -> DensityModel:
        from varcli.estimators.numerics.volatility.fitting import ewma_fit

        return sample.once((Ewma, self.decay), lambda: ewma_fit(sample, self.decay))

    def estimate(self, sample: Sample, confidence: float) -> Estimate:
        weighted = age_weights(self.decay, len(sample)) * sample.losses
        deviation = math.sqrt(weighted @ sample.losses)
        slope = weighted / deviation if deviation else np.zeros(len(sample))
        var_multiple, es_multiple = normal_multiples(confidence)
        return Estimate(
            var=var_multiple * deviation,
            es=es_multiple * deviation,
            var_weights=var_multiple * slope,
            es_weights=es_multiple * slope,
            parameters={"decay": self.decay, "deviation": deviation},
            law=NormalLaw(0.0, deviation),
        )
