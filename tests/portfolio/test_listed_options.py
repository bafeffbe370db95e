"""American exercise, implied volatilities and volatility curves, against QuantLib and finite differences."""

import numpy as np
import pytest
import QuantLib as ql

import varcli
from tests.support import book, prices, stock_returns
from varcli.errors import InputError
from varcli.portfolio.models.black_scholes import European
from varcli.portfolio.models.early_exercise import AmericanPrices, may_pay_to_exercise
from varcli.portfolio.models.implied_volatility import OptionsToday

DAYS = ql.Actual365Fixed()
PUT = {"type": "option", "asset": "X", "quantity": 1, "right": "put", "strike": 110, "expiry": "365d", "rate": 0.05}
AMERICAN = PUT | {"exercise": "american"}
CURVE = {"implied": {"tenors": {"NEAR": "73d", "FAR": "438d"}}}
FACTORS = {
    "X": {"level": 100, "volatility": 0.01},
    "NEAR": {"kind": "volatility", "level": 0.4, "volatility": 0.05},
    "FAR": {"kind": "volatility", "level": 0.2, "volatility": 0.02},
}


def quantlib(spot, volatility, days=365, side=-1, strike=110, rate=0.05, dividend_yield=0.0, american=True):
    today = ql.Settings.instance().evaluationDate
    process = ql.BlackScholesMertonProcess(
        ql.QuoteHandle(ql.SimpleQuote(spot)),
        ql.YieldTermStructureHandle(ql.FlatForward(today, dividend_yield, DAYS)),
        ql.YieldTermStructureHandle(ql.FlatForward(today, rate, DAYS)),
        ql.BlackVolTermStructureHandle(ql.BlackConstantVol(today, ql.NullCalendar(), volatility, DAYS)),
    )
    expiry = today + int(days)
    exercise = ql.AmericanExercise(today, expiry) if american else ql.EuropeanExercise(expiry)
    option = ql.VanillaOption(ql.PlainVanillaPayoff(int(side), strike), exercise)
    if not american:
        option.setPricingEngine(ql.AnalyticEuropeanEngine(process))
    elif (dividend_yield if side > 0 else rate) > 0:
        option.setPricingEngine(ql.QdFpAmericanEngine(process, ql.QdFpAmericanEngine.accurateScheme()))
    else:
        option.setPricingEngine(ql.BinomialVanillaEngine(process, "lr", 601))
    return option.NPV()


def random_options(count, seed):
    """Those that it may pay to exercise, with their volatilities."""
    random = np.random.default_rng(seed)
    rows = []
    while len(rows) < count:
        side = random.choice([-1, 1])
        rates = [random.choice([0, -0.03, 0.01, 0.15], p=[0.1, 0.2, 0.1, 0.6]) * random.random() for _ in range(2)]
        volatility = 0.03 * 50 ** random.random()
        days = random.choice([random.integers(1, 60), random.integers(60, 1095), 1095])
        spot = 100 * np.exp(
            np.clip(random.normal() * random.choice([0.4, volatility * (days / 365) ** 0.5]), -1.4, 1.4)
        )
        if may_pay_to_exercise(side, *rates):
            rows.append((side, 100, *rates, spot, volatility, days / 365))
    *terms, spots, volatilities, lives = np.array(rows).T
    return OptionsToday(European(*terms), spots, lives, np.ones(count, bool)), volatilities


def references(options, volatilities):
    terms = options.terms
    columns = (
        options.spots,
        volatilities,
        np.rint(options.lives * 365),
        terms.side,
        terms.strike,
        terms.rate,
        terms.dividend_yield,
    )
    return np.array([quantlib(*row) for row in np.column_stack(columns).tolist()])


def assumed(position, factors=FACTORS, **changes):
    assumptions = {"factors": factors, "correlation": 0.0}
    return {"assumptions": assumptions, "positions": [position], "methods": "normal", "curves": CURVE} | changes


def stressed(position, **shocks):
    """The value, and the P&L under the shocks."""
    report = varcli.report(assumed(position, stress=[{"name": "s", "shocks": shocks}]))
    return report.value, -report.stress[0].loss


def test_american_prices_are_within_the_stated_error_on_and_between_tables():
    options, volatilities = random_options(400, seed=1)
    expected = references(options, volatilities)
    for grid in (volatilities, volatilities * np.exp(np.linspace(-1.5, 1.5, 400))):
        found = AmericanPrices(options.terms, grid, options.lives).at(options.spots[None], volatilities[None])[0]
        errors = np.abs(found - expected) / options.spots
        assert errors.max() < 5e-4
        assert np.median(errors) < 1e-6


