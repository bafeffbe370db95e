"""Finds the table in a grid: past titles, blank rows, repeated headings, footers and other tables."""

import re
from collections import Counter

import numpy as np
import polars as pl
from msgspec import Struct

from varcli.arrays import Indices, Mask
from varcli.errors import InputError
from varcli.notices import Notice
from varcli.phrases import counted, quoted
from varcli.settings.sources import DataFile
from varcli.tables.block import GridBlock
from varcli.tables.dates import written_as_dates
from varcli.tables.grid import Grid
from varcli.tables.merged import carry_dates_down
from varcli.tables.numbers import FIGURE, MISSING, NumberStyle
from varcli.tables.vocabulary import COUNTER, DATE, KnownHeadings, folded

_SUMMARY = re.compile(
    r"\W*((sub|grand)\W?)?(totals?|sum|summe|gesamt|average|avg|mean|median|min|max|std|stdev|count|high|low|change"
    r"|difference|source|note|rows?)(imum|est)?\b|# ",
    re.IGNORECASE,
)
_MOST_HEADINGS = 16
_SEARCHED_ROWS = 30


class _Section(Struct):
    """The data rows of one table, and the rows above it."""

    above: list[int]
    rows: list[Indices]

    def __len__(self) -> int:
        return sum(map(len, self.rows))


def locate_table(grid: Grid, source: DataFile, file: str, known: KnownHeadings) -> GridBlock:
    """The table that the entry asks for, or else the first. Data rows are told by their dates, or by their figures."""
    date_columns, is_data = _dated_rows(grid, source)
    if not date_columns and (across := _row_of_dates(grid)) is not None:
        grid = grid.transposed(across)
        date_columns, is_data = _dated_rows(grid, source)
    if len(date_columns) == 1:
        is_data = carry_dates_down(grid, date_columns[0], is_data)
    if not date_columns:
        is_data = _numbered_dates(grid)
    if not is_data.any():
        is_data = _numeric_rows(grid, source, known)
    if not is_data.any():
        raise InputError("it holds no rows of figures. Check the download, or state its separator.", file)
    sections = _sections(grid, is_data, date_columns, file)
    if source.table is not None and source.table > len(sections):
        raise InputError(
            f"table is {source.table}, but {file} holds {counted(len(sections), 'table')}.", source.at("table")
        )
    section = sections[source.table - 1 if source.table else 0]
    block = _block(grid, section, source, file)
    block.date_columns = date_columns
    if len(sections) > 1:
        title = next((grid.row(row)[0] for row in reversed(section.above) if grid.filled[row] == 1), "")
        block.facts["table"] = (
            f"{sections.index(section) + 1 if source.table else 1} of {len(sections)} {title}".strip()
        )
        if source.table is None:
            named = f" ({quoted(title)})" if title else ""
            block.notices.append(
                Notice(
                    "table-chosen",
                    f"{file} holds {len(sections)} tables and the first{named} is used; table: picks one.",
                )
            )
    return block


