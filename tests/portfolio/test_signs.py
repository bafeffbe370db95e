"""What is owed stays negative."""

import pytest

import varcli
from varcli.api import open_study
from varcli.errors import InputError
from varcli.inputs.positions import written_entry

MARKET = {"factors": {"Y": {"kind": "yield", "level": 0.1, "volatility": 0.001, "currency": "USD"}}}
OWED = {"id": "owed", "type": "cash-flows", "asset": "Y", "flows": {"1y": -110}}
MOSTLY_OWED = OWED | {"flows": {"1y": -220, "2y": 121}}


def portfolio(position):
    return {"assumptions": MARKET, "positions": [position], "methods": "normal", "currency": "USD"}


@pytest.mark.parametrize("position", [OWED, MOSTLY_OWED])
@pytest.mark.parametrize("key", ["value", "local_value", "weight"])
def test_a_debt_takes_a_negative_size_and_refuses_a_positive_one(position, key):
    assert varcli.report(portfolio(position | {key: -2})).value == pytest.approx(-2)
    with pytest.raises(InputError, match=f"Make the {key} negative"):
        varcli.report(portfolio(position | {key: 2}))


def test_two_minus_signs_do_not_cancel():
    assert varcli.report(portfolio(OWED | {"quantity": 2})).value == pytest.approx(-200)
    assert varcli.report(portfolio(OWED | {"flows": {"1y": 110}, "quantity": -2})).value == pytest.approx(-200)
    with pytest.raises(InputError, match="minus sign in both flows and quantity"):
        varcli.report(portfolio(OWED | {"quantity": -2}))


def test_payments_both_ways_have_another_side():
    assert varcli.report(portfolio(MOSTLY_OWED | {"quantity": -1})).value == pytest.approx(100)


def test_a_trade_may_pay_off_a_debt_but_not_make_it_an_asset(cli):
    assert cli("whatif", portfolio(OWED), "--trade", "owed=+100").code == 0
    cli("whatif", portfolio(OWED), "--trade", "owed=+150").refuses("is owed", "negative")


@pytest.mark.parametrize("position", [OWED, MOSTLY_OWED])
@pytest.mark.parametrize("size", [-50.0, 50.0])
def test_a_saved_position_reads_back_on_either_side(position, size):
    (holding,) = open_study(portfolio(position), {}).portfolio.holdings
    (back,) = open_study(portfolio(written_entry(holding, size)), {}).portfolio.holdings
    assert back.size == pytest.approx(size)
    assert back.valuation.sensitivities == pytest.approx(holding.valuation.sensitivities)
