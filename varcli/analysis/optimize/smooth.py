"""Searches along the analytic gradients: by SQP, or for a large problem by an augmented Lagrangian.

The paper's recursion inverts the Hessian of VaR, which homogeneity makes singular, so it is not used.
"""

import warnings
from typing import Any

import numpy as np
from scipy.optimize import minimize

from varcli.analysis.optimize import lagrangian
from varcli.analysis.optimize.constraints import SLACK
from varcli.analysis.optimize.problem import Infeasible, Problem, Unbounded
from varcli.analysis.optimize.space import FENCE, Space, has_run_away
from varcli.arrays import Matrix, Vector
from varcli.progress import track

MOST_STEPS = 400
MOST_SQP_VARIABLES = 200
# Stands in for the infinite risk of a portfolio on which the method fails.
FAILED = 1e8
# SLSQP aims this share under a limit, so as to end inside it.
_MARGIN = 1e-9
_ROUNDING = 1e-11


def is_large(space: Space) -> bool:
    return len(space.bounds) > MOST_SQP_VARIABLES


def solve_smooth(problem: Problem, space: Space, starts: list[Vector], limit: float | None) -> Vector:
    """The least risk, or the most return under a limit: the best allowed point that any search passes."""
    search = _Search(problem, space, limit)
    for start in track(starts, "Searching"):
        search.run(start)
    if search.best is None:
        raise Infeasible
    if has_run_away(space.point(search.best)):
        raise Unbounded
    return search.best


class _Search:
    """The problem over the space's variables, in figures of about 1. It remembers the `best` allowed sizes seen."""

    def __init__(self, problem: Problem, space: Space, limit: float | None) -> None:
        self.problem = problem
        self.space = space
        self.limit = limit
        self.unit = problem.unit_risk * space.scale
        self.gains = space.lift(problem.gains) / (np.abs(problem.gains).max() or 1)
        self.bounds = np.clip(space.bounds, -FENCE, FENCE)
        self.tolerance = SLACK
        self.best: Vector | None = None
        self.best_cost = np.inf

    def run(self, start: Vector) -> None:
        point = self.space.point(start)
        end = self._by_lagrangian(point) if is_large(self.space) else self._by_sqp(point)
        self.risk(end)
        if self.limit is not None and self.problem.risk(self.space.sizes(end))[0] > self.limit:
            self._retreat(end, self.limit)

    def risk(self, point: Vector) -> tuple[float, Vector]:
        sizes = self.space.sizes(point)
        risk, gradient = self.problem.risk(sizes)
        cost = risk if self.limit is None else -float(self.problem.gains @ sizes)
        within_limit = self.limit is None or risk <= self.limit
        if cost < self.best_cost and within_limit and self.space.constraints.allows(sizes, self.tolerance):
            self.best = sizes
            self.best_cost = cost
        return min(risk / self.unit, FAILED), self.space.lift(gradient) / self.problem.unit_risk

    def _objective(self, point: Vector) -> tuple[float, Vector]:
        return self.risk(point) if self.limit is None else (-float(self.gains @ point), -self.gains)

    def _by_sqp(self, start: Vector) -> Vector:
        sides = (("eq", *self.space.equalities), ("ineq", *self.space.inequalities))
        conditions = [_linear(kind, rows, limits) for kind, rows, limits in sides if len(rows)]
        if self.limit is not None:
            ceiling = self.limit / self.unit
            ceiling -= _MARGIN * abs(ceiling)
            conditions.append(
                {"type": "ineq", "fun": lambda at: ceiling - self.risk(at)[0], "jac": lambda at: -self.risk(at)[1]}
            )
        with warnings.catch_warnings():
            # SLSQP warns when it steps a rounding error past a bound, and clips the step itself.
            warnings.simplefilter("ignore", RuntimeWarning)
            solved = minimize(
                self._objective,
                start,
                jac=True,
                method="SLSQP",
                bounds=self.bounds,
                constraints=conditions,
                options={"maxiter": MOST_STEPS, "ftol": 1e-12},
            )
        return np.asarray(solved.x)

    def _by_lagrangian(self, start: Vector) -> Vector:
        def excess(point: Vector) -> tuple[float, Vector]:
            assert self.limit is not None
            risk, gradient = self.risk(point)
            return risk - self.limit / self.unit + 2 * lagrangian.TOLERANCE, gradient

        # The start may be the best allowed point that there is.
        self.risk(start)
        stiffness = np.clip(self.problem.deviations / self.problem.unit_risk, 0.1, 100)[self.space.owner]
        condition = None if self.limit is None else excess
        # This method nears the constraints from outside, where a point on the way would win by missing them a little.
        self.tolerance = _ROUNDING
        end = lagrangian.minimise(self._objective, condition, self.space, self.bounds, start, stiffness, 3 * MOST_STEPS)
        self.tolerance = SLACK
        return end

    def _retreat(self, outside: Vector, limit: float) -> None:
        """From a point just over the limit, bisects towards the best that is under it."""
        if self.best is None:
            return
        inside = self.space.point(self.best)
        for _ in range(40):
            middle = (inside + outside) / 2
            if self.risk(middle)[0] * self.unit <= limit:
                inside = middle
            else:
                outside = middle


def _linear(kind: str, rows: Matrix, limits: Vector) -> dict[str, Any]:
    return {"type": kind, "fun": lambda point: limits - rows @ point, "jac": lambda point: -rows}
