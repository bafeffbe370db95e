"""The report's sensitivities, and positions that are stated by theirs."""

import io

import numpy as np
import polars as pl
import pytest
import QuantLib as ql

import varcli
from tests.support import ROOT, STOCKS, book, stock_returns, walk, weekdays, wide_csv

SAMPLES = ROOT / "sample_data"
TENORS = ["SYN_2Y", "SYN_5Y", "SYN_10Y", "SYN_30Y"]
CALL = {"type": "option", "asset": "SP500", "right": "call", "strike": 3900, "expiry": "146d", "quantity": 300}
FUND = [
    {"asset": "AAPL", "value": 1e6, "book": "Shares/Tech"},
    {"type": "cash", "currency": "GBP", "quantity": 2e5, "book": "Shares"},
    CALL | {"volatility_series": "SYN_VOL", "book": "Options"},
    CALL | {"asset": "KO", "strike": 60, "volatility": 0.25, "quantity": -9000, "book": "Options"},
    {"type": "bond", "curve": "usd", "maturity": "12y", "coupon": 0.04, "spread": 0.015, "value": 3e6, "book": "Rates"},
    {"type": "sensitivities", "currency": "USD", "deltas": {"SYN_2Y": 700, "GBP/CHF": 900, "KO": 40}, "book": "Rates"},
]


def fund(positions=FUND, **changes):
    data = [
        {"file": str(STOCKS), "currency": "USD"},
        {"file": str(SAMPLES / "synthetic_yields.csv"), "kind": "yields", "unit": "percent", "currency": "USD"},
        {"file": str(SAMPLES / "synthetic_volatility.csv"), "kind": "volatilities", "unit": "percent"},
        {"file": str(SAMPLES / "ecb_rates.csv"), "kind": "fx", "base": "EUR"},
    ]
    curves = {"usd": {"tenors": TENORS, "rates": "par", "compounding": "semiannual"}}
    return book(data=data, curves=curves, methods=["historical"], confidence=0.99, positions=positions) | changes


def desk(deltas, **keys):
    return {"id": "desk", "type": "sensitivities", "deltas": deltas} | keys


def rows_of(portfolio):
    return {row.factor: row for row in varcli.report(portfolio).sensitivities}


def amounts_of(portfolio):
    return {name: row.amount for name, row in rows_of(portfolio).items()}


@pytest.mark.parametrize("currency", ["USD", "EUR"])
def test_each_amount_is_a_finite_difference_of_the_full_price_in_all_and_by_book(currency):
    rows = rows_of(fund(currency=currency))
    targets = {name: name for name in rows} | {"fixed spread over usd": "credit"}
    del targets["stated volatility of KO"]
    stress = [
        {"name": f"{name}{sign}", "shocks": {target: f"{sign}0.01{rows[name].unit[1:].strip()}"}}
        for name, target in targets.items()
        for sign in "+-"
    ]
    tests = {test.name: test for test in varcli.report(fund(currency=currency, stress=stress)).stress}
    assert {row.kind for row in rows.values()} == {"delta", "DV01", "CS01", "vega", "currency"}
    for name in targets:
        up = tests[f"{name}+"]
        down = tests[f"{name}-"]
        assert rows[name].amount == pytest.approx((down.loss - up.loss) / 0.02, rel=1e-5, abs=1e-4), name
        for raised, lowered in zip(up.books, down.books, strict=True):
            expected = (lowered.loss - raised.loss) / 0.02
            assert rows[name].books.get(raised.book, 0) == pytest.approx(expected, rel=1e-5, abs=1e-4), name


@pytest.mark.parametrize("series", [False, True])
def test_delta_and_vega_agree_with_quantlib(series):
    levels = pl.read_csv(SAMPLES / "synthetic_volatility.csv").filter(pl.col("date") <= "2022-12-28")
    volatility = levels["SYN_VOL"][-1] / 100 if series else 0.3
    terms = {"volatility_series": "SYN_VOL"} if series else {"volatility": volatility}
    rows = rows_of(fund([CALL | terms | {"spot": 3800}]))
    black = ql.BlackCalculator(ql.PlainVanillaPayoff(ql.Option.Call, 3900), 3800, volatility * 0.4**0.5, 1.0)
    vega = rows["SYN_VOL" if series else "stated volatility of SP500"]
    assert rows["SP500"].amount == pytest.approx(300 * black.delta(3800) * 38)
    assert vega.per_point == pytest.approx(300 * black.vega(0.4) / 100)
    assert vega.amount == pytest.approx(300 * black.vega(0.4) * volatility / 100)
    assert vega.fixed is not series


def test_a_ladder_has_its_curve_and_tenors_in_order():
    ladder = [(row.curve, row.tenor) for row in rows_of(fund()).values() if row.kind == "DV01"]
    assert ladder == [("usd", 2), ("usd", 5), ("usd", 10), ("usd", 30)]


