"""The fund rules on VaR, against NumPy."""

import math
import sys

import numpy as np
import pytest

import varcli
from tests.support import STOCKS, book, stock_returns, walk, weekdays, wide_csv
from varcli.risk.rules import definitions

POSITIONS = [{"asset": "JNJ", "value": 6e6}, {"asset": "KO", "value": 4e6}]
PUT = {"type": "option", "asset": "KO", "right": "put", "strike": 60, "expiry": "1y", "volatility": 0.3}


def fund(*rules, **changes):
    return book(positions=POSITIONS, methods="historical", window=756, rules=list(rules)) | changes


def var(window=756, confidence=0.99, days=20, names=("JNJ", "KO"), sizes=(6e6, 4e6)):
    losses = -stock_returns(names, window) @ np.array(sizes)
    return np.quantile(losses, confidence, method="inverted_cdf") * math.sqrt(days)


def row(portfolio, **flags):
    (limit,) = varcli.report(portfolio, **flags).limits
    return limit


@pytest.mark.parametrize(
    ("rule", "share"),
    [
        ({"name": "ucits-absolute"}, 0.2),
        ({"name": "ucits-absolute", "horizon": 10}, 0.141421),
        ({"name": "ucits-absolute", "confidence": 0.95, "horizon": 5}, 0.070705),
        ({"name": "ucits-absolute", "confidence": 0.95, "horizon": 1}, 0.031620),
        ({"name": "sec-18f4-absolute"}, 0.2),
        ({"name": "sec-18f4-absolute", "closed_end_preferred": True}, 0.25),
    ],
)
def test_absolute_limits(rule, share):
    limit = row(fund(rule, value=2e7))
    assert limit.used == pytest.approx(var(756, rule.get("confidence", 0.99), rule.get("horizon", 20)))
    assert limit.max == pytest.approx(share * 2e7, rel=2e-5)
    assert (limit.rule, limit.status, limit.window, limit.net_assets) == (rule["name"], "ok", 756, 2e7)


@pytest.mark.parametrize(
    ("rule", "times"),
    [
        ("ucits-relative", 2),
        ("sec-18f4-relative", 2),
        ({"name": "sec-18f4-relative", "closed_end_preferred": True}, 2.5),
    ],
)
def test_relative_limits(rule, times):
    limit = row(fund(rule, benchmark="SP500"))
    reference = var(names=["SP500"], sizes=[1e7])
    assert (limit.used, limit.benchmark_var, limit.max) == pytest.approx((var(), reference, times * reference))
    assert limit.status == "ok"


def test_the_base_is_never_gross():
    neutral = [{"asset": "JNJ", "value": 6e6}, {"asset": "KO", "value": -5.9e6}]
    assert row(fund("ucits-absolute", positions=neutral, percent_of="gross")).max == pytest.approx(2e4)


@pytest.mark.parametrize(
    ("use", "warn", "status", "code"), [(0.85, "90%", "ok", 0), (0.85, None, "warning", 0), (1.01, None, "breached", 3)]
)
def test_status_and_exit_code(cli, use, warn, status, code):
    outcome = cli(
        "report", fund({"name": "ucits-absolute", "warn": warn}, value=float(var() / 0.2 / use)), "-f", "json"
    )
    assert (outcome.code, outcome.json["limits"][0]["status"]) == (code, status)


@pytest.mark.parametrize(
    "flags",
    [
        {"methods": "normal"},
        {"methods": "historical:quantile=linear"},
        {"confidence": 0.9},
        {"horizon": 3},
        {"horizon_rule": "overlapping"},
        {"window": 100},
    ],
)
def test_no_flag_moves_a_rule(flags):
    limit = row(fund("ucits-relative", benchmark="SP500"), **flags)
    assert (limit.used, limit.max) == pytest.approx((var(), 2 * var(names=["SP500"], sizes=[1e7])))
    assert (limit.status, limit.method, limit.horizon_rule) == ("ok", "historical", "square root of time")


def test_a_rule_s_own_terms_are_used_and_printed(cli):
    rule = {"name": "ucits-absolute", "method": "historical", "window": 300, "horizon_rule": "overlapping"}
    portfolio = fund(rule, methods="normal")
    levels = np.vstack([np.ones(2), np.cumprod(1 + stock_returns(["JNJ", "KO"], 300), axis=0)])
    losses = (1 - levels[20:] / levels[:-20]) @ [6e6, 4e6]
    assert row(portfolio).used == pytest.approx(np.quantile(losses, 0.99, method="inverted_cdf"))
    assert "by historical on 300 scenarios, horizon 20 by overlapping moves" in " ".join(
        cli("report", portfolio).out.split()
    )


LEVERED = {"positions": [{"asset": "SP500", "value": 2}, {"type": "cash", "value": -1}]}
PARTLY_KNOWN = {"positions": [{"asset": "SP500", "value": 2}, {"asset": "NONE", "value": 1}]}
STATED = {"factors": {"JNJ": {"volatility": 0.01}, "KO": {"volatility": 0.01}}, "correlation": 0.5}


