"""What a percentage is taken of. No notional may widen it."""

import pytest

import varcli
from tests.support import book


def share(value, asset="MSFT"):
    return {"asset": asset, "value": value, "book": "A"}


def cash(value):
    return {"type": "cash", "value": value, "book": "A"}


def future(value):
    return {"id": "future", "type": "future", "asset": "SP500", "value": value, "book": "A"}


SOLD_CALLS = {"type": "option", "asset": "KO", "value": -9.5e6, "delta": 0.5, "price": 1, "book": "A"}
NEUTRAL = [share(1e7), share(-9.5e6, "AAPL")]


@pytest.mark.parametrize("scope", [{}, {"book": "A"}])
@pytest.mark.parametrize(
    ("positions", "kind", "amount"),
    [
        ([share(3e6), cash(7e6), future(3e8)], "net value", 1e7),
        ([cash(1e7), future(-3e8)], "net value", 1e7),
        ([share(1e7), SOLD_CALLS], "net value", 5e5),
        ([SOLD_CALLS], "net value", 9.5e6),
        ([share(1e8), cash(-9.5e7)], "net value", 5e6),
        (NEUTRAL, "gross exposure", 1.95e7),
        ([*NEUTRAL, future(3e8)], "gross exposure", 1.95e7),
        ([share(1e7), share(-1e7, "AAPL"), future(3e8)], "gross exposure", 2e7),
        ([share(1e7), cash(-1e7)], "gross exposure", 1e7),
        ([future(3e8)], "gross exposure", 3e8),
    ],
)
def test_the_base(positions, kind, amount, scope):
    report = varcli.report(book(positions=positions, methods="normal", limits=[{"max": "3%"} | scope]))
    for base in (report.percent_base, report.limits[0].percent_base):
        assert (base.kind, base.amount) == (kind, pytest.approx(amount))
    assert report.limits[0].max == pytest.approx(0.03 * amount)
    assert report.results[0].var_fraction == pytest.approx(report.results[0].var / amount)


@pytest.mark.parametrize("trades", [{"future": 3e8}, {"AAPL": -9.5e6}])
def test_no_trade_widens_a_part_s_limit(trades):
    portfolio = book(positions=[share(1e7), share(0, "AAPL"), future(0)], limits=[{"book": "A", "max": "3%"}])
    assert varcli.whatif(portfolio, trade=trades, methods=["normal"], most=0).limits[0].max <= 300_000


def test_gross_counts_notionals_when_it_is_asked_for():
    report = varcli.report(book(positions=[share(1e7), future(3e8)], methods="normal", percent_of="gross"))
    assert report.percent_base.amount == pytest.approx(3.1e8)
