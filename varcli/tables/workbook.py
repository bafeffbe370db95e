"""A sheet of a workbook as a grid."""

import zipfile
from io import BytesIO
from pathlib import Path
from typing import Any

import numpy as np
import polars as pl
from msgspec import Struct

from varcli.arrays import Indices, Mask
from varcli.errors import InputError
from varcli.extras import require
from varcli.phrases import quoted, suggestion
from varcli.settings.sources import TableFile
from varcli.tables.grid import Grid, check_size
from varcli.tables.sheet_sizes import STRAY_REMEDY, most_cells, oversized_sheets

_LONGEST_BLANK_RUN = 50


class ChosenSheet(Struct):
    """The cells of the sheet that was read, whether it is hidden, and the names of the other sheets."""

    grid: Grid
    hidden: bool
    others: list[str]


def read_sheet(content: bytes, source: TableFile, file: str) -> ChosenSheet:
    """The named sheet, or else the first visible one that holds a table, or else the first hidden one that does."""
    fastexcel = require("fastexcel", "excel", f"reading {file}")
    oversized = oversized_sheets(content, Path(str(fastexcel.__file__)).parents[1], file)
    try:
        return _choose(fastexcel.read_excel(content), content, oversized, source, file)
    except BaseException as error:
        # A panic in Rust is no Exception, and its class cannot be imported.
        if not isinstance(error, fastexcel.FastExcelError) and type(error).__name__ != "PanicException":
            raise
        raise InputError(f"it does not open as a workbook: {str(error).splitlines()[0]}.", file) from None


def _choose(book: Any, content: bytes, oversized: set[str], source: TableFile, file: str) -> ChosenSheet:
    if source.sheet is not None and source.sheet not in book.sheet_names:
        raise InputError(f"no sheet {quoted(source.sheet)}. {suggestion(source.sheet, book.sheet_names)}", file)
    names = [source.sheet] if source.sheet else book.sheet_names
    known_hidden = _hidden_in_xlsx(content) if oversized else set()
    for hidden in (False, True):
        for name in names:
            if name in known_hidden and not hidden:
                continue
            if name in oversized:
                raise InputError(
                    f"the sheet {quoted(name)} is damaged or spans over {most_cells(content) // 10**6} million cells."
                    f" {STRAY_REMEDY} sheet: picks another.",
                    file,
                )
            if (grid := _table_in(book, name, hidden, source, file)) is not None:
                return ChosenSheet(grid, hidden, [other for other in book.sheet_names if other != name])
    raise InputError("no sheet of it holds a table.", file)


def _hidden_in_xlsx(content: bytes) -> set[str]:
    """The hidden sheets of an xlsx file. The Excel reader tells only of a sheet that it has loaded."""
    from xml.etree import ElementTree

    try:
        index = ElementTree.fromstring(zipfile.ZipFile(BytesIO(content)).read("xl/workbook.xml"))
    except (KeyError, zipfile.BadZipFile, ElementTree.ParseError):
        return set()
    return {
        sheet.get("name", "") for sheet in index.findall(".//{*}sheet") if sheet.get("state", "visible") != "visible"
    }


def _table_in(book: Any, name: str, hidden: bool, source: TableFile, file: str) -> Grid | None:
    """A sheet's cells, if it holds a table and is hidden or visible as asked."""
    options = {"header_row": None, "skip_rows": source.skip_rows}
    sheet = book.load_sheet(name, dtypes="string", **options)
    if (sheet.visible != "visible") != hidden:
        return None
    texts = sheet.to_polars()
    # The reader holds every blank cell too, so only one copy of a sheet is kept at a time.
    del sheet
    if texts.height < 2 or not (source.sheet or _has_figures(texts)):
        return None
    check_size(texts.width, texts.width * texts.height, file)
    rows = _without_long_gaps(texts.select(pl.any_horizontal(pl.all().is_not_null())).to_series().to_numpy())
    columns = _without_long_gaps(np.array(texts.null_count().row(0)) < texts.height).tolist()
    texts = texts[:, columns][rows]
    numbers = book.load_sheet(name, dtypes="float", **options).to_polars()[:, columns][rows]
    grid = _grid(texts, numbers, rows + source.skip_rows + 1)
    grid.sheet = name
    return grid


def _without_long_gaps(filled: Mask) -> Indices:
    """The rows or columns to keep, so that the blanks between a table and a stray cell cost nothing."""
    places = np.arange(len(filled))
    last_filled = np.maximum.accumulate(np.where(filled, places, 0))
    return np.flatnonzero(places - last_filled <= _LONGEST_BLANK_RUN)


def _has_figures(texts: pl.DataFrame) -> bool:
    return any(column.str.contains(r"^[-($€£]*\d[\d.,]*[%)]?$").any() for column in texts)


def _grid(texts: pl.DataFrame, numbers: pl.DataFrame, lines: Indices) -> Grid:
    """A sheet's cells. Its text comes rounded to nine decimals, so fractions are taken from its numbers."""
    text = pl.concat(texts.get_columns())
    number = pl.concat(numbers.get_columns())
    rounded = (text.str.contains(r"^-?\d+(\.\d+)?$") & (text.cast(pl.Float64, strict=False) != number)).fill_null(False)
    cells = number.cast(pl.String).zip_with(rounded, text)
    by_row = np.arange(len(cells)).reshape(texts.width, texts.height).T.ravel()
    return Grid(cells.gather(by_row), np.full(texts.height, texts.width), lines)