def test_a_price_ignores_its_company_and_is_never_under_the_payoff():
    options, volatilities = random_options(60, seed=2)
    random = np.random.default_rng(0)
    spots = options.spots * np.exp(random.normal(0, 0.5, (40, 60)))
    moved = volatilities * np.exp(random.normal(0, 1, (40, 60)))
    spots[1] = 0
    moved[2] = 0
    moved[3] = volatilities
    with np.errstate(all="raise", under="ignore"):
        together = AmericanPrices(options.terms, volatilities, options.lives).at(spots, moved)
    assert (together >= options.terms.payoff(spots)).all()
    for row in range(6):
        alone = AmericanPrices(options.terms, volatilities, options.lives).at(spots[[row]], moved[[row]])
        assert alone[0] == pytest.approx(together[row], rel=1e-12, abs=1e-12)


@pytest.mark.parametrize("spot", [90, 105, 140])
def test_american_greeks_match_quantlibs_differences(spot):
    terms = European.of([European(-1, 110, 0.05, 0.0)])
    greeks = AmericanPrices(terms, np.array([0.3]), np.ones(1)).greeks(np.array([float(spot)]))
    down, level, up = (quantlib(spot + step, 0.3) for step in (-0.5, 0, 0.5))
    assert greeks.delta[0] == pytest.approx(up - down, abs=5e-4)
    assert greeks.gamma[0] == pytest.approx((up - 2 * level + down) / 0.25, rel=0.01)
    assert greeks.vega[0] == pytest.approx((quantlib(spot, 0.301) - quantlib(spot, 0.299)) / 0.002, rel=0.005)


@pytest.mark.parametrize("moneyness", [0.7, 1.0, 1.25, 1.6])
def test_american_var_matches_quantlibs(moneyness):
    spot = prices()["AAPL"][-1]
    position = AMERICAN | {"asset": "AAPL", "strike": spot * moneyness, "volatility": 0.3, "quantity": -1}
    report = varcli.report(book(positions=[position], methods="historical", confidence=0.99, time_decay=False))
    twin = varcli.report(book(positions=[{"asset": "AAPL", "value": 1}], methods="historical", confidence=0.99))
    fall = twin.results[0].var
    assert np.isclose(stock_returns(("AAPL",)), -fall).any()
    before, after = (quantlib(spot * (1 - move), 0.3, strike=spot * moneyness) for move in (0, fall))
    assert report.results[0].var == pytest.approx(after - before, rel=0.002)


@pytest.mark.parametrize("repricing", ["full", "delta", "delta-gamma"])
def test_an_american_option_is_stressed_in_full(repricing):
    position = AMERICAN | {"volatility": 0.3, "repricing": repricing}
    now = quantlib(100, 0.3)
    assert stressed(position, X=-0.1, volatility=0.4) == pytest.approx((now, quantlib(90, 0.42) - now), abs=0.003)
    assert stressed(position, X=0)[1] == 0


def test_a_call_with_no_dividend_is_never_exercised_early():
    call = {"right": "call", "volatility": 0.3}
    assert stressed(AMERICAN | call, X=0.1) == stressed(PUT | call, X=0.1)


@pytest.mark.parametrize("days", [2, 380, 730])
def test_time_passes_for_an_american_option_until_it_is_settled(days):
    still = {"X": {"level": 100, "volatility": 1e-9}}
    position = AMERICAN | {"strike": 101, "expiry": f"{days}d", "volatility": 0.3}
    settings = {"methods": "monte-carlo:paths=1000", "horizon": 252, "curves": {}}
    later = quantlib(100, 0.3, days - 365, strike=101) if days > 365 else 1
    report = varcli.report(assumed(position, still, **settings))
    assert report.results[0].var == pytest.approx(quantlib(100, 0.3, days, strike=101) - later, abs=1e-3)


@pytest.mark.parametrize("is_early", [False, True])
def test_implied_volatilities_give_their_prices_back(is_early):
    options, volatilities = random_options(300, seed=3)
    options.is_early[:] = is_early
    quotes = options.prices(volatilities)
    has_time_value = quotes > options.price_bounds()[0] + 0.01
    implied = options.implied_volatilities(quotes)
    assert has_time_value.sum() > 150
    assert implied[has_time_value] == pytest.approx(volatilities[has_time_value], rel=1e-6)


@pytest.mark.parametrize("exercise", ["european", "american"])
def test_a_price_sets_the_level_that_a_series_moves(exercise):
    now, after = (quantlib(*market, american=exercise == "american") for market in ((100, 0.25), (95, 0.375)))
    position = PUT | {"exercise": exercise, "price": now, "volatility_series": "NEAR"}
    value, gain = stressed(position, X=-0.05, NEAR=0.5)
    assert value == pytest.approx(now, rel=1e-9)
    assert gain == pytest.approx(after - now, abs=0.003)


