"""Swaps and FX forwards, against QuantLib and closed forms."""

import calendar
from datetime import date, timedelta

import numpy as np
import polars as pl
import pytest
import QuantLib as ql

import varcli
from tests.quantlib import date_of, par_curve, set_today, zero_curve
from tests.quantlib_swaps import DAY_COUNTS, vanilla_swap
from tests.random_books import DATES, HISTORY, pick, portfolio
from varcli.api.opening import open_study
from varcli.errors import InputError
from varcli.inputs.positions import written_entry
from varcli.portfolio.pricer import Pricer, Pricing

TODAY = DATES[-1].item()
TENORS = [2, 10]
SWAP = {"id": "S", "type": "swap", "curve": "dollar", "quantity": 1e6, "fixed": "pay", "rate": 0.03, "maturity": "5y"}
FORWARD = {
    "id": "F",
    "type": "fx-forward",
    "buy": "USD",
    "buy_amount": 1.12e6,
    "sell": "EUR",
    "sell_amount": 1e6,
    "maturity": "6m",
}
FLAT = {
    "dollar": {"tenors": {"LONG": "1y"}, "currency": "USD", "compounding": "continuous"},
    "euro": {"tenors": {"SHORT": "1y"}, "currency": "EUR", "compounding": "continuous"},
}


def report(*positions, **keys):
    return varcli.report(portfolio(positions, **{"group_by": [], "curves": FLAT} | keys))


def codes(result):
    return [each.code for each in result.notices if each.code.startswith(("fixing", "forward"))]


def random_day(rng, earliest, latest):
    """Often at or near the end of a month."""
    day = TODAY + timedelta(int(rng.integers(earliest, latest)))
    last = calendar.monthrange(day.year, day.month)[1]
    return day.replace(day=pick(rng, day.day, last, min(30, last), 28))


def random_swap(rng, number):
    start = pick(rng, TODAY, random_day(rng, -1500, -40), random_day(rng, -200, -40), random_day(rng, 40, 900))
    terms = {
        "id": f"S{number}",
        "fixed": pick(rng, "pay", "receive"),
        "rate": float(rng.uniform(-0.01, 0.06)),
        "start": start,
        "maturity": random_day(rng, max((start - TODAY).days, 0) + 45, pick(rng, 1000, 11_000)),
        "frequency": pick(rng, 1, 2, 4, 12),
        "day_count": pick(rng, *DAY_COUNTS),
        "float_frequency": pick(rng, 1, 2, 4, 12),
        "float_day_count": pick(rng, *DAY_COUNTS),
        "stub": pick(rng, "first", "last"),
        "book": f"B{number}",
    }
    return SWAP | terms | ({"fixing": float(rng.uniform(-0.01, 0.05))} if start < TODAY else {})


def quantlib_curve(kind, yields):
    today = set_today(TODAY)
    return par_curve(today, TENORS, yields) if kind == "par" else zero_curve(today, TENORS, yields, kind)


def curve_setting(kind, names):
    rule = {"rates": "par"} if kind == "par" else {"compounding": kind}
    return {"tenors": dict(zip(names, TENORS, strict=True)), **rule}


