"""Finds the columns that date or merely count the rows."""

import re

import numpy as np
import polars as pl

from varcli.inputs.market_data.columns import Layout, column_named
from varcli.settings.sources import DataFile
from varcli.tables.block import Block
from varcli.tables.dates import numeric_format
from varcli.tables.vocabulary import COUNTER, DATE


def find_dates(block: Block, layout: Layout, keys: list[str], source: DataFile, file: str) -> None:
    """Sets the layout's date columns and format: as stated, as written, or from numbers that can only be dates."""
    named = [keys.index(word) for word in DATE if word in keys]
    named += [column for column, key in enumerate(keys[:20]) if key.endswith(("date", "datum")) and column not in named]
    if source.date_column is not None:
        candidates = [column_named(layout.names, source.date_column, "date_column", source, file)]
    elif block.date_columns:
        first = next((column for column in named if column in block.date_columns), block.date_columns[0])
        layout.date_columns = [first]
        return
    elif "year" in keys and "month" in keys:
        layout.date_columns = [keys.index(part) for part in ("year", "month", "day") if part in keys]
        layout.date_format = "parts"
        return
    else:
        candidates = named[:1] or [0]
    (column,) = candidates
    declared = source.date_column is not None or source.date_format is not None
    if block.width == 1 or (not declared and counts_rows(block, column, keys)):
        return
    cells = block.text(column)
    form = (
        None if column in block.date_columns else numeric_format(cells, declared or column in named or not keys[column])
    )
    if form is None and not declared and (form := numeric_format(cells, True)) and not _evenly_spaced(cells, form):
        form = None if column not in named else form
    if form and column not in named and not declared and not _in_order(cells):
        form = None
    if form or declared or (column in named and keys[column] not in ("time", "period", "data", "day", "month", "year")):
        layout.date_columns = [column]
        layout.date_format = source.date_format or form


def _evenly_spaced(cells: pl.Series, form: str) -> bool:
    """Whether numbers under an unknown heading step as day numbers do."""
    days = cells.str.replace(",", ".").cast(pl.Float64, strict=False).to_numpy()
    step = {"excel": 31, "unix": np.inf}.get(form, 0)
    return len(days) > 5 and bool((days == np.round(days)).all() and 1 <= abs(np.median(np.diff(days))) <= step)


def _in_order(cells: pl.Series) -> bool:
    steps = np.diff(cells.str.replace(",", ".").cast(pl.Float64, strict=False).to_numpy())
    return bool((steps >= 0).mean() > 0.9 or (steps <= 0).mean() > 0.9) if steps.size else False


def counts_rows(block: Block, column: int, keys: list[str]) -> bool:
    """Whether a column only numbers the rows, or repeats their dates as Unix times."""
    if keys[column] and keys[column] not in (*COUNTER, *DATE, "unix"):
        return False
    if keys[column] in ("unix", "timestamp") and block.date_columns:
        return True
    numbers = block.text(column).cast(pl.Float64, strict=False).to_numpy()
    if keys[column] in DATE and numbers[0] > 1:
        return False
    return block.width > 1 and bool((np.abs(np.diff(numbers)) == 1).all()) and numbers[0] == np.round(numbers[0])


def is_row_index(block: Block, column: int, keys: list[str]) -> bool:
    """Whether a column is what filtering, sorting or joining has left of a data frame's row numbers."""
    key = keys[column]
    unnamed = bool(re.fullmatch(r"unnamed\d+|level0", key)) or (column == 0 and not key and any(keys))
    if block.width == 1 or not (unnamed or key in COUNTER):
        return False
    numbers = block.text(column).cast(pl.Float64, strict=False).to_numpy()
    if len(numbers) < 2 or not ((numbers >= 0) & (numbers == np.round(numbers))).all():
        return False
    # "Index" may as well head an index's level, which does not count up.
    return unnamed or bool((np.diff(numbers) > 0).all() and np.median(np.diff(numbers)) == 1 and key not in DATE)
