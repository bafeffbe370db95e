"""The fast path for a large text table with titles, footers, decimal commas or words for missing values.

The general reader is given the two ends of the file, and finds the table in them. The rows between are then parsed
straight to numbers. If any of them is not plainly like those at the ends, the whole file goes to the general reader.
"""

import re
from collections.abc import Callable, Iterator, Sequence
from functools import cached_property

import numpy as np
import polars as pl

from varcli.arrays import Matrix
from varcli.errors import InputError
from varcli.tables.block import Block, GridBlock, TableFigures
from varcli.tables.dates import written_as_dates
from varcli.tables.files import MEGABYTE
from varcli.tables.grid import check_size
from varcli.tables.numbers import FIGURE, is_missing
from varcli.tables.vocabulary import DATE, folded

_LEAST_BYTES = MEGABYTE
_CHUNK_BYTES = 24 * MEGABYTE
# The head holds all the text from which the separator is detected.
_HEAD_BYTES = 250_000
_HEAD_LINES = 40
_TAIL_LINES = 24
_LEAST_ROWS_AT_AN_END = 4
_MOST_COLUMNS_READ_AGAIN = 8
_POLARS_ERRORS = (pl.exceptions.PolarsError, pl.exceptions.PanicException)

GeneralReader = Callable[[bytes], GridBlock]


class _IrregularError(Exception):
    """The rows hold something that only the general reader can judge."""


def bulk_block(content: bytes, date_format: str | None, general: GeneralReader) -> Block | None:
    """The block that `general` would read from a large file, or None if that cannot be had faster."""
    if len(content) < _LEAST_BYTES:
        return None
    try:
        ends, body = _read_ends(content, general)
        return _BulkBlock(ends, body, date_format, general)
    except (_IrregularError, InputError, *_POLARS_ERRORS):
        return None


def _require(condition: object) -> None:
    if not condition:
        raise _IrregularError


class _Body:
    """The stretch of a file that holds its data rows, each of `width` cells."""

    def __init__(self, content: bytes, start: int, end: int, separator: str, width: int) -> None:
        self.content = content
        self.start = start
        self.end = end
        self.separator = separator
        self.width = width
        self.height = content.count(b"\n", start, end - 1) + 1

    def chunks(self) -> Iterator[bytes]:
        start = self.start
        while start < self.end:
            end = self.content.find(b"\n", start + _CHUNK_BYTES, self.end) + 1 or self.end
            yield self.content[start:end]
            start = end

    def parse(
        self, chunk: bytes, numeric: Sequence[int] = (), decimal: str = ".", missing: Sequence[str] = ()
    ) -> pl.DataFrame:
        """Some rows, with the `numeric` columns as numbers and the others as text."""
        types = dict.fromkeys(numeric, pl.Float64)
        return pl.read_csv(
            chunk,
            has_header=False,
            separator=self.separator,
            schema={str(column): types.get(column, pl.String) for column in range(self.width)},
            decimal_comma=decimal == ",",
            null_values=list(missing) or None,
        )


def _read_ends(content: bytes, general: GeneralReader) -> tuple[GridBlock, _Body]:
    """The table in the file's first and last lines, and where all its rows lie in the whole file."""
    head_end = max(_after_lines(content, 0, _HEAD_LINES), _after_lines(content, _HEAD_BYTES, 1))
    tail_start = len(content)
    for _ in range(_TAIL_LINES):
        tail_start = content.rfind(b"\n", 0, max(tail_start - 1, 0)) + 1
    _require(head_end < tail_start)
    abridged = content[:head_end] + content[tail_start:]
    _require(b"\x00" not in abridged and _has_plain_line_ends(abridged))
    ends = general(abridged)
    separator = str(ends.grid.separator)
    _require(separator in (",", ";", "\t", "|") and "table" not in ends.facts)
    _require((np.diff(ends.lines) == 1).all() and (ends.grid.lengths[ends.rows] == ends.width).all())
    # A word for a missing value that looks like a number would be parsed as one.
    _require(not any(re.search(r"\d", word) for word in ends.style.missing))
    head_lines = content.count(b"\n", 0, head_end)
    first_line = int(ends.lines[0])
    rows_in_tail = int(ends.lines[-1]) - head_lines
    _require(min(head_lines - first_line, rows_in_tail) >= _LEAST_ROWS_AT_AN_END)
    start = _after_lines(content, 0, first_line - 1)
    end = _after_lines(content, tail_start, rows_in_tail)
    return ends, _Body(content, start, end, separator, ends.width)


def _after_lines(content: bytes, start: int, count: int) -> int:
    for _ in range(count):
        start = content.find(b"\n", start) + 1 or len(content)
    return start


def _has_plain_line_ends(text: bytes) -> bool:
    return b"\r" not in text or text.count(b"\r") == text.count(b"\r\n")


