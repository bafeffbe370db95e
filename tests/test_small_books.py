"""Fine points of limits, stress tests, currencies and revaluation, on books small enough to work out on paper."""

import numpy as np
import pytest
from scipy.stats import norm

import varcli
from tests.support import SIZES, book, prices, stock_returns, weekdays, wide_csv

LOSSES = -stock_returns() @ SIZES
Z = norm.ppf(0.99)
ZERO_MEAN = [{"name": "normal", "mean": "zero"}]
PUT = {"type": "option", "asset": "A", "right": "put", "strike": 100, "expiry": "1y", "volatility": 0.2}


def put_price(spot=100, volatility=0.2):
    """Black-Scholes for PUT, with no interest or dividends."""
    d1 = np.log(spot / 100) / volatility + volatility / 2
    return 100 * norm.cdf(volatility - d1) - spot * norm.cdf(-d1)


def assumed(positions, **changes):
    factors = {
        "A": {"price": 100, "volatility": 0.01},
        "EURUSD": {"kind": "fx", "level": 1.25, "volatility": 0.005},
    }
    portfolio = {"assumptions": {"factors": factors, "correlation": 0}, "currency": "USD", "methods": ZERO_MEAN}
    return portfolio | {"positions": positions, "confidence": 0.99} | changes


def stress_loss(portfolio, **test):
    return varcli.report(portfolio | {"stress": [{"name": "s", **test}]}).stress[0].loss


def test_a_limit_is_breached_by_a_cent():
    var = Z * LOSSES.std(ddof=1)
    limits = varcli.report(book(methods=ZERO_MEAN, limits=[{"max": var - 0.01}, {"max": var + 0.01}])).limits
    assert [limit.breached for limit in limits] == [True, False]


def test_a_limit_takes_the_files_horizon():
    (limit,) = varcli.report(book(methods=ZERO_MEAN, horizon=9, limits=[{"max": 1e9}])).limits
    assert (limit.horizon, limit.used) == (9, pytest.approx(3 * Z * LOSSES.std(ddof=1)))


@pytest.mark.parametrize(("lost_from", "warns"), [("Tech", True), ("Tech/Chips", True), ("Technical", False)])
def test_a_books_limit_says_when_a_position_below_it_is_excluded(lost_from, warns):
    positions = [{"asset": "AAPL", "value": 100, "book": "Tech"}, {"asset": "NOPE", "value": 5, "book": lost_from}]
    report = varcli.report(book(positions=positions, without_data="exclude", limits=[{"book": "Tech", "max": 9}]))
    assert ("leave out excluded" in " ".join(report.warnings)) == warns


def test_a_books_percentage_limit_follows_its_value_through_a_trade(cli):
    portfolio = book(methods="normal", limits=[{"book": "Other", "max": "10%"}])
    what_if = cli("whatif", portfolio, "--trade", "KO=-200000", "-f", "json").json
    assert what_if["limits_before"][0]["max"] == pytest.approx(70_000)
    assert what_if["limits"][0]["max"] == pytest.approx(50_000)


def test_a_volatility_shock_falls_on_the_book_that_holds_the_option():
    positions = [PUT | {"quantity": -10, "book": "Options"}, {"asset": "A", "value": 1000, "book": "Shares"}]
    limits = [{"stress": "s", "book": name, "max": 1e9} for name in ("Options", "Shares")]
    report = varcli.report(assumed(positions, limits=limits, stress=[{"name": "s", "shocks": {"volatility": 0.5}}]))
    expected = [10 * (put_price(volatility=0.3) - put_price()), 0]
    assert [limit.used for limit in report.limits] == pytest.approx(expected)


def test_a_foreign_option_is_repriced_and_then_converted_at_the_shocked_rate():
    portfolio = assumed([PUT | {"quantity": -10, "currency": "EUR"}])
    loss = stress_loss(portfolio, shocks={"A": -0.1, "volatility": 0.5, "EUR": 0.2})
    assert loss == pytest.approx(10 * (1.5 * put_price(90, 0.3) - 1.25 * put_price()))


def test_a_rise_of_the_reporting_currency_is_the_reciprocal_fall_of_the_others():
    portfolio = assumed([{"type": "cash", "currency": "EUR", "quantity": 800}])
    assert stress_loss(portfolio, shocks={"USD": 0.25}) == pytest.approx(1000 - 1000 / 1.25)


