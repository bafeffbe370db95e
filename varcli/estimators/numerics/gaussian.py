"""The normal law, shared by the methods that assume it."""

import math

import numpy as np
from msgspec import Struct
from scipy.special import ndtr, ndtri

from varcli.arrays import Matrix, Vector
from varcli.estimators.contract import Curvature, Rolled


def normal_density(points: Vector) -> Vector:
    return np.exp(-0.5 * points * points) / math.sqrt(2 * math.pi)


def normal_multiples(confidence: float) -> tuple[float, float]:
    """VaR and ES of a standard normal loss."""
    quantile = ndtri(confidence)
    return float(quantile), float(normal_density(quantile) / (1 - confidence))


class NormalLaw(Struct, frozen=True):
    mean: float
    deviation: float

    def cdf(self, losses: Vector) -> Vector:
        return ndtr((losses - self.mean) / self.deviation)

    def quantile(self, levels: Vector) -> Vector:
        return self.mean + self.deviation * ndtri(levels)


def normal_curvature(of_deviation: tuple[Vector, Matrix], confidence: float) -> dict[str, Curvature]:
    """Second derivatives of normal VaR and ES, from those of the standard deviation."""
    var, es = (Curvature([of_deviation]).scaled(multiple) for multiple in normal_multiples(confidence))
    return {"var": var, "es": es}


def rolled_normal(means: Vector, deviations: Vector, outcomes: Vector, confidences: list[float]) -> Rolled:
    """A backtest's forecasts, from each day's mean and standard deviation."""
    multiples = np.array([normal_multiples(confidence) for confidence in confidences])
    var, es = multiples.T[:, :, None] * deviations + means
    return Rolled(var, es, ndtr((outcomes - means) / deviations))
