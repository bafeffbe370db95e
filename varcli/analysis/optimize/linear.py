"""Historical ES as a linear programme (Rockafellar and Uryasev, 2000)."""

import numpy as np
from scipy import sparse
from scipy.optimize import OptimizeResult, linprog

from varcli.analysis.optimize.problem import Infeasible, Problem, Unbounded
from varcli.analysis.optimize.space import Space
from varcli.arrays import Indices, Vector
from varcli.errors import EstimationError

_INFEASIBLE = 2
_UNBOUNDED = 3


def solve_linear(problem: Problem, space: Space, mass: Vector, limit: float | None) -> Vector:
    """The least ES, or the most return under a limit.

    Only tail scenarios matter, so the programme starts with the likely ones and takes in any that it has missed.
    """
    tail = 1 - problem.risk_measure.confidence
    unit = problem.unit_risk * space.scale
    held = space.constraints.held
    order = np.argsort(-problem.unit_losses @ (held if held.any() else np.ones(len(held))))
    count = int(np.searchsorted(np.cumsum(mass[order]), 3 * tail)) + len(held) + 10
    rows = np.sort(order[:count])
    limit = None if limit is None else limit / (unit * problem.model.plan.spread_scale)
    while True:
        solved = _programme(problem, space, rows, mass[rows] / tail, limit)
        if solved.status == _UNBOUNDED and len(rows) < len(mass):
            rows = np.union1d(rows, order[np.linspace(0, len(mass) - 1, min(4 * len(rows), len(mass))).astype(int)])
            continue
        if solved.status in (_INFEASIBLE, _UNBOUNDED):
            raise Infeasible if solved.status == _INFEASIBLE else Unbounded
        if solved.status:
            raise EstimationError(f"the linear programme failed: {solved.message}")
        sizes = space.sizes(solved.x[: len(space.bounds)])
        var = solved.x[len(space.bounds)]
        beyond = problem.unit_losses @ sizes / unit - var
        beyond[rows] = -np.inf
        if beyond.max(initial=0, where=mass > 0) <= 1e-9:
            return sizes
        missed = min(int(1.3 * np.count_nonzero(beyond > 0)) + 20, count)
        rows = np.union1d(rows, np.argsort(-beyond)[:missed])


def _programme(problem: Problem, space: Space, rows: Indices, weights: Vector, limit: float | None) -> OptimizeResult:
    """The variables are the space's, then VaR, then each scenario's loss beyond VaR."""
    width = len(space.bounds)
    extra = 1 + len(rows)
    losses = problem.unit_losses[rows] / problem.unit_risk
    shortfall = np.concatenate([np.zeros(width), [1], weights])

    def padded(matrix: Vector) -> sparse.csr_array:
        return sparse.hstack([sparse.csr_array(matrix), sparse.csr_array((len(matrix), extra))])

    blocks = [
        sparse.hstack([space.lift(losses), -np.ones((len(rows), 1)), -sparse.eye_array(len(rows))]),
        padded(space.inequalities[0]),
    ]
    limits = [-losses @ space.origin / space.scale, space.inequalities[1]]
    objective = shortfall
    if limit is not None:
        blocks.append(sparse.csr_array(shortfall[None]))
        limits.append(np.array([limit]))
        objective = np.append(-space.lift(problem.gains) / (np.abs(problem.gains).max() or 1), np.zeros(extra))
    bounds = np.vstack([space.bounds, [-np.inf, np.inf], np.tile([0, np.inf], (len(rows), 1))])
    options = {"presolve": False, "primal_feasibility_tolerance": 1e-9}
    return linprog(
        objective,
        sparse.vstack(blocks),
        np.concatenate(limits),
        padded(space.equalities[0]),
        space.equalities[1],
        bounds,
        options=options,
    )
