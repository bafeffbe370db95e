"""One table's headings and rows, before its layout is known."""

from abc import ABC, abstractmethod
from collections.abc import Sequence

import numpy as np
import polars as pl
from msgspec import Struct

from varcli.arrays import Indices, Mask, Matrix
from varcli.notices import Notice
from varcli.tables.grid import Grid
from varcli.tables.numbers import FIGURE, NumberStyle, is_missing


class TableFigures(Struct):
    """A block's numbers, rows by columns, as in `Numbers`. A mask is None when no cell needs it."""

    values: Matrix
    unreadable: Mask | None = None
    percent: Mask | None = None
    decimal: str = "."
    guess: Notice | None = None


class Block(ABC):
    """A table's data rows. `headings` holds the rows above them, the nearest last, each as wide as the table."""

    def __init__(self, headings: list[list[str]], width: int, lines: Indices, style: NumberStyle) -> None:
        self.headings = [(row + [""] * width)[:width] for row in headings]
        self.width = width
        self.lines = lines
        self.style = style
        self.date_columns: list[int] = []
        self.facts: dict[str, str] = {}
        self.notices: list[Notice] = []
        self.rows_skipped = 0

    def __len__(self) -> int:
        return len(self.lines)

    def first_text(self, column: int) -> str:
        """A column's first cell as it is spelt, where the spelling is kept."""
        return ""

    @abstractmethod
    def text(self, column: int) -> pl.Series:
        """A column's cells as text."""

    @abstractmethod
    def figures(self, columns: Sequence[int]) -> TableFigures:
        """Some columns as numbers, in an array that the caller may change."""

    @abstractmethod
    def word_columns(self) -> list[int]:
        """The columns that hold words rather than figures."""


class GridBlock(Block):
    """A block whose figures are still text in a grid."""

    def __init__(self, grid: Grid, rows: Indices, headings: list[list[str]], width: int, style: NumberStyle) -> None:
        super().__init__(headings, width, grid.lines[rows], style)
        self.grid = grid
        self.rows = rows

    def text(self, column: int) -> pl.Series:
        return self.grid.take(self.rows, [column])

    def first_text(self, column: int) -> str:
        row = self.rows[0]
        return str(self.grid.cells[int(self.grid.starts[row]) + column]) if column < self.grid.lengths[row] else ""

    def figures(self, columns: Sequence[int]) -> TableFigures:
        numbers = self.grid.numbers(self.rows, columns, self.style)
        return TableFigures(
            numbers.values,
            numbers.unreadable if numbers.unreadable.any() else None,
            numbers.percent if numbers.percent.any() else None,
            numbers.decimal,
            numbers.guess,
        )

    def word_columns(self) -> list[int]:
        sample = self.rows[:: max(1, len(self) // 200)]
        cells = self.grid.take(sample, range(self.width))
        is_figure = cells.str.contains(FIGURE).to_numpy().reshape(self.width, -1)
        is_word = ~is_figure & ~is_missing(cells, self.style.missing).reshape(self.width, -1)
        return np.flatnonzero(is_word.sum(axis=1) > is_figure.sum(axis=1)).tolist()


def rebuilt(block: Block, headings: list[list[str]], columns: list[pl.Series], rows: Indices) -> GridBlock:
    """A block from the same file as `block`, with other columns of text and only some of the rows."""
    by_row = (rows[:, None] + len(block) * np.arange(len(columns))).ravel()
    grid = Grid(pl.concat(columns).gather(by_row), np.full(len(rows), len(columns)), block.lines[rows])
    other = GridBlock(grid, np.arange(len(rows)), headings, len(columns), block.style)
    other.date_columns = block.date_columns
    other.facts = block.facts
    other.notices = list(block.notices)
    other.rows_skipped = block.rows_skipped + len(block) - len(rows)
    return other
