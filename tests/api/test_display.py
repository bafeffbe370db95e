"""A result as a frame and in a notebook."""

import subprocess
import sys

import polars as pl

import varcli
from tests.support import SAMPLE, book

MARKUP = "=<script>alert(1)</script>"


def marked_up():
    positions = [{"id": MARKUP, "asset": "KO", "value": 1e6, "book": "<b>"}, {"asset": "JPM", "value": 1e6}]
    return varcli.report(book(name=MARKUP, positions=positions), methods="normal")


def test_users_text_stays_text():
    report = marked_up()
    page = report._repr_html_()
    assert "<script" not in page and "<b>" not in page and "&lt;script&gt;" in page
    assert f"{report.results[0].var:,.0f}</td>" in page
    assert MARKUP in varcli.table(report)["name"]
    assert f"'{MARKUP}" in varcli.dumps(report, "csv")


def test_a_columns_type_does_not_depend_on_what_was_asked():
    sparse = varcli.table(marked_up())
    full = varcli.table(varcli.report(SAMPLE, methods="normal", intervals=True))
    assert sparse["used"].null_count() == sparse.height
    assert sparse.schema == full.schema
    assert [full.schema[name] for name in ("as_of", "horizon", "var", "name")] == [
        pl.Date,
        pl.Int64,
        pl.Float64,
        pl.String,
    ]


def test_top_shortens_ranked_lists():
    report = varcli.report(SAMPLE, methods="normal", track_record=False)
    assert len(varcli.dumps(report, "table", top=2)) < len(varcli.dumps(report, "table"))


def test_a_notebook_needs_neither_pandas_nor_the_html_extra():
    program = (
        "import sys; sys.modules.update(pandas=None, jinja2=None, matplotlib=None); import varcli;"
        "assert 'whatif' in dir(varcli) and 'numpy' not in sys.modules;"
        f"report = varcli.report({str(SAMPLE)!r}, methods='normal');"
        "varcli.table(report); print(report._repr_html_())"
    )
    done = subprocess.run([sys.executable, "-c", program], capture_output=True, encoding="utf-8")
    assert "<table>" in done.stdout, done.stderr
