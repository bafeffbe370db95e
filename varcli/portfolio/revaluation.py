"""Losses of the positions under scenarios, in O(T·N) and block by block."""

from collections.abc import Iterator

import numpy as np

from varcli.arrays import Indices, Matrix, Vector
from varcli.market.scenarios import ScenarioSet
from varcli.portfolio.holdings import Holding

# What is left of a perfect hedge, relative to its legs, after rounding.
_ROUNDING = 1e-12
_MOST_CELLS = 4_000_000


class Revaluation:
    """`years` pass in each scenario. `linearised` keeps only first-order effects.

    Plain holdings (one factor, linear, no FX) are never laid out scenario by scenario: their sizes are summed by
    factor first. The rest are repriced.
    """

    def __init__(
        self,
        holdings: list[Holding],
        factor_count: int,
        scenarios: ScenarioSet,
        years: float = 0.0,
        linearised: bool = False,
    ) -> None:
        self.holdings, self.factor_count, self.scenarios = holdings, factor_count, scenarios
        self.years, self.linearised = years, linearised
        self._typical: Vector | None = None
        plain: list[int] = []
        foreign: list[int] = []
        general: list[int] = []
        for index, holding in enumerate(holdings):
            if len(holding.columns) == 1 and (linearised or holding.pricing.reprice is None):
                (plain if holding.fx_column is None else foreign).append(index)
            elif holding.columns or holding.fx_column is not None:
                general.append(index)
        self._plain, self._foreign, self._general = np.array(plain, np.intp), foreign, general
        self._repriced = np.array(foreign + general, np.intp)
        self._plain_columns, self._plain_slopes = self._first_factors(plain)
        self._foreign_columns, self._foreign_slopes = self._first_factors(foreign)
        self._foreign_rates = np.array([holdings[index].fx_column for index in foreign], np.intp)
        self._unit_values = np.array([holding.pricing.value for holding in holdings])
        self._foreign_values = self._unit_values[foreign]

    def _first_factors(self, indices: list[int]) -> tuple[Indices, Vector]:
        chosen = [self.holdings[index] for index in indices]
        return np.array([each.columns[0] for each in chosen], np.intp), np.array(
            [each.pricing.sensitivities[0] for each in chosen]
        )

    def value(self, sizes: Vector) -> float:
        return float(self._unit_values @ sizes)

    def losses(self, sizes: Matrix) -> Matrix:
        """Scenarios by portfolios, from the sizes of the positions (rows) in each portfolio (columns)."""
        by_factor = np.zeros((self.factor_count, sizes.shape[1]))
        np.add.at(by_factor, self._plain_columns, sizes[self._plain] * -self._plain_slopes[:, None])
        losses, done = np.empty((self.scenarios.count, sizes.shape[1]), order="F"), 0
        for moves in self._blocks():
            if self._typical is None:
                self._typical = np.abs(self._unit_losses(moves[:32])).mean(axis=0)
            block, exact = losses[done : done + len(moves)], moves.astype(float, copy=False)
            repriced = self._repriced_losses(exact)
            # The first portfolio goes alone, so that its figures are the same to the last bit in any company.
            block[:, 0] = exact @ by_factor[:, 0].copy() + repriced @ sizes[self._repriced, 0]
            block[:, 1:] = exact @ by_factor[:, 1:] + repriced @ sizes[self._repriced, 1:]
            self.scenarios.note_losses(done, moves, block[:, 0])
            done += len(moves)
        if self._typical is not None:
            legs = self._typical @ np.abs(sizes)
            losses[:, np.maximum(losses.max(axis=0), -losses.min(axis=0)) <= _ROUNDING * legs] = 0
        return losses

    def marginals(self, weights: Matrix) -> tuple[Matrix, Matrix]:
        """For each row of scenario weights: the marginal of every position, and the loss per unit of every factor."""
        used = np.flatnonzero(weights.any(axis=0))
        rows = used if len(used) < self.scenarios.count / 2 else None
        weights = weights if rows is None else weights[:, rows]
        by_position, by_factor = (
            np.zeros((len(weights), len(self.holdings))),
            np.zeros((len(weights), self.factor_count)),
        )
        done = 0
        for moves in self._blocks(rows):
            part = weights[:, done : done + len(moves)]
            by_factor -= part @ moves
            if self._repriced.size:
                by_position[:, self._repriced] += part @ self._repriced_losses(moves)
            done += len(moves)
        by_position[:, self._plain] = by_factor[:, self._plain_columns] * self._plain_slopes
        return by_position, by_factor

    def unit_losses(self, rows: Indices | None = None) -> Matrix:
        """Scenarios by positions: the loss for a size of 1."""
        return np.concatenate([self._unit_losses(moves) for moves in self._blocks(rows)])

    def factor_exposures(self, sizes: Vector) -> Vector:
        """The first-order P&L for a move of 1 in each factor."""
        exposures = np.zeros(self.factor_count)
        np.add.at(exposures, self._plain_columns, sizes[self._plain] * self._plain_slopes)
        for index in self._repriced:
            holding = self.holdings[index]
            np.add.at(exposures, list(holding.columns), sizes[index] * np.array(holding.pricing.sensitivities))
            if holding.fx_column is not None:
                exposures[holding.fx_column] += sizes[index] * holding.pricing.value
        return exposures

    def _blocks(self, rows: Indices | None = None) -> Iterator[Matrix]:
        step = max(64, _MOST_CELLS // max(len(self._repriced), 1))
        for moves in self.scenarios.blocks(rows):
            for start in range(0, len(moves), step):
                yield moves[start : start + step]

    def _unit_losses(self, moves: Matrix) -> Matrix:
        losses = np.zeros((len(moves), len(self.holdings)), order="F")
        losses[:, self._plain] = moves[:, self._plain_columns] * -self._plain_slopes
        losses[:, self._repriced] = self._repriced_losses(moves)
        return losses

    def _repriced_losses(self, moves: Matrix) -> Matrix:
        moves = moves.astype(float, copy=False)
        gains = np.empty((len(moves), len(self._repriced)), order="F")
        local = moves[:, self._foreign_columns] * self._foreign_slopes
        gains[:, : len(self._foreign)] = self._converted(local, self._foreign_values, moves[:, self._foreign_rates])
        for at, index in enumerate(self._general, len(self._foreign)):
            holding, pricing = self.holdings[index], self.holdings[index].pricing
            own = moves[:, list(holding.columns)]
            reprice = None if self.linearised else pricing.reprice
            local = own @ np.array(pricing.sensitivities) if reprice is None else reprice(own, self.years)
            gains[:, at] = (
                local
                if holding.fx_column is None
                else self._converted(local, pricing.value, moves[:, holding.fx_column])
            )
        return np.negative(gains, out=gains)

    def _converted(self, local: Matrix, value: Vector | float, fx: Matrix) -> Matrix:
        """The value and the gain are both converted at the scenario's rate."""
        return local + (value if self.linearised else value + local) * fx
