"""Calendars, gaps, proxies, currencies and data quality, against pandas."""

from datetime import date

import numpy as np
import pandas as pd
import pytest

import varcli
from tests.support import ROOT, STOCKS, walk, weekdays, wide_csv
from varcli.api import open_study

DAYS = weekdays(200)
A, B, C = (walk(200, seed) for seed in (1, 2, 3))


def holding(*names, **changes):
    return {
        "data": "d.csv",
        "positions": [{"asset": name, "value": 100} for name in names],
        "methods": "normal",
    } | changes


def losses(portfolio):
    study = open_study(portfolio, {})
    return study.revalue(study.scenarios).portfolio_losses(study.portfolio.sizes)


def without(values, rows):
    return np.where(np.isin(np.arange(len(values)), rows), np.nan, values)


def moves(values):
    return pd.Series(values).ffill().pct_change().to_numpy()[1:]


def test_prices_are_aligned_before_returns_are_taken(write):
    write("a.csv", wide_csv(np.delete(DAYS, [10, 50]), A=np.delete(A, [10, 50])))
    write("b.csv", wide_csv(np.delete(DAYS, range(50, 56)), B=np.delete(B, range(50, 56))))
    portfolio = holding("A", "B", data=["a.csv", "b.csv"])
    expected = moves(np.delete(without(A, [10]), 50)) + moves(np.delete(without(B, range(50, 56)), 50))
    assert losses(portfolio) == pytest.approx(-100 * expected)
    assert "B (5) and A (1)" in varcli.report(portfolio).warnings[0]


def test_a_long_gap_is_an_error_only_inside_the_window(cli, write):
    write("d.csv", wide_csv(DAYS, A=A, B=without(B, range(50, 56)), C=without(C, range(190, 200))))
    cli("report", holding("A", "B")).refuses('"B" (6 rows', "proxy")
    cli("report", holding("A", "B", window=144)).refuses('"B"')
    assert cli("report", holding("A", "B", window=143)).code == 0
    cli("report", holding("A", "C")).refuses('"C" (10 rows', "as_of")
    write("d.csv", wide_csv(np.delete(DAYS, range(50, 90)), A=np.delete(A, range(50, 90))))
    cli("report", holding("A")).refuses("too long a gap", "window to 109")


def test_a_weekend_counts_only_if_all_series_have_it(write):
    every_day = np.arange(DAYS[0], DAYS[-1] + 1)
    coin = walk(len(every_day), 7)
    write("d.csv", wide_csv(DAYS, A=A))
    write("coin.csv", wide_csv(every_day, COIN=coin))
    write("r.csv", wide_csv(every_day[1:], R=moves(coin)))
    data = ["d.csv", "coin.csv", {"file": "r.csv", "kind": "returns"}]
    assert len(losses(holding("COIN", data=data))) == len(every_day) - 1
    for name in ("COIN", "R"):
        assert losses(holding("A", name, data=data)) == pytest.approx(
            -100 * (moves(A) + moves(coin[np.is_busday(every_day)]))
        )


def test_short_histories_and_proxies(cli, write):
    write("d.csv", wide_csv(DAYS, A=A, NEW=without(B, range(120)), C=C))
    assert "leaves 79 of 199" in varcli.report(holding("A", "NEW")).warnings[0]
    cli("report", holding("A", "NEW", window=150)).refuses("NEW", "proxy", "window to 79")
    spliced = np.append(1.5 * moves(C)[:120], moves(B)[120:])
    position = {"asset": "NEW", "quantity": 2, "proxy": {"asset": "C", "beta": 1.5}}
    assert losses(holding(positions=[position])) == pytest.approx(-2 * B[-1] * spliced)
    assert losses(holding("NEW", proxies={"NEW": {"asset": "C", "beta": 1.5}})) == pytest.approx(-100 * spliced)
    assert "NEW by C (120 of 199 rows)" in varcli.report(holding(positions=[position])).warnings[0]


def test_positions_without_data_are_listed_proxied_or_excluded(cli, write):
    write("d.csv", wide_csv(DAYS, A=A, C=C))
    cli("report", holding("A", "XX", "YY")).refuses("XX", "YY", "default_proxy", "without_data: exclude")
    assert losses(holding("A", "XX", default_proxy="C")) == pytest.approx(-100 * (moves(A) + moves(C)))
    assert "Excluded 2, worth 200" in cli("report", holding("A", "XX", "YY", without_data="exclude")).out
    cli("report", holding(positions=[{"asset": "XX", "quantity": 1, "proxy": "C"}])).refuses("needs a price")


