import numpy as np
import pytest
from scipy import stats

import varcli
from tests.support import BOOK, SIZES, book, prices, process, stock_returns, weekdays, wide_csv

RETURNS = stock_returns()


def normal_var(sizes, confidence=0.99):
    losses = -RETURNS @ sizes
    return stats.norm.ppf(confidence, losses.mean(), losses.std(ddof=1))


def test_contributions_match_the_covariance_formula():
    covariance = np.cov(RETURNS.T)
    marginals = -RETURNS.mean(axis=0) + stats.norm.ppf(0.99) * covariance @ SIZES / np.sqrt(SIZES @ covariance @ SIZES)
    result = varcli.report(book(positions=[*BOOK, {"asset": "AAPL", "value": 0}])).result("normal", 0.99)
    assert [each.var_marginal for each in result.positions] == pytest.approx([*marginals, marginals[0]])
    assert [each.var_contribution for each in result.positions] == pytest.approx([*marginals * SIZES, 0])


def test_books_and_tags_have_standalone_risk_and_benefit():
    result = varcli.report(book(group_by="desk")).result("normal", 0.99)
    parts = {each.book: each for each in result.books} | {each.group: each for each in result.groups}
    members = {"Equities": [0, 1, 2], "Equities/Tech": [0, 1], "Equities/Banks": [2], "Other": [3]}
    members |= {"New York": [0, 2], "London": [1], "(none)": [3]}
    assert list(parts) == list(members)
    for name, held in members.items():
        assert parts[name].var == pytest.approx(normal_var(SIZES * np.isin(range(4), held)))
        assert parts[name].var_contribution == pytest.approx(sum(result.positions[at].var_contribution for at in held))
        assert parts[name].var_diversification == pytest.approx(parts[name].var - parts[name].var_contribution)


def test_values_quantities_and_weights():
    positions = [
        {"asset": "AAPL", "quantity": -100},
        {"asset": "KO", "weight": "25%"},
        {"asset": "GE", "quantity": 2, "price": 50},
    ]
    report = varcli.report(book(positions=positions, value=1e6), as_of="2015-06-30")
    price = prices().filter(date="2015-06-30")["AAPL"].item()
    assert [each.value for each in report.positions] == pytest.approx([-100 * price, 250_000, 100])
    assert (report.percent_base.kind, report.percent_base.amount) == ("stated value", 1e6)


def test_a_market_neutral_book_takes_percentages_on_gross():
    neutral = book(positions=[{"asset": "KO", "value": 100}, {"asset": "PEP", "value": -99}])
    result = varcli.report(neutral).results[0]
    assert result.var_fraction == pytest.approx(result.var / 199)
    assert varcli.report(neutral | {"percent_of": "value"}).percent_base.amount == 1
    assert varcli.report(book(percent_of="gross")).percent_base.amount == 4.1e6


def test_a_perfect_hedge_has_zero_risk(cli):
    legs = [{"asset": "KO", "value": value} for value in (0.1, 0.2, -0.3)]
    outcome = cli("report", book(positions=legs), "-f", "json")
    assert outcome.code == 0
    assert {(each["var"], each["es"]) for each in outcome.json["results"]} == {(0, 0)}
    assert [each["id"] for each in outcome.json["positions"]] == ["KO", "KO #2", "KO #3"]
    assert cli("report", "p.yaml").code == 0


def test_the_deciding_day_and_the_worst_days_are_named():
    report, losses = varcli.report(book()), -RETURNS @ SIZES
    dates, order = prices()["date"][-500:].to_list(), np.argsort(-losses)
    assert report.result("historical", 0.99).var_scenarios == [dates[order[5]]]
    assert [day.scenario for day in report.worst_days] == [dates[row] for row in order[:5]]
    assert report.worst_days[0].position_loss == pytest.approx((-RETURNS[order[0]] * SIZES).max())


def test_defaults_work_on_250_days_and_say_that_the_tail_is_thin():
    report = varcli.report(book(window=250))
    assert report.exit_code == 0 and len(report.results) == 10
    assert ["99% rests on only 2.5 tail days" in warning for warning in report.warnings] == [True]
    assert not varcli.report(book()).warnings