@pytest.mark.parametrize("level", [0.0, -0.045])
@pytest.mark.parametrize("kind", ["par", "continuous", "semiannual"])
def test_swaps_agree_with_quantlib_today_and_under_shocks(kind, level):
    rng = np.random.default_rng(list(f"{kind}{level}".encode()))
    drawn = [random_swap(rng, number) for number in range(50)]
    handle = ql.RelinkableYieldTermStructureHandle()
    swaps = [vanilla_swap(terms, set_today(TODAY), handle) for terms in drawn]
    # QuantLib forecasts a rate that is fixed today, as varcli does without a fixing.
    for terms, swap in zip(drawn, swaps, strict=True):
        if date_of(TODAY) in swap.floatingSchedule().dates():
            terms.pop("fixing", None)

    def values(short, long):
        handle.linkTo(quantlib_curve(kind, [0.03 + level + short / 1e4, 0.04 + level + long / 1e4]))
        return np.array([swap.NPV() for swap in swaps])

    shocks = [(200, 150), (-120, 40), (3, -2)]
    result = report(
        *drawn,
        history=HISTORY | {name: HISTORY[name] + level for name in ("SHORT", "LONG")},
        curves={"dollar": curve_setting(kind, ["SHORT", "LONG"])},
        stress=[{"name": f"{short}", "shocks": {"SHORT": f"{short}bp", "LONG": f"{long}bp"}} for short, long in shocks],
    )
    today = values(0, 0)
    assert [each.value for each in result.positions] == pytest.approx(today, abs=1e-3)
    for shock, test in zip(shocks, result.stress, strict=True):
        losses = {each.book: each.loss for each in test.books}
        assert [losses[terms["book"]] for terms in drawn] == pytest.approx(today - values(*shock), abs=1)


@pytest.mark.parametrize("kind", ["par", "continuous"])
def test_forwards_agree_with_quantlib_in_each_scenario(kind):
    rng = np.random.default_rng(3)
    names = {"USD": ["SHORT", "LONG"], "EUR": ["E2", "E10"], "GBP": ["LONG", "SHORT"]}
    history = HISTORY | {"E2": HISTORY["LONG"][::-1] - 0.05, "E10": HISTORY["SHORT"][::-1] - 0.03, "USD": np.ones(301)}
    drawn = []
    for number in range(12):
        buy, sell = rng.permutation(list(names))[:2].tolist()
        drawn.append(FORWARD | {"id": f"F{number}", "buy": buy, "sell": sell, "maturity": random_day(rng, 40, 4000)})
    curves = {code: curve_setting(kind, each) | {"currency": code} for code, each in names.items()}
    book = portfolio(drawn, curves=curves, group_by=[])
    frame = pl.DataFrame({"date": DATES, "E2": history["E2"], "E10": history["E10"]})
    book["data"].append({"frame": frame, "kind": "yields", "unit": "decimal"})
    result = varcli.report(book)

    def values(before, after):
        total = np.zeros(len(drawn))
        for code, series in names.items():
            yields = [history[name][-1] + history[name][after] - history[name][before] for name in series]
            curve = quantlib_curve(kind, yields)
            spot = history[code][-1] * history[code][after] / history[code][before]
            for at, terms in enumerate(drawn):
                amount = {terms["buy"]: terms["buy_amount"], terms["sell"]: -terms["sell_amount"]}.get(code, 0)
                total[at] += amount * spot * curve.discount(date_of(terms["maturity"]))
        return total

    today = values(0, 0)
    assert [each.value for each in result.positions] == pytest.approx(today, abs=1e-3)
    expected = [(today - values(day, day + 1)).sum() for day in range(4)]
    assert list(result.past_losses.losses[:4]) == pytest.approx(expected, abs=1)


@pytest.mark.parametrize("position", [SWAP, SWAP | {"curve": "euro"}, FORWARD, FORWARD | {"buy": "GBP"}])
def test_sensitivities_match_finite_differences(position):
    names = {"SHORT": "bp", "LONG": "bp", "EUR": "%", "GBP": "%"}
    stress = [
        {"name": name + sign, "shocks": {name: f"{sign}0.1{unit}"}} for name, unit in names.items() for sign in "+-"
    ]
    result = report(position, stress=stress)
    losses = {test.name: test.loss for test in result.stress}
    differences = {name: (losses[name + "-"] - losses[name + "+"]) / 0.2 for name in names}
    held = open_study(portfolio([position], curves=FLAT, group_by=[]), {}).portfolio
    slopes = Pricer(held, Pricing()).factor_exposures(held.sizes)
    found = {
        factor.name.removesuffix("/USD"): slope * (1e-4 if factor.is_rate else 1e-2)
        for factor, slope in zip(held.factors, slopes, strict=True)
    }
    assert found == pytest.approx({name: amount for name, amount in differences.items() if amount}, rel=1e-6)


