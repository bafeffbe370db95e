"""European options, by Black and Scholes with a dividend yield."""

from collections.abc import Sequence
from typing import Self

import numpy as np
from msgspec import Struct
from msgspec.structs import astuple
from scipy.special import ndtr

from varcli.arrays import Indices, Mask, Matrix, Vector
from varcli.market.curves import Curve
from varcli.market.factors import FactorId
from varcli.market.moves import MarketMoves
from varcli.portfolio.instrument import PricingModel, Repricer
from varcli.portfolio.models.volatility_moves import VolatilityMoves

Number = float | Vector


class Greeks(Struct, frozen=True):
    """The price's first and second derivatives by the spot, and its first by the volatility."""

    delta: Vector
    gamma: Vector
    vega: Vector


class European(Struct, frozen=True):
    """The terms of one option, or of many as arrays. `side` is 1 for a call and -1 for a put.

    The rates compound continuously.
    """

    side: Number
    strike: Number
    rate: Number
    dividend_yield: Number

    @classmethod
    def of(cls, each: Sequence[Self]) -> Self:
        """The terms of single options, as arrays."""
        return cls(*np.array([astuple(terms) for terms in each], float).T)

    def some(self, which: Indices | Mask) -> "European":
        return European(*(term[which] for term in astuple(self)))

    def payoff(self, spot: Number) -> Vector:
        return np.maximum(self.side * (spot - self.strike), 0)

    def price(self, spot: Number, volatility: Number, years: Number) -> Vector:
        """With no time left it is the payoff."""
        asset, cash, upper, width = self._parts(spot, volatility, np.maximum(years, 0))
        return self.side * (asset * ndtr(self.side * upper) - cash * ndtr(self.side * (upper - width)))

    def greeks(self, spot: Number, volatility: Number, years: Number) -> Greeks:
        asset, _, upper, width = self._parts(spot, volatility, years)
        density = asset * np.exp(-upper * upper / 2) / np.sqrt(2 * np.pi)
        return Greeks(
            delta=self.side * asset / spot * ndtr(self.side * upper),
            gamma=density / (spot * spot * width),
            vega=density * np.sqrt(years),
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

    The volatility moves with `volatility_curve`, or else only with a stress's shift.
    """

    terms: European
    underlying: FactorId
    volatility_curve: Curve | None
    spot: float
    volatility: float
    life: float
    premium: float
    size: float

    @classmethod
    def repricer(cls, models: Sequence[Self]) -> Repricer:
        book = OptionBook(models)

        def gains(moves: MarketMoves) -> Matrix:
            prices = book.terms.price(*book.moved(moves), book.lives - moves.years)
            return (prices - book.premiums) / book.sizes

        return gains


class OptionBook:
    """Many options' models, as arrays."""

    def __init__(self, models: Sequence[BlackScholes]) -> None:
        self.terms = European.of([model.terms for model in models])
        self.spots = np.array([model.spot for model in models])
        self.volatilities = np.array([model.volatility for model in models])
        self.lives = np.array([model.life for model in models])
        self.premiums = np.array([model.premium for model in models])
        self.sizes = np.array([model.size for model in models])
        self._underlyings = [model.underlying for model in models]
        self._implied = VolatilityMoves([model.volatility_curve for model in models], self.lives)

    def moved(self, moves: MarketMoves) -> tuple[Matrix, Matrix]:
        """Scenarios by options: the spots, and the volatilities."""
        spots = moves.of(self._underlyings)
        spots += 1
        spots *= self.spots
        volatilities = self._implied.rises(moves, moves.years)
        volatilities += 1
        volatilities *= self.volatilities
        return spots, volatilities
