"""The record of saved daily reports, against figures worked out here from the prices alone."""

import csv
import io
import json
import os
import shutil
from datetime import date
from pathlib import Path
from statistics import NormalDist

import numpy as np
import polars as pl
import pytest

import varcli
from tests.support import ROOT, weekdays, wide_csv
from varcli.analysis.record.model import Comparison
from varcli.analysis.record.overshootings import overshootings

WINDOW = 60
DAYS = 40
NAMES = ["A", "B", "C"]
# One weekday is a holiday, which must not count as missing.
DATES = np.delete(weekdays(WINDOW + DAYS + 1), WINDOW + 12)
RANDOM = np.random.default_rng(3)
MOVES = 0.01 * RANDOM.standard_normal((len(DATES), 4))
MOVES[WINDOW + np.array([4, 9, 17, 24, 30, 36])] = -0.012 * np.arange(3, 9)[:, None]
LEVELS = 100 * np.cumprod(1 + MOVES, axis=0)
PRICES = LEVELS[:, :3]
EURO = LEVELS[:, 3] / 100
# C is in euros. On some days a share is sold outright.
QUANTITIES = RANDOM.integers(50, 150, (DAYS, 3)) * (RANDOM.random((DAYS, 3)) > [0, 0.3, 0.3])
DOLLARS = PRICES * np.column_stack([np.ones(len(DATES)), np.ones(len(DATES)), EURO])
RETURNS = DOLLARS[1:] / DOLLARS[:-1] - 1
VALUES = QUANTITIES * DOLLARS[WINDOW:]
PNL = (QUANTITIES[:-1] * np.diff(DOLLARS[WINDOW:], axis=0)).sum(axis=1)
REPORTED = DATES[WINDOW:].tolist()


def normal_var(day, confidence):
    losses = -RETURNS[day : day + WINDOW] @ VALUES[day]
    return losses.mean() + NormalDist().inv_cdf(confidence) * losses.std(ddof=1)


ONE_DAY_VAR = np.array([normal_var(day, 0.99) for day in range(DAYS)])


def fund(day, **changes):
    frame = pl.DataFrame({"date": DATES, **dict(zip(NAMES, PRICES.T, strict=True))})
    return {
        "name": "Fund",
        "currency": "USD",
        "data": [
            {"frame": frame.drop("C"), "currency": "USD"},
            {"frame": frame.select("date", "C"), "currency": "EUR"},
            {"frame": pl.DataFrame({"date": DATES, "EURUSD": EURO}), "kind": "fx"},
        ],
        "positions": [
            {"asset": name, "quantity": int(quantity)}
            for name, quantity in zip(NAMES, QUANTITIES[day], strict=True)
            if quantity
        ],
        "methods": ["normal"],
        "confidence": 0.95,
        "horizon": 20,
        "window": WINDOW,
        "as_of": REPORTED[day],
        "limits": [{"max": 600, "horizon": 1}],
    } | changes


def save(folder, portfolio, name=None):
    report = varcli.report(portfolio)
    Path(folder).mkdir(exist_ok=True)
    (Path(folder) / (name or f"{report.as_of}.json")).write_text(varcli.dumps(report))


@pytest.fixture(scope="module")
def saved(tmp_path_factory):
    folder = tmp_path_factory.mktemp("record")
    for day in range(DAYS):
        save(folder, fund(day))
    return folder


@pytest.fixture
def reports(saved, write):
    return Path(shutil.copytree(saved, "reports"))


def edit(folder, day, change):
    path = folder / f"{REPORTED[day]}.json"
    report = json.loads(path.read_text())
    change(report)
    path.write_text(json.dumps(report))


def notice(record, code):
    return " ".join(each.message for each in record.notices if each.code == code)


