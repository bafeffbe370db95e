"""Fits of the generalised Pareto distribution to excesses, with the derivatives of each fit."""

import numpy as np
from msgspec import Struct
from numpy.polynomial.chebyshev import chebpts1, chebroots, chebvander

from varcli.arrays import Vector
from varcli.errors import EstimationError

_NODES = chebpts1(20)
_TO_COEFFICIENTS = np.linalg.inv(chebvander(_NODES, len(_NODES) - 1))


class ParetoFit(Struct, frozen=True):
    """Shape and scale, and their derivatives by each excess."""

    xi: float
    scale: float
    xi_slopes: Vector
    scale_slopes: Vector
    bounded: bool = False


def fit_by_moments(excesses: Vector) -> ParetoFit:
    """The shape and scale that give the excesses' mean and variance."""
    count = len(excesses)
    mean = excesses.mean()
    variance = excesses.var(ddof=1)
    ratio = mean**2 / variance
    ratio_slopes = 2 * ratio * (1 / (count * mean) - (excesses - mean) / ((count - 1) * variance))
    scale_slopes = (ratio + 1) / (2 * count) + mean / 2 * ratio_slopes
    return ParetoFit(float(1 - ratio) / 2, float(mean * (ratio + 1)) / 2, -ratio_slopes / 2, scale_slopes)


def fit_by_likelihood(excesses: Vector) -> ParetoFit:
    """Given τ = ξ / scale the best ξ is mean log(1 + τ y), which leaves a search in one variable."""
    largest = float(excesses.max())
    relative = excesses / largest
    # From next to the upper end point, τ = -1, through the exponential case to very heavy tails.
    grid = np.concatenate([np.arange(-14, -4, 1.0), np.arange(-4, 6, 0.5), np.arange(6, 31, 2.0)])
    slopes = _profile_slope(grid, relative)
    turns = np.flatnonzero((slopes[:-1] > 0) & (slopes[1:] <= 0))
    peaks = [_peak(grid[left : left + 2], relative) for left in turns]
    scales = [float(np.mean(relative * _log_ratio(peak * relative))) for peak in peaks]
    fits = [(peak * scale, scale) for peak, scale in zip(peaks, scales, strict=True) if peak * scale > -1]
    if fits:
        xi, scale = min(fits, key=lambda fit: fit[0] + np.log(fit[1]))
        return _with_slopes(excesses, xi, scale * largest)
    if slopes[len(grid) // 2] > 0:
        raise EstimationError("the likelihood has no maximum: too many losses lie next to the threshold")
    # Below ξ = -1 the likelihood is unbounded. At -1 the tail is uniform up to the worst loss.
    worst = (excesses == largest) / np.count_nonzero(excesses == largest)
    return ParetoFit(-1.0, largest, np.zeros(len(excesses)), worst, bounded=True)


def _peak(bracket: Vector, excesses: Vector) -> float:
    """The τ at which the profile likelihood peaks, within a bracket of log(1 + τ).

    The slope is smooth, so its interpolant has its root. scipy.optimize would add a fifth to a report's time.
    """
    middle = (bracket[0] + bracket[1]) / 2
    half = (bracket[1] - bracket[0]) / 2
    roots = chebroots(_TO_COEFFICIENTS @ _profile_slope(middle + half * _NODES, excesses))
    off_bracket = np.abs(roots - np.clip(roots.real, -1, 1))
    root = roots[np.argmin(off_bracket)].real
    return float(np.expm1(middle + half * root))


def _profile_slope(logs: Vector, excesses: Vector) -> Vector:
    """The slope of the profile log likelihood, at each log(1 + τ)."""
    product = np.expm1(logs)[:, None] * excesses
    scale = (excesses * _log_ratio(product)).sum(axis=-1)
    rise = (excesses**2 * _curvature(product)).sum(axis=-1)
    return rise / scale - (excesses / (1 + product)).sum(axis=-1) / len(excesses)


def _with_slopes(excesses: Vector, xi: float, scale: float) -> ParetoFit:
    """The implicit function theorem on the score equations, in ξ and log scale."""
    ratio = excesses / scale
    product = xi * ratio
    damping = (1 + product) ** -2.0
    series = -2 / 3 + product * (1.5 - product * (2.4 - product * 10 / 3))
    small = np.abs(product) < 2e-3
    curvature_slope = np.where(small, series, (damping - 2 * _curvature(product)) / np.where(small, 1, product))
    cross = np.sum(ratio * (1 - ratio) * damping)
    hessian = [
        [np.sum(ratio**3 * curvature_slope + ratio**2 * damping), cross],
        [cross, -(1 + xi) * np.sum(ratio * damping)],
    ]
    slopes = -np.linalg.solve(hessian, np.array([(ratio - 1) * damping, (1 + xi) * damping]) / scale)
    return ParetoFit(xi, scale, slopes[0], scale * slopes[1])


def _log_ratio(x: Vector) -> Vector:
    """log(1 + x) / x."""
    return np.divide(np.log1p(x), x, out=np.ones_like(x), where=x != 0)


def _curvature(x: Vector) -> Vector:
    """(log(1 + x) - x / (1 + x)) / x², by its series where that cancels."""
    series = 0.5 - x * (2 / 3 - x * (0.75 - x * (0.8 - x * 5 / 6)))
    return np.divide(np.log1p(x) - x / (1 + x), x * x, out=series, where=np.abs(x) >= 2e-3)
