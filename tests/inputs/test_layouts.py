"""The same two series, A and B, laid out as different sources lay them out."""

import gzip
import io
import zipfile
from datetime import date, datetime

import numpy as np
import polars as pl
import pytest

import varcli
from tests.support import walk, weekdays, wide_csv
from varcli.inputs.load import load_portfolio
from varcli.inputs.market_data.loading import load_tables
from varcli.market.catalogue import Catalogue

DAYS = weekdays(30)
A, B = walk(30, 1).round(4), walk(30, 2, 2500).round(4)
ROWS = list(zip(DAYS.tolist(), A.tolist(), B.tolist(), strict=True))
CLEAN = wide_csv(DAYS, A=A, B=B)


def lines(pattern, rows=ROWS):
    return "".join(pattern.format(d=day, a=a, b=b, i=at + 1) + "\n" for at, (day, a, b) in enumerate(rows))


def catalogue(file, **options):
    return Catalogue(load_tables(load_portfolio({"data": {"file": file, **options}, "positions": [{}]}, {}))[0])


def assert_holds(found, **expected):
    for name, values in expected.items():
        series = found[name]
        column = series.table.values[:, series.column]
        assert column[~np.isnan(column)] == pytest.approx(values, rel=1e-12)
        assert series.table.dates[~np.isnan(column)].tolist() == DAYS[-len(values) :].tolist()


