"""A spelling that the table reader knows works for market data, positions, trades and forecasts alike."""

import csv
import gzip
import io
import zipfile
from datetime import date, timedelta
from pathlib import Path

import polars as pl
import pytest

import varcli
from tests.support import book
from varcli.inputs.forecasts.reader import read_forecasts
from varcli.inputs.holdings import read_positions
from varcli.inputs.load import load_portfolio
from varcli.inputs.market_data.loading import load_tables
from varcli.inputs.opening import read_inputs
from varcli.inputs.trades.files import trades_from_file
from varcli.tables.sources import open_source

AMOUNTS = [1234.5, -20500.25, 987654.75, -3000.5]
OTHERS = [2500.5, None, 1500.25, 4000.75]
DAYS = [date(2031, 1, 13) + timedelta(days) for days in range(4)]
SYMBOLS = ["AAPL", "AMD", "JPM", "KO"]


def as_entry(source):
    return {"file" if isinstance(source, str) else "frame": source}


def market_data(source):
    portfolio = load_portfolio({"data": as_entry(source) | {"kind": "pnl"}, "positions": [{}]}, {})
    (table,) = load_tables(portfolio)[0]
    assert table.names == ["Société", "B"]
    assert not table.faults
    assert table.dates.tolist() == DAYS
    return table.values[:, 0].tolist()


def holdings(source):
    entry = load_portfolio(book(positions=as_entry(source)), {}).settings.positions
    market = read_inputs(load_portfolio(book(), {})).market
    positions = read_positions(open_source(entry, Path(), "positions")[0], entry, market, "USD").positions
    assert [position.book for position in positions] == ["Société"] * 4
    assert [position.terms["maturity"].value for position in positions] == [str(day) for day in DAYS]
    return [position.value for position in positions]


def trades(source):
    found = trades_from_file(source, None, read_inputs(load_portfolio(book(window=50), {})), "--trades")
    assert [(trade.name, trade.book) for trade in found] == [(symbol, "Société") for symbol in SYMBOLS]
    return [trade.amount for trade in found]


def forecasts(source):
    found = read_forecasts(source, {"confidence": [0.99]})
    assert found.dates == [str(day) for day in DAYS]
    return (-found.losses).tolist()


LISTED = {"Symbol": SYMBOLS, "Value": AMOUNTS, "Quantity": [None] * 4, "Book": ["Société"] * 4}
TABLES = {
    market_data: {"Date": DAYS, "Société": AMOUNTS, "B": OTHERS},
    holdings: LISTED | {"Type": ["bond"] * 4, "Maturity": DAYS},
    trades: LISTED | {"Date": DAYS},
    forecasts: {"Date": DAYS, "pnl": AMOUNTS, "var": OTHERS},
}


def text(table, separator=",", number=repr, day="%Y-%m-%d", missing="", **dialect):
    def spelt(cell):
        if isinstance(cell, date):
            return cell.strftime(day)
        if isinstance(cell, float):
            return number(cell)
        return missing if cell is None else cell

    stream = io.StringIO()
    writer = csv.writer(stream, delimiter=separator, **{"lineterminator": "\n"} | dialect)
    writer.writerows([table, *zip(*(map(spelt, column) for column in table.values()), strict=True)])
    return stream.getvalue()


def german(amount):
    return f"{amount:,.2f}".translate(str.maketrans(",.", ".,"))


def zipped(table):
    with zipfile.ZipFile(stream := io.BytesIO(), "w") as archive:
        archive.writestr("inner.csv", text(table))
    return stream.getvalue()


def parquet(table):
    pl.DataFrame(table).write_parquet(stream := io.BytesIO())
    return stream.getvalue()


def workbook(table):
    import xlsxwriter

    with xlsxwriter.Workbook(stream := io.BytesIO(), {"default_date_format": "dd/mm/yy"}) as sheets:
        sheets.add_worksheet("Notes").write(0, 0, "Read me")
        sheet = sheets.add_worksheet("Table")
        for column, (heading, cells) in enumerate(table.items(), 1):
            sheet.write_column(2, column, [heading, *cells])
    return stream.getvalue()


