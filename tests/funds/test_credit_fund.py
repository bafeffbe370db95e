"""A dollar credit fund under 18f-4, from its holdings export, against a recomputation by QuantLib and NumPy.

The recomputation takes its dates, coupons and accrued interest from QuantLib, and nothing from varcli. The yields and
spreads are the synthetic samples, and the holdings are invented.
"""

import math
from functools import cache
from typing import NamedTuple

import numpy as np
import polars as pl
import pytest
import QuantLib as ql
from scipy.optimize import brentq
from scipy.stats import norm

from tests.support import ROOT

YIELDS = ROOT / "sample_data" / "synthetic_yields.csv"
SPREADS = ROOT / "sample_data" / "synthetic_spreads.csv"
TENORS = {"SYN_2Y": 2, "SYN_5Y": 5, "SYN_10Y": 10, "SYN_30Y": 30}
FACTORS = [*TENORS, "SYN_IG", "SYN_HY"]
SERIES = {"A": "SYN_IG", "BBB": "SYN_IG", "B": "SYN_HY", "AAA": None}
CALM = "2020-01-15"
CRISIS = "2020-03-23"
WINDOW = 756
CASH = 4e6
FUTURE_NOTIONAL = -6e6
FUTURE_DURATION = 6.3
SWAP_NOTIONAL = 10e6
SWAP_RATE = 0.024
SWAP_FIXING = 0.02
SWAP_START = "2019-12-16"
SWAP_END = "2029-12-16"


class Held(NamedTuple):
    id: str
    rating: str
    face: float
    coupon: float
    maturity: str
    over_series: float


BONDS = [
    Held("BANK29", "A", 15e6, 4.45, "2029-12-05", -0.002),
    Held("TELCO46", "BBB", 14e6, 4.75, "2046-05-15", 0.008),
    Held("AUTO24", "B", 9e6, 7.125, "2024-06-30", 0.01),
    Held("GOVT29", "AAA", 10e6, 1.625, "2029-08-15", 0.0),
]
IDS = [*(bond.id for bond in BONDS), "USD CASH", "TYM0", "IRS29"]


def schedule(start, end, tenor):
    start, end = map(ql.DateParser.parseISO, (start, end))
    rule = ql.DateGeneration.Backward
    return ql.Schedule(start, end, ql.Period(tenor), ql.NullCalendar(), ql.Unadjusted, ql.Unadjusted, rule, True)


def discounter(par_yields):
    """Half-yearly par bonds give the discount factors, which are log-linear between. A spread adds to zero rates."""
    grid = np.arange(61) / 2
    factors = [1.0]
    for coupon in np.interp(grid[1:], list(TENORS.values()), par_yields) / 2:
        factors.append((1 - coupon * sum(factors[1:])) / (1 + coupon))
    logs = np.log(factors)

    def discount(times, spread=0.0):
        times = np.maximum(times, 1e-12)
        growth = np.exp(-np.interp(times, grid, logs) / (2 * times))
        return (growth + spread / 2) ** (-2 * times)

    return discount


