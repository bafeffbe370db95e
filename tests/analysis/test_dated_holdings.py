"""Histories of holdings, against plain NumPy and against the report of each day."""

import numpy as np
import polars as pl
import pytest

import varcli
from tests.support import book, prices, walk, weekdays, wide_csv
from varcli.analysis.backtest.past_books import PastBooks
from varcli.errors import InputError

NAMES = ["AAPL", "AMD", "JPM", "KO"]
DATES = prices()["date"].to_list()
CLOSES = prices().select(NAMES).to_numpy()
MOVES = CLOSES[1:] / CLOSES[:-1] - 1
LAST = len(DATES) - 1
TWO_DAYS = "Date,Symbol,Value\n2022-12-01,KO,100\n2022-12-01,JPM,50\n2022-12-20,KO,300\n2022-12-20,JPM,7\n"


def changing_quantities(days=40):
    """By row of the prices. Names come and go, and turn short."""
    random = np.random.default_rng(3)
    return {row: random.integers(-3, 9, 4) * 100 + [1000, 0, 0, 0] for row in range(LAST - days, LAST + 1)}


def rows_of(quantities, prefix=""):
    return [f"{prefix}{name},{held}\n" for name, held in zip(NAMES, quantities, strict=True) if held]


def one_table(held):
    return "As of,Symbol,Quantity\n" + "".join(row for at in held for row in rows_of(held[at], f"{DATES[at]},"))


def backtest_of(positions, **changes):
    return varcli.backtest(book(**{"positions": positions, "window": 100, "confidence": 0.95} | changes))


def codes(result):
    return {notice.code: notice.material for notice in result.notices}


@pytest.mark.parametrize("layout", ["table", "newest first", "files", "files with titles"])
def test_each_day_has_the_holdings_and_prices_of_the_close_before(write, layout):
    held = changing_quantities()
    positions = write("h.csv", one_table(dict(reversed(held.items())) if layout == "newest first" else held))
    if layout.startswith("files"):
        positions = "daily/*.csv"
        for at, quantities in held.items():
            title = f"Positions at {DATES[at]}\n" if layout == "files with titles" else ""
            write(
                f"daily/fund_{DATES[at].replace('-', '')}.csv",
                f"{title}Symbol,Quantity\n{''.join(rows_of(quantities))}",
            )
    result = backtest_of(positions, methods=["normal"])
    closes = range(LAST - 40, LAST)
    windows = [-MOVES[at - 100 : at] @ (held[at] * CLOSES[at]) for at in closes]
    assert (result.holdings, result.dates) == ("dated", DATES[-40:])
    assert result.losses == pytest.approx([-held[at] @ (CLOSES[at + 1] - CLOSES[at]) for at in closes])
    expected = [losses.mean() + 1.6448536269514722 * losses.std(ddof=1) for losses in windows]
    assert result.results[0].daily.var == pytest.approx(expected)


def test_a_longer_horizon_holds_each_book_to_its_end(write):
    held = changing_quantities()
    result = backtest_of(write("h.csv", one_table(held)), methods=["historical"], horizon=5)
    assert result.losses == pytest.approx(
        [-held[at] @ (CLOSES[at + 5] - CLOSES[at]) for at in range(LAST - 40, LAST, 5)]
    )


def test_later_holdings_change_no_earlier_forecast(write):
    held = changing_quantities()
    later = held | {at: -7 * held[at] for at in range(LAST - 10, LAST + 1)}
    first, second = (
        backtest_of(write("h.csv", one_table(each)), methods=["ewma"]).results[0] for each in (held, later)
    )
    assert first.daily.var[:30] == pytest.approx(second.daily.var[:30], rel=1e-12)
    assert second.daily.var[30] > 5 * first.daily.var[30]


def test_the_track_record_counts_the_same_exceptions(write):
    positions = write("h.csv", one_table(changing_quantities(60)))
    report = varcli.report(book(positions=positions, window=100, confidence=0.9, methods=["ewma"]), track_record=True)
    record = report.results[0].track_record
    exceptions = backtest_of(positions, methods=["ewma"], confidence=0.9).results[0].exceptions
    assert (record.holdings, record.days, record.exceptions) == ("dated", 60, exceptions) and exceptions > 0