def test_a_replay_starts_at_the_close_of_its_first_day():
    start, end = (prices().filter(date=day)["JPM"].item() for day in ("2008-09-15", "2008-10-10"))
    portfolio = book(methods="normal", positions=[{"asset": "JPM", "value": 1000}])
    loss = stress_loss(portfolio, **{"from": "2008-09-15", "to": "2008-10-10"})
    assert loss == pytest.approx(1000 * (1 - end / start))


@pytest.mark.parametrize(("measure", "expected"), [("var", 5), ("es", (30 + 1) / 2)])
def test_the_worst_window_is_the_worst_by_its_own_measure(write, measure, expected):
    # At 90% of 20 days, VaR is the third worst loss and ES the mean of the two worst.
    losses = np.ones(100)
    losses[[10, 11, 12]] = 5
    losses[70] = 30
    data = {"file": write("losses.csv", wide_csv(weekdays(100), A=losses)), "kind": "losses"}
    test = {"name": "s", "worst_window": 20, "confidence": 0.9, "measure": measure}
    portfolio = {"data": data, "positions": [{"asset": "A", "quantity": 1}], "methods": "normal", "stress": [test]}
    assert getattr(varcli.report(portfolio).stress[0], measure) == pytest.approx(expected)


@pytest.mark.parametrize(("shock", "expected"), [(-0.2, 600), (-0.5, 1000)])
def test_a_proxied_share_loses_beta_times_the_shock_but_no_more_than_its_value(shock, expected):
    position = {"asset": "NEWCO", "value": 1000, "proxy": {"asset": "SP500", "beta": 3}}
    assert stress_loss(book(methods="normal", positions=[position]), shocks={"SP500": shock}) == pytest.approx(expected)


@pytest.mark.parametrize(("shock", "expected"), [(-0.2, 540), (-0.5, 1000)])
def test_a_spread_shock_takes_no_share_below_nothing(shock, expected):
    # B's beta on A is 0.9 * 0.03 / 0.01.
    factors = {"A": {"volatility": 0.01}, "B": {"volatility": 0.03}}
    portfolio = {"assumptions": {"factors": factors, "correlation": 0.9}, "positions": [{"asset": "B", "value": 1000}]}
    assert stress_loss(portfolio, shocks={"A": shock}, spread=True) == pytest.approx(expected)


def test_a_shock_to_a_book_moves_its_prices_and_not_its_volatilities():
    option = {key: term for key, term in PUT.items() if key != "volatility"}
    portfolio = assumed([option | {"quantity": -10, "volatility_series": "V", "book": "Options"}])
    portfolio["assumptions"]["factors"]["V"] = {"kind": "volatility", "level": 0.2, "volatility": 0.05}
    assert stress_loss(portfolio, shocks={"book=Options": -0.1}) == pytest.approx(10 * (put_price(90) - put_price()))


@pytest.mark.parametrize(("heading", "rate"), [("ZAR per USD", 20), ("USD per ZAR", 0.05)])
@pytest.mark.parametrize(("currency", "expected"), [("ZAR", 500), ("ZAC", 5)])
def test_rand_and_its_cents_at_a_rate_quoted_either_way(write, heading, rate, currency, expected):
    wobble = 1 + 0.01 * np.sin(np.arange(30)[::-1])
    data = [
        write("prices.csv", wide_csv(weekdays(30), A=1000 * wobble)),
        {"file": write("rates.csv", wide_csv(weekdays(30), **{heading: rate * wobble**2})), "kind": "fx"},
    ]
    positions = [{"asset": "A", "quantity": 10, "currency": currency}]
    report = varcli.report({"data": data, "currency": "USD", "positions": positions, "methods": "normal"})
    assert report.positions[0].value == pytest.approx(expected)


def test_a_foreign_future_has_no_value_to_expose_to_its_currency():
    future = {"type": "future", "asset": "A", "quantity": 2, "multiplier": 10, "currency": "EUR"}
    cash = {"type": "cash", "currency": "EUR", "quantity": 800}
    (result,) = varcli.report(assumed([future, cash])).results
    deviations = np.array([2 * 10 * 100 * 1.25 * 0.01, 800 * 1.25 * 0.005])
    shares = Z * deviations**2 / np.linalg.norm(deviations)
    assert [factor.var_contribution for factor in result.factors] == pytest.approx(shares)


def test_a_nearly_perfect_hedge_keeps_its_risk():
    positions = [{"asset": "A", "value": 1e9}, {"asset": "A", "value": 100 - 1e9}]
    assert varcli.report(assumed(positions)).results[0].var == pytest.approx(Z * 100 * 0.01)
