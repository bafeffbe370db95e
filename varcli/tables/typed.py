"""The fast path: frames, Parquet and clean CSV files give their figures without passing through a grid of text."""

import codecs
import csv
import re
from collections.abc import Sequence

import numpy as np
import polars as pl

from varcli.settings.sources import DataFile
from varcli.tables.block import Block, TableFigures
from varcli.tables.dates import written_as_dates
from varcli.tables.frames import Frame
from varcli.tables.grid import MOST_CELLS, check_size
from varcli.tables.numbers import NumberStyle
from varcli.tables.vocabulary import COUNTER, DATE, KnownHeadings, folded

_PLAIN_NUMBER = re.compile(r"(?:[-+]?(?:\d+\.?\d*|\.\d+)(?:[eE][-+]?\d+)?)?")
_ISO_DATE = re.compile(r"^\d{4}-\d\d-\d\d(?:[ T]\d\d:[\w:.+\- ]*)?$")


class TypedBlock(Block):
    """A block whose figures are numbers already."""

    def __init__(self, frame: pl.DataFrame, headings: list[list[str]], file: str) -> None:
        lines = np.arange(frame.height) + len(headings) + 1
        super().__init__(headings, frame.width, lines, NumberStyle(file))
        self.frame = frame
        self.text_columns = [index for index, dtype in enumerate(frame.dtypes) if not dtype.is_numeric()]
        self.date_columns = [index for index in self.text_columns if written_as_dates(self.text(index).head(50)).all()]

    def text(self, column: int) -> pl.Series:
        return self.frame.to_series(column).cast(pl.String).fill_null("").str.strip_chars()

    def figures(self, columns: Sequence[int]) -> TableFigures:
        chosen = pl.DataFrame([self.frame.to_series(column) for column in columns])
        if any(dtype != pl.Float64 for dtype in chosen.dtypes):
            chosen = chosen.cast(pl.Float64, strict=False)
        values = chosen.to_numpy(order="fortran", writable=True)
        infinite = np.isinf(values)
        if not infinite.any():
            return TableFigures(values)
        values[infinite] = np.nan
        return TableFigures(values, infinite)

    def word_columns(self) -> list[int]:
        return [index for index in self.text_columns if self.text(index).cast(pl.Float64, strict=False).null_count()]


def clean_csv(content: bytes, source: DataFile, file: str, known: KnownHeadings) -> TypedBlock | None:
    """A comma-separated UTF-8 table with one header row and plain numbers; None for anything else."""
    if _has_overrides(source) or (opening := _first_two_rows(content)) is None:
        return None
    names, first_row = opening
    dated = [bool(_ISO_DATE.match(cell)) for cell in first_row]
    if (schema := _column_types(names, first_row, dated, known)) is None:
        return None
    last_line = content[content.rfind(b"\n", 0, -1) + 1 :]
    if last_line.count(b",") < len(names) - 1:
        # A footer would fail the parse only at its very end.
        return None
    # Counting lines takes time, and only a large file can be over the limit.
    cells = len(names) * content.count(b"\n") if len(content) > MOST_CELLS else 0
    check_size(len(names), cells, file)
    try:
        frame = pl.read_csv(content, has_header=False, skip_lines=1, schema=schema)
    except (pl.exceptions.PolarsError, pl.exceptions.PanicException):
        return None
    # polars pads short rows, and the general reader has more to say about those.
    if frame.to_series(-1).null_count() and content.count(b",") != (len(names) - 1) * (frame.height + 1):
        return None
    block = TypedBlock(frame, [names], file)
    if any(dated) and not block.text(dated.index(True)).str.contains(_ISO_DATE.pattern).all():
        return None
    if not any(dated) and (block.word_columns() or frame.to_series(0).null_count()):
        return None
    block.facts = {"format": "CSV", "encoding": "utf-8", "separator": ","}
    return block


def _has_overrides(source: DataFile) -> bool:
    spelling = source.encoding or source.separator or source.decimal or source.missing
    placing = source.skip_rows or source.table or source.columns or source.header is False
    return bool(spelling or placing)


def _first_two_rows(content: bytes) -> tuple[list[str], list[str]] | None:
    """The headings and the first row, if they are comma-separated UTF-8 and of one length."""
    second_line_end = content.find(b"\n", content.find(b"\n") + 1)
    head = content[: second_line_end + 1].removeprefix(codecs.BOM_UTF8)
    if any(mark in head for mark in (b";", b"\t", b"|", b"\x00")):
        return None
    try:
        names, first_row = ([cell.strip() for cell in row] for row in csv.reader(head.decode().splitlines()))
    except (ValueError, csv.Error):
        return None
    return (names, first_row) if len(names) == len(first_row) and any(first_row) else None


def _column_types(
    names: list[str], first_row: list[str], dated: list[bool], known: KnownHeadings
) -> dict[str, type[pl.DataType]] | None:
    """Each column's type, from its heading and first cell. None if the headings could be data, or a cell is odd."""
    if sum(dated) > 1 or any(_ISO_DATE.match(name) for name in names):
        return None
    has_dates = any(dated)
    if not has_dates and any(name and _PLAIN_NUMBER.fullmatch(name) for name in names):
        return None
    text_headings = {*DATE, *COUNTER, *known.keys, ""}
    schema: dict[str, type[pl.DataType]] = {}
    for column, (name, cell) in enumerate(zip(names, first_row, strict=True)):
        is_number = bool(_PLAIN_NUMBER.fullmatch(cell))
        is_label = len(name) < 20 and folded(name) in text_headings
        if not (is_number or dated[column] or (is_label and has_dates)):
            return None
        schema[str(column)] = pl.Float64 if is_number and not is_label else pl.String
    return schema


def typed_block(frame: Frame, file: str, known: KnownHeadings) -> TypedBlock | None:
    """A frame whose text columns are all dates or labels; None if text may hold figures, or dates head the columns."""
    block = TypedBlock(frame.columns, frame.headings, file)
    names = frame.headings[0]
    labels = (*known.keys, *known.labels)
    if not all(at in block.date_columns or folded(names[at]) in labels for at in block.text_columns):
        return None
    if not block.date_columns and written_as_dates(pl.Series(names)).sum() >= 3:
        return None
    block.facts = {"format": frame.format}
    return block