@pytest.fixture
def two_markets(write):
    """A home share that is delisted, one that goes on, and a foreign one with holidays of its own."""
    dates = weekdays(160)
    gone, foreign = walk(160, 1), walk(160, 2)
    gone[140:] = np.nan
    foreign[[70, 125]] = np.nan
    home = walk(160, 3)
    home[[90, 131]] = np.nan
    gone[[90, 131]] = np.nan
    rows = ["Date,Symbol,Quantity,Currency,Type\n"]
    for at in range(120, 160):
        rows += [f"{dates[at]},HOME,{at},USD,asset\n", f"{dates[at]},Cash,{10 * at},EUR,cash\n"]
        rows += [f"{dates[at]},GONE,-{at},USD,asset\n"] * (at < 137)
        rows += [f"{dates[at]},FAR,{2 * at},EUR,asset\n"] * (at not in (128, 129))
    return {
        "currency": "USD",
        "window": 60,
        "confidence": 0.9,
        "methods": ["historical"],
        "positions": write("h.csv", "".join(rows)),
        "data": [
            {"file": write("us.csv", wide_csv(dates, HOME=home, GONE=gone)), "currency": "USD"},
            {"file": write("eu.csv", wide_csv(dates, FAR=foreign)), "currency": "EUR"},
            {"file": write("fx.csv", wide_csv(dates, EURUSD=walk(160, 4, 1.1))), "kind": "fx"},
        ],
    }


def test_a_days_forecast_is_the_report_of_the_close_before(two_markets):
    result = varcli.backtest(two_markets)
    reports = [varcli.report(two_markets | {"as_of": str(day)}) for day in weekdays(160)[120:-1]]
    assert result.results[0].daily.var == pytest.approx([report.results[0].var for report in reports])


def test_days_that_share_a_study_lose_what_they_would_alone(two_markets, monkeypatch):
    alone = []
    by_itself = PastBooks._alone
    monkeypatch.setattr(PastBooks, "_alone", lambda books, close: alone.append(close) or by_itself(books, close))
    shared = varcli.backtest(two_markets)
    assert len(alone) < 10
    monkeypatch.setattr(PastBooks, "_shared", lambda books, closes: None)
    assert varcli.backtest(two_markets).losses == pytest.approx(shared.losses)


def test_an_option_counts_until_it_expires(write):
    header = "Date,Asset,Type,Quantity,Right,Strike,Expiry,Volatility\n"
    rows = (
        "2022-11-01,KO,asset,10,,,,\n2022-11-01,AAPL,option,-500,put,400,2022-12-16,0.2\n2022-12-28,KO,asset,10,,,,\n"
    )
    positions = {"file": write("h.csv", header + rows), "columns": {"date": "Date"}}
    result = backtest_of(positions, methods=["historical"])
    gains = pl.DataFrame(np.diff(CLOSES, axis=0), schema=NAMES).with_columns(date=pl.Series(DATES[1:]))
    gains = gains.filter(pl.col("date") > "2022-11-01")
    # A put so deep in the money moves one for one with its share.
    expected = -10 * gains["KO"] - 500 * gains["AAPL"] * (gains["date"] <= "2022-12-16")
    assert result.losses == pytest.approx(expected.to_list(), abs=1e-6)
    assert codes(result)["past-holdings"] is False
    report = varcli.report(book(positions=positions, as_of="2022-12-16"))
    assert len(report.positions) == 1 and "holdings-ended" in codes(report)


@pytest.mark.parametrize(
    ("as_of", "value", "notice"),
    [
        ("2022-12-01", 150, ("holdings-dated", False)),
        ("2022-12-08", 150, ("holdings-stale", False)),
        ("2022-12-09", 150, ("holdings-stale", True)),
        ("2022-12-20", 307, ("holdings-dated", False)),
        (None, 307, ("holdings-stale", True)),
    ],
)
def test_a_report_takes_the_latest_holdings_by_its_date(write, as_of, value, notice):
    report = varcli.report(book(positions=write("h.csv", TWO_DAYS)), as_of=as_of)
    assert report.value == value and notice in codes(report).items()


def test_a_benchmark_may_be_dated_too(write):
    portfolio = book(positions=[{"asset": "KO", "value": 100}, {"asset": "JPM", "value": 50}], as_of="2022-12-02")
    report = varcli.report(portfolio | {"benchmark": {"positions": write("h.csv", TWO_DAYS)}})
    assert report.benchmark.tracking_error == pytest.approx(0, abs=1e-9)


