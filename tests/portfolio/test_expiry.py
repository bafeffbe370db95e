"""Options that expire inside the horizon, against paths worked out here and against closed forms."""

from datetime import date

import numpy as np
import pytest
from scipy.stats import kstest, norm

import varcli
from tests.support import book, prices, stock_returns, weekdays
from varcli.analysis.backtest.rolling import Timeline
from varcli.api import open_study
from varcli.market.factors import Factor, FactorId
from varcli.market.scenarios import Scenarios
from varcli.market.simulation import PathRequest, StepLaw, bootstrap_paths, factor_paths
from varcli.market.steps import Waypoint, steps_by_days, steps_by_periods

DAYS = prices()["date"].to_list()
SPOT = prices().filter(prices()["date"] == "2022-12-28")["AAPL"][0]
SHARES = {"asset": "AAPL", "quantity": 1000}
TERMS = {"right": "put", "strike": SPOT, "volatility": 0.3}
PUT = {"id": "put", "type": "option", "asset": "AAPL", "quantity": 1000, "expiry": "2022-12-30"}
A, B = FactorId("price", "A"), FactorId("yield", "B")


def hedged(put=PUT | TERMS, **changes):
    settings = {"as_of": "2022-12-28", "horizon": 10, "horizon_rule": "overlapping", "confidence": 0.99}
    return book(positions=[SHARES, put], methods=["historical"], **settings) | changes


def premium(days):
    """At the money and with no interest, Black-Scholes comes to this."""
    return SPOT * (2 * norm.cdf(0.3 * np.sqrt(days / 365) / 2) - 1)


def growth(window=500):
    """Overlapping ten-day paths by steps."""
    daily = 1 + stock_returns(["AAPL"], window)[:, 0]
    return np.array([np.cumprod(daily[start : start + 10]) for start in range(window - 9)])


def hedged_losses(paths, step=2, days=2):
    payoff = SPOT * np.maximum(1 - paths[:, step - 1], 0)
    return -1000 * (SPOT * (paths[:, -1] - 1) + payoff - premium(days))


def var(losses):
    return np.quantile(losses, 0.99, method="inverted_cdf")


def test_the_step_of_an_expiry():
    friday = date(2022, 12, 30)
    terms = [days / 365 for days in (1, 3, 4, 7, 14)]
    assert steps_by_days(terms, friday, weekdays(20)) == [1, 1, 2, 5, 10]
    assert steps_by_days(terms, friday, np.datetime64("2022-01-01") + np.arange(20)) == [1, 3, 4, 7, 14]
    assert steps_by_periods([5 / 365, 31 / 365, 35 / 365, 0.25], 12) == [1, 1, 2, 3]


@pytest.mark.parametrize("changes", [{}, {"time_decay": False}])
@pytest.mark.parametrize("repricing", ["full", "delta"])
@pytest.mark.parametrize(("expiry", "step", "days"), [("2022-12-30", 2, 2), ("2023-01-03", 4, 6)])
def test_overlapping_moves_settle_on_the_day(changes, repricing, expiry, step, days):
    put = PUT | TERMS | {"repricing": repricing, "expiry": expiry}
    (result,) = varcli.report(hedged(put, **changes)).results
    assert result.var == pytest.approx(var(hedged_losses(growth(), step, days)))


def test_an_option_that_expires_in_the_last_step_pays_off():
    put = PUT | TERMS | {"repricing": "delta", "expiry": "2023-01-11"}
    assert varcli.report(hedged(put)).results[0].var == pytest.approx(1000 * premium(14))


def test_stated_greeks_stop_at_the_expiry():
    paths = growth()
    losses = -1000 * SPOT * (paths[:, -1] - 1 - 0.5 * (paths[:, 1] - 1))
    assert varcli.report(hedged(PUT | {"delta": -0.5})).results[0].var == pytest.approx(var(losses))


