"""An interest-rate swap, fixed against floating, on one curve. Its quantity is its notional.

The floating leg, with the notional at its end, is worth par at its next reset. So a receiver holds a fixed bond, and
owes 1 at that reset, with the interest of the period that has begun.
"""

from collections import defaultdict
from collections.abc import Sequence
from datetime import date, timedelta
from functools import lru_cache
from typing import Literal, Self

import numpy as np
from msgspec import Struct
from msgspec.structs import replace

from varcli.arrays import Dates, Indices, Vector
from varcli.errors import InputError
from varcli.market.curves import Curve
from varcli.market.factors import Factor
from varcli.notices import Notice
from varcli.portfolio.day_counts import DayCount, year_fractions
from varcli.portfolio.doubts import swap_rate_doubts
from varcli.portfolio.instrument import Conversion, Instrument, Underlying, Valuation
from varcli.portfolio.market_data import CurrencyCurveRequirement, MarketData, Requirement, yields
from varcli.portfolio.models.discounted_flows import DiscountedFlows
from varcli.portfolio.models.flows import Flows, value_flows
from varcli.portfolio.models.swap_legs import SwapLegs
from varcli.portfolio.schedules import Periods, months_before, periods_after, written_term
from varcli.settings.keys import Position
from varcli.settings.values import Rate, Term

# Terms such as 10y need a calendar to count days on, even where the market has no date.
_UNDATED_TODAY = date(2001, 1, 15)
# A rate is fixed up to this long before its period begins.
_FIXING_LAG = timedelta(7)
# How far a fixing may plausibly be from today's rate: a basis, and a drift for each year since it was set.
_FIXING_BASIS = 0.005
_FIXING_DRIFT = 0.06

_ESTIMATED = Notice(
    "fixing-estimated",
    "the floating period that has begun has no fixing, so today's rate for a period as long is used. Add fixing:.",
)
_OUTDATED = Notice(
    "fixing-estimated",
    "fixing_date is not of the current floating period, so today's rate for a period as long is used. Update fixing"
    " and fixing_date.",
)
_IGNORED = Notice("fixing-ignored", "no floating period has begun, so fixing is not used.")
_DOUBTED = Notice(
    "fixing-doubt",
    "fixing is far from today's rate, and may be that of an earlier period. Update it, or confirm it with fixing_date.",
)