@pytest.mark.parametrize(
    ("text", "columns", "value"),
    [
        ("Date,Symbol,Value\n2020-01-03,KO,1\n2021-05-04,JPM,2\n", {}, 3),
        ("Date,Symbol,Value\n2020-01-03,KO,1\n2021-05-04,JPM,2\n", {"date": "Date"}, 2),
        ("Date,Symbol,Value\n01/03/2020,KO,1\n05/04/2021,JPM,2\n", {}, 3),
        ("Report Date,Symbol,Value\n20221227,KO,1\n20221228,KO,2\n", {}, 2),
        ("Date,Symbol,Value\n44922,KO,1\n44923,KO,2\n", {}, 2),
        ("Date,Symbol,Value\n(day),(ticker),\n2022-12-27,KO,1\n2022-12-28,KO,2\n", {}, 2),
        ("Date,Symbol,Value\n,KO,3\n2020-01-03,KO,1\n2021-05-04,KO,2\n", {}, 3),
        ("Acquired,Symbol,Value\n2020-01-03,KO,1\n2021-05-04,KO,2\n", {}, 3),
        ("Date,Symbol,Value\n2020-01-03,KO,1\n2021-05-04,KO,2\n", {"date": "none"}, 3),
        ("Tag,Symbol,Value\n03.01.2020,KO,1\n04.05.2021,KO,2\n", {"date": "Tag"}, 2),
        ("Date,Symbol,Value\n2020-01-03,KO,1\n,JPM,4\n,Total,5\n2021-05-04,KO,2\n,JPM,8\n,Total,10\n", {}, 10),
        ("Date,Symbol,Quantity,Value,Cost\n2022-12-27,KO,1,62,50\n2022-12-28,KO,1,63,50\n", {}, 63),
    ],
)
def test_purchase_dates_are_told_from_a_history(write, text, columns, value):
    assert varcli.report(book(positions={"file": write("h.csv", text), "columns": columns})).value == value


@pytest.mark.parametrize(
    ("text", "words"),
    [
        ("Date,Symbol,Value\n2020-01-03,KO,1\n2020-06-03,JPM,1\n2021-05-04,KO,2\n", "date: none"),
        ("Date,Symbol,Value\nMonday,KO,1\nTuesday,KO,2\n", "has no date"),
        ("Date,Symbol,Quantity,Cost\n2020-01-03,KO,2,100\n2020-02-03,KO,3,100\n", "dates of purchase"),
        ("Date,Symbol,Value\n2020-01-03,KO,1\n2020-13-45,KO,2\n", "h.csv:3"),
        ("Date,Symbol,Value\n2022-12-29,KO,1\n2022-12-30,KO,2\n", "start on 2022-12-29"),
    ],
)
def test_doubtful_dates_are_refused(cli, write, text, words):
    cli("report", book(positions=write("h.csv", text), as_of="2022-12-28")).refuses(words)


def test_a_fault_on_a_past_day_stops_the_backtest_but_not_the_report(write):
    text = one_table(changing_quantities()).replace(f"{DATES[-20]},AAPL,", f"{DATES[-20]},AAPL,x")
    positions = write("h.csv", text)
    assert "no-track-record" in codes(varcli.report(book(positions=positions), track_record=True))
    with pytest.raises(InputError, match="is not a number"):
        backtest_of(positions)


def test_daily_files_need_one_date_each(cli, write):
    write("d/a-2022-12-27.csv", "Symbol,Value\nKO,1\n")
    write("d/b.csv", "Date,Symbol,Value\n2022-12-28,KO,2\n")
    assert varcli.report(book(positions="d/*.csv")).value == 2
    write("d/c-28.12.2022.csv", "Symbol,Value\nKO,3\n")
    cli("report", book(positions="d/*.csv")).refuses("both for 2022-12-28")
    write("d/a.csv", "Symbol,Value\nKO,1\n")
    cli("report", book(positions="d/a*.csv")).refuses("a.csv", "no one date")


@pytest.mark.parametrize(("order", "value"), [("day-first", 1), ("month-first", 2)])
def test_date_format_settles_which_date_is_the_latest(write, order, value):
    file = write("h.csv", "As of,Symbol,Value\n01/12/2022,KO,1\n12/01/2022,KO,2\n")
    assert varcli.report(book(positions={"file": file, "date_format": order})).value == value


@pytest.mark.parametrize("earlier", ["", "2022-12-01,KO,1\n"])
@pytest.mark.parametrize(("day", "is_material"), [("2022-12-29", None), ("2023-03-01", True)])
def test_holdings_far_newer_than_their_prices_are_in_doubt(write, earlier, day, is_material):
    report = varcli.report(book(positions=write("h.csv", f"As of,Symbol,Value\n{earlier}{day},KO,2\n")))
    assert codes(report).get("old-data") is is_material
