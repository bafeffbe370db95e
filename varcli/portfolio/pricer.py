"""A portfolio's positions, arranged so that all of a kind are repriced at once."""

from collections import defaultdict
from collections.abc import Mapping

import numpy as np
from msgspec import Struct

from varcli.arrays import Indices, Matrix, Vector
from varcli.market.factors import FactorId
from varcli.market.moves import MarketMoves
from varcli.market.steps import Waypoint
from varcli.portfolio.holdings import Portfolio
from varcli.portfolio.instrument import PricingModel, Valuation


class Pricing(Struct, frozen=True, kw_only=True):
    """How the positions are repriced.

    If `linearised`, only first-order effects are kept. `in_full` sets aside the shortcuts that positions ask for.
    `settled` has the index of each holding that expires within the scenarios, and the step in which it does. It is
    settled on the moves to that step's `waypoints`, or on the whole moves if that is the last step.
    """

    linearised: bool = False
    in_full: bool = False
    settled: tuple[tuple[int, int], ...] = ()
    waypoints: tuple[Waypoint, ...] = ()

    def model(self, valuation: Valuation, is_settled: bool) -> PricingModel | None:
        if self.linearised:
            return None
        if is_settled and valuation.settlement is not None:
            return valuation.settlement.model
        return (valuation.full_model or valuation.model) if self.in_full else valuation.model


class Pricer:
    """From factor moves to the loss of each position, for a size of 1, in the reporting currency.

    A `plain` position is a multiple of one factor's move. Those need never be laid out scenario by scenario, as their
    sizes can be summed by factor first. All others with any risk are `repriced`.
    """

    def __init__(self, portfolio: Portfolio, pricing: Pricing) -> None:
        self.portfolio = portfolio
        self.linearised = pricing.linearised
        self.columns = {factor.id: column for column, factor in enumerate(portfolio.factors)}
        holdings = portfolio.holdings
        plain: list[int] = []
        linear: list[int] = []
        foreign_cash: list[int] = []
        steps = dict(pricing.settled)
        modelled: dict[tuple[type[PricingModel], int | None], dict[int, PricingModel]] = defaultdict(dict)
        for index, holding in enumerate(holdings):
            valuation = holding.valuation
            model = pricing.model(valuation, index in steps)
            if model is not None:
                modelled[type(model), steps.get(index)][index] = model
            elif len(valuation.sensitivities) == 1 and holding.exchange_rate is None:
                plain.append(index)
            elif valuation.sensitivities:
                linear.append(index)
            elif holding.exchange_rate is not None:
                foreign_cash.append(index)
        self.plain = np.array(plain, np.intp)
        self.repriced = np.array([*linear, *foreign_cash, *(at for kind in modelled.values() for at in kind)], np.intp)
        self.plain_slopes = self._sensitivities(plain)
        self._linear_slopes = self._sensitivities(linear)
        self._plain_floors = self._floors(plain)
        self._linear_floors = self._floors(linear)
        self._all_slopes = self._sensitivities(list(range(len(holdings))))
        self._first_modelled = len(linear) + len(foreign_cash)
        self._repricers = [
            (kind.repricer(list(models.values())), self._columns_at(step, pricing.waypoints))
            for (kind, step), models in modelled.items()
        ]
        rates = {at: rate for at, index in enumerate(self.repriced) if (rate := holdings[index].exchange_rate)}
        self._foreign = np.array(list(rates), np.intp)
        self._foreign_rates = np.array([self.columns[rate.id] for rate in rates.values()], np.intp)
        self._foreign_values = portfolio.unit_values[self.repriced[self._foreign]]

    def repriced_losses(self, matrix: Matrix, years: float, shifts: Mapping[str, float]) -> Matrix:
        """Scenarios by the `repriced` positions, from scenarios by factors and waypoints."""
        matrix = matrix.astype(float, copy=False)
        gains = np.zeros((len(matrix), len(self.repriced)), order="F")
        linear = self._linear_slopes.gains(matrix)
        np.maximum(linear, self._linear_floors, out=gains[:, : linear.shape[1]])
        start = self._first_modelled
        for repricer, columns in self._repricers:
            modelled = repricer(MarketMoves(matrix=matrix, columns=columns, years=years, shifts=shifts))
            gains[:, start : start + modelled.shape[1]] = modelled
            start += modelled.shape[1]
        # The value and the gain are both converted at the scenario's rate.
        converted = self._foreign_values if self.linearised else self._foreign_values + gains[:, self._foreign]
        gains[:, self._foreign] += converted * matrix[:, self._foreign_rates]
        return np.negative(gains, out=gains)

    def excess_losses(self, matrix: Matrix) -> tuple[Indices, Matrix]:
        """The `plain` positions that pass their floors here, and by scenario the loss that must be taken off again.

        They seldom do, so the factors' extremes are looked at first.
        """
        floored = np.flatnonzero(np.isfinite(self._plain_floors))
        if not floored.size:
            return floored, np.zeros((len(matrix), 0))
        columns = self.plain_slopes.columns[floored]
        slopes = self.plain_slopes.slopes[floored]
        floors = self._plain_floors[floored]
        worst_moves = np.where(slopes > 0, matrix.min(axis=0)[columns], matrix.max(axis=0)[columns])
        past = slopes * worst_moves < floors
        gains = matrix[:, columns[past]] * slopes[past]
        return self.plain[floored[past]], np.maximum(floors[past] - gains, 0)

    def factor_exposures(self, sizes: Vector) -> Vector:
        """The first-order P&L for a move of 1 in each factor."""
        slopes = self._all_slopes
        count = len(self.columns)
        own = np.bincount(slopes.columns, sizes[slopes.owners] * slopes.slopes, count)
        foreign_values = sizes[self.repriced[self._foreign]] * self._foreign_values
        return own + np.bincount(self._foreign_rates, foreign_values, count) + 0.0

    def _columns_at(self, step: int | None, waypoints: tuple[Waypoint, ...]) -> Mapping[FactorId, int]:
        """Where to find each factor's move up to a step."""
        numbered = enumerate(waypoints, len(self.columns))
        return {waypoint.factor: column for column, waypoint in numbered if waypoint.step == step} or self.columns

    def _floors(self, indices: list[int]) -> Vector:
        floors = (self.portfolio.holdings[index].valuation.floor for index in indices)
        return np.array([-np.inf if floor is None or self.linearised else floor for floor in floors])

    def _sensitivities(self, indices: list[int]) -> "_Slopes":
        by_position = [self.portfolio.holdings[index].valuation.sensitivities for index in indices]
        return _Slopes(
            counts=np.array([len(each) for each in by_position], np.intp),
            columns=np.array([self.columns[factor] for each in by_position for factor in each], np.intp),
            slopes=np.array([slope for each in by_position for slope in each.values()], float),
        )


class _Slopes:
    """The sensitivities of some positions, end to end: for each, its factor's column and its position's rank."""

    def __init__(self, counts: Vector, columns: Vector, slopes: Vector) -> None:
        self.columns = columns
        self.slopes = slopes
        self.owners = np.repeat(np.arange(len(counts)), counts)
        self._starts = np.cumsum(counts) - counts

    def gains(self, matrix: Matrix) -> Matrix:
        """Scenarios by positions, each of which must have a sensitivity."""
        terms = matrix[:, self.columns] * self.slopes
        return terms if len(self._starts) == len(self.slopes) else np.add.reduceat(terms, self._starts, axis=1)
