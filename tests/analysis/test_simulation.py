"""Assumptions, Monte Carlo and the ways to a horizon."""

import numpy as np
import pytest
from scipy import stats

import varcli
from tests.support import SIZES, book, prices, stock_returns, walk, weekdays, wide_csv
from varcli.market.assumptions import nearest_correlation

RETURNS = stock_returns()


def stated(correlation, **changes):
    factors = {name: {"volatility": 0.01} for name in "ABC"}
    positions = [{"asset": name, "value": 100} for name in "ABC"]
    return {"assumptions": {"factors": factors, "correlation": correlation, **changes}, "positions": positions}


def simulated(portfolio, **options):
    return varcli.report(portfolio, methods=[{"name": "monte-carlo", **options}], confidence=0.99).results[0]


def test_an_impossible_correlation_is_an_error_unless_repaired(cli):
    rows = [[1], [1, 1], [0, 1, 1]]
    cli("report", stated(rows)).refuses("not positive semi-definite", "repair: true")
    # Higham (2002), section 4.
    nearest = np.array([[1, 0.7607, 0.1573], [0.7607, 1, 0.7607], [0.1573, 0.7607, 1]])
    assert nearest_correlation(np.array([[1.0, 1, 0], [1, 1, 1], [0, 1, 1]])) == pytest.approx(nearest, abs=1e-4)
    report = varcli.report(stated(rows, repair=True))
    assert report.result("normal", 0.99).var == pytest.approx(stats.norm.ppf(0.99) * nearest.sum() ** 0.5, rel=1e-4)
    assert "repaired" in report.warnings[0]


@pytest.mark.parametrize(
    ("correlation", "words"),
    [
        (None, "need a correlation"),
        ([[1], [0.5, 1]], "3 rows"),
        ([[1, 0, 0], [0.5, 1, 0], [0, 0, 1]], "symmetric"),
        (50, "at most 1"),
        ([[1], [0, 0.5], [0, 0, 1]], "diagonal"),
    ],
)
def test_mistakes_in_a_correlation(cli, correlation, words):
    cli("report", stated(correlation)).refuses(words)


def test_methods_that_need_history_say_so(cli):
    outcome = cli("report", stated(0), "-m", "normal", "-m", "historical")
    assert outcome.code == 4 and "historical: it needs history" in outcome.err


def test_a_stated_exchange_rate():
    factors = {
        "A": {"volatility": 0.03, "currency": "EUR", "price": 10},
        "EUR/USD": {"kind": "fx", "volatility": 0.04, "price": 1.1},
    }
    report = varcli.report(
        {
            "currency": "USD",
            "assumptions": {"factors": factors, "correlation": 0},
            "positions": [{"asset": "A", "quantity": 10}],
        }
    )
    assert report.result("normal", 0.99).var == pytest.approx(110 * 0.05 * stats.norm.ppf(0.99))


def test_monte_carlo_gives_the_lognormal_quantile_within_its_standard_error():
    one = {
        "assumptions": {"factors": {"A": {"mean": 0.002, "volatility": 0.03}}},
        "positions": [{"asset": "A", "value": 1}],
        "horizon": 20,
    }
    variance = np.log(1 + (0.03 / 1.002) ** 2)
    exact = 1 - np.exp(stats.norm.ppf(0.01, 20 * (np.log(1.002) - variance / 2), np.sqrt(20 * variance)))
    runs = [simulated(one, paths=20_000, seed=seed) for seed in range(40)]
    assert np.mean([run.var for run in runs]) == pytest.approx(exact, rel=0.004)
    for measure in ("var", "es"):
        claimed = np.mean([run.parameters[f"{measure}_standard_error"] for run in runs])
        assert np.std([getattr(run, measure) for run in runs], ddof=1) == pytest.approx(claimed, rel=0.3)
    assert simulated(one, paths=20_000, seed=3) == runs[3]
    assert simulated(one, mean="zero").var > 1.05 * exact


def test_student_t_steps_are_fat_and_thin_out_over_time():
    one = {
        "assumptions": {"factors": {"A": {"kind": "amount", "volatility": 1}}},
        "positions": [{"asset": "A", "quantity": 1}],
    }
    law = {"distribution": "t", "degrees_of_freedom": 4, "paths": 300_000}
    assert simulated(one, **law).var == pytest.approx(stats.t(4).ppf(0.99) * 0.5**0.5, rel=0.02)
    assert simulated(one | {"horizon": 100}, **law | {"paths": 50_000}).var == pytest.approx(
        10 * stats.norm.ppf(0.99), rel=0.03
    )