def test_later_data_is_never_used(write):
    write("d.csv", wide_csv(DAYS, A=np.append(A[:100], np.full(100, -1.0))))
    assert losses(holding("A", as_of=str(DAYS[99]))) == pytest.approx(-100 * moves(A[:100]))


def test_the_two_currency_sample_against_pandas():
    stocks, rates = (pd.read_csv(path, index_col=0) for path in (STOCKS, ROOT / "sample_data" / "ecb_rates.csv"))
    euros = (1 / rates).reindex(rates.index.union(stocks.index)).ffill().loc[stocks.index]
    levels = stocks[["AAPL", "JNJ", "XOM"]].mul(euros["USD"], axis=0).join(euros[["USD", "GBP"]])
    today = levels.iloc[-1]
    values = [8000 * today["AAPL"], 9e5, 6e5 * today["USD"], -1e6 * today["USD"], 4e5 * today["GBP"]]
    sample = ROOT / "configs" / "two-currencies.yaml"
    assert losses(sample) == pytest.approx(-(levels.pct_change().iloc[-1000:] @ values).to_numpy())
    assert varcli.report(sample).value == pytest.approx(sum(values) + 5e5)


@pytest.mark.parametrize(
    ("columns", "options"),
    [
        ({"USD": B, "GBP": C}, {"base": "EUR"}),
        ({"GBP": B / C}, {"quote": "USD"}),
        ({"EURUSD=X": B, "GBP/EUR": 1 / C}, {}),
        ({"GBP=X": C / B}, {}),
        ({"USD per GBP": B / C}, {}),
        ({"GBP": 100 * B / C}, {"quote": "USD", "per": 100}),
        ({"100 GBP": 100 * B / C, "1 EUR": B}, {"quote": "USD"}),
        ({"GBP100": 100 * B / C, "EUR1": B}, {"quote": "USD"}),
        ({"100GBP/USD": 100 * B / C}, {}),
        ({"nominal": np.full(200, 100), "rate": 100 * B / C}, {"name": "GBPUSD"}),
        ({"Close": C / B}, {"name": "USDGBP"}),
    ],
)
def test_every_way_of_quoting_a_rate_gives_the_same_risk(write, columns, options):
    write("fx.csv", wide_csv(DAYS, **columns))
    write("d.csv", wide_csv(DAYS, A=A))
    data = [{"file": "d.csv", "currency": "GBp"}, {"file": "fx.csv", "kind": "fx", **options}]
    portfolio, dollars = {"currency": "USD", "data": data, "positions": [{"asset": "A", "quantity": 100}]}, A * B / C
    assert losses(portfolio) == pytest.approx(-dollars[-1] * moves(dollars))


def test_a_currency_is_never_ignored(cli, write):
    write(
        "d.csv",
        "date,ticker,close,currency\n"
        + "".join(f"{d},A,{a},EUR\n{d},B,{b},USD\n" for d, a, b in zip(DAYS, A, B, strict=True)),
    )
    cli("report", holding("A", "B")).refuses("needs a currency")
    cli("report", holding("A", "B", currency="USD")).refuses("turns EUR into USD", "kind: fx")
    assert varcli.report(holding("A")).currency == "EUR"


def test_monthly_data_is_noticed_and_other_data_can_be_brought_to_its_pace(cli, write):
    daily = pd.Series(walk(1000), pd.DatetimeIndex(weekdays(1000)))
    monthly = daily.resample("MS").last()
    write("d.csv", wide_csv(daily.index.date, A=daily))
    write("m.csv", wide_csv(monthly.index.date, M=monthly))
    assert "Loss over 3 months" in cli("report", holding("M", data="m.csv", horizon=3)).out
    both = holding("A", "M", data=["d.csv", "m.csv"])
    cli("report", both).refuses("m.csv is monthly", "frequency: monthly")
    assert losses(both | {"frequency": "monthly"}) == pytest.approx(-200 * moves(monthly.to_numpy()))
    assert losses(holding("A", frequency="weekly")) == pytest.approx(-100 * moves(daily.to_numpy()[4::5]))


def test_max_data_age_counts_weekdays_for_every_held_series(cli, write):
    write("d.csv", wide_csv(DAYS, A=A, B=without(B, [198, 199])))
    monday = str(DAYS[-1] + 3)
    assert cli("report", holding("A", as_of=monday, max_data_age=1)).code == 0
    cli("report", holding("A", as_of=monday, max_data_age=0)).refuses("1 weekday before")
    cli("report", holding("A", "B", as_of=monday, max_data_age=2)).refuses("B ends on")
    cli("report", holding("A", max_data_age=5)).refuses(str(date.today()))


