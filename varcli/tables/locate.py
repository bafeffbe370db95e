"""Finds the table in a grid: past titles, blank rows, repeated headings, footers and other tables."""

import re
from collections import Counter

import numpy as np
import polars as pl
from msgspec import Struct

from varcli.arrays import Indices, Mask
from varcli.errors import InputError
from varcli.phrases import counted, quoted
from varcli.settings.sources import DataFile
from varcli.tables import vocabulary
from varcli.tables.block import GridBlock
from varcli.tables.dates import written_as_dates
from varcli.tables.grid import Grid
from varcli.tables.numbers import FIGURE, MISSING, NumberStyle

_SUMMARY = re.compile(
    r"\W*((sub|grand)\W?)?(totals?|sum|summe|gesamt|average|avg|mean|median|min|max|std|stdev|count|high|low|change"
    r"|difference|source|note|rows?)(imum|est)?\b|# ",
    re.IGNORECASE,
)
_MOST_HEADINGS = 8
_SEARCHED_ROWS = 30
_HEADING_WORDS = {*vocabulary.DATE, *vocabulary.TICKER, *vocabulary.COUNTER, *vocabulary.PROBABILITY}


class _Run(Struct):
    """The data rows of one table, and the rows above it."""

    above: list[int]
    rows: list[Indices]

    def __len__(self) -> int:
        return sum(map(len, self.rows))


def locate_table(grid: Grid, source: DataFile, file: str) -> GridBlock:
    date_columns, is_data = _dated_rows(grid, source)
    if not date_columns and (across := _row_of_dates(grid)) is not None:
        grid = grid.transposed(across)
        date_columns, is_data = _dated_rows(grid, source)
    if not date_columns:
        is_data = _numbered_dates(grid)
    if not is_data.any():
        is_data = _numeric_rows(grid, source)
    if not is_data.any():
        raise InputError("it holds no rows of figures. Check the download, or state its separator.", file)
    runs = _runs(grid, is_data, date_columns, file)
    if source.table is not None and source.table > len(runs):
        raise InputError(
            f"table is {source.table}, but {file} holds {counted(len(runs), 'table')}.", source.at("table")
        )
    run = runs[source.table - 1 if source.table else 0]
    block = _block(grid, run, source, file)
    block.date_columns = date_columns
    if len(runs) > 1:
        title = next((grid.row(row)[0] for row in reversed(run.above) if grid.filled[row] == 1), "")
        block.facts["table"] = f"{runs.index(run) + 1 if source.table else 1} of {len(runs)} {title}".strip()
        if source.table is None:
            named = f" ({quoted(title)})" if title else ""
            block.warnings.append(f"{file} holds {len(runs)} tables and the first{named} is used; table: picks one.")
    return block


