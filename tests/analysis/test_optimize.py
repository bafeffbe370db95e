import csv
import io

import numpy as np
import pytest
import yaml
from scipy import optimize, sparse, stats

from tests.support import ROOT, book, stock_returns, weekdays

NAMES = ["AAPL", "AMD", "JNJ", "JPM", "KO", "MSFT", "WMT", "XOM"]
RETURNS = stock_returns(NAMES)
EQUAL = [
    {"asset": name, "value": 125_000, "book": "Safe" if name in ("JNJ", "KO", "WMT") else "Risky"} for name in NAMES
]


def optimised(cli, method="historical", *flags, changes=None, **plan):
    portfolio = book(positions=EQUAL, methods=[method], confidence=0.95, optimize=plan or None) | (changes or {})
    return cli("optimize", portfolio, *flags, "-f", "json")


def values(found):
    return np.array([each["value"] for each in found["positions"]])


@pytest.mark.parametrize(
    ("plan", "theirs"),
    [
        ({}, {}),
        ({"long_only": False}, {"min_weights": None, "max_weights": None}),
        (
            {"bounds": [{"max": "20%"}, {"position": "AMD", "min": 50_000}]},
            {"max_weights": 0.2, "min_weights": [0, 0.05, 0, 0, 0, 0, 0, 0]},
        ),
        (
            {"bounds": [{"book": "Safe", "max": "30%"}]},
            {"left_inequality": [[0, 0, 1, 0, 1, 0, 1, 0]], "right_inequality": [0.3]},
        ),
        ({"min_return": "0.15%"}, {"min_return": 0.0015}),
        ({"objective": "max-return", "limit": 24_000}, {"max_cvar": 0.024, "objective": "MAXIMIZE_RETURN"}),
    ],
)
def test_historical_es_against_skfolio(cli, plan, theirs):
    from skfolio import RiskMeasure
    from skfolio.optimization import MeanRisk, ObjectiveFunction

    options = {key: value for key, value in theirs.items() if key != "objective"}
    aim = ObjectiveFunction[theirs.get("objective", "MINIMIZE_RISK")]
    reference = MeanRisk(aim, RiskMeasure.CVAR, **options).fit(RETURNS).predict(RETURNS)
    found = optimised(cli, **plan).json
    assert (found["es"], found["expected_return"]) == pytest.approx(
        (1e6 * reference.cvar, 1e6 * reference.mean), rel=1e-4
    )
    assert not found["local"] and values(found).sum() == pytest.approx(1e6)


def test_the_gaussian_var_efficient_portfolio_with_a_risk_free_asset(cli):
    excess, covariance = RETURNS.mean(axis=0) - 1e-4, np.cov(RETURNS.T)
    plan = {
        "objective": "max-return",
        "measure": "var",
        "limit": "2%",
        "long_only": False,
        "fully_invested": False,
        "risk_free": "1bp",
    }
    found = optimised(cli, {"name": "normal", "mean": "zero"}, **plan).json
    tangent = np.linalg.solve(covariance, excess)
    best = tangent * 20_000 / (stats.norm.ppf(0.95) * np.sqrt(tangent @ covariance @ tangent))
    assert values(found) == pytest.approx(best, abs=20) and found["var"] <= 20_000
    assert (found["expected_return"], found["risk_free_value"]) == pytest.approx(
        (excess @ best + 100, 1e6 - best.sum()), rel=1e-4
    )
    assert found["first_order"]["multiplier"] == pytest.approx(excess @ best / 20_000, rel=1e-4)


def test_kernel_var_is_local_beats_the_gaussian_solution_and_meets_3_7(cli, write):
    plan = {"objective": "max-return", "measure": "var", "limit": 15_000, "long_only": False, "fully_invested": False}
    found, gaussian = (optimised(cli, method, **plan).json for method in ("kernel", "normal"))
    assert found["local"] and found["starts"] > 2 and found["first_order"]["residual"] < 1e-4
    for each in found["positions"]:
        assert each["expected_return"] == pytest.approx(found["first_order"]["multiplier"] * each["marginal"], abs=1e-6)
    positions = [{"asset": name, "value": value} for name, value in zip(NAMES, values(gaussian).tolist(), strict=True)]
    risk = cli("report", book(positions=positions), "-m", "kernel", "-c", 95, "-f", "json").json["results"][0]["var"]
    assert found["expected_return"] >= gaussian["expected_return"] * 15_000 / risk