class Swap(Instrument, kw_only=True):
    """`fixed` says whether `rate` is paid or received. `fixing` is the floating rate of the period that has begun.

    Without a `start`, a swap whose maturity is a time starts today, and one whose maturity is a date is running, in
    whole periods. `stub` says at which end an odd, short period goes.
    """

    is_derivative = True
    has_carry = True
    end_term = "maturity"
    side_terms = "fixed: pay or receive"

    fixed: Literal["pay", "receive"]
    rate: Rate
    maturity: Term
    start: Term | None = None
    curve: str | None = None
    frequency: Literal[1, 2, 4, 12] = 1
    day_count: DayCount = "30/360"
    float_frequency: Literal[1, 2, 4, 12] = 4
    float_day_count: DayCount = "act/360"
    stub: Literal["first", "last"] = "first"
    fixing: Rate | None = None
    fixing_date: date | None = None

    def __post_init__(self) -> None:
        if self.fixing_date is not None and self.fixing is None:
            raise ValueError("fixing_date needs fixing")
        if isinstance(self.start, date) and not isinstance(self.maturity, date):
            raise ValueError("start is a date, and a time such as 10y counts from today. Give maturity as a date too")
        if self.stub == "last" and self.start is None and isinstance(self.maturity, date):
            raise ValueError("stub: last counts the periods from the start. Add start")

    @property
    def sign(self) -> float:
        """A receiver is long, as the holder of a bond is."""
        return 1.0 if self.fixed == "receive" else -1.0

    def label(self) -> str:
        return f"{self.fixed} {100 * self.rate:g}% {written_term(self.maturity)}"

    def requirements(self, position: Position) -> dict[str, Requirement]:
        if self.curve is None and position.asset is None and position.currency is not None:
            return {"discount": CurrencyCurveRequirement(position.currency, "curve")}
        return {"discount": yields(position, self.curve)}

    def conversion(self, valuation: Valuation, factors: Sequence[Factor]) -> Conversion:
        """Swaps on one curve have one underlying."""
        span = " to ".join(dict.fromkeys([factors[0].name, factors[-1].name]))
        return Conversion(notional=1.0, equivalents=((Underlying(f"swaps on {span}", "rates"), self.sign),))

    def opposite(self) -> Self:
        return replace(self, fixed="pay" if self.fixed == "receive" else "receive")

    @classmethod
    def valuations(cls, instruments: Sequence[Self], markets: Sequence[MarketData]) -> list[Valuation]:
        today = markets[0].as_of or _UNDATED_TODAY
        pairs = list(zip(instruments, markets, strict=True))
        spans = _Spans(instruments, [swap._span(market, today) for swap, market in pairs], today)
        curves = [market.curve("discount", swap.frequency) for swap, market in pairs]
        resets = _next_resets(instruments, curves, spans)
        ladders = _ladders(instruments, curves, spans, resets)
        valuations = value_flows(ladders)
        for swap, curve, reset, valuation in zip(instruments, curves, resets, valuations, strict=True):
            assert isinstance(valuation.model, DiscountedFlows)
            valuation.model = SwapLegs(flows=valuation.model, reset=reset.years, floating=-swap.sign * reset.goes_on)
            valuation.exposure = swap.sign
            valuation.sized_by_quantity = True
            of_fixing = () if reset.notice is None else (reset.notice,)
            valuation.notices = (*of_fixing, *swap_rate_doubts(swap.rate, max(curve.levels)))
        return valuations

    def _span(self, market: MarketData, today: date) -> tuple[date, date]:
        """Its first and its last day."""
        if market.years_until(self.maturity, "maturity") < 1 / 365:
            message = f"this swap has matured ({self.maturity}, as of {market.as_of}). Remove it."
            raise InputError(message, self.at("maturity"))
        end = _date_of(self.maturity, today)
        if self.start is None:
            # No period is longer than a year, so the odd one is over.
            return (today - timedelta(400) if isinstance(self.maturity, date) else today), end
        if market.years_until(self.start, "start") >= market.years_until(self.maturity, "maturity") - 0.5 / 365:
            message = "start must be before maturity. Times count from today: 5 years in 5 is start: 5y, maturity: 10y."
            raise InputError(message, self.at("start"))
        return min(_date_of(self.start, today), end - timedelta(1)), end

    def _fixing_for(self, begun: date, ends: date, today: date, estimate: float) -> tuple[float, Notice | None]:
        """The floating rate of a period that began today or earlier."""
        if self.fixing is None:
            return estimate, _ESTIMATED
        if self.fixing_date is not None:
            is_current = begun - _FIXING_LAG <= self.fixing_date <= max(begun, ends - _FIXING_LAG)
            return (self.fixing, None) if is_current else (estimate, _OUTDATED)
        plausible_gap = _FIXING_BASIS + _FIXING_DRIFT * (today - begun).days / 365
        return self.fixing, _DOUBTED if abs(self.fixing - estimate) > plausible_gap else None


class _Reset(Struct, frozen=True):
    """The floating leg is worth 1 plus `interest` in so many `years`. It `goes_on` unless that is its end."""

    years: float
    interest: float = 0.0
    goes_on: bool = True
    notice: Notice | None = None