def _dated_rows(grid: Grid, source: DataFile) -> tuple[list[int], Mask]:
    """The columns that hold written dates, and the rows that have one."""
    rows = np.flatnonzero(grid.filled > 0)
    if not rows.size:
        return [], np.zeros(len(grid), bool)
    width = int(np.median(grid.lengths[rows][grid.filled[rows] >= min(2, grid.filled.max())]))
    spread = rows[:: max(1, len(rows) // 60)]
    found = written_as_dates(grid.take(spread, range(width)), source.date_format).reshape(width, -1)
    counts = (found & (grid.filled[spread] > 1)).sum(axis=1)
    figures = grid.take(spread, range(width)).str.contains(FIGURE).to_numpy().reshape(width, -1) & ~found
    columns = np.flatnonzero((counts >= 2) & (counts > figures.sum(axis=1))).tolist()
    dated = written_as_dates(grid.take(np.arange(len(grid)), columns), source.date_format) if columns else np.zeros(0)
    return columns, np.asarray(dated.reshape(len(columns), len(grid)).any(axis=0))


def _numbered_dates(grid: Grid) -> Mask:
    """The rows with a number such as 20221228 or 44923 under a heading such as Date."""
    for row in range(min(len(grid), _SEARCHED_ROWS)):
        for column, cell in enumerate(grid.row(row)[:20]):
            if grid.filled[row] > 1 and vocabulary.folded(cell) in vocabulary.DATE:
                numbered = grid.take(np.arange(len(grid)), [column]).str.contains(r"^\d{5,}([.,]\d+)?$").to_numpy()
                if 2 * numbered[row:].sum() > np.count_nonzero(grid.filled[row:]):
                    return numbered & (np.arange(len(grid)) > row)
    return np.zeros(len(grid), bool)


def _row_of_dates(grid: Grid) -> int | None:
    for row in range(min(len(grid), _SEARCHED_ROWS)):
        dates = int(written_as_dates(pl.Series(grid.row(row), dtype=pl.String)).sum())
        if dates >= 3 and dates > 0.6 * grid.filled[row]:
            return row
    return None


def _numeric_rows(grid: Grid, source: DataFile) -> Mask:
    figures = grid.count_by_row(grid.cells.str.contains(FIGURE).to_numpy())
    blanks = grid.count_by_row((grid.cells.str.to_lowercase().is_in(MISSING) & (grid.cells != "")).to_numpy())
    word_counts = grid.filled - figures - blanks
    usual_words = Counter(word_counts[figures > 0].tolist()).most_common(1)
    is_data = (figures + blanks > 0) & (word_counts <= (usual_words[0][0] if usual_words else 0))
    # A row with one damaged cell is still data: the fault is then reported by its line.
    inside = np.flatnonzero(is_data)
    if inside.size:
        is_data[inside[0] :] |= (figures > 0)[inside[0] :] & (grid.filled == np.median(grid.filled[inside]))[
            inside[0] :
        ]
    for row in np.flatnonzero(is_data & (word_counts > 0))[-20:]:
        is_data[row] = not _SUMMARY.match(grid.row(row)[0])
    rows = np.flatnonzero(is_data)
    if len(rows) > 2 and source.header is not False and _looks_like_heading(grid, rows, source.header):
        is_data[rows[0]] = False
    return is_data


def _looks_like_heading(grid: Grid, rows: Indices, stated: bool | None) -> bool:
    """Tickers and tenors can be numbers: 7203, 0700, 10."""
    first, second = grid.row(rows[0]), grid.row(rows[1])
    if any(vocabulary.folded(cell) in _HEADING_WORDS for cell in first):
        return True
    if (grid.filled[: rows[0]] >= len(first) - 1).any():
        return False
    codes = all(cell.isdigit() or not cell for cell in first) and any(re.search(r"[.,]\d", cell) for cell in second)
    return bool(stated) or (codes and (not first[0] or all(len(cell) > 3 for cell in first)))


def _runs(grid: Grid, is_data: Mask, date_columns: list[int], file: str) -> list[_Run]:
    data = np.flatnonzero(is_data)
    stretches = np.split(data, np.flatnonzero(np.diff(data) > 1) + 1)
    runs: list[_Run] = []
    end = 0
    for stretch in stretches:
        between = [row for row in range(end, stretch[0]) if grid.filled[row]]
        end = stretch[-1] + 1
        if runs and _is_title(grid, runs[-1], stretches):
            title = runs.pop()
            between = [*title.above, *np.concatenate(title.rows).tolist(), *between]
        if runs and not _starts_table(grid, between, runs[-1], stretch):
            _check_strays(grid, between, runs[-1], date_columns, file, footer=False)
            runs[-1].rows.append(stretch)
        else:
            runs.append(_Run(between, [stretch]))
    if len(runs) > 1 and _is_title(grid, runs[-1], stretches):
        runs.pop()
    _check_strays(grid, [row for row in range(end, len(grid)) if grid.filled[row]], runs[-1], date_columns, file, True)
    _check_above(grid, runs[0], date_columns, file)
    return runs


def _is_title(grid: Grid, run: _Run, stretches: list[Indices]) -> bool:
    """A line or two with a date or a figure in them, such as "As of,2022-12-28", with no heading of their own."""
    if len(run) > 3:
        return False
    longest = max(stretches, key=len)
    filled = int(grid.filled[np.concatenate(run.rows)].max())
    headed = bool(run.above) and grid.filled[run.above[-1]] >= max(filled, grid.filled[longest].max()) - 1 > 0
    return not headed and run.rows[0] is not longest and filled < float(np.median(grid.filled[longest]))


def _starts_table(grid: Grid, between: list[int], run: _Run, stretch: Indices) -> bool:
    """A new heading starts a table, and so does the old one under a new title. The old one alone is a page break."""
    if not between:
        return False
    width = int(grid.filled[stretch].max())
    heading = grid.row(between[-1])
    if grid.filled[between[-1]] < max(width - 1, min(width, 2)) and not (len(heading) == width and not heading[0]):
        return False
    seen = [_wording(grid.row(row)) for row in run.above]
    new = [row for row in between if _wording(grid.row(row)) not in seen and not _is_furniture(grid.row(row))]
    return bool(new) and (_wording(heading) in seen or not _has_figures(heading) or not run.above)


def _wording(cells: list[str]) -> list[str]:
    return [re.sub(r"\d+", "0", cells[0])] if len(cells) == 1 else cells


def _is_furniture(cells: list[str]) -> bool:
    first = next(filter(None, cells))
    return bool(_SUMMARY.match(first) and _has_figures(cells)) or bool(re.match(r"# |[-=_*]+$|\W*page \d", first, re.I))


def _has_figures(cells: list[str]) -> bool:
    return bool(pl.Series(cells, dtype=pl.String).str.contains(FIGURE).any())


def _check_strays(grid: Grid, rows: list[int], run: _Run, date_columns: list[int], file: str, footer: bool) -> None:
    """Figures without a readable date would otherwise vanish."""
    headings, width = [grid.row(row) for row in run.above], grid.filled[run.rows[-1][-1]]
    for row in rows:
        cells = grid.row(row)
        if cells in headings or len(cells) < 2 or not _has_figures(cells) or _is_furniture(cells):
            continue
        label = _date_cell(cells, date_columns)
        # One unlabelled row at the foot is a total; several are data that lost its dates.
        lost = re.match(r"\W*\d|#\S", label) or (not label and grid.filled[rows].tolist().count(width - 1) > 1)
        if not footer or lost or vocabulary.folded(label) in ("unit", "units"):
            raise _stray(grid, row, date_columns, file)


def _check_above(grid: Grid, run: _Run, date_columns: list[int], file: str) -> None:
    """A damaged date on the first rows would make them pass for headings."""
    for row in run.above[-1:] if date_columns else ():
        cells = grid.row(row)
        full = grid.filled[row] >= grid.filled[run.rows[0][0]] and len(cells) > 1
        if (
            full
            and _has_figures(cells[1:])
            and re.match(r"\d|#[^ ]", _date_cell(cells, date_columns))
            and len(run.above) > 1
        ):
            raise _stray(grid, row, date_columns, file)


def _date_cell(cells: list[str], date_columns: list[int]) -> str:
    return (cells + [""] * (date_columns[0] + 1))[date_columns[0]] if date_columns else cells[0]


def _stray(grid: Grid, row: int, date_columns: list[int], file: str) -> InputError:
    label = quoted(_date_cell(grid.row(row), date_columns))
    problem = f"{label} is not a date" if date_columns else "it does not fit the rows around it"
    return InputError(f"this row has figures, but {problem}. Correct or remove it.", f"{file}:{grid.lines[row]}")


def _block(grid: Grid, run: _Run, source: DataFile, file: str) -> GridBlock:
    rows = np.concatenate(run.rows)
    above = [grid.row(row) for row in run.above[-_MOST_HEADINGS:]] if source.header is not False else []
    above = [[cells[0].lstrip("# "), *cells[1:]] for cells in above if not re.fullmatch(r"[-=_: ]+", "".join(cells))]
    usual = Counter(grid.lengths[rows].tolist()).most_common(1)[0][0]
    spread = rows[:: max(1, len(rows) // 200)]
    used = np.flatnonzero((grid.take(spread, range(usual)) != "").to_numpy().reshape(usual, -1).any(axis=1))
    width = int(used[-1]) + 1
    if (
        len(above) > 1
        and grid.lengths[run.above[-2:]].tolist() == [width - 1, 1]
        and vocabulary.folded(above[-1][0]) in vocabulary.DATE
    ):
        # pandas prints the index's name on a line of its own.
        above[-2:] = [[*above[-1], *above[-2]]]
    elif above and above[-1][0] and grid.lengths[run.above[-1]] == width - 1 and (len(above) == 1 or width > 2):
        if vocabulary.folded(above[-1][0]) in vocabulary.DATE and width > 2:
            raise _wrong_width(grid, rows[0], width - 1, file)
        # R writes no heading over its row names.
        above[-1] = ["", *above[-1]] if vocabulary.folded(above[-1][0]) not in vocabulary.DATE else above[-1]
    if (
        above
        and len(above[-1]) > 1
        and len(above[-1]) < width - 1
        and vocabulary.folded(above[-1][0]) in vocabulary.DATE
    ):
        raise _wrong_width(grid, rows[0], len(above[-1]), file)
    width = max(width, *(len(cells) for cells in above[-3:] if len(cells) <= grid.lengths[rows].max()), 0)
    for row in rows[grid.lengths[rows] > width]:
        if grid.filled[row] and len(grid.row(row)) > width:
            raise _wrong_width(grid, row, width, file)
    style = NumberStyle(file, grid.separator, source.decimal, tuple(source.missing))
    block = GridBlock(grid, rows, above, width, style)
    short = rows[(grid.lengths[rows] < width) & (grid.filled[rows] > 1)]
    if short.size == 1 and short[0] == len(grid) - 1 and grid.cut_off:
        raise InputError(
            "the last row stops short: the file looks cut off. Download it again.", f"{file}:{grid.lines[-1]}"
        )
    if short.size:
        block.warnings.append(
            f"{file} has {counted(len(short), 'row')} with too few cells (line {grid.lines[short[0]]} first);"
            " the last columns count as missing there."
        )
    block.rows_skipped = int(np.count_nonzero(grid.filled)) - len(rows) - bool(above)
    return block


def _wrong_width(grid: Grid, row: int, width: int, file: str) -> InputError:
    return InputError(
        f"this row has {len(grid.row(row))} cells and the table {width}. Quote numbers that hold the separator.",
        f"{file}:{grid.lines[row]}",
    )