@pytest.mark.parametrize(
    ("kind", "values", "finding", "refused"),
    [
        ("prices", np.append(4 * A[:100], A[100:]), "jumps that look like splits", False),
        ("prices", np.append(A[:180], np.full(20, A[179])), "stale prices", False),
        ("prices", A - 95, "prices at or below zero", True),
        ("returns", A, "prices declared as returns", True),
        ("returns", A / 300, "prices declared as returns", True),
        ("returns", np.append(100 * moves(A), 0), "percent declared as decimals", True),
        ("returns", np.append(25 * moves(A), 0), "percent declared as decimals", True),
        ("log-returns", np.append(100 * moves(A), 0), "percent declared as decimals", True),
    ],
)
def test_check_and_report_notice_bad_data_in_held_series(cli, write, kind, values, finding, refused):
    sound = B if kind == "prices" else np.append(moves(B), 0)
    data = {"file": write("d.csv", wide_csv(DAYS, A=values, B=sound)), "kind": kind}
    checked = cli("check", holding("A", data=data), "-f", "json")
    assert [(each["series"], each["kind"]) for each in checked.json["findings"]] == [("A", finding)]
    reported = cli("report", "p.yaml")
    assert checked.code == reported.code == 2 * refused and '"A"' in reported.err
    assert cli("report", holding("B", data=data)).err == ""


def test_many_findings_take_one_line(write):
    write("d.csv", wide_csv(DAYS, **{f"S{n}": np.append(2 * walk(100, n), walk(200, n)[100:]) for n in range(30)}))
    (warning,) = varcli.report(holding(*(f"S{n}" for n in range(30)))).warnings
    assert "27 more" in warning


def test_check_shows_how_a_file_was_read(cli, write):
    rows = "".join(
        f"{day:%d/%m/%Y};{a:.2f};1\n".replace(".", ",") for day, a in zip(DAYS[::-1].tolist(), A, strict=True)
    )
    write("A.csv", "Kurse\nDatum;Schluss;Volumen\n" + rows)
    (file,) = cli("check", "A.csv", "-f", "json").json["files"]
    assert (file["rows"], file["rows_skipped"], file["frequency"], file["last"]) == (200, 1, "daily", str(DAYS[-1]))
    expected = {
        "separator": ";",
        "decimal": ",",
        "date_format": "day-first",
        "value_column": "Schluss",
        "order": "newest-first",
    }
    assert file["reading"].items() >= expected.items()
    assert 'value column "Schluss"' in cli("check", "A.csv", columns=120).out.replace("\n    ", " ")
    assert "series,A.csv,A,true" in cli("check", "A.csv", "-f", "csv").out


def test_a_currency_named_in_the_file_is_taken_seriously(cli, write):
    for heading, cell in (("Close (EUR)", "{}"), ("Close", "€{}")):
        write(
            "A.csv", f"Date,{heading}\n" + "".join(f"{day},{cell.format(a)}\n" for day, a in zip(DAYS, A, strict=True))
        )
        cli("report", holding("A", data="A.csv", currency="USD")).refuses("turns EUR into USD")
    write("fx.csv", wide_csv(DAYS, **{"EUR/USD (per 100)": B}))
    cli("report", holding("A", data=["A.csv", {"file": "fx.csv", "kind": "fx"}])).refuses("per: 100")


def test_guesses_and_odd_calendars_are_pointed_out(write):
    every_day = np.arange(DAYS[0], DAYS[-1] + 1)
    files = {
        "decimal point": "Date,A\n" + "".join(f'{day},"{1000 * a:,.0f}"\n' for day, a in zip(DAYS, A, strict=True)),
        "Saturdays": wide_csv(every_day, A=A[np.cumsum(np.is_busday(every_day)) - 1]),
        "one period's": wide_csv(np.append(DAYS[:100:5], DAYS[100:]), A=np.append(A[:100:5], A[100:])),
        "oldest first": wide_csv(None, A=A),
    }
    for words, text in files.items():
        assert words in varcli.report(holding("A", data=write("d.csv", text))).warnings[0]


def test_a_zero_close_does_not_erase_a_position(cli, write):
    write("A.csv", wide_csv(DAYS, **{"Close": np.append(A[:-1], 0), "Adj Close": A}))
    cli("report", holding(data="A.csv", positions=[{"asset": "A", "quantity": 1}])).refuses("needs a price")
