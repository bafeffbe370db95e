"""What the cells of a section prove, measured on a sample of its rows."""

import re
from itertools import combinations

import numpy as np
from msgspec import Struct

from varcli.arrays import Mask, Vector
from varcli.currencies import CODES, named_currency
from varcli.inputs.holdings.sections import Section
from varcli.settings.sources import PositionsFile
from varcli.tables.grid import Grid
from varcli.tables.numbers import MISSING, NumberStyle

MOST_ROWS = 0.6
_SAMPLE_ROWS = 300
_MOST_FIGURE_COLUMNS = 30
_ROUNDING = 0.005


class Product(Struct):
    """A column that is the product of two others, and the share of rows in which it is."""

    value: int
    factors: tuple[int, int]
    share: float


class CellSample:
    """Rows from all over a section. `texts` has every column, and `figures` those that hold mostly numbers."""

    def __init__(self, grid: Grid, section: Section, source: PositionsFile) -> None:
        rows = np.array(section.rows, dtype=np.intp)
        rows = rows[grid.filled[rows] > 1]
        self.is_whole = len(rows) <= _SAMPLE_ROWS
        self._all_rows = rows
        self._grid = grid
        rows = rows[:: len(rows) // _SAMPLE_ROWS + (not self.is_whole) or 1]
        columns = range(len(section.headings))
        self.texts: list[list[str]] = [grid.take(rows, [at]).to_list() for at in columns]
        self.figures: dict[int, Vector] = {}
        if rows.size:
            # Only proportions matter here, so the likelier decimal mark will do; the rows are read strictly later.
            styles = [NumberStyle(source.file, grid.separator, mark) for mark in source.decimal or ".,"]
            self._style, read = min(
                ((style, grid.numbers(rows, columns, style)) for style in styles),
                key=lambda pair: pair[1].unreadable.sum(),
            )
            is_figures = np.isfinite(read.values).sum(axis=0) > read.unreadable.sum(axis=0)
            self.figures = {at: read.values[:, at] for at in columns if is_figures[at]}

    def distinct(self, column: int) -> set[str]:
        return {cell for cell in self.texts[column] if cell.lower() not in MISSING}

    def whole_column(self, column: int) -> Vector:
        return self._grid.numbers(self._all_rows, [column], self._style).values[:, 0]

    def holds_currencies(self, column: int) -> bool:
        cells = [cell for cell in self.texts[column] if cell.lower() not in MISSING]
        return bool(cells) and sum(cell in CODES or cell == "GBp" for cell in cells) >= 0.9 * len(cells)

    def holds_weights(self, column: int) -> bool:
        """Whether a column sums to about 1 or 100, with or without a last row for the total."""
        cells = self.whole_column(column)
        cells = cells[np.isfinite(cells)]
        sums = np.array([[cells.sum()], [cells[:-1].sum() if agree(cells[:-1].sum(), cells[-1]) else 0]])
        return len(cells) > 1 and bool(np.isclose(sums, [1, 100], rtol=0.02).any())

    def products(self) -> list[Product]:
        """Each column that is a quantity times a price.

        A price may be for 100, as a bond's is, or in pence; or for one of the 100 shares of an option's contract.
        """
        columns = [at for at, cells in self.figures.items() if np.nansum(np.abs(cells))][:_MOST_FIGURE_COLUMNS]
        found = []
        for one, other in combinations(columns, 2):
            product = np.abs(self.figures[one] * self.figures[other])
            if any(share_of(self.figures[at] == 1, self.figures[at]) > 0.5 for at in (one, other)):
                continue
            for value in (at for at in columns if at not in (one, other)):
                size = np.abs(self.figures[value])
                fits = agree(size, product) | agree(size, product / 100)
                if fits.any():
                    fits |= agree(size, product * 100)
                is_copy = agree(size, np.abs(self.figures[one])) | agree(size, np.abs(self.figures[other]))
                share = share_of(fits, size * product)
                # Rows in other currencies do not fit, so a few that do are enough.
                if (share >= MOST_ROWS or (share >= 0.2 and fits.sum() >= 3)) and (fits & ~is_copy).any():
                    found.append(Product(value, (one, other), share))
        return found

    def has_figure(self, column: int) -> Mask:
        return np.isfinite(self.figures[column])

    def alike(self, one: int, other: int) -> bool:
        """Whether two columns have the same figure in most rows."""
        return share_of(agree(self.figures[one], self.figures[other]), self.figures[one]) >= MOST_ROWS

    def in_proportion(self, value: int, weight: int, rows: Mask | None = None) -> bool:
        """Whether the weights of some rows are their values over the one total that fits the whole column."""
        values = self.figures[value]
        weights = self.figures[weight]
        usable = np.isfinite(values * weights) & (values * weights != 0)
        if usable.sum() < 2:
            return False
        large = usable & (np.abs(weights) >= np.median(np.abs(weights[usable])))
        per_value = np.median(weights[large] / values[large])
        rounding = 0.5 * min(0.01, np.abs(weights[usable]).min() / 10)
        fits = np.isclose(values * per_value, weights, rtol=0.01, atol=rounding)
        return share_of(fits, np.where(usable if rows is None else large & rows, 1.0, 0.0)) >= 0.8


def code_in(cell: str) -> str:
    """The currency that a cell names, alone or beside an amount; blank if none. Among others, $ is the US dollar."""
    return named_currency(cell) or ("USD" if re.match(r"[-+(]?\$", cell) else "")


def agree(one: Vector, other: Vector) -> Mask:
    return np.abs(one - other) <= _ROUNDING * np.abs(one)


def share_of(flags: Mask, among: Vector) -> float:
    """The share of rows that are flagged, among those with a figure other than zero."""
    counted = np.isfinite(among) & (among != 0)
    return float(flags[counted].mean()) if counted.any() else 0.0
