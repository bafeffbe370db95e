"""A pension fund on monthly scenarios, against a recomputation in NumPy and QuantLib that uses nothing of varcli's."""

from datetime import date
from functools import cache

import numpy as np
import polars as pl
import pytest
import QuantLib as ql
from scipy.stats import norm

from tests.support import ROOT

DATA = ROOT / "sample_data"
CALM = date(2019, 12, 31)
CRASH = date(2020, 3, 31)
WINDOW = 30
CONFIDENCE = 0.9
TENORS = {"SYN_2Y": 2, "SYN_5Y": 5, "SYN_10Y": 10, "SYN_30Y": 30}
SHARES = {"AAPL": 200_000, "XOM": 300_000}
EUROS = 10e6
FACE, COUPON, BOND_ENDS = 70e6, 0.03, date(2035, 5, 15)
NOTIONAL, RATE, FIXING = 40e6, 0.025, 0.022
SWAP_STARTS, SWAP_ENDS = date(2019, 6, 15), date(2044, 6, 15)
PENSIONS = {date(year, 6, 30): -4.4e6 for year in range(2020, 2056)}


def fund(owed=1.0, hedge=None, **changes):
    swap = {"id": "Hedge", "type": "swap", "quantity": NOTIONAL, "fixed": "receive", "rate": RATE, "fixing": FIXING}
    swap |= {"start": SWAP_STARTS, "maturity": SWAP_ENDS} | (hedge or {})
    bond = {"id": "Bond", "type": "bond", "quantity": FACE, "coupon": COUPON, "maturity": BOND_ENDS}
    flows = {str(day): owed * amount for day, amount in PENSIONS.items()}
    return {
        "currency": "USD",
        "frequency": "monthly",
        "as_of": CALM,
        "window": WINDOW,
        "confidence": CONFIDENCE,
        "methods": ["historical", "normal"],
        "data": [
            {"file": str(DATA / "us_stocks.csv"), "currency": "USD"},
            {"file": str(DATA / "ecb_rates.csv"), "kind": "fx", "base": "EUR"},
            {"file": str(DATA / "synthetic_yields.csv"), "kind": "yields", "unit": "percent"},
        ],
        "curves": {"usd": {"tenors": list(TENORS), "currency": "USD"}},
        "positions": [
            *({"asset": name, "quantity": count, "book": "Growth"} for name, count in SHARES.items()),
            {"id": "Euros", "type": "cash", "currency": "EUR", "quantity": EUROS, "book": "Growth"},
            bond | {"curve": "usd", "book": "Matching"},
            swap | {"curve": "usd", "book": "Matching"},
            {"id": "Pensions", "type": "cash-flows", "curve": "usd", "flows": flows, "book": "Liabilities"},
        ],
    } | changes


@cache
def month_ends(as_of):
    """The prices of the shares and the euro, and the zero rates, at the end of each month of the window."""
    stocks, rates, yields = (
        pl.read_csv(DATA / name, try_parse_dates=True).sort("date")
        for name in ("us_stocks.csv", "ecb_rates.csv", "synthetic_yields.csv")
    )
    known = stocks.filter(pl.col("date") <= as_of)
    last_days = known.filter(pl.col("date") == pl.col("date").max().over(pl.col("date").dt.truncate("1mo")))
    rows = last_days.join_asof(rates, on="date").join_asof(yields, on="date").tail(WINDOW + 1)
    return rows.select(*SHARES, "USD").to_numpy(), rows.select(*TENORS).to_numpy() / 100


def schedule(start, end, months):
    first, last = ql.Date.from_date(start), ql.Date.from_date(end)
    step = ql.Period(months, ql.Months)
    rules = (ql.NullCalendar(), ql.Unadjusted, ql.Unadjusted, ql.DateGeneration.Backward, False)
    return [day.to_date() for day in ql.Schedule(first, last, step, *rules)]


def values(as_of, prices, zeros, years_on=0.0):
    """Each position's value after so many years. Payments that fall due meanwhile are kept as cash."""

    def discount(years, curve):
        return (1 + np.interp(years, list(TENORS.values()), curve)) ** -np.maximum(years, 0)

    def worth(payments):
        due = [((day - as_of).days / 365 - years_on, amount) for day, amount in payments if day > as_of]
        years, amounts = np.array(due).T
        return amounts @ discount(years, zeros)

    coupons = [(day, FACE * COUPON / 2) for day in schedule(date(2019, 5, 15), BOND_ENDS, 6)]
    fixed_leg = [(day, NOTIONAL * RATE) for day in schedule(SWAP_STARTS, SWAP_ENDS, 12)[1:]]
    resets = schedule(SWAP_STARTS, SWAP_ENDS, 3)
    last_reset = max(day for day in resets if day <= as_of)
    next_reset = min(day for day in resets if day > as_of)
    at_reset = NOTIONAL * (1 + FIXING * (next_reset - last_reset).days / 360)
    floating_leg = worth([(next_reset, at_reset)])
    if years_on > (to_reset := (next_reset - as_of).days / 365):
        today = month_ends(as_of)[1][-1]
        floating_leg = at_reset + NOTIONAL * (discount(to_reset, today) / discount(years_on, today) - 1)
    bond = worth([*coupons, (BOND_ENDS, FACE)])
    swap = worth([*fixed_leg, (SWAP_ENDS, NOTIONAL)]) - floating_leg
    return np.array([*(prices * [*SHARES.values(), EUROS]), bond, swap, worth(PENSIONS.items())])


