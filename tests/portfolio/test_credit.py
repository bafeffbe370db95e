"""Bonds with spreads: against QuantLib, in books large enough to be mapped onto shared points."""

from calendar import monthrange
from datetime import date, timedelta

import numpy as np
import pytest
import QuantLib as ql

import varcli
from tests.quantlib import fixed_bond, on_curve, par_curve, set_today, zero_curve
from tests.support import wide_csv
from varcli.market.curves import Curve
from varcli.market.factors import FactorId
from varcli.market.moves import MarketMoves
from varcli.portfolio.models.discounted_flows import DiscountedFlows
from varcli.portfolio.models.flow_mapping import map_flows

TODAY = date(2024, 2, 29)
TENORS = np.array([1, 2, 5, 10, 30])
NAMES = [f"Y{tenor}" for tenor in TENORS]
DATES = np.busday_offset(TODAY, np.arange(-3, 1))
SPREADS = np.array([0.040, 0.043, 0.039, 0.041])


@pytest.fixture
def market(write):
    def with_curve(level=0.03, **curve):
        yields = level + TENORS / 3000 + np.random.default_rng(0).normal(0, 0.002, (4, len(TENORS)))
        data = [
            {"file": write("y.csv", wide_csv(DATES, **dict(zip(NAMES, yields.T, strict=True)))), "kind": "yields"},
            {"file": write("s.csv", wide_csv(DATES, HY=1e4 * SPREADS)), "kind": "spreads", "unit": "bp"},
        ]
        return {"data": data, "curves": {"c": {"tenors": NAMES} | curve}, "methods": "normal"}, yields

    return with_curve


def random_bonds(count):
    random = np.random.default_rng(count)
    for number in range(count):
        maturity = TODAY + timedelta(int(random.integers(100, 30 * 365)))
        if number % 3 == 0:
            maturity = maturity.replace(day=monthrange(maturity.year, maturity.month)[1])
        years = (maturity - TODAY).days / 365
        yield {
            "id": f"B{number}",
            "type": "bond",
            "curve": "c",
            "quantity": 100,
            "maturity": maturity,
            "coupon": float(random.uniform(0.02, 0.08)),
            "frequency": int(random.choice([1, 2, 4, 12])),
            "price": float(100 - min(years, 8) * random.uniform(-0.5, 5)),
        } | ({"spread_series": "HY"} if number % 2 else {})


@pytest.mark.parametrize(
    ("count", "level", "rates", "compounding"),
    [
        (9, 0.03, "zero", "semiannual"),
        (9, -0.01, "par", "annual"),
        (120, 0.03, "par", "annual"),
        (120, -0.01, "zero", "continuous"),
    ],
)
def test_values_and_scenario_losses_are_quantlib_s(market, count, level, rates, compounding):
    portfolio, yields = market(level, rates=rates, compounding=compounding)
    bonds = list(random_bonds(count))
    report = varcli.report(portfolio | {"positions": bonds})
    today = set_today(TODAY)

    def curve(levels):
        return par_curve(today, TENORS, levels) if rates == "par" else zero_curve(today, TENORS, levels, compounding)

    handle = ql.RelinkableYieldTermStructureHandle(curve(yields[-1]))
    theirs = [fixed_bond(today, each["maturity"], each["coupon"], each["frequency"]) for each in bonds]
    quotes = [on_curve(bond, handle, each["price"], compounding) for bond, each in zip(theirs, bonds, strict=True)]
    spreads = [quote.value() for quote in quotes]
    values = [bond.NPV() for bond in theirs]
    assert [each.value for each in report.positions] == pytest.approx(values, abs=1e-8)
    losses = []
    for move, widening in zip(np.diff(yields, axis=0), np.diff(SPREADS), strict=True):
        handle.linkTo(curve(yields[-1] + move))
        for quote, spread in zip(quotes[1::2], spreads[1::2], strict=True):
            quote.setValue(spread + widening)
        losses.append(sum(values) - sum(bond.NPV() for bond in theirs))
    assert report.past_losses.losses == pytest.approx(losses, abs=1e-8 * 100 * count)


@pytest.mark.parametrize("years", [0, 0.3])
@pytest.mark.parametrize(("frequency", "par"), [(1, False), (2, True), (1, True), (0, False)])
@pytest.mark.parametrize(("size", "error"), [(0.002, 1e-8), (0.03, 1e-6)])
def test_the_mapping_s_error_is_as_stated(frequency, par, years, size, error):
    random = np.random.default_rng(1)
    tenors = (1 / 12, 0.25, 1.0, 2.0, 7.0, 30.0)
    factors = tuple(FactorId("yield", str(tenor)) for tenor in tenors)
    curve = Curve(factors, tenors, (0.05, 0.045, 0.04, 0.02, 0.03, 0.035), frequency, par)
    models = []
    for life in random.uniform(0.05, 30, 600):
        times = np.arange(life, 0, -0.5)[::-1]
        amounts = np.append(np.full(len(times) - 1, 0.025), 1.025)
        spread = random.uniform(0, 0.099)
        models.append(
            DiscountedFlows(
                curve=curve, spread=spread, spread_factor=None, takes_credit_shift=False, times=times, amounts=amounts
            )
        )
    # The level moves by the size, and each tenor by up to a fifth of it more.
    matrix = size * (np.array([[1], [-1], [0.5], [0]]) * (1 + random.uniform(-0.2, 0.2, (4, len(tenors)))))
    columns = {factor: column for column, factor in enumerate(factors)}
    together = DiscountedFlows.repricer(models)(MarketMoves(matrix=matrix, columns=columns, years=years))
    for model, gains in zip(models[::3], together.T[::3], strict=True):
        left = np.maximum(model.times - years, 0)
        now = curve.discounted(curve.todays_rates(model.times) + model.spread, model.times) @ model.amounts
        exact = curve.discounted(curve.zero_rates(matrix, left) + model.spread, left) @ model.amounts - now
        assert gains == pytest.approx(exact, abs=error)
    assert years or together[-1] == pytest.approx(0, abs=1e-14)
    mapped = map_flows(curve, [each.times for each in models], [each.amounts for each in models], np.zeros(600))
    assert len(mapped.times) < 300


