"""Leverage, commitment and derivatives exposure, against sums by hand."""

import io

import polars as pl
import pytest
from scipy.stats import norm

import varcli
from tests.support import book

FACTORS = {
    "A": {"volatility": 0.01, "price": 100, "currency": "USD"},
    "INDEX": {"volatility": 0.01, "price": 4000, "currency": "USD"},
    "SAP": {"volatility": 0.01, "price": 50, "currency": "EUR"},
    "Y": {"volatility": 0.0005, "kind": "yield", "level": 0.04, "currency": "USD"},
    "EUR/USD": {"volatility": 0.005, "kind": "fx", "price": 1.25},
    "GBP/USD": {"volatility": 0.005, "kind": "fx", "price": 1.5},
}
SHARES = {"id": "shares", "asset": "A", "value": 3e6}
SAP = {"id": "sap", "asset": "SAP", "value": 1e6, "book": "Europe"}
BOND = {"id": "bond", "type": "bond", "asset": "Y", "duration": 5, "value": 2e6}
CALL = {"id": "call", "type": "option", "asset": "A", "multiplier": 100, "quantity": 100}
CALL |= {"right": "call", "strike": 100, "expiry": "1y", "volatility": 0.2}
CALL_DELTA = norm.cdf(0.1)
PUT = {"id": "put", "type": "option", "asset": "A", "multiplier": 100, "quantity": 50, "delta": -0.4, "price": 3}
CROSS = {"id": "cross", "type": "fx-forward", "maturity": "3m"}
CROSS |= {"buy": "GBP", "buy_amount": 1e6, "sell": "EUR", "sell_amount": 1.16e6}


def future(value, asset="A", name="future"):
    return {"id": name, "type": "future", "asset": asset, "value": value}


def swap(notional, fixed="pay", maturity="5y", name="swap"):
    return {
        "id": name,
        "type": "swap",
        "asset": "Y",
        "fixed": fixed,
        "rate": 0.04,
        "maturity": maturity,
        "quantity": notional,
    }


def sold_euros(dollars, name="forward"):
    legs = {"buy": "USD", "buy_amount": dollars, "sell": "EUR", "sell_amount": dollars / 1.25}
    return {"id": name, "type": "fx-forward", "maturity": "3m", **legs}


def hedge(positions, of=None):
    return {"positions": positions, "of": of}


def fund(positions, *rules):
    assumptions = {"factors": FACTORS, "correlation": 0.2}
    return {
        "assumptions": assumptions,
        "currency": "USD",
        "value": 1e7,
        "methods": "normal",
        "positions": positions,
        "rules": list(rules),
    }


def test_each_instrument_s_notional_and_equivalent():
    index = {"id": "index", "type": "future", "asset": "INDEX", "multiplier": 50, "quantity": -3}
    notes = {
        "id": "notes",
        "type": "future",
        "asset": "Y",
        "duration": 7,
        "price": 110,
        "multiplier": 1000,
        "quantity": 10,
    }
    foreign = PUT | {"id": "foreign", "asset": "SAP", "price": None}
    positions = [SHARES, index, notes, CALL, PUT, foreign, swap(2e6), sold_euros(1e6), CROSS]
    leverage = varcli.report(fund(positions, "ucits-absolute")).leverage
    notionals = [6e5, 1.1e6, 1e6, 5e5, 312_500, 2e6, 1e6, 1.5e6]
    assert [each.notional for each in leverage.positions] == pytest.approx(notionals)
    equivalents = [-6e5, 1.1e6, 1e6 * CALL_DELTA, -2e5, -125_000, -2e6, -1e6, None]
    assert [each.equivalent for each in leverage.positions] == pytest.approx(equivalents)
    legs = {leg.netting_set: leg.amount for leg in leverage.positions[-1].legs}
    assert legs == pytest.approx({"GBP/USD": 1.5e6, "EUR/USD": -1.45e6})
    assert (leverage.fraction, leverage.commitment) == (pytest.approx(sum(notionals) / 1e7), None)


def test_a_proxy_is_not_the_same_underlying():
    positions = [future(-1e6, "UNLISTED") | {"proxy": "KO"}, {"asset": "KO", "value": 3e6}, future(-5e5, "ko", "own")]
    assert varcli.report(book(positions=positions, rules="ucits-commitment")).leverage.commitment == pytest.approx(1e6)


def test_no_rule_no_leverage():
    assert varcli.report(fund([future(1e6)])).leverage is None