def values_today(as_of):
    prices, zeros = month_ends(as_of)
    return values(as_of, prices[-1], zeros[-1])


def losses(as_of, months=1):
    """Scenarios by positions. One month is an instant shock, and over a longer time the positions age."""
    prices, zeros = month_ends(as_of)
    moved_prices = prices[-1] * prices[months:] / prices[:-months]
    moved_zeros = zeros[-1] + zeros[months:] - zeros[:-months]
    years_on = months / 12 if months > 1 else 0.0
    after = [values(as_of, *moved, years_on) for moved in zip(moved_prices, moved_zeros, strict=True)]
    return values_today(as_of) - np.array(after)


def historical(by_position):
    """The contributions to VaR and to ES."""
    ranked = by_position[np.argsort(-by_position.sum(axis=1))]
    tail = round(len(ranked) * (1 - CONFIDENCE), 9)
    weights = np.clip(tail - np.arange(len(ranked)), 0, 1) / tail
    return ranked[int(tail)], weights @ ranked


def column(rows, field):
    return [row[field] for row in rows]


def to_the_dollar(expected):
    return pytest.approx(expected, abs=1.0)


@pytest.mark.parametrize("months", [1, 12])
@pytest.mark.parametrize("as_of", [CALM, CRASH])
def test_the_report_agrees_with_the_recomputation(cli, as_of, months):
    stress = [{"name": "Both", "shocks": {"rates": "-100bp", "equity": "-20%"}}]
    rule = "overlapping" if months > 1 else "auto"
    report = cli("report", fund(as_of=as_of, horizon=months, horizon_rule=rule, stress=stress), "-f", "json").json
    by_history, by_normal = report["results"]
    var_parts, es_parts = historical(losses(as_of, months))
    total = losses(as_of, months).sum(axis=1)
    assert column(report["positions"], "value") == to_the_dollar(values_today(as_of))
    assert (by_history["var"], by_history["es"]) == to_the_dollar((var_parts.sum(), es_parts.sum()))
    assert column(by_history["positions"], "var_contribution") == to_the_dollar(var_parts)
    assert column(by_history["positions"], "es_contribution") == to_the_dollar(es_parts)
    assert by_normal["var"] == to_the_dollar(total.mean() + norm.ppf(CONFIDENCE) * total.std(ddof=1))

    prices, zeros = (each[-1] for each in month_ends(as_of))
    stressed = values(as_of, prices * [0.8, 0.8, 1], zeros - 0.01)
    assert report["stress"][0]["loss"] == to_the_dollar((values_today(as_of) - stressed).sum())
    dv01s = {each["factor"]: each["amount"] for each in report["sensitivities"] if each["kind"] == "DV01"}
    for tenor, bump in zip(TENORS, 1e-6 * np.eye(len(TENORS)), strict=True):
        rise = values(as_of, prices, zeros + bump) - values(as_of, prices, zeros - bump)
        assert dv01s[tenor] == to_the_dollar(rise.sum() * 1e-4 / 2e-6)


def owing(share_of_assets):
    """The multiple of the pensions that is worth this share of the assets."""
    *assets, pensions = values_today(CALM)
    return float(share_of_assets * sum(assets) / -pensions)


def test_a_limit_in_percent_is_of_the_surplus_however_thin(cli):
    outcome = cli("report", fund(owing(0.98), limits=[{"max": "30%"}]), "-f", "json")
    (limit,) = outcome.json["limits"]
    assert limit["max"] == to_the_dollar(0.3 * 0.02 * values_today(CALM)[:-1].sum())
    assert (limit["status"], outcome.code) == ("breached", 3)


@pytest.mark.parametrize("stated", [{}, {"percent_of": "value"}])
@pytest.mark.parametrize("share_of_assets", [1.02, 1.5])
def test_a_deficit_is_no_base_for_a_limit(cli, share_of_assets, stated):
    limits = [{"max": "30%"}, {"book": "Liabilities", "max": "30%"}]
    portfolio = fund(owing(share_of_assets), limits=limits, **stated)
    for command in (["report"], ["whatif", "--trade", "Hedge=+1000000"]):
        outcome = cli(*command, portfolio, "-f", "json")
        assert (column(outcome.json["limits"], "status"), outcome.code) == (["unchecked", "ok"], 4)
    assert "unchecked" in cli("report", portfolio).out
    assert cli("report", portfolio | {"value": 1e8}, "-f", "json").json["limits"][0]["max"] == 3e7


def test_a_small_loan_leaves_a_market_neutral_book_on_its_gross(cli):
    loan = {"type": "cash-flows", "curve": "usd", "flows": {"1y": -1e4}}
    positions = [{"asset": "AAPL", "value": 1e6}, {"asset": "XOM", "value": -1e6}, loan]
    assert cli("report", fund(positions=positions), "-f", "json").json["percent_base"]["kind"] == "gross exposure"


