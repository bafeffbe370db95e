"""The constraints in the form that solvers take: bounds and linear rows, over variables of about size 1."""

import numpy as np
from scipy.optimize import linprog

from varcli.analysis.optimize.constraints import Constraints
from varcli.arrays import Matrix, Vector

# Searches stay within this many scales.
FENCE = 1e4


class Space:
    """The solvers' variables. Each moves the size of its `owner` from the `origin`, by `direction` times `scale`.

    Without caps there is one variable a position. A cap on turnover or on gross is a sum of absolute values, which is
    linear only between its kinks. So then each stretch between kinks has a variable that cannot be negative: a rise, a
    fall, and under both caps the part of a trade that goes on past zero.

    `equalities` and `inequalities` are pairs (rows, limits), for rows @ point = limits and rows @ point ≤ limits.
    """

    def __init__(self, constraints: Constraints, scale: float) -> None:
        self.constraints = constraints
        self.scale = scale
        self.is_split = constraints.turnover is not None or constraints.gross is not None
        count = len(constraints.held)
        self.origin = np.zeros(count) if constraints.turnover is None else constraints.held
        self.owner = np.arange(count)
        self.direction = np.ones(count)
        if self.is_split:
            self._split_at_kinks()
        ends = [self._moves(constraints.low), self._moves(constraints.high)]
        self.bounds = np.sort(np.column_stack(ends), axis=1)
        self.equalities, self.inequalities = self._linear_rows()

    def _split_at_kinks(self) -> None:
        """A stretch begins at `_begins` from the origin and is `_lengths` long. `_closes` if it leads towards zero."""
        self.owner = np.tile(self.owner, 2)
        self.direction = np.append(self.direction, -self.direction)
        self._begins = np.zeros(len(self.owner))
        self._lengths = np.full(len(self.owner), np.inf)
        self._closes = self.direction * self.origin[self.owner] < 0
        if self.constraints.gross is None:
            return
        closing = np.flatnonzero(self._closes)
        to_zero = np.abs(self.origin[self.owner[closing]]) / self.scale
        self._lengths[closing] = to_zero
        self.owner = np.append(self.owner, self.owner[closing])
        self.direction = np.append(self.direction, self.direction[closing])
        self._begins = np.append(self._begins, to_zero)
        self._lengths = np.append(self._lengths, np.full(len(closing), np.inf))
        self._closes = np.append(self._closes, np.zeros(len(closing), dtype=bool))

    def _moves(self, sizes: Vector) -> Vector:
        """How far along each variable these sizes lie."""
        moves = self.lift((sizes - self.origin) / self.scale)
        return np.clip(moves - self._begins, 0, self._lengths) if self.is_split else moves

    def _linear_rows(self) -> tuple[tuple[Matrix, Vector], tuple[Matrix, Vector]]:
        constraints = self.constraints
        norms = np.maximum(np.abs(constraints.rows).max(axis=1, initial=0), 1e-300)
        rows = self.lift(constraints.rows / norms[:, None])
        at_origin = constraints.rows @ self.origin
        floors = (constraints.floors - at_origin) / (self.scale * norms)
        ceilings = (constraints.ceilings - at_origin) / (self.scale * norms)
        equal = floors == ceilings
        upper = np.vstack([rows[~equal], -rows[~equal]])
        limits = np.append(ceilings[~equal], -floors[~equal])
        if constraints.turnover is not None:
            upper = np.vstack([upper, np.ones(len(self.owner))])
            limits = np.append(limits, constraints.turnover / self.scale)
        if constraints.gross is not None:
            upper = np.vstack([upper, np.where(self._closes, -1, 1) * constraints.exposures[self.owner]])
            limits = np.append(limits, (constraints.gross - constraints.gross_of(self.origin)) / self.scale)
        stated = np.isfinite(limits)
        return (rows[equal], floors[equal]), (upper[stated], limits[stated])

    def lift(self, by_size: Matrix) -> Matrix:
        """Slopes by size as slopes by variable, apart from the scale."""
        return by_size[..., self.owner] * self.direction if self.is_split else by_size

    def sizes(self, point: Vector) -> Vector:
        sizes = self.origin + self.scale * np.bincount(self.owner, self.direction * point)
        # Solvers stop a rounding error away from a bound or a kink.
        edges = [self.constraints.low, self.constraints.high, self.origin]
        if self.constraints.gross is not None:
            edges.append(np.zeros(len(sizes)))
        for edge in edges:
            sizes = np.where(np.abs(sizes - edge) < 1e-11 * self.scale, edge, sizes)
        return np.asarray(np.clip(sizes, self.constraints.low, self.constraints.high))

    def point(self, sizes: Vector) -> Vector:
        """The variables for these sizes, brought within the bounds."""
        return np.clip(self._moves(sizes), *self.bounds.T)

    def most(self, gains: Vector) -> Vector | None:
        """The sizes with the most of a linear gain, or None if there is no most."""
        costs = -self.lift(gains) / (np.abs(gains).max() or 1)
        solved = linprog(costs, *self.inequalities, *self.equalities, bounds=self.bounds)
        return self.sizes(solved.x) if solved.status == 0 else None


def has_run_away(point: Vector) -> bool:
    return bool(np.abs(point).max() > FENCE / 2)


def is_feasible(constraints: Constraints) -> bool:
    if (constraints.low > constraints.high).any():
        return False
    return Space(constraints, constraints.scale).most(np.zeros(len(constraints.held))) is not None
