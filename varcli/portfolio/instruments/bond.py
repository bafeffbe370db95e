"""A bond: by modified duration and convexity, or by its coupons, repriced in full. Its quantity is its face amount."""

from collections.abc import Sequence
from datetime import date
from typing import Annotated, Literal, Self

import numpy as np
from msgspec import Meta
from msgspec.structs import replace

from varcli.arrays import Vector
from varcli.errors import InputError
from varcli.market.factors import Factor
from varcli.portfolio.doubts import bond_price_doubts, sign_doubts
from varcli.portfolio.instrument import Conversion, FixedInput, Instrument, Valuation
from varcli.portfolio.market_data import MarketData, Requirement, credit_spread, yields
from varcli.portfolio.models.flows import SMALLEST_CREDIT_SPREAD, Flows, implied_spreads, value_flows
from varcli.portfolio.models.taylor import TRUSTED_YIELD_MOVE, by_duration
from varcli.portfolio.schedules import counted_back, months_before
from varcli.settings.keys import Position
from varcli.settings.values import Plain, PositiveAmount, Rate, Term

_DEFAULT_FREQUENCY = 2


class Bond(Instrument, kw_only=True):
    """`price` is clean, for 100 of face. Beside coupons it sets today's spread over the curve.

    A `spread_series` moves the spread. A bond by duration follows it by `spread_duration`, or else by its duration.
    """

    has_carry = True
    end_term = "maturity"

    duration: Plain | None = None
    convexity: Plain | None = None
    spread_duration: Plain | None = None
    coupon: Annotated[float, Meta(ge=0, lt=0.5)] | None = None
    maturity: Term | None = None
    frequency: Literal[1, 2, 4, 12] | None = None
    curve: str | None = None
    spread: Rate | None = None
    spread_series: str | None = None
    price: PositiveAmount | None = None

    def __post_init__(self) -> None:
        if self.duration is None:
            if self.coupon is None or self.maturity is None or (self.convexity, self.spread_duration) != (None, None):
                raise ValueError("give duration (and convexity), or coupon and maturity")
            if self.spread is not None and self.price is not None:
                raise ValueError("give spread or price, not both")
            return
        if any(term is not None for term in (self.coupon, self.maturity, self.frequency, self.curve)):
            raise ValueError("give duration or the coupon terms, not both")
        if self.spread_duration is not None and self.spread is None and not self.spread_series:
            raise ValueError("spread_duration needs spread_series, or spread")

    def requirements(self, position: Position) -> dict[str, Requirement]:
        return {"discount": yields(position, self.curve), **credit_spread(self.spread_series)}

    @classmethod
    def valuations(cls, instruments: Sequence[Self], markets: Sequence[MarketData]) -> list[Valuation]:
        pairs = list(zip(instruments, markets, strict=True))
        in_full = iter(value_flows(_flows([pair for pair in pairs if pair[0].duration is None])))
        valuations = [next(in_full) if bond.duration is None else bond._by_duration(market) for bond, market in pairs]
        for (bond, market), valuation in zip(pairs, valuations, strict=True):
            valuation.notices = (*bond_price_doubts(bond.price), *sign_doubts(bond.duration, market.position))
        return valuations

    def conversion(self, valuation: Valuation, factors: Sequence[Factor]) -> Conversion:
        """It is not the yield or the curve that it is priced from, so no derivative nets against it unasked."""
        return Conversion(is_security=True)

    def _by_duration(self, market: MarketData) -> Valuation:
        assert self.duration is not None
        factor = market.factor("discount").id
        expansion = by_duration(factor, self.duration, self.convexity or 0.0)
        valuation = Valuation(
            unit_size=self.price and self.price / 100,
            sensitivities={factor: -self.duration},
            floor=expansion.floor,
            trusted_moves=expansion.trusted_moves(TRUSTED_YIELD_MOVE),
        )
        spread_duration = self.duration if self.spread_duration is None else self.spread_duration
        spread_factor = market.factor("spread").id if self.spread_series else None
        if spread_factor is not None:
            valuation.sensitivities[spread_factor] = -spread_duration
        elif (self.spread or 0.0) >= SMALLEST_CREDIT_SPREAD:
            valuation.fixed_inputs = (FixedInput("credit", -spread_duration, self.spread),)
        else:
            return replace(valuation, model=expansion) if self.convexity else valuation
        valuation.model = replace(expansion, spread_factor=spread_factor, spread_slope=-spread_duration)
        return valuation

    def _life(self, market: MarketData) -> float:
        assert self.maturity is not None
        life = market.years_until(self.maturity, "maturity")
        if life <= 0:
            message = f"this bond has matured ({self.maturity}, as of {market.as_of}). Remove it."
            raise InputError(message, self.at("maturity"))
        return life


def _flows(bonds: list[tuple[Bond, MarketData]]) -> list[Flows]:
    """The payments of a face amount of 1, with each price turned into a spread."""
    every: list[Flows] = []
    dirty_prices = {}
    for (bond, market), (times, accrued_part) in zip(bonds, _schedules(bonds), strict=True):
        frequency = bond.frequency or _DEFAULT_FREQUENCY
        coupon = (bond.coupon or 0.0) / frequency
        amounts = np.full(len(times), coupon)
        amounts[-1] += 1
        if bond.price is not None:
            dirty_prices[len(every)] = bond.price / 100 + accrued_part * coupon
        spread, factor = market.spread(bond.spread if bond.price is None else 0.0)
        curve = market.curve("discount", frequency)
        every.append(Flows(curve=curve, times=times, amounts=amounts, spread=spread, spread_factor=factor))
    spreads = implied_spreads([every[at] for at in dirty_prices], np.array(list(dirty_prices.values())))
    for at, spread in zip(dirty_prices, spreads.tolist(), strict=True):
        if np.isnan(spread):
            bond = bonds[at][0]
            message = f"no spread from -10% to 1,000% gives a price of {bond.price:g} for 100 of face."
            raise InputError(message, bond.at("price"))
        every[at].spread = spread
    return every


def _schedules(bonds: list[tuple[Bond, MarketData]]) -> list[tuple[Vector, float]]:
    """For each: the years to its payments, counted back from maturity, and the part of a coupon that has accrued."""
    if not bonds:
        return []
    lives = np.array([bond._life(market) for bond, market in bonds])
    frequencies = np.array([bond.frequency or _DEFAULT_FREQUENCY for bond, _ in bonds])
    counts = (lives * frequencies).astype(int) + 3
    owners, steps = counted_back(counts)
    times = lives[owners] - steps / frequencies[owners]
    dated = np.array([isinstance(bond.maturity, date) for bond, _ in bonds])[owners]
    if dated.any():
        today = np.datetime64(str(bonds[0][1].as_of))
        maturities = today + np.rint(365 * lives).astype(int)
        days = months_before(maturities[owners[dated]], (steps * 12 // frequencies[owners])[dated])
        times[dated] = (days - today).astype(int) / 365
    ends = np.cumsum(counts)
    firsts = ends - np.add.reduceat(times > 1e-9, ends - counts)
    accrued_parts = -times[firsts - 1] / (times[firsts] - times[firsts - 1])
    spans = zip(firsts.tolist(), ends.tolist(), accrued_parts.tolist(), strict=True)
    return [(times[first:end], accrued_part) for first, end, accrued_part in spans]