def test_a_larger_hedge_has_the_recomputed_risk(cli):
    found = cli("whatif", fund(), "--trade", "Hedge=+20000000", "-f", "json").json["results"][0]
    var_parts, _ = historical(losses(CALM) * [1, 1, 1, 1, 1.5, 1])
    assert found["var_after"] == to_the_dollar(var_parts.sum())


@pytest.mark.parametrize("method", ["historical", "normal"])
@pytest.mark.parametrize("share_of_assets", [0.8, 0.99999, 1.5])
def test_the_optimum_keeps_the_surplus_and_has_the_recomputed_risk(cli, share_of_assets, method):
    owed = owing(share_of_assets)
    portfolio = fund(owed, methods=[method], optimize={"fixed": ["Pensions"], "long_only": True})
    optimum = cli("optimize", portfolio, "--save-positions", "new.yaml", "-f", "json").json
    held = np.array([1, 1, 1, 1, 1, owed])
    multiples = held * column(optimum["positions"], "size") / column(optimum["positions"], "size_before")
    total = losses(CALM) @ multiples
    normal_es = total.mean() + total.std(ddof=1) * norm.pdf(norm.ppf(CONFIDENCE)) / (1 - CONFIDENCE)
    expected = normal_es if method == "normal" else historical(losses(CALM) * multiples)[1].sum()
    assert optimum["es"] == to_the_dollar(expected)
    assert optimum["es"] < 0.5 * optimum["es_before"]
    assert values_today(CALM) @ multiples == to_the_dollar(values_today(CALM) @ held)
    saved = cli("report", portfolio, "--positions", "new.yaml", "-f", "json").json
    assert saved["results"][0]["es"] == to_the_dollar(expected)


def test_the_optimiser_takes_no_percentage_of_a_deficit(cli):
    portfolio = fund(owing(1.5), optimize={"fixed": ["Pensions"], "bounds": [{"min": "0%", "max": "50%"}]})
    cli("optimize", portfolio).refuses("no surplus to take 50% of")


def test_a_payer_swap_counts_as_a_short_in_a_bound_on_its_book(cli):
    bounds = [{"book": "Matching", "min": 5e7, "max": 5e7}]
    plan = {"fixed": ["Pensions", "Hedge"], "long_only": True, "bounds": bounds}
    optimum = cli("optimize", fund(hedge={"fixed": "pay"}, optimize=plan), "-f", "json").json
    assert optimum["positions"][3]["size"] == to_the_dollar(5e7 + NOTIONAL)


def test_trading_a_forward_is_not_taken_for_trading_a_liability(cli):
    portfolio = fund(optimize={"fixed": ["Pensions", "Euros"], "long_only": True})
    legs = {"buy": "USD", "buy_amount": 1.12e6, "sell": "EUR", "sell_amount": 1e6}
    portfolio["positions"].append({"type": "fx-forward", "maturity": "3m"} | legs)
    optimum = cli("optimize", portfolio, "-f", "json").json
    assert optimum["positions"][-1]["trade"]
    assert "untradable" not in column(optimum["notices"], "code")


def explained(cli, old, new):
    """The change in the first method's VaR."""
    cli("report", old, "-o", "old.json")
    cli("report", new, "-o", "new.json")
    return cli("explain", "old.json", "new.json", "-f", "json").json["results"][0]


def test_explain_gives_the_recomputed_change(cli):
    change = explained(cli, fund(), fund(as_of=CRASH))
    before, after = (historical(losses(day))[0].sum() for day in (CALM, CRASH))
    assert change["exposure_effect"] + change["market_effect"] == to_the_dollar(after - before)
    assert not change["approximate"]


@pytest.mark.parametrize(
    ("name", "changes"),
    [
        ("Hedge", {"hedge": {"fixed": "pay"}}),
        ("Hedge", {"hedge": {"maturity": date(2024, 6, 15)}}),
        ("Pensions", {"owed": 1.1}),
    ],
)
def test_a_new_contract_under_an_old_id_is_no_market_effect(cli, name, changes):
    change = explained(cli, fund(), fund(as_of=date(2020, 1, 31), **changes))
    rows = [(each["status"], each["market_effect"]) for each in change["positions"] if each["id"] == name]
    assert rows == [("opened", 0), ("closed", 0)]


def test_a_payment_that_is_made_and_deleted_leaves_the_same_liability(cli):
    later = fund(as_of=date(2020, 6, 30))
    del later["positions"][-1]["flows"]["2020-06-30"]
    change = explained(cli, fund(as_of=date(2020, 5, 29)), later)
    assert set(column(change["positions"], "status")) == {"held"}


def test_the_moves_of_an_unfinished_month_are_not_taken_for_exposure(cli):
    def shares(as_of, value):
        return fund(as_of=as_of, methods=["normal"], positions=[{"asset": "XOM", "value": value}])

    change = explained(cli, shares(date(2020, 3, 23), 1e6), shares(date(2020, 3, 24), 1.001e6))
    assert change["exposure_effect"] == pytest.approx(0.001 * change["before"], rel=0.1)
