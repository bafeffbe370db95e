"""What the cells show where the headings do not: early times, row numbers, merged cells, and a bare file's kind."""

from datetime import date

import numpy as np
import polars as pl
import pytest

from tests.inputs.test_layouts import ROWS, A, B, assert_holds, catalogue, lines
from tests.support import weekdays, wide_csv
from varcli.tables.dates import read_dates, written_as_dates


@pytest.mark.parametrize("ticks", [1, 10**3, 10**9])
@pytest.mark.parametrize("hours", [0, 1, 14.5])
@pytest.mark.parametrize("start", ["1929-10-01", "1969-12-15", "1971-03-01", "1973-02-15"])
def test_early_unix_times(write, start, hours, ticks):
    days = weekdays(30, start)
    times = (days.astype("datetime64[s]").astype(int) + int(3600 * hours)) * ticks
    text = "time;close\n" + "".join(f"{time};{price}\n" for time, price in zip(times, A, strict=True))
    table = catalogue(write("A.csv", text))["A"].table
    assert table.dates.tolist() == days.tolist()
    assert table.values[:, 0].tolist() == A.tolist()


def test_early_unix_times_of_last_trades(write):
    days = weekdays(30, "1969-06-02")
    times = days.astype("datetime64[s]").astype(int) + 72_000 + np.random.default_rng(0).integers(0, 900, 30)
    text = "time,close\n" + "".join(f"{time},{price}\n" for time, price in zip(times, A, strict=True))
    assert catalogue(write("A.csv", text))["A"].table.dates.tolist() == days.tolist()


@pytest.mark.parametrize(
    ("text", "day"),
    [
        ("Juill 2023", date(2023, 7, 31)),
        ("1er févr. 2023", date(2023, 2, 1)),
        ("3. Maerz 2023", date(2023, 3, 3)),
        ("sept '23", date(2023, 9, 30)),
        ("2 maj 2023", date(2023, 5, 2)),
        ("paź 2023", date(2023, 10, 31)),
        ("5 декабря 2023", date(2023, 12, 5)),
    ],
)
def test_month_names(text, day):
    assert written_as_dates(pl.Series([text, "Paris 2024"])).tolist() == [True, False]
    assert read_dates(pl.Series([text]), np.array([1]), "f")[0].tolist() == [day]


@pytest.mark.parametrize("heading", ["", "Unnamed: 0"])
def test_a_shuffled_row_index_is_no_series(write, heading):
    rows = "".join(f"{7 * at % 41},{day},{a},{b}\n" for at, (day, a, b) in enumerate(ROWS))
    assert catalogue(write("d.csv", f"{heading},date,A,B\n{rows}")).names == ["A", "B"]


def test_an_index_level_in_whole_numbers_is_a_series(write):
    rows = "".join(f"{day},{round(b)},{a}\n" for day, a, b in ROWS)
    assert catalogue(write("d.csv", f"date,Index,A\n{rows}")).names == ["Index", "A"]


def test_a_blank_ticker_costs_only_its_row(write):
    text = "date,ticker,close\n" + lines("{d},A,{a}") + lines("{d},,1", ROWS[:1]) + lines("{d},B,{b}")
    found = catalogue(write("d.csv", text))
    assert_holds(found, A=A, B=B)
    (notice,) = found["A"].table.notices
    assert notice.code == "rows-left-out"
    assert "line 32" in notice.message


def test_merged_tickers(write):
    runs = lines("A,{d},{a}", ROWS[:1]) + lines(",{d},{a}", ROWS[1:])
    runs += lines("B,{d},{b}", ROWS[:1]) + lines(",{d},{b}", ROWS[1:])
    assert_holds(catalogue(write("d.csv", "ticker,date,close\n" + runs)), A=A, B=B)


def test_merged_dates(write):
    assert_holds(catalogue(write("d.csv", "date,ticker,close\n" + lines("{d},A,{a}\n,B,{b}"))), A=A, B=B)


def test_a_melted_table_keeps_both_closes(write):
    text = "date,ticker,field,value\n" + lines("{d},A,Close,{b}\n{d},A,Adj Close,{a}\n{d},A,Volume,100")
    found = catalogue(write("d.csv", text))
    assert_holds(found, A=A)
    assert found["A"].table.closes[:, 0].tolist() == B.tolist()


def test_a_row_of_benchmarks_names_no_series(write):
    found = catalogue(write("d.csv", "Title,Alpha,Beta\nBenchmark,SPX,NDX\nDate,A,B\n" + lines("{d},{a},{b}")))
    assert_holds(found, Alpha=A, Beta=B)
    assert "SPX" not in found


@pytest.mark.parametrize(("level", "flags"), [(0, ["--unit", "percent"]), (0, []), (4, [])])
def test_bare_yields_are_refused(cli, write, level, flags):
    steps = np.random.default_rng(0).normal(0, 0.02, (2, 200))
    short, long = level + steps.cumsum(axis=1)
    file = write("curve.csv", wide_csv(weekdays(200), **{"2Y": short, "10Y": long}))
    cli("report", file, *flags).refuses("kind: yields")


@pytest.mark.parametrize(
    "text", ["Name,Stück,Kurs\nAlder,10,5.5\nBirch,12,5.7\nCedar,14,5.2\n", "ticker,weight\nA,0.2\nB,0.3\nC,0.5\n"]
)
def test_bare_holdings_are_refused(cli, write, text):
    cli("report", write("held.csv", text)).refuses("--positions")


def test_calm_percent_returns_are_not_taken_for_decimals(cli, write):
    percent = np.random.default_rng(0).uniform(-0.28, 0.3, 300)
    cli("report", write("bills.csv", wide_csv(weekdays(300), A=percent))).refuses("unit: percent")
