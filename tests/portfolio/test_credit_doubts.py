"""Ordinary credit books on which a limit would pass that should not, were it not for a notice."""

import pytest
from scipy.stats import norm

from tests.support import ROOT, STOCKS

YIELDS = {"file": str(ROOT / "sample_data" / "synthetic_yields.csv"), "kind": "yields", "unit": "percent"}
SPREADS = {"file": str(ROOT / "sample_data" / "synthetic_spreads.csv"), "kind": "spreads", "unit": "percent"}
BY_DURATION = {"id": "it", "type": "bond", "asset": "SYN_5Y", "value": 1e7, "duration": 4}
BY_COUPONS = {"id": "it", "type": "bond", "asset": "SYN_5Y", "quantity": 1e7, "coupon": 0.07, "maturity": "2028-06-15"}
FLOATER = BY_DURATION | {"duration": 0.2, "spread_series": "SYN_HY"}
FUTURE = {"id": "it", "type": "future", "asset": "SYN_10Y", "duration": 6.3}
CONTRACTS = FUTURE | {"quantity": 100, "price": 112}
SWAP = {"id": "it", "type": "swap", "asset": "SYN_10Y", "quantity": 1e7, "fixed": "receive", "maturity": "10y"}
CASH = {"type": "cash", "value": 1e7}
VAR_RULE = {"rules": ["sec-18f4-absolute"]}


@pytest.fixture
def report(cli):
    def of(*positions, **changes):
        settings = {"currency": "USD", "data": [YIELDS, SPREADS], "window": 756, "methods": ["historical"]}
        return cli("report", settings | {"confidence": 0.99, "positions": list(positions)} | changes, "-f", "json").json

    return of


def notices(result, code):
    return [notice for notice in result["notices"] if notice["code"] == code]


@pytest.mark.parametrize(
    ("bond", "settled"),
    [
        (BY_DURATION, {"spread": 0}),
        (BY_DURATION | {"price": 70}, {"spread_series": "SYN_HY"}),
        (BY_COUPONS, {"spread": 0}),
        (BY_COUPONS | {"price": 80, "spread_series": "SYN_IG"}, {"spread_series": "SYN_HY"}),
        (BY_DURATION | {"spread": "800bp", "spread_series": "SYN_IG"}, {"spread_series": "SYN_HY"}),
        (FLOATER, {"spread_duration": 3.5}),
    ],
)
def test_missed_credit_risk_leaves_the_rule_unchecked_until_it_is_settled(report, bond, settled):
    result = report(bond, **VAR_RULE)
    assert result["limits"][0]["status"] == "unchecked"
    assert {tuple(notice["positions"]) for notice in notices(result, "spread-fixed")} == {("it",)}
    result = report(bond | settled, **VAR_RULE)
    assert result["limits"][0]["status"] == "ok"
    assert notices(result, "spread-fixed") == []


def test_spreads_in_percent_that_are_declared_as_basis_points(report):
    bond = BY_COUPONS | {"price": 96, "spread_series": "SYN_HY"}
    assert report(bond, **VAR_RULE)["limits"][0]["status"] == "ok"
    assert report(bond, data=[YIELDS, SPREADS | {"unit": "bp"}], **VAR_RULE)["limits"][0]["status"] == "unchecked"


def test_a_bond_without_a_spread_is_small_print_unless_the_file_is_about_credit(report):
    limits = [{"max": "5%", "horizon": 20}]
    (plain,) = notices(report(BY_DURATION, data=[YIELDS]), "spread-fixed")
    assert not plain["material"]
    assert plain["amount"] == pytest.approx(1e7 * 4 * 0.015 * 0.02 * norm.ppf(0.99))
    assert notices(report(BY_DURATION, limits=limits), "spread-fixed")[0]["material"]
    assert report(BY_DURATION, data=[YIELDS], **VAR_RULE)["limits"][0]["status"] == "unchecked"


def test_a_small_bond_without_a_spread_leaves_the_rule_checked(report):
    large = BY_DURATION | {"id": "large", "value": 2e8, "spread_series": "SYN_HY"}
    assert report(BY_DURATION, large, **VAR_RULE)["limits"][0]["status"] == "ok"


def test_each_cause_has_a_notice_of_its_own(report):
    fixed = BY_DURATION | {"id": "fixed", "spread": "400bp"}
    result = report(BY_DURATION, fixed, FLOATER | {"id": "floater"})
    assert sorted(notice["positions"] for notice in notices(result, "spread-fixed")) == [["fixed"], ["floater"], ["it"]]


@pytest.mark.parametrize(
    ("test", "data", "amount"),
    [
        ({"shocks": {"credit": "+200bp"}}, [YIELDS], 1e7 * 4 * 0.02),
        (
            {"from": "2020-03-16", "to": "2020-03-20"},
            [YIELDS, SPREADS],
            1e7 * 4 * 0.015 * 0.02 * norm.ppf(0.99) * 4**0.5,
        ),
        ({"shocks": {"rates": "+100bp"}}, [YIELDS, SPREADS], None),
    ],
)
def test_a_limit_on_a_credit_stress_sees_the_bonds_that_it_leaves_standing(report, test, data, amount):
    result = report(BY_DURATION, data=data, stress=[{"name": "S"} | test], limits=[{"stress": "S", "max": "5%"}])
    marking = [notice["amount"] for notice in notices(result, "spread-fixed") if notice["limits"]]
    assert marking == ([pytest.approx(amount)] if amount else [])


@pytest.mark.parametrize(
    ("position", "settled", "code"),
    [
        (CONTRACTS, {"multiplier": 1000}, "unit-doubt"),
        (CONTRACTS, {"multiplier": 1}, "unit-doubt"),
        (BY_COUPONS | {"price": 0.96, "spread_series": "SYN_HY"}, {"price": 96}, "unit-doubt"),
        (SWAP | {"rate": 0.45}, {"rate": "0.45%"}, "unit-doubt"),
        (FUTURE | {"value": -5e6, "duration": -6.3}, {"duration": 6.3}, "side-assumed"),
        (BY_DURATION | {"value": -5e6, "duration": -4}, {"value": 5e6}, "side-assumed"),
    ],
)
def test_a_slip_of_sign_or_unit_marks_the_limits(report, position, settled, code):
    limits = [{"name": "Fund", "max": "5%"}]
    (notice,) = notices(report(CASH, position, limits=limits), code)
    assert (notice["material"], notice["positions"], notice["limits"]) == (True, ["it"], ["Fund"])
    assert notices(report(CASH, position | settled, limits=limits), code) == []


def test_an_index_future_without_a_multiplier_is_small_print(report):
    future = {"type": "future", "asset": "SP500", "quantity": 10}
    (notice,) = notices(report(CASH, future, data=str(STOCKS)), "unit-doubt")
    assert not notice["material"]