@pytest.mark.parametrize("method", ["historical", "normal"])
def test_turnover_fixed_positions_and_the_budget(cli, method):
    free, capped = optimised(cli, method).json, optimised(cli, method, turnover="20%", fixed=["AMD"]).json
    assert np.abs(values(capped) - 125_000).sum() == pytest.approx(200_000) and values(capped)[1] == 125_000
    assert free["es"] < capped["es"] < capped["es_before"]
    assert optimised(cli, method, budget=2e6).json["es"] == pytest.approx(2 * free["es"])


def test_the_default_follows_the_book_and_leaves_cash_alone(cli):
    assert not cli("optimize", book(), "-f", "json").json["long_only"]
    found = optimised(cli, changes={"positions": [*EQUAL, {"type": "cash", "value": 5}]}).json
    assert found["long_only"] and values(found)[-1] == 5 and values(found).min() == 0


def test_risk_parity_against_skfolio_and_with_budgets(cli):
    from skfolio.optimization import RiskBudgeting

    found = optimised(cli, {"name": "normal", "mean": "zero"}, objective="risk-parity").json
    assert values(found) / 1e6 == pytest.approx(RiskBudgeting().fit(RETURNS).weights_, abs=1e-4)
    found = optimised(cli, "kernel", objective="risk-parity", risk_budgets={"AAPL": "30%"}).json
    assert [each["contribution"] / found["es"] for each in found["positions"]] == pytest.approx(
        [0.3] + [0.1] * 7, abs=1e-6
    )


@pytest.mark.parametrize("method", ["historical", "normal"])
def test_the_frontier_runs_from_the_least_risk_to_the_best_asset(cli, method):
    found = optimised(cli, method, "--frontier", 6).json
    risks, gains = (np.array([point[key] for point in found["frontier"]]) for key in ("risk", "expected_return"))
    assert (len(risks), risks[0], gains[-1]) == pytest.approx(
        (6, found["es"], 1e6 * RETURNS.mean(axis=0).max()), rel=1e-6
    )
    assert (np.diff(risks) > 0).all() and (np.diff(risks, 2) > 0).all()


@pytest.mark.parametrize("method", ["historical", "normal"])
@pytest.mark.parametrize(
    ("plan", "changes", "words"),
    [
        ({"objective": "max-return", "limit": 100}, {}, ["infeasible", "least risk allowed"]),
        ({"bounds": [{"max": "5%"}]}, {}, ["infeasible", "bounds"]),
        ({"min_return": "5%"}, {}, ["infeasible", "return"]),
        ({"long_only": False}, {"window": 4}, ["unbounded"]),
        ({"objective": "max-return", "limit": 9e4, "long_only": False}, {"window": 4}, ["unbounded"]),
        ({"objective": "max-return"}, {}, ["limit"]),
    ],
)
def test_infeasible_and_unbounded_problems_are_named(cli, method, plan, changes, words):
    optimised(cli, method, changes=changes, **plan).refuses(*words)


@pytest.mark.parametrize("method", ["historical", "kernel", "gpd", "monte-carlo:paths=5000"])
@pytest.mark.parametrize(("sample", "file"), [("two-currencies", "new.csv"), ("multi-asset", "new.yaml")])
def test_the_saved_positions_reproduce_the_figure_exactly(cli, write, method, sample, file):
    portfolio = yaml.safe_load((ROOT / "configs" / f"{sample}.yaml").read_text().replace("../", f"{ROOT}/"))
    portfolio |= {
        "optimize": {"turnover": "30%"},
        "track_record": False,
        "confidence": 0.95,
        "stress": None,
        "limits": None,
    }
    portfolio["positions"][0]["id"] = "=odd"
    found = cli("optimize", portfolio, "-m", method, "--save-positions", file, "-f", "json").json
    (result,) = cli("report", "p.yaml", "-m", method, "--positions", file, "-f", "json").json["results"]
    assert (result["var"], result["es"]) == (found["var"], found["es"]) and found["es"] < found["es_before"]