BOND = {"id": "b", "type": "bond", "curve": "c", "quantity": 1e6, "coupon": 0.05, "maturity": "7y"}


def stressed(portfolio, position, shock):
    return varcli.report(portfolio | {"positions": [position], "stress": [{"name": "s", "shocks": shock}]})


@pytest.mark.parametrize(
    "terms", [{"spread": 0.041}, {"spread_series": "HY"}, {"spread": 0.041, "spread_series": "HY"}]
)
def test_a_credit_shock_is_the_difference_of_two_valuations(market, terms):
    portfolio, _ = market(rates="par", compounding="semiannual")
    report = stressed(portfolio, BOND | terms, {"credit": "+250bp"})
    wider = varcli.report(portfolio | {"positions": [BOND | {"spread": 0.066}]})
    assert report.stress[0].loss == pytest.approx(report.value - wider.value)
    assert any(each.code == "spread-fixed" for each in report.notices) == ("spread_series" not in terms)


def test_a_credit_shock_passes_over_a_government_bond_and_a_class_of_prices(market):
    portfolio, _ = market()
    assert stressed(portfolio, BOND | {"spread": 0.004}, {"credit": "+250bp"}).stress[0].loss == 0
    assert stressed(portfolio, BOND | {"spread": 0.04}, {"credit": "-10%"}).stress[0].loss == 0


def test_the_sensitivities_are_finite_differences_and_credit_is_a_class(market):
    portfolio, _ = market(rates="par")
    bond = BOND | {"price": 90, "spread_series": "HY"}
    (result, _) = varcli.report(portfolio | {"positions": [bond]}).results
    assert [each.factor_class for each in result.factor_classes] == ["rates", "credit"]
    for factor in result.factors:
        up, down = (stressed(portfolio, bond, {factor.factor: size}).stress[0].loss for size in (1e-6, -1e-6))
        assert factor.exposure == pytest.approx((down - up) / 2e-6, rel=1e-6, abs=0.01)


@pytest.mark.parametrize(
    ("terms", "loss"),
    [
        ({"spread_series": "HY"}, 5 * 0.03),
        ({"spread": 0.02}, 5 * 0.03),
        ({"spread_series": "HY", "convexity": 40}, 5 * 0.03 - 20 * 0.03**2),
        ({"spread_series": "HY", "duration": 0, "spread_duration": 4}, 4 * 0.02),
        ({}, 5 * 0.01),
    ],
)
def test_a_bond_by_duration_follows_its_spread(market, terms, loss):
    bond = {"type": "bond", "asset": "Y5", "value": 1e6, "duration": 5} | terms
    assert stressed(market()[0], bond, {"credit": "+200bp", "rates": "+100bp"}).stress[0].loss == pytest.approx(
        1e6 * loss
    )


def test_liabilities_follow_a_spread_and_so_do_stated_assumptions():
    factors = {
        "Y": {"kind": "yield", "level": 0.03, "volatility": 0},
        "AA": {"kind": "spread", "level": 0.01, "volatility": "5bp"},
    }
    owed = {"type": "cash-flows", "asset": "Y", "spread_series": "AA", "flows": {"10y": -1e6}}
    report = varcli.report(
        {"assumptions": {"factors": factors, "correlation": 0}, "positions": [owed], "methods": "normal"}
    )
    assert report.value == pytest.approx(-1e6 / 1.04**10)
    assert report.result("normal", 0.99).var == pytest.approx(2.3263479 * 0.0005 * 10 * 1e6 / 1.04**11)


@pytest.mark.parametrize(
    ("position", "words"),
    [
        (BOND | {"spread_series": "Y5"}, "needs a spread series"),
        (BOND | {"price": 1e-4}, "no spread"),
        (BOND | {"price": 1000}, "no spread"),
        ({"asset": "HY", "value": 1}, "spread_series"),
        ({"type": "bond", "asset": "Y5", "value": 1, "duration": 1, "spread_duration": 3}, "needs spread_series"),
    ],
)
def test_what_cannot_be_priced_is_refused(cli, market, position, words):
    cli("report", market()[0] | {"positions": [position]}).refuses("p.yaml:", words)
