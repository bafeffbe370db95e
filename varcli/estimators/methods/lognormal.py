"""The lognormal method, for a book's value or for claims."""

import math
from typing import Annotated, Literal

import numpy as np
from msgspec import Meta, Struct
from scipy.special import ndtr, ndtri

from varcli.arrays import Vector
from varcli.errors import EstimationError
from varcli.estimators.contract import Estimate, Estimator, Traits
from varcli.estimators.numerics.gaussian import normal_density
from varcli.estimators.sample import Sample


class LognormalLaw(Struct, frozen=True):
    """The law of the loss `start` - `size` · exp(N(mean, deviation))."""

    start: float
    size: float
    mean: float
    deviation: float

    @property
    def side(self) -> float:
        """+1 if the loss rises with the normal variable, and -1 if it falls."""
        return -math.copysign(1, self.size)

    def cdf(self, losses: Vector) -> Vector:
        growth = np.maximum((self.start - losses) / self.size, 1e-300)
        return ndtr(self.side * (np.log(growth) - self.mean) / self.deviation)

    def quantile(self, levels: Vector) -> Vector:
        return self.start - self.size * np.exp(self.mean + self.side * self.deviation * ndtri(levels))


class Lognormal(Estimator, frozen=True):
    """A lognormal value for a book that has one, or lognormal losses for claims.

    With m and s the mean and deviation of log(1 - L / value), VaR = value (1 - exp(m - z s)); over h periods m
    grows with h and s with √h. For losses that are all positive, VaR = exp(m + z s) from their logarithms.
    """

    of: Annotated[
        Literal["auto", "value", "losses"], Meta(description="What is lognormal; auto is the value if there is one")
    ] = "auto"

    def traits(self) -> Traits:
        return Traits(takes_probabilities=True, held_fixed="the book's value keeps its ratio to the standard deviation")

    def estimate(self, sample: Sample, confidence: float) -> Estimate:
        of_value = self.of == "value" or (self.of == "auto" and sample.value != 0)
        start = sample.value if of_value else 0.0
        size = sample.value if of_value else -1.0
        periods = sample.horizon if of_value else 1
        if not sample.value and (of_value or (self.of == "auto" and sample.losses.min() <= 0)):
            raise EstimationError("it needs a book with a net value, or losses that are all positive")
        if ((start - sample.losses) / size).min() <= 0:
            raise EstimationError(
                "a scenario moves the book by more than its net value, which a lognormal value rules out"
                if of_value
                else "lognormal losses must all be positive"
            )
        logs = Sample(np.log((start - sample.losses) / size), sample.probabilities)
        law = LognormalLaw(start, size, periods * logs.mean, math.sqrt(periods) * logs.deviation)
        z = float(ndtri(confidence))
        tail = 1 - confidence
        shift = law.side * law.deviation
        var_growth = math.exp(law.mean + shift * z)
        level = math.exp(law.mean + shift**2 / 2) / tail
        es_growth = level * float(ndtr(shift - z))
        es_slope = shift * es_growth + level * float(normal_density(np.array(shift - z)))

        def weights(growth: float, slope: float) -> Vector:
            by_log = periods * growth * logs.mass + slope * law.side * math.sqrt(periods) * logs.deviation_weights
            return sample.completed(size * by_log / (start - sample.losses), start - size * growth)

        return Estimate(
            var=start - size * var_growth,
            es=start - size * es_growth,
            var_weights=weights(var_growth, z * var_growth),
            es_weights=weights(es_growth, es_slope),
            parameters={"log_mean": logs.mean, "log_deviation": logs.deviation},
            horizon_rule="log mean by time, log deviation by its square root" if of_value else None,
            law=law,
        )