def test_positions_that_a_csv_cannot_hold_are_refused(cli):
    positions = [*EQUAL, {"asset": "NEW", "value": 1, "proxy": {"asset": "GE", "beta": 2}}]
    optimised(cli, "normal", "--save-positions", "new.csv", changes={"positions": positions}).refuses(".yaml")


def test_a_positions_own_bound_replaces_the_general_one_and_may_allow_a_short(cli):
    bounds = [{"position": "JNJ", "max": "60%"}, {"max": "15%"}, {"position": "AMD", "min": "-9%", "max": "-5%"}]
    found = dict(zip(NAMES, values(optimised(cli, bounds=bounds).json), strict=True))
    assert found.pop("JNJ") > 150_001 and -90_001 < found.pop("AMD") < -49_999
    assert all(0 <= value <= 150_001 for value in found.values())
    optimised(cli, bounds=bounds, long_only=True).refuses("infeasible", "long_only")
    assert values(optimised(cli, bounds=[{"min": "-20%"}]).json).min() < 0


@pytest.mark.parametrize(
    ("plan", "advice"),
    [
        ({"turnover": 0.2}, '"20%"'),
        ({"bounds": [{"max": 0.25}]}, '"25%"'),
        ({"objective": "max-return", "limit": 0.04}, '"4%"'),
        ({"fully_invested": False, "risk_free": "4%"}, "a year"),
    ],
)
def test_slips_of_unit_are_refused(cli, plan, advice):
    optimised(cli, **plan).refuses(advice)


def test_percentages_are_of_what_the_report_takes_them_of(cli):
    assert optimised(cli, changes={"value": 2e6}, objective="max-return", limit="1.5%").json["limit"] == 30_000
    found = optimised(cli, "historical", "--save-positions", "new.csv", changes={"limits": [{"max": "3%"}]}, budget=4e5)
    again = cli("report", "p.yaml", "--positions", "new.csv", "-f", "json")
    assert found.json["limits"][0]["max"] == pytest.approx(again.json["limits"][0]["max"]) == 12_000


def test_risk_budgets_by_book(cli):
    found = optimised(cli, "normal", objective="risk-parity", risk_budgets={"Safe": 0.7, "KO": 0.3}).json
    shares = [each["contribution"] / found["es"] for each in found["positions"]]
    assert shares == pytest.approx([0.06, 0.06, 0.2, 0.06, 0.3, 0.06, 0.2, 0.06], abs=1e-5)


@pytest.mark.parametrize(
    ("section", "flags", "same"),
    [
        ({}, ["--objective", "risk-parity"], {"objective": "risk-parity"}),
        ({"min_return": "0.1%"}, ["--limit", "24k"], {"objective": "max-return", "limit": 24_000}),
        ({"objective": "max-return", "limit": "3%"}, ["--objective", "min-risk"], {}),
        ({"min_return": "0.08%"}, ["--measure", "var"], {"min_return": "0.08%", "measure": "var"}),
    ],
)
def test_flags_replace_the_aim_and_keep_the_constraints(cli, section, flags, same):
    bounds = {} if "risk-parity" in flags else {"bounds": [{"max": "25%"}]}
    assert (
        values(optimised(cli, "normal", *flags, **section, **bounds).json).tolist()
        == values(optimised(cli, "normal", **same, **bounds).json).tolist()
    )


def test_flags_that_contradict_each_other_are_refused(cli):
    optimised(cli, "normal", "--objective", "min-risk", "--limit", "2%").refuses("--objective", "max-return and limit")
    optimised(cli, "normal", "--objective", "max-return").refuses("max-return and limit")
    optimised(cli, "normal", "--measure", "sd").refuses("--measure", '"var"')


