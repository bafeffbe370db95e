"""Prices against QuantLib and published values; risk against revaluation by hand."""

from datetime import date

import numpy as np
import pytest
import QuantLib as ql

import varcli
from tests.support import book, prices, stock_returns, weekdays, wide_csv

TODAY = ql.Date(28, 12, 2022)
DAYS = ql.Actual365Fixed()
TENORS = {"1Y": 0.047, "2Y": 0.043, "5Y": 0.039, "10Y": -0.002, "30Y": 0.04}


@pytest.fixture(autouse=True)
def quantlib_today():
    ql.Settings.instance().evaluationDate = TODAY


def valued(position, shocks, factors, **changes):
    """The position's value, and its P&L under the shocks."""
    assumptions = {"factors": factors, "correlation": 0.5}
    portfolio = {"assumptions": assumptions, "positions": [position], "as_of": "2022-12-28", "methods": "normal"}
    report = varcli.report(portfolio | {"stress": [{"name": "s", "shocks": shocks}]} | changes)
    return report.value, -report.stress[0].loss


def yields(levels):
    return {name: {"kind": "yield", "level": level, "volatility": 0.0005} for name, level in levels.items()}


def quantlib_bond(maturity, coupon, frequency):
    end = ql.Date.from_date(maturity)
    schedule = ql.Schedule(
        end - ql.Period(40, ql.Years),
        end,
        ql.Period(frequency),
        ql.NullCalendar(),
        ql.Unadjusted,
        ql.Unadjusted,
        ql.DateGeneration.Backward,
        True,
    )
    return ql.FixedRateBond(0, 100, schedule, [coupon], ql.ActualActual(ql.ActualActual.ISMA, schedule))


@pytest.mark.parametrize("frequency", [1, 2, 4])
@pytest.mark.parametrize("level", [0.045, 0.0, -0.006])
@pytest.mark.parametrize("maturity", [date(2031, 5, 15), date(2027, 2, 28)])
def test_a_coupon_bond_on_one_yield(frequency, level, maturity):
    def dirty(rate):
        curve = ql.FlatForward(TODAY, rate, DAYS, ql.Compounded, frequency)
        return ql.CashFlows.npv(
            quantlib_bond(maturity, 0.03, frequency).cashflows(), ql.YieldTermStructureHandle(curve), False
        )

    position = {
        "type": "bond",
        "asset": "Y",
        "quantity": 100,
        "coupon": "3%",
        "maturity": maturity,
        "frequency": frequency,
    }
    assert valued(position, {"Y": "150bp"}, yields({"Y": level})) == pytest.approx(
        (dirty(level), dirty(level + 0.015) - dirty(level))
    )
    assert valued(position | {"spread": "1%"}, {"Y": 0}, yields({"Y": level}))[0] == pytest.approx(dirty(level + 0.01))
    accrued = quantlib_bond(maturity, 0.03, frequency).accruedAmount(TODAY)
    assert valued(position | {"price": 93}, {"Y": 0}, yields({"Y": level}))[0] == pytest.approx(93 + accrued)


def test_a_coupon_bond_on_a_zero_curve():
    def dirty(bump):
        nodes = [TODAY, *(TODAY + 365 * int(name[:-1]) for name in TENORS)]
        rates = [rate + bump * (name == "5Y") for name, rate in TENORS.items()]
        curve = ql.YieldTermStructureHandle(ql.ZeroCurve(nodes, rates[:1] + rates, DAYS))
        return ql.CashFlows.npv(quantlib_bond(date(2036, 8, 15), 0.05, 2).cashflows(), curve, False)

    position = {"type": "bond", "curve": "c", "quantity": 100, "coupon": 0.05, "maturity": "2036-08-15"}
    curves = {"c": {"tenors": list(TENORS), "compounding": "continuous"}}
    assert valued(position, {"5Y": 0.01}, yields(TENORS), curves=curves) == pytest.approx(
        (dirty(0), dirty(0.01) - dirty(0))
    )


