"""QuantLib's swaps from the keys of a position."""

import QuantLib as ql

from tests.quantlib import date_of

DAY_COUNTS = {
    "act/360": ql.Actual360(),
    "act/365": ql.Actual365Fixed(),
    "30/360": ql.Thirty360(ql.Thirty360.BondBasis),
    "act/act": ql.ActualActual(ql.ActualActual.ISDA),
}


def _schedule(terms, frequency):
    start = date_of(terms["start"])
    end = date_of(terms["maturity"])
    from_start = terms.get("stub") == "last"
    rule = ql.DateGeneration.Forward if from_start else ql.DateGeneration.Backward
    month_ends = ql.Date.isEndOfMonth(start if from_start else end)
    tenor = ql.Period(12 // frequency, ql.Months)
    return ql.Schedule(start, end, tenor, ql.NullCalendar(), ql.Unadjusted, ql.Unadjusted, rule, month_ends)


def vanilla_swap(terms, today, handle):
    """Every floating coupon is forecast from the curve, unless its period began before today."""
    float_days = DAY_COUNTS[terms["float_day_count"]]
    floating = _schedule(terms, terms["float_frequency"])
    name = f"{terms['id']} of {terms['start']}"
    index = ql.IborIndex(
        name, floating.tenor(), 0, ql.USDCurrency(), ql.NullCalendar(), ql.Unadjusted, False, float_days, handle
    )
    if begun := [day for day in floating if day < today]:
        index.addFixing(begun[-1], terms.get("fixing", 0.0), True)
    side = ql.Swap.Receiver if terms["fixed"] == "receive" else ql.Swap.Payer
    fixed = _schedule(terms, terms["frequency"])
    fixed_days = DAY_COUNTS[terms["day_count"]]
    swap = ql.VanillaSwap(side, terms["quantity"], fixed, terms["rate"], fixed_days, floating, index, 0.0, float_days)
    swap.setPricingEngine(ql.DiscountingSwapEngine(handle, False))
    return swap
