"""Newton's method for many likelihoods of one kind at once.

Each search is a generator that asks about one point at a time. So whoever runs them can answer for all in one pass of
array arithmetic, however far along each is. The steps are those of `newton.maximise`.
"""

from collections.abc import Generator
from typing import NamedTuple

import numpy as np

from varcli.arrays import Mask, Matrix, Vector
from varcli.estimators.numerics.newton import MOST_STEPS, ON_BOUND, Region, newton_step

_MOST_GUESSES = 6
_ROUNDING = 1e-10


class Peak(NamedTuple):
    """Where a search ended, the value there, and how far that is above its start."""

    point: Vector
    value: float
    rise: float


# The value at a point, Newton's step from there, and the rise that the gradient promises along it.
Answer = tuple[float, Vector, float]
Search = Generator[Vector, Answer, Peak | None]


def search(point: Vector, tolerance: float) -> Search:
    """Climbs from a point until a step promises less than `tolerance`. It returns None if it does not converge."""
    value, step, promise = yield point
    first_value = value
    for _ in range(MOST_STEPS):
        if promise < tolerance:
            top = value + promise / 2
            return Peak(point + step if promise > 0 else point, top, top - first_value)
        if not promise < np.inf:
            break
        length = 1.0
        trial = point + step
        answer = yield trial
        needed = -1e-10 if promise < 1 else 1e-4 * promise
        while not answer[0] >= value + needed:
            length /= 3
            if length < 1e-9:
                return Peak(point, value, value - first_value) if promise < 1e-4 else None
            trial = point + length * step
            answer = yield trial
            needed = 1e-4 * length * promise
        point = trial
        value, step, promise = answer
    return None


def newton_steps(points: Matrix, gradients: Matrix, hessians: Matrix, region: Region) -> Matrix:
    """`newton_step` for each row. It is NaN where the derivatives are not finite."""
    finite = np.isfinite(gradients.sum(axis=1) + hessians.sum(axis=(1, 2)))
    if not finite.all():
        steps = np.full(points.shape, np.nan)
        steps[finite] = newton_steps(points[finite], gradients[finite], hessians[finite], region)
        return steps
    slack = np.maximum(region.limits - np.vecdot(points[:, None], region.normals), 0)
    active = slack < ON_BOUND
    scale = 1 / np.sqrt(np.abs(np.diagonal(hessians, axis1=1, axis2=2)) + 1e-12)
    curvature = -hessians * scale[:, None] * scale[:, :, None]
    normals = region.normals * scale[:, None]
    lengths = np.sqrt(np.vecdot(normals, normals))
    normals /= lengths[..., None]
    slack /= lengths
    values, vectors = np.linalg.eigh(curvature)
    if (bent := (values[:, 0] <= 0) & active.any(axis=1)).any():
        # Curvature across a constraint that holds has no bearing on a step along it.
        held = normals[bent] * active[bent, :, None]
        values[bent], vectors[bent] = np.linalg.eigh(curvature[bent] + 10 * held.mT @ held)
    root = vectors / np.sqrt(np.maximum(np.abs(values), 1e-9))[:, None]
    free = np.vecdot(root.mT, (scale * gradients)[:, None])
    rows = normals @ root
    excess = np.vecdot(rows, free[:, None]) - slack
    blocked = np.flatnonzero((excess > 0).any(axis=1))
    unsolved = blocked[:0]
    if blocked.size:
        pushes, solved = _multipliers(rows[blocked], excess[blocked], active[blocked])
        free[blocked] -= np.vecdot(rows[blocked].mT, pushes[:, None])
        unsolved = blocked[~solved]
    steps = np.vecdot(root, free[:, None])
    # Rounding must not carry a step across a bound.
    for _ in range(2 if blocked.size else 0):
        beyond = np.maximum(np.vecdot(normals[blocked], steps[blocked, None]) - slack[blocked], 0)
        steps[blocked] -= np.vecdot(normals[blocked].mT, beyond[:, None])
    steps *= scale
    for at in unsolved:
        steps[at] = newton_step(points[at], gradients[at], hessians[at], region)
    return steps


def _multipliers(rows: Matrix, excess: Matrix, active: Mask) -> tuple[Matrix, Mask]:
    """The Lagrange multipliers that bring each free step back into the region, and whether they were found.

    The constraints that bind are guessed, and each guess is mended by its own result. Yesterday's nearly always do.
    """
    products = rows @ rows.mT
    identity = np.eye(excess.shape[1])
    binding = active & (excess > 0)
    binding[~binding.any(axis=1)] = (excess == excess.max(axis=1, keepdims=True))[~binding.any(axis=1)]
    for _ in range(_MOST_GUESSES):
        system = np.where(binding[:, None] & binding[:, :, None], products * (1 + 1e-14 * identity), identity)
        pushes = np.linalg.solve(system, (excess * binding)[..., None])[..., 0]
        left = excess - np.vecdot(products, pushes[:, None])
        following = np.where(binding, pushes > 0, left > _ROUNDING)
        solved = (following == binding).all(axis=1)
        if solved.all():
            break
        binding = following
    return pushes, solved & (left < 1e-6).all(axis=1)
