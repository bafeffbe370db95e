"""Chooses the way to solve a problem, and the points to start from."""

import contextlib

import numpy as np

from varcli.analysis.optimize.constraints import Constraints
from varcli.analysis.optimize.problem import Infeasible, Problem, Unbounded
from varcli.analysis.optimize.smooth import is_large, solve_smooth
from varcli.analysis.optimize.space import Space
from varcli.arrays import Vector
from varcli.errors import EstimationError
from varcli.risk.methods import method_named

_RANDOM_STARTS = 3


class Solver:
    """Solves one problem under any constraints. `name` and `starts` tell how it went about it."""

    def __init__(self, problem: Problem, seed: int) -> None:
        self.problem = problem
        self.seed = seed
        self.mass = problem.tail_probabilities()
        self.is_linear = self.mass is not None
        self.local = not self.is_linear and not problem.method.traits.convex
        self.name = "linear programme (HiGHS)" if self.is_linear else "sequential quadratic programming (SLSQP)"
        self.starts = 1

    def solve(self, constraints: Constraints, limit: float | None = None, near: Vector | None = None) -> Vector:
        """The least risk, or with a limit the most return. Raises Infeasible or Unbounded."""
        scale = constraints.scale
        if limit and not np.isfinite(constraints.ceilings[0]):
            # With no budget to keep, the limit decides how large the answer is.
            scale = abs(limit) / self.problem.unit_risk
        space = Space(constraints, scale)
        if self.mass is not None:
            from varcli.analysis.optimize.linear import solve_linear

            return solve_linear(self.problem, space, self.mass, limit)
        if is_large(space):
            self.name = "augmented Lagrangian (L-BFGS-B)"
        held = constraints.held
        today = held if held.any() else np.full(len(held), space.scale / len(held))
        starts = [today if near is None else near]
        if self.local:
            starts += self._easier_solutions(space, starts, limit)
        if self.local and near is None:
            random = np.random.default_rng(self.seed)
            starts += [
                starts[-1] + random.standard_normal(len(held)) * np.abs(starts[-1]).mean() / 2
                for _ in range(_RANDOM_STARTS)
            ]
            self.starts = len(starts)
        try:
            return solve_smooth(self.problem, space, starts, limit)
        except Infeasible:
            if limit is None:
                raise
        safest = self.solve(constraints)
        return solve_smooth(self.problem, space, [safest], limit)

    def _easier_solutions(self, space: Space, starts: list[Vector], limit: float | None) -> list[Vector]:
        """The Gaussian solution; and for a measure that rests on single scenarios, the kernel's."""
        found: list[Vector] = []
        easier = ["normal", "kernel"] if self.problem.method.traits.noisy_contributions else ["normal"]
        for name in easier:
            with contextlib.suppress(Infeasible, Unbounded, EstimationError):
                found.append(solve_smooth(self.problem.by(method_named(name)), space, found or starts, limit))
        return found
