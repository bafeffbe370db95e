"""A sheet of an Excel workbook as a grid."""

import numpy as np
import polars as pl

from varcli.errors import InputError
from varcli.extras import require
from varcli.phrases import quoted, suggestion
from varcli.settings.sources import TableFile
from varcli.tables.grid import Grid, check_size


def is_workbook(content: bytes) -> bool:
    return content.startswith((b"PK\x03\x04", b"\xd0\xcf\x11\xe0"))


def workbook_grid(content: bytes, source: TableFile, name: str) -> tuple[Grid, list[str]]:
    """The named sheet, or else the first that holds a table; and the names of the other sheets."""
    fastexcel = require("fastexcel", "excel", f"reading {name}")
    try:
        book = fastexcel.read_excel(content)
        if source.sheet is not None and source.sheet not in book.sheet_names:
            raise InputError(f"no sheet {quoted(source.sheet)}. {suggestion(source.sheet, book.sheet_names)}", name)
        for sheet in [source.sheet] if source.sheet else book.sheet_names:
            options = {"header_row": None, "skip_rows": source.skip_rows}
            texts = book.load_sheet(sheet, dtypes="string", **options).to_polars()
            if texts.height > 1 and (source.sheet or _has_figures(texts)):
                check_size(texts.width, texts.width * texts.height, name)
                grid = _grid(texts, book.load_sheet(sheet, dtypes="float", **options).to_polars(), source.skip_rows)
                grid.sheet = sheet
                return grid, [other for other in book.sheet_names if other != sheet]
    except fastexcel.FastExcelError as error:
        raise InputError(f"it does not open as a workbook: {str(error).splitlines()[0]}.", name) from None
    raise InputError("no sheet of it holds a table.", name)


def _has_figures(texts: pl.DataFrame) -> bool:
    return any(column.str.contains(r"^[-($€£]*\d[\d.,]*[%)]?$").any() for column in texts)


def _grid(texts: pl.DataFrame, numbers: pl.DataFrame, skipped: int) -> Grid:
    """A sheet's cells. Its text comes rounded to nine decimals, so fractions are taken from its numbers."""
    text, number = pl.concat(texts.get_columns()), pl.concat(numbers.get_columns())
    rounded = (text.str.contains(r"^-?\d+(\.\d+)?$") & (text.cast(pl.Float64, strict=False) != number)).fill_null(False)
    cells = number.cast(pl.String).zip_with(rounded, text)
    by_row = np.arange(len(cells)).reshape(texts.width, texts.height).T.ravel()
    return Grid(cells.gather(by_row), np.full(texts.height, texts.width), np.arange(texts.height) + skipped + 1)
