import io
import re

import numpy as np
import polars as pl
import pytest

from tests.support import SAMPLE, book, walk, weekdays, wide_csv


def amounts(line):
    return [float(text.replace(",", "")) for text in re.findall(r"(?<= )-?[\d,]+(?:\.\d+)?(?= |$)", line)]


def test_table_csv_and_json_show_the_same_figures(cli):
    report, table = cli("report", SAMPLE, "-f", "json").json, cli("report", SAMPLE).out
    frame = pl.read_csv(io.StringIO(cli("report", SAMPLE, "-f", "csv").out))
    assert {frame.schema[name] for name in ("var", "es", "var_contribution", "es_marginal", "used", "loss")} == {
        pl.Float64
    }
    for result in report["results"]:
        rows = frame.filter(method=result["method"], confidence=result["confidence"])
        assert rows.filter(scope="portfolio").select("var", "es").row(0) == (result["var"], result["es"])
        assert rows.filter(scope="position")["es_contribution"].to_list() == [
            p["es_contribution"] for p in result["positions"]
        ]
        assert rows.filter(scope="book")["var"].to_list() == [each["var"] for each in result["books"]]
        assert re.search(
            rf"{result['method']} +{result['confidence']:.0%} +{result['var']:,.0f} .* {result['es']:,.0f}", table
        )


@pytest.mark.parametrize("columns", [60, 80, 120])
def test_a_large_book_fits_the_page_and_its_remainder_adds_up(cli, write, columns):
    names = [f"A very long security name, number {number}".replace(",", "") for number in range(300)]
    write(
        "w.csv", wide_csv(weekdays(260), **{name: walk(260, seed) * walk(260, 999) for seed, name in enumerate(names)})
    )
    sizes = np.random.default_rng(1).normal(1e9, 2e9, 300).round().tolist()
    positions = [
        {"asset": name, "value": size, "book": f"Desk {at % 40}/Team {at % 3}"}
        for at, (name, size) in enumerate(zip(names, sizes, strict=True))
    ]
    page = cli(
        "report", {"data": "w.csv", "positions": positions, "methods": "normal"}, "--top", 6, columns=columns
    ).out
    assert max(map(len, page.splitlines())) <= columns and "…" not in page
    section = page[page.index("Largest contributors") : page.index("Worst days")]
    *parts, total = [amounts(line.split("%")[0])[-1] for line in section.splitlines()[2:] if "%" in line]
    assert len(parts) == 6 + 1 + 3 and "291 others" in section
    assert sum(parts) == pytest.approx(total, abs=5)


def test_small_figures_keep_their_digits(cli):
    page = cli("report", book(positions=[{"asset": "KO", "weight": 1}]), "-m", "normal").out
    assert re.search(r"normal +99% +0\.0\d{4} ", page)


@pytest.mark.parametrize("name", ["[/red]", "<b>", "$x$", "=1+1", "@SUM(A1)", ":smile:", "a\x1b[31mb\nc"])
def test_users_text_stays_text(cli, name):
    portfolio = book(name=name, positions=[{"id": name, "asset": "KO", "value": -5}, {"asset": "GE", "value": 9}])
    shown = name.replace("\x1b", "\\x1b").replace("\n", "\\n")
    page = cli("report", portfolio).out
    assert page.count(shown) >= 2 and "\x1b" not in page
    rows = pl.read_csv(io.StringIO(cli("report", portfolio, "-f", "csv").out)).filter(scope="position")
    assert rows.select("name", "value").row(0) == ("'" + shown if name[0] in "=@" else shown, -5.0)
    assert cli("report", portfolio, "-f", "json").json["name"] == name
