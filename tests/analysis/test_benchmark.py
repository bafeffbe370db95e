"""Benchmarks and drivers, against NumPy and statsmodels."""

import math

import numpy as np
import polars as pl
import pytest
import statsmodels.api as sm
from scipy.optimize import minimize

import varcli
from tests.coarse import coarsen
from tests.support import SIZES, STOCKS, book, prices, stock_returns, wide_csv
from varcli.estimators.registry import method_names

VALUE = SIZES.sum()
LOSSES = -stock_returns() @ SIZES
INDEX = -VALUE * stock_returns(["SP500"])[:, 0]


def historical(losses):
    """The sixth worst of 500, and the mean of the worst five."""
    return np.sort(losses)[-6], np.sort(losses)[-5:].mean()


def against(benchmark="SP500", **changes):
    return book(benchmark=benchmark, methods="historical", confidence=0.99) | changes


def test_an_index():
    report = varcli.report(against())
    relative = report.results[0].relative
    assert (relative.benchmark_var, relative.benchmark_es) == pytest.approx(historical(INDEX))
    assert (relative.active_var, relative.active_es) == pytest.approx(historical(LOSSES - INDEX))
    assert relative.var_ratio == pytest.approx(historical(LOSSES)[0] / historical(INDEX)[0])
    assert report.benchmark.tracking_error == pytest.approx((LOSSES - INDEX).std(ddof=1) * 252**0.5 / VALUE)
    assert report.benchmark.beta == pytest.approx(np.polyfit(INDEX, LOSSES, 1)[0])


@pytest.mark.parametrize("as_file", [False, True])
def test_positions_are_scaled_and_what_both_hold_is_one_row(write, as_file):
    listed = [{"asset": "aapl", "weight": 0.3}, {"asset": "PG", "weight": 0.1}]
    positions = write("index.csv", "Ticker,Weight (%)\naapl,75\nPG,25\n") if as_file else listed
    relative = varcli.report(against({"positions": positions})).results[0].relative
    active_sizes = np.append(SIZES, 0) - VALUE * np.array([0.75, 0, 0, 0, 0.25])
    by_position = -stock_returns(["AAPL", "AMD", "JPM", "KO", "PG"]) * active_sizes
    tail = np.argsort(by_position.sum(axis=1))[-5:]
    assert [each.id for each in relative.positions] == ["AAPL", "AMD", "JPM", "KO", "PG"]
    assert [each.value - each.benchmark_value for each in relative.positions] == pytest.approx(active_sizes)
    assert [each.es_contribution for each in relative.positions] == pytest.approx(by_position[tail].mean(axis=0))


def test_a_foreign_index_is_converted(write):
    dates = prices()["date"][-501:]
    rate = np.cumprod(1 + 0.005 * np.random.default_rng(0).standard_normal(501))
    data = [str(STOCKS), {"file": write("fx.csv", wide_csv(dates, EURUSD=rate)), "kind": "fx"}]
    relative = varcli.report(against({"asset": "SP500", "currency": "EUR"}, data=data, value=1e7)).results[0].relative
    converted = (1 - INDEX / VALUE) * rate[1:] / rate[:-1] - 1
    assert relative.benchmark_var == pytest.approx(historical(-1e7 * converted)[0])


@pytest.mark.parametrize("method", method_names())
@pytest.mark.parametrize("horizon", [1, 5])
def test_every_method_s_parts_add_up_and_its_own_figure_stays(monkeypatch, method, horizon):
    coarsen(monkeypatch)
    options = {"monte-carlo": ":paths=2000", "cornish-fisher": ":outside_domain=warn"}.get(method, "")
    plain = book(methods=method + options, confidence=0.95, horizon=horizon, window=300)
    (result,) = varcli.report(plain | {"benchmark": "SP500", "drivers": ["SP500", "KO"]}).results
    assert result.var == varcli.report(plain).results[0].var
    assert math.fsum(each.var_contribution for each in result.drivers) == pytest.approx(result.var)
    assert 0.5 < result.drivers[0].var_contribution / result.var < 1.3
    active = math.fsum(each.es_contribution for each in result.relative.positions)
    assert active == pytest.approx(result.relative.active_es)