@pytest.mark.parametrize("price", [50, 49.95])
def test_a_quote_with_no_time_value_moves_with_the_share(price):
    assert stressed(AMERICAN | {"strike": 150, "price": price}, X=-0.1) == pytest.approx((50, 10), abs=1e-4)


@pytest.mark.parametrize("position", [PUT, AMERICAN])
def test_a_quote_of_one_tick(position):
    value, gain = stressed(position | {"strike": 60, "expiry": "3d", "price": 0.01}, X=-0.5)
    assert value == pytest.approx(0.01)
    assert 10 < gain < 11


@pytest.mark.parametrize(
    ("terms", "message"),
    [
        ({"price": 9}, "no volatility gives a price of 9.* from 10 .* to 106"),
        ({"price": 111}, "no volatility gives a price of 111"),
        ({"price": 12, "volatility": 0.2}, "price or volatility, not both"),
        ({"volatility": 0.2, "exercise": "bermudan"}, "american"),
    ],
)
def test_terms_that_cannot_hold_are_refused(terms, message):
    with pytest.raises(InputError, match=message):
        stressed(AMERICAN | terms, X=0.1)


@pytest.mark.parametrize(("days", "near_weight"), [(10, 1), (146, 0.8), (365, 0.2), (700, 0)])
def test_a_curve_is_linear_in_time_and_flat_beyond(days, near_weight):
    def price(near, far):
        return quantlib(100, near_weight * near + (1 - near_weight) * far, days, american=False)

    position = PUT | {"expiry": f"{days}d", "volatility_series": "implied"}
    now = price(0.4, 0.2)
    assert stressed(position, NEAR=0.5, FAR=-0.1) == pytest.approx((now, price(0.6, 0.18) - now))
    for name in ("implied", "volatility"):
        assert stressed(position, **{name: 0.5})[1] == pytest.approx(price(0.6, 0.3) - now)


def test_vega_is_split_by_tenor():
    def slope(near, far):
        return (quantlib(100, 0.24 + near + far, american=False) - quantlib(100, 0.24, american=False)) / 1e-6

    deviation = np.hypot(0.05 * slope(0.08e-6, 0), 0.02 * slope(0, 0.16e-6))
    factors = FACTORS | {"X": {"level": 100, "volatility": 1e-9}}
    position = PUT | {"volatility_series": "implied", "repricing": "delta"}
    report = varcli.report(assumed(position, factors, methods=["normal", "monte-carlo"], confidence=0.99))
    assert report.results[0].var == pytest.approx(2.326348 * deviation, rel=1e-4)
    assert report.results[1].var == pytest.approx(2.326348 * deviation, rel=0.06)


def test_an_option_rolls_down_its_curve():
    still = {name: factor | {"volatility": 1e-9} for name, factor in FACTORS.items()}
    settings = {"methods": "monte-carlo:paths=1000", "horizon": 252}
    report = varcli.report(assumed(PUT | {"volatility_series": "implied", "expiry": "511d"}, still, **settings))
    expected = quantlib(100, 0.2, 511, american=False) - quantlib(100, 0.36, 146, american=False)
    assert report.results[0].var == pytest.approx(expected, abs=1e-5)


def test_a_name_of_both_a_curve_and_a_series_is_refused():
    with pytest.raises(InputError, match='the curve "NEAR" or the series "NEAR"'):
        varcli.report(assumed(PUT | {"volatility_series": "NEAR"}, curves={"NEAR": CURVE["implied"]}))


def test_only_a_quote_under_intrinsic_value_gets_a_notice():
    def noticed(price):
        report = varcli.report(assumed(AMERICAN | {"id": "put", "strike": 150, "price": price}))
        return [notice.positions for notice in report.notices if notice.code == "price-raised"]

    assert noticed(49.95) == [("put",)]
    assert noticed(50) == noticed(51) == []


def test_a_positions_file_holds_the_terms(tmp_path):
    terms = {"id": "put", "asset": "AAPL", "quantity": -10, "strike": 150, "price": 28.5}
    position = AMERICAN | terms
    listed = tmp_path / "options.csv"
    listed.write_text(f"{','.join(position)}\n{','.join(map(str, position.values()))}\n")
    inline, from_file = (
        varcli.report(book(positions=each, methods="historical")) for each in ([position], str(listed))
    )
    assert from_file.value == pytest.approx(-285)
    assert from_file.results[0].var == inline.results[0].var


def test_a_report_records_no_exercise_that_was_not_stated():
    report = varcli.report(assumed(PUT | {"volatility": 0.3}))
    assert "exercise" not in report.positions[0].terms
