import numpy as np
import pytest
from numpy.lib.stride_tricks import sliding_window_view

import varcli
from tests.support import ROOT, SIZES, STOCKS, book, prices, stock_returns, weekdays, wide_csv

NAMES = ["AAPL", "AMD", "JPM", "KO"]


def stressed(**test):
    return varcli.report(book(methods="normal", stress=[{"name": "s", **test}])).stress[0]


def test_the_narrower_shock_wins_and_books_add_up():
    result = stressed(shocks={"AAPL": "-30%", "desk=New York": -0.1, "equities": "-20%", "rates": "100bp"})
    assert result.loss == pytest.approx(SIZES @ [0.3, 0.2, 0.1, 0.2])
    assert {each.book: each.loss for each in result.books} == pytest.approx(
        {"Equities": 6.2e5, "Equities/Tech": 5.2e5, "Equities/Banks": 1e5, "Other": 1.4e5}
    )
    assert stressed(shocks={"book=Other": -0.5}).loss == pytest.approx(3.5e5)


def test_a_shock_spreads_by_the_conditional_mean_also_from_a_series_not_held():
    covariance = np.cov(stock_returns([*NAMES, "SP500", "XOM"]).T)
    implied = covariance[:4, 4:] @ np.linalg.solve(covariance[4:, 4:], [-0.1, 0.05])
    assert stressed(shocks={"SP500": -0.1, "XOM": 0.05}, spread=True).loss == pytest.approx(-implied @ SIZES)
    assert (
        "nothing that is held moves"
        in varcli.report(book(stress=[{"name": "s", "shocks": {"SP500": -0.1}}])).warnings[0]
    )


def test_a_currency_shock():
    import yaml

    sample = yaml.safe_load((ROOT / "configs" / "two-currencies.yaml").read_text().replace("..", str(ROOT)))
    report = varcli.report(
        sample
        | {
            "stress": [
                {"name": name, "shocks": {name: size}} for name, size in (("GBP", -0.1), ("EURGBP", 1 / 0.9 - 1))
            ]
        }
    )
    assert [test.loss for test in report.stress] == pytest.approx([0.1 * report.positions[4].value] * 2)


def test_a_replay_reaches_outside_the_window():
    start, end = (prices().filter(date=day).select(NAMES).to_numpy()[0] for day in ("2008-09-12", "2008-10-10"))
    assert stressed(**{"from": "2008-09-13", "to": "2008-10-10"}).loss == pytest.approx((1 - end / start) @ SIZES)


@pytest.mark.parametrize("measure", ["var", "es"])
def test_the_worst_window(measure):
    ranked = np.sort(sliding_window_view(-stock_returns(window=10**6) @ SIZES, 250), axis=1)
    figures = {"var": ranked[:, -3], "es": ranked[:, -3:] @ [0.2, 0.4, 0.4]}
    result = stressed(worst_window=250, measure=measure)
    assert getattr(result, measure) == pytest.approx(figures[measure].max())
    inside = varcli.report(book(), as_of=result.end, window=250).result("historical", 0.99)
    assert (result.es, result.books[1].var) == pytest.approx((inside.es, inside.books[1].var))
    assert stressed(worst_window=250, method="normal", confidence=0.95).var < 0.7 * result.var


def test_limits_on_stress_tests(cli):
    tests = [{"name": "Crash", "shocks": {"equity": -0.2}}, {"name": "Worst", "worst_window": 250}]
    limits = [{"stress": "Crash", "book": "Other", "max": "15%"}, {"stress": "Worst", "measure": "es", "max": 1e7}]
    outcome = cli("report", book(stress=tests, limits=limits), "-f", "json")
    assert outcome.code == 3
    assert [limit["used"] for limit in outcome.json["limits"]] == pytest.approx(
        [1.4e5, outcome.json["stress"][1]["es"]]
    )
    assert "stress-book,Other" in cli("report", "p.yaml", "-f", "csv").out
    cli("report", book(stress=tests, limits=[{"stress": "Crush", "max": 1}])).refuses('"Crash"')


@pytest.mark.parametrize(
    ("test", "words"),
    [
        ({"from": "2004-12-01", "to": "2005-02-01"}, "too late"),
        ({"from": "1987-10-16", "to": "1987-10-19"}, "starts on"),
        ({"from": "2022-12-01", "to": "2023-02-01"}, "later data"),
        ({"worst_window": 9000}, "9,000"),
    ],
)
def test_missing_history_fails_that_test_alone(cli, test, words):
    outcome = cli("report", book(stress=[{"name": "s", **test}], limits=[{"stress": "s", "max": 1}]))
    assert outcome.code == 4 and words in outcome.err and "unchecked" in outcome.out