def with_page_break(table):
    heading, *rows = text(table).splitlines(keepends=True)
    return "".join([heading, *rows[:2], "\n", heading, *rows[2:]])


SPELLINGS = {
    "plain": text,
    "byte-order mark": lambda table: text(table).encode("utf-8-sig"),
    "UTF-16": lambda table: text(table, "\t", lineterminator="\r\n").encode("utf-16"),
    "Windows-1252": lambda table: text(table).encode("cp1252"),
    "old Mac lines": lambda table: text(table, lineterminator="\r"),
    "gzip": lambda table: gzip.compress(text(table).encode()),
    "zip": zipped,
    "Parquet": parquet,
    "workbook": workbook,
    "polars": pl.DataFrame,
    "pandas": lambda table: pytest.importorskip("pandas").DataFrame(table).set_index(next(iter(table))),
    "bars": lambda table: text(table, "|"),
    "declared separator": lambda table: "sep=;\n" + text(table, ";"),
    "all quoted": lambda table: text(table, quoting=csv.QUOTE_ALL),
    "decimal commas": lambda table: text(table, ";", german),
    "thousands": lambda table: text(table, number="{:,.2f}".format),
    "Swiss": lambda table: text(table, ";", lambda amount: f"{amount:,.2f}".replace(",", "'")),
    "accounting": lambda table: text(table, number=lambda x: f"${x:,.2f}" if x > 0 else f"(${-x:,.2f})"),
    "trailing minus": lambda table: text(table, number=lambda x: repr(x) if x > 0 else f"{-x}-"),
    "#N/A": lambda table: text(table, missing="#N/A"),
    "null": lambda table: text(table, missing="null"),
    "title": lambda table: "Exported for the risk desk\n\n" + text(table),
    "footnote": lambda table: text(table) + "\nSource: the back office\n",
    "page break": with_page_break,
    "day first": lambda table: text(table, day="%d/%m/%Y"),
    "month first": lambda table: text(table, day="%m/%d/%Y"),
    "dotted": lambda table: text(table, ";", german, "%d.%m.%Y"),
    "month names": lambda table: text(table, day="%d-%b-%Y"),
    "timestamps": lambda table: text(table, day="%Y-%m-%d 16:00:00"),
}


@pytest.mark.parametrize("spelling", SPELLINGS)
@pytest.mark.parametrize("read", TABLES)
def test_a_spelling_works_in_every_kind_of_table(write, read, spelling):
    content = SPELLINGS[spelling](TABLES[read])
    source = write("table.dat", content) if isinstance(content, str | bytes) else content
    assert read(source) == AMOUNTS


def test_a_maturity_that_reads_two_ways_is_refused(write):
    table = TABLES[holdings] | {"Maturity": [date(2031, 2, day) for day in (3, 4, 5, 6)]}
    with pytest.raises(varcli.InputError, match=r"t.csv:2: .* could be 2031-02-03 or 2031-03-02"):
        holdings(write("t.csv", text(table, day="%d/%m/%Y")))


@pytest.mark.parametrize(
    ("read", "content", "message"),
    [
        (trades, "Symbol;Value\nAAPL;1.234\n", "settles it. Write the numbers without thousands marks.$"),
        (trades, "Symbol,Value\nAAPL,5\nBRK B\n", "t.csv:3: this row has no readable value"),
        (
            forecasts,
            text(TABLES[forecasts]).replace("2500.5", "approx. 5"),
            '"approx. 5" under "var" is not a number. Correct it, or leave it blank.$',
        ),
    ],
)
def test_the_remedy_suits_a_table_that_has_no_entry(write, read, content, message):
    with pytest.raises(varcli.InputError, match=message):
        read(write("t.csv", content))