def test_a_positions_own_bound_wins_and_is_never_dropped(cli):
    found = values(optimised(cli, bounds=[{"min": "10%", "max": "20%"}, {"position": "KO", "max": "5%"}]).json)
    assert found[NAMES.index("KO")] <= 50_000.01 and np.delete(found, NAMES.index("KO")).min() >= 99_999.99
    assert values(optimised(cli, bounds=[{"max": "20%"}, {"position": "AMD", "min": "50%"}]).json)[1] >= 499_999.99
    optimised(cli, bounds=[{"position": "AMD", "max": "5%"}], fixed=["AMD"]).refuses("fixed outside")
    cash = {"positions": [*EQUAL, {"type": "cash", "value": 1e6, "book": "Cash"}]}
    assert values(optimised(cli, changes=cash, bounds=[{"book": "Cash", "max": "20%"}]).json)[-1] == pytest.approx(4e5)


def test_two_outputs_cannot_share_a_file(cli):
    optimised(cli, "normal", "-o", "n.csv", "--save-positions", "./n.csv").refuses("two outputs")
    optimised(cli, "normal", "--save-positions", "n.json").refuses(".csv or .yaml")


def test_expected_returns_include_time_decay(cli):
    put = {"id": "put", "type": "option", "asset": "KO", "quantity": 1000, "right": "put", "strike": 62}
    put |= {"expiry": "73d", "volatility": 0.2, "spot": 60}

    def premium(spot, years):
        high = np.log(spot / 62) / (0.2 * years**0.5) + 0.1 * years**0.5
        return 62 * stats.norm.cdf(0.2 * years**0.5 - high) - spot * stats.norm.cdf(-high)

    outcome = optimised(cli, changes={"positions": [*EQUAL, put]}, turnover="1%")
    expected = premium(60 * (1 + RETURNS[:, NAMES.index("KO")]), 0.2 - 1 / 252).mean() / premium(60, 0.2) - 1
    assert outcome.json["positions"][-1]["expected_return"] == pytest.approx(expected) and "decay" not in outcome.err
    by_delta = {"id": "put", "type": "option", "asset": "KO", "quantity": 1000, "delta": -0.4}
    assert "time decay" in optimised(cli, changes={"positions": [*EQUAL, by_delta]}, turnover="1%").err


@pytest.fixture
def as_if_large(monkeypatch):
    return lambda: monkeypatch.setattr("varcli.analysis.optimize.smooth.MOST_SQP_VARIABLES", 0)


LONG_SHORT = np.array([400, -150, 300, 200, 250, -100, 50, 50]) * 1e3
HEDGED = {
    "positions": [{"asset": name, "value": value} for name, value in zip(NAMES, LONG_SHORT.tolist(), strict=True)]
}


def most_return_by_epigraph(es_limit, gross, turnover):
    """Weights w, then u ≥ |w|, t ≥ |w - held|, VaR, and each day's loss beyond it."""
    days, count = RETURNS.shape
    eye, ones, held = np.eye(count), np.ones((1, count)), LONG_SHORT / 1e6
    rows = [
        ([eye, -eye, None, None, None], 0 * held),
        ([-eye, -eye, None, None, None], 0 * held),
        ([eye, None, -eye, None, None], held),
        ([-eye, None, -eye, None, None], -held),
        ([None, ones, None, None, None], [gross]),
        ([None, None, ones, None, None], [turnover]),
        ([ones, None, None, None, None], [1]),
        ([-ones, None, None, None, None], [-1]),
        ([-RETURNS, None, None, -np.ones((days, 1)), -sparse.eye_array(days)], np.zeros(days)),
        ([None, None, None, np.ones((1, 1)), np.full((1, days), 20 / days)], [es_limit]),
    ]
    costs = np.append(-1e3 * RETURNS.mean(axis=0), np.zeros(2 * count + 1 + days))
    bounds = [(None, None)] * (3 * count + 1) + [(0, None)] * days
    matrix = sparse.block_array([blocks for blocks, _ in rows])
    return -1e3 * optimize.linprog(costs, matrix, np.concatenate([limits for _, limits in rows]), bounds=bounds).fun