def test_the_published_kernel_shows_its_residual_and_an_es_below_var(cli):
    method = {"name": "kernel", "formula": "scaillet"}
    result = varcli.report(book(methods=[method])).result("kernel", 0.99)
    assert result.var_residual == pytest.approx(result.var - sum(each.var_contribution for each in result.positions))
    assert "Residual" in cli("report", book(methods=[method])).out
    assert "below its VaR" in " ".join(varcli.report(book(methods=[method | {"bandwidth": 1e5}])).warnings)


def test_one_failing_method_does_not_cost_the_others(cli):
    outcome = cli("report", book(methods=[{"name": "gpd", "threshold": 1e9}, "normal"]), "-f", "json")
    results = outcome.json["results"]
    assert outcome.code == 4 and "gpd" in outcome.err
    assert results[0].keys() == results[3].keys()
    assert results[0]["var"] is None and results[0]["failure"]
    assert results[3]["var"] == pytest.approx(normal_var(SIZES))
    assert cli("report", "p.yaml").code == 4
    cli("report", "p.yaml", "-m", "gpd:threshold=1,000,000,000").refuses("no figure", "gpd")


@pytest.mark.parametrize(
    ("kind", "values"),
    [("returns", RETURNS), ("log-returns", np.log1p(RETURNS)), ("pnl", RETURNS), ("losses", -RETURNS)],
)
@pytest.mark.parametrize("dated", [True, False])
def test_every_kind_of_data_gives_the_same_figure(write, kind, values, dated):
    write("d.csv", wide_csv(weekdays(500) if dated else None, **dict(zip("ABCD", values.T, strict=True))))
    key = "value" if "returns" in kind else "quantity"
    positions = [{"asset": name, key: size} for name, size in zip("ABCD", SIZES.tolist(), strict=True)]
    report = varcli.report({"data": {"file": "d.csv", "kind": kind}, "positions": positions})
    assert report.result("normal", 0.99).var == pytest.approx(normal_var(SIZES))


def test_scenarios_with_probabilities_use_the_methods_that_apply(cli, write):
    write("d.csv", "bonds,probability\n0,0.97\n400,0.03\n")
    portfolio = {"data": {"file": "d.csv", "kind": "losses"}, "positions": [{"asset": "bonds", "quantity": 1}]}
    report = varcli.report(portfolio)
    assert {each.method for each in report.results} == {"normal", "historical", "kernel"}
    assert report.result("historical", 0.95).es == pytest.approx(240)
    cli("report", portfolio | {"positions": [{"asset": "bonds", "value": 1}]}).refuses("Use quantity")
    write("d.csv", "bonds,probability\n0,0.9\n400,0.03\n")
    cli("report", portfolio).refuses("add up to 0.93")


def test_a_bare_file_or_a_pipe_needs_no_yaml(cli, write):
    columns = dict(zip("ABCD", RETURNS.T, strict=True))
    write("r.csv", wide_csv(weekdays(500), **columns))
    write("percent.csv", wide_csv(None, **{name: 100 * column for name, column in columns.items()}))
    write("prices.csv", prices().select("date", "AAPL", "AMD", "JPM", "KO").tail(501).write_csv())
    outcomes = [
        cli("report", "r.csv", "-f", "json"),
        cli("report", "percent.csv", "--unit", "percent", "-f", "json"),
        cli("report", "prices.csv", "--kind", "prices", "-f", "json"),
        cli("report", "prices.csv", "-f", "json"),
        process("report", "-", "-f", "json", input=wide_csv(None, **columns)),
    ]
    for outcome in outcomes:
        assert (outcome.json["value"], outcome.json["results"][1]["var"]) == pytest.approx(
            (1, normal_var(np.full(4, 0.25)))
        )
    assert "looks like prices" in outcomes[3].err
    cli("report", "percent.csv").refuses("--unit percent")


def test_the_api_gives_the_commands_bytes(cli):
    assert cli("report", book(), "-f", "json", "--horizon", 10).out == varcli.dumps(varcli.report("p.yaml", horizon=10))
    with pytest.raises(varcli.InputError, match="horizon"):
        varcli.report("p.yaml", horizon=0)
    assert all(getattr(varcli, name) for name in varcli.__all__)