def test_a_changing_book_agrees_with_numpy(saved):
    record = varcli.record(saved)
    assert (record.business_days, record.missing_days, record.setting_changes) == (DAYS, [], [])
    uses = np.array([normal_var(day, 0.95) for day in range(DAYS)]) / 600
    (limit,) = record.limits
    use = limit.use
    assert [use.lowest, use.highest, use.average, use.median] == pytest.approx(
        [uses.min(), uses.max(), uses.mean(), np.median(uses)]
    )
    assert use.highest_on == REPORTED[uses.argmax()]
    edges = np.flatnonzero(np.diff(np.r_[0, uses > 1, 0])).reshape(-1, 2)
    assert len(edges) > 2
    assert [(run.first, run.days) for run in limit.runs] == [(REPORTED[start], stop - start) for start, stop in edges]
    assert [day.pnl for day in record.comparisons] == pytest.approx(PNL)
    assert [day.var for day in record.comparisons] == pytest.approx(ONE_DAY_VAR[:-1])
    assert {day.pnl_basis for day in record.comparisons} == {"exact"}
    excess = -PNL - ONE_DAY_VAR[:-1]
    found = record.overshootings
    assert {day.date: day.excess for day in found.found} == pytest.approx(
        {REPORTED[day + 1]: excess[day] for day in np.flatnonzero(excess > 0)}
    )
    assert found.count > 4 and found.must_report and found.pnl == "hypothetical"
    assert found.reportable_on == [day.date for day in found.found[4:]]


def test_the_median_var_and_ratio(write):
    for day in range(5):
        save("reports", fund(day, horizon=1, benchmark={"asset": "A"}))
    figures = {each.figure: each.summary.median for each in varcli.record("reports").figures}
    var = np.array([normal_var(day, 0.95) for day in range(5)])
    index = np.array([-RETURNS[day : day + WINDOW, 0] for day in range(5)])
    reference = index.mean(axis=1) + NormalDist().inv_cdf(0.95) * index.std(axis=1, ddof=1)
    fractions = var / VALUES[:5].sum(axis=1)
    assert figures["var"] == pytest.approx(np.median(var))
    assert figures["var_fraction"] == pytest.approx(np.median(fractions))
    assert figures["var_ratio"] == pytest.approx(np.median(fractions / reference))


def test_a_rule_gives_the_figures_by_its_own_model(write):
    rules = [{"name": "ucits-relative", "method": "normal", "window": WINDOW, "horizon": 1}]
    future = {"type": "future", "asset": "B", "value": -3000}
    for day in range(3):
        portfolio = fund(day, methods=["historical"], window=30, rules=rules, benchmark={"asset": "A"}, limits=[])
        save("reports", portfolio | {"positions": portfolio["positions"] + ([future] if day == 2 else [])})
    record = varcli.record("reports")
    assert [day.var for day in record.comparisons] == pytest.approx(ONE_DAY_VAR[:2])
    assert [day.var for day in record.daily[:2]] == pytest.approx(ONE_DAY_VAR[:2])
    index = -RETURNS[:WINDOW, 0] * VALUES[0].sum()
    reference = index.mean() + NormalDist().inv_cdf(0.99) * index.std(ddof=1)
    assert record.daily[0].var_ratio == pytest.approx(ONE_DAY_VAR[0] / reference)
    assert record.daily[2].leverage == pytest.approx(3000 / VALUES[2].sum())
    # The window is too short for the rule.
    assert (record.limits[0].unchecked_days, record.limits[0].use) == (3, None)


def call_price(spot, years):
    first = (np.log(spot / 100) + 0.02 * years) / (0.2 * np.sqrt(years))
    return spot * NormalDist().cdf(first) - 100 * NormalDist().cdf(first - 0.2 * np.sqrt(years))


def test_an_option_is_repriced_unless_it_was_closed(write):
    spots = PRICES[:, 0] * 100 / PRICES[WINDOW + 3, 0]
    write("a.csv", wide_csv(DATES, A=spots))
    call = {"type": "option", "asset": "A", "right": "call", "strike": 100, "expiry": "1y", "volatility": 0.2}
    held = {3: call | {"quantity": 1000}, 4: call | {"quantity": -300}, 5: {"asset": "A", "value": 1}}
    for day, position in held.items():
        save("reports", fund(day, data="a.csv", positions=[position]))
    repriced, closed = varcli.record("reports").comparisons
    assert repriced.pnl == pytest.approx(1000 * (call_price(spots[WINDOW + 4], 1) - call_price(100, 1)), rel=1e-4)
    assert (repriced.pnl_basis, closed.pnl_basis) == ("repriced", "approximate")
    assert "first order" in closed.note


def test_a_series_that_left_the_data_is_named(write):
    write("both.csv", wide_csv(DATES, A=PRICES[:, 0], B=PRICES[:, 1]))
    write("one.csv", wide_csv(DATES, A=PRICES[:, 0]))
    save("reports", fund(0, data="both.csv", positions=[{"asset": "B", "value": 100}]))
    save("reports", fund(1, data="one.csv", positions=[{"asset": "A", "value": 100}]))
    assert "no move for B" in notice(varcli.record("reports"), "approximate-pnl")