@pytest.mark.parametrize(("gross", "turnover"), [(1.3, None), (1.3, 1.2), (1.6, 1.8), (1.1, 0.5)])
def test_a_gross_cap_against_an_independent_linear_programme(cli, gross, turnover):
    plan = {"objective": "max-return", "limit": "6%", "gross": f"{gross:.0%}", "turnover": turnover and 1e6 * turnover}
    found = optimised(cli, changes=HEDGED, **plan).json
    assert found["expected_return"] == pytest.approx(most_return_by_epigraph(0.06, gross, turnover or 100))
    assert np.abs(values(found)).sum() == pytest.approx(1e6 * gross)
    assert (found["gross_before"], found["gross"], found["gross_cap"]) == pytest.approx([1.5e6, *[1e6 * gross] * 2])


@pytest.mark.parametrize("large", [False, True])
def test_the_least_variance_under_a_gross_cap_against_skfolio(cli, as_if_large, large):
    from skfolio.optimization import MeanRisk

    if large:
        as_if_large()
    reference = MeanRisk(min_weights=None, max_weights=None, max_short=0.01, scale_objective=1e4).fit(RETURNS).weights_
    found = optimised(cli, {"name": "normal", "mean": "zero"}, long_only=False, gross="102%").json
    assert values(found) / 1e6 == pytest.approx(reference, abs=1e-4) and found["gross"] == pytest.approx(1.02e6)
    assert found["first_order"]["residual"] < 1e-4


@pytest.mark.parametrize("method", ["historical", "kernel"])
def test_the_frontier_keeps_the_gross_cap(cli, method):
    frontier = optimised(cli, method, "--frontier", 4, long_only=False, gross="160%").json["frontier"]
    means = RETURNS.mean(axis=0)
    assert len(frontier) == 4 and max(np.abs(point["sizes"]).sum() for point in frontier) == pytest.approx(1.6e6)
    assert frontier[-1]["expected_return"] == pytest.approx(1.3e6 * means.max() - 0.3e6 * means.min())


def test_risk_parity_scales_down_to_the_gross_cap_or_is_refused(cli):
    whole = values(optimised(cli, "normal", objective="risk-parity").json)
    found = optimised(cli, "normal", objective="risk-parity", fully_invested=False, gross="60%").json
    assert values(found) == pytest.approx(0.6 * whole) and found["risk_free_value"] == pytest.approx(4e5)
    with_future = {"positions": [*EQUAL, {"type": "future", "asset": "GE", "quantity": 1, "multiplier": 10}]}
    refused = optimised(cli, "normal", changes=with_future, objective="risk-parity", gross="101%")
    refused.refuses("infeasible", "risk parity", "gross")


def test_cash_is_no_gross_exposure_and_a_cap_that_cannot_hold_is_named(cli):
    with_cash = {"positions": [*EQUAL, {"type": "cash", "value": 1e6}]}
    assert optimised(cli, changes=with_cash, gross="50%").json["gross"] == pytest.approx(1e6)
    optimised(cli, gross="90%").refuses("infeasible", "Raise gross")
    optimised(cli, changes=HEDGED, gross="110%", turnover="10%").refuses("infeasible", "Raise gross")
    optimised(cli, gross=1.6).refuses('"160%"')