BOTH = {
    "newest first": "Date,A,B\n" + lines("{d},{a},{b}", ROWS[::-1]),
    "shuffled": "Date,A,B\n" + lines("{d},{a},{b}", ROWS[7:] + ROWS[:7]),
    "fields named twice": ",A,B\n,Last Price,Last Price\nDates,PX_LAST,PX_LAST\n" + lines("{d},{a},{b}"),
    "printed by pandas": "               A     B\nDate\n" + lines("{d}  {a}  {b}"),
    "times with dots": "Date,A,B\n" + lines("{d:%d/%m/%Y} 16.00.00,{a},{b}"),
    "pandas periods": "Date,A,B\n" + lines("2020-01-01/{d},{a},{b}"),
    "date last": "A,B,Date\n" + lines("{a},{b},{d}"),
    "pandas index": ",Date,A,B\n" + lines("{i},{d},{a},{b}"),
    "R row names": '"A","B"\n' + lines('"{d}",{a},{b}'),
    "R write.zoo": '"Index" "A" "B"\n' + lines("{d} {a} {b}"),
    "aligned with spaces": "Date          A         B\n" + lines("{d}  {a:9}  {b:10}"),
    "markdown": "| Date | A | B |\n|---|---|---|\n" + lines("| {d} | {a} | {b} |"),
    "excel sep line": "sep=;\nDate;A;B\n" + lines("{d};{a};{b}"),
    "trailing separators": "Date,A,B,\n" + lines("{d},{a},{b},"),
    "offset in a sheet": ",,,\n,Prices,,\n,Date,A,B\n" + lines(",{d},{a},{b}") + ",,,\n",
    "preamble and footer": "Prices, daily\nAs of,2021-02-12\nRows,30\n\n"
    + CLEAN
    + "\nAverage,100,2500\nSource: us, 2021\n",
    "dated title": "2021-02-12\n" + CLEAN,
    "commented header": "# made by a script\n# " + CLEAN,
    "units row": "Date,A,B\n,USD,USD\n" + lines("{d},{a},{b}"),
    "page breaks": "Page 1\nDate,A,B\n"
    + lines("{d},{a},{b}", ROWS[:9])
    + "\nPage 2\nDate,A,B\n"
    + lines("{d},{a},{b}", ROWS[9:]),
    "downloads pasted together": "Date,A,B\n"
    + lines("{d},{a},{b}", ROWS[:20])
    + "Date,A,B\n"
    + lines("{d},{a},{b}", ROWS[15:]),
    "a note among the rows": "Date,A,B\n"
    + lines("{d},{a},{b}", ROWS[:9])
    + "market closed\n"
    + lines("{d},{a},{b}", ROWS[9:]),
    "stacked": "Closes\n" + CLEAN + "\nVolumes\nDate,A,B\n" + lines("{d},{i},{i}"),
    "a weekday column": "Date,Day,A,B\n" + lines("{d},{d:%a},{a},{b}"),
    "year, month, day": "Year,Month,Day,A,B\n" + lines("{d.year},{d.month},{d.day},{a},{b}"),
    "dates across": "\n".join(",".join(map(str, row)) for row in zip(("Ticker", "A", "B"), *ROWS, strict=True)),
    "long": "date,ticker,close\n" + lines("{d},A,{a}\n{d},B,{b}"),
    "long by ticker": "Symbol;Datum;Wert\n" + lines("A;{d:%d.%m.%Y};{a}") + lines("B;{d:%d.%m.%Y};{b}"),
    "long with odd headings": "when,what,px\n" + lines("{d},A,{a}\n{d},B,{b}"),
    "long without headings": lines("{d},A,{a}\n{d},B,{b}"),
    "long OHLC": "Date,Open,Close,Adj Close,Volume,Name\n" + lines("{d},1,2,{a},3,A\n{d},1,2,{b},3,B"),
    "long with names and YYYYMMDD": "PERMNO,date,TICKER,COMNAM,PRC\n"
    + lines("10107,{d:%Y%m%d},A,A CORP,{a}\n10108,{d:%Y%m%d},B,B INC,{b}"),
    "metastock": "<TICKER>,<PER>,<DATE>,<TIME>,<OPEN>,<CLOSE>,<VOL>\n"
    + lines("A,D,{d:%Y%m%d},000000,1,{a},5\nB,D,{d:%Y%m%d},000000,1,{b},5"),
    "three heading rows": "Price,Close,Close,Open,Open\nTicker,A,B,A,B\nDate,,,,\n" + lines("{d},{a},{b},1,1"),
    "grouped by ticker": "Ticker,A,A,B,B\nPrice,Open,Close,Open,Close\nDate,,,,\n" + lines("{d},1,{a},1,{b}"),
    "merged headings": ",A,,B,\nDates,PX_LAST,PX_VOLUME,PX_LAST,PX_VOLUME\n" + lines("{d},{a},1,{b},1"),
    "one field under tickers": ",A,B\nDates,PX_LAST,PX_LAST\n" + lines("{d},{a},{b}"),
    "side by side under tickers": "A,,,B,\nDate,PX_LAST,,Date,PX_LAST\n" + lines("{d},{a},,{d},{b}"),
    "names over codes": "Name,Alpha,Beta\nCode,A,B\nCURRENCY,U$,E\n" + lines("{d},{a},{b}"),
    "SAS dates": "date,A,B\n" + lines("{d:%d%b%Y},{a},{b}").upper(),
    "quantmod": "Index,A.Open,A.Close,A.Adjusted,B.Open,B.Close,B.Adjusted\n" + lines("{d},1,2,{a},1,2,{b}"),
    "flattened": "Date,Close_A,Close_B,Volume_A,Volume_B\n" + lines("{d},{a},{b},1,1"),
    "tuples": ("Date,\"('Close', 'A')\",\"('Close', 'B')\",\"('Open', 'A')\",\"('Open', 'B')\"\n")
    + lines("{d},{a},{b},1,1"),
    "tickers that are field names": "Date,A,LOW,B,OPEN,NAV,C,D\n" + lines("{d},{a},1,{b},2,3,4,5"),
}


@pytest.mark.parametrize("layout", BOTH)
def test_layouts_of_two_series(write, layout):
    assert_holds(catalogue(write("d.csv", BOTH[layout])), A=A, B=B)