@pytest.mark.parametrize(
    ("rule", "changes", "reason"),
    [
        ("ucits-absolute", {"window": 249}, "250 days of history, and has 249"),
        ("sec-18f4-absolute", {"window": 749}, "three years"),
        ({"name": "ucits-absolute", "confidence": 0.9}, {}, "at least 95%"),
        ({"name": "ucits-absolute", "horizon": 21}, {}, "at most 20 days"),
        ({"name": "sec-18f4-absolute", "horizon": 10}, {}, "99% over 20 days"),
        ({"name": "sec-18f4-absolute", "horizon": 250}, {"value": 1e7}, "99% over 20 days"),
        ("ucits-absolute", {"frequency": "weekly", "window": 260}, "daily data"),
        ("ucits-relative", {}, "needs a reference"),
        ("sec-18f4-relative", {"benchmark": LEVERED}, "unleveraged"),
        ("ucits-relative", {"benchmark": PARTLY_KNOWN, "without_data": "exclude"}, "reference portfolio is excluded"),
        ("ucits-absolute", {"value": None, "positions": [{"asset": "KO", "value": -1e6}]}, "net assets"),
        ("ucits-absolute", {"data": None, "window": None, "methods": "normal", "assumptions": STATED}, "assumptions"),
        (
            "ucits-absolute",
            {"positions": [*POSITIONS, {"asset": "NONE", "value": 1}], "without_data": "exclude", "accept": "excluded"},
            "leaves out NONE",
        ),
        (
            "sec-18f4-absolute",
            {"positions": [PUT | {"quantity": 1000}], "accept": "volatility-fixed"},
            "volatility-fixed",
        ),
    ],
)
def test_a_failed_condition_leaves_it_unchecked(rule, changes, reason):
    report = varcli.report(fund(rule, value=1e8) | changes)
    assert (report.limits[0].status, report.limits[0].breached, report.exit_code) == ("unchecked", None, 4)
    assert reason in report.limits[0].failure


def test_750_days_of_a_seven_day_week_are_not_three_years(write):
    data = write("coin.csv", wide_csv(np.datetime64("2020-01-01") + np.arange(800), COIN=walk(800)))
    limit = row(fund("sec-18f4-absolute", data=data, positions=[{"asset": "COIN", "value": 1e6}]))
    assert "three years" in limit.failure


def test_a_fixed_spread_stops_only_18f4(write):
    data = {
        "file": write("y.csv", wide_csv(weekdays(800), Y=walk(800, start=3.0))),
        "kind": "yields",
        "unit": "percent",
    }
    bond = {"type": "bond", "asset": "Y", "duration": 5, "spread": 0.04, "value": 1e6}
    limits = varcli.report(fund("sec-18f4-absolute", "ucits-absolute", data=data, window=None, positions=[bond])).limits
    assert [(each.status, each.notices) for each in limits] == [
        ("unchecked", ["spread-fixed"]),
        ("ok", ["spread-fixed"]),
    ]


def test_a_breach_stands_whatever_fails():
    limit = row(fund("sec-18f4-absolute", window=300, value=1e6))
    assert (limit.status, limit.failure) == ("breached", None)


@pytest.mark.parametrize("window", [756, 300])
def test_what_if_and_its_room(cli, window):
    portfolio = fund({"name": "sec-18f4-absolute", "window": window}, value=1.5e7)
    result = cli("whatif", portfolio, "--trade", "KO=+1m", "--window", "100", "-f", "json").json
    assert result["limits_before"][0]["used"] == pytest.approx(var(window))
    assert result["limits"][0]["used"] == pytest.approx(var(window, sizes=(6e6, 5e6)))
    assert var(window, sizes=(6e6, 5e6 + result["positions"][0]["room_to_buy"])) == pytest.approx(3e6)


def test_the_optimum_is_checked_on_its_own_budget():
    optimum = varcli.optimize(fund("ucits-relative", "ucits-absolute", benchmark="SP500", optimize={"budget": 2e7}))
    relative, absolute = optimum.limits
    assert absolute.used == pytest.approx(var(sizes=[each.size for each in optimum.positions]))
    assert (absolute.max, relative.max) == pytest.approx((4e6, 2 * var(names=["SP500"], sizes=[2e7])))


def test_adding_a_rule_changes_no_setting_for_explain(cli, write):
    for name, portfolio in (("old.json", fund(as_of="2022-12-27")), ("new.json", fund("ucits-absolute"))):
        write(name, cli("report", portfolio, "-f", "json").out)
    outcome = cli("explain", "old.json", "new.json")
    assert outcome.code == 0
    assert "settings differ" not in outcome.out + outcome.err