class _BulkBlock(Block):
    """A block with the headings that `ends` has, and all the rows of `body`."""

    def __init__(self, ends: GridBlock, body: _Body, date_format: str | None, general: GeneralReader) -> None:
        check_size(body.width, body.width * body.height, ends.style.file)
        super().__init__(ends.headings, ends.width, np.arange(body.height) + ends.lines[0], ends.style)
        self.date_columns = ends.date_columns
        self.facts = ends.facts
        self.notices = ends.notices
        self.rows_skipped = ends.rows_skipped
        self._ends = ends
        self._body = body
        self._general = general
        self._word_columns = ends.word_columns()
        self._text_columns = sorted({*self.date_columns, *self._word_columns})
        self._numeric = sorted(set(range(self.width)) - set(self._text_columns))
        _require(self._numeric)
        self._decimal = self._decimal_mark(self._numeric)
        _require(self._decimal)
        self._missing: list[str] = []
        self._texts: dict[int, pl.Series] = {}
        self._values = self._read_rows()
        self._check_rows(date_format)

    def first_text(self, column: int) -> str:
        return self._ends.first_text(column)

    def word_columns(self) -> list[int]:
        return list(self._word_columns)

    def text(self, column: int) -> pl.Series:
        if column not in self._texts:
            if len(self._texts) >= len(self._text_columns) + _MOST_COLUMNS_READ_AGAIN:
                return self._whole.text(column)
            parts = [self._body.parse(chunk).to_series(column) for chunk in self._body.chunks()]
            self._texts[column] = pl.concat(parts).fill_null("").str.strip_chars()
        return self._texts[column]

    def figures(self, columns: Sequence[int]) -> TableFigures:
        places = {column: at for at, column in enumerate(self._numeric)}
        if list(columns) != self._numeric and (
            not set(columns) <= set(places) or self._decimal_mark(columns) != self._decimal
        ):
            return self._whole.figures(columns)
        return TableFigures(
            np.asfortranarray(self._values[:, [places[column] for column in columns]]), decimal=self._decimal
        )

    @cached_property
    def _whole(self) -> GridBlock:
        return self._general(self._body.content)

    def _decimal_mark(self, columns: Sequence[int]) -> str:
        """The mark that is stated, or that a number at the ends proves; "" if all could be read two ways."""
        if self.style.decimal:
            return self.style.decimal
        cells = self._ends.grid.take(self._ends.rows, columns)
        if cells.str.contains(r"^-?(0,\d+|\d+,(\d\d?|\d{4,}))$").any():
            return ","
        if self.style.separator == "," or cells.str.contains(r"^-?(0\.\d+|\d+\.(\d\d?|\d{4,}))$").any():
            return "."
        return ""

    def _read_rows(self) -> Matrix:
        """The numeric columns. The others are kept as text on the way."""
        values = np.empty((len(self), len(self._numeric)), order="F")
        self._learn_missing(self._ends.grid.take(self._ends.rows, self._numeric))
        texts: dict[int, list[pl.Series]] = {column: [] for column in self._text_columns}
        row = 0
        for chunk in self._body.chunks():
            try:
                frame = self._read_chunk(chunk, values[row:])
            except (_IrregularError, *_POLARS_ERRORS):
                spelt = self._body.parse(chunk).get_columns()
                self._learn_missing(pl.concat([spelt[column] for column in self._numeric]))
                frame = self._read_chunk(chunk, values[row:])
            for column, parts in texts.items():
                parts.append(frame.to_series(column))
            row += frame.height
        _require(row == len(self))
        self._texts = {column: pl.concat(parts).fill_null("") for column, parts in texts.items()}
        return values

    def _read_chunk(self, chunk: bytes, values: Matrix) -> pl.DataFrame:
        """A chunk's rows. Its numbers are written to the first rows of `values`."""
        _require(_has_plain_line_ends(chunk) and (self.facts["encoding"] == "utf-8" or chunk.isascii()))
        frame = self._body.parse(chunk, self._numeric, self._decimal, self._missing)
        _require(frame.height <= len(values))
        # One conversion for all columns: with thousands of them, a call for each costs as much as the parsing.
        numbers = frame.drop([str(column) for column in self._text_columns])
        values[: frame.height] = numbers.to_numpy(order="fortran")
        blanks = sum(numbers.null_count().row(0))
        # polars takes "inf" and "-nan" for numbers.
        _require(np.count_nonzero(~np.isfinite(values[: frame.height])) == blanks)
        if frame.to_series(-1).null_count():
            # It also pads short rows.
            _require(chunk.count(self._body.separator.encode()) == (self.width - 1) * frame.height)
        if self._decimal == ",":
            # A point among decimal commas may mark thousands.
            in_text = sum(frame[:, at].str.count_matches(".", literal=True).sum() for at in self._text_columns)
            _require(chunk.count(b".") == in_text)
        return frame

    def _learn_missing(self, cells: pl.Series) -> None:
        """Notes the words for a missing value among some cells. Any other word is irregular."""
        words = cells.filter(~cells.str.contains(r"\d") & (cells != "")).unique()
        _require(is_missing(words, self.style.missing).all())
        self._missing = sorted({*self._missing, *words})

    def _check_rows(self, date_format: str | None) -> None:
        """Requires that the general reader would take every row for data, and each column for what it is here."""
        for column in self._text_columns:
            cells = self._texts[column].unique()
            _require(not cells.str.contains(r'^\s|\s$|["\p{C}]').any())
            dated = written_as_dates(cells, date_format)
            if column in self.date_columns:
                _require(dated.all())
            else:
                _require(
                    not (dated | cells.str.contains(FIGURE).to_numpy() | is_missing(cells, self.style.missing)).any()
                )
        if self._numeric[-1] == self.width - 1:
            # The general reader takes the table's width from these rows.
            _require(np.isfinite(self._values[:: max(1, len(self) // 200), -1]).any())
        if not self.date_columns:
            _require(not self._word_columns and not np.isnan(self._values).all(axis=1).any())
            for column in range(min(self.width, 20)):
                if any(folded(row[column]) in DATE for row in self.headings):
                    _require(self.text(column).str.contains(r"^\d{5,}$").all())
