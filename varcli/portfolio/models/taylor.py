"""Repricing to second order: by delta and gamma, or by duration and convexity."""

import math
from collections.abc import Sequence
from typing import Self

import numpy as np

from varcli.arrays import Matrix
from varcli.market.curves import Curve
from varcli.market.factors import FactorId
from varcli.market.moves import MarketMoves
from varcli.portfolio.instrument import PricingModel, Repricer
from varcli.portfolio.models.volatility_moves import VolatilityMoves

# How far a price, and a yield, may move before an expansion about today's level is taken to be a guess.
TRUSTED_PRICE_MOVE = 0.1
TRUSTED_YIELD_MOVE = 0.03


class Taylor(PricingModel, frozen=True, kw_only=True):
    """P&L = slope x + curvature x² / 2 + vega v, where x is the move of `factor`.

    v is the relative move of the volatility: that of `volatility_curve` at `life`, or else a stress's shift. Where
    the parabola's slope reaches one of its `slope_bounds`, the P&L goes on in a straight line. It is never below
    `floor`.

    A bond with a `spread_slope` also follows a spread: `spread_factor`, or else a stress's shift of credit. That move
    adds to x, and has this slope of its own.
    """

    factor: FactorId
    slope: float
    curvature: float
    slope_bounds: tuple[float, float]
    floor: float
    vega: float = 0.0
    volatility_curve: Curve | None = None
    life: float = 0.0
    spread_slope: float | None = None
    spread_factor: FactorId | None = None

    def curved_moves(self) -> tuple[float, float]:
        """The lowest and the highest move at which the slope is within its bounds."""
        if not self.curvature:
            return -math.inf, math.inf
        ends = [(bound - self.slope) / self.curvature for bound in self.slope_bounds]
        return min(ends), max(ends)

    def trusted_moves(self, widest: float) -> tuple[tuple[FactorId, float, float], ...]:
        """The factor, and the range of its moves, up to `widest` each way, in which no bound is reached."""
        lowest, highest = self.curved_moves()
        discriminant = self.slope**2 + 2 * self.curvature * self.floor if math.isfinite(self.floor) else -1
        if self.slope and discriminant >= 0:
            at_floor = 2 * self.floor / (self.slope + math.copysign(math.sqrt(discriminant), self.slope))
            if at_floor < 0:
                lowest = max(lowest, at_floor)
            else:
                highest = min(highest, at_floor)
        return ((self.factor, max(lowest, -widest), min(highest, widest)),)

    @classmethod
    def repricer(cls, models: Sequence[Self]) -> Repricer:
        factors = [model.factor for model in models]
        slopes = np.array([model.slope for model in models])
        curvatures = np.array([model.curvature for model in models])
        lowest, highest = np.array([model.curved_moves() for model in models]).T
        floors = np.array([model.floor for model in models])
        vegas = np.array([model.vega for model in models])
        lives = np.array([model.life for model in models])
        implied = VolatilityMoves([model.volatility_curve for model in models], lives)
        has_spread = np.array([model.spread_slope is not None for model in models])
        further_slopes = np.array([model.spread_slope or 0.0 for model in models]) - slopes
        credit = {at: model.spread_factor for at, model in enumerate(models) if model.spread_factor}

        def gains(moves: MarketMoves) -> Matrix:
            moved = moves.of(factors)
            widenings = np.tile(has_spread * moves.shifts.get("credit", 0.0), (len(moves), 1))
            widenings[:, list(credit)] = moves.of(credit.values())
            moved += widenings
            curved = np.clip(moved, lowest, highest)
            expansion = slopes * moved + curvatures * curved * (moved - curved / 2) + further_slopes * widenings
            return np.maximum(expansion + vegas * implied.rises(moves, years=0.0), floors)

        return gains


def by_duration(factor: FactorId, duration: float, convexity: float = 0.0) -> Taylor:
    """A bond worth 1. Its price stops at the parabola's turning point, and at 0."""
    slope_bounds = (0.0 if duration < 0 else -math.inf, 0.0 if duration > 0 else math.inf)
    return Taylor(factor=factor, slope=-duration, curvature=convexity, slope_bounds=slope_bounds, floor=-1.0)
