"""No output takes the place of a file that the run names, whether or not the run read it."""

import os
from pathlib import Path

import pytest

from tests.support import book, process, walk, weekdays, wide_csv
from varcli.errors import InputError
from varcli.inputs.named_files import NamedFiles

PRICES = wide_csv(weekdays(300), A=walk(300), B=walk(300, seed=1))
HELD = [{"asset": "A", "value": 100}, {"asset": "B", "value": 100}]


def files():
    return {path: path.read_bytes() for path in Path().rglob("*") if path.is_file()}


@pytest.fixture
def desk(write):
    write("good.yaml", book(methods="normal"))
    write("q.csv", PRICES)
    write("held.csv", "asset,value\nA,100\nB,50\n")
    write("other.csv", "asset,value\nA,70\nB,70\n")
    write("prices/q.csv", PRICES + "\n")
    write("typo.yaml", {"data": "q.csv", "positions": [{"asset": "Z", "value": 1}]})
    write("key.yaml", {"dta": "q.csv", "positions": HELD})
    write("syntax.yaml", "positions: [{asset: A\n\tdata: q.csv\n")
    write("held.yaml", {"data": "q.csv", "positions": "held.csv", "methods": "normal"})
    write("glob.yaml", {"data": "prices/**/*.csv", "positions": HELD, "methods": "normal"})
    os.symlink("q.csv", "soft.csv")
    os.link("q.csv", "hard.csv")


@pytest.mark.parametrize(
    "arguments",
    [
        "report good.yaml typo.yaml -o q.csv",
        "report good.yaml key.yaml -o soft.csv",
        "report good.yaml syntax.yaml -o hard.csv",
        "backtest good.yaml typo.yaml --days 30 --series q.csv",
        "optimize held.yaml --positions other.csv --save-positions held.csv",
        "whatif held.yaml --positions other.csv -o held.csv",
        "check held.yaml --positions absent.csv -o absent.csv",
        "sensitivity glob.yaml -m normal -o prices/new/figures.csv",
        "report glob.yaml --batch -o prices/{name}.csv",
        "report good.* -o good.json",
    ],
)
def test_a_named_file_is_kept(desk, arguments):
    before = files()
    outcome = process(*arguments.split())
    assert outcome.code == 2 and "an input" in outcome.err
    assert files() == before


def test_a_refused_output_stops_neither_the_others_nor_the_breach(write):
    write("p.yaml", {"data": write("q.csv", PRICES), "positions": HELD, "limits": [{"max": 0.01}]})
    outcome = process("report", "p.yaml", "-o", "q.csv", "-o", "r.json")
    assert outcome.code == 3 and "breach:" in outcome.err and "an input" in outcome.err
    assert Path("q.csv").read_text() == PRICES and Path("r.json").exists()


def test_only_a_json_report_replaces_the_previous_one(cli, desk):
    cli("report", "good.yaml", "--as-of", "2022-12-23", "-o", "last.json")
    arguments = ("report", "good.yaml", "--previous", "last.json", "-o", "last.json")
    process(*arguments, "-f", "csv").refuses("an input")
    assert cli(*arguments).code == 0


def test_explain_keeps_every_report_of_its_folder(cli, desk):
    cli("report", "held.yaml", "-o", "history/held.json")
    for day in ("2022-12-23", "2022-12-28"):
        cli("report", "good.yaml", "--as-of", day, "-o", "history/{as_of}.json")
    process("explain", "history", "--name", "good", "-o", "history/held.json").refuses("an input")
    assert [cli("explain", "history", "--name", "good", "-o", "history/trend.json").code for _ in range(2)] == [0, 0]


def test_the_summary_does_not_replace_a_portfolios_own_report(desk):
    outcome = process("report", "good.yaml", "--batch", "-o", "{name}.json", "-o", "good.json")
    assert outcome.code == 2 and '"command": "batch"' not in Path("good.json").read_text()


def named_by(write, text):
    named = NamedFiles()
    named.add_portfolio(write("funds/p.yaml", text), failed=True)
    return named


@pytest.mark.parametrize(
    ("text", "output"),
    [
        ("data: [my prices.csv, {file: b.csv\n", "funds/my prices.csv"),
        ("data: a, b [1].csv\n\tx", "funds/a, b [1].csv"),
        ("data: 'a #1.csv'\n\tx", "funds/a #1.csv"),
        ('data: "q.csv\n', "funds/q.csv"),
        ("data:q.csv\n", "funds/q.csv"),
        ("data: q.csv\ndata: r.csv\n", "funds/q.csv"),
        ("data: {fil: ..\\q.csv}\n", "q.csv"),
        ("data: *.csv\n", "funds/new.csv"),
        ("data: '*'\n", "funds/new.csv"),
        ("data: ../*/eod/**\n", "new/eod/a/b.csv"),
        ("data: q.csv\n", "absent/../funds/q.csv"),
        (b"data: q.csv\n\0x", "funds/q.csv"),
        ("data: q.csv\n\tx".encode("utf-16"), "funds/q.csv"),
    ],
)
def test_names_are_found_in_broken_portfolios(write, text, output):
    with pytest.raises(InputError, match="an input"):
        named_by(write, text).check_free(Path(output))


def test_a_glob_is_followed_through_links(write):
    write("store/old.csv", PRICES)
    write("funds/p.yaml", "")
    os.symlink("../store", "funds/prices")
    os.link("store/old.csv", "hard.csv")
    named = named_by(write, "data: prices/*.csv")
    for output in ("store/new.csv", "hard.csv"):
        with pytest.raises(InputError, match="an input"):
            named.check_free(Path(output))


def test_other_names_stay_free(cli, write):
    write("good.yaml", book(methods="normal"))
    write("bad.yaml", "# -o out.csv\ndata: prices/*.csv\nlimits: [{book: '*'}\n")
    outputs = ("out.csv", "prices/r.json", "prices/.r.csv", "prices/deeper/r.csv")
    cli("report", "good.yaml", "bad.yaml", *(f"--output={output}" for output in outputs))
    assert [output for output in outputs if not os.path.exists(output)] == []
