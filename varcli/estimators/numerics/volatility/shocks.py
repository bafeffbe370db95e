"""Parametric laws of a standardised return, each with mean 0 and variance 1."""

import math
from typing import Any, ClassVar

import numpy as np
from msgspec import Struct
from scipy.special import digamma, gammaincc, gammainccinv, gammaln, ndtr, ndtri, stdtr, stdtrit

from varcli.arrays import Vector
from varcli.estimators.methods.student_t import MOST_DEGREES, StudentLaw
from varcli.estimators.numerics.gaussian import normal_density
from varcli.estimators.numerics.volatility.filters import ROUNDING


class Scores(Struct):
    """The summed log density, and its derivatives: by each residual, twice so, and by the shape."""

    total: Any
    slope: Vector
    curvature: Vector | float
    by_shape: tuple[Any, ...] = ()


def _dot(left: Vector, right: Vector) -> Any:
    return np.vecdot(left.T, right.T)


class ShockLaw:
    """The standard normal law, and the base of the others, which take shape parameters.

    `quantile` and `mean_below` look at the lower tail, where losses are. For many windows at once, each shape
    parameter and each day's residual has a value for every window.
    """

    start: ClassVar[tuple[float, ...]] = ()
    bounds: ClassVar[list[tuple[float, float]]] = []

    def __init__(self, shape: Vector) -> None:
        pass

    def parameters(self) -> dict[str, float]:
        return {}

    def scores(self, z: Vector) -> Scores:
        return Scores(-(_dot(z, z) + len(z) * math.log(2 * math.pi)) / 2, -z, -1.0)

    def log_density(self, z: Vector) -> float:
        """Summed, and without the rounding that `scores` may use."""
        return float(self.scores(z).total)

    def cdf(self, z: Vector) -> Vector:
        return ndtr(z)

    def quantile(self, levels: Vector) -> Vector:
        return ndtri(levels)

    def mean_below(self, z: Vector) -> Vector:
        """The integral of x f(x) up to z."""
        return -normal_density(z)


class SkewT(ShockLaw):
    """Hansen's (1994) skewed t. Its shape is 1 / degrees of freedom, which is tame near the normal, and the skew."""

    start: ClassVar[tuple[float, ...]] = (1 / 8, 0.0)
    bounds: ClassVar[list[tuple[float, float]]] = [(1 / MOST_DEGREES, 1 / 2.05), (-0.99, 0.99)]

    def __init__(self, shape: Vector) -> None:
        self.skewed = len(shape) == 2
        self.degrees = 1 / shape[0]
        self.skew = shape[1] if self.skewed else 0.0
        degrees = self.degrees
        self.log_c = gammaln((degrees + 1) / 2) - gammaln(degrees / 2) - np.log(math.pi * (degrees - 2)) / 2
        self.a_per_skew = 4 * np.exp(self.log_c) * (degrees - 2) / (degrees - 1)
        self.a = self.skew * self.a_per_skew
        self.b = np.sqrt(1 + 3 * self.skew**2 - self.a**2)
        self.to_t = np.sqrt(degrees / (degrees - 2))

    def parameters(self) -> dict[str, float]:
        return {"degrees_of_freedom": self.degrees} | ({"skew": self.skew} if self.skewed else {})

    def _folded(self, z: Vector) -> tuple[Vector, Vector]:
        """The symmetric variable, and the stretch of its side."""
        centred = self.b * z + self.a
        stretch = 1 + self.skew * np.copysign(1, centred)
        return centred / stretch, stretch

    def scores(self, z: Vector) -> Scores:
        degrees = self.degrees
        a = self.a
        b = self.b
        count = len(z)
        y, stretch = self._folded(z)
        square = y * y
        inverse = 1 / (degrees - 2 + square)
        logs = np.log1p(square / (degrees - 2)).sum(axis=0)
        pull = -(degrees + 1) * y * inverse / stretch
        pull_z = _dot(pull, z)
        pull_sum = pull.sum(axis=0)
        log_c_slope = (digamma((degrees + 1) / 2) - digamma(degrees / 2) - 1 / (degrees - 2)) / 2

        def through_constants(a_slope: Any, b_slope: Any) -> Any:
            return b_slope * (count / b + pull_z) + a_slope * pull_sum

        a_slope = a * (log_c_slope + 1 / (degrees - 2) - 1 / (degrees - 1))
        by_degrees = count * log_c_slope - logs / 2 + (degrees + 1) / (2 * (degrees - 2)) * _dot(square, inverse)
        by_degrees += through_constants(a_slope, -a * a_slope / b)
        b_by_skew = (3 * self.skew - a * self.a_per_skew) / b
        by_skew = through_constants(self.a_per_skew, b_by_skew) - _dot(pull, np.abs(y))
        by_inverse_degrees = -(degrees**2) * by_degrees
        return Scores(
            count * (np.log(b) + self.log_c) - (degrees + 1) / 2 * logs,
            b * pull,
            -(degrees + 1) * b * b * (degrees - 2 - square) * (inverse / stretch) ** 2,
            (by_inverse_degrees, by_skew) if self.skewed else (by_inverse_degrees,),
        )

    def cdf(self, z: Vector) -> Vector:
        y, stretch = self._folded(z)
        return stretch * stdtr(self.degrees, y * self.to_t) - self.skew * ~np.signbit(y)

    def quantile(self, levels: Vector) -> Vector:
        upper = levels >= (1 - self.skew) / 2
        stretch = np.where(upper, 1 + self.skew, 1 - self.skew)
        return (stretch * stdtrit(self.degrees, (levels + self.skew * upper) / stretch) / self.to_t - self.a) / self.b

    def mean_below(self, z: Vector) -> Vector:
        y, stretch = self._folded(z)
        outer = stretch**2 * StudentLaw(self.degrees).mean_above(y * self.to_t) / self.to_t
        return (self.a * ~np.signbit(y) - outer - self.a * self.cdf(z)) / self.b


