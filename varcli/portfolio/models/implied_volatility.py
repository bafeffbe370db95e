"""Today's prices, Greeks and implied volatilities of many options at once, European and American."""

import numpy as np
from msgspec import Struct

from varcli.arrays import Indices, Mask, Vector
from varcli.portfolio.models.black_scholes import European, Greeks
from varcli.portfolio.models.early_exercise import AmericanPrices

LOWEST_VOLATILITY = 0.001
HIGHEST_VOLATILITY = 5.0
_MOST_ITERATIONS = 100
_PRICE_TOLERANCE = 1e-10


class OptionsToday(Struct, frozen=True):
    """Options as arrays. `is_early` marks the American ones that it may pay to exercise."""

    terms: European
    spots: Vector
    lives: Vector
    is_early: Mask

    def some(self, which: Indices | Mask) -> "OptionsToday":
        return OptionsToday(self.terms.some(which), self.spots[which], self.lives[which], self.is_early[which])

    def prices(self, volatilities: Vector) -> Vector:
        prices = self.terms.price(self.spots, volatilities, self.lives)
        if self.is_early.any():
            prices[self.is_early] = self._american(volatilities).today(self.spots[self.is_early])
        return prices

    def prices_and_greeks(self, volatilities: Vector) -> tuple[Vector, Greeks]:
        prices = self.terms.price(self.spots, volatilities, self.lives)
        greeks = self.terms.greeks(self.spots, volatilities, self.lives)
        early = self.is_early
        if early.any():
            american = self._american(volatilities)
            prices[early] = american.today(self.spots[early])
            own = american.greeks(self.spots[early])
            greeks.delta[early] = own.delta
            greeks.gamma[early] = own.gamma
            greeks.vega[early] = own.vega
        return prices, greeks

    def price_bounds(self) -> tuple[Vector, Vector]:
        """The prices at the lowest and at the highest volatility."""
        ones = np.ones(len(self.spots))
        return self.prices(LOWEST_VOLATILITY * ones), self.prices(HIGHEST_VOLATILITY * ones)

    def implied_volatilities(self, prices: Vector) -> Vector:
        """For prices within their bounds. By secants, and by halving the bracket where a secant would leave it."""
        count = len(prices)
        low = np.full(count, LOWEST_VOLATILITY)
        high = np.full(count, HIGHEST_VOLATILITY)
        volatilities = np.full(count, 0.3)
        if self.is_early.any():
            as_european = OptionsToday(self.terms, self.spots, self.lives, np.zeros(count, bool))
            volatilities = as_european.implied_volatilities(prices)
        errors = self.prices(volatilities) - prices
        slopes = self.terms.greeks(self.spots, volatilities, self.lives).vega
        for _ in range(_MOST_ITERATIONS):
            high = np.where(errors > 0, volatilities, high)
            low = np.where(errors < 0, volatilities, low)
            unsolved = np.flatnonzero((np.abs(errors) > _PRICE_TOLERANCE * prices) & (high - low > 1e-13))
            if not unsolved.size:
                break
            # A slope of 0 gives no number, and so fails the test of the bracket.
            with np.errstate(all="ignore"):
                secant = volatilities - errors / slopes
            trials = np.where((low < secant) & (secant < high), secant, np.sqrt(low * high))[unsolved]
            new_errors = self.some(unsolved).prices(trials) - prices[unsolved]
            secants = (new_errors - errors[unsolved]) / (trials - volatilities[unsolved])
            # Where a step has gained little, the next one halves the bracket.
            slopes[unsolved] = np.where(np.abs(new_errors) < np.abs(errors[unsolved]) / 2, secants, 0)
            volatilities[unsolved] = trials
            errors[unsolved] = new_errors
        return volatilities

    def _american(self, volatilities: Vector) -> AmericanPrices:
        early = self.is_early
        return AmericanPrices(self.terms.some(early), volatilities[early], self.lives[early])