def after_a_year(position):
    """The gain over 252 days in which nothing moves."""
    still = {name: levels[-1] + 1e-12 * levels for name, levels in HISTORY.items()}
    result = report(position, history=still, horizon=252, methods=[{"name": "monte-carlo", "paths": 1000}])
    return -result.results[0].var, result.value


def test_a_forward_that_falls_due_is_kept_as_cash():
    gain, value = after_a_year(FORWARD)
    assert value + gain == pytest.approx(1.12e6 - 1.1e6, abs=0.1)


def test_the_floating_leg_goes_on_accruing_as_time_passes():
    par = SWAP | {"rate": float(np.expm1(0.04)), "day_count": "act/365", "maturity": "2y"}
    gain, value = after_a_year(par)
    assert (gain, value) == pytest.approx((0, 0), abs=5)


def test_a_fixing_is_estimated_from_todays_curve_the_day_after_a_reset():
    start = TODAY - timedelta(1)
    seasoned = SWAP | {"start": start, "maturity": start.replace(year=2030), "float_frequency": 1}
    estimated = report(seasoned)
    stated = report(seasoned | {"fixing": float(np.expm1(0.04) * 360 / 365)})
    assert (codes(estimated), codes(stated)) == (["fixing-estimated"], [])
    assert estimated.value == pytest.approx(stated.value)
    outdated = report(seasoned | {"fixing": 0.01, "fixing_date": start - timedelta(365)})
    assert (codes(outdated), outdated.value) == (["fixing-estimated"], estimated.value)
    assert codes(report(seasoned | {"fixing": 0.01})) == ["fixing-doubt"]
    assert codes(report(seasoned | {"fixing": 0.01, "fixing_date": start - timedelta(2)})) == []


def test_a_fixing_is_ignored_before_the_start():
    later = SWAP | {"start": "1y"}
    result = report(later | {"fixing": 0.09})
    assert (codes(result), result.value) == (["fixing-ignored"], report(later).value)


def test_times_are_calendar_months_from_today():
    dated = SWAP | {"start": date(2023, 2, 28), "maturity": date(2027, 2, 28)}
    assert date(2022, 2, 28) == TODAY
    assert report(SWAP | {"start": "1y"}).value == report(dated).value


def test_a_forward_without_curves_is_undiscounted():
    result = report(FORWARD, curves={})
    assert (codes(result), result.value) == (["forward-undiscounted"], pytest.approx(20_000))
    assert result.positions[0].exposure == pytest.approx(-1.1e6)
    assert codes(report(FORWARD | {"buy_amount": 1.12e5})) == ["forward-doubt"]


def test_a_curve_and_a_currency_imply_each_other():
    by_curve = report(SWAP | {"curve": "euro"})
    by_currency = report({key: value for key, value in SWAP.items() if key != "curve"} | {"currency": "EUR"})
    assert by_curve.positions[0].exposure == pytest.approx(-1.1e6)
    assert by_curve.value == by_currency.value


def test_one_of_two_curves_in_a_currency_must_be_picked():
    curves = FLAT | {"other": FLAT["dollar"] | {"currency": "EUR"}}
    with pytest.raises(InputError, match="Pick one with sell_curve"):
        report(FORWARD, curves=curves)
    assert report(FORWARD | {"sell_curve": "other"}, curves=curves).value == pytest.approx(20_000 * np.exp(-0.02))