ONE = {
    "yahoo": "Date,Open,High,Low,Close,Adj Close,Volume\n" + lines("{d},1,1,1,2,{a},9"),
    "alpha vantage": "date,1. open,4. close,5. adjusted close,6. volume\n" + lines("{d},1,2,{a},9"),
    "german": "Datum;Erster;Hoch;Tief;Schlusskurs;Stuecke;Volumen\n" + lines("{d:%d.%m.%y};1;1;1;{a};2;3"),
    "polish": "Data,Otwarcie,Najwyzszy,Najnizszy,Zamkniecie,Wolumen\n" + lines("{d},1,1,1,{a},3"),
    "chinese": "日期,收盘,开盘,高,低,交易量\n" + lines("{d.year}年{d.month}月{d.day}日,{a},1,1,1,3.2M"),
    "investing": '"Date","Price","Open","Vol.","Change %"\n' + lines('"{d:%b %d, %Y}","{a}","1","1.2M","0.1%"'),
    "adjusted in brackets": "Date,Close,Close (adjusted),Volume\n" + lines("{d},1,{a},1"),
    "serials under an unknown heading": "Handelstag,Close,Open\n"
    + "".join(f"{(d - date(1899, 12, 30)).days},{a},1\n" for d, a, _ in ROWS[::-1]),
    "unix at midnight in Tokyo": "t,close\n"
    + "".join(f"{((d - date(1970, 1, 1)).days * 24 - 9) * 3600_000},{a}\n" for d, a, _ in ROWS),
    "two columns": "date,value\n" + lines("{d},{a}"),
    "no heading": lines("{d},{a}"),
    "a heading of its own": "observation_date,DGS10\n" + lines("{d},{a}"),
    "timestamps east": "Datetime,Close,Volume\n" + lines("{d} 00:00:00+09:00,{a},1"),
    "timestamps west": "Datetime,Close,Volume\n" + lines("{d}T23:30:00-05:00,{a},1"),
    "unix": "time,open,high,low,close\n"
    + "".join(f"{(d - date(1970, 1, 1)).days * 86400},1,1,1,{a}\n" for d, a, _ in ROWS),
    "excel serials": "Date,Close\n" + "".join(f"{(d - date(1899, 12, 30)).days},{a}\n" for d, a, _ in ROWS),
    "preamble of pairs": "Fund,Alpha\nCurrency,USD\nFrom,2021-01-04\n\nDate,NAV\n" + lines("{d},{a}"),
}


@pytest.mark.parametrize("layout", ONE)
def test_a_file_of_one_series_is_named_after_itself(write, layout):
    assert_holds(catalogue(write("A.csv", ONE[layout])), A=A)
    assert_holds(catalogue("A.csv", name="X"), X=A)


def test_side_by_side_downloads_keep_their_own_dates(write):
    right = [f"{day},{b}" for day, _, b in ROWS[5:]] + ["#N/A,#N/A"] * 5
    text = "Date A,A,,Date B,B\n" + "".join(
        f"{day},{a},,{pair}\n" for (day, a, _), pair in zip(ROWS, right, strict=True)
    )
    assert_holds(catalogue(write("d.csv", text)), A=A, B=B[5:])


def test_a_glob_names_each_file_and_joins_overlapping_downloads(write):
    write("px/A.csv", "Date,Open,Close,Volume\n" + lines("{d},1,{a},1", ROWS[12:]))
    # The older download was made before a dividend rescaled the adjusted closes.
    write(
        "px/A (1).csv", "Date,Open,Close,Volume\n" + lines("{d},1,{a},1", [(d, a * 1.02, b) for d, a, b in ROWS[:20]])
    )
    write("px/b.csv.gz", gzip.compress(("Date,Open,Close,Volume\n" + lines("{d},1,{b},1")).encode()))
    assert_holds(catalogue("px/*"), A=A, B=B)


def test_downloads_that_disagree_are_refused(cli, write):
    write("one.csv", wide_csv(DAYS[:20], A=walk(20, 9)))
    write("two.csv", wide_csv(DAYS[12:], A=A[12:]))
    portfolio = {"data": "*.csv", "positions": [{"asset": "A", "value": 1}], "methods": "normal"}
    cli("report", portfolio).refuses("two values for", "duplicates: last")
    assert_holds(catalogue("*.csv", duplicates="last"), A=np.append(walk(20, 9)[:12], A[12:]))


def test_returns_use_the_adjusted_close_and_quantities_the_plain_one(write):
    write("A.csv", "Date,Close,Adj Close\n" + lines("{d},{b},{a}"))
    report = varcli.report({"data": "A.csv", "positions": [{"asset": "A", "quantity": 2}], "methods": "normal"})
    assert report.value == 2 * B[-1]
    assert report.worst_days[0].loss == pytest.approx(2 * B[-1] * (1 - A[1:] / A[:-1]).max())