def test_the_portfolio_as_its_own_benchmark_has_no_active_risk():
    report = varcli.report(against({"positions": book()["positions"]}))
    assert (report.results[0].relative.active_var, report.benchmark.tracking_error) == (0, 0)
    assert (report.results[0].relative.var_ratio, report.benchmark.beta) == pytest.approx((1, 1))


LIMITS = [
    {"measure": "active-var", "max": "2%"},
    {"measure": "active-es", "max": 1e6},
    {"max": "150%", "of": "benchmark"},
    {"measure": "tracking-error", "max": "5%"},
    {"measure": "beta", "max": "200%"},
]


def test_limits_before_and_after_a_trade():
    result = varcli.whatif(against(limits=LIMITS), trade={"PG": 1e6}, most=0)
    for limits, losses in ((result.limits_before, LOSSES), (result.limits, LOSSES - 1e6 * stock_returns(["PG"])[:, 0])):
        tracking = (losses - INDEX).std(ddof=1) * 252**0.5
        used = [*historical(losses - INDEX), historical(losses)[0], tracking, VALUE * np.polyfit(INDEX, losses, 1)[0]]
        assert [limit.used for limit in limits] == pytest.approx(used)
        most = [0.02 * VALUE, 1e6, 1.5 * historical(INDEX)[0], 0.05 * VALUE, 2 * VALUE]
        assert [limit.max for limit in limits] == pytest.approx(most)
    assert result.results[0].relative.active_var_after == pytest.approx(used[0])
    assert result.benchmark.tracking_error_after == pytest.approx(tracking / VALUE)
    assert result.exit_code == 3


def test_the_least_active_risk():
    portfolio = against(methods="normal:mean=zero", optimize={"measure": "active-var"})
    found = varcli.optimize(portfolio, frontier=3)
    returns = stock_returns()

    def deviation(weights):
        return 100 * np.std(returns @ weights + INDEX / VALUE, ddof=1)

    best = minimize(deviation, SIZES / VALUE, constraints={"type": "eq", "fun": lambda each: each.sum() - 1}, tol=1e-12)
    assert [each.value / VALUE for each in found.positions] == pytest.approx(best.x, abs=1e-4)
    assert found.active_var == pytest.approx(2.3263479 * best.fun / 100 * VALUE)
    assert [len(point.sizes) for point in found.frontier] == [4] * 3


def test_the_optimiser_finds_a_benchmark_that_it_can_hold():
    index = {"positions": [{"asset": "KO", "weight": 0.4}, {"asset": "JPM", "weight": 0.6}]}
    found = varcli.optimize(against(index), measure="active-es")
    assert [each.value / VALUE for each in found.positions] == pytest.approx([0, 0, 0.6, 0.4], abs=1e-7)


@pytest.mark.parametrize("command", ["report", "whatif --trade KO=1000", "optimize --measure active-es --frontier 2"])
@pytest.mark.parametrize(("format", "words"), [("table", "Active VaR"), ("csv", "active")])
def test_it_is_shown(cli, command, format, words):
    name, *flags = command.split()
    outcome = cli(name, against(drivers=["SP500"], limits=LIMITS[1:2]), *flags, "-f", format)
    assert outcome.code == 0 and words in outcome.out


def test_a_benchmark_with_a_short_history_marks_its_limits(write):
    recent = prices().tail(200)
    data = [str(STOCKS), write("new.csv", wide_csv(recent["date"], NEW=recent["SP500"]))]
    report = varcli.report(against("NEW", data=data, window=None, limits=[{"max": "9%"}, LIMITS[1]]))
    assert [("benchmark-dates" in limit.notices) for limit in report.limits] == [False, True]


