"""Pence, lots, percent and the dating of periods: what a file's figures are in."""

import numpy as np
import pytest

import varcli
from tests.support import walk, weekdays, wide_csv

DAYS, PRICES, RATES = weekdays(600, "2021-01-04"), walk(600, 1), walk(600, 2, 1.2)
SHARES = [{"asset": "A", "quantity": 100}]


def report(data, positions=SHARES, currency="GBP", **changes):
    return varcli.report({"data": data, "positions": positions, "currency": currency, "methods": "normal"} | changes)


def rows(heading, pattern):
    return (
        heading + "\n" + "".join(pattern.format(d=d, p=p, h=100 * p) + "\n" for d, p in zip(DAYS, PRICES, strict=True))
    )


@pytest.mark.parametrize(
    "text",
    [
        rows("Date,Close GBX", "{d},{h}"),
        rows("Date,Close", "{d},{h}p"),
        rows("Date,Close (p)", "{d},{h}"),
        rows("Date,Price in pence", "{d},{h}"),
        rows("Date,Ticker,Close (GBp)", "{d},A,{h}\n{d},B,{p}"),
        rows("Currency,GBp\nDate,Close,Volume", "{d},{h},5"),
        rows("Date,Ticker,Currency,Price USD,Price", "{d},A,GBX,{p},{h}\n{d},B,USD,{p},{p}"),
        rows("Date,Ticker,Currency,Close (GBX)", "{d},A,EUR,{h}\n{d},B,USD,{p}"),
        rows("date,ticker,PX_LAST,CRNCY", "{d},A,{h},GBp\n{d},B,{p},GBP"),
    ],
    ids=lambda text: text.partition("\n")[0],
)
def test_prices_in_pence(write, text):
    assert report(write("A.csv", text)).value == pytest.approx(100 * PRICES[-1])


def test_pounds_are_not_taken_for_pence(cli, write):
    data = {"file": write("d.csv", wide_csv(DAYS, A=100 * PRICES)), "currency": "GBX"}
    assert report(data, [{"asset": "NEW", "local_value": 5000, "proxy": "A"}]).value == 5000
    call = {"type": "option", "right": "call", "strike": round(PRICES[-1]), "expiry": "6m", "volatility": 0.2}
    cli("report", {"data": data, "positions": [SHARES[0] | call]}).refuses("strike", "GBX")
    holdings = write("h.csv", "Symbol,Currency,Market Value\nA,GBp,500000\n")
    cli("report", {"data": data, "positions": holdings, "currency": "GBP"}).refuses("values_in")


@pytest.mark.parametrize(
    "text",
    [
        rows("Date,EUR,JPY\nUnit,1,100", "{d},2,{h}"),
        rows("Date,Currency,Units,Rate", "{d},EUR,1,2\n{d},JPY,100,{h}"),
        rows("Date,EUR,JPY100\nUnit,1,100", "{d},2,{h}"),
        rows("Date,Currency,Cur_Scale,Rate", "{d},EUR,1.00,2\n{d},JPY,100.00,{h}\n{d},CHF,,"),
        rows("Date,100 JPY,TWI (2005=100)", "{d},{h},{p}"),
        rows("Date;D0;Value", "{d};EUR1;2.5\n{d};JPY100;{h}"),
    ],
    ids=lambda text: text.partition("\n")[0],
)
def test_rates_for_a_hundred_units(write, text):
    data = {"file": write("fx.csv", text), "kind": "fx", "quote": "GBP"}
    assert report(data, [{"type": "cash", "currency": "JPY", "quantity": 1}]).value == pytest.approx(PRICES[-1])


