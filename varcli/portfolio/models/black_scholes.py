"""European options, by Black and Scholes with a dividend yield."""

from collections.abc import Sequence
from typing import Self

import numpy as np
from msgspec import Struct
from msgspec.structs import astuple
from scipy.special import ndtr

from varcli.arrays import Matrix, Vector
from varcli.market.factors import FactorId
from varcli.market.moves import MarketMoves
from varcli.portfolio.instrument import PricingModel, Repricer

Number = float | Vector


class Greeks(Struct, frozen=True):
    """The price's first and second derivatives by the spot, and its first by the volatility."""

    delta: float
    gamma: float
    vega: float


class European(Struct, frozen=True):
    """The terms of one option, or of many as arrays. `side` is 1 for a call and -1 for a put.

    The rates compound continuously.
    """

    side: Number
    strike: Number
    rate: Number
    dividend_yield: Number

    def price(self, spot: Number, volatility: Number, years: Number) -> Vector:
        """With no time left it is the payoff."""
        asset, cash, upper, width = self._parts(spot, volatility, np.maximum(years, 0))
        return self.side * (asset * ndtr(self.side * upper) - cash * ndtr(self.side * (upper - width)))

    def greeks(self, spot: float, volatility: float, years: float) -> Greeks:
        asset, _, upper, width = self._parts(spot, volatility, years)
        density = asset * np.exp(-upper * upper / 2) / np.sqrt(2 * np.pi)
        return Greeks(
            delta=float(self.side * asset / spot * ndtr(self.side * upper)),
            gamma=float(density / (spot * spot * width)),
            vega=float(density * np.sqrt(years)),
        )

    def _parts(self, spot: Number, volatility: Number, years: Number) -> tuple[Vector, Vector, Vector, Vector]:
        """The present values of the asset and of the strike, d1, and d1 - d2."""
        asset = spot * np.exp(-self.dividend_yield * years)
        cash = self.strike * np.exp(-self.rate * years)
        width = np.maximum(volatility * np.sqrt(years), 1e-20)
        upper = np.log(np.maximum(asset, 1e-300) / cash) / width + width / 2
        return asset, cash, upper, width


class BlackScholes(PricingModel, frozen=True, kw_only=True):
    """A European option repriced in full. `premium` and `size` are for one unit of the underlying.

    The volatility moves with `volatility_factor`, or else only with a stress's shift.
    """

    terms: European
    underlying: FactorId
    volatility_factor: FactorId | None
    spot: float
    volatility: float
    life: float
    premium: float
    size: float

    @classmethod
    def repricer(cls, models: Sequence[Self]) -> Repricer:
        terms = European(*np.array([astuple(model.terms) for model in models]).T)
        underlyings = [model.underlying for model in models]
        implied = {at: model.volatility_factor for at, model in enumerate(models) if model.volatility_factor}
        spots = np.array([model.spot for model in models])
        volatilities = np.array([model.volatility for model in models])
        lives = np.array([model.life for model in models])
        premiums = np.array([model.premium for model in models])
        sizes = np.array([model.size for model in models])

        def gains(moves: MarketMoves) -> Matrix:
            new_spots = spots * (1 + moves.of(underlyings))
            rises = np.full(new_spots.shape, moves.shifts.get("volatility", 0.0))
            rises[:, list(implied)] = moves.of(implied.values())
            prices = terms.price(new_spots, volatilities * (1 + rises), lives - moves.years)
            return (prices - premiums) / sizes

        return gains
