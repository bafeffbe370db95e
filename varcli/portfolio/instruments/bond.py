"""A bond: by modified duration and convexity, or by its coupons, repriced in full. Its quantity is its face amount."""

from calendar import monthrange
from datetime import date
from typing import Annotated, Literal

import numpy as np
from msgspec import Meta

from varcli.arrays import Vector
from varcli.errors import InputError
from varcli.market.curves import Curve
from varcli.portfolio.instrument import Instrument, Valuation
from varcli.portfolio.market_data import MarketData, Requirement, yields
from varcli.portfolio.models.discounted_flows import present_value, value_flows
from varcli.portfolio.models.taylor import TRUSTED_YIELD_MOVE, by_duration
from varcli.settings.keys import Position
from varcli.settings.values import Plain, PositiveAmount, Rate, Term


class Bond(Instrument, kw_only=True):
    """`price` is clean, for 100 of face. Beside coupons it sets the spread over the curve."""

    has_carry = True

    duration: Plain | None = None
    convexity: Plain | None = None
    coupon: Annotated[float, Meta(ge=0, lt=0.5)] | None = None
    maturity: Term | None = None
    frequency: Literal[1, 2, 4, 12] | None = None
    curve: str | None = None
    spread: Rate | None = None
    price: PositiveAmount | None = None

    def __post_init__(self) -> None:
        by_coupons = (self.coupon, self.maturity, self.frequency, self.curve, self.spread)
        if self.duration is None and (self.coupon is None or self.maturity is None or self.convexity is not None):
            raise ValueError("give duration (and convexity), or coupon and maturity")
        if self.duration is not None and any(term is not None for term in by_coupons):
            raise ValueError("give duration or the coupon terms, not both")
        if self.spread is not None and self.price is not None:
            raise ValueError("give spread or price, not both")

    def requirements(self, position: Position) -> dict[str, Requirement]:
        return {"discount": yields(position, self.curve)}

    def valuation(self, market: MarketData) -> Valuation:
        if self.duration is not None:
            return self._by_duration(self.duration, market)
        frequency = self.frequency or 2
        coupon = (self.coupon or 0.0) / frequency
        times, accrued_part = self._schedule(market, frequency)
        amounts = np.full(len(times), coupon)
        amounts[-1] += 1
        curve = market.curve("discount", frequency)
        spread = self.spread or 0.0
        if self.price is not None:
            spread = self._spread_for(self.price / 100 + accrued_part * coupon, curve, times, amounts)
        return value_flows(curve, spread, times, amounts)

    def _by_duration(self, duration: float, market: MarketData) -> Valuation:
        factor = market.factor("discount").id
        expansion = by_duration(factor, duration, self.convexity or 0.0)
        return Valuation(
            unit_size=self.price and self.price / 100,
            sensitivities={factor: -duration},
            model=expansion if self.convexity else None,
            floor=expansion.floor,
            trusted_moves=expansion.trusted_moves(TRUSTED_YIELD_MOVE),
        )

    def _schedule(self, market: MarketData, frequency: int) -> tuple[Vector, float]:
        """The years until each payment, counted back from maturity, and the part of this coupon that has accrued."""
        assert self.maturity is not None
        life = market.years_until(self.maturity, "maturity")
        if life <= 0:
            raise InputError(
                f"this bond has matured ({self.maturity}, as of {market.as_of}). Remove it.", self.at("maturity")
            )
        steps = range(int(life * frequency) + 3)
        if isinstance(self.maturity, date):
            dates = [_months_before(self.maturity, step * 12 // frequency) for step in steps]
            times = np.array([market.years_until(day, "maturity") for day in dates])
        else:
            times = life - np.array(steps) / frequency
        due = np.count_nonzero(times > 1e-9)
        return times[:due][::-1], float(-times[due] / (times[due - 1] - times[due]))

    def _spread_for(self, dirty: float, curve: Curve, times: Vector, amounts: Vector) -> float:
        from scipy.optimize import brentq

        def gap(spread: float) -> float:
            return present_value(curve, spread, times, amounts) - dirty

        if gap(-0.1) * gap(10) > 0:
            raise InputError(
                f"no spread from -10% to 1,000% gives a price of {self.price:g} for 100 of face.", self.at("price")
            )
        return float(brentq(gap, -0.1, 10, xtol=1e-14))


def _months_before(day: date, months: int) -> date:
    """A bond that matures at a month's end pays at months' ends."""
    year, month = divmod(day.year * 12 + day.month - 1 - months, 12)
    last = monthrange(year, month + 1)[1]
    return date(year, month + 1, last if day.day == monthrange(day.year, day.month)[1] else min(day.day, last))
