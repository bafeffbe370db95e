"""configs/hedged-fund.yaml, repriced with QuantLib and NumPy alone: today, under a stress and on its worst days."""

from datetime import date
from functools import cache

import numpy as np
import polars as pl
import pytest
import QuantLib as ql

import varcli
from tests.quantlib import YEAR, fixed_bond, on_curve, par_curve, set_today, zero_curve
from tests.support import ROOT

TODAY = date(2022, 12, 28)
DOLLAR = ["SYN_2Y", "SYN_5Y", "SYN_10Y", "SYN_30Y"]
EURO = ["SYN_EUR_2Y", "SYN_EUR_10Y"]
RATES = [*DOLLAR, *EURO, "SYN_IG", "SYN_HY"]
SHARES = {"MSFT": 30_000, "JNJ": 30_000, "XOM": 40_000}
# The put is on 20,000 shares, and its price may be off by 0.005% of theirs.
TOLERANCE = 20_000 * 233 * 5e-5


@cache
def history():
    names = ("us_stocks", "ecb_rates", "synthetic_yields", "synthetic_euro_yields", "synthetic_spreads")
    first, *others = (pl.read_csv(ROOT / "sample_data" / f"{name}.csv") for name in (*names, "synthetic_volatility"))
    for other in others:
        first = first.join_asof(other.set_sorted("date"), on="date")
    return first.with_columns(pl.col([*RATES, "SYN_VOL"]) / 100, USD=1 / pl.col("USD"))


def moved_as_on(day):
    row = history()["date"].to_list().index(day)
    before, after, now = (history().drop("date").row(at, named=True) for at in (row - 1, row, -1))
    return {
        name: level + after[name] - before[name] if name in RATES else level * after[name] / before[name]
        for name, level in now.items()
    }


class Fund:
    def __init__(self):
        self.today = set_today(TODAY)
        self.now = history().drop("date").row(-1, named=True)
        self.dollar = ql.RelinkableYieldTermStructureHandle(self.dollar_curve(self.now))
        self.bonds = []
        for face, coupon, maturity, price, series in (
            (15e6, 0.045, date(2032, 5, 15), 99, "SYN_IG"),
            (8e6, 0.065, date(2028, 9, 30), 94, "SYN_HY"),
        ):
            bond = fixed_bond(self.today, maturity, coupon, 2)
            quote = on_curve(bond, self.dollar, price, "annual")
            self.bonds.append((face, bond, quote, quote.value(), series))
        self.swap = self.payer_swap()
        gap = lambda volatility: self.put(self.now["MSFT"], volatility) - 14.5  # noqa: E731
        self.volatility = ql.Brent().solve(gap, 1e-10, 0.3, 0.05, 1.0)

    def dollar_curve(self, levels):
        return par_curve(self.today, [2, 5, 10, 30], [levels[name] for name in DOLLAR])

    def payer_swap(self):
        def schedule(months):
            ends = ql.Date(15, 3, 2022), ql.Date(15, 3, 2032)
            rule = ql.NullCalendar(), ql.Unadjusted, ql.Unadjusted, ql.DateGeneration.Backward, False
            return ql.Schedule(*ends, ql.Period(months, ql.Months), *rule)

        terms = ql.Period(3, ql.Months), 0, ql.USDCurrency(), ql.NullCalendar(), ql.Unadjusted, False, ql.Actual360()
        index = ql.IborIndex("fund", *terms, self.dollar)
        index.addFixing(ql.Date(15, 12, 2022), 0.031, True)
        fixed = schedule(6), 0.029, ql.Thirty360(ql.Thirty360.BondBasis)
        swap = ql.VanillaSwap(ql.Swap.Payer, 15e6, *fixed, schedule(3), index, 0.0, ql.Actual360())
        swap.setPricingEngine(ql.DiscountingSwapEngine(self.dollar))
        return swap

    def put(self, spot, volatility):
        process = ql.BlackScholesProcess(
            ql.QuoteHandle(ql.SimpleQuote(spot)),
            ql.YieldTermStructureHandle(ql.FlatForward(self.today, 0.045, YEAR)),
            ql.BlackVolTermStructureHandle(ql.BlackConstantVol(self.today, ql.NullCalendar(), volatility, YEAR)),
        )
        exercise = ql.AmericanExercise(self.today, ql.Date(16, 6, 2023))
        option = ql.VanillaOption(ql.PlainVanillaPayoff(ql.Option.Put, 220), exercise)
        option.setPricingEngine(ql.QdFpAmericanEngine(process, ql.QdFpAmericanEngine.highPrecisionScheme()))
        return option.NPV()

    def value(self, levels):
        self.dollar.linkTo(self.dollar_curve(levels))
        dollars = sum(count * levels[name] for name, count in SHARES.items()) + self.swap.NPV()
        dollars += 20_000 * self.put(levels["MSFT"], self.volatility * levels["SYN_VOL"] / self.now["SYN_VOL"])
        for face, bond, quote, spread, series in self.bonds:
            quote.setValue(spread + levels[series] - self.now[series])
            dollars += face * bond.NPV() / 100
        delivery = ql.Date(31, 3, 2023)
        # Before its first coupon a par yield is a zero rate.
        dollars -= 35.3e6 / (1 + levels["SYN_2Y"]) ** ((delivery - self.today) / 365)
        euro = zero_curve(self.today, [2, 10], [levels[name] for name in EURO], "continuous")
        return dollars * levels["USD"] + 33e6 * euro.discount(delivery) + 3e6


def test_the_fund_is_repriced_independently():
    report = varcli.report(ROOT / "configs" / "hedged-fund.yaml", methods=["historical"])
    fund = Fund()
    value = fund.value(fund.now)
    assert report.value == pytest.approx(value, abs=1)
    stressed = {name: level * 0.75 for name, level in fund.now.items()}
    stressed |= {name: fund.now[name] + (0.025 if name in ("SYN_IG", "SYN_HY") else -0.0075) for name in RATES}
    stressed |= {"SYN_VOL": 1.8 * fund.now["SYN_VOL"], "USD": 1.05 * fund.now["USD"]}
    assert report.stress[0].loss == pytest.approx(value - fund.value(stressed), abs=TOLERANCE)
    worst = report.worst_days[:3]
    losses = [value - fund.value(moved_as_on(day.scenario)) for day in worst]
    assert np.array([day.loss for day in worst]) == pytest.approx(losses, abs=TOLERANCE)
    assert not any(notice.material for notice in report.notices)
