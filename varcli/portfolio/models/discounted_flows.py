"""Fixed payments, discounted on a curve."""

from collections import defaultdict
from collections.abc import Sequence
from typing import Self

import numpy as np

from varcli.arrays import Matrix, Vector
from varcli.market.curves import Curve
from varcli.market.moves import MarketMoves
from varcli.portfolio.instrument import FixedInput, PricingModel, Repricer, Valuation

_BUMP = 1e-5
_MOST_CELLS = 2_000_000


class DiscountedFlows(PricingModel, frozen=True, kw_only=True):
    """`amounts` due in `times` years, for a size of 1, and their `value` today.

    Flows that fall due while time passes count at their amount.
    """

    curve: Curve
    spread: float
    times: Vector
    amounts: Vector
    value: float

    @classmethod
    def repricer(cls, models: Sequence[Self]) -> Repricer:
        by_curve: dict[tuple[Curve, float], list[int]] = defaultdict(list)
        for at, model in enumerate(models):
            by_curve[model.curve, model.spread].append(at)
        ladders = {key: _ladder([models[at] for at in members]) for key, members in by_curve.items()}
        values = np.array([model.value for model in models])

        def gains(moves: MarketMoves) -> Matrix:
            worth = np.empty((len(moves), len(models)), order="F")
            for (curve, spread), (times, amounts) in ladders.items():
                left = np.maximum(times - moves.years, 0)
                curve_moves = moves.of(curve.factors)
                step = max(1, _MOST_CELLS // len(times))
                for rows in (slice(start, start + step) for start in range(0, len(moves), step)):
                    worth[rows, by_curve[curve, spread]] = (
                        curve.discount_factors(curve_moves[rows], left, spread) @ amounts
                    )
            return worth - values

        return gains


def _ladder(models: Sequence[DiscountedFlows]) -> tuple[Vector, Matrix]:
    """The times at which any of the positions pays, and the amounts by time and position."""
    times = np.unique(np.concatenate([model.times for model in models]))
    amounts = np.zeros((len(times), len(models)))
    for at, model in enumerate(models):
        np.add.at(amounts[:, at], np.searchsorted(times, model.times), model.amounts)
    return times, amounts


def present_value(curve: Curve, spread: float, times: Vector, amounts: Vector) -> float:
    no_move = np.zeros((1, len(curve.factors)))
    return float(curve.discount_factors(no_move, times, spread)[0] @ amounts)


def value_flows(curve: Curve, spread: float, times: Vector, amounts: Vector) -> Valuation:
    """Sized by present value; or, if the flows nearly cancel as a swap's do, by their gross amount."""
    worth = present_value(curve, spread, times, amounts)
    gross = float(np.abs(amounts).sum())
    size = worth if abs(worth) > 1e-6 * gross else gross
    bumps = _BUMP * np.eye(len(curve.factors))
    changes = curve.discount_factors(bumps, times, spread) - curve.discount_factors(-bumps, times, spread)
    slopes = changes @ amounts / (2 * _BUMP * size)
    sensitivities = dict.fromkeys(curve.factors, 0.0)
    for factor, slope in zip(curve.factors, slopes.tolist(), strict=True):
        sensitivities[factor] += slope
    return Valuation(
        unit_size=size,
        sensitivities=sensitivities,
        value=worth / size,
        model=DiscountedFlows(curve=curve, spread=spread, times=times, amounts=amounts / size, value=worth / size),
        fixed_inputs=(FixedInput("credit", float(slopes.sum()), spread),) if spread else (),
        sized_by_quantity=size != worth,
    )