@pytest.mark.parametrize(
    ("test", "words"),
    [
        ({"shocks": {"equity": -20}}, "-20%"),
        ({"shocks": {"equitee": -0.2}}, '"equity"'),
        ({}, "one of"),
        ({"from": "2020-01-01"}, "from and to"),
    ],
)
def test_mistakes_in_a_stress_test(cli, test, words):
    cli("report", book(stress=[{"name": "s", **test}])).refuses(words)


def test_nested_targets_in_any_order_and_conflicting_ones(cli):
    shocks = {"book=Equities/Tech": -0.4, "book=Equities": -0.1}
    for ordered in (shocks, dict(reversed(shocks.items()))):
        assert stressed(shocks=ordered).loss == pytest.approx(SIZES @ [0.4, 0.4, 0.1, 0])
    crossing = {"book=Equities/Tech": -0.4, "desk=New York": -0.1}
    cli("report", book(stress=[{"name": "s", "shocks": crossing}])).refuses("two moves")


@pytest.mark.parametrize("shocks", [{"SP500": -0.1}, {"equity": -0.1}])
def test_a_shock_reaches_what_a_series_stands_in_for(shocks):
    position = {"asset": "NEW", "value": 100, "proxy": {"asset": "SP500", "beta": 1.5}}
    assert varcli.report(book(positions=[position], stress=[{"name": "s", "shocks": shocks}])).stress[
        0
    ].loss == pytest.approx(15)


def test_a_curve_that_is_not_held_still_spreads():
    yields = {"file": str(ROOT / "sample_data" / "synthetic_yields.csv"), "kind": "yields", "unit": "percent"}
    portfolio = {
        "data": yields,
        "curves": {"c": {"tenors": ["SYN_2Y", "SYN_10Y"]}},
        "positions": [{"type": "bond", "asset": "SYN_5Y", "value": 100, "duration": 5}],
        "stress": [{"name": "s", "shocks": {"c": "100bp", "equity": -0.1}, "spread": True}],
    }
    report = varcli.report(portfolio)
    assert (
        report.stress[0].loss == pytest.approx(5, rel=0.1) and "To spread from it, name a series" in report.warnings[-1]
    )


def test_stressed_var_follows_the_horizon_rule():
    portfolio = book(horizon=10, horizon_rule="overlapping", methods="historical")
    result = varcli.report(portfolio | {"stress": [{"name": "s", "worst_window": 250}]}).stress[0]
    assert result.var == pytest.approx(varcli.report(portfolio, as_of=result.end, window=250).headline().var)
    assert "overlapping" in result.horizon_rule


def test_a_replay_from_before_a_file_of_returns_fails(write):
    data = {"file": write("r.csv", wide_csv(weekdays(99), A=stock_returns()[:99, 0])), "kind": "returns"}
    tests = [{"name": start, "from": start, "to": "2021-02-01"} for start in ("2020-06-01", "2021-01-01")]
    report = varcli.report({"data": data, "positions": [{"asset": "A", "value": 1}], "stress": tests})
    assert [test.failure is None for test in report.stress] == [False, True]


def test_a_gap_that_hides_the_worst_window_leaves_its_limit_unchecked(cli, write):
    gappy = prices()["KO"].to_numpy().copy()
    gappy[-700:-690] = np.nan
    data = write("d.csv", wide_csv(prices()["date"], AAPL=prices()["AAPL"], KO=gappy))
    positions = [{"asset": "AAPL", "value": 1e6}, {"asset": "KO", "value": 1}]

    def checked(most, **test):
        stress, limits = [{"name": "s", "worst_window": 250, **test}], [{"stress": "s", "max": most}]
        return cli("report", book(data=data, positions=positions, stress=stress, limits=limits), "-m", "normal")

    assert checked(1e6).code == 4 and "KO has a gap" in checked(1e6).err
    assert checked(1e3).code == 3
    assert (checked(1e6, **{"from": "2021-01-01"}).code, checked(1e6, **{"from": "2021-01-01"}).err) == (0, "")
    assert "KO has a gap" in cli("backtest", "p.yaml", "-m", "normal").err


