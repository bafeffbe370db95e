"""Filtered historical simulation by factor, against plain loops and arch."""

import math

import numpy as np
import pytest
from arch import arch_model
from arch.univariate import EWMAVariance, ZeroMean
from scipy.stats import norm

import varcli
from tests.support import SIZES, book, stock_returns, weekdays, wide_csv
from varcli.market.factors import Factor, FactorId
from varcli.market.scenarios import Scenarios
from varcli.market.simulation import PathRequest
from varcli.market.steps import Waypoint
from varcli.risk.scenario_models.factor_filtered import FactorFiltered

NAME = "factor-filtered"
RETURNS = stock_returns()


def history(moves, kinds=None):
    moves = np.reshape(moves, (len(moves), -1))
    kinds = kinds or ["price"] * moves.shape[1]
    return Scenarios(factors=[Factor(FactorId(kind, f"F{at}"), "any") for at, kind in enumerate(kinds)], moves=moves)


def made(past, periods=1, waypoints=(), **options):
    return np.vstack(list(FactorFiltered(**options).scenarios(past, PathRequest(periods, 0.01, waypoints)).blocks()))


def by_loop(moves, decay=0.94):
    """One factor's residuals, and its next variance."""
    variance = np.average(np.square(moves[:75]), weights=0.94 ** np.arange(len(moves[:75])))
    residuals = []
    for move in moves:
        residuals.append(move / math.sqrt(variance))
        variance = decay * variance + (1 - decay) * move**2
    return np.array(residuals), variance


def rescaled_by_loop(moves, decay=0.94):
    residuals, variance = by_loop(moves, decay)
    return residuals * math.sqrt(variance)


def noise(count, deviation=0.01, seed=0):
    return deviation * np.random.default_rng(seed).standard_normal(count)


def priced(write, sizes, **returns):
    levels = {name: 100 * np.cumprod(np.append(1, 1 + moves)) for name, moves in returns.items()}
    dates = weekdays(len(next(iter(levels.values()))))
    positions = [{"asset": name, "value": size} for name, size in zip(returns, sizes, strict=True)]
    return {"data": write("prices.csv", wide_csv(dates, **levels)), "positions": positions, "methods": [NAME]}


def notices(report):
    return {notice.code: notice for notice in report.notices}


@pytest.mark.parametrize("decay", [None, 0.97])
def test_a_book_of_shares_against_a_loop(decay):
    moves = np.expm1([rescaled_by_loop(np.log1p(column), decay or 0.94) for column in RETURNS.T]).T
    parts = -moves * SIZES
    order = np.argsort(parts.sum(axis=1))
    method = {"name": NAME, "decay": decay, "allocation": "exact"}
    report = varcli.report(book(), methods=[method], confidence=0.99)
    (result,) = report.results
    assert result.var == pytest.approx(parts[order[-6]].sum())
    assert [each.var_contribution for each in result.positions] == pytest.approx(parts[order[-6]])
    assert [each.es_contribution for each in result.positions] == pytest.approx(parts[order[-5:]].mean(axis=0))
    assert not {"filter-strained", "filter-mismatch"} & set(notices(report))


def test_an_option_is_repriced_after_the_rescaling(write):
    returns = noise(500) * np.linspace(0.5, 2, 500)
    portfolio = priced(write, [0], A=returns)
    spot = 100 * np.prod(1 + returns)
    terms = {"right": "put", "strike": float(0.9 * spot), "expiry": "73d", "volatility": 0.2}
    portfolio |= {"positions": [{"type": "option", "asset": "A", "quantity": -1, **terms}], "time_decay": False}

    def put(price):
        width = 0.2 * math.sqrt(0.2)
        upper = np.log(price / terms["strike"]) / width + width / 2
        return terms["strike"] * norm.cdf(width - upper) - price * norm.cdf(-upper)

    losses = put(spot * np.exp(rescaled_by_loop(np.log1p(returns)))) - put(spot)
    assert varcli.report(portfolio, confidence=0.99).results[0].var == pytest.approx(np.sort(losses)[-6])


def test_ewma_against_arch():
    logs = 100 * np.log1p(RETURNS[:, 0])
    fit = ZeroMean(logs, volatility=EWMAVariance(0.94)).fit(disp="off")
    expected = fit.std_resid * math.sqrt(fit.forecast(horizon=1).variance.iloc[-1, 0])
    assert 100 * np.log1p(made(history(RETURNS))[:, 0]) == pytest.approx(expected)