def test_currency_exposures_net_the_hedge_and_add_up_to_the_value():
    positions = [{"asset": "AAPL", "value": 1e6, "book": "Shares"}, desk({"USD": -9000}, currency="EUR", book="Hedge")]
    dollars, euros = varcli.report(fund(positions, currency="EUR")).currency_exposures
    assert (dollars.currency, euros.currency) == ("USD", "EUR")
    assert (dollars.amount, euros.amount) == pytest.approx((1e5, 9e5))
    assert dollars.books == pytest.approx({"Shares": 1e6, "Hedge": -9e5})


def test_shares_in_one_currency_get_no_section(cli):
    assert "Sensitivities" not in cli("report", book()).out
    assert amounts_of(book())["AMD"] == pytest.approx(-4000)


def test_every_format_shows_them(cli):
    table = cli("report", fund(), "--detail").out
    assert all(word in table for word in ("Sensitivities by book", "+1 point", "at 10y", "net in GBP"))
    assert max(map(len, table.splitlines())) <= 80
    assert "DV01 of usd by tenor" in cli("report", fund(), "--format", "html").out
    frame = pl.read_csv(io.StringIO(cli("report", fund(), "--format", "csv").out))
    assert dict(frame.filter(scope="sensitivity").select("name", "amount").rows()) == amounts_of(fund())
    apple = frame.filter(scope="sensitivity-book", name="AAPL").select("book", "unit", "amount")
    assert apple.rows() == [("Shares", "1%", 1e4), ("Shares/Tech", "1%", 1e4)]


def test_stated_deltas_scale_with_quantity_and_spellings_add_up():
    report = varcli.report(fund([desk({"AAPL": 300, "aapl": 200, "KO": -100}, quantity=2)]))
    losses = -stock_returns(("AAPL", "KO")) @ [1e5, -2e4]
    assert report.worst_days[0].loss == pytest.approx(np.max(losses))
    assert (report.value, report.percent_base.amount) == pytest.approx((0, 8e4))


def test_deltas_are_in_the_stated_currency_and_not_that_of_their_series():
    rate = varcli.report(fund([{"type": "cash", "currency": "GBP", "quantity": 1}], as_of="2022-12-28")).value
    assert amounts_of(fund([desk({"AAPL": 100}, currency="GBP")]))["AAPL"] == pytest.approx(100 * rate)
    assert amounts_of(fund([desk({"AAPL": 100})], currency="EUR")) == pytest.approx({"AAPL": 100})


@pytest.mark.parametrize(("name", "gain"), [("EUR", 2500), ("eur/usd", 2500), ("USDEUR", -2000)])
def test_a_pair_moves_as_it_is_written(name, gain):
    report = varcli.report(fund([desk({name: 100})], stress=[{"name": "Euro", "shocks": {"EUR/USD": "+25%"}}]))
    assert report.stress[0].loss == pytest.approx(-gain)


def test_a_share_that_is_named_like_a_currency_is_the_share(write):
    data = write("prices.csv", wide_csv(weekdays(300), NOK=walk(300)))
    (row,) = varcli.report(book(data=data, window=250, positions=[desk({"NOK": 5})])).sensitivities
    assert (row.factor, row.kind, row.amount) == ("NOK", "delta", pytest.approx(5))


@pytest.mark.parametrize(("shock", "is_far"), [("+100bp", False), ("+400bp", True)])
def test_a_far_move_of_any_factor_is_noticed(shock, is_far):
    stress = [{"name": "Rates", "shocks": {"SYN_10Y": shock}}]
    report = varcli.report(fund([desk({"SP500": 5000, "SYN_10Y": -1200})], stress=stress))
    assert ("greeks-extrapolated" in [notice.code for notice in report.notices]) is is_far


@pytest.mark.parametrize(
    ("position", "words"),
    [
        (desk({"KO": 1}, value=5), "value cannot size"),
        (desk({}), "give either deltas"),
        (desk({"KO": 1}, asset="AAPL"), "give either deltas"),
        (desk({"USD": 1}), "against itself"),
        (desk({"APPL": 1}), "AAPL"),
        (desk({"JPY": 1}), "no exchange rate"),
    ],
)
def test_bad_terms_are_refused(cli, position, words):
    cli("report", fund([position])).refuses(words)


def test_a_positions_file_holds_a_factor_a_row(write):
    rows = (
        "id,asset,type,quantity,delta\n"
        "a,SP500,sensitivities,1,500\n"
        "b,SYN_10Y,Sensitivity,2,-12\n"
        "c,EUR,sensitivities,1,7\n"
    )
    assert amounts_of(fund(write("desk.csv", rows))) == pytest.approx({"SP500": 500, "SYN_10Y": -24, "EUR/USD": 7})
