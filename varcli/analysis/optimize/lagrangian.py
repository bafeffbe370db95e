"""The augmented Lagrangian method, for problems too large for SLSQP, whose steps cost the cube of the variables.

L-BFGS-B keeps the bounds, at a linear cost a step. The few other constraints, c(x) = 0 or c(x) ≤ 0, go into the
objective with a multiplier and a quadratic penalty. After each round the multipliers move by the penalty times c(x).
"""

from collections.abc import Callable

import numpy as np
from scipy.optimize import Bounds, minimize

from varcli.analysis.optimize.problem import Unbounded
from varcli.analysis.optimize.space import Space, has_run_away
from varcli.arrays import Matrix, Vector

# A function of the variables, with its gradient.
Smooth = Callable[[Vector], tuple[float, Vector]]

# How far a constraint may be missed, in the space's units.
TOLERANCE = 1e-8
_ROUNDS = 25
_FIRST_PENALTY = 10.0
_MOST_PENALTY = 1e8
_REMEMBERED_STEPS = 20


def minimise(
    objective: Smooth, excess: Smooth | None, space: Space, bounds: Matrix, start: Vector, stiffness: Vector, steps: int
) -> Vector:
    """The point of the space with the least `objective` at which `excess` is not positive, as near as `steps` get.

    `stiffness` is the relative effect of each variable, by which it is scaled so that all count alike.
    Raises Unbounded.
    """
    end = _Lagrangian(objective, excess, space, bounds, stiffness).solve(start, steps)

    def distance(point: Vector) -> tuple[float, Vector]:
        return float((point - end) @ (point - end)) / 2, point - end

    # A search that ends at a kink, or runs out of steps, may still miss a linear constraint.
    near = _Lagrangian(distance, None, space, bounds, np.ones(len(end))).solve(end, steps=1000)
    return _onto_constraints(near, space, bounds)


def _onto_constraints(point: Vector, space: Space, bounds: Matrix) -> Vector:
    """Removes the last small miss of the linear constraints, by the least move of the variables that can make it."""
    rows = np.vstack([space.equalities[0], space.inequalities[0]])
    limits = np.append(space.equalities[1], space.inequalities[1])
    kept = np.arange(len(rows)) < len(space.equalities[1])
    low, high = bounds.T
    movable = (point > low) & (point < high)
    for _ in range(_ROUNDS):
        misses = rows @ point - limits
        kept |= misses > 0
        if np.abs(misses[kept]).max(initial=0) < 1e-13:
            break
        moved = point.copy()
        moved[movable] -= np.linalg.lstsq(rows[kept][:, movable], misses[kept])[0]
        point = np.clip(moved, low, high)
        was_clipped = point != moved
        # If the variables inside their bounds were not enough, those on them get a turn.
        movable = movable & ~was_clipped if was_clipped.any() else low < high
    return point


class _Lagrangian:
    """The constraints are in the order: equalities, inequalities, excess."""

    def __init__(
        self, objective: Smooth, excess: Smooth | None, space: Space, bounds: Matrix, stiffness: Vector
    ) -> None:
        self.objective = objective
        self.excess = excess
        self.stiffness = stiffness
        self.scaled_bounds = Bounds(*(bounds.T * stiffness))
        self.rows = np.vstack([space.equalities[0], space.inequalities[0]])
        self.limits = np.append(space.equalities[1], space.inequalities[1])
        self.multipliers = np.zeros(len(self.rows) + (excess is not None))
        self.least_multipliers = np.zeros(len(self.multipliers))
        self.least_multipliers[: len(space.equalities[1])] = -np.inf
        self.penalty = _FIRST_PENALTY

    def solve(self, point: Vector, steps: int) -> Vector:
        last_miss = np.inf
        for round_number in range(_ROUNDS):
            # While the multipliers are rough, an exact minimum is wasted.
            precision = max(1e-7 * 0.03**round_number, 1e-14)
            options = {"maxiter": max(steps // 3, 5), "maxcor": _REMEMBERED_STEPS, "ftol": precision, "gtol": 1e-10}
            scaled = point * self.stiffness
            solved = minimize(
                self._value,
                scaled,
                jac=True,
                method="L-BFGS-B",
                bounds=self.scaled_bounds,
                options=options,
                callback=self._stop_a_runaway,
            )
            point = solved.x / self.stiffness
            steps -= solved.nit
            multipliers = self._next_multipliers(self._constraints(point)[0])
            miss = np.abs(multipliers - self.multipliers).max(initial=0) / self.penalty
            self.multipliers = multipliers
            if miss < TOLERANCE and precision < 1e-12:
                break
            if miss > max(last_miss / 4, TOLERANCE):
                self.penalty = min(5 * self.penalty, _MOST_PENALTY)
            last_miss = miss
        return point

    def _stop_a_runaway(self, scaled: Vector) -> None:
        if has_run_away(scaled / self.stiffness):
            raise Unbounded

    def _constraints(self, point: Vector) -> tuple[Vector, Matrix]:
        """c(x), and its slopes."""
        values = self.rows @ point - self.limits
        if self.excess is None:
            return values, self.rows
        excess, slopes = self.excess(point)
        return np.append(values, excess), np.vstack([self.rows, slopes])

    def _next_multipliers(self, values: Vector) -> Vector:
        return np.maximum(self.multipliers + self.penalty * values, self.least_multipliers)

    def _value(self, scaled: Vector) -> tuple[float, Vector]:
        point = scaled / self.stiffness
        cost, gradient = self.objective(point)
        values, slopes = self._constraints(point)
        pull = self._next_multipliers(values)
        cost += float((pull - self.multipliers) @ (pull + self.multipliers)) / (2 * self.penalty)
        return cost, (gradient + pull @ slopes) / self.stiffness