@pytest.mark.parametrize(
    ("options", "peer"), [({}, "normal"), ({"covariance": "ewma", "decay": 0.97}, "ewma:decay=0.97")]
)
def test_monte_carlo_on_history_agrees_with_its_closed_form_peer(options, peer):
    result, exact = (
        simulated(book(), paths=300_000, **options),
        varcli.report(book(), methods=[peer], confidence=0.99).results[0],
    )
    for measure in ("var", "es"):
        shares = [[getattr(p, f"{measure}_contribution") for p in each.positions] for each in (result, exact)]
        assert sum(shares[0]) == pytest.approx(getattr(result, measure), rel=1e-10)
        assert shares[0] == pytest.approx(shares[1], abs=0.03 * exact.var)


def test_more_factors_than_days_and_paths_drawn_again(write, monkeypatch):
    write("d.csv", wide_csv(weekdays(41), **{f"S{n}": walk(41, n) for n in range(150)}))
    portfolio = {"data": "d.csv", "positions": [{"asset": f"S{n}", "value": 1} for n in range(150)]}
    result = simulated(portfolio, paths=60_000)
    assert result.var == pytest.approx(varcli.report(portfolio, methods=["normal"]).headline().var, rel=0.03)
    monkeypatch.setattr("varcli.market.simulation._MOST_KEPT_BYTES", 0)
    assert simulated(portfolio, paths=60_000) == result


def test_overlapping_moves():
    levels = prices().select("AAPL", "AMD", "JPM", "KO").to_numpy()[-501:]
    losses = -(levels[10:] / levels[:-10] - 1) @ SIZES
    report = varcli.report(book(horizon=10, horizon_rule="overlapping"))
    result = report.result("historical", 0.99)
    assert (result.var, result.observations) == pytest.approx((np.sort(losses)[-5], 491))
    assert "overlapping" in result.horizon_rule and "separate tail moves" in report.warnings[-1]


def test_the_simulated_horizon_is_seeded_and_compounds(cli):
    portfolio = book(horizon=10, horizon_rule="simulation", confidence=0.99)
    picks = np.random.default_rng(1).integers(0, 500, (200_000, 10))
    losses = -((1 + RETURNS[picks]).prod(axis=1) - 1) @ SIZES
    first, other = (varcli.report(portfolio | {"seed": seed}) for seed in (0, 1))
    assert first.result("historical", 0.99).var == pytest.approx(np.quantile(losses, 0.99), rel=0.02)
    assert first.results[0].var != other.results[0].var and "ewma" not in {each.method for each in first.results}
    assert "time order" in cli("report", portfolio, "-m", "ewma", "-m", "normal").err


def test_the_square_root_can_be_forced_and_the_page_names_the_rule(cli):
    ten = simulated(book(horizon=10, horizon_rule="sqrt"))
    assert (ten.var, ten.horizon_rule) == (pytest.approx(simulated(book()).var * 10**0.5), "square root of time")
    assert "Horizon: overlapping" in cli("report", book(horizon=5), "--horizon-rule", "overlapping").out


def test_a_short_under_student_t_has_a_steady_es():
    short = {
        "assumptions": {"factors": {"A": {"volatility": 0.05}}},
        "positions": [{"asset": "A", "value": -1}],
        "horizon": 10,
    }
    runs = [simulated(short | {"seed": seed}, distribution="t", degrees_of_freedom=3).es for seed in range(30)]
    assert len(set(runs)) == 30 and max(runs) < 1.25 * min(runs)


def test_carry_is_not_taken_for_volatility(write):
    data = {"file": write("y.csv", wide_csv(weekdays(300), Y=0.05 + 1e-9 * walk(300))), "kind": "yields"}
    bill = {"type": "bond", "asset": "Y", "quantity": 1e6, "coupon": 0, "maturity": "3m"}
    assert all(0 < each.var < 0.01 for each in varcli.report({"data": data, "positions": [bill]}).results)


def test_warnings_of_thin_history_and_of_more_than_ruin():
    assert (
        "beyond the data"
        in varcli.report(book(window=30, horizon=2, horizon_rule="simulation", confidence=0.999)).warnings[0]
    )
    assert (
        "above the whole value"
        in varcli.report(book(positions=[{"asset": "AMD", "value": 1}], horizon=250, methods="ewma")).warnings[-1]
    )
