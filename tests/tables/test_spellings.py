"""Tables written in random spellings must read back as they were."""

import csv
import io
from datetime import date

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from tests.support import weekdays
from varcli.inputs.market_data.reader import read_tables
from varcli.settings.sources import DataFile

DATE_STYLES = [
    *(
        "%Y-%m-%d",
        "%Y/%m/%d",
        "%d/%m/%Y",
        "%m/%d/%Y",
        "%d.%m.%Y",
        "%d-%m-%Y",
        "%Y%m%d",
        "%d-%b-%Y",
        "%d-%b-%y",
        "%b %d, %Y",
    ),
    *("%d %B %Y", "%A, %B %d, %Y", "%m/%d/%y", "%d%b%Y", "%Y-%m-%d 00:00:00+09:00", "%m/%d/%Y 4:00:00 PM", "serial"),
]
MARKS = [("", "."), (",", "."), ("", ","), (".", ","), (" ", ","), ("\u00a0", ","), ("'", ".")]


def spell(value, thousands, decimal, negative, affix):
    digits = f"{abs(value):,.4f}".translate({ord(","): thousands, ord("."): decimal})
    return (negative if value < 0 else "{}").format(affix.format(digits))


@settings(max_examples=250)
@given(
    seed=st.integers(0, 999),
    separator=st.sampled_from(",;\t|"),
    marks=st.sampled_from(MARKS),
    dates=st.sampled_from(DATE_STYLES),
    negative=st.sampled_from(["-{}", "({})", "{}-", "–{}"]),
    affix=st.sampled_from(["{}", " {} ", "${}", "{} €", "£ {}", "CHF {}", "{}%"]),
    gap=st.sampled_from(["", "null", ".", "ND", "#N/A", "NaN", "-"]),
    encoding=st.sampled_from(["utf-8", "utf-8-sig", "utf-16", "utf-16-le", "cp1252"]),
    ending=st.sampled_from(["\n", "\r\n", "\r"]),
    flags=st.tuples(*[st.booleans()] * 4),
)
def test_round_trip(seed, separator, marks, dates, negative, affix, gap, encoding, ending, flags):
    newest_first, quote_all, titled, long = flags
    random, days, names = np.random.default_rng(seed), weekdays(40, "2019-12-02"), ["Nestlé", "7203", "NA"]
    values = (random.standard_normal((40, 3)) * 10.0 ** random.integers(0, 7, 3)).round(4)
    values[random.integers(1, 40, 3), [0, 1, 2]] = np.nan
    rows = []
    for day, row in zip(days.tolist(), values, strict=True):
        when = str((day - date(1899, 12, 30)).days) if dates == "serial" else day.strftime(dates)
        cells = [gap if np.isnan(value) else spell(value, *marks, negative, affix) for value in row]
        rows += [[when, name, cell] for name, cell in zip(names, cells, strict=True)] if long else [[when, *cells]]
    stream = io.StringIO()
    writer = csv.writer(stream, delimiter=separator, lineterminator=ending, quoting=int(quote_all))
    writer.writerows([["Results, daily; all desks"], []] * titled)
    writer.writerows([["Date", "Ticker", "Value"] if long else ["Date", *names], *rows[:: -1 if newest_first else 1]])
    writer.writerows([[], ["© 2020 The desk"]] * titled)
    (table,) = read_tables(stream.getvalue().encode(encoding), DataFile(file="d.csv", kind="pnl"), "d.csv")
    assert table.dates.tolist() == days.tolist() and not table.faults
    found = table.values[:, [table.names.index(name) for name in names]]
    assert found == pytest.approx(values / (100 if "%" in affix else 1), rel=1e-12, nan_ok=True)


def read(text, **options):
    return read_tables(text.encode(), DataFile(file="d.csv", **options), "d.csv")[0]


@pytest.mark.parametrize("style", ["%Y%m", "%Y-%m", "%b %Y", "%b-%y", "%m/%Y", "%YM%m", "%d/%m/%Y", "%m/%d/%Y"])
def test_monthly_dates(style):
    months = np.arange("2018-01", "2021-01", dtype="datetime64[M]")
    table = read("Date,A\n" + "".join(f"{month.strftime(style)},1.5\n" for month in months.tolist()))
    assert table.frequency == "monthly"
    assert (table.dates.astype("datetime64[M]") == months).all()


@pytest.mark.parametrize(
    "text", ["3. März 2021", "3 mars 2021", "3 de marzo de 2021", "March 3rd, 2021", "2021-Mar-03", "3-mrt-21"]
)
def test_month_names(text):
    assert read(f"Date;A\n{text};1\n{text.replace('3', '4')};2\n").dates.tolist() == [
        date(2021, 3, 3),
        date(2021, 3, 4),
    ]


def test_percent_returns_have_sentinels_and_are_divided_once():
    table = read(",A,B\n202001,-99.99,1.5%\n202002,2.5,-2%\n202003,-999,0.5%\n", kind="returns", unit="percent")
    assert table.values == pytest.approx(np.array([[np.nan, 0.015], [0.025, -0.02], [np.nan, 0.005]]), nan_ok=True)
    assert read("Date,A\n2021-01-04,25\n2021-01-05,30\n", kind="yields", unit="bp").values[0, 0] == 0.0025


def test_the_decimal_mark_is_decided_by_the_whole_file():
    text = 'Date,Price,Open,Var%\n2021-01-04,141.264,1,"{}"\n2021-01-05,140.928,1,"{}"\n'
    assert read(text.format("0,24%", "1,35%")).values[0, 0] == 141_264
    assert read(text.format("0.24%", "1.35%")).values[0, 0] == 141.264
    assert read("Date;A\n2021-01-04;1.234\n2021-01-05;1.235\n", decimal=",").values[0, 0] == 1234
    assert read('Date,A\n2021-01-04,"1,23,456.50"\n2021-01-05,5\n').values[0, 0] == 123_456.5