def test_reports_of_the_release_are_approximate(reports):
    for day in range(DAYS):
        edit(reports, day, lambda report: [report.pop(key) for key in ("close", "notices", "leverage", "benchmark")])
    record = varcli.record(reports)
    assert [day.var for day in record.comparisons] == pytest.approx(ONE_DAY_VAR[:-1])
    assert [day.pnl for day in record.comparisons] == pytest.approx((VALUES[1:] * RETURNS[WINDOW:]).sum(axis=1))
    assert record.overshootings.approximate_days == DAYS - 1 and notice(record, "approximate-pnl")


def test_the_released_report_opens():
    record = varcli.record(ROOT / "tests" / "released" / "format-1")
    assert record.limits[0].use.median == pytest.approx(0.40354862802848096)
    assert record.overshootings.days == 0


def test_missing_and_damaged_days_are_named(reports, cli):
    (reports / f"{REPORTED[6]}.json").unlink()
    (reports / f"{REPORTED[7]}.json").write_text('{"command": "rep')
    edit(reports, 20, lambda report: report.update(results=[]))
    record = varcli.record(reports)
    assert record.missing_days == [REPORTED[6], REPORTED[7], REPORTED[20]]
    assert all(str(REPORTED[day]) in notice(record, "unreadable-report") for day in (7, 20))
    untested = [day.date for day in record.comparisons if day.overshooting is None]
    assert untested == [REPORTED[7], REPORTED[8], REPORTED[21]]
    assert record.comparisons[5].pnl_basis == "approximate"
    assert (cli("record", reports).code, cli("record", reports, "--strict").code) == (0, 4)


@pytest.mark.parametrize(
    ("pattern", "runs"),
    [
        ("obbbbbo", [(5, 0, False)]),
        ("obbbbbbo", [(6, 0, True)]),
        ("obbub-bbo", [(7, 2, True)]),
        ("obbbbbuo", [(5, 0, None)]),
        ("bbobb", [(2, 0, False), (2, 0, False)]),
    ],
)
def test_runs_of_breaches(reports, pattern, runs):
    statuses = {"o": "ok", "b": "breached", "u": "unchecked"}
    # The holiday falls inside these days.
    for day, letter in enumerate(pattern, 8):
        if letter == "-":
            (reports / f"{REPORTED[day]}.json").unlink()
        else:
            changed = {"status": statuses[letter], "utilisation": 9 if letter == "u" else 1, "method": f"m{day}"}
            edit(reports, day, lambda report, changed=changed: report["limits"][0].update(changed))
    edit(reports, 7, lambda report: report["limits"][0].update(status="ok"))
    last = REPORTED[7 + len(pattern)]
    (limit,) = varcli.record(reports, from_=REPORTED[8], to=last).limits
    assert [(run.days, run.unknown_days, run.passed_five) for run in limit.runs] == runs
    assert (limit.ok_days, limit.unchecked_days, limit.use.highest) == (pattern.count("o"), pattern.count("u"), 1)
    # A run that began before the period keeps its length.
    (later,) = varcli.record(reports, from_=limit.runs[-1].last, to=last).limits
    assert later.runs == limit.runs[-1:]


@pytest.mark.parametrize(
    ("over", "untested", "count", "must_report"),
    [([49, 60, 70, 80, 90], [], 4, False), ([50, 60, 70, 80, 90], [], 5, True), ([60, 70, 80, 90], [99], 4, None)],
)
def test_more_than_four_in_250_days_must_be_reported(over, untested, count, must_report):
    days = [
        Comparison(date=day, overshooting=None if row in untested else row in over)
        for row, day in enumerate(weekdays(300).tolist())
    ]
    found = overshootings(days, days[0].date, is_actual=False)
    assert (found.count, found.must_report, found.in_period) == (count, must_report, len(over))


def test_a_period_still_looks_back_for_overshootings(saved):
    whole = varcli.record(saved)
    late = varcli.record(saved, from_=np.datetime64(REPORTED[20]))
    assert (late.first, len(late.daily)) == (REPORTED[20], DAYS - 20)
    assert late.overshootings.found == whole.overshootings.found
    assert late.overshootings.in_period == sum(day.date >= REPORTED[20] for day in whole.overshootings.found)


