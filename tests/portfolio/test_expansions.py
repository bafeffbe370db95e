"""Greeks and duration stay within what an option or a bond can do."""

import numpy as np
import pytest
import QuantLib as ql

import varcli
from tests.support import wide_csv
from varcli.api import open_study
from varcli.errors import InputError
from varcli.market.factors import FactorId
from varcli.portfolio.models.taylor import Taylor, by_duration

FACTORS = {"X": {"level": 100, "volatility": 0.01}, "Y": {"kind": "yield", "level": 0.04, "volatility": 0.001}}
CALL = {"type": "option", "asset": "X", "quantity": 1, "delta": 0.4, "gamma": 0.04}
PUT = CALL | {"delta": -0.4}
BOND = {"type": "bond", "asset": "Y", "value": 100, "duration": 20}


def gain(position, move):
    stress = [{"name": "s", "shocks": {position["asset"]: move}}]
    market = {"factors": FACTORS, "correlation": 0}
    report = varcli.report({"assumptions": market, "positions": [position], "methods": "normal", "stress": stress})
    return -report.stress[0].loss


@pytest.mark.parametrize(
    ("position", "move", "expected"),
    [
        (CALL, -0.05, -2 + 0.5),
        # The delta is 0 after a fall of 10, and 1 after a rise of 15.
        (CALL, -0.3, -2),
        (CALL, 0.3, 6 + 4.5 + 15),
        (PUT, 0.3, -2),
        (PUT, -0.3, 6 + 4.5 + 15),
        (CALL | {"price": 1.8}, -0.3, -1.8),
        (CALL | {"price": 1.8, "quantity": -1}, -0.3, 1.8),
        (CALL | {"price": 3, "gamma": None}, -0.3, -3),
        (CALL | {"gamma": None}, -0.3, -12),
        (CALL | {"delta": 0}, -0.3, 12.5 + 5),
        (CALL | {"delta": 0, "right": "call"}, -0.3, 0),
        # A written call, by its own Greeks.
        (CALL | {"delta": -0.4, "gamma": -0.04}, -0.3, 2),
        (CALL | {"delta": -0.4, "gamma": -0.04}, 0.3, -25.5),
        (BOND, 0.04, -80),
        (BOND, 0.08, -100),
        (BOND | {"type": "future"}, 0.08, -100),
        (BOND | {"convexity": 500}, 0.02, -40 + 10),
        (BOND | {"convexity": 500}, 0.1, -40),
        (BOND | {"convexity": 100}, 0.1, -100),
        (BOND | {"convexity": -500}, -0.1, 40),
    ],
)
def test_an_expansion_stops_at_its_bounds(position, move, expected):
    assert gain(position, move) == pytest.approx(expected)


def historical(write, position, moves, kind="returns"):
    data = {"file": write("moves.csv", wide_csv(None, X=moves)), "kind": kind}
    return varcli.report({"data": data, "positions": [position], "methods": "historical", "confidence": 0.99})


@pytest.mark.parametrize("repricing", ["delta", "delta-gamma"])
@pytest.mark.parametrize("fall", [0.01, 0.3])
def test_a_shortcut_holds_in_var_and_has_the_same_bounds(write, repricing, fall):
    exact = ql.BlackCalculator(ql.PlainVanillaPayoff(ql.Option.Call, 100), 100, 0.1, 1)
    delta = exact.delta(100)
    gamma = exact.gamma(100) if repricing == "delta-gamma" else 0
    terms = {"right": "call", "strike": 100, "expiry": "1y", "volatility": 0.1, "spot": 100, "repricing": repricing}
    option = {"type": "option", "asset": "X", "quantity": 1} | terms
    far = delta**2 / (2 * gamma) if gamma else exact.value()
    report = historical(write, option, [-fall] * 5 + [0.001, 0.002] * 100)
    assert report.results[0].var == pytest.approx(delta - gamma / 2 if fall == 0.01 else far)


def test_a_floor_holds_in_var_and_in_contributions(write):
    option = CALL | {"price": 3, "gamma": None, "spot": 100}
    (result,) = historical(write, option, [-0.3] * 5 + [0.001, 0.002] * 100).results
    assert (result.var, result.positions[0].var_contribution) == pytest.approx((3, 3))
    study = open_study({"data": {"file": "moves.csv", "kind": "returns"}, "positions": [option]}, {})
    revaluation = study.revalue(study.scenarios)
    assert revaluation.unit_losses()[0] == pytest.approx([1])
    assert revaluation.losses(np.array([[3.0, -6.0]]))[0] == pytest.approx([3, -6])


def test_a_floor_comes_before_the_exchange_rate():
    factors = {"Y": FACTORS["Y"], "EURUSD": {"kind": "fx", "level": 1.2, "volatility": 0.01}}
    portfolio = {"assumptions": {"factors": factors, "correlation": 0}, "currency": "USD", "methods": "normal"}
    stress = [{"name": "s", "shocks": {"Y": 0.08, "EUR": 0.1}}]
    report = varcli.report(portfolio | {"positions": [BOND | {"currency": "EUR"}], "stress": stress})
    assert report.stress[0].loss == pytest.approx(100)


def test_trusted_moves_end_at_the_first_bound():
    factor = FactorId("price", "X")

    def trusted(curvature, floor):
        model = Taylor(factor=factor, slope=40, curvature=curvature, slope_bounds=(0, 100), floor=floor)
        return model.trusted_moves(0.1)[0][1:]

    assert trusted(100, -9) == pytest.approx((-0.1, 0.1))
    assert trusted(1000, -9) == pytest.approx((-0.04, 0.06))
    assert trusted(400, -1.5) == pytest.approx((-0.05, 0.1))
    assert trusted(0, -2) == pytest.approx((-0.05, 0.1))
    assert by_duration(factor, 20, 1000).trusted_moves(0.03)[0][1:] == pytest.approx((-0.03, 0.02))


@pytest.mark.parametrize("changes", [{"quantity": -1}, {"price": 3}, {"right": "call"}])
def test_a_negative_gamma_is_refused_beside_what_contradicts_it(changes):
    with pytest.raises(InputError, match="gamma"):
        gain(CALL | {"gamma": -0.04} | changes, 0.1)
