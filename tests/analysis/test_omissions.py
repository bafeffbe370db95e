"""What a figure leaves out: each notice on both sides of its threshold, and on the limits that it touches."""

import math

import numpy as np
import pytest
import QuantLib as ql
from scipy.stats import norm

import varcli
from tests.support import ROOT, SAMPLE, book, prices, stock_returns, weekdays, wide_csv

SPOT = prices()["MSFT"][-1]
SHARES = {"asset": "MSFT", "quantity": 10_000, "book": "Shares"}
YIELDS = {"file": str(ROOT / "sample_data" / "synthetic_yields.csv"), "kind": "yields", "unit": "percent"}


def option(right, quantity, expiry="1y", strike=SPOT, **terms):
    stated = {"right": right, "quantity": quantity, "expiry": expiry, "strike": strike, "volatility": 0.3}
    return {"id": right, "type": "option", "asset": "MSFT", "book": "Options"} | stated | terms


def straddle(quantity, expiry="1y", **terms):
    return [option("call", quantity, expiry, **terms), option("put", quantity, expiry, **terms)]


def black(kind, years):
    payoff = ql.PlainVanillaPayoff(kind, SPOT)
    return ql.BlackCalculator(payoff, SPOT, 0.3 * math.sqrt(years), 1.0)


def portfolio(positions, **changes):
    return book(positions=positions, methods="historical", confidence=0.99) | changes


def notice(result, code):
    """The gravest notice with that code, or None."""
    return max((each for each in result.notices if each.code == code), key=lambda each: each.material, default=None)


def material(result):
    return {each.code for each in result.notices if each.material}


@pytest.mark.parametrize("horizon", [1, 10])
def test_the_demo_and_a_long_book_have_no_material_notice(horizon):
    long_only = [{"asset": name, "value": 1e6} for name in ("AAPL", "MSFT", "JPM", "KO")]
    assert material(varcli.report(SAMPLE, horizon=horizon)) == set()
    assert material(varcli.report(book(positions=long_only, horizon=horizon))) == set()


def test_a_fixed_volatility_is_sized_by_vega():
    found = notice(varcli.report(portfolio(straddle(-10_000))), "volatility-fixed")
    vega = 2 * 10_000 * black(ql.Option.Call, 1).vega(1)
    assert (found.material, found.positions) == (True, ("call", "put"))
    assert f"a volatility point is worth {vega / 100:,.0f}" in found.message
    assert found.amount == pytest.approx(vega * 0.3 * 0.05 * norm.ppf(0.99))


@pytest.mark.parametrize(("share", "expected"), [(0.26, True), (0.24, False)])
def test_a_fixed_volatility_is_material_from_a_quarter_of_the_figure(share, expected):
    calls = [option("call", -1000)]
    omitted = notice(varcli.report(portfolio(calls)), "volatility-fixed").amount
    # The shares dwarf the calls' delta, so their number sets the VaR.
    per_share = varcli.report(portfolio([SHARES])).results[0].var / 10_000
    delta = 1000 * black(ql.Option.Call, 1).deltaForward()
    result = varcli.report(portfolio([*calls, SHARES | {"quantity": delta + omitted / share / per_share}], window=500))
    assert (omitted / result.results[0].var >= 0.25, notice(result, "volatility-fixed").material) == (
        expected,
        expected,
    )


@pytest.mark.parametrize(("spread", "expected"), [(0.07, True), (0.0055, False), (0.0045, None)])
def test_a_fixed_spread(spread, expected):
    bond = {"type": "bond", "asset": "SYN_10Y", "quantity": 1e7, "coupon": 0.04, "maturity": "10y", "spread": spread}
    found = notice(varcli.report(portfolio([bond], data=YIELDS)), "spread-fixed")
    assert (found and found.material) == expected


def test_decay_is_the_loss_if_nothing_moves():
    found = notice(varcli.report(portfolio(straddle(10_000, "2d"))), "time-decay")
    worth = [2 * 10_000 * black(ql.Option.Call, years).value() for years in (2 / 365, 2 / 365 - 1 / 252)]
    assert found.material and found.amount == pytest.approx(worth[0] - worth[1])