@pytest.mark.parametrize(
    ("positions", "hedges", "expected"),
    [
        ([SHARES], None, 0),
        ([future(-5e6), future(1e6, name="far"), SHARES], None, 1e6),
        ([future(-2e6), SHARES], None, 0),
        ([future(2e6), SHARES], None, 2e6),
        ([CALL, PUT], None, 1e6 * CALL_DELTA - 2e5),
        ([future(-2e6, "INDEX"), SHARES], None, 2e6),
        ([future(-4e6, "INDEX"), SHARES], [hedge("future", "shares")], 1e6),
        ([future(4e6, "INDEX"), SHARES], [hedge("future", "shares")], 4e6),
        ([future(-2e6, "INDEX"), future(-2e6, name="own"), SHARES], [hedge("future", "shares")], 1e6),
        ([future(-2e6, "INDEX"), future(3e6, name="other")], [hedge(["future", "other"])], 1e6),
        ([swap(5e6), swap(2e6, "receive", "10y", "other"), BOND], None, 3e6),
        ([swap(5e6), BOND], [hedge("swap", "bond")], 3e6),
        ([swap(5e6), SHARES], [hedge("swap", "shares")], 5e6),
        ([CROSS, sold_euros(1e6), SAP], None, 1.5e6 + 1.45e6 + 1e6),
        ([sold_euros(1e6), {"type": "cash", "currency": "EUR", "value": 4e5}], None, 6e5),
        ([sold_euros(1.5e6), future(-1e6, "SAP"), SAP], [hedge("forward", "Europe")], 5e5),
        ([sold_euros(1e6), SHARES], [hedge("forward", "shares")], 1e6),
    ],
)
def test_commitment(positions, hedges, expected):
    report = varcli.report(fund(positions, {"name": "ucits-commitment", "hedges": hedges}))
    shares = sum(each.commitment for each in report.leverage.positions)
    assert [report.limits[0].used, report.leverage.commitment, shares] == pytest.approx([expected] * 3, abs=1e-6)
    assert (report.limits[0].max, report.limits[0].status) == (1e7, "ok")


@pytest.mark.parametrize(
    ("positions", "keys", "expected"),
    [
        ([future(-2e6), future(1e6, name="far"), SHARES], {}, 3e6),
        ([SHARES | {"value": -4e5}, BOND | {"value": -1e5}, {"type": "cash", "value": -1e6}], {}, 5e5),
        ([{"type": "cash-flows", "asset": "Y", "flows": {"1y": -1e6}}], {}, 0),
        ([CALL, PUT], {}, 1.5e6),
        ([CALL, PUT, future(1e5)], {"delta_adjust": True}, 1e6 * CALL_DELTA + 2e5 + 1e5),
        ([sold_euros(1e6), SAP], {}, 1e6),
        ([sold_euros(1.1e6), SAP], {"hedges": [hedge("forward", "sap")]}, 0),
        ([sold_euros(1.11e6), SAP], {"hedges": [hedge("forward", "sap")]}, 1.11e6),
        (
            [sold_euros(1e6), sold_euros(9e5, "again"), SAP],
            {"hedges": [hedge("forward", "sap"), hedge("again", "sap")]},
            9e5,
        ),
        ([swap(2.2e6), BOND], {"hedges": [hedge("swap", "bond")]}, 0),
        ([swap(2e6, "receive"), BOND], {"hedges": [hedge("swap", "bond")]}, 2e6),
        ([swap(2e6), {"id": "loan", "type": "cash", "value": -2e6}], {"hedges": [hedge("swap", "loan")]}, 0),
        ([CROSS, SAP | {"value": 2e6}], {"hedges": [hedge("cross", "sap")]}, 1.5e6),
    ],
)
def test_derivatives_exposure(positions, keys, expected):
    report = varcli.report(fund(positions, {"name": "sec-18f4-limited", **keys}))
    shares = sum(each.derivatives_exposure for each in report.leverage.positions)
    assert [report.limits[0].used, report.leverage.derivatives_exposure, shares] == pytest.approx([expected] * 3)
    assert report.limits[0].max == 1e6


@pytest.mark.parametrize("rule", ["ucits-commitment", "sec-18f4-limited"])
@pytest.mark.parametrize(("notional", "status"), [(1e5, "unchecked"), (2e7, "breached")])
def test_stated_sensitivities_have_no_notional(rule, notional, status):
    stated = {"id": "exotic", "type": "sensitivities", "deltas": {"A": 1000}}
    report = varcli.report(fund([stated, future(notional, "INDEX")], rule))
    assert (report.limits[0].status, report.leverage.notionals) == (status, None)
    assert status == "breached" or "exotic" in report.limits[0].failure


def test_a_sensitivity_that_may_offset_leaves_a_commitment_unchecked():
    stated = {"type": "sensitivities", "deltas": {"A": -2e5}}
    assert varcli.report(fund([stated, future(2e7)], "ucits-commitment")).limits[0].status == "unchecked"