@pytest.mark.parametrize(
    ("position", "words"),
    [
        (SWAP | {"quantity": -1e6}, "state the side with fixed"),
        (SWAP | {"quantity": None, "value": 1e6}, "Give its notional as quantity"),
        (SWAP | {"quantity": None}, "has no size"),
        (SWAP | {"maturity": TODAY}, "has matured"),
        (SWAP | {"start": "5y"}, "start must be before maturity"),
        (SWAP | {"start": TODAY}, "Give maturity as a date"),
        (SWAP | {"currency": "EUR"}, "its curve is in USD"),
        (SWAP | {"curve": None, "currency": "GBP"}, "no curve is in GBP"),
        (SWAP | {"fixing_date": TODAY}, "needs fixing"),
        (FORWARD | {"quantity": 1e6}, "would multiply both amounts"),
        (FORWARD | {"quantity": -1}, "state the side with buy and sell"),
        (FORWARD | {"value": 5e3}, "Its amounts size it"),
        (FORWARD | {"maturity": TODAY}, "has settled"),
        (FORWARD | {"sell": "USD"}, "both USD"),
        (FORWARD | {"sell_curve": "dollar"}, "the leg is in EUR"),
    ],
)
def test_contradictory_terms_are_refused(position, words):
    with pytest.raises(InputError, match=words):
        report({key: value for key, value in position.items() if value is not None})


def test_percentages_of_an_overlay_are_of_its_notional():
    overlay = [each | {"book": "Overlay"} for each in (SWAP, FORWARD)]
    limits = [{"book": "Overlay", "max": "1%"}]
    assert report(*overlay, limits=limits).limits[0].max == pytest.approx(21_000)
    assert report(*overlay, {"asset": "ALDER", "value": 5e6}, limits=limits).limits[0].max == pytest.approx(21_000)


def test_ids_are_made_from_the_terms():
    result = report(*({key: value for key, value in each.items() if key != "id"} for each in (SWAP, FORWARD)))
    assert [each.id for each in result.positions] == ["pay 3% 5y", "buy USD sell EUR 6m"]


@pytest.mark.parametrize(("position", "notional"), [(SWAP, 1e6), (FORWARD, 1.1e6)])
def test_a_trade_to_come_is_sized_by_its_notional(position, notional):
    shares = {"asset": "EICHE", "value": 1e6}
    book = portfolio([shares, position | {"quantity": 0}], curves=FLAT, group_by=[])
    traded = varcli.whatif(book, trade={position["id"]: notional})
    assert traded.results[0].var_after == pytest.approx(report(shares, position).results[0].var)


@pytest.mark.parametrize("position", [SWAP, FORWARD, FORWARD | {"buy": "GBP", "sell_curve": "euro"}])
def test_a_position_that_is_turned_round_is_saved_as_the_other_side(position):
    book = portfolio([position], curves=FLAT, group_by=[])
    (holding,) = open_study(book, {}).portfolio.holdings
    turned = report(written_entry(holding, -2 * holding.size))
    assert list(turned.past_losses.losses) == pytest.approx(-2 * np.array(report(position).past_losses.losses))


@pytest.mark.parametrize("positions", [[SWAP, FORWARD], [FORWARD], [SWAP | {"maturity": "6m", "start": "1m"}]])
@pytest.mark.parametrize("beside", [{}, {"Market Value": 1234.0}])
def test_a_positions_file_has_the_keys_as_headings(tmp_path, positions, beside):
    path = tmp_path / "positions.csv"
    pl.DataFrame([each | beside for each in positions]).write_csv(path)
    from_file = varcli.report(portfolio([], curves=FLAT, group_by=[]) | {"positions": str(path)})
    assert from_file.results[0].var == report(*positions).results[0].var


def test_a_shock_on_a_hedged_book_moves_its_prices_alone():
    hedged = [each | {"book": "Fund"} for each in ({"asset": "EICHE", "value": 1e6}, SWAP, FORWARD)]
    result = report(*hedged, stress=[{"name": "Fall", "shocks": {"book=Fund": "-10%"}}])
    assert result.stress[0].loss == pytest.approx(1e5)
