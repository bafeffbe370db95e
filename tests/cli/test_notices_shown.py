"""Material notices on pages and in CSV, and what --strict and accept do with them."""

import csv
import io
import json
from pathlib import Path

import pytest
from msgspec.structs import replace

import varcli
from tests.support import book
from varcli.analysis.explain.saved import open_report
from varcli.notices import Notice
from varcli.risk.study import Study

TITLE = "Not in these figures"
MATERIAL = Notice("stale-prices", "KO <b>stands</b> still.", material=True, amount=18_000.0)
MINOR = Notice("book-case", "Two books differ in case.")
LIMITS = [{"name": "Fund", "max": 1e7}, {"name": "Desk", "book": "Other", "max": 1e7}]
COMMANDS = {
    "report": [],
    "whatif": ["--trade", "KO=+1000"],
    "optimize": [],
    "sensitivity": [],
    "diagnose": ["--simulations", 39],
    "backtest": ["--days", 20],
}


def fund(**changes):
    return book(**{"methods": "normal", "confidence": 0.95, "limits": LIMITS} | changes)


def rows_of(text):
    return list(csv.DictReader(io.StringIO(text)))


@pytest.fixture
def doubted(monkeypatch):
    """Every portfolio but one named Clean gets a material notice and a minor one, as if from its files."""
    construct = Study.__init__

    def with_notices(self, inputs, *arguments, **keywords):
        if inputs.name != "Clean" and MATERIAL not in inputs.notices:
            inputs.notices.extend([MATERIAL, MINOR])
        construct(self, inputs, *arguments, **keywords)

    monkeypatch.setattr(Study, "__init__", with_notices)


def touching_the_first_limit(result):
    limits = [replace(result.limits[0], notices=[MATERIAL.code]), *result.limits[1:]]
    return replace(result, limits=limits).with_notices([replace(MATERIAL, limits=("Fund",)), MINOR])


@pytest.mark.parametrize("analysis", [varcli.report, varcli.whatif, varcli.optimize])
def test_the_section_stands_by_the_limits_and_marks_those_touched(analysis):
    clean = analysis(fund())
    assert TITLE not in varcli.dumps(clean, "table") and "ok*" not in varcli.dumps(clean, "table")
    result = touching_the_first_limit(clean)
    text = varcli.dumps(result, "table")
    sections = text.split("\n\n")
    at = next(at for at, section in enumerate(sections) if section.startswith("Limits"))
    assert [line.split()[-1] for line in sections[at].splitlines()[2:4]] == ["ok*", "ok"]
    # In a report, only a breached or unchecked limit stands above the section.
    section_first = analysis is varcli.report
    assert (
        sections[at - 1 if section_first else at + 1]
        == f"{TITLE}\nstale-prices: {MATERIAL.message} Limit touched: Fund."
    )
    assert text.count(MATERIAL.message) == text.count(MINOR.message) == text.count(f"Warning: {MINOR.message}") == 1
    assert "Inside" not in text
    for page in (varcli.dumps(result, "html"), result._repr_html_()):
        assert (page.index(f">{TITLE}<") < page.index(">ok*<")) == section_first
        assert page.index(f">{TITLE}<") < page.index("KO &lt;b&gt;") < page.index(MINOR.message)
        assert page.count("KO &lt;b&gt;") == 1


@pytest.mark.parametrize("analysis", [varcli.report, varcli.whatif])
def test_a_touched_limit_is_in_doubt_and_its_row_has_the_codes(analysis):
    result = touching_the_first_limit(analysis(fund()))
    assert "Of 2 limits: 1 in doubt (Fund)." in varcli.dumps(result, "table")
    limits = varcli.table(result).filter(scope="limit")
    assert limits.select("status", "notices").rows() == [("ok", "stale-prices"), ("ok", None)]


@pytest.mark.parametrize("command", COMMANDS)
def test_only_a_strict_run_fails_and_it_names_the_notice(cli, doubted, command):
    flags = COMMANDS[command]
    quiet = cli(command, fund(), *flags, "-q", "-o", "out.txt", "-o", "out.csv")
    assert (quiet.code, quiet.out, quiet.err) == (0, "", "")
    assert f"{TITLE}\nstale-prices: KO" in Path("out.txt").read_text()
    rows = rows_of(Path("out.csv").read_text())
    if command == "backtest":
        assert [(row["method"], row["notices"]) for row in rows] == [("normal", "stale-prices")]
        assert "book-case" in rows[0]["minor_notices"].split()
    else:
        found = {row["code"]: (row["scope"], row["note"], row["material"], row["notice_amount"]) for row in rows}
        assert found["stale-prices"] == ("warning", MATERIAL.message, "true", "18000.0")
        assert found["book-case"] == ("warning", MINOR.message, "false", "")
    strict = cli(command, fund(), *flags, "-q", "--strict")
    assert (strict.code, strict.err) == (4, f"strict: stale-prices: {MATERIAL.message}\n")


