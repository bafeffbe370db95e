"""Limits that would pass on a figure without its main risk, and their neighbours that must stay unmarked."""

import math

import numpy as np
import pytest
import QuantLib as ql
from scipy.stats import norm

import varcli
from tests.analysis.test_omissions import SHARES, SPOT, black, material, notice, option, portfolio
from tests.support import ROOT, STOCKS, prices, stock_returns

LIMIT = [{"max": 1e9}]


def marks(result):
    return result.limits[0].notices


def stressed(positions, shocks, **stress):
    tests = [{"name": "Fall", "shocks": shocks} | stress]
    return varcli.report(portfolio(positions, stress=tests, limits=[{"stress": "Fall", "max": 1e9}]))


@pytest.mark.parametrize("hedge", [[], [{"type": "future", "asset": "SP500", "quantity": -500}]])
def test_an_index_shock_that_leaves_the_shares_still_marks_its_limit(hedge):
    result = stressed([SHARES, *hedge], {"SP500": "-10%"})
    beta = np.polyfit(*stock_returns(["SP500", "MSFT"]).T, 1)[0]
    assert marks(result) == ["shock-idle"]
    assert notice(result, "shock-idle").amount == pytest.approx(10_000 * SPOT * beta * 0.1, rel=0.08)


@pytest.mark.parametrize(
    ("shocks", "spread"),
    [({"SP500": "-10%"}, True), ({"SP500": "10%"}, False), ({"KO": "-30%"}, False), ({"rates": "+100bp"}, False)],
)
def test_a_shock_that_is_spread_or_gains_or_is_about_something_else_marks_nothing(shocks, spread):
    assert marks(stressed([SHARES, {"asset": "KO", "value": 1e5}], shocks, spread=spread)) == []


@pytest.mark.parametrize(("expiry", "expected"), [("7d", True), ("22d", True), ("24d", False), ("3m", False)])
def test_monthly_moves_cannot_see_an_expiry_early_in_the_month(expiry, expected):
    monthly = {"frequency": "monthly", "window": 200, "limits": LIMIT, "methods": "monte-carlo"}
    result = varcli.report(portfolio([SHARES, option("put", 10_000, expiry)]) | monthly)
    assert ("expiry-in-horizon" in marks(result)) is expected


@pytest.mark.parametrize(("quantity", "expected"), [(100, False), (10_000, True)])
def test_an_expiry_is_material_by_its_size(quantity, expected):
    result = varcli.report(portfolio([SHARES, option("put", quantity, "2d")], horizon=10))
    assert notice(result, "expiry-in-horizon").material is expected


def test_ewma_misses_the_tail_of_written_puts():
    spot = prices()["SP500"][-1]
    puts = [option("put", -5000, "5d", 3550, asset="SP500", volatility=0.22)]
    payoff = ql.PlainVanillaPayoff(ql.Option.Put, 3550)
    fallen = spot * (1 + np.quantile(stock_returns(["SP500"]), 0.01))
    after, before = (ql.BlackCalculator(payoff, at, 0.22 * math.sqrt(5 / 365), 1.0).value() for at in (fallen, spot))
    repriced = 5000 * (after - before)
    result = varcli.report(portfolio(puts, methods="ewma", limits=LIMIT))
    assert result.limits[0].used < repriced / 2
    assert "skewed-losses" in marks(result)
    assert 0 < notice(result, "skewed-losses").amount <= repriced - result.limits[0].used + 0.001 * repriced
    assert notice(varcli.report(portfolio(puts)), "skewed-losses") is None
    covered = [SHARES, option("call", -10_000, "3m", 1.1 * SPOT)]
    assert notice(varcli.report(portfolio(covered, methods=["ewma", "normal"])), "skewed-losses") is None


def test_a_calendar_spread_without_net_vega_is_sized_by_term():
    near, far = (black(ql.Option.Call, days / 365).vega(days / 365) for days in (30, 365))
    spread = [option("call", -10_000, "30d", id="near"), option("call", 10_000 * near / far, "365d", id="far")]
    expected = 10_000 * near * 0.3 * (1 - math.sqrt(1 / 12)) * 0.05 * norm.ppf(0.99)
    assert notice(varcli.report(portfolio(spread)), "volatility-fixed").amount == pytest.approx(expected)


def test_what_gamma_gains_is_not_called_a_trend():
    result = varcli.report(portfolio([option("put", 10_000, "2d")], frequency="weekly"))
    assert "time-decay" in material(result)
    assert notice(result, "drift") is None


@pytest.mark.parametrize(("horizon", "expected"), [(45, False), (46, True)])
def test_too_few_separate_moves_are_beyond_the_data(horizon, expected):
    # 456 moves of 45 days hold 0.101 separate tail moves, and 455 of 46 days hold 0.099.
    result = varcli.report(portfolio([SHARES], horizon=horizon, horizon_rule="overlapping"))
    assert notice(result, "thin-tail").material is expected


def test_a_shock_to_a_book_leaves_its_options_volatility_alone():
    volatility = {"file": str(ROOT / "sample_data" / "synthetic_volatility.csv"), "kind": "volatilities"}
    data = [str(STOCKS), volatility | {"unit": "percent"}]
    calls = [option("call", 100, "365d", volatility_series="SYN_VOL")]
    result = varcli.report(portfolio(calls, data=data, stress=[{"name": "Fall", "shocks": {"book=Options": "-10%"}}]))
    after = ql.BlackCalculator(ql.PlainVanillaPayoff(ql.Option.Call, SPOT), 0.9 * SPOT, 0.3, 1.0).value()
    assert result.stress[0].loss == pytest.approx(100 * (black(ql.Option.Call, 1).value() - after))


@pytest.mark.parametrize(("warn", "status"), [(500, "warning"), (501, "ok")])
def test_a_warning_starts_at_its_level(warn, status):
    halved = [{"name": "Half", "shocks": {"KO": "-50%"}}]
    limits = [{"stress": "Half", "max": 900, "warn": warn}]
    result = varcli.report(portfolio([{"asset": "KO", "value": 1000}], stress=halved, limits=limits))
    assert result.limits[0].status == status
