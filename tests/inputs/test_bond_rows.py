"""Bond rows of an export: their prices, their accrued interest and their names.

On 2020-03-23 a 7% bond of 2027-06-15 has accrued 99 of the 183 days of a coupon. Every curve is flat, so a bond's
DV01 follows from the yield that its dirty price implies.
"""

from datetime import date

import numpy as np
import pytest
from scipy.optimize import brentq

from tests.support import weekdays

TODAY = date(2020, 3, 23)
ACCRUED = 3.5 * 99 / 183
DIRTY = 85 + ACCRUED
WORTH = 1e5 * DIRTY
DOLLARS_PER_EURO = 1.25
TERMS = "7.0,2027-06-15"


def dv01(dirty):
    """Of 10m of face, by the street formula."""
    paid = [date(year, month, 15) for year in range(2020, 2028) for month in (6, 12)][:-1]
    times = np.array([(day - TODAY).days / 365 for day in paid])
    amounts = np.array([3.5] * 14 + [103.5])
    rate = brentq(lambda rate: amounts @ (1 + rate / 2) ** (-2 * times) - dirty, 0, 1)
    return -10 * (times * amounts) @ (1 + rate / 2) ** (-2 * times - 1)


@pytest.fixture
def report(cli, write):
    def of(headings, *rows, rules=(), **options):
        days = weekdays(400, "2019-01-01")
        days = days[days <= np.datetime64(TODAY)]
        yields = 2 + 0.01 * (np.arange(len(days))[::-1] % 5)
        write("y.csv", "date,Y2,Y10\n" + "".join(f"{day},{y},{y}\n" for day, y in zip(days, yields, strict=True)))
        write(
            "fx.csv",
            "date,EURUSD\n"
            + "".join(f"{day},{DOLLARS_PER_EURO + y - 2}\n" for day, y in zip(days, yields, strict=True)),
        )
        write("h.csv", f"{headings},Coupon (%),Maturity\n" + "".join(f"{row},{TERMS}\n" for row in rows))
        on_curve = {"where": {"Maturity": "2027-06-15"}, "set": {"type": "bond", "curve": "flat"}}
        portfolio = {
            "currency": "USD",
            "methods": ["historical"],
            "window": 250,
            "data": [{"file": "y.csv", "kind": "yields", "unit": "percent"}, {"file": "fx.csv", "kind": "fx"}],
            "curves": {"flat": {"tenors": {"Y2": "2y", "Y10": "10y"}, "rates": "zero", "compounding": "semiannual"}},
            "positions": {"file": "h.csv", "map": list(rules) or [on_curve], **options},
        }
        return cli("report", portfolio, "-f", "json").json

    return of


def values(report):
    return [position["value"] for position in report["positions"]]


@pytest.mark.parametrize(
    ("headings", "cells"),
    [
        ("Quantity,Price", "10000000,85"),
        ("Quantity,Market Price", "10000000,85"),
        ("Quantity,Local Price", "10000000,85"),
        ("Face,Clean Price", "10000000,85"),
        ("Par Value,Call Price,Cost Price,Last Price", "10000000,102,99,85"),
        ("Par,Dirty Price,Clean Price", f"10000000,{DIRTY},85"),
        ("Par,Dirty Price", f"10000000,{DIRTY}"),
        ("Par,Price incl. accrued", f"10000000,{DIRTY}"),
        ("Par,Full Price,Market Value", f"10000000,{DIRTY},{WORTH}"),
        ("Par,Full Price,Market Value,Accrued", f"10000000,{DIRTY},8500000,{1e5 * ACCRUED}"),
        ("Par,Market Value", f"10000000,{WORTH}"),
        ("Par,Market Value,Accrued Interest", "10000000,8500000,189000"),
        ("Par,Price,Market Value,Accrued Interest", "10000000,85,8500000,189000"),
        ("Par,Market Price,Market Value", "10000000,85,8500000"),
        ("Par,Market Price,Market Value", "10000000,0.85,8500000"),
        ("Par,Market Price,Market Value", f"10000000,85,{WORTH}"),
        ("Quantity,Market Price,Market Value", f"10000,85,{WORTH}"),
        ("Par,Price,Duration,Convexity", "10000000,85,5.4,0.4"),
    ],
)
def test_every_layout_gives_the_same_value_and_dv01(report, headings, cells):
    read = report(f"CUSIP,{headings}", f"A1,{cells}")
    assert [position["id"] for position in read["positions"]] == ["A1"]
    assert values(read) == pytest.approx([WORTH])
    on_yields = sum(row["amount"] for row in read["sensitivities"] if row["factor"] in ("Y2", "Y10"))
    assert on_yields == pytest.approx(dv01(DIRTY), rel=1e-4)


