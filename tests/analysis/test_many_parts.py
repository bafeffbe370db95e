"""Many small parts take shortcuts, which must give the figures of the long way."""

import numpy as np
import pytest

import varcli
from tests.support import book, walk, weekdays, wide_csv

COUNT = 150
PRICES = {f"S{number}": walk(101, number) for number in range(COUNT)}


@pytest.fixture
def wide(write):
    positions = [{"asset": name, "value": 1000 + at, "book": f"B{at % 75}"} for at, name in enumerate(PRICES)]
    return {"data": write("p.csv", wide_csv(weekdays(101), **PRICES)), "positions": positions, "methods": "historical"}


def own_var(number):
    prices = PRICES[f"S{number}"]
    return np.sort((1000 + number) * (1 - prices[1:] / prices[:-1]))[-2]


def test_a_limit_and_a_stress_test_for_each_position(wide):
    limits = [{"position": name, "max": 100} for name in PRICES]
    stress = [{"name": name, "shocks": {name: "-10%"}} for name in PRICES]
    report = varcli.report(wide | {"limits": limits, "stress": stress})
    assert [limit.used for limit in report.limits] == pytest.approx([own_var(at) for at in range(COUNT)])
    assert [test.loss for test in report.stress] == pytest.approx([100 + at / 10 for at in range(COUNT)])
    assert [each.book for each in report.stress[80].books if each.loss] == ["B5"]


def test_the_room_to_trade_comes_from_the_limits_that_a_position_is_under(wide):
    limits = [{"position": name, "max": 100} for name in PRICES]
    (leeway,) = varcli.whatif(wide | {"limits": limits}, trade={"S7": 0}).positions
    assert leeway.room_to_buy == pytest.approx(1007 * (100 / own_var(7) - 1))


def test_too_many_stress_tests_are_refused(cli, wide, monkeypatch):
    monkeypatch.setattr("varcli.risk.stress.prepared.MOST_STRESS_CELLS", 2 * COUNT)
    stress = [{"name": name, "shocks": {name: "-10%"}} for name in ("S1", "S2")]
    cli("report", wide | {"stress": stress}).refuses("2 stress tests", "Split")


def test_losses_that_are_too_many_to_keep_are_repriced_again(monkeypatch):
    put = {"type": "option", "asset": "KO", "quantity": -1e4, "right": "put", "strike": 60, "expiry": "3m"}
    portfolio = book(positions=[put | {"volatility": 0.2}, {"asset": "PG", "value": 1e5}])
    kept = varcli.report(portfolio)
    monkeypatch.setattr("varcli.portfolio.revaluation._MOST_CELLS", 1)
    monkeypatch.setattr("varcli.portfolio.revaluation._MOST_KEPT_CELLS", 200)
    for one, other in zip(kept.results, varcli.report(portfolio).results, strict=True):
        assert other.positions[0].es_contribution == pytest.approx(one.positions[0].es_contribution)
        assert other.var == pytest.approx(one.var)
