"""The Student-t method, its law, and its fit by maximum likelihood."""

import math
from typing import Annotated

import numpy as np
from msgspec import Meta, Struct
from scipy.special import digamma, gammaln, polygamma, stdtr, stdtrit

from varcli.arrays import Matrix, Vector
from varcli.errors import EstimationError
from varcli.estimators.contract import Estimate, Estimator, Traits
from varcli.estimators.numerics.laws import Shifted, Unconditional
from varcli.estimators.numerics.newton import Region, maximise
from varcli.estimators.sample import Sample

FEWEST_DEGREES = 1.05
MOST_DEGREES = 500.0


class StudentLaw(Struct, frozen=True):
    """Student's t law, with location 0 and scale 1."""

    degrees: float

    def cdf(self, losses: Vector) -> Vector:
        return stdtr(self.degrees, losses)

    def quantile(self, levels: Vector) -> Vector:
        return stdtrit(self.degrees, levels)

    def log_constant(self) -> float:
        return float(gammaln((self.degrees + 1) / 2) - gammaln(self.degrees / 2)) - math.log(math.pi * self.degrees) / 2

    def mean_above(self, points: Vector) -> Vector:
        """The integral of x f(x) above each point."""
        degrees = self.degrees
        constant = np.exp(gammaln((degrees + 1) / 2) - gammaln(degrees / 2)) / np.sqrt(math.pi * degrees)
        return constant * degrees / (degrees - 1) * (1 + points**2 / degrees) ** ((1 - degrees) / 2)

    def multiples(self, confidence: float) -> Vector:
        """VaR and ES of this law."""
        var = self.quantile(np.array(confidence))
        return np.array([var, self.mean_above(var) / (1 - confidence)])


class _Fit(Struct, frozen=True):
    """A maximum of the likelihood. `point` is location, log scale and 1 / degrees, for standardised losses."""

    point: Vector
    region: Region
    log_likelihood: float
    hessian: Matrix

    def parameters(self, unit: float) -> tuple[float, float, float]:
        """Location, scale and degrees of freedom, for losses whose standard deviation is `unit`."""
        return self.point[0] * unit, math.exp(self.point[1]) * unit, 1 / self.point[2]


class StudentT(Estimator, frozen=True):
    """Student-t losses, with location, scale and degrees of freedom fitted by maximum likelihood.

    VaR = location + scale q and ES = location + scale f(q) (ν + q²) / ((ν - 1)(1 - c)), with q the t quantile.
    """

    degrees_of_freedom: Annotated[
        Annotated[float, Meta(ge=FEWEST_DEGREES, le=MOST_DEGREES)] | None, Meta(description="Fitted if unset")
    ] = None

    def traits(self) -> Traits:
        return Traits(minimum_scenarios=20)

    def estimate(self, sample: Sample, confidence: float) -> Estimate:
        fit = self._fit(sample)
        unit = sample.deviation
        location, scale, degrees = fit.parameters(unit)
        multiples = StudentLaw(degrees).multiples(confidence)
        figures = location + scale * multiples
        weights: list[Vector | None] = [None, None]
        if sample.wants_weights:
            up, down = (StudentLaw(1 / (fit.point[2] + step)).multiples(confidence) for step in (1e-6, -1e-6))
            slopes = _score_slopes(sample.losses / unit, fit.point)
            for at in range(2):
                by_parameter = np.array([unit, scale * multiples[at], scale * (up - down)[at] / 2e-6]) / unit
                through_refit = fit.region.solve_along(fit.point, fit.hessian, by_parameter) @ slopes
                weights[at] = sample.completed(through_refit, figures[at])
        no_variance = f"with {degrees:.2f} degrees of freedom the law has no variance, and its ES is unsteady"
        return Estimate(
            var=figures[0],
            es=figures[1],
            var_weights=weights[0],
            es_weights=weights[1],
            parameters={
                "location": location,
                "scale": scale,
                "degrees_of_freedom": degrees,
                "log_likelihood": fit.log_likelihood,
            },
            warnings=(no_variance,) if degrees <= 2 else (),
            law=Shifted(StudentLaw(degrees), location, scale),
        )

    def density_model(self, sample: Sample) -> Unconditional:
        fit = self._fit(sample)
        location, scale, degrees = fit.parameters(sample.deviation)
        return Unconditional(
            location,
            scale,
            (sample.losses - location) / scale,
            StudentLaw(degrees),
            fit.log_likelihood,
            3 if self.degrees_of_freedom is None else 2,
            lambda random, count: random.standard_t(degrees, count),
        )

    def _fit(self, sample: Sample) -> _Fit:
        return sample.once(self, lambda: _maximum(sample, self.degrees_of_freedom))


def _maximum(sample: Sample, stated: float | None) -> _Fit:
    """The fit, with the degrees of freedom held at `stated` if that is given."""
    losses = sample.losses / sample.deviation
    low, high = (1 / stated, 1 / stated) if stated else (1 / MOST_DEGREES, 1 / FEWEST_DEGREES)
    region = Region.box([(-np.inf, np.inf), (-12, 3), (low, high)])
    middle = np.median(losses)
    start = np.array([middle, math.log(np.abs(losses - middle).mean()), 1 / (stated or 5)])
    point = maximise(lambda at: _derivatives(losses, at)[0], lambda at: _derivatives(losses, at), start, region)
    if point[1] < -11:
        raise EstimationError("so many losses are equal that the likelihood has no maximum")
    value, _, hessian = _derivatives(losses, point)
    return _Fit(point, region, value - len(losses) * math.log(sample.deviation), hessian)


def _score_slopes(losses: Vector, point: Vector) -> Matrix:
    """The derivative of each parameter's score by each loss."""
    scale = math.exp(point[1])
    degrees = 1 / point[2]
    z = (losses - point[0]) / scale
    by_z = [(degrees + 1) * (degrees - z * z) / scale, 2 * (degrees + 1) * degrees * z, degrees**2 * z * (z * z - 1)]
    return np.array(by_z) / (scale * (degrees + z * z) ** 2)


def _derivatives(losses: Vector, point: Vector) -> tuple[float, Vector, Matrix]:
    """The log likelihood at a point, with its gradient and Hessian."""
    count = len(losses)
    scale = math.exp(point[1])
    degrees = 1 / point[2]
    z = (losses - point[0]) / scale
    logs = np.log1p(z * z / degrees).sum()
    share = z * z / (degrees + z * z)
    value = count * (StudentLaw(degrees).log_constant() - point[1]) - (degrees + 1) / 2 * logs
    halves = np.array([degrees + 1, degrees]) / 2
    first = (count * (-np.diff(digamma(halves))[0] - 1 / degrees) - logs + (1 + 1 / degrees) * share.sum()) / 2
    second = count * (-np.diff(polygamma(1, halves))[0] / 4 + 1 / (2 * degrees**2))
    second += (share * ((degrees + 1) * share - 2)).sum() / (2 * degrees**2)
    gradient = [
        (degrees + 1) / scale * (z / (degrees + z * z)).sum(),
        (degrees + 1) * share.sum() - count,
        -(degrees**2) * first,
    ]
    slopes = _score_slopes(losses, point)
    hessian = np.empty((3, 3))
    hessian[1] = hessian[:, 1] = -slopes @ (losses - point[0])
    hessian[0] = hessian[:, 0] = -slopes.sum(axis=1)
    hessian[2, 2] = degrees**4 * second + 2 * degrees**3 * first
    return float(value), np.array(gradient), hessian