@pytest.mark.parametrize(
    "plan",
    [
        {},
        {"long_only": True, "bounds": [{"max": "20%"}]},
        {"min_return": "0.15%", "gross": "120%"},
        {"turnover": "60%", "gross": "120%", "fixed": ["KO"]},
        {"objective": "max-return", "limit": "3%"},
        {"objective": "max-return", "limit": "4%", "gross": "140%", "turnover": "150%"},
        {"objective": "max-return", "limit": "2%", "fully_invested": False},
    ],
)
def test_the_solver_of_large_problems_agrees_with_sqp(cli, as_if_large, plan):
    by_sqp = optimised(cli, "kernel", changes=HEDGED, **plan).json
    as_if_large()
    found = optimised(cli, "kernel", changes=HEDGED, **plan).json
    assert "SLSQP" in by_sqp["solver"] and "Lagrangian" in found["solver"]
    assert values(found) == pytest.approx(values(by_sqp), abs=100)
    assert found["es"] == pytest.approx(by_sqp["es"]) and found["es"] <= (found["limit"] or np.inf)
    assert values(found).sum() + found["risk_free_value"] == pytest.approx(1e6, abs=1e-4)


def test_the_solver_of_large_problems_names_what_has_no_answer(cli, as_if_large):
    as_if_large()
    optimised(cli, "normal", objective="max-return", limit=100).refuses("infeasible", "least risk allowed")
    optimised(cli, "normal", changes={"window": 4}, long_only=False).refuses("unbounded")
    optimised(cli, "normal", changes={"window": 4}, long_only=False, objective="max-return", limit=9e4).refuses(
        "unbounded"
    )


def test_the_least_variance_of_many_assets_is_the_closed_form(cli, write):
    random = np.random.default_rng(0)
    moves = (random.normal(size=(600, 1)) + random.normal(size=(600, 250))) * np.geomspace(1e-3, 0.03, 250)
    names = [f"S{number}" for number in range(250)]
    lines = [
        f"{day},{','.join(map(str, row))}" for day, row in zip(weekdays(600, "2020-01-01"), moves.tolist(), strict=True)
    ]
    write("many.csv", "\n".join([f"date,{','.join(names)}", *lines]))
    portfolio = {
        "data": {"file": "many.csv", "kind": "returns"},
        "positions": [{"asset": name, "value": 4000} for name in names],
        "optimize": {"long_only": False},
    }
    found = cli("optimize", portfolio, "-m", "normal:mean=zero", "-f", "json").json
    weights = np.linalg.solve(np.cov(moves.T), np.ones(250))
    assert values(found) / 1e6 == pytest.approx(weights / weights.sum(), abs=1e-5) and "Lagrangian" in found["solver"]


@pytest.mark.parametrize("method", ["historical", "normal"])
def test_a_liability_that_is_cut_or_becomes_an_asset_is_a_material_notice(cli, method):
    portfolio = yaml.safe_load((ROOT / "configs" / "multi-asset.yaml").read_text().replace("../", f"{ROOT}/"))
    (owed,) = (each["id"] for each in portfolio["positions"] if "flows" in each)

    def outcome(*bounds):
        plan = {"bounds": [{"min": "-50%", "max": "90%"}, *bounds]}
        found = cli("optimize", portfolio | {"optimize": plan}, "-m", method, "-f", "json").json
        size = next(each["size"] for each in found["positions"] if each["id"] == owed)
        return size > 0, [each["material"] for each in found["notices"] if each["code"] == "untradable"]

    assert outcome() == (True, [True])
    assert outcome({"position": owed, "max": 0}) == (False, [True])


def test_a_short_that_a_bound_asks_for_keeps_the_general_floor(cli):
    worst = RETURNS.mean(axis=0).argmin()
    bounds = [{"min": "-20%"}, {"position": NAMES[worst], "max": "-5%"}]
    found = optimised(cli, objective="max-return", limit="20%", bounds=bounds).json
    assert values(found)[worst] == -200_000


def test_the_csv_has_a_row_for_each_limit(cli):
    portfolio = book(positions=EQUAL, methods=["historical"], confidence=0.95, limits=[{"max": 100}, {"max": "9%"}])
    rows = list(csv.DictReader(io.StringIO(cli("optimize", portfolio, "-f", "csv").out)))
    limits = [(row["used"], float(row["max"]), row["status"]) for row in rows if row["scope"] == "limit"]
    assert limits == [(rows[0]["var"], 100, "breached"), (rows[0]["var"], pytest.approx(90_000), "ok")]