@pytest.mark.parametrize("tenor", TENORS)
def test_a_par_curve_prices_its_own_bonds_at_par(tenor):
    levels = TENORS | {"10Y": 0.038}
    curves = {"c": {"tenors": {name: name for name in levels}, "rates": "par", "compounding": "semiannual"}}
    position = {"type": "bond", "curve": "c", "quantity": 100, "coupon": levels[tenor], "maturity": tenor}
    others = {name: 0.002 for name in levels if name != tenor}
    assert valued(position, others, yields(levels), curves=curves) == pytest.approx((100, 0), abs=1e-9)


def test_duration_convexity_and_futures():
    bond = {"type": "bond", "asset": "Y", "quantity": 2000, "price": 50, "duration": 7, "convexity": 60}
    assert valued(bond, {"rates": 0.01}, yields({"Y": 0})) == pytest.approx((1000, 1000 * (-0.07 + 30 * 0.01**2)))
    future = {"type": "future", "asset": "X", "quantity": -3, "multiplier": 50}
    assert valued(future, {"X": -0.1}, {"X": {"price": 4000, "volatility": 0.01}}) == pytest.approx((0, 60_000))
    note = {"type": "future", "asset": "Y", "quantity": 2, "multiplier": 1000, "price": 110, "duration": 6}
    assert valued(note, {"Y": 0.01}, yields({"Y": 0})) == pytest.approx((0, -220_000 * 0.06))


MARKET = {"X": {"price": 42, "volatility": 0.01}, "V": {"kind": "volatility", "level": 0.2, "volatility": 0.05}}
OPTION = {"type": "option", "asset": "X", "quantity": 1, "strike": 40, "expiry": "6m", "rate": 0.1, "volatility": 0.2}


def test_hulls_options():
    assert valued(OPTION | {"right": "call"}, {"X": 0}, MARKET)[0] == pytest.approx(4.76, abs=0.005)
    assert valued(OPTION | {"right": "put"}, {"X": 0}, MARKET)[0] == pytest.approx(0.81, abs=0.005)


@pytest.mark.parametrize("right", ["call", "put"])
@pytest.mark.parametrize("strike", [30, 44, 200])
def test_options_are_stressed_in_full_against_quantlib(right, strike):
    def calculator(spot, volatility):
        payoff = ql.PlainVanillaPayoff(ql.Option.Call if right == "call" else ql.Option.Put, strike)
        return ql.BlackCalculator(payoff, spot * np.exp(0.07 * 0.2), volatility * 0.2**0.5, np.exp(-0.1 * 0.2))

    terms = {"right": right, "strike": strike, "expiry": "2023-03-11", "dividend_yield": "3%", "volatility": None}
    position = OPTION | terms | {"volatility_series": "V", "quantity": -2, "multiplier": 100}
    now, shocks = calculator(42, 0.2), {"X": -0.1, "V": 0.5}
    gain = calculator(37.8, 0.3).value() - now.value()
    for repricing in ("full", "delta", "delta-gamma"):
        assert valued(position | {"repricing": repricing}, shocks, MARKET) == pytest.approx(
            (-200 * now.value(), -200 * gain), abs=1e-8
        )


def test_an_option_by_its_greeks():
    position = {"type": "option", "asset": "X", "quantity": 10, "delta": 0.5, "gamma": 0.04, "price": 3, "spot": 50}
    assert valued(position, {"X": 0.1}, MARKET) == pytest.approx((30, 10 * (0.5 * 5 + 0.02 * 25)))


def test_time_passes_in_a_scenario_unless_turned_off():
    def loss(**changes):
        still = {"assumptions": {"factors": {"X": {"price": 42, "volatility": 0}}}, "horizon": 63}
        return (
            varcli.report(still | {"positions": [OPTION | {"right": "call"}], "methods": "monte-carlo"} | changes)
            .results[0]
            .var
        )

    later = valued(OPTION | {"right": "call", "expiry": "3m"}, {"X": 0}, MARKET)[0]
    assert loss() == pytest.approx(4.7594 - later, abs=1e-4)
    assert loss(time_decay=False) == 0