def test_a_worst_window_settles_and_a_replay_is_instant():
    replay = {"name": "replay", "from": "2022-12-01", "to": "2022-12-28"}
    window = {"name": "window", "worst_window": 500, "from": DAYS[DAYS.index("2022-12-28") - 499]}
    replayed, worst = varcli.report(hedged(stress=[replay, window])).stress
    # The shares fall so far that the put is worth its payoff, and no more than the premium is lost.
    assert replayed.loss == pytest.approx(1000 * premium(2), rel=1e-6)
    assert worst.var == pytest.approx(var(hedged_losses(growth())))


def test_a_backtest_settles_its_forecasts_and_outcomes():
    study = open_study(hedged(), {})
    timeline = Timeline(study, study.scenarios, window=400, periods=10, horizon=10)
    losses = hedged_losses(growth())
    assert timeline.outcomes == pytest.approx(losses[400::10])
    forecasts = timeline.forecast(study.methods[0], [0.99]).var[0]
    assert forecasts == pytest.approx([var(losses[start : start + 391]) for start in range(0, 100, 10)])


def test_resampled_paths_against_brute_force():
    daily = 1 + stock_returns(["AAPL"])[:, 0]
    paths = np.random.default_rng(1).choice(daily, (200_000, 10)).cumprod(axis=1)
    (result,) = varcli.report(hedged(horizon_rule="simulation")).results
    assert result.var == pytest.approx(var(hedged_losses(paths)), rel=0.025)


@pytest.mark.parametrize("distribution", ["normal", "t"])
def test_monte_carlo_against_brute_force(distribution):
    daily = stock_returns(["AAPL"])[:, 0]
    variance = np.log1p(daily.var(ddof=1) / (1 + daily.mean()) ** 2)
    random = np.random.default_rng(1)
    shape = 200_000, 10
    shocks = random.standard_normal(shape) if distribution == "normal" else random.standard_t(5, shape) * 0.6**0.5
    paths = np.exp(np.cumsum(np.log1p(daily.mean()) - variance / 2 + variance**0.5 * shocks, axis=1))
    method = {"name": "monte-carlo", "distribution": distribution}
    (result,) = varcli.report(hedged(horizon_rule="auto", methods=[method])).results
    assert result.var == pytest.approx(var(hedged_losses(paths)), rel=0.02)
    assert sum(position.var_contribution for position in result.positions) == pytest.approx(result.var)


def two_factors():
    moves = np.random.default_rng(0).multivariate_normal([0, 0], [[1e-4, 6e-5], [6e-5, 1e-4]], 300)
    return Scenarios(factors=[Factor(A, "equity"), Factor(B, "rates")], moves=moves)


def simulated(kind, waypoints):
    base = two_factors()
    request = PathRequest(10, 0.01, waypoints)
    if kind == "resampled":
        return np.vstack(list(bootstrap_paths(base, request, 100_000, 0).blocks()))
    law = StepLaw(mean=np.zeros(2), spread=base.moments()[1], degrees_of_freedom=8.0 if kind == "t" else None)
    return np.vstack(list(factor_paths(base, law, request, 100_000, 0).blocks()))


@pytest.mark.parametrize("kind", ["normal", "t", "resampled"])
def test_waypoints_have_the_covariance_of_a_random_walk_and_leave_its_end_alone(kind):
    moves = simulated(kind, (Waypoint(7, A), Waypoint(2, B), Waypoint(2, A), Waypoint(4, B)))
    np.testing.assert_allclose(moves[:, :2], simulated(kind, ()), atol=1e-7)
    factors = np.array([0, 1, 0, 1, 0, 1])
    steps = np.array([10, 10, 7, 2, 2, 4])
    moves[:, factors == 0] = np.log1p(moves[:, factors == 0])
    expected = np.cov(two_factors().moves.T)[np.ix_(factors, factors)] * np.minimum.outer(steps, steps)
    assert np.cov(moves.T) == pytest.approx(expected, rel=0.05)


def test_the_first_step_of_a_student_path_is_a_student_step():
    first = simulated("t", (Waypoint(1, B),))[:, 2]
    scale = two_factors().moves[:, 1].std(ddof=1) * (6 / 8) ** 0.5
    assert kstest(first / scale, "t", args=(8,)).statistic < 0.005
