"""A bond: by modified duration and convexity, or by its coupons, repriced in full. Its quantity is its face amount."""

from calendar import monthrange
from datetime import date
from typing import Annotated, Literal

import numpy as np
from msgspec import Meta

from varcli.arrays import Matrix, Vector
from varcli.errors import InputError
from varcli.portfolio.curves import curve_needs, discounting, flow_pricing, present_value
from varcli.portfolio.pricing import Instrument, Need, Pricing, Today, years_until
from varcli.settings.keys import Position, Settings
from varcli.settings.values import Plain, PositiveAmount, Rate, Term


class Terms(Instrument, kw_only=True):
    """`price` is clean, for 100 of face. Beside coupons it sets the spread over the curve."""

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

    def needs(self, position: Position, settings: Settings) -> list[Need]:
        return curve_needs(self.curve, position, settings)

    def pricing(self, today: Today) -> Pricing:
        if self.duration is not None:
            return self._by_duration(self.duration, self.convexity or 0.0, self.price)
        frequency = self.frequency or 2
        times, accrued_part = self._schedule(today, frequency)
        amounts = np.full(len(times), (self.coupon or 0.0) / frequency)
        amounts[-1] += 1
        spread = self.spread or 0.0
        if self.price is not None:
            dirty = self.price / 100 + accrued_part * (self.coupon or 0.0) / frequency
            spread = self._spread_for(dirty, times, amounts, today)
        return flow_pricing(discounting(self.curve, today, frequency, spread), times, amounts)

    @staticmethod
    def _by_duration(duration: float, convexity: float, price: float | None) -> Pricing:
        def reprice(moves: Matrix, years: float) -> Vector:
            return -duration * moves[:, 0] + convexity / 2 * moves[:, 0] ** 2

        return Pricing(
            unit_size=price and price / 100, sensitivities=(-duration,), reprice=reprice if convexity else None
        )

    def _schedule(self, today: Today, frequency: int) -> tuple[Vector, float]:
        """The years until each payment, counted back from maturity, and the part of this coupon that has accrued."""
        assert self.maturity is not None
        life = years_until(self.maturity, today, "maturity")
        if life <= 0:
            raise InputError(
                f"this bond has matured ({self.maturity}, as of {today.as_of}). Remove it.", self.at("maturity")
            )
        steps = range(int(life * frequency) + 3)
        if isinstance(self.maturity, date):
            times = np.array(
                [years_until(_months_before(self.maturity, n * 12 // frequency), today, "maturity") for n in steps]
            )
        else:
            times = life - np.array(steps) / frequency
        due = np.count_nonzero(times > 1e-9)
        return times[:due][::-1], float(-times[due] / (times[due - 1] - times[due]))

    def _spread_for(self, dirty: float, times: Vector, amounts: Vector, today: Today) -> float:
        from scipy.optimize import brentq

        def gap(spread: float) -> float:
            curve = discounting(self.curve, today, self.frequency or 2, spread)
            return float(present_value(curve, times, amounts, np.zeros((1, len(curve.tenors))))[0]) - dirty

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
