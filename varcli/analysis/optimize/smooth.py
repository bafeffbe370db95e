"""Searches along the analytic gradients.

The paper's recursion inverts the Hessian of VaR, which homogeneity makes singular, so this uses SQP instead.
"""

import warnings
from collections.abc import Callable
from typing import Any

import numpy as np
from scipy.optimize import minimize

from varcli.analysis.optimize.constraints import Constraints, Space
from varcli.analysis.optimize.model import FirstOrder
from varcli.analysis.optimize.problem import Infeasible, Problem, Unbounded
from varcli.arrays import Vector
from varcli.progress import track

MOST_STEPS = 400
# A search that gets this many scales out is running away.
_FENCE = 1e4
_FAILED = 1e8
_MARGIN = 1e-9


def solve_smooth(problem: Problem, space: Space, starts: list[Vector], limit: float | None) -> Vector:
    """The least risk, or the most return under a limit: the best allowed point that any search passes."""
    search = _Search(problem, space, limit)
    for start in track(starts, "Searching"):
        search.run(start)
    if search.best is None:
        raise Infeasible
    if np.abs(space.point(search.best)).max() > _FENCE / 2:
        raise Unbounded
    return search.best


class _Search:
    def __init__(self, problem: Problem, space: Space, limit: float | None) -> None:
        self.problem, self.space, self.limit = problem, space, limit
        self.unit = problem.unit_risk * space.scale
        self.best: Vector | None = None
        self.best_cost = np.inf

    def risk(self, point: Vector) -> tuple[float, Vector]:
        sizes = self.space.sizes(point)
        risk, gradient = self.problem.risk(sizes)
        cost = risk if self.limit is None else -float(self.problem.gains @ sizes)
        if (
            cost < self.best_cost
            and risk <= (np.inf if self.limit is None else self.limit)
            and self.space.constraints.allows(sizes)
        ):
            self.best, self.best_cost = sizes, cost
        return min(risk / self.unit, _FAILED), self.space.lift(gradient) / self.problem.unit_risk

    def run(self, start: Vector) -> None:
        space = self.space
        objective: Callable[[Vector], tuple[float, Vector]] = self.risk
        sides = (("eq", *space.equalities), ("ineq", *space.inequalities))
        conditions = [_linear(kind, rows, limits) for kind, rows, limits in sides if len(rows)]
        if self.limit is not None:
            gains, ceiling = (
                space.lift(self.problem.gains) / (np.abs(self.problem.gains).max() or 1),
                self.limit / self.unit,
            )
            ceiling -= _MARGIN * abs(ceiling)
            conditions.append(
                {"type": "ineq", "fun": lambda at: ceiling - self.risk(at)[0], "jac": lambda at: -self.risk(at)[1]}
            )
            objective = _negated(gains)
        with warnings.catch_warnings():
            # SLSQP warns when it steps a rounding error past a bound, and clips the step itself.
            warnings.simplefilter("ignore", RuntimeWarning)
            bounds, options = np.clip(space.bounds, -_FENCE, _FENCE), {"maxiter": MOST_STEPS, "ftol": 1e-12}
            end = minimize(
                objective,
                space.point(start),
                jac=True,
                method="SLSQP",
                bounds=bounds,
                constraints=conditions,
                options=options,
            ).x
        self.risk(end)
        if self.limit is not None and self.best is not None and self.problem.risk(space.sizes(end))[0] > self.limit:
            # It ended just over the limit: go back towards a point that is under it.
            inside = space.point(self.best)
            for _ in range(40):
                middle = (inside + end) / 2
                inside, end = (middle, end) if self.risk(middle)[0] * self.unit <= self.limit else (inside, middle)


def _linear(kind: str, rows: Vector, limits: Vector) -> dict[str, Any]:
    return {"type": kind, "fun": lambda point: limits - rows @ point, "jac": lambda point: -rows}


def _negated(gains: Vector) -> Callable[[Vector], tuple[float, Vector]]:
    return lambda point: (-float(gains @ point), -gains)


def solve_parity(problem: Problem, signs: Vector, shares: Vector) -> Vector:
    """Sizes, up to scale, whose contributions are in the given shares: they minimise risk - Σ share · log size."""
    active = shares > 0
    start = shares[active] / np.maximum(problem.unit_losses[:, active].std(axis=0), 1e-300)

    def sizes_of(logs: Vector) -> Vector:
        sizes = np.zeros(len(shares))
        sizes[active] = signs[active] * start * np.exp(logs)
        return sizes

    def objective(logs: Vector) -> tuple[float, Vector]:
        risk, gradient = problem.risk(sizes_of(logs))
        return min(risk, _FAILED) - float(shares[active] @ logs), (gradient * sizes_of(logs))[active] - shares[active]

    options = {"maxiter": 2000, "ftol": 1e-16, "gtol": 1e-11}
    logs = minimize(
        objective,
        np.zeros(active.sum()),
        jac=True,
        method="L-BFGS-B",
        bounds=[(-20, 20)] * active.sum(),
        options=options,
    ).x
    if logs.max() > 19:
        raise Unbounded
    return sizes_of(logs)


def first_order(problem: Problem, constraints: Constraints, sizes: Vector, limit: float | None) -> FirstOrder | None:
    """How nearly the objective's slope, over the free positions, is a mix of the binding constraints' slopes."""
    free, (risk, marginals) = constraints.free(sizes), problem.risk(sizes)
    target = (marginals if limit is None else problem.gains)[free]
    if not target.any():
        return None
    sums, slack = constraints.rows @ sizes, 1e-6 * constraints.base * np.abs(constraints.rows).max(axis=1)
    columns = list(constraints.rows[(sums < constraints.floors + slack) | (sums > constraints.ceilings - slack)])
    if constraints.turnover is not None:
        columns.append(np.sign(sizes - constraints.held))
    binds = limit is not None and risk > limit - 1e-6 * abs(limit)
    matrix = np.array([*([marginals] if binds else []), *columns]).reshape(-1, len(sizes))[:, free].T
    mix = np.linalg.lstsq(matrix, target)[0] if matrix.size else np.zeros(matrix.shape[1])
    return FirstOrder(
        float(mix[0]) if binds else None, float(np.linalg.norm(target - matrix @ mix) / np.linalg.norm(target))
    )
