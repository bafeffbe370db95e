"""The efficient frontier."""

import contextlib

import numpy as np

from varcli.analysis.optimize.constraints import Constraints
from varcli.analysis.optimize.model import FrontierPoint
from varcli.analysis.optimize.problem import Infeasible
from varcli.analysis.optimize.solver import Solver
from varcli.analysis.optimize.space import Space
from varcli.arrays import Vector
from varcli.progress import track


def trace_frontier(
    solver: Solver, constraints: Constraints, chosen: Vector, points: int, riskless: float
) -> list[FrontierPoint]:
    """The least risk for returns from the safest portfolio's to the highest, or, if there is none, past today's."""
    gains = solver.problem.gains
    sizes = solver.solve(constraints)
    lowest = float(gains @ sizes)
    boldest = Space(constraints, constraints.scale).most(gains)
    reach = max(
        float(gains @ chosen), float(gains @ constraints.held), lowest + constraints.scale * float(np.abs(gains).mean())
    )
    highest = lowest + 1.5 * (reach - lowest) if boldest is None else float(gains @ boldest)
    frontier = []
    for target in track(np.unique(np.linspace(lowest, max(highest, lowest), points)).tolist(), "Frontier"):
        with contextlib.suppress(Infeasible):
            sizes = solver.solve(constraints.with_floor(gains, target - 1e-9 * abs(target)), near=sizes)
            frontier.append(
                FrontierPoint(solver.problem.risk(sizes)[0], float(gains @ sizes) + riskless, sizes.tolist())
            )
    return frontier
