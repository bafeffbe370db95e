"""Fixed payments, repriced on a curve. Each curve is built once a scenario, for all the positions on it."""

from collections import defaultdict
from collections.abc import Sequence
from functools import lru_cache
from typing import Self

import numpy as np

from varcli.arrays import Matrix, Vector
from varcli.market.curves import Curve
from varcli.market.factors import FactorId
from varcli.market.moves import MarketMoves
from varcli.portfolio.instrument import PricingModel, Repricer
from varcli.portfolio.models.flow_mapping import WIDEST_SPREAD_RANGE, map_flows

_MOST_CELLS = 500_000


class DiscountedFlows(PricingModel, frozen=True, kw_only=True):
    """`amounts` due in `times` years, for a size of 1. Those that fall due while time passes are kept as cash.

    The `spread` is added to the curve's zero rates. It moves with `spread_factor`, or else perhaps with a stress's
    shift of the class credit.
    """

    curve: Curve
    spread: float
    spread_factor: FactorId | None
    takes_credit_shift: bool
    times: Vector
    amounts: Vector

    @classmethod
    def repricer(cls, models: Sequence[Self]) -> Repricer:
        by_curve: dict[Curve, list[int]] = defaultdict(list)
        for at, model in enumerate(models):
            by_curve[model.curve].append(at)

        @lru_cache(maxsize=2)
        def books_after(years: float) -> list[_CurveBook]:
            return [_CurveBook(curve, members, models, years) for curve, members in by_curve.items()]

        def gains(moves: MarketMoves) -> Matrix:
            by_position = np.empty((len(models), len(moves)))
            for book in books_after(moves.years):
                book.fill(by_position, moves)
            return by_position.T

        return gains


class _Group:
    """Positions on one curve whose spreads are close and move together, and which so share discount factors."""

    def __init__(self, members: list[int], models: Sequence[DiscountedFlows], years: float) -> None:
        # In this order the short ones need not be multiplied through the long end.
        self.members = np.array(sorted(members, key=lambda at: models[at].times.max()))
        own = [models[at] for at in self.members]
        self.model = own[0]
        curve = self.model.curve
        spreads = np.array([model.spread for model in own])
        left = [np.maximum(model.times - years, 0) if years else model.times for model in own]
        self.mapped = map_flows(curve, left, [model.amounts for model in own], spreads)
        times = self.mapped.times
        self.unmoved = curve.discounted(curve.todays_rates(times) + self.mapped.spreads, times)
        self.carry = _values(own, left) - _values(own, [model.times for model in own]) if years else np.zeros(len(own))

    def spread_moves(self, moves: MarketMoves) -> Matrix:
        """A column, with a row for each scenario."""
        if self.model.spread_factor is not None:
            return moves.of([self.model.spread_factor])
        return np.full((len(moves), 1), moves.shifts.get("credit", 0.0) if self.model.takes_credit_shift else 0.0)

    def fill(self, by_position: Matrix, rates: Matrix) -> None:
        """Writes the gains, positions by scenarios, from scenarios by the points' zero rates with moved spreads."""
        changes = self.model.curve.discounted(rates + self.mapped.spreads, self.mapped.times) - self.unmoved
        start = 0
        for amounts in self.mapped.amounts:
            some = slice(start, start + amounts.shape[1])
            by_position[self.members[some]] = amounts.T @ changes[:, : len(amounts)].T + self.carry[some, None]
            start = some.stop


class _CurveBook:
    """All the positions on one curve, after some `years` have passed."""

    def __init__(self, curve: Curve, members: list[int], models: Sequence[DiscountedFlows], years: float) -> None:
        alike: dict[tuple[FactorId | None, bool, float], list[int]] = defaultdict(list)
        lowest = min(models[at].spread for at in members)
        for at in members:
            model = models[at]
            alike[model.spread_factor, model.takes_credit_shift, (model.spread - lowest) // WIDEST_SPREAD_RANGE].append(
                at
            )
        self._curve = curve
        self._groups = [_Group(each, models, years) for each in alike.values()]
        self._times = np.unique(np.concatenate([group.mapped.times for group in self._groups]))
        self._columns = [np.searchsorted(self._times, group.mapped.times) for group in self._groups]

    def fill(self, by_position: Matrix, moves: MarketMoves) -> None:
        curve_moves = moves.of(self._curve.factors)
        spread_moves = [group.spread_moves(moves) for group in self._groups]
        step = max(16, _MOST_CELLS // max(len(self._times), *map(len, self._columns)))
        for start in range(0, len(moves), step):
            rows = slice(start, start + step)
            rates = self._curve.zero_rates(curve_moves[rows], self._times)
            for group, columns, moved in zip(self._groups, self._columns, spread_moves, strict=True):
                group.fill(by_position[:, rows], rates[:, columns] + moved[rows])


def _values(models: list[DiscountedFlows], times: list[Vector]) -> Vector:
    """On today's curve, had the flows these times to go."""
    curve = models[0].curve
    counts = np.array([len(each) for each in times])
    due = np.concatenate(times)
    rates = curve.todays_rates(due) + np.repeat([model.spread for model in models], counts)
    values = np.concatenate([model.amounts for model in models]) * curve.discounted(rates, due)
    return np.add.reduceat(values, np.cumsum(counts) - counts)