class Fund:
    """The fund on one day. Its prices are quoted to three places, as an export's are."""

    def __init__(self, day):
        self.day = day
        self.today = ql.DateParser.parseISO(day)
        data = pl.read_csv(YIELDS).join(pl.read_csv(SPREADS), on="date").sort("date").filter(pl.col("date") <= day)
        self.dates = data["date"].to_list()
        self.history = data.select(FACTORS).to_numpy() / 100
        self.levels = self.history[-1]
        self.terms = [self._terms(bond) for bond in BONDS]
        self.fixed_times = self._years(list(schedule(SWAP_START, SWAP_END, "1Y"))[1:])
        resets = list(schedule(SWAP_START, SWAP_END, "3M"))
        coming = next(at for at, reset in enumerate(resets) if reset > self.today)
        self.reset_time = self._years([resets[coming]])
        self.at_reset = 1 + SWAP_FIXING * ql.Actual360().yearFraction(resets[coming - 1], resets[coming])
        self.values = self.values_after(np.zeros(len(FACTORS)))

    def _years(self, days):
        return np.array([(day - self.today) / 365 for day in days])

    def _terms(self, bond):
        """Its times, amounts, clean price and the spread that the price implies."""
        dates = schedule("2010-01-01", bond.maturity, "6M")
        priced = ql.FixedRateBond(0, 100, dates, [bond.coupon / 100], ql.ActualActual(ql.ActualActual.ISMA))
        flows = [flow for flow in priced.cashflows() if flow.date() > self.today]
        times = self._years([flow.date() for flow in flows])
        amounts = np.array([flow.amount() for flow in flows])
        discount = discounter(self.levels[: len(TENORS)])

        def clean(spread):
            return amounts @ discount(times, spread) - priced.accruedAmount(self.today)

        price = round(clean(self._of_series(bond, self.levels) + bond.over_series), 3)
        return times, amounts, price, brentq(lambda spread: clean(spread) - price, -0.05, 0.5, xtol=1e-14)

    @staticmethod
    def _of_series(bond, by_factor):
        series = SERIES[bond.rating]
        return by_factor[FACTORS.index(series)] if series else 0.0

    def values_after(self, move, years=0.0):
        """By position. A payment that has fallen due is cash."""
        discount = discounter((self.levels + move)[: len(TENORS)])
        bonds = [
            bond.face / 100 * amounts @ discount(times - years, spread + self._of_series(bond, move))
            for bond, (times, amounts, _, spread) in zip(BONDS, self.terms, strict=True)
        ]
        future = -FUTURE_NOTIONAL * FUTURE_DURATION * move[FACTORS.index("SYN_10Y")]
        fixed = discount(self.fixed_times - years)
        floating = self.at_reset * discount(self.reset_time - years)[0]
        payer = SWAP_NOTIONAL * (floating - SWAP_RATE * fixed.sum() - fixed[-1])
        return np.array([*bonds, CASH, future, payer])

    def loss(self, move):
        return (self.values - self.values_after(move)).sum()

    def export(self):
        lines = [
            "Example Credit Fund",
            f"Fund Holdings as of,{self.day}",
            "",
            "Security,Asset Class,Rating,Market Value,Notional Value,Par Value,Price,Coupon (%),Maturity",
        ]
        for bond, (_, _, price, _), value in zip(BONDS, self.terms, self.values, strict=False):
            amounts = f'"{value:,.2f}","{value:,.2f}","{bond.face:,.0f}"'
            lines.append(f"{bond.id},Fixed Income,{bond.rating},{amounts},{price},{bond.coupon},{bond.maturity}")
        lines.append(f"USD CASH,Cash,-,{CASH},{CASH},{CASH},100,-,-")
        lines.append(f"TYM0,Futures,-,0,{FUTURE_NOTIONAL},-50,120,-,-")
        lines.append(f"IRS29,Swaps,-,0,{SWAP_NOTIONAL},-,-,-,{SWAP_END}")
        return "\n".join(lines) + "\n"


fund_on = cache(Fund)


@cache
def losses_on(day, horizon):
    """Overlapping moves by positions. Positions age over a horizon, and a day's move is instant."""
    fund = fund_on(day)
    window = fund.history[-WINDOW - 1 :]
    years = horizon / 252 if horizon > 1 else 0.0
    return np.array([fund.values - fund.values_after(move, years) for move in window[horizon:] - window[:-horizon]])


def historical(losses):
    """Each position's part of the 99% VaR and ES."""
    worst_first = losses[np.argsort(-losses.sum(axis=1))]
    tail = 0.01 * len(losses)
    whole = int(tail)
    return worst_first[whole], (worst_first[:whole].sum(axis=0) + (tail - whole) * worst_first[whole]) / tail


def close(expected):
    """The export's values are rounded to cents."""
    return pytest.approx(expected, rel=1e-6, abs=1.0)


def market(day):
    return {
        "currency": "USD",
        "as_of": day,
        "window": WINDOW,
        "methods": ["historical", "normal"],
        "confidence": 0.99,
        "data": [
            {"file": str(YIELDS), "kind": "yields", "unit": "percent"},
            {"file": str(SPREADS), "kind": "spreads", "unit": "percent"},
        ],
        "curves": {"ust": {"tenors": list(TENORS), "rates": "par", "compounding": "semiannual"}},
    }


@pytest.fixture
def portfolio(write):
    def on(day, file="holdings.csv"):
        write("holdings.csv", fund_on(day).export())
        swap = {
            "type": "swap",
            "curve": "ust",
            "fixed": "pay",
            "rate": SWAP_RATE,
            "start": SWAP_START,
            "fixing": SWAP_FIXING,
        }
        future = {"type": "future", "asset": "SYN_10Y", "duration": FUTURE_DURATION}
        rules = [
            {"where": {"Asset Class": "Fixed Income"}, "set": {"type": "bond", "curve": "ust"}},
            {"where": {"Rating": ["A", "BBB"]}, "set": {"spread_series": "SYN_IG"}},
            {"where": {"Rating": "B"}, "set": {"spread_series": "SYN_HY"}},
            {"where": {"Asset Class": "Futures"}, "set": future},
            {"where": {"Asset Class": "Swaps"}, "set": swap},
        ]
        return market(day) | {
            "positions": {"file": file, "columns": {"id": "Security", "asset": "none"}, "map": rules},
            "stress": [
                {"name": "Wider", "shocks": {"credit": "+200bp", "rates": "-50bp"}},
                {"name": "Late 2018", "from": "2018-10-03", "to": "2018-12-27"},
            ],
            "limits": [{"name": "Wider", "stress": "Wider", "max": "10%"}],
            "rules": [{"name": "sec-18f4-absolute", "horizon_rule": "overlapping"}, "sec-18f4-limited"],
        }

    return on