def _dated_rows(grid: Grid, source: DataFile) -> tuple[list[int], Mask]:
    """The columns that hold written dates, and the rows that have one."""
    rows = np.flatnonzero(grid.filled > 0)
    if not rows.size:
        return [], np.zeros(len(grid), bool)
    width = int(np.median(grid.lengths[rows][grid.filled[rows] >= min(2, grid.filled.max())]))
    sample = rows[:: max(1, len(rows) // 60)]
    found = written_as_dates(grid.take(sample, range(width)), source.date_format).reshape(width, -1)
    counts = (found & (grid.filled[sample] > 1)).sum(axis=1)
    figures = grid.take(sample, range(width)).str.contains(FIGURE).to_numpy().reshape(width, -1) & ~found
    columns = np.flatnonzero((counts >= 2) & (counts > figures.sum(axis=1))).tolist()
    dated = written_as_dates(grid.take(np.arange(len(grid)), columns), source.date_format) if columns else np.zeros(0)
    return columns, np.asarray(dated.reshape(len(columns), len(grid)).any(axis=0))


def _numbered_dates(grid: Grid) -> Mask:
    """The rows with a number such as 20221228 or 44923 under a heading such as Date."""
    for row in range(min(len(grid), _SEARCHED_ROWS)):
        for column, cell in enumerate(grid.row(row)[:20]):
            if grid.filled[row] > 1 and folded(cell) in DATE:
                cells = grid.take(np.arange(len(grid)), [column])
                numbered = cells.str.contains(r"^-?\d{5,}([.,]\d+)?$").to_numpy()
                if 2 * numbered[row:].sum() > np.count_nonzero(grid.filled[row:]):
                    # The Unix time of the first day of 1970 is within hours of zero.
                    numbered = numbered | cells.str.contains(r"^(0|-?(18|36|54|72|90)00)(\.0)?$").to_numpy()
                    return numbered & (np.arange(len(grid)) > row)
    return np.zeros(len(grid), bool)


def _row_of_dates(grid: Grid) -> int | None:
    """The row that holds the dates, in a table whose time runs across."""
    for row in range(min(len(grid), _SEARCHED_ROWS)):
        dates = int(written_as_dates(pl.Series(grid.row(row), dtype=pl.String)).sum())
        if dates >= 3 and dates > 0.6 * grid.filled[row]:
            return row
    return None


def _numeric_rows(grid: Grid, source: DataFile, known: KnownHeadings) -> Mask:
    """In a table without dates: the rows with figures, and with no more words than such rows usually have."""
    figures = grid.count_by_row(grid.cells.str.contains(FIGURE).to_numpy())
    missing = grid.count_by_row((grid.cells.str.to_lowercase().is_in(MISSING) & (grid.cells != "")).to_numpy())
    word_counts = grid.filled - figures - missing
    commonest = Counter(word_counts[figures > 0].tolist()).most_common(1)
    usual_words = commonest[0][0] if commonest else 0
    is_data = (figures + missing > 0) & (word_counts <= usual_words)
    # A row with one damaged cell is still data: the fault is then reported by its line.
    inside = np.flatnonzero(is_data)
    if inside.size:
        full_width = (figures > 0) & (grid.filled == np.median(grid.filled[inside]))
        is_data[inside[0] :] |= full_width[inside[0] :]
    for row in np.flatnonzero(is_data & (word_counts > 0))[-20:]:
        is_data[row] = not _SUMMARY.match(grid.row(row)[0])
    rows = np.flatnonzero(is_data)
    if len(rows) > 2 and source.header is not False and _looks_like_heading(grid, rows, source.header, known):
        is_data[rows[0]] = False
    return is_data


def _looks_like_heading(grid: Grid, rows: Indices, stated: bool | None, known: KnownHeadings) -> bool:
    """Whether the first row of numbers is the headings, which can be codes such as 7203, 0700 or 10."""
    first = grid.row(rows[0])
    second = grid.row(rows[1])
    heading_words = {*DATE, *COUNTER, *known.keys, *known.figures}
    if any(folded(cell) in heading_words for cell in first):
        return True
    if (grid.filled[: rows[0]] >= len(first) - 1).any():
        return False
    codes = all(cell.isdigit() or not cell for cell in first) and any(re.search(r"[.,]\d", cell) for cell in second)
    return bool(stated) or (codes and (not first[0] or all(len(cell) > 3 for cell in first)))


def _sections(grid: Grid, is_data: Mask, date_columns: list[int], file: str) -> list[_Section]:
    """The tables in a grid. Stretches of data rows belong together unless new headings come between them."""
    data = np.flatnonzero(is_data)
    stretches = np.split(data, np.flatnonzero(np.diff(data) > 1) + 1)
    sections: list[_Section] = []
    end = 0
    for stretch in stretches:
        between = [row for row in range(end, stretch[0]) if grid.filled[row]]
        end = stretch[-1] + 1
        if sections and _is_title(grid, sections[-1], stretches):
            title = sections.pop()
            between = [*title.above, *np.concatenate(title.rows).tolist(), *between]
        if sections and not _starts_table(grid, between, sections[-1], stretch):
            _check_strays(grid, between, sections[-1], date_columns, file, footer=False)
            sections[-1].rows.append(stretch)
        else:
            sections.append(_Section(between, [stretch]))
    if len(sections) > 1 and _is_title(grid, sections[-1], stretches):
        sections.pop()
    below = [row for row in range(end, len(grid)) if grid.filled[row]]
    _check_strays(grid, below, sections[-1], date_columns, file, footer=True)
    _check_above(grid, sections[0], date_columns, file)
    return sections


def _is_title(grid: Grid, section: _Section, stretches: list[Indices]) -> bool:
    """A line or two with a date or a figure in them, such as "As of,2022-12-28", with no heading of their own."""
    if len(section) > 3:
        return False
    longest = max(stretches, key=len)
    filled = int(grid.filled[np.concatenate(section.rows)].max())
    headed = bool(section.above) and grid.filled[section.above[-1]] >= max(filled, grid.filled[longest].max()) - 1 > 0
    return not headed and section.rows[0] is not longest and filled < float(np.median(grid.filled[longest]))


def _starts_table(grid: Grid, between: list[int], section: _Section, stretch: Indices) -> bool:
    """A new heading starts a table, and so does the old one under a new title. The old one alone is a page break."""
    if not between:
        return False
    width = int(grid.filled[stretch].max())
    heading = grid.row(between[-1])
    if grid.filled[between[-1]] < max(width - 1, min(width, 2)) and not (len(heading) == width and not heading[0]):
        return False
    seen = [_wording(grid.row(row)) for row in section.above]
    new = [row for row in between if _wording(grid.row(row)) not in seen and not _is_furniture(grid.row(row))]
    return bool(new) and (_wording(heading) in seen or not _has_figures(heading) or not section.above)


def _wording(cells: list[str]) -> list[str]:
    """A row's cells, for comparing. The numbers in a title are left out, as a page number changes."""
    return [re.sub(r"\d+", "0", cells[0])] if len(cells) == 1 else cells


def _is_furniture(cells: list[str]) -> bool:
    """Whether a row is a total, a comment, a rule or a page number."""
    first = next(filter(None, cells))
    return bool(_SUMMARY.match(first) and _has_figures(cells)) or bool(re.match(r"# |[-=_*]+$|\W*page \d", first, re.I))


def _has_figures(cells: list[str]) -> bool:
    return bool(pl.Series(cells, dtype=pl.String).str.contains(FIGURE).any())


def _check_strays(
    grid: Grid, rows: list[int], section: _Section, date_columns: list[int], file: str, footer: bool
) -> None:
    """Refuses a row of figures that is not among the data rows, as it would otherwise vanish."""
    headings = [grid.row(row) for row in section.above]
    width = grid.filled[section.rows[-1][-1]]
    for row in rows:
        cells = grid.row(row)
        if cells in headings or len(cells) < 2 or not _has_figures(cells) or _is_furniture(cells):
            continue
        label = _date_cell(cells, date_columns)
        # One unlabelled row at the foot is a total; several are data that lost its dates.
        lost = re.match(r"\W*\d|#\S", label) or (not label and grid.filled[rows].tolist().count(width - 1) > 1)
        if not footer or lost or folded(label) in ("unit", "units"):
            raise _stray(grid, row, date_columns, file)


def _check_above(grid: Grid, section: _Section, date_columns: list[int], file: str) -> None:
    """Refuses a first row with a damaged date, which would otherwise pass for headings."""
    for row in section.above[-1:] if date_columns else ():
        cells = grid.row(row)
        full = grid.filled[row] >= grid.filled[section.rows[0][0]] and len(cells) > 1
        if (
            full
            and _has_figures(cells[1:])
            and re.match(r"\d|#[^ ]", _date_cell(cells, date_columns))
            and len(section.above) > 1
        ):
            raise _stray(grid, row, date_columns, file)


def _date_cell(cells: list[str], date_columns: list[int]) -> str:
    return (cells + [""] * (date_columns[0] + 1))[date_columns[0]] if date_columns else cells[0]


def _stray(grid: Grid, row: int, date_columns: list[int], file: str) -> InputError:
    label = quoted(_date_cell(grid.row(row), date_columns))
    problem = f"{label} is not a date" if date_columns else "it does not fit the rows around it"
    return InputError(f"this row has figures, but {problem}. Correct or remove it.", f"{file}:{grid.lines[row]}")


def _block(grid: Grid, section: _Section, source: DataFile, file: str) -> GridBlock:
    """A section's rows under its headings. A row that is too long is an error, and one that is too short a warning."""
    rows = np.concatenate(section.rows)
    data_width = _used_width(grid, rows)
    above = [] if source.header is False else _heading_rows(grid, section, data_width, file)
    longest_row = grid.lengths[rows].max()
    width = max([data_width, *(len(cells) for cells in above[-3:] if len(cells) <= longest_row)])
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
    if (
        above
        and grid.separator == ";"
        and above[-1][0]
        and 1 < len(above[-1]) == grid.lengths[section.above[-1]] < width
    ):
        block.notices.append(
            Notice("no-headings", f"{file} has fewer headings than columns; they are taken to start at the first.")
        )
    if short.size:
        block.notices.append(
            Notice(
                "short-rows",
                f"{file} has {counted(len(short), 'row')} with too few cells (line {grid.lines[short[0]]} first);"
                " the last columns count as missing there.",
            )
        )
    block.rows_skipped = int(np.count_nonzero(grid.filled)) - len(rows) - bool(above)
    return block


def _used_width(grid: Grid, rows: Indices) -> int:
    """The usual length of the rows, less the columns at the end that hold nothing."""
    usual = Counter(grid.lengths[rows].tolist()).most_common(1)[0][0]
    sample = rows[:: max(1, len(rows) // 200)]
    filled = (grid.take(sample, range(usual)) != "").to_numpy().reshape(usual, -1)
    return int(np.flatnonzero(filled.any(axis=1))[-1]) + 1


def _heading_rows(grid: Grid, section: _Section, width: int, file: str) -> list[list[str]]:
    """The rows above a table, without rules and comment marks, and lined up with its columns."""
    written = [grid.row(row) for row in section.above[-_MOST_HEADINGS:]]
    above = [[cells[0].lstrip("# "), *cells[1:]] for cells in written if not re.fullmatch(r"[-=_: ]+", "".join(cells))]
    if not above:
        return above
    starts_with_date = folded(above[-1][0]) in DATE
    one_short = above[-1][0] and grid.lengths[section.above[-1]] == width - 1 and (len(above) == 1 or width > 2)
    if len(above) > 1 and starts_with_date and grid.lengths[section.above[-2:]].tolist() == [width - 1, 1]:
        # pandas prints the index's name on a line of its own.
        above[-2:] = [[*above[-1], *above[-2]]]
    elif one_short and not starts_with_date:
        # R writes no heading over its row names.
        above[-1] = ["", *above[-1]]
    elif one_short and width > 2 and grid.separator != ";":
        # No number holds a semicolon, so there the last column merely lacks its heading.
        raise _wrong_width(grid, section.rows[0][0], width - 1, file)
    if starts_with_date and 1 < len(above[-1]) < width - 1:
        raise _wrong_width(grid, section.rows[0][0], len(above[-1]), file)
    return above


def _wrong_width(grid: Grid, row: int, width: int, file: str) -> InputError:
    return InputError(
        f"this row has {len(grid.row(row))} cells and the table {width}. Quote numbers that hold the separator.",
        f"{file}:{grid.lines[row]}",
    )