class Student(SkewT):
    """Student's t with variance 1: the skewed t without its skew."""

    start = SkewT.start[:1]
    bounds = SkewT.bounds[:1]


class Ged(ShockLaw):
    """The generalised error law: shape 2 is the normal, and 1 the Laplace."""

    start: ClassVar[tuple[float, ...]] = (1.5,)
    bounds: ClassVar[list[tuple[float, float]]] = [(1.01, 50.0)]

    def __init__(self, shape: Vector) -> None:
        self.shape = shape[0]
        self.log_scale = (gammaln(1 / self.shape) - gammaln(3 / self.shape)) / 2
        self.log_constant = np.log(self.shape / 2) - self.log_scale - gammaln(1 / self.shape)

    def parameters(self) -> dict[str, float]:
        return {"shape": self.shape}

    def scores(self, z: Vector) -> Scores:
        shape = self.shape
        square = z * z + ROUNDING**2
        logs = np.log(square) / 2 - self.log_scale
        powers = np.exp(shape * logs)
        total = powers.sum(axis=0)
        scale_slope = (3 * digamma(3 / shape) - digamma(1 / shape)) / (2 * shape**2)
        constant_slope = 1 / shape - scale_slope + digamma(1 / shape) / shape**2
        return Scores(
            len(z) * self.log_constant - total,
            -shape * powers * z / square,
            -shape * powers / square * (1 + (shape - 2) * z * z / square),
            (len(z) * constant_slope - _dot(powers, logs) + shape * scale_slope * total,),
        )

    def log_density(self, z: Vector) -> float:
        return len(z) * self.log_constant - float(self._depth(z).sum())

    def _depth(self, z: Vector) -> Vector:
        return (np.abs(z) / np.exp(self.log_scale)) ** self.shape

    def cdf(self, z: Vector) -> Vector:
        tail = gammaincc(1 / self.shape, self._depth(z)) / 2
        return np.where(z < 0, tail, 1 - tail)

    def quantile(self, levels: Vector) -> Vector:
        depth = gammainccinv(1 / self.shape, 2 * np.minimum(levels, 1 - levels))
        return np.sign(levels - 0.5) * np.exp(self.log_scale) * depth ** (1 / self.shape)

    def mean_below(self, z: Vector) -> Vector:
        size = np.exp(self.log_scale + gammaln(2 / self.shape) - gammaln(1 / self.shape))
        return -size / 2 * gammaincc(2 / self.shape, self._depth(z))


SHOCKS: dict[str, type[ShockLaw]] = {"normal": ShockLaw, "t": Student, "skew-t": SkewT, "ged": Ged}


class AsLosses(Struct, frozen=True):
    """The law of minus the shock."""

    shock: ShockLaw

    def cdf(self, losses: Vector) -> Vector:
        return 1 - self.shock.cdf(-losses)

    def quantile(self, levels: Vector) -> Vector:
        return -self.shock.quantile(1 - levels)

    def multiples(self, confidence: float) -> Vector:
        """VaR and ES."""
        edge = self.shock.quantile(np.array(1 - confidence))
        return -np.array([edge, self.shock.mean_below(edge) / (1 - confidence)])