@pytest.mark.parametrize(
    ("positions", "changes", "expected"),
    [
        (straddle(-10_000, "5d"), {}, False),
        ([SHARES, option("put", 10_000)], {}, False),
        (straddle(10_000, "5d"), {"methods": "monte-carlo:paths=1000"}, False),
        (straddle(10_000, "5d"), {"methods": "monte-carlo:paths=1000", "time_decay": False}, True),
        (straddle(10_000, "5d", repricing="delta-gamma"), {"methods": "monte-carlo:paths=1000"}, True),
        (
            [{"type": "option", "asset": "MSFT", "quantity": 1e4, "delta": d, "gamma": 0.03} for d in (0.5, -0.5)],
            {},
            True,
        ),
    ],
)
def test_decay_is_noticed_only_where_it_is_a_loss_that_is_left_out(positions, changes, expected):
    assert ("time-decay" in material(varcli.report(portfolio(positions, **changes)))) == expected


@pytest.mark.parametrize(
    ("expiry", "rule", "method", "expected"),
    [
        ("2022-12-30", "auto", "historical", True),
        ("2022-12-30", "auto", "garch:paths=1000", True),
        ("2022-12-30", "sqrt", "monte-carlo:paths=1000", True),
        ("2022-12-30", "auto", "monte-carlo:paths=1000", False),
        ("2022-12-30", "overlapping", "historical", False),
        ("2023-01-10", "auto", "historical", True),
        ("2023-01-11", "auto", "historical", False),
    ],
)
def test_an_expiry_that_the_horizon_rule_cannot_see(expiry, rule, method, expected):
    hedged = portfolio([SHARES, option("put", 10_000, expiry)], horizon=10, horizon_rule=rule, methods=method)
    assert ("expiry-in-horizon" in material(varcli.report(hedged))) == expected


@pytest.mark.parametrize(("strike", "expected"), [(0.85, True), (1.2, False)])
def test_one_day_stretched_misses_a_sold_put_that_is_out_of_the_money(strike, expected):
    sold = portfolio([option("put", -10_000, "30d", strike * SPOT)], horizon=10)
    assert notice(varcli.report(sold), "stretched").material == expected


def test_a_delta_alone_misses_a_sold_straddle():
    assert "greeks-extrapolated" in material(varcli.report(portfolio(straddle(-1e4, "10d", repricing="delta"))))
    assert notice(varcli.report(portfolio([option("call", 1e4, repricing="delta")])), "greeks-extrapolated") is None


def test_first_order_on_assumptions_misses_a_sold_straddle():
    stated = {"assumptions": {"factors": {"MSFT": {"price": SPOT, "volatility": 0.02}}}, "methods": "normal"}
    assert notice(varcli.report(stated | {"positions": straddle(-1e4, "10d")}), "linearised").material
    assert not notice(varcli.report(stated | {"positions": [option("call", 1e4)]}), "linearised").material


@pytest.mark.parametrize(("horizon", "shock", "expected"), [(1, "-5%", 0), (1, "-30%", 1), (20, "-5%", 1)])
def test_stated_greeks_far_from_today(horizon, shock, expected):
    call = {"type": "option", "asset": "MSFT", "quantity": 1e4, "delta": 0.5, "gamma": 0.005, "price": 28}
    result = varcli.report(portfolio([call], horizon=horizon, stress=[{"name": "s", "shocks": {"equity": shock}}]))
    assert sum(each.code == "greeks-extrapolated" and each.material for each in result.notices) == expected


@pytest.fixture
def returns(write):
    def portfolio_of(values, **changes):
        data = {"file": write("r.csv", wide_csv(weekdays(len(values)), A=values)), "kind": "returns"}
        return {"data": data, "positions": [{"asset": "A", "value": 1e6}], "confidence": 0.99} | changes

    return portfolio_of


@pytest.mark.parametrize(("share", "expected"), [(0.26, True), (0.24, None), (-0.26, False)])
def test_drift_is_material_if_it_takes_a_quarter_off(returns, share, expected):
    noise = np.random.default_rng(0).standard_normal(500)
    noise = 0.01 * (noise - noise.mean()) / noise.std(ddof=1)
    without_mean = 1e6 * norm.ppf(0.99) * 0.01 * 10
    drifting = returns(noise + share * without_mean / 1e6 / 100, horizon=100)
    found = notice(varcli.report(drifting, methods=["normal"]), "drift")
    assert (found and found.material) == expected
    assert found is None or f"about {without_mean:,.0f} without it" in found.message