@pytest.mark.parametrize("model", ["garch", "gjr"])
def test_fitted_filters_and_their_paths_against_arch(model):
    returns = stock_returns(("JPM",), 1500)
    logs = 100 * np.log1p(returns[:, 0])
    oracle = arch_model(logs, o=int(model == "gjr"))
    # The fit starts from the window's variance, and the filter from that of the first weeks.
    fit = oracle.fix(oracle.fit(disp="off", backcast=logs.var()).params)
    deviation = math.sqrt(fit.forecast(horizon=1).variance.iloc[-1, 0])
    expected = fit.params["mu"] + fit.resid / fit.conditional_volatility * deviation
    assert 100 * np.log1p(made(history(returns), model=model)[:, 0]) == pytest.approx(expected, rel=0.005, abs=0.002)

    drawn = fit.forecast(horizon=10, method="bootstrap", simulations=50_000, random_state=np.random.RandomState(0))
    theirs = drawn.simulations.values[-1].sum(axis=1)
    ours = 100 * np.log1p(made(history(returns), 10, model=model, paths=50_000)[:, 0])
    assert np.quantile(ours, [0.01, 0.99]) == pytest.approx(np.quantile(theirs, [0.01, 0.99]), rel=0.04)


def test_paths_and_waypoints_against_a_loop():
    past = history(RETURNS[:, :2], ["volatility", "yield"])
    found = made(past, 4, (Waypoint(2, past.factors[0].id),), paths=100, seed=7)
    picks = np.random.default_rng([7, 0]).choice(500, (4, 100))

    def walked(moves, rows):
        residuals, variance = by_loop(moves)
        total = 0
        for row in rows:
            total += residuals[row] * math.sqrt(variance)
            variance *= 0.94 + 0.06 * residuals[row] ** 2 / np.mean(residuals**2)
        return total

    logs = np.log1p(RETURNS[:, 0])
    expected = [
        [math.expm1(walked(logs, rows)), walked(RETURNS[:, 1], rows), math.expm1(walked(logs, rows[:2]))]
        for rows in picks.T
    ]
    assert found == pytest.approx(np.array(expected), abs=1e-6)


def test_the_variance_does_not_swell_over_a_year_of_steps():
    moves = 0.01 * np.random.default_rng(1).standard_t(4, 1000)
    residuals, variance = by_loop(moves)
    spread = made(history(moves, ["amount"]), 250, paths=5000).std()
    # The variance is a martingale, but for its ceiling, which only takes away.
    assert 0.8 < spread / math.sqrt(250 * variance * np.mean(residuals**2)) < 1


def test_no_price_falls_below_zero_when_a_calm_crash_meets_a_wild_market():
    moves = np.concatenate([noise(200, 0.01), [-0.09], noise(100, 0.01, 1), noise(50, 0.25, 2)])
    assert rescaled_by_loop(moves).min() < -1
    assert -1 < made(history(moves)).min() < -0.8


def test_a_broken_peg_is_not_scaled_up_and_is_told_of(write):
    returns = np.concatenate([noise(400, 1e-4), [-0.15], noise(99, 0.01, 1)])
    assert rescaled_by_loop(returns).min() < -10
    assert made(history(returns)).min() == pytest.approx(-0.15)
    assert made(history(returns), 2).min() > -0.35
    message = notices(varcli.report(priced(write, [1e6], CHF=returns)))["filter-strained"].message
    assert "CHF jumped" in message and str(weekdays(402)[-1]) in message


def test_a_variance_waits_through_a_standstill(write):
    before = noise(200)
    after = noise(100, seed=1)
    found = made(history(np.concatenate([before, np.zeros(150), after]), ["yield"]))[:, 0]
    expected = rescaled_by_loop(np.concatenate([before, [0, 0], after]))
    assert np.delete(found, np.s_[202:350]) == pytest.approx(expected)

    stale = np.append(before, np.zeros(100))
    assert made(history(stale)).std() > 0.006
    assert "standstill" in notices(varcli.report(priced(write, [1e6], A=stale)))["filter-strained"].message