def test_zip_parquet_and_excel(write):
    import xlsxwriter

    with zipfile.ZipFile("d.zip", "w") as archive:
        archive.writestr("inner.csv", CLEAN)
    frame = pl.DataFrame({"when": DAYS, "A": A, "B": B})
    frame.write_parquet("wide.parquet")
    frame.with_columns(pl.col("when").cast(pl.Datetime).dt.replace_time_zone("Asia/Tokyo")).unpivot(
        index="when"
    ).write_parquet("long.parquet")
    frame.cast(pl.String).write_parquet("text.parquet")
    with xlsxwriter.Workbook("d.xlsx") as workbook:
        workbook.add_worksheet("Notes").write(0, 0, "Read me")
        for name, scale in (("Prices", 1), ("Tiny", 1e-9 / 3)):
            sheet = workbook.add_worksheet(name)
            sheet.write_row(2, 1, ["Date", "A", "B"])
            for at, (day, a, b) in enumerate(ROWS, 3):
                sheet.write_datetime(
                    at, 1, datetime(*day.timetuple()[:3]), workbook.add_format({"num_format": "dd/mm/yy"})
                )
                sheet.write_row(at, 2, [a * scale, b * scale])
    for file in ("d.zip", "wide.parquet", "long.parquet", "text.parquet", "d.xlsx"):
        assert_holds(catalogue(file), A=A, B=B)
    assert catalogue("d.xlsx", sheet="Tiny")["A"].table.values[:, 0] * 3e9 == pytest.approx(A, rel=1e-12)


def test_clean_files_take_the_fast_path(write, monkeypatch):
    monkeypatch.setattr("varcli.tables.reader.text_grid", lambda *_: pytest.fail("the general reader ran"))
    assert_holds(catalogue(write("d.csv", CLEAN)), A=A, B=B)
    assert_holds(catalogue(write("d.csv", BOTH["long"])), A=A, B=B)


OVERRIDES = [
    ("2021-01-01,1,2,3\n" * 3 + CLEAN, {"skip_rows": 3}),
    ("Volumes\nDate,A,B\n" + lines("{d},{i},{i}") + "Closes\n" + CLEAN, {"table": 2}),
    (lines("{d},{a},{b}"), {"columns": ["date", "A", "B"]}),
    ("Date,Paid,A,B\n" + lines("2020-01-{i:02},{d},{a},{b}"), {"date_column": "Paid"}),
    ("Date,A,B\n" + lines("{d:%d%m%Y},{a},{b}"), {"date_format": "%d%m%Y"}),
    (
        "Date,Ticker,Mine,Bid,Ask\n" + lines("{d},x,A,{a},1\n{d},y,B,{b},1"),
        {"ticker_column": "Mine", "value_column": "Bid"},
    ),
    ("Date,A,B,Close,Open,High,Low\n" + lines("{d},{a},{b},1,1,1,1"), {"layout": "wide"}),
    (CLEAN + "2021-03-01,gone,-1\n", {"missing": ["gone", -1]}),
    (CLEAN + f"{DAYS[3]},1,1\n", {"duplicates": "first"}),
    ("Date,A,B\n" + lines("{d} 4:00 PM,{a},{b}\n{d} 10:00 AM,1,1"), {"duplicates": "last"}),
    (CLEAN.replace(",", "|"), {"separator": "|"}),
    (CLEAN.encode("cp037"), {"encoding": "cp037"}),
]


@pytest.mark.parametrize(("content", "options"), OVERRIDES, ids=[next(iter(options)) for _, options in OVERRIDES])
def test_every_guess_has_an_override(write, content, options):
    assert_holds(catalogue(write("d.csv", content), **options), A=A, B=B)


def test_undated_files(write):
    for text, options, names in [
        ("obs,A,B\n" + lines("{i},{a},{b}"), {}, ["A", "B"]),
        ("A;B\n" + lines("{a};{b}").replace(".", ","), {}, ["A", "B"]),
        (lines("{a},{b}"), {}, ["column_1", "column_2"]),
        ("7203,0700\n" + lines("{a},{b}"), {}, ["7203", "0700"]),
        ("5,10\n" + lines("{a},{b}"), {"header": True}, ["5", "10"]),
        ("A,B\n" + lines("{a},{b}", ROWS[::-1]), {"order": "newest-first"}, ["A", "B"]),
        ("A\n" + lines("{a}").replace(".", ","), {}, ["A"]),
    ]:
        (table,) = catalogue(write("d.csv", text), **options).tables
        assert (table.names, table.values[:, 0].tolist(), table.dates) == (names, A.tolist(), None)


def damaged(row, text):
    rows = CLEAN.splitlines()
    rows[row - 1] = text
    return "\n".join(rows) + "\n"


