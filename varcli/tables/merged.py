"""Dates that stand once for several rows, as merged cells leave them."""

import numpy as np
import polars as pl

from varcli.arrays import Indices, Mask
from varcli.tables.grid import Grid
from varcli.tables.numbers import FIGURE


def carry_dates_down(grid: Grid, date_column: int, is_dated: Mask) -> Mask:
    """Writes each date into the blank cells under it, if a column of names tells those rows apart.

    Returns the rows that have a date afterwards.
    """
    if 3 * np.count_nonzero((grid.filled > 1) & ~is_dated) < np.count_nonzero(is_dated):
        return is_dated
    rows = np.arange(len(grid))
    blank = (grid.take(rows, [date_column]) == "").to_numpy() & (grid.filled > 1) & (grid.lengths > date_column)
    head = np.maximum.accumulate(np.where(blank, 0, rows))
    under = blank & is_dated[head]
    data = np.flatnonzero(is_dated | under)
    if 3 * under.sum() < is_dated.sum() or not _has_names(grid, data, head[data]):
        return is_dated
    targets = grid.starts[under] + date_column
    grid.cells = grid.cells.scatter(targets, grid.take(head[under], [date_column]))
    grid.filled = grid.filled + under
    return is_dated | under


def _has_names(grid: Grid, rows: Indices, heads: Indices) -> bool:
    """Whether some column has a word in every row, which comes once under a date and again under others."""
    for column in range(min(int(grid.lengths[rows].min()), 8)):
        cells = grid.take(rows, [column])
        is_word = (cells != "") & ~cells.str.contains(FIGURE)
        once_a_date = pl.DataFrame({"head": heads, "name": cells}).n_unique() == len(rows)
        if is_word.all() and once_a_date and 2 * cells.n_unique() <= len(rows):
            return True
    return False