def test_a_replay_does_not_skip_missing_returns(write):
    kept = np.r_[:100, 160:300]
    data = {"file": write("r.csv", wide_csv(weekdays(300)[kept], A=stock_returns()[kept, 0])), "kind": "returns"}
    for end in ("2021-06-30", "2021-12-31"):
        stress = [{"name": "s", "from": "2021-02-01", "to": end}]
        report = varcli.report({"data": data, "positions": [{"asset": "A", "value": 1}], "stress": stress})
        assert "no held series has a value" in report.stress[0].failure


def test_shocks_that_could_be_misread(cli):
    def run(shocks, **changes):
        return cli("report", book(stress=[{"name": "s", "shocks": shocks}], methods="normal") | changes, "-f", "json")

    rates = {"file": str(ROOT / "sample_data" / "ecb_rates.csv"), "kind": "fx", "base": "EUR"}
    euros = {"data": rates, "positions": [{"type": "cash", "currency": "EUR", "value": 110}]}
    assert run({"USD": "+10%"}, **euros).json["stress"][0]["loss"] == pytest.approx(10)
    assert "moves with GBP" in run({"EUR": "-10%", "GBP": "-10%"}, **euros).err
    run({"currency=EUR": "-10%"}, **euros).refuses("Write EUR:")
    run({"EURGBP": "-10%"}, **euros).refuses("EUR or GBP")
    twice = [{"asset": "KO", "value": 1, "book": name} for name in "AB"]
    assert "KO (B) too" in run({"book=A": "-10%"}, positions=twice).err
    bonds = {
        "data": [],
        "window": None,
        "assumptions": {"factors": {"Y": {"kind": "yield", "volatility": "8bp"}}},
        "positions": [{"type": "bond", "asset": "Y", "value": 100, "duration": 8, "book": "Bonds"}],
    }
    run({"book=Bonds": "-10%"}, **bonds).refuses("moves yields")
    assert run({"book=Bonds": "+100bp"}, **bonds).json["stress"][0]["loss"] == pytest.approx(8)


def test_a_volatility_shock_moves_stated_volatilities():
    put = {"type": "option", "asset": "AAPL", "quantity": -1000, "right": "put", "strike": 120, "expiry": "3m"}
    stress = [{"name": "s", "shocks": {"volatility": "+100%", "AAPL": "-10%"}}]
    today = varcli.report(book(positions=[put | {"volatility": 0.3}], stress=stress))
    then = varcli.report(book(positions=[put | {"volatility": 0.6, "spot": 0.9 * prices()["AAPL"][-1]}]))
    assert today.stress[0].loss == pytest.approx(today.value - then.value)
    assert not any(warning.startswith("In s:") for warning in today.warnings)


def test_a_young_asset_cannot_cure_a_breach_in_the_worst_window(cli, write):
    recent = prices().tail(600)
    data = [str(STOCKS), write("new.csv", wide_csv(recent["date"], IPO=recent["PG"]))]
    limited = book(data=data, stress=[{"name": "s", "worst_window": 250}], limits=[{"stress": "s", "max": 250e3}])
    assert cli("whatif", limited, "--trade", "KO=1", "-m", "normal").code == 3
    outcome = cli("whatif", limited, "--trade", "IPO=1", "-m", "normal")
    assert outcome.code == 4 and "starts late for IPO" in outcome.err


def test_a_limit_takes_its_tests_measure_and_the_method_must_weigh_the_whole_window(cli):
    test = {"name": "s", "worst_window": 250, "measure": "es"}
    found = cli("report", book(stress=[test], limits=[{"stress": "s", "max": 1e9}]), "-m", "normal", "-f", "json").json
    assert found["limits"][0]["used"] == found["stress"][0]["es"]
    cli("report", book(stress=[test | {"method": "ewma"}])).refuses("day after the window")


def test_a_currency_that_is_not_held_spreads():
    rates = {"file": str(ROOT / "sample_data" / "ecb_rates.csv"), "kind": "fx", "base": "EUR"}
    cash = [{"type": "cash", "currency": code, "value": size} for code, size in (("EUR", 100), ("CHF", 0))]
    stress = [{"name": "s", "shocks": {"CHF": "+10%"}, "spread": True}]
    alone, beside = (varcli.report(book(data=rates, positions=held, stress=stress)) for held in (cash[:1], cash))
    assert alone.stress[0].loss == pytest.approx(beside.stress[0].loss) and alone.stress[0].loss < -3