def test_a_benchmark_s_file_is_never_overwritten(cli, write):
    portfolio = against(
        {"positions": write("index.csv", "Ticker,Weight\nPG,1\n")}, positions=[{"asset": "NOPE", "value": 1}]
    )
    cli("report", write("bad.yaml", portfolio), write("good.yaml", book()), "-o", "index.csv")
    assert pl.read_csv("index.csv").columns == ["Ticker", "Weight"]


@pytest.mark.parametrize(
    ("changes", "words"),
    [
        ({"benchmark": "SP50"}, "SP500"),
        ({"benchmark": None, "limits": LIMITS[:1]}, "needs a benchmark"),
        ({"limits": [{"measure": "active-var", "book": "Other", "max": 1}]}, "whole portfolio"),
        ({"limits": [{"measure": "beta", "max": 1.2}]}, "percentage"),
        ({"positions": [{"asset": "KO", "value": -1}]}, "value:"),
        ({"drivers": ["SP50"]}, "SP500"),
    ],
)
def test_what_is_refused(cli, changes, words):
    cli("report", against() | changes).refuses("p.yaml", words)


@pytest.mark.parametrize("periods", [1, 5])
def test_drivers_are_a_regression_through_the_tail(periods):
    portfolio = book(methods="historical", confidence=0.99, drivers=["SP500", "xom"], window=499 + periods)
    (result,) = varcli.report(portfolio | {"horizon": periods, "horizon_rule": "overlapping"}).results
    levels = prices().select("AAPL", "AMD", "JPM", "KO", "SP500", "XOM").to_numpy()
    moves = (levels[periods:] / levels[:-periods] - 1)[-500:]
    gains = moves[:, :4] @ SIZES
    fit = sm.OLS(gains, sm.add_constant(moves[:, 4:])).fit()
    parts = -(moves[np.argsort(gains)[:5], 4:] * fit.params[1:]).mean(axis=0)
    assert [each.driver for each in result.drivers] == ["SP500", "xom", "specific"]
    assert [each.exposure for each in result.drivers[:2]] == pytest.approx(fit.params[1:])
    assert [each.es_contribution for each in result.drivers] == pytest.approx([*parts, result.es - parts.sum()])
    assert result.drivers_r_squared == pytest.approx(fit.rsquared)


@pytest.mark.parametrize(("method", "error"), [("normal", 1e-9), ("monte-carlo", 0.02)])
def test_a_driver_that_is_not_held_explains_its_squared_correlation(method, error):
    factors = {"A": {"volatility": 0.02}, "M": {"volatility": 0.01}}
    stated = {"assumptions": {"factors": factors, "correlation": 0.6}, "positions": [{"asset": "A", "value": 100}]}
    result = varcli.report(stated | {"drivers": ["M"], "methods": method}).results[0]
    assert result.drivers[0].exposure == pytest.approx(120)
    assert result.drivers[0].es_contribution / result.es == pytest.approx(0.36, rel=error)


def test_a_driver_with_other_dates_is_put_on_the_portfolio_s(write):
    whole = prices().tail(600)
    own = whole.filter(pl.int_range(pl.len()) % 50 != 7)
    data = [write("a.csv", wide_csv(own["date"], A=own["KO"])), write("b.csv", wide_csv(whole["date"], B=whole["KO"]))]
    (result, _) = varcli.report(
        book(data=data, positions=[{"asset": "A", "value": 100}], drivers=["B"]), methods=["normal"]
    ).results
    assert (result.drivers[0].exposure, result.drivers_r_squared) == pytest.approx((100, 1))


def test_a_driver_that_adds_nothing_is_left_out(write):
    recent = prices().tail(600)
    twin = recent["SP500"] * (1 + 1e-4 * np.random.default_rng(0).standard_normal(600))
    data = [str(STOCKS), write("twin.csv", wide_csv(recent["date"], SPY=twin))]
    report = varcli.report(book(data=data, methods="normal", drivers=["SP500", "SPY"]))
    assert [each.exposure for each in report.results[0].drivers[:2]] == pytest.approx(
        [VALUE * np.polyfit(INDEX, LOSSES, 1)[0], 0]
    )
    assert [notice.code for notice in report.notices] == ["drivers-collinear"]
