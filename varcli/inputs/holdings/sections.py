"""Cuts an export into sections: each a row of headings, and the rows under it."""

import numpy as np
from msgspec import Struct

from varcli.inputs.holdings.headings import count_hints
from varcli.market.markets import Market
from varcli.tables.grid import Grid
from varcli.tables.numbers import FIGURE, MISSING


class Section(Struct):
    """`top` and `rows` are indices of the grid. Headings that come again, as for each account, continue a section."""

    top: int
    headings: list[str]
    rows: list[int]


def split_sections(grid: Grid, market: Market, known_top: int | None) -> list[Section]:
    """`known_top` is a row that is already known to hold headings."""
    is_figure = grid.cells.str.contains(FIGURE).to_numpy()
    figures = grid.count_by_row(is_figure)
    filled = np.flatnonzero(grid.filled).tolist()
    sections: dict[tuple[str, ...], Section] = {}
    current: Section | None = None

    def has_content(index: int) -> bool:
        """A title has one cell, and a rule under the headings has only dashes."""
        return bool(grid.filled[index] > 1) and any(cell.strip("-=_—") for cell in grid.row(index))

    def starts_section(index: int, before: int, after: int) -> bool:
        cells = grid.row(index)
        if tuple(cells) in sections or count_hints(cells) >= 3:
            return True
        if any(cell.lower() in MISSING or cell in market for cell in cells if cell):
            return False
        below = is_figure[grid.starts[after] :][: grid.lengths[after]]
        over_figures = sum(bool(cell and figure) for cell, figure in zip(cells, below, strict=False))
        if current is None or len(current.headings) < 3 <= len(cells):
            return bool(over_figures) and (current is None or current.top != known_top)
        set_apart = before < index - 1 or grid.filled[before] == 1 or grid.lengths[index] != grid.lengths[current.top]
        is_whole = len(cells) >= len(grid.row(after)) and grid.filled[index] >= len(cells) - 2
        return bool(over_figures and (set_apart or over_figures >= 3) and is_whole)

    for at, index in enumerate(filled):
        is_wordy = not figures[index] and grid.filled[index] > 1
        after = next((row for row in filled[at + 1 : at + 4] if has_content(row)), index) if is_wordy else index
        if index == known_top or (is_wordy and starts_section(index, filled[max(at - 1, 0)], after)):
            headings = grid.row(index)
            current = sections.setdefault(tuple(headings), Section(index, headings, []))
        elif current is not None:
            current.rows.append(index)
    return list(sections.values())
