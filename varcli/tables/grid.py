"""A file as rows of text cells, whatever its separator and however ragged."""

import csv
import io
import re
from collections.abc import Sequence

import numpy as np
import polars as pl

from varcli.arrays import Indices, Mask
from varcli.errors import InputError
from varcli.settings.sources import TableFile
from varcli.tables.dates import written_as_dates
from varcli.tables.files import decode
from varcli.tables.numbers import FIGURE, Numbers, NumberStyle, read_numbers

MOST_COLUMNS = 200_000
MOST_CELLS = 300_000_000
MOST_CELL_LENGTH = 1_000_000
SEPARATOR_NAMES = {"tab": "\t", "space": " "}
_PADDING = " \t\n\u00a0\u202f\u200b"
_SAMPLE_CHARACTERS = 60_000


class Grid:
    """Rows of text cells. By row, `lengths` counts its cells, `filled` those with text, and `lines` is its line.

    All cells lie in one flat series, so that work on 10,000 columns or a million rows is a few vector calls.
    """

    def __init__(self, cells: pl.Series, lengths: Indices, lines: Indices) -> None:
        self.cells = cells.fill_null("").str.strip_chars(_PADDING).append(pl.Series([""]))
        self.lengths = lengths
        self.lines = lines
        self.starts = np.cumsum(lengths) - lengths
        self.filled = self.count_by_row((self.cells != "").to_numpy())
        self.separator: str | None = None
        self.encoding: str | None = None
        self.sheet: str | None = None
        self.cut_off = False

    @classmethod
    def of_rows(cls, rows: Sequence[Sequence[str]], lines: Sequence[int]) -> "Grid":
        cells = pl.Series([cell for row in rows for cell in row], dtype=pl.String)
        return cls(cells, np.array([len(row) for row in rows], dtype=np.intp), np.array(lines, dtype=np.intp))

    def __len__(self) -> int:
        return len(self.lengths)

    def row(self, index: int) -> list[str]:
        """A row's cells, without trailing blanks."""
        cells = self.cells.slice(int(self.starts[index]), int(self.lengths[index])).to_list()
        while cells and not cells[-1]:
            cells.pop()
        return cells

    def take(self, rows: Indices, columns: Sequence[int]) -> pl.Series:
        """The cells of some rows, column after column. Cells beyond the end of a row are blank."""
        wanted = np.asarray(columns, dtype=np.intp)[:, None]
        flat = np.where(wanted < self.lengths[rows], self.starts[rows] + wanted, len(self.cells) - 1)
        return self.cells.gather(flat.ravel())

    def numbers(self, rows: Indices, columns: Sequence[int], style: NumberStyle) -> Numbers:
        """Some rows and columns as numbers. They are read together, so that any of them can settle the decimal mark."""
        return read_numbers(self.take(rows, columns), style, len(columns))

    def count_by_row(self, flags: Mask) -> Indices:
        """How many cells of each row are flagged, given a flag for every cell."""
        running = np.append(0, np.cumsum(flags))
        return running[self.starts + self.lengths] - running[self.starts]

    def only(self, rows: Indices) -> "Grid":
        """The grid of some rows, which keep their lines."""
        lengths = self.lengths[rows]
        starts = np.cumsum(lengths) - lengths
        cells = np.repeat(self.starts[rows] - starts, lengths) + np.arange(lengths.sum())
        part = Grid(self.cells.gather(cells), lengths, self.lines[rows])
        part.separator = self.separator
        part.encoding = self.encoding
        part.sheet = self.sheet
        return part

    def transposed(self, first_row: int) -> "Grid":
        """The grid from `first_row` down, with its columns as rows."""
        width = int(self.lengths[first_row])
        rows = np.arange(first_row, len(self))
        rows = rows[self.filled[rows] > 1]
        turned = Grid(self.take(rows, range(width)), np.full(width, len(rows)), np.full(width, self.lines[first_row]))
        turned.separator = self.separator
        turned.encoding = self.encoding
        turned.sheet = self.sheet
        return turned


