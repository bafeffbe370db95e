"""American options, repriced in full."""

from collections.abc import Sequence
from functools import lru_cache
from typing import Self

import numpy as np

from varcli.arrays import Matrix
from varcli.market.moves import MarketMoves
from varcli.portfolio.instrument import Repricer
from varcli.portfolio.models.black_scholes import BlackScholes, OptionBook
from varcli.portfolio.models.early_exercise import AmericanPrices


class American(BlackScholes, frozen=True, kw_only=True):
    """An option in Black and Scholes's market that it may pay to exercise before it expires."""

    @classmethod
    def repricer(cls, models: Sequence[Self]) -> Repricer:
        book = OptionBook(models)

        @lru_cache(maxsize=2)
        def prices_after(years: float) -> AmericanPrices:
            return AmericanPrices(book.terms, book.volatilities, book.lives - years)

        def gains(moves: MarketMoves) -> Matrix:
            spots, volatilities = book.moved(moves)
            prices = prices_after(moves.years).at(spots, volatilities)
            if not moves.years:
                # Not even rounding may give a P&L where nothing moves.
                np.copyto(prices, book.premiums, where=(spots == book.spots) & (volatilities == book.volatilities))
            prices -= book.premiums
            prices /= book.sizes
            return prices

        return gains