@pytest.mark.parametrize(
    ("rule", "declared", "expected"),
    [
        ("ucits-commitment", hedge(["index", "gone"], ["shares"]), 2e6 + 5e5),
        ("ucits-commitment", hedge(["index"], ["shares", "gone"]), 2e6 + 5e5),
        ("ucits-commitment", hedge(["gone"], ["shares"]), 5e6 + 5e5),
        ("ucits-commitment", hedge(["index"], ["gone"]), 5e6 + 5e5),
        # Without its partner, the future on A nets against the shares again.
        ("ucits-commitment", hedge(["on A", "gone"]), 5e6 + 5e5),
        ("ucits-commitment", hedge(["Europe"], ["shares"]), 5e6 + 5e5),
        ("sec-18f4-limited", hedge(["forward"], ["gone"]), 5e6 + 5e5 + 1e6),
        ("sec-18f4-limited", hedge(["forward", "gone"], ["Europe"]), 5e6 + 1e6),
    ],
)
def test_a_hedge_that_names_what_is_not_held_today(rule, declared, expected):
    positions = [SHARES, SAP, future(-5e6, "INDEX", "index"), sold_euros(5e5), {"type": "cash", "value": 6e6}]
    if rule == "sec-18f4-limited" or "on A" in declared["positions"]:
        positions.append(future(-1e6, name="on A"))
    report = varcli.report(fund(positions, {"name": rule, "hedges": [declared]}))
    (notice,) = [each for each in report.notices if each.code == "hedge-idle"]
    assert report.limits[0].used == pytest.approx(expected)
    assert (notice.material, report.limits[0].notices) == (False, [])
    assert '"gone"' in notice.message or '"Europe"' in notice.message


def test_a_stated_value_beside_positions_worth_less_than_nothing_is_in_doubt():
    positions = [SHARES, {"type": "cash", "value": -9e6}, future(1e6, "INDEX")]
    assert varcli.report(fund(positions, "ucits-commitment")).limits[0].notices == ["net-assets-doubt"]


@pytest.mark.parametrize(("notional", "codes"), [(2.9e6, []), (3.1e6, ["net-assets-doubt"]), (1.1e7, [])])
def test_a_rule_that_passes_only_on_the_stated_value_is_in_doubt(notional, codes):
    assert varcli.report(fund([SHARES, future(notional, "INDEX")], "ucits-commitment")).limits[0].notices == codes


@pytest.mark.parametrize(("borrowed", "status", "codes"), [(0, "warning", ["net-assets-doubt"]), (0.3, "breached", [])])
def test_weights_over_100_percent_do_not_pass_for_net_assets(borrowed, status, codes):
    positions = [
        {"asset": "A", "weight": 1.3},
        {"type": "future", "asset": "INDEX", "weight": 1.2},
        {"type": "cash", "weight": -borrowed},
    ]
    (limit,) = varcli.report(fund(positions, "ucits-commitment") | {"value": None}).limits
    assert (limit.status, limit.notices) == (status, codes)


@pytest.mark.parametrize(("price", "codes"), [(103, []), (60, ["spot-doubt"])])
def test_a_futures_old_price_puts_the_commitment_in_doubt(price, codes):
    future = {"type": "future", "asset": CALL["asset"], "quantity": 10, "multiplier": 10, "price": price}
    assert varcli.report(fund([future], "ucits-commitment")).limits[0].notices == codes


@pytest.mark.parametrize("option", [CALL, PUT])
@pytest.mark.parametrize(("spot", "codes"), [(105, []), (85, ["spot-doubt"]), (140, ["spot-doubt"]), (300, [])])
def test_an_old_spot_puts_the_commitment_in_doubt(option, spot, codes):
    assert varcli.report(fund([option | {"spot": spot}], "ucits-commitment")).limits[0].notices == codes


@pytest.mark.parametrize(
    ("rule", "hedges", "words"),
    [
        ("ucits-commitment", [hedge("shares", "future")], "are derivatives"),
        ("ucits-commitment", [hedge("future")], "name the holdings"),
        ("ucits-commitment", [hedge("future", "shares"), hedge("future", "shares")], "two hedges"),
        ("sec-18f4-limited", [hedge("future", "shares")], "only currency and rate hedges"),
    ],
)
def test_bad_hedges(cli, rule, hedges, words):
    cli("report", fund([future(-1e6), SHARES], {"name": rule, "hedges": hedges})).refuses("p.yaml:", words)


def test_room_to_trade(cli):
    result = cli("whatif", fund([future(1e6), SHARES], "ucits-commitment"), "--trade", "future=+1m", "-f", "json").json
    (room,) = result["positions"]
    assert (room["room_to_buy"], room["room_to_sell"]) == pytest.approx((8e6, 15e6))


def test_every_format_shows_the_positions(cli):
    rule = {"name": "ucits-commitment", "hedges": [hedge("forward", "sap")]}
    portfolio = fund([sold_euros(1.5e6), SAP, CROSS], rule, "sec-18f4-limited")
    for style in ("table", "html"):
        shown = cli("report", portfolio, "-f", style, "--detail", columns=140).out
        assert all(words in shown for words in ("forward (hedge)", "hedge 1: EUR/USD", "3,450,000", "30.0% of net"))
    rows = pl.read_csv(io.StringIO(cli("report", portfolio, "-f", "csv").out))
    by_position = rows.filter(scope="leverage-position")
    assert by_position["commitment"].to_list() == pytest.approx([1.5e6, -1e6, 2.95e6])
    assert by_position["hedge"].to_list() == [True, False, False]
    assert rows.filter(scope="leverage-leg")["equivalent"].to_list() == pytest.approx([1.5e6, -1.45e6])
    assert rows.filter(scope="limit")["rule"].to_list() == ["ucits-commitment", "sec-18f4-limited"]