REFUSALS = [
    (damaged(9, f"{DAYS[7]},12x.5,1"), ["d.csv:9", "12x.5", "not a number"]),
    (damaged(2, f"{DAYS[0]},inf,1"), ["d.csv:2", "not a number"]),
    (damaged(31, f"{DAYS[29]},oops,1"), ["d.csv:31", "oops"]),
    (damaged(9, "2021-13-45,100,1"), ["d.csv:9", "not a date"]),
    (damaged(9, "yesterday,100,1"), ["d.csv:9", "not a date"]),
    (damaged(9, "#VALUE!,100,1"), ["d.csv:9", "not a date"]),
    (damaged(31, "########,100,1"), ["d.csv:31", "not a date"]),
    (damaged(2, f"{DAYS[0]}*,100,1"), ["d.csv:2", "not a date"]),
    (CLEAN + ",100,1\n,101,1\n", ["d.csv:32", "not a date"]),
    (damaged(9, ",100,1"), ["d.csv:9", "not a date"]),
    (damaged(9, f"{DAYS[7]},100,2,500.5"), ["d.csv:9", "4 cells"]),
    (damaged(9, f'{DAYS[7]},"100,1'), ["d.csv:9", "quote"]),
    (damaged(9, f"{DAYS[6]},55,1"), ["two values for", "duplicates"]),
    (damaged(9, f"{DAYS[7]},0,1"), ["positive level", "missing: [0]"]),
    ("Date,A,B\n" + lines("{d},{a},{b:,}"), ["cells"]),
    (CLEAN[:-14], ["cut off"]),
    ("Date,A\n" + lines("{d:%d/%m/%Y},{a}", ROWS[:7]), ["date_format: day-first"]),
    ("Date;A\n" + lines("{d};1.2{i:02}"), ['decimal: ","']),
    ("Date,A\n" + lines("{d:%d/%m/%Y},{a}", ROWS[:15]) + lines("{d:%m/%d/%Y},{a}", ROWS[15:]), ["not a date"]),
    ("Date,Ticker,Bid,Ask\n" + lines("{d},A,{a},1\n{d},B,{b},1"), ["value_column"]),
    ("<!DOCTYPE html><html>Too many requests</html>", ["web page"]),
    (b"\x89PNG\r\n\x1a\n\x00\x00\x00\rIHDR", ["not a text file"]),
    (gzip.compress(CLEAN.encode())[:-20], ["does not unpack"]),
    (b"PAR1 and nothing more", ["Parquet"]),
    ("Date,A,B\n", ["no rows"]),
]


@pytest.mark.parametrize(("content", "words"), REFUSALS, ids=[words[-1] for _, words in REFUSALS])
def test_damage_and_real_ambiguity_are_named(cli, write, content, words):
    cli("report", {"data": write("d.csv", content), "positions": [{"asset": "A", "value": 1}]}).refuses(*words)


def test_damage_elsewhere_is_no_reason_to_refuse(cli, write):
    portfolio = {"data": write("d.csv", damaged(5, f"{DAYS[3]},bad,{B[3]}")), "methods": "normal"}
    assert cli("report", portfolio | {"positions": [{"asset": "B", "value": 1}]}).code == 0
    assert cli("report", portfolio | {"positions": [{"asset": "A", "value": 1}], "window": 20}).code == 0


def test_limits_of_size(cli, write, monkeypatch):
    portfolio = {"data": "d.csv", "positions": [{"asset": "A", "value": 1}]}
    write("d.csv", "," * 200_001 + "\n1\n")
    cli("report", portfolio).refuses("200,000 columns")
    with open("d.csv", "wb") as stream:
        stream.truncate(2**31 + 1)
    cli("report", portfolio).refuses("2,048 MB")
    monkeypatch.setattr("varcli.tables.files.MOST_DATA_BYTES", 2**20)
    packed = io.BytesIO()
    with zipfile.ZipFile(packed, "w", zipfile.ZIP_DEFLATED) as archive:
        archive.writestr("d.csv", b"0" * 2**21)
    for content in (gzip.compress(b"0" * 2**21), packed.getvalue()):
        write("d.csv", content)
        cli("report", portfolio).refuses("limit of 1 MB")


def test_a_missing_extra_gets_the_install_command(cli, write, monkeypatch):
    monkeypatch.setitem(__import__("sys").modules, "fastexcel", None)
    cli("report", write("d.xls", b"\xd0\xcf\x11\xe0 old workbook")).refuses('pip install ".[excel]"')


def test_a_row_for_each_field_is_read_as_columns(write):
    text = "symbol,Date,variable,value\n" + lines("A,{d},Close,{a}\nA,{d},Volume,{b}\nB,{d},Close,{b}")
    assert_holds(catalogue(write("melted.csv", text)), A=A, B=B)
