"""One table's headings and rows, before its layout is known."""

from abc import ABC, abstractmethod
from collections.abc import Sequence

import numpy as np
import polars as pl
from msgspec import Struct

from varcli.arrays import Indices, Mask, Matrix
from varcli.tables.grid import Grid
from varcli.tables.numbers import FIGURE, MISSING, NumberStyle, read_numbers


class Figures(Struct):
    """Rows by columns. The masks are None when no cell needs them."""

    values: Matrix
    unreadable: Mask | None = None
    percent: Mask | None = None
    decimal: str = "."
    guess: str | None = None


class Block(ABC):
    """`headings` holds the rows above the data, the nearest last, each as wide as the table."""

    def __init__(self, headings: list[list[str]], width: int, lines: Indices, style: NumberStyle) -> None:
        self.headings = [(row + [""] * width)[:width] for row in headings]
        self.width, self.lines, self.style = width, lines, style
        self.date_columns: list[int] = []
        self.facts: dict[str, str] = {}
        self.warnings: list[str] = []
        self.rows_skipped = 0

    def __len__(self) -> int:
        return len(self.lines)

    def first_text(self, column: int) -> str:
        """A column's first cell as it is spelt, where the spelling is kept."""
        return ""

    @abstractmethod
    def text(self, column: int) -> pl.Series: ...

    @abstractmethod
    def figures(self, columns: Sequence[int]) -> Figures: ...

    @abstractmethod
    def word_columns(self) -> list[int]:
        """The columns that hold words rather than figures."""


def mostly_words(cells: pl.Series, columns: int, also_missing: Sequence[str]) -> Mask:
    blank = cells.str.to_lowercase().is_in([*MISSING, *(token.lower() for token in also_missing)]).to_numpy()
    figure = cells.str.contains(FIGURE).to_numpy()
    return (~blank & ~figure).reshape(columns, -1).sum(axis=1) > figure.reshape(columns, -1).sum(axis=1)


class GridBlock(Block):
    def __init__(self, grid: Grid, rows: Indices, headings: list[list[str]], width: int, style: NumberStyle) -> None:
        super().__init__(headings, width, grid.lines[rows], style)
        self.grid, self.rows = grid, rows

    def text(self, column: int) -> pl.Series:
        return self.grid.take(self.rows, [column])

    def first_text(self, column: int) -> str:
        row = self.rows[0]
        return str(self.grid.cells[int(self.grid.starts[row]) + column]) if column < self.grid.lengths[row] else ""

    def figures(self, columns: Sequence[int]) -> Figures:
        numbers = read_numbers(self.grid.take(self.rows, columns), self.style, len(columns))
        shape = len(columns), len(self)
        return Figures(
            numbers.values.reshape(shape).T,
            numbers.unreadable.reshape(shape).T if numbers.unreadable.any() else None,
            numbers.percent.reshape(shape).T if numbers.percent.any() else None,
            numbers.decimal,
            numbers.guess,
        )

    def word_columns(self) -> list[int]:
        spread = self.rows[:: max(1, len(self) // 200)]
        cells = self.grid.take(spread, range(self.width))
        return np.flatnonzero(mostly_words(cells, self.width, self.style.missing)).tolist()
