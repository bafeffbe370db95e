"""Repricing to second order: by delta and gamma, or by duration and convexity."""

from collections.abc import Sequence
from typing import Self

import numpy as np

from varcli.arrays import Matrix
from varcli.market.factors import FactorId
from varcli.market.moves import MarketMoves
from varcli.portfolio.instrument import PricingModel, Repricer


class Taylor(PricingModel, frozen=True, kw_only=True):
    """P&L = slope x + curvature x² / 2 + vega v, where x is the move of `factor`.

    v is the relative move of the volatility: that of `volatility_factor`, or else a stress's shift.
    """

    factor: FactorId
    slope: float
    curvature: float
    vega: float = 0.0
    volatility_factor: FactorId | None = None

    @classmethod
    def repricer(cls, models: Sequence[Self]) -> Repricer:
        factors = [model.factor for model in models]
        slopes = np.array([model.slope for model in models])
        curvatures = np.array([model.curvature for model in models])
        vegas = np.array([model.vega for model in models])
        implied = {at: model.volatility_factor for at, model in enumerate(models) if model.volatility_factor}

        def gains(moves: MarketMoves) -> Matrix:
            moved = moves.of(factors)
            rises = np.full(moved.shape, moves.shifts.get("volatility", 0.0))
            rises[:, list(implied)] = moves.of(implied.values())
            return slopes * moved + curvatures / 2 * moved**2 + vegas * rises

        return gains