def test_the_actual_pnl_replaces_the_hypothetical(reports, cli, write):
    actual = PNL + 5
    actual[[1, 2]] = -5000, np.nan
    write("pnl.csv", wide_csv(REPORTED[1:], **{"Hypothetical P&L": PNL, "Actual P&L": actual}))
    found = cli("record", reports, "--pnl", "pnl.csv", "-f", "json").json["overshootings"]
    expected = [str(REPORTED[day + 1]) for day in np.flatnonzero(-actual > ONE_DAY_VAR[:-1])]
    assert (found["pnl"], found["untested_days"], [day["date"] for day in found["found"]]) == ("actual", 1, expected)
    record = varcli.record(reports, pnl=pl.DataFrame({"date": REPORTED[1:], "loss": -PNL}))
    assert [day.pnl for day in record.comparisons] == pytest.approx(PNL) and not record.notices
    shifted = varcli.record(reports, pnl=pl.DataFrame({"date": REPORTED[:-1], "pnl": PNL / 1000}))
    assert notice(shifted, "dating-doubt") and notice(shifted, "unit-doubt")


@pytest.mark.parametrize(("heading", "words"), [("NAV", "no daily P&L"), ("P&L (EUR)", "in EUR")])
def test_a_column_that_is_not_the_pnl_is_refused(reports, cli, write, heading, words):
    cli("record", reports, "--pnl", write("pnl.csv", wide_csv(REPORTED[1:], **{heading: PNL}))).refuses(words)


def test_a_pnl_in_percent_is_refused(reports, cli, write):
    rows = "".join(f"{day},-1.5%\n" for day in REPORTED[1:])
    cli("record", reports, "--pnl", write("pnl.csv", f"date,pnl\n{rows}")).refuses("as an amount")


def test_of_two_reports_of_a_date_the_later_written_counts(reports):
    shutil.copy(reports / f"{REPORTED[2]}.json", reports / "copy.json")
    assert not varcli.record(reports).notices
    save(reports, fund(5, limits=[{"max": 1, "horizon": 1}]), "0-rerun.json")
    os.utime(reports / f"{REPORTED[5]}.json", (0, 0))
    record = varcli.record(reports)
    assert f"{REPORTED[5]}.json" in notice(record, "reports-repeat")
    assert [(each.date, each.key, each.after) for each in record.setting_changes] == [
        (REPORTED[5], "limits.1.max", 1),
        (REPORTED[6], "limits.1.max", 600),
    ]


def test_several_funds_and_bad_periods(reports, cli):
    save(reports, fund(0, name="Other"), "other.json")
    cli("record", reports).refuses("--name", "Other")
    assert len(cli("record", reports, "--name", "Other", "-f", "json").json["daily"]) == 1
    cli("record", reports, "--name", "Fund", "--from", "2030-01-01").refuses("no readable report from 2030-01-01")
    cli("record", reports, "--to", "soon").refuses("--to", "a date")
    cli("record", "nowhere").refuses("no folder")


def test_two_currencies_are_not_mixed(reports):
    for day in range(3):
        edit(reports, day, lambda report: report.update(currency="GBP"))
    with pytest.raises(varcli.InputError, match="GBP until"):
        varcli.record(reports)
    assert varcli.record(reports, from_=REPORTED[3]).overshootings.days == DAYS - 4


def test_no_output_replaces_an_input(reports, cli, write):
    write("pnl.csv", wide_csv(REPORTED[1:], pnl=PNL))
    write("reports/damaged.json", "{")
    for target in ("pnl.csv", "reports/damaged.json", f"reports/{REPORTED[-1]}.json", "reports/{as_of}.json"):
        outcome = cli("record", reports, "--to", REPORTED[9], "--pnl", "pnl.csv", "-o", target, "-q")
        assert outcome.code == 2 and "is an input" in outcome.err
    assert [cli("record", reports, "-o", "reports/record.json").code for _ in range(2)] == [0, 0]


def test_every_format(saved, cli):
    record = varcli.record(saved)
    table = cli("record", saved).out
    assert "must be reported" in table and max(map(len, table.splitlines())) <= 80
    rows = list(csv.DictReader(io.StringIO(cli("record", saved, "-f", "csv").out)))
    assert [float(row["median"]) for row in rows if row["scope"] == "limit"] == [record.limits[0].use.median]
    dates = varcli.table(record).filter(scope="overshooting")["date"].to_list()
    assert dates == [day.date for day in record.overshootings.found] and isinstance(dates[0], date)
    page = cli("record", saved, "-f", "html").out
    assert "Use of limits over time" in page and page.count("<svg") >= 2
    assert "overshootings" in cli("schema", "record").out
