"""Workbooks with stray cells and hidden sheets, read by a real process under a memory cap."""

import json
import os
import subprocess
import sys
import zipfile

import pytest
import xlsxwriter

from tests.benchmarks.timing import VARCLI
from tests.support import weekdays

DAYS = [str(day) for day in weekdays(300, "2020-01-06")]
CAPPED = (
    "import os, resource, sys; resource.setrlimit(resource.RLIMIT_DATA, (3 << 30,) * 2); os.execv(sys.argv[1],"
    " sys.argv[1:])"
)
pytestmark = pytest.mark.skipif(sys.platform != "linux", reason="the memory cap is Linux's")


def report(path):
    command = [sys.executable, "-c", CAPPED, VARCLI, "report", str(path), "-m", "normal", "-f", "json"]
    return subprocess.run(command, capture_output=True, text=True, env=os.environ | {"POLARS_MAX_THREADS": "2"})


def xlsx(folder, *sheets):
    """Each sheet is its name, how it is hidden and its stray cell. Its one series has the sheet's name."""
    with xlsxwriter.Workbook(path := folder / "d.xlsx") as book:
        for name, hiding, stray in sheets:
            sheet = book.add_worksheet(name)
            if name != "Notes":
                sheet.write_column(0, 0, ["date", *DAYS])
                sheet.write_column(0, 1, [f"{name}_series", *(100 + at % 7 for at in range(300))])
            if stray:
                sheet.write(stray, "x")
            getattr(sheet, hiding or "activate")()
    return path


def sheet_read(result):
    assert result.returncode == 0, result.stderr
    (position,) = json.loads(result.stdout)["positions"]
    return next(name for name in ("Old", "New") if f"{name}_series" in json.dumps(position))


@pytest.mark.parametrize(("hiding", "stray"), [("hide", None), ("very_hidden", None), ("hide", "XFD1048576")])
def test_a_visible_sheet_is_preferred(tmp_path, hiding, stray):
    result = report(xlsx(tmp_path, ("Old", hiding, stray), ("New", None, None)))
    assert sheet_read(result) == "New"
    assert "is used, not Old" in result.stdout


def test_a_hidden_sheet_is_read_last_and_called_hidden(tmp_path):
    result = report(xlsx(tmp_path, ("Old", "hide", None), ("Notes", None, "A1")))
    assert sheet_read(result) == "Old"
    assert "the hidden sheet" in result.stdout


@pytest.mark.parametrize("stray", ["XFD1048576", "Z1048576"])
def test_a_far_cell_is_refused_by_its_sheet(tmp_path, stray):
    result = report(xlsx(tmp_path, ("New", None, stray)))
    assert result.returncode == 2
    assert "New" in result.stderr
    assert "stray" in result.stderr


def test_a_nearer_cell_and_one_in_another_sheet_do_no_harm(tmp_path):
    assert sheet_read(report(xlsx(tmp_path, ("New", None, "P1000000"), ("Old", "hide", "XFD1048576")))) == "New"


def test_a_far_cell_in_an_ods_file_is_refused(tmp_path):
    cell = '<table:table-cell office:value-type="float" office:value="1"/>'
    rows = (
        f"<table:table-row>{cell}</table:table-row>"
        '<table:table-row table:number-rows-repeated="90000"><table:table-cell/></table:table-row>'
        f'<table:table-row><table:table-cell table:number-columns-repeated="1000"/>{cell}</table:table-row>'
    )
    with zipfile.ZipFile(path := tmp_path / "d.ods", "w") as book:
        book.writestr("mimetype", "application/vnd.oasis.opendocument.spreadsheet")
        book.writestr("META-INF/manifest.xml", "<manifest:manifest/>")
        book.writestr(
            "content.xml",
            f'<office:spreadsheet><table:table table:name="New">{rows}</table:table></office:spreadsheet>',
        )
    result = report(path)
    assert result.returncode == 2
    assert "stray" in result.stderr
