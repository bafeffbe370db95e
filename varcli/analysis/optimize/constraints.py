"""What an optimised portfolio must satisfy, in sizes."""

import numpy as np
from msgspec import Struct
from msgspec.structs import replace

from varcli.arrays import Mask, Matrix, Vector

# A constraint holds if it is missed by less than this share of the portfolio.
SLACK = 1e-7


class Constraints(Struct, kw_only=True):
    """low ≤ sizes ≤ high, floors ≤ rows @ sizes ≤ ceilings, and perhaps caps on turnover and on gross exposure.

    The first row is the budget's. For a unit of each size, `costs` is what it takes of the budget and `exposures` what
    it adds to the gross. `base` is what percentages are of, and `scale` the size that solvers and tolerances go by.
    """

    held: Vector
    low: Vector
    high: Vector
    rows: Matrix
    floors: Vector
    ceilings: Vector
    turnover: float | None
    gross: float | None
    costs: Vector
    exposures: Vector
    budget: float
    base: float
    scale: float
    long_only: bool

    def with_floor(self, row: Vector, floor: float) -> "Constraints":
        return replace(
            self,
            rows=np.vstack([self.rows, row]),
            floors=np.append(self.floors, floor),
            ceilings=np.append(self.ceilings, np.inf),
        )

    def with_fixed(self, sizes: Vector) -> "Constraints":
        """With further positions, which stay at these sizes and count towards nothing."""
        nothing = np.zeros(len(sizes))
        return replace(
            self,
            held=np.append(self.held, sizes),
            low=np.append(self.low, sizes),
            high=np.append(self.high, sizes),
            rows=np.hstack([self.rows, np.zeros((len(self.rows), len(sizes)))]),
            costs=np.append(self.costs, nothing),
            exposures=np.append(self.exposures, nothing),
        )

    def gross_of(self, sizes: Vector) -> float:
        return float(self.exposures @ np.abs(sizes))

    def turnover_of(self, sizes: Vector) -> float:
        return float(np.abs(sizes - self.held).sum())

    def allows(self, sizes: Vector, tolerance: float = SLACK) -> bool:
        slack = tolerance * max(self.scale, float(np.abs(sizes).max()))
        if not ((self.low - slack <= sizes) & (sizes <= self.high + slack)).all():
            return False
        if self.turnover is not None and self.turnover_of(sizes) > self.turnover + slack:
            return False
        if self.gross is not None and self.gross_of(sizes) > self.gross + slack:
            return False
        sums = self.rows @ sizes
        row_slack = slack * np.abs(self.rows).max(axis=1)
        return bool(((self.floors - row_slack <= sums) & (sums <= self.ceilings + row_slack)).all())

    def gross_binds(self, sizes: Vector) -> bool:
        return self.gross is not None and self.gross_of(sizes) > self.gross - 10 * SLACK * self.scale

    def free(self, sizes: Vector) -> Mask:
        """The positions that are at no bound, nor at a kink: untraded under a turnover cap, or 0 under a gross cap."""
        slack = SLACK * self.scale
        free = (sizes > self.low + slack) & (sizes < self.high - slack)
        if self.turnover is not None:
            free &= np.abs(sizes - self.held) >= slack
        if self.gross_binds(sizes):
            free &= (np.abs(sizes) >= slack) | (self.exposures == 0)
        return free
