"""Stated sensitivities: a position that another system prices, known by its first-order P&L alone."""

import re
from collections import defaultdict
from collections.abc import Sequence
from typing import Self

import numpy as np

from varcli.arrays import Matrix
from varcli.currencies import CODES, major
from varcli.errors import InputError
from varcli.market.factors import Factor, FactorId
from varcli.market.moves import MarketMoves
from varcli.phrases import quoted
from varcli.portfolio.instrument import Instrument, PricingModel, Repricer, Valuation
from varcli.portfolio.market_data import ExchangeRateRequirement, MarketData, Requirement, SeriesRequirement
from varcli.portfolio.models.taylor import TRUSTED_PRICE_MOVE, TRUSTED_YIELD_MOVE
from varcli.settings.keys import FactorKind, Position
from varcli.settings.values import Amount

_KINDS: tuple[FactorKind, ...] = ("price", "yield", "spread", "volatility")
_CURRENCY_OR_PAIR = re.compile(r"([A-Z]{3})(?:[/_. -]?([A-Z]{3})(?:=X)?)?")
_TRUSTED_VOLATILITY_MOVE = 0.5


class StatedMoves(PricingModel, frozen=True, kw_only=True):
    """P&L = the sum of slope × move, over `terms` of a slope, a factor and the factor that divides it.

    The pair A/B is the rate of A over the rate of B. None stands for a factor that does not move.
    """

    terms: tuple[tuple[float, FactorId | None, FactorId | None], ...]

    @classmethod
    def repricer(cls, models: Sequence[Self]) -> Repricer:
        def gains(moves: MarketMoves) -> Matrix:
            def move(factor: FactorId | None) -> Matrix | float:
                return 0.0 if factor is None else moves.matrix[:, moves.columns[factor]]

            by_position = np.zeros((len(moves.matrix), len(models)), order="F")
            for column, model in enumerate(models):
                for slope, factor, divisor in model.terms:
                    by_position[:, column] += slope * (move(factor) - move(divisor)) / (1 + move(divisor))
            return by_position

        return gains


class Sensitivities(Instrument, kw_only=True):
    """`deltas` is the P&L, in the position's currency, for +1% of a price, an exchange rate or a volatility, or for
    +1 bp of a yield or a spread. `asset` with `delta` states one of them, as a row of a positions file does.

    It has no market value. Its size is the sum of its absolute P&Ls for a move of 1, and its exposure is the net
    amount of the priced assets that would move as it does.
    """

    default_quantity = 1.0
    is_derivative = True
    takes_currency_of_series = False

    deltas: dict[str, Amount] | None = None
    delta: Amount | None = None

    def requirements(self, position: Position) -> dict[str, Requirement]:
        for size_key in ("value", "local_value", "weight"):
            if getattr(position, size_key) is not None:
                message = (
                    f"the deltas are amounts already, so {size_key} cannot size them. Scale them with quantity, and"
                    " hold any market value as a cash position."
                )
                raise InputError(message, position.at(size_key))
        key = "deltas" if self.deltas else "asset"
        required: dict[str, Requirement] = {}
        for number, name in enumerate(self._stated(position)):
            series = SeriesRequirement(name, _KINDS, key)
            base, quote = _currencies(name, position)
            required[f"factor {number}"] = ExchangeRateRequirement(base, key, unless=series) if base else series
            if quote:
                required[f"divisor {number}"] = ExchangeRateRequirement(quote, key, unless=series)
        return required

    def valuation(self, market: MarketData) -> Valuation:
        stated = self._stated(market.position)
        terms = [self._term(market, number, name, amount) for number, (name, amount) in enumerate(stated.items())]
        slopes: dict[Factor, float] = defaultdict(float)
        for slope, factor, divisor in terms:
            if factor:
                slopes[factor] += slope
            if divisor:
                slopes[divisor] -= slope
        size = sum(abs(slope) for slope in slopes.values()) or 1.0
        model = StatedMoves(
            terms=tuple(
                (slope / size, factor.id if factor else None, divisor.id if divisor else None)
                for slope, factor, divisor in terms
            )
        )
        return Valuation(
            unit_size=size,
            sensitivities={factor.id: slope / size for factor, slope in slopes.items()},
            value=0.0,
            exposure=sum(slope for factor, slope in slopes.items() if factor.kind == "price") / size,
            model=model if any(divisor for _, _, divisor in terms) else None,
            sized_by_quantity=True,
            trusted_moves=tuple(_trusted_moves(factor) for factor, slope in slopes.items() if slope),
        )

    def _stated(self, position: Position) -> dict[str, float]:
        if self.deltas and position.asset is None and self.delta is None:
            return self.deltas
        if self.deltas is None and position.asset is not None and self.delta is not None:
            return {position.asset: self.delta}
        message = "give either deltas, such as {SP500: 50000, USD_10Y: -1200}, or one asset with its delta."
        raise InputError(message, position.at())

    def _term(
        self, market: MarketData, number: int, name: str, amount: float
    ) -> tuple[float, Factor | None, Factor | None]:
        """The P&L for a move of 1, the factor, and for a pair of currencies the rate that divides it."""
        factor = market.exchange_rate(f"factor {number}")
        if factor is not None and factor.kind != "fx":
            return amount * (10_000 if factor.is_rate else 100), factor, None
        divisor = market.exchange_rate(f"divisor {number}") if f"divisor {number}" in market.supplied else None
        if factor == divisor:
            message = f"{quoted(name)} cannot move against itself. Name the other currency, or a pair such as EUR/USD."
            raise InputError(message, market.position.at("deltas"))
        return amount * 100, factor, divisor


def _currencies(name: str, position: Position) -> tuple[str | None, str | None]:
    """The currency that a name stands for, if any, and the one it is priced in: the position's, unless it is a pair."""
    match = _CURRENCY_OR_PAIR.fullmatch(name.upper())
    if match is None or not all(code in CODES for code in match.groups() if code):
        return None, None
    quote = match[2] or position.currency
    return major(match[1])[0], quote and major(quote)[0]


def _trusted_moves(factor: Factor) -> tuple[FactorId, float, float]:
    relative = _TRUSTED_VOLATILITY_MOVE if factor.kind == "volatility" else TRUSTED_PRICE_MOVE
    widest = TRUSTED_YIELD_MOVE if factor.is_rate else relative
    return factor.id, -widest, widest
