"""Maximises a likelihood under linear constraints by Newton's method.

A backtest refits thousands of times from next to the answer. There Newton needs two or three evaluations, where
SciPy's general solvers, which must first learn the curvature, need dozens.
"""

from collections.abc import Callable

import numpy as np
from msgspec import Struct
from scipy.linalg.lapack import dposv

from varcli.arrays import Mask, Matrix, Vector
from varcli.errors import EstimationError

MOST_STEPS = 150
ON_BOUND = 1e-9


class Region(Struct, frozen=True):
    """A feasible region: the points with `normals @ x <= limits`."""

    normals: Matrix
    limits: Vector

    @classmethod
    def box(cls, bounds: list[tuple[float, float]]) -> "Region":
        low, high = np.array(bounds).T
        normals = np.vstack([-np.eye(len(low)), np.eye(len(low))])
        limits = np.append(-low, high)
        return cls(normals[np.isfinite(limits)], limits[np.isfinite(limits)])

    def active(self, point: Vector) -> Mask:
        return self.limits - self.normals @ point < ON_BOUND

    def solve_along(self, point: Vector, hessian: Matrix, vector: Vector) -> Vector:
        """(-H)⁻¹ v within the constraints that hold at the point. Directions that the data do not fix count as held."""
        scale = 1 / np.sqrt(np.abs(np.diag(hessian)) + 1e-12)
        basis = np.diag(scale)
        if (active := self.active(point)).any():
            _, sizes, rows = np.linalg.svd(self.normals[active] * scale)
            basis = basis @ rows[np.count_nonzero(sizes > 1e-12 * sizes[0]) :].T
        values, vectors = np.linalg.eigh(-basis.T @ hessian @ basis)
        fixed = basis @ vectors[:, values > 1e-9]
        return fixed @ (fixed.T @ vector / values[values > 1e-9])


def maximise(
    value_at: Callable[[Vector], float],
    derivatives_at: Callable[[Vector], tuple[float, Vector, Matrix]],
    start: Vector,
    region: Region,
    tolerance: float = 1e-11,
) -> Vector:
    """The peak reached from `start`. The last step is the first that promises less than `tolerance`."""
    point = start
    value, gradient, hessian = derivatives_at(point)
    for _ in range(MOST_STEPS):
        if not np.isfinite(value + hessian.sum()):
            break
        step = newton_step(point, gradient, hessian, region)
        promise = float(gradient @ step)
        if promise < tolerance:
            return point + step if promise > 0 else point
        # Near the top a full step nearly always holds, and its derivatives are needed next anyway.
        if promise < 1 and (trial := derivatives_at(point + step))[0] >= value - 1e-10:
            point = point + step
            value, gradient, hessian = trial
            continue
        length = 1.0
        while not value_at(point + length * step) >= value + 1e-4 * length * promise:
            length /= 3
            if length < 1e-9:
                if promise < 1e-4:
                    return point
                raise EstimationError("the fit stalled before reaching a maximum of the likelihood")
        point = point + length * step
        value, gradient, hessian = derivatives_at(point)
    raise EstimationError("the fit did not converge to a maximum of the likelihood")


def newton_step(point: Vector, gradient: Vector, hessian: Matrix, region: Region) -> Vector:
    """Newton's step, or else the best step for the quadratic model that stays within the region."""
    slack = np.maximum(region.limits - region.normals @ point, 0)
    _, step, indefinite = dposv(-hessian, gradient)
    if not indefinite and (region.normals @ step <= slack).all():
        return np.asarray(step)
    scale = 1 / np.sqrt(np.abs(np.diag(hessian)) + 1e-12)
    curvature = -hessian * np.outer(scale, scale)
    normals = region.normals * scale
    lengths = np.linalg.norm(normals, axis=1)
    active = slack < ON_BOUND
    normals = normals / lengths[:, None]
    slack = slack / lengths
    if indefinite:
        # Curvature across a constraint that holds has no bearing on a step along it.
        curvature = curvature + 10 * normals[active].T @ normals[active]
    values, vectors = np.linalg.eigh(curvature)
    root = vectors / np.sqrt(np.maximum(np.abs(values), 1e-9))
    free = root.T @ (scale * gradient)
    from scipy.optimize import nnls

    # The quadratic programme as a least-distance problem (Lawson and Hanson, chapter 23).
    rows = normals @ root
    sizes = np.linalg.norm(rows, axis=1)
    reach = max(float(np.linalg.norm(free)), 1e-12)
    system = np.vstack([-rows.T, (rows @ free - slack) / reach]) / sizes
    target = np.eye(len(system))[-1]
    residual = system @ nnls(system, target, maxiter=1000)[0] - target
    step = root @ (free - reach * residual[:-1] / residual[-1])
    # Rounding must not carry the step across a bound.
    for _ in range(3):
        step = step - normals.T @ np.maximum(normals @ step - slack, 0)
    return np.asarray(scale * step)
