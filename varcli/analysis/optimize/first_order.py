"""The first-order condition, by which a search's answer is checked."""

import numpy as np

from varcli.analysis.optimize.constraints import Constraints
from varcli.analysis.optimize.model import FirstOrder
from varcli.analysis.optimize.problem import Problem
from varcli.arrays import Vector


def first_order(problem: Problem, constraints: Constraints, sizes: Vector, limit: float | None) -> FirstOrder | None:
    """How nearly the objective's slope, over the free positions, is a mix of the binding constraints' slopes."""
    free = constraints.free(sizes)
    risk, marginals = problem.risk(sizes)
    target = (marginals if limit is None else problem.gains)[free]
    if not target.any():
        return None
    slopes = _binding_slopes(constraints, sizes)
    limit_binds = limit is not None and risk > limit - 1e-6 * abs(limit)
    if limit_binds:
        slopes.insert(0, marginals)
    matrix = np.array(slopes).reshape(-1, len(sizes))[:, free].T
    multipliers = np.linalg.lstsq(matrix, target)[0] if matrix.size else np.zeros(matrix.shape[1])
    residual = float(np.linalg.norm(target - matrix @ multipliers) / np.linalg.norm(target))
    return FirstOrder(float(multipliers[0]) if limit_binds else None, residual)


def _binding_slopes(constraints: Constraints, sizes: Vector) -> list[Vector]:
    sums = constraints.rows @ sizes
    slack = 1e-6 * constraints.scale * np.abs(constraints.rows).max(axis=1)
    binds = (sums < constraints.floors + slack) | (sums > constraints.ceilings - slack)
    slopes = list(constraints.rows[binds])
    if constraints.turnover is not None:
        slopes.append(np.sign(sizes - constraints.held))
    if constraints.gross_binds(sizes):
        slopes.append(constraints.exposures * np.sign(sizes))
    return slopes
