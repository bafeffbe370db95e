"""The forms that an argument may take, against a normal VaR worked out here."""

from datetime import date, datetime
from pathlib import Path
from statistics import NormalDist

import numpy as np
import pandas as pd
import polars as pl
import pytest

import varcli
from tests.support import STOCKS, prices, stock_returns

HELD = {"AAPL": 2e6, "KO": -5e5}
LISTED = [{"asset": asset, "value": value} for asset, value in HELD.items()]
PRICES = prices().select("date", *HELD).tail(400)
INDEXED = pd.DataFrame(PRICES.drop("date").to_dict(as_series=False), pd.to_datetime(PRICES["date"].to_list()))
RETURNS = INDEXED.pct_change().dropna()
ASKED = {"methods": "normal", "confidence": 0.99, "window": 250}


def normal_var(sizes=HELD, until="2022-12-28"):
    losses = -stock_returns(tuple(sizes), 250, until) @ list(sizes.values())
    return pytest.approx(losses.mean() + NormalDist().inv_cdf(0.99) * losses.std(ddof=1))


def var(*portfolio, **keywords):
    return varcli.report(*portfolio, **ASKED | keywords).result("normal", 0.99).var


@pytest.mark.parametrize(
    "positions",
    [
        HELD,
        {np.str_("AAPL"): np.int64(2_000_000), "KO": np.float32(-5e5)},
        pd.Series(HELD),
        LISTED,
        pl.DataFrame(LISTED),
        {"frame": pd.DataFrame(LISTED).rename(columns={"value": "x"}), "columns": {"value": "x"}},
    ],
)
def test_positions(positions):
    assert var(data=PRICES, positions=positions) == normal_var()
    assert var({"data": PRICES, "positions": [{"asset": "KO", "value": 1}]}, positions=positions) == normal_var()


@pytest.mark.parametrize(
    "keywords",
    [
        {"data": STOCKS},
        {"data": PRICES.lazy()},
        {"data": [INDEXED["AAPL"], PRICES.select("date", "KO")]},
        {"data": RETURNS, "kind": "returns"},
        {"data": 100 * RETURNS, "kind": "returns", "unit": "percent"},
        {"data": [{"frame": INDEXED[["AAPL"]], "kind": "prices"}, RETURNS[["KO"]]], "kind": "returns"},
    ],
)
def test_data(keywords):
    assert var(positions=HELD, **keywords) == normal_var()


def test_a_bare_table_has_equal_weights_unless_positions_are_given():
    equal = normal_var({"AAPL": 0.5, "KO": 0.5})
    assert var(RETURNS) == equal and var(data=RETURNS) == equal
    assert var(RETURNS["KO"].rename(None)) == normal_var({"KO": 1})
    assert var(RETURNS, positions=HELD) == normal_var()
    guessed = varcli.report(PRICES, positions=HELD, **ASKED)
    assert guessed.results[0].var == normal_var() and "looks like prices" in " ".join(guessed.warnings)


def test_paths_start_from_the_working_directory(write):
    write("new.csv", PRICES.write_csv())
    write("held.csv", pl.DataFrame(LISTED).write_csv())
    fund = write("funds/a.yaml", {"data": "gone.csv", "positions": {"file": "gone.csv", "separator": ","}})
    assert var(fund, data=Path("new.csv"), positions="held.csv") == normal_var()
    assert var(fund, data=[{"file": "new.csv"}], positions=pl.DataFrame(LISTED)) == normal_var()


@pytest.mark.parametrize(
    "day",
    [
        date(2022, 6, 30),
        datetime(2022, 6, 30, 17, 30),
        np.datetime64("2022-06-30"),
        np.datetime64("2022-06-30T23:00", "ns"),
        pd.Timestamp("2022-06-30 23:00", tz="America/New_York"),
    ],
)
def test_dates(day):
    expected = normal_var(until="2022-06-30")
    assert var(data=PRICES, positions=HELD, as_of=day) == expected
    assert var({"data": PRICES, "positions": LISTED, "as_of": day}) == expected


@pytest.mark.parametrize(
    "level", [np.float32(0.99), np.float64(0.99), np.array(0.99), np.array([0.95, 0.99], "float32"), pd.Series([0.99])]
)
def test_numpy_numbers(level):
    numbers = {"confidence": level, "window": np.int64(250), "methods": np.array(["normal"]), "intervals": np.False_}
    assert var(data=PRICES, positions=HELD, **numbers) == normal_var()
    assert varcli.report({"data": PRICES, "positions": LISTED} | numbers).result("normal", 0.99).var == normal_var()


GIVEN = {"data": PRICES, "positions": HELD}


@pytest.mark.parametrize(
    ("call", "words"),
    [
        (lambda: varcli.report(), "name a portfolio"),
        (lambda: varcli.report(positions=HELD), "give data and positions"),
        (lambda: varcli.report(["a.yaml", "b.yaml"]), "not a value of type list"),
        (lambda: varcli.report(RETURNS, data=PRICES), "Give the data once"),
        (lambda: varcli.report(data=PRICES, positions={}), "positions"),
        (lambda: varcli.report(data=PRICES, positions={"KO": np.nan}), "nan"),
        (lambda: varcli.report(data=PRICES, positions=pd.Series([1, 2], ["KO", "KO"])), "stands twice"),
        (lambda: varcli.report(data=PRICES, positions=pd.Series({("Tech", "AAPL"): 1})), "several levels"),
        (lambda: varcli.report(data=RETURNS.to_numpy()), "data: an array does not name its series"),
        (lambda: varcli.report(**GIVEN, as_of=pd.NaT), "must be a date"),
        (lambda: varcli.report(**GIVEN, as_of=np.datetime64("2022-06")), "must be a date"),
        (lambda: varcli.report(**GIVEN, previous=5), "--previous: give a report"),
        (lambda: varcli.backtest(**GIVEN, days=0), "--days: .* at least 1"),
        (lambda: varcli.backtest(**GIVEN, refit=2.5), "--refit: .* whole number"),
        (lambda: varcli.backtest(forecasts=PRICES, confidence=0.99, refit=2), "--refit: this has no meaning"),
        (lambda: varcli.diagnose(**GIVEN, simulations=5), "at least 39"),
        (lambda: varcli.optimize(**GIVEN, frontier=1001), "from 0 to 1,000"),
        (lambda: varcli.whatif(**GIVEN, trades={"KO": np.nan}), "is not a trade"),
        (lambda: varcli.whatif(**GIVEN, trades=5), "trades: give a"),
        (lambda: varcli.explain(varcli.report(**GIVEN)), "give two saved reports"),
        (lambda: varcli.table(varcli.report(**GIVEN).results[0]), "the whole result"),
        (lambda: varcli.table(varcli.report(**GIVEN), series=True), "only a backtest"),
    ],
)
def test_refusals(call, words):
    with pytest.raises(varcli.InputError, match=words):
        call()