@pytest.mark.parametrize(
    ("headings", "rows"),
    [
        ("Market Value", ["EUR,10000000,85,8500000"]),
        ("Base Market Value,FX Rate", ["EUR,10000000,85,10540000,1.24"]),
        ("Base Market Value,FX Rate", ["EUR,10000000,85,10625000,0.8"]),
        ("Base Market Value,Local Market Value", ["EUR,10000000,85,10625000,8500000"]),
        ("Base Market Value,Base Price", ["EUR,10000000,85,10625000,106.25", "EUR,1000000,80,1000000,100"]),
        ("Base Market Value", ["EUR,10000000,85,10625000", "USD,1000000,80,800000"]),
    ],
)
def test_a_clean_value_in_another_currency(report, headings, rows):
    read = report(f"CUSIP,Currency,Par,Local Price,{headings}", *(f"A{at},{row}" for at, row in enumerate(rows)))
    assert values(read)[0] == pytest.approx(WORTH * DOLLARS_PER_EURO)


def test_a_converted_dirty_value_is_kept(report):
    read = report("CUSIP,Currency,Par,Price,Base Market Value,FX Rate", f"A1,EUR,10000000,85,{1.24 * WORTH},1.24")
    assert values(read) == pytest.approx([1.24 * WORTH])


def test_a_clean_value_is_kept_on_request_or_in_default(report):
    headings = "CUSIP,Par,Price,Market Value,Accrued Interest"
    assert values(report(headings, "A1,10000000,85,8500000,189000", size="value")) == [8.5e6]
    assert values(report(headings, "A1,10000000,20,2000000,0")) == [2e6]


@pytest.mark.parametrize("cells", ["-10000000,85,-8500000", "10000000,85,-8500000", "-10000000,85,8500000"])
def test_a_short_stays_short(report, cells):
    assert values(report("CUSIP,Par,Price,Market Value", f"A1,{cells}")) == pytest.approx([-WORTH])


def test_a_par_in_other_units_gives_no_price(report):
    read = report("CUSIP,Par,Market Value", "A1,10000,8500000")
    assert values(read) == [8.5e6]
    assert any("no price for 100 of face" in notice["message"] for notice in read["notices"])


@pytest.mark.parametrize(("headings", "cells"), [("Par", "10000000"), ("Par,Market Value", "10000000,8500000")])
def test_a_bond_by_duration_takes_the_accrued_interest_of_the_file(report, headings, cells):
    rule = {"where": {"CUSIP": "A1"}, "set": {"type": "bond", "asset": "Y10", "duration": 5}}
    read = report(f"CUSIP,Market Price,Accrued Interest,{headings}", f"A1,85,189000,{cells}", rules=[rule])
    assert values(read) == pytest.approx([8_689_000])


def test_an_issuers_ticker_is_numbered(report):
    read = report("Ticker,Par,Price", "T,1000000,85", "T,3000000,85", "Y2,500000,85")
    assert [position["id"] for position in read["positions"]] == ["T", "T (2)", "Y2 bond"]


def test_a_named_id_and_no_symbol(report):
    read = report("CUSIP,Face,Clean Price", "A1,10000000,85", columns={"id": "CUSIP", "asset": "none"})
    assert values(read) == pytest.approx([WORTH])