@pytest.mark.parametrize(
    ("method", "rule", "expected"),
    [
        ("historical", "overlapping", True),
        ("monte-carlo:paths=2000", "auto", True),
        ("lognormal", "auto", True),
        ("monte-carlo:paths=2000,mean=zero", "auto", False),
        ("normal:mean=zero", "auto", False),
        ("historical", "auto", False),
        ("ewma", "auto", False),
    ],
)
def test_drift_is_found_in_every_method_that_compounds_the_mean(returns, method, rule, expected):
    rising = stock_returns(["KO"], 1000)[:, 0] + 0.0008
    result = varcli.report(returns(rising, horizon=100, horizon_rule=rule), methods=[method])
    assert ("drift" in material(result)) == expected


@pytest.mark.parametrize(
    ("smoothing", "horizon", "rule", "expected"),
    [
        (0.27, 10, "auto", True),
        (0.27, 10, "simulation", True),
        (0.14, 10, "auto", False),
        (0.5, 1, "auto", False),
        (0.5, 10, "overlapping", False),
    ],
)
def test_smoothed_returns(returns, monkeypatch, smoothing, horizon, rule, expected):
    monkeypatch.setattr("varcli.risk.horizon.BOOTSTRAP_PATHS", 1000)
    smoothed = 0.01 * np.random.default_rng(1).standard_normal(3000)
    for day in range(1, len(smoothed)):
        smoothed[day] += smoothing * smoothed[day - 1]
    result = varcli.report(returns(smoothed, horizon=horizon, horizon_rule=rule), methods=["normal"])
    assert ("autocorrelation" in material(result)) == expected


@pytest.mark.parametrize(("window", "expected"), [(999, ["thin-tail"]), (1000, [])])
def test_a_limit_beyond_the_data(window, expected):
    limited = portfolio([SHARES], window=window, confidence=0.95, limits=[{"confidence": 0.999, "max": 1e9}])
    assert varcli.report(limited).limits[0].notices == expected


def test_a_notice_follows_its_figure_into_the_limits_of_every_command():
    limits = [{"max": 1e9}, {"book": "Shares", "max": 1e9}, {"book": "Options", "max": 1e9}]
    mixed = portfolio([SHARES | {"quantity": 1e6}, *straddle(-10_000)], limits=limits)
    mixed["optimize"] = {"fixed": ["call", "put"]}
    for result in (varcli.report(mixed), varcli.whatif(mixed, trade={"MSFT": 1e5}, most=0), varcli.optimize(mixed)):
        assert [limit.notices for limit in result.limits] == [[], [], ["volatility-fixed"]]
        assert notice(result, "volatility-fixed").limits == ("Options",)
        assert result.exit_code == 0


def test_a_trade_can_bring_a_notice():
    flat = portfolio([SHARES, option("call", 0)], limits=[{"max": 1e9}])
    result = varcli.whatif(flat, trade={"call": -5e5}, most=0)
    assert (result.limits_before[0].notices, result.limits[0].notices) == ([], ["volatility-fixed"])


def test_a_replay_leaves_a_stated_volatility_behind_and_a_plain_shock_does_not():
    stress = [
        {"name": "replay", "from": "2020-02-19", "to": "2020-03-23"},
        {"name": "shock", "shocks": {"MSFT": "-9%"}},
    ]
    limits = [{"stress": "replay", "max": 1e9}, {"stress": "shock", "max": 1e9}]
    result = varcli.report(portfolio(straddle(-10_000), stress=stress, limits=limits))
    assert [limit.notices for limit in result.limits] == [["volatility-fixed"], []]


def test_a_backtest_cannot_show_what_is_fixed_and_says_so():
    assert "volatility-fixed" in material(varcli.backtest(portfolio(straddle(-10_000)), days=20))


@pytest.mark.parametrize(("amount", "expected"), [(1e6, ["proxied"]), (1e3, [])])
def test_a_proxied_asset_is_judged_at_its_size_after_the_trade(amount, expected):
    limited = portfolio([SHARES], proxies={"NEWCO": "SP500"}, limits=[{"max": 1e9}])
    assert varcli.whatif(limited, trade={"NEWCO": amount}, most=0).limits[0].notices == expected