@pytest.mark.parametrize("model", ["ewma", "garch"])
@pytest.mark.parametrize("periods", [1, 5])
def test_a_factor_that_never_moves_and_one_that_starts_late(model, periods):
    moves = np.column_stack([np.zeros(400), np.append(np.zeros(200), noise(200))])
    flat, late = made(history(moves), periods, model=model).T
    assert not flat.any()
    assert late.std() == pytest.approx(0.01 * math.sqrt(periods / 2), rel=0.25)


def test_a_factor_without_a_fit_has_ewma_and_a_notice(write):
    portfolio = priced(write, [1e6], A=np.append(np.zeros(250), noise(50)))
    fitted = varcli.report(portfolio, methods=[{"name": NAME, "model": "garch"}])
    assert fitted.results[0].var == varcli.report(portfolio).results[0].var
    assert "no fit was found for A" in notices(fitted)["filter-strained"].message


def test_a_hedge_of_an_index_by_its_members_is_in_doubt(write):
    first = noise(500) * np.linspace(0.3, 3, 500)
    second = noise(500, seed=1) * np.linspace(3, 0.3, 500)
    portfolio = priced(write, [1e6, 1e6, -2e6], A=first, B=second, INDEX=(first + second) / 2 + noise(500, 1e-4, 2))
    report = varcli.report(portfolio | {"limits": [{"measure": "var", "max": 1e9}]})
    assert notices(report)["filter-mismatch"].material
    assert report.limits[0].notices == ["filter-mismatch"]


@pytest.mark.parametrize("horizon", [1, 5])
def test_twins_hedge_each_other(write, horizon):
    portfolio = priced(write, [1e6, -1e6], A=noise(300), B=noise(300))
    assert varcli.report(portfolio, horizon=horizon).results[0].var == 0


def test_more_paths_do_not_hide_a_thin_tail():
    report = varcli.report(book(window=200), methods=[NAME], confidence=0.99, horizon=5)
    assert "only 2 tail days" in notices(report)["thin-tail"].message


def test_a_total_loss_is_a_named_failure(cli, write):
    data = write("returns.csv", wide_csv(weekdays(300), A=np.concatenate([noise(250), [-1], noise(49)])))
    portfolio = {
        "data": {"file": data, "kind": "returns", "unit": "decimal"},
        "positions": [{"asset": "A", "value": 1}],
    }
    for command in ("report", "backtest"):
        outcome = cli(command, portfolio | {"window": 200}, "-m", "historical", "-m", NAME)
        assert outcome.code == 4 and "A loses all its value" in outcome.err


@pytest.mark.parametrize("horizon", [1, 3])
def test_a_forecast_does_not_see_the_future(cli, write, horizon):
    def forecasts(returns):
        portfolio = priced(write, [1e6], A=returns) | {"window": 100, "horizon": horizon, "confidence": 0.95}
        return cli("backtest", portfolio, "-m", f"{NAME}:paths=500", "-f", "json").json["results"][0]["daily"]["var"]

    returns = noise(130)
    plain = forecasts(returns)
    changed = forecasts(np.append(returns[:115], 5 * returns[115:]))
    unaware = 15 // horizon + 1
    assert changed[:unaware] == plain[:unaware]
    assert changed[unaware] > plain[unaware]


def test_an_option_that_expires_on_the_way_is_settled(write):
    portfolio = priced(write, [0], A=noise(299))
    option = {"type": "option", "asset": "A", "quantity": -1, "right": "call", "strike": 1, "volatility": 0.2}

    def var(position, horizon):
        return varcli.report(portfolio | {"positions": [position]}, horizon=horizon).results[0].var

    # The data ends on a Friday. So deep in the money, the call is the share until Tuesday.
    assert var(option | {"expiry": "4d"}, 10) == pytest.approx(var({"asset": "A", "quantity": -1}, 2), rel=1e-4)


def test_exposures_to_drivers_are_at_todays_volatilities(write):
    market = noise(500)
    share = market * np.linspace(1, 3, 500)
    portfolio = priced(write, [1e6, 0], A=share, M=market)
    portfolio |= {"positions": portfolio["positions"][:1], "drivers": ["M"]}
    rescaled = [np.expm1(rescaled_by_loop(np.log1p(moves))) for moves in (market, share)]
    beta = np.polyfit(*rescaled, 1)[0]
    assert beta > 2.7
    assert varcli.report(portfolio).results[0].drivers[0].exposure == pytest.approx(1e6 * beta)