def test_a_column_that_is_no_lot_divides_nothing(cli, write):
    cash = [{"type": "cash", "currency": "JPY", "quantity": 1}]
    data = {"file": "fx.csv", "kind": "fx", "quote": "GBP"}
    write("fx.csv", rows("Date,Currency,Nominal,Value,VunitRate", "{d},EUR,1,2,2\n{d},JPY,100,{h},{p}"))
    assert report(data | {"value_column": "VunitRate"}, cash).value == pytest.approx(PRICES[-1])
    write("fx.csv", rows("Date,Currency,Close,Volume", "{d},EUR,2,100\n{d},JPY,{p},100"))
    assert report(data, cash).value == pytest.approx(PRICES[-1])
    write("fx.csv", rows("Date,Currency,Close,Amount", "{d},EUR,2,1000\n{d},JPY,{p},1000"))
    cli("report", {"data": data, "positions": cash, "currency": "GBP"}).refuses("1000 units", "per:")
    assert report(data | {"per": 1}, cash).value == pytest.approx(PRICES[-1])


def test_quiet_series_headed_as_percent(cli, write):
    moves, held = np.diff(PRICES) / PRICES[:-1], [{"asset": "A", "value": 1}]
    data = {"file": "A.csv", "kind": "returns"}
    write("A.csv", wide_csv(DAYS[1:], **{"Return (%)": 5 * moves}))
    cli("report", {"data": data, "positions": held}).refuses("headed as percent", "unit: percent")
    write("A.csv", wide_csv(DAYS[1:], **{"Return (%)": moves}))
    assert "headed as percent" in report(data, held).warnings[0]
    write("B.csv", wide_csv(DAYS[1:], **{"A": 5 * moves, "RF (%)": moves}))
    assert not report(data | {"file": "B.csv"}, held).warnings
    write("A.csv", wide_csv(DAYS[1:], **{"Top 10%": 5 * moves}))
    assert not report(data, held).warnings
    write("y.csv", "Interest Rate,,(Unit : %)\n" + wide_csv(DAYS, A=PRICES / 1000, B=PRICES / 900))
    unstated = cli("check", "y.csv", "--kind", "yields")
    assert unstated.code == 2 and "unit: percent" in unstated.err
    assert cli("check", "y.csv", "--kind", "yields", "--unit", "percent").code == 0


MONTH_ENDS = np.flatnonzero(np.diff(DAYS.astype("datetime64[M]")).astype(int))


@pytest.mark.parametrize(
    ("closes", "dates"),
    [
        (np.arange(4, 600, 5), DAYS[::5]),
        (np.arange(4, 600, 5), DAYS[::5] - 1),
        (MONTH_ENDS, DAYS[MONTH_ENDS].astype("datetime64[M]").astype("datetime64[D]")),
    ],
)
def test_closes_dated_at_the_start_of_their_period(write, closes, dates):
    def measured(days, **options):
        prices = {"file": write("A.csv", wide_csv(days, A=PRICES[closes])), "currency": "EUR", **options}
        return report([prices, {"file": write("fx.csv", wide_csv(DAYS[:until], EURGBP=RATES[:until])), "kind": "fx"}])

    until = closes[-1] + 1
    right, moved = measured(DAYS[closes]), measured(dates, dated="period-start")
    assert moved.results[0].var == pytest.approx(right.results[0].var) and not moved.warnings
    assert "dated: period-start" in next(
        each.message for each in measured(dates).notices if each.code == "dating-doubt"
    )
    assert "dated:" not in " ".join(measured(dates, dated="period-end").warnings)


def test_a_month_that_ends_on_a_weekend_closed_on_the_friday(write):
    last_days = (DAYS[MONTH_ENDS].astype("datetime64[M]") + 1).astype("datetime64[D]") - 1
    prices = {"file": write("A.csv", wide_csv(DAYS[MONTH_ENDS], A=PRICES[MONTH_ENDS])), "currency": "EUR"}
    figures = [
        report([prices, {"file": write("fx.csv", wide_csv(days, EURGBP=RATES[MONTH_ENDS])), "kind": "fx"}]).results
        for days in (DAYS[MONTH_ENDS], last_days)
    ]
    assert figures[0] == figures[1]