def test_factor_contributions_add_up_with_their_remainder(write):
    rates = 0.01 * np.cumsum(np.random.default_rng(1).normal(0, 0.05, 501)) - 0.002
    write("y.csv", wide_csv(prices()["date"][-501:], Y=rates))
    positions = [
        {"asset": "KO", "value": 1e6},
        {"id": "put", "type": "option", "asset": "KO", "quantity": -1e4, "delta": -0.4, "gamma": 0.08},
        {"type": "bond", "asset": "Y", "value": 2e6, "duration": 5},
    ]
    data = [book()["data"], {"file": "y.csv", "kind": "yields"}]
    result = varcli.report(book(data=data, positions=positions)).result("historical", 0.99)
    spot, moves = prices()["KO"][-1], stock_returns(["KO"])[:, 0]
    parts = np.array([-(1e6 + 4e3 * spot) * moves, 1e7 * np.diff(rates), 400 * (spot * moves) ** 2])
    expected = parts[:, np.argsort(parts.sum(axis=0))[-5:]].mean(axis=1)
    assert [each.factor_class for each in result.factor_classes] == ["equity", "rates"]
    assert [*(each.es_contribution for each in result.factors), result.es_nonlinear] == pytest.approx(expected)
    assert result.es == pytest.approx(expected.sum())


def test_instruments_in_a_positions_file(write):
    rows = "AAPL,Equity,100,100,\nSP500,Futures,0,5000,\nKO,Bond,70,70,\n"
    report = varcli.report(
        book(positions=write("h.csv", "Ticker,Asset Class,Market Value,Notional Value,Duration\n" + rows))
    )
    assert [(each.type, each.value, each.exposure) for each in report.positions] == [
        ("asset", 100, 100),
        ("future", 0, 5000),
        ("asset", 70, 70),
    ]


@pytest.mark.parametrize(
    ("position", "words"),
    [
        (OPTION | {"asset": "KO", "right": "put", "expiry": "2022-12-28"}, ["expired"]),
        (OPTION | {"asset": "KO", "right": "put", "volatility": 20}, ["20% is 0.2"]),
        (OPTION | {"asset": "KO"}, ["right"]),
        (OPTION | {"asset": "KO", "right": "put", "expiry": 30}, ["30d or 30y"]),
        ({"type": "option", "asset": "KO", "quantity": 1, "delta": 0.5, "right": "put"}, ["negative delta"]),
        ({"type": "option", "asset": "KO", "value": 1, "delta": 0.5}, ["Use quantity"]),
        ({"type": "bond", "asset": "Y", "value": 1, "coupon": 0.01, "maturity": "2020-01-01"}, ["matured"]),
        ({"type": "bond", "asset": "Y", "value": 1, "coupon": 4, "maturity": 5}, ["4% is 0.04"]),
        ({"type": "bond", "asset": "KO", "value": 1, "duration": 5}, ["needs a yield series"]),
        ({"type": "bond", "curve": "ust", "value": 1, "coupon": 0, "maturity": 5}, ['no curve "ust"']),
        ({"type": "cash-flows", "asset": "Y", "flows": {"2020-01-01": 5}}, ["no payment is left"]),
        ({"asset": "Y", "value": 1}, ["type: bond"]),
        ({"asset": "KO", "value": 1, "duration": 5}, ["needs type: bond"]),
        ({"type": "swaption", "asset": "KO", "value": 1}, ['no type "swaption"']),
    ],
)
def test_mistakes_in_instruments(cli, write, position, words):
    write("y.csv", wide_csv(weekdays(518), Y=np.linspace(0.01, 0.02, 518)))
    cli("report", book(data=[book()["data"], {"file": "y.csv", "kind": "yields"}], positions=[position])).refuses(
        *words
    )


def test_yields_in_percent_need_their_unit(cli, write):
    write("y.csv", wide_csv(weekdays(99), Y=np.linspace(3, 4, 99)))
    position = {"type": "bond", "asset": "Y", "value": 1, "duration": 5}
    cli("report", {"data": {"file": "y.csv", "kind": "yields"}, "positions": [position]}).refuses("unit: percent")
