"""Kernel-smoothed distributions: the two kernels, and the solve for a quantile."""

from collections.abc import Callable

import numpy as np
from msgspec import Struct
from scipy.special import ndtr

from varcli.arrays import Matrix, Vector
from varcli.errors import EstimationError
from varcli.estimators.numerics.empirical import MASS_TOLERANCE, Empirical
from varcli.estimators.numerics.gaussian import normal_density

BANDWIDTH_RULES = {"silverman": (4 / 3) ** 0.2, "scott": 1.0}
# In bandwidths: the Gaussian kernel has 1e-19 of its mass beyond this.
_NEGLIGIBLE = 9


class Shape(Struct, frozen=True):
    """A kernel K. `tail_moment(u)` is the integral of z K(z) above -u; K is nil beyond `reach`."""

    density: Callable[[Vector], Vector]
    slope: Callable[[Vector], Vector]
    cdf: Callable[[Vector], Vector]
    tail_moment: Callable[[Vector], Vector]
    reach: float


def _inside(points: Vector) -> Vector:
    return np.clip(1 - points * points, 0, None)


def _epanechnikov_cdf(points: Vector) -> Vector:
    clipped = np.clip(points, -1, 1)
    return (1 + clipped) ** 2 * (2 - clipped) / 4


SHAPES = {
    "gaussian": Shape(normal_density, lambda u: -u * normal_density(u), ndtr, normal_density, 38.0),
    "epanechnikov": Shape(
        lambda u: 0.75 * _inside(u),
        lambda u: -1.5 * u * (np.abs(u) < 1),
        _epanechnikov_cdf,
        lambda u: 3 / 16 * _inside(u) ** 2,
        1.0,
    ),
}


def smoothed_quantile(
    losses: Matrix, mass: Vector, bandwidth: Vector, tail: Vector, start: Vector, shape: Shape
) -> Vector:
    """For each row, the v with Σ mass · cdf((L - v) / h) = tail.

    Newton's steps (Gouriéroux et al., 4.2) overshoot where scenarios are sparse, so a step that leaves the
    bracket, or fails to halve, becomes a bisection.
    """
    low = losses.min(axis=1) - shape.reach * bandwidth
    high = losses.max(axis=1) + shape.reach * bandwidth
    value = start.astype(float)
    last_step = high - low
    active = np.arange(len(value))
    for _ in range(200):
        here = value[active]
        width = bandwidth[active]
        scaled = (losses[active] - here[:, None]) / width[:, None]
        excess = _excess_mass(scaled, mass, tail[active], shape)
        low[active] = np.where(excess > 0, here, low[active])
        high[active] = np.where(excess > 0, high[active], here)
        with np.errstate(all="ignore"):
            newton = width * excess / _by_row(shape.density(scaled), mass)
        trusted = (here + newton >= low[active]) & (here + newton <= high[active])
        trusted &= np.abs(newton) <= 0.5 * last_step[active]
        step = np.where(trusted, newton, (low[active] + high[active]) / 2 - here)
        value[active] = here + step
        last_step[active] = np.abs(step)
        # A Newton step leaves an error of about its square.
        active = active[np.abs(step) > np.where(trusted, 1e-6, 1e-12) * width + 1e-15 * np.abs(here)]
        if not active.size:
            return value
    raise EstimationError("the search for the kernel quantile did not converge")


def _excess_mass(scaled: Matrix, mass: Vector, tail: Vector, shape: Shape) -> Vector:
    """Whole scenarios and kernel tails are summed apart: between distant scenarios only the tails decide."""
    above = scaled > 0
    whole = _by_row(above, mass) - tail
    spill = shape.cdf(-np.abs(scaled))
    return np.where(np.abs(whole) < MASS_TOLERANCE, 0, whole) + _by_row(np.where(above, -spill, spill), mass)


def _by_row(values: Matrix, mass: Vector) -> Vector:
    """Unlike a matrix product, this rounds a row the same way whatever other rows there are."""
    return np.asarray(np.einsum("ij,j->i", values, mass))


class SmoothedLaw(Struct, frozen=True):
    """A discrete law with each point spread by a kernel."""

    points: Empirical
    bandwidth: float
    shape: Shape

    def cdf(self, losses: Vector) -> Vector:
        blocks = np.array_split(losses, self._block_count(losses))
        scaled = ((block[:, None] - self.points.losses) / self.bandwidth for block in blocks)
        return np.concatenate([self.shape.cdf(each) @ self.points.mass for each in scaled])

    def quantile(self, levels: Vector) -> Vector:
        return np.concatenate([self._solve(block) for block in np.array_split(levels, self._block_count(levels))])

    def _block_count(self, values: Vector) -> int:
        return min(len(values), 1 + len(values) * len(self.points.losses) // 1_000_000)

    def _solve(self, levels: Vector) -> Vector:
        points = self.points
        widths = np.full(len(levels), self.bandwidth)
        first = 0
        if levels.min() > 0.75:
            # The answer lies above the quantile of twice the tail, and losses far below that add nothing.
            floor = points.losses[max(int((points.above > 2 * (1 - levels.min())).sum()) - 1, 0)]
            first = int(np.searchsorted(points.losses, floor - _NEGLIGIBLE * self.bandwidth))
        rows = np.broadcast_to(points.losses[first:], (len(levels), len(points.losses) - first))
        return smoothed_quantile(rows, points.mass[first:], widths, 1 - levels, points.quantile(levels), self.shape)