@pytest.mark.parametrize(
    ("keys", "flags", "code"),
    [
        ({"strict": True}, [], 4),
        ({"strict": True}, ["--no-strict"], 0),
        ({"accept": ["proxied", "stale-prices"]}, ["--strict"], 0),
        ({"accept": "book-case"}, ["--strict"], 4),
        ({"name": "Clean"}, ["--strict"], 0),
        ({"limits": [{"max": 1}]}, ["--strict"], 3),
    ],
)
def test_exit_codes(cli, doubted, keys, flags, code):
    outcome = cli("report", fund(**keys), *flags, "-f", "json")
    assert outcome.code == code
    assert outcome.err.count(MATERIAL.message) == (0 if "name" in keys else 1)


def test_a_check_is_never_strict(cli, doubted):
    outcome = cli("check", fund(strict=True), "-q", "-f", "csv")
    assert (outcome.code, outcome.err) == (0, "")
    assert [row["message"] for row in rows_of(outcome.out) if row["material"] == "true"] == [MATERIAL.message]


def test_an_accepted_notice_is_still_shown(doubted):
    report = varcli.report(fund(accept="stale-prices"), strict=True)
    assert report.exit_code == 0
    assert [(each.code, each.accepted) for each in report.notices] == [("stale-prices", True), ("book-case", False)]
    assert "stale-prices (accepted): KO" in varcli.dumps(report, "table")
    assert varcli.table(report).filter(scope="warning")["accepted"].to_list() == [True, False]


def test_a_misspelt_code_is_refused(cli):
    cli("report", fund(accept=["volatility-fix"])).refuses("p.yaml:", "volatility-fix", "Did you mean", "fixed")


def test_a_saved_report_keeps_its_exit_code_and_strictness_is_no_change_of_settings(cli, doubted):
    assert cli("report", fund(strict=True, accept="proxied"), "-o", "new.json").code == 4
    assert open_report("new.json", Path())[0].exit_code == 4
    released = json.loads(Path("new.json").read_text())
    del released["settings"]["strict"], released["settings"]["accept"], released["notices"]
    Path("old.json").write_text(json.dumps(released))
    assert open_report("old.json", Path())[0].exit_code == 0
    explained = cli("explain", "old.json", "new.json", "-f", "json")
    assert (explained.code, explained.json["setting_changes"]) == (0, [])
    assert explained.json["warnings"] == [MATERIAL.message]
    assert cli("explain", "old.json", "new.json", "--strict").code == 4


def test_a_batch_names_the_portfolios_in_doubt(cli, write, doubted):
    funds = {"A": {}, "B": {}, "C": {"accept": "stale-prices"}, "Clean": {}}
    files = [write(f"{name}.yaml", fund(name=name, **keys)) for name, keys in funds.items()]
    outcome = cli("report", *files, columns=120)
    assert outcome.code == 0 and "4 portfolios: 4 ok; 3 in doubt." in outcome.out and outcome.out.count("ok*") == 3
    assert f"stale-prices: In A.yaml: {MATERIAL.message} It is also raised in B.yaml." in outcome.out
    assert "stale-prices (accepted): In C.yaml" in outcome.out
    strict = cli("report", *files, "--strict", "-q", "-f", "csv")
    assert strict.code == 4
    assert strict.err.splitlines() == [f"strict: stale-prices: In {name}.yaml: {MATERIAL.message}" for name in "AB"]
    rows = rows_of(strict.out)
    assert {row["file"]: row["exit_code"] for row in rows} == dict(zip(files, "4400", strict=True))
    assert list(rows[0])[29:36] == ["zone", "error", "code", "material", "accepted", "notice_amount", "notices"]


def test_an_optimum_with_notices_is_still_a_table_of_trades(write):
    optimum = varcli.optimize(fund()).with_notices([MATERIAL])
    for trades in (varcli.table(optimum), write("trades.csv", varcli.dumps(optimum, "csv"))):
        effect = varcli.whatif(fund(), trades=trades, most=0)
        assert effect.results[0].es_after == pytest.approx(optimum.es)


def test_a_real_short_straddle_fails_a_strict_run_until_it_is_accepted(cli):
    terms = {"type": "option", "asset": "AAPL", "quantity": -40_000, "strike": 126, "expiry": "6m", "volatility": 0.35}
    positions = [terms | {"right": right} for right in ("call", "put")]
    keys = {"positions": positions, "methods": "historical", "limits": [{"max": 1e6}], "strict": True}
    outcome = cli("report", fund(**keys))
    assert outcome.code == 4 and "strict: volatility-fixed: " in outcome.err
    assert "Of 1 limit: 1 in doubt (Portfolio)." in outcome.out
    accepted = cli("report", fund(**keys, accept="volatility-fixed"))
    assert accepted.code == 0 and "ok*" in accepted.out
