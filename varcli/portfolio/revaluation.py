"""The losses of a portfolio under a set of scenarios, in O(T·N) and block by block."""

from collections.abc import Iterator, Mapping

import numpy as np

from varcli.arrays import Indices, Matrix, Vector
from varcli.market.scenarios import Scenarios, ScenarioSet
from varcli.portfolio.pricer import Pricer

# What is left of a perfect hedge, relative to its legs, after rounding.
_ROUNDING = 1e-12
_MOST_CELLS = 2_000_000
_TYPICAL_ROWS = 32
_MOST_KEPT_CELLS = 12_000_000
_SPARSE_RATIO = 50


def net_loss(by_position: Vector) -> float:
    """The sum of positions' losses, which is exactly 0 for a perfect hedge."""
    total = float(by_position.sum())
    return total if abs(total) > _ROUNDING * np.abs(by_position).sum() else 0.0


def _sum_over(losses: Matrix, sizes: Vector) -> Vector:
    """losses @ sizes. A small part of a large portfolio costs only what it holds."""
    held = sizes.nonzero()[0]
    if len(held) * _SPARSE_RATIO > len(sizes):
        return losses @ np.ascontiguousarray(sizes)
    return losses[:, held] @ sizes[held]


def _product(losses: Matrix, sizes: Matrix) -> Matrix:
    """The same for several portfolios, a column each."""
    if np.count_nonzero(sizes) * _SPARSE_RATIO >= sizes.size:
        return losses @ sizes
    return np.array([_sum_over(losses, part) for part in sizes.T]).T


class Revaluation:
    """One portfolio's positions under one set of scenarios, for any sizes.

    `years` pass in each scenario. `shifts` are a stress test's shocks to the inputs that follow no series.
    """

    def __init__(
        self, pricer: Pricer, scenarios: ScenarioSet, years: float = 0.0, shifts: Mapping[str, float] | None = None
    ) -> None:
        self.pricer = pricer
        self.scenarios = scenarios
        self.years = years
        self.shifts = shifts or {}
        self._typical_losses: Vector | None = None
        self._kept: list[Matrix] = []

    def portfolio_losses(self, sizes: Vector) -> Vector:
        """The loss in each scenario."""
        return self.losses(sizes[:, None])[:, 0]

    def losses(self, sizes: Matrix) -> Matrix:
        """Scenarios by portfolios, from the sizes of the positions (rows) in each portfolio (columns)."""
        pricer = self.pricer
        by_factor = np.zeros((len(pricer.columns), sizes.shape[1]), order="F")
        plain_sizes = sizes[pricer.plain]
        held, portfolios = plain_sizes.nonzero()
        exposures = plain_sizes[held, portfolios] * pricer.plain_slopes.slopes[held]
        np.subtract.at(by_factor, (pricer.plain_slopes.columns[held], portfolios), exposures)
        repriced_sizes = sizes[pricer.repriced]
        losses = np.empty((self.scenarios.count, sizes.shape[1]), order="F")
        done = 0
        for moves, repriced in self._repriced_blocks():
            if self._typical_losses is None:
                first_rows = self._unit_losses(moves[:_TYPICAL_ROWS], repriced[:_TYPICAL_ROWS])
                self._typical_losses = np.abs(first_rows).mean(axis=0)
            factor_moves = moves[:, : len(pricer.columns)].astype(float, copy=False)
            block = losses[done : done + len(moves)]
            # The first portfolio goes alone, so that its figures are the same to the last bit in any company.
            block[:, 0] = _sum_over(factor_moves, by_factor[:, 0]) + _sum_over(repriced, repriced_sizes[:, 0])
            block[:, 1:] = _product(factor_moves, by_factor[:, 1:]) + _product(repriced, repriced_sizes[:, 1:])
            floored, excess = pricer.excess_losses(moves)
            if floored.size:
                block[:, 0] -= excess @ sizes[floored, 0]
                block[:, 1:] -= excess @ sizes[floored, 1:]
            self.scenarios.note_losses(done, moves, block[:, 0])
            done += len(moves)
        if self._typical_losses is not None:
            legs = self._typical_losses @ np.abs(sizes)
            largest = np.maximum(losses.max(axis=0), -losses.min(axis=0))
            losses[:, largest <= _ROUNDING * legs] = 0
        return losses

    def marginals(self, weights: Matrix) -> tuple[Matrix, Matrix]:
        """For each row of scenario weights: the marginal of every position, and the loss per unit of every factor."""
        pricer = self.pricer
        used = np.flatnonzero(weights.any(axis=0))
        is_kept = (
            isinstance(self.scenarios, Scenarios)
            and 0 < self.scenarios.count * len(pricer.repriced) <= _MOST_KEPT_CELLS
        )
        rows = used if len(used) < self.scenarios.count / 2 and not is_kept else None
        weights = weights if rows is None else weights[:, rows]
        by_position = np.zeros((len(weights), len(pricer.portfolio.holdings)))
        by_factor = np.zeros((len(weights), len(pricer.columns)))
        done = 0
        for moves, repriced in self._repriced_blocks(rows):
            part = weights[:, done : done + len(moves)]
            by_factor -= part @ moves[:, : len(pricer.columns)]
            by_position[:, pricer.repriced] += part @ repriced
            floored, excess = pricer.excess_losses(moves)
            by_position[:, floored] -= part @ excess
            done += len(moves)
        by_position[:, pricer.plain] += by_factor[:, pricer.plain_slopes.columns] * pricer.plain_slopes.slopes
        return by_position, by_factor

    def unit_losses(self, rows: Indices | None = None) -> Matrix:
        """Scenarios by positions: the loss for a size of 1."""
        return np.concatenate([self._unit_losses(*block) for block in self._repriced_blocks(rows)])

    def _repriced_blocks(self, rows: Indices | None = None) -> Iterator[tuple[Matrix, Matrix]]:
        """Each block's moves, and the losses of the repriced positions. Those are kept while they fit in memory."""
        if rows is not None:
            yield from ((moves, self._repriced_losses(moves)) for moves in self._blocks(rows))
            return
        cells = 0
        for number, moves in enumerate(self._blocks()):
            repriced = self._kept[number] if number < len(self._kept) else self._repriced_losses(moves)
            cells += repriced.size
            if number == len(self._kept) and cells <= _MOST_KEPT_CELLS:
                self._kept.append(repriced)
            yield moves, repriced

    def _blocks(self, rows: Indices | None = None) -> Iterator[Matrix]:
        step = max(64, _MOST_CELLS // max(len(self.pricer.repriced), 1))
        for moves in self.scenarios.blocks(rows):
            for start in range(0, len(moves), step):
                yield moves[start : start + step]

    def _unit_losses(self, moves: Matrix, repriced: Matrix) -> Matrix:
        pricer = self.pricer
        losses = np.zeros((len(moves), len(pricer.portfolio.holdings)), order="F")
        losses[:, pricer.plain] = -pricer.plain_slopes.gains(moves)
        losses[:, pricer.repriced] = repriced
        floored, excess = pricer.excess_losses(moves)
        losses[:, floored] -= excess
        return losses

    def _repriced_losses(self, moves: Matrix) -> Matrix:
        return self.pricer.repriced_losses(moves, self.years, self.shifts)
