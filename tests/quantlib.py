"""QuantLib's curves and bonds under varcli's conventions: days over 365, and no holidays."""

import numpy as np
import QuantLib as ql

YEAR = ql.Actual365Fixed()
COMPOUNDING = {
    "annual": (ql.Compounded, ql.Annual),
    "semiannual": (ql.Compounded, ql.Semiannual),
    "continuous": (ql.Continuous, ql.Annual),
}


def date_of(day):
    return ql.Date(day.day, day.month, day.year)


def set_today(day):
    ql.Settings.instance().evaluationDate = date_of(day)
    return date_of(day)


def zero_curve(today, tenors, yields, compounding):
    """A node a day, as QuantLib would interpolate continuous rates and varcli interpolates the quoted ones."""
    days = np.arange(1, 32 * 365)
    rates = np.interp(days / 365, tenors, yields)
    if compounding != "continuous":
        times_a_year = int(COMPOUNDING[compounding][1])
        rates = times_a_year * np.log1p(rates / times_a_year)
    dates = [today + int(day) for day in (0, *days)]
    return ql.DiscountCurve(dates, [1.0, *np.exp(-rates * days / 365)], YEAR)


def par_curve(today, tenors, yields):
    """Annual par yields, bootstrapped on whole years of 365 days. The first tenor must be a year or more."""
    factors = []
    for coupon in np.interp(np.arange(1, 33), tenors, yields):
        factors.append((1 - coupon * sum(factors)) / (1 + coupon))
    return ql.DiscountCurve([today + 365 * year for year in range(33)], [1.0, *factors], YEAR)


def fixed_bond(today, maturity, coupon, frequency):
    """For 100 of face, with equal coupons counted back from maturity."""
    end = date_of(maturity)
    start = end - ql.Period((end - today) // 365 + 2, ql.Years)
    schedule = ql.Schedule(
        start,
        end,
        ql.Period(12 // frequency, ql.Months),
        ql.NullCalendar(),
        ql.Unadjusted,
        ql.Unadjusted,
        ql.DateGeneration.Backward,
        ql.Date.isEndOfMonth(end),
    )
    return ql.FixedRateBond(0, 100, schedule, [coupon], ql.ActualActual(ql.ActualActual.ISMA, schedule), ql.Unadjusted)


def on_curve(bond, handle, price, compounding):
    """Prices the bond at the spread that its clean price implies, and returns the quote of that spread."""
    rule = COMPOUNDING[compounding]
    quote = ql.SimpleQuote(0.0)
    spreaded = ql.ZeroSpreadedTermStructure(handle, ql.QuoteHandle(quote), *rule, YEAR)
    bond.setPricingEngine(ql.DiscountingBondEngine(ql.YieldTermStructureHandle(spreaded)))

    def gap(spread):
        quote.setValue(spread)
        return bond.cleanPrice() - price

    quote.setValue(ql.Brent().solve(gap, 1e-13, 0.0, -0.1, 5.0))
    return quote