@pytest.mark.parametrize(
    ("rule", "words"),
    [
        ("ucits-absolut", ["no rule", "ucits-absolute"]),
        ({"name": "ucits-absolute", "closed_end_preferred": True}, ["no use for closed_end_preferred"]),
        ({"name": "ucits-commitment", "window": 300}, ["no use for window"]),
        ({"name": "ucits-absolute", "warn": 0.9}, ["share of the limit"]),
        ({"name": "ucits-absolute", "method": "histerical"}, ["no method"]),
    ],
)
def test_bad_keys(cli, rule, words):
    cli("report", fund(rule)).refuses("p.yaml:", *words)


SEVENTH = """
from varcli.risk.rules.regimes import UcitsVar


class House(UcitsVar):
    def max_fraction(self):
        return 0.05
"""


def test_a_seventh_rule_is_one_file(tmp_path, monkeypatch):
    (tmp_path / "house_rule.py").write_text(SEVENTH)
    monkeypatch.setattr(definitions, "__path__", [*definitions.__path__, str(tmp_path)])
    limit = row(fund("house-rule", data=str(STOCKS)))
    del sys.modules[f"{definitions.__name__}.house_rule"]
    assert (limit.rule, limit.status) == ("house-rule", "breached")
    assert (limit.used, limit.max) == pytest.approx((var(), 5e5))


SIMULATED = {"name": "monte-carlo", "paths": 2000}


@pytest.mark.parametrize(
    ("changes", "terms"),
    [
        ({"methods": [SIMULATED]}, {}),
        ({"methods": [SIMULATED], "seed": 3}, {}),
        ({"methods": [SIMULATED | {"seed": 7}], "seed": 3}, {}),
        ({"methods": [SIMULATED | {"seed": 5}, SIMULATED]}, {"method": "monte-carlo:paths=2000"}),
        ({}, {"method": "monte-carlo"}),
        ({}, {"horizon_rule": "simulation"}),
    ],
)
def test_the_seed_flag_does_not_move_a_rule(changes, terms):
    portfolio = fund({"name": "ucits-relative", **terms}, benchmark={"asset": "SP500"}, **changes)
    assert row(portfolio, seed=7) == row(portfolio)


def test_the_file_s_seed_moves_a_rule():
    portfolio = fund("ucits-absolute", methods=[SIMULATED])
    assert row(portfolio | {"seed": 3}, seed=7).used != row(portfolio, seed=7).used


@pytest.mark.parametrize("rule", ["ucits-absolute", "ucits-commitment"])
@pytest.mark.parametrize(
    ("name", "text", "columns", "status"),
    [
        ("h.csv", "As of,asset,value\n2022-11-01,KO,1000\n2022-12-01,KO,1000\n", {}, "unchecked"),
        ("h.csv", "As of,asset,value\n2022-12-01,KO,1000\n2022-12-01,JNJ,1000\n", {}, "unchecked"),
        ("h-20221201.csv", "asset,value\nKO,1000\nJNJ,1000\n", {}, "unchecked"),
        ("h-20221201.csv", "asset,value\nKO,1000\nJNJ,1000\n", {"date": "none"}, "ok"),
        ("h.csv", "As of,asset,value\n2022-12-27,KO,1000\n2022-12-27,JNJ,1000\n", {}, "ok"),
        ("h.csv", "Date,asset,value,Cost\n2022-12-01,KO,1000,900\n2022-12-01,JNJ,1000,800\n", {}, "ok"),
    ],
)
def test_old_holdings_leave_a_rule_unchecked(write, rule, name, text, columns, status):
    limit = row(
        fund({"name": rule, "warn": "100%"}, positions={"file": write(name, text), "columns": columns}, window=250)
    )
    assert limit.status == status
    assert limit.notices == (["holdings-stale"] if status == "unchecked" else [])


def test_a_download_that_runs_on_does_not_age_the_holdings(write):
    days = weekdays(700, "2021-01-04")
    later = {
        "file": write("later.csv", wide_csv(days, VOL=walk(700, start=20))),
        "kind": "volatilities",
        "unit": "percent",
    }
    heading = "As of,asset,type,quantity,right,strike,expiry,volatility\n"
    rows = [
        f"{day},KO,asset,100,,,,\n{day},KO,option,-10,put,60,2023-03-17,0.3\n" for day in ("2022-12-27", "2022-12-28")
    ]
    report = varcli.report(
        fund("ucits-commitment", data=[str(STOCKS), later], positions=write("h.csv", heading + "".join(rows)))
    )
    assert (report.limits[0].status, report.leverage.notionals) == ("ok", pytest.approx(10 * 62.609))


def test_an_old_list_of_an_index_s_members_leaves_the_rules_checked(write):
    members = write("index-2022-11-30.csv", "asset,weight\nKO,0.5\nJNJ,0.5\n")
    relative, commitment = varcli.report(
        fund("ucits-relative", "ucits-commitment", benchmark={"positions": members})
    ).limits
    assert (relative.status, relative.notices) == ("ok", ["benchmark-dates"])
    assert (commitment.status, commitment.notices) == ("ok", [])