@pytest.mark.parametrize("day", [CALM, CRISIS])
@pytest.mark.parametrize("horizon", [1, 20])
def test_var_es_and_contributions(cli, portfolio, day, horizon):
    report = cli("report", portfolio(day), "--horizon", horizon, "--horizon-rule", "overlapping", "-f", "json").json
    by_history, by_normal = report["results"]
    var, es = historical(losses_on(day, horizon))
    assert (by_history["var"], by_history["es"]) == close((var.sum(), es.sum()))
    parts = {row["id"]: row for row in by_history["positions"]}
    assert [parts[name]["var_contribution"] for name in IDS] == close(var.tolist())
    assert [parts[name]["es_contribution"] for name in IDS] == close(es.tolist())
    totals = losses_on(day, horizon).sum(axis=1)
    assert by_normal["var"] == close(totals.mean() + norm.ppf(0.99) * totals.std(ddof=1))


@pytest.mark.parametrize("day", [CALM, CRISIS])
def test_values_sensitivities_stresses_and_rules(cli, portfolio, day):
    fund = fund_on(day)
    outcome = cli("report", portfolio(day), "-f", "json")
    report = outcome.json
    assert {row["id"]: row["value"] for row in report["positions"]} == close(dict(zip(IDS, fund.values, strict=True)))

    bumps = 1e-6 * np.eye(len(FACTORS))
    per_basis_point = {name: 50 * (fund.loss(-up) - fund.loss(up)) for name, up in zip(FACTORS, bumps, strict=True)}
    assert {row["factor"]: row["amount"] for row in report["sensitivities"]} == pytest.approx(per_basis_point, abs=0.01)

    wider = fund.loss(np.array([-0.005] * 4 + [0.02] * 2))
    replay = fund.loss(fund.history[fund.dates.index("2018-12-27")] - fund.history[fund.dates.index("2018-10-03")])
    assert [test["loss"] for test in report["stress"]] == close([wider, replay])

    net_assets = fund.values.sum()
    var = historical(losses_on(day, 20))[0].sum()
    assert [limit["used"] for limit in report["limits"]] == close([wider, var, SWAP_NOTIONAL - FUTURE_NOTIONAL])
    assert [limit["max"] for limit in report["limits"]] == close([0.1 * net_assets, 0.2 * net_assets, 0.1 * net_assets])
    assert [limit["status"] for limit in report["limits"][1:]] == ["ok", "breached"]
    assert outcome.code == 3
    assert [notice["code"] for notice in report["notices"] if notice["material"]] == []


def test_a_trade_gives_the_recomputed_var(cli, portfolio):
    result = cli("whatif", portfolio(CRISIS), "--trade", "TYM0=close", "--trade", "AUTO24=-50%", "-f", "json").json
    kept = np.array([{"TYM0": 0, "AUTO24": 0.5}.get(name, 1) for name in IDS])
    assert result["results"][0]["var_after"] == close(historical(losses_on(CRISIS, 1) * kept)[0].sum())


def test_a_backtest_of_dated_holdings_uses_the_close_before(cli, write, portfolio):
    friday = "2020-03-20"
    for day in (friday, CRISIS):
        write(f"held/{day}.csv", fund_on(day).export())
    cli("backtest", portfolio(CRISIS, "held/*.csv"), "-m", "historical", "--series", "days.csv")
    (tested,) = pl.read_csv("days.csv").to_dicts()
    assert tested["var"] == close(historical(losses_on(friday, 1))[0].sum())
    assert tested["pnl"] == close(-fund_on(friday).loss(fund_on(CRISIS).levels - fund_on(friday).levels))


def test_the_square_root_rule(cli, portfolio):
    report = cli("report", portfolio(CRISIS) | {"rules": ["sec-18f4-absolute"]}, "-f", "json").json
    assert report["limits"][-1]["used"] == close(math.sqrt(20) * historical(losses_on(CRISIS, 1))[0].sum())
