import io

import numpy as np
import polars as pl
import pytest
from scipy import stats

import varcli
from tests.support import BOOK, SIZES, book, prices, stock_returns

RETURNS = stock_returns(["AAPL", "AMD", "JPM", "KO", "PFE"])
HELD, Z = np.append(SIZES, 0), stats.norm.ppf(0.99)


def normal_var(sizes):
    return stats.norm.ppf(0.99, -(RETURNS @ sizes).mean(), (RETURNS @ sizes).std(ddof=1))


def what_if(cli, *flags, **changes):
    return cli("whatif", book(**{"methods": "normal", "confidence": 0.99} | changes), *flags, "-f", "json")


def test_the_exact_figure_is_the_report_of_the_new_book_for_every_default_method(cli):
    found = cli(
        "whatif",
        book(),
        "--trade",
        "AAPL=+250,000",
        "--trade",
        "PFE=-1e5",
        "--trade",
        "KO=close",
        "--trade",
        "JPM=-50%",
        "-f",
        "json",
    ).json
    positions = [
        {"asset": name, "value": value}
        for name, value in (("AAPL", 2.25e6), ("AMD", -4e5), ("JPM", 5e5), ("PFE", -1e5))
    ]
    for effect, result in zip(found["results"], varcli.report(book(positions=positions)).results, strict=True):
        assert (effect["var_after"], effect["es_after"]) == pytest.approx((result.var, result.es))


@pytest.mark.parametrize("method", ["normal", "ewma", "kernel", {"name": "kernel", "kernel": "epanechnikov"}])
@pytest.mark.parametrize("measure", ["var", "es"])
def test_the_errors_shrink_with_the_square_and_the_cube_of_the_trade(cli, method, measure):
    errors = []
    for amount in (4000, 2000):
        (effect,) = what_if(
            cli, "--trade", f"PFE={amount}", "--trade", f"AMD={amount}", methods=[method], horizon=4
        ).json["results"]
        errors.append(
            [effect[f"{measure}_{order}_order"] - effect[f"{measure}_after"] for order in ("first", "second")]
        )
    assert np.divide(*errors) == pytest.approx([4, 8], rel=0.1)
    assert what_if(cli, "--trade", "KO=1", methods="historical").json["results"][0]["var_second_order"] is None


def test_it_gates_an_order(cli):
    limits = [{"book": "Other", "max": 25_000}, {"stress": "s", "max": 1e6}, {"max": "5%"}]
    gated = {"limits": limits, "stress": [{"name": "s", "shocks": {"equity": -0.2}}]}
    assert what_if(cli, "--trade", "KO=+1000", **gated).code == 0
    assert what_if(cli, "--trade", "PFE=+1e6", **gated).code == 0
    outcome = what_if(cli, "--trade", "PFE=+1e6", "--book", "Other", **gated)
    assert outcome.code == 3 and [limit["breached"] for limit in outcome.json["limits_before"]] == [False] * 3
    assert (outcome.json["limits"][1]["used"], outcome.json["limits"][2]["max"]) == pytest.approx(
        (0.2 * 4.3e6, 0.05 * 3.3e6)
    )


def test_closing_hedging_and_room(cli):
    limit, covariance, means = 1.2 * float(normal_var(HELD)), np.cov(RETURNS.T), RETURNS.mean(axis=0)
    found = {each["id"]: each for each in what_if(cli, limits=[{"max": limit}]).json["positions"]}
    for at, position in enumerate(BOOK):
        leeway, step = found[position["asset"]], np.eye(5)[at]
        assert leeway["var_change_if_closed"] == pytest.approx(normal_var(HELD * (1 - step)) - normal_var(HELD))
        hedged = HELD + leeway["best_hedge"] * step
        assert Z * (covariance @ hedged)[at] / np.sqrt(hedged @ covariance @ hedged) == pytest.approx(
            means[at], abs=1e-7
        )
        assert [
            normal_var(HELD + leeway["room_to_buy"] * step),
            normal_var(HELD - leeway["room_to_sell"] * step),
        ] == pytest.approx([limit] * 2)
    assert len(what_if(cli, "--most", 2).json["positions"]) == 2


def test_trades_from_a_file_together_or_one_by_one(cli, write):
    write("t.csv", "Symbol;Side;Value;Quantity\nAAPL;Buy;1.000,50;\nPFE;Sell;;100\nAAPL;Sell;300;\n")
    amounts = [1000.5, -100 * prices()["PFE"][-1], -300]
    (together,) = what_if(cli, "--trades", "t.csv").json["results"]
    assert together["var_after"] == pytest.approx(normal_var(HELD + np.array([700.5, 0, 0, 0, amounts[1]])))
    (alone,) = what_if(cli, "--screen", "t.csv").json["results"]
    exact = [
        normal_var(HELD + amount * np.eye(5)[at]) - normal_var(HELD)
        for at, amount in zip((0, 4, 0), amounts, strict=True)
    ]
    assert [each["var_change"] for each in alone["candidates"]] == pytest.approx(exact, rel=5e-3)
    frame = pl.read_csv(io.StringIO(cli("whatif", "p.yaml", "--screen", "t.csv", "-f", "csv").out))
    assert frame.filter(scope="candidate")["trade"].to_list() == pytest.approx(amounts)
    assert max(map(len, cli("whatif", "p.yaml", "--screen", "t.csv", "--trade", "KO=5").out.splitlines())) <= 80


def test_mistakes_in_trades(cli, write):
    what_if(cli, "--trade", "APPL=5").refuses('Did you mean "AAPL"')
    what_if(cli, "--trade", "AAPL").refuses("AAPL=+250000")
    what_if(cli, "--trade", "PFE=close").refuses("not held")
    what_if(cli, "--trades", write("t.csv", "asset,value\nKO,5\nGE,much\n")).refuses("t.csv:3")
    what_if(cli, "--trade", "PFE=1", "--book", "Othre", limits=[{"book": "Other", "max": 1}]).refuses('"Other"')