class _Spans:
    """The first and last days of some swaps."""

    def __init__(self, swaps: Sequence[Swap], spans: list[tuple[date, date]], today: date) -> None:
        self.today = today
        self._today = np.datetime64(today)
        days_from_today = np.array([[(start - today).days, (end - today).days] for start, end in spans])
        self.starts, self.ends = self._today + days_from_today.T
        self._from_start = np.array([swap.stub == "last" for swap in swaps])

    def periods(self, frequencies: list[int]) -> Periods:
        return periods_after(self._today, self.starts, self.ends, 12 // np.array(frequencies), self._from_start)

    def years_to(self, days: Dates) -> Vector:
        years: Vector = (days - self._today).astype(float) / 365
        return years


@lru_cache(maxsize=1024)
def _date_of(term: date | float, today: date) -> date:
    """Whole months are the calendar's."""
    if isinstance(term, date):
        return term
    months = round(12 * term)
    if abs(12 * term - months) > 1e-9:
        return today + timedelta(round(365 * term))
    day: date = months_before(np.array([today], "datetime64[D]"), np.array([-months]))[0].item()
    return day


def _accruals(starts: Dates, ends: Dates, owners: Indices, day_counts: list[DayCount]) -> Vector:
    """Each period's part of a year, by its owner's day count."""
    accruals = np.empty(len(owners))
    for day_count in set(day_counts):
        chosen = np.array([each == day_count for each in day_counts])[owners]
        accruals[chosen] = year_fractions(starts[chosen], ends[chosen], day_count)
    return accruals


def _next_resets(swaps: Sequence[Swap], curves: list[Curve], spans: _Spans) -> list[_Reset]:
    periods = spans.periods([swap.float_frequency for swap in swaps])
    starts = periods.starts[periods.firsts]
    ends = periods.ends[periods.firsts]
    accruals = _accruals(starts, ends, np.arange(len(swaps)), [swap.float_day_count for swap in swaps])
    # By 30/360 a period from the 30th to the 31st has no length.
    estimates = _interest_over((ends - starts).astype(float) / 365, curves) / np.maximum(accruals, 1 / 366)
    are_last = ends == spans.ends
    today = spans.today
    resets = []
    for swap, begun, end, accrual, estimate, is_last in zip(
        swaps, starts.tolist(), ends.tolist(), accruals.tolist(), estimates.tolist(), are_last.tolist(), strict=True
    ):
        if begun > today or (begun == today and swap.fixing is None):
            resets.append(_Reset((begun - today).days / 365, notice=None if swap.fixing is None else _IGNORED))
        else:
            fixing, notice = swap._fixing_for(begun, end, today, estimate)
            resets.append(_Reset((end - today).days / 365, fixing * accrual, not is_last, notice))
    return resets


def _interest_over(years: Vector, curves: list[Curve]) -> Vector:
    """What 1 earns from today in each of these times, each on its own curve."""
    by_curve: dict[Curve, list[int]] = defaultdict(list)
    for at, curve in enumerate(curves):
        by_curve[curve].append(at)
    interest = np.empty(len(curves))
    for curve, members in by_curve.items():
        interest[members] = 1 / curve.discounted(curve.todays_rates(years[members]), years[members]) - 1
    return interest


def _ladders(swaps: Sequence[Swap], curves: list[Curve], spans: _Spans, resets: list[_Reset]) -> list[Flows]:
    """For a notional of 1: the floating leg as one payment, then the fixed coupons, the last with the notional."""
    periods = spans.periods([swap.frequency for swap in swaps])
    firsts = periods.firsts
    accruals = _accruals(periods.starts, periods.ends, periods.owners, [swap.day_count for swap in swaps])
    signs = np.array([swap.sign for swap in swaps])
    coupons = accruals * (signs * [swap.rate for swap in swaps])[periods.owners]
    coupons[np.append(firsts[1:], len(coupons)) - 1] += signs
    times = np.insert(spans.years_to(periods.ends), firsts, [reset.years for reset in resets])
    amounts = np.insert(coupons, firsts, -signs * [1 + reset.interest for reset in resets])
    bounds = [*(firsts + np.arange(len(swaps))).tolist(), len(times)]
    return [
        Flows(curve=curve, times=times[first:end], amounts=amounts[first:end], notional=1.0)
        for curve, first, end in zip(curves, bounds, bounds[1:], strict=False)
    ]