def text_grid(content: bytes, source: TableFile, name: str) -> Grid:
    """Delimited text as a grid, in the stated or else the detected encoding and separator."""
    text, encoding = decode(content, name, source.encoding)
    if re.match(r"\s*(<(!doctype|html|\?xml|head)|\[?\s*\{\s*\")", text[:200], re.IGNORECASE):
        raise InputError("it holds a web page, XML or JSON, not a table. The download may have failed.", name)
    skipped = source.skip_rows
    text = text.split("\n", skipped)[-1] if skipped <= text.count("\n") else ""
    separator = SEPARATOR_NAMES.get(source.separator or "", source.separator)
    if declared := re.match(r'"?sep=(.)"?[,;]*\n', text):
        separator = separator or declared[1]
        text = text[declared.end() :]
        skipped += 1
    if not text.strip():
        raise InputError("it is empty. Check the step that writes it.", name)
    separator = separator or _detect_separator(text, name)
    check_size(1, text.count(separator) + text.count("\n"), name)
    grid = _split(text, separator, name)
    check_size(int(grid.lengths.max()), 0, name)
    grid.lines += skipped
    grid.separator = separator
    grid.encoding = encoding
    grid.cut_off = not text.endswith("\n")
    return grid


def unguarded(cell: str) -> str:
    """A cell without the apostrophe that keeps a spreadsheet from taking it for a formula."""
    return re.sub(r"^'(?=[=+@-])", "", cell)


def check_size(columns: int, cells: int, name: str) -> None:
    if columns > MOST_COLUMNS or cells > MOST_CELLS:
        raise InputError(f"it is over the limit of {MOST_COLUMNS:,} columns or {MOST_CELLS:,} cells. Split it.", name)


def _split(text: str, separator: str, name: str) -> Grid:
    if separator == " ":
        text = re.sub(r"(?m)^[ \t]+|[ \t]+$", "", re.sub(r"[ \t]+", " ", text))
    if '"' not in text:
        rows = pl.Series(text.removesuffix("\n").split("\n")).str.split(separator)
        return Grid(rows.explode(), rows.list.len().to_numpy().astype(np.intp), np.arange(1, len(rows) + 1))
    csv.field_size_limit(MOST_CELL_LENGTH)
    reader = csv.reader(io.StringIO(text), delimiter=separator, skipinitialspace=True)
    parsed = []
    lines = [1]
    try:
        for row in reader:
            parsed.append(row)
            lines.append(reader.line_num + 1)
    except csv.Error as error:
        raise InputError(f"{error}. Look for a quote that is never closed.", f"{name}:{lines[-1]}") from None
    for row, line, following in zip(parsed, lines, lines[1:], strict=False):
        if following - line > 1 and any(_swallows_rows(cell, separator) for cell in row):
            raise InputError("a quote opens here and takes in the rows after it. Close or remove it.", f"{name}:{line}")
    return Grid.of_rows(parsed, lines[:-1])


def _swallows_rows(cell: str, separator: str) -> bool:
    """Whether a quoted cell of several lines holds rows of figures, and not a disclaimer's prose."""
    figure_cell = rf"{re.escape(separator)}\"?[-+$(]?\d[\d.,]*\"?({re.escape(separator)}|$)"
    later_lines = [line for line in cell.split("\n")[1:] if line]
    return 2 * sum(bool(re.search(figure_cell, line)) for line in later_lines) > len(later_lines)


def _detect_separator(text: str, name: str) -> str:
    """The separator under which most characters belong to cells that are figures or dates."""
    end = text.find("\n", max(_SAMPLE_CHARACTERS, 3 * text.find("\n")))
    sample = text[: min(end if end > 0 else len(text), 20 * _SAMPLE_CHARACTERS)]
    scores: dict[str, int] = {}
    # NUL never occurs in the text, so it stands for "one column".
    for candidate in ("\t", ";", "|", ",", "\x00", " "):
        if candidate in sample or candidate == "\x00":
            try:
                cells = _split(sample, candidate, name).cells
            except InputError:
                continue
            readable = cells.str.contains(FIGURE).to_numpy() | written_as_dates(cells)
            readable &= ~cells.str.contains("\t").to_numpy()
            scores[candidate] = int(cells.str.len_chars().to_numpy()[readable].sum())
    lines = sample.split("\n")
    headings = [line for line in lines[:20] if re.search(r"[^\W\d_]{2}|^[^\W\d_]", line)][-1:]
    # "1,5" and "1 5" pass for figures, so one column needs a heading or rows that show no second one.
    if any("," in line for line in headings) or re.search(r"(?m)\.\d+,.*\.|,.*,.*,|,-|,\d*\.\d+,", sample):
        scores.pop("\x00", None)
    # In a short table, the date in a title can outweigh all the figures.
    enough = 0.5 * scores.get(" ", 0) if " " in sample.strip().rpartition("\n")[2] else 0
    if any(scores.get(candidate, 0) > enough for candidate in "\t;|,\x00"):
        scores.pop(" ", None)
    if scores.get("\x00") and not headings and re.search(r"(?m)\.\d+,|,\d*\.\d", sample):
        scores.pop("\x00")
    return max(scores, key=scores.__getitem__, default=",")
