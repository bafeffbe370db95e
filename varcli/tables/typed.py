"""The fast path: frames, Parquet and clean CSV files give their figures without passing through a grid of text."""

import codecs
import csv
import re
from collections.abc import Sequence

import numpy as np
import polars as pl

from varcli.settings.sources import DataFile
from varcli.tables import vocabulary
from varcli.tables.block import Block, Figures
from varcli.tables.dates import written_as_dates
from varcli.tables.frames import Frame
from varcli.tables.grid import check_size
from varcli.tables.numbers import NumberStyle

_PLAIN_NUMBER = re.compile(r"(?:[-+]?(?:\d+\.?\d*|\.\d+)(?:[eE][-+]?\d+)?)?")
_ISO_DATE = re.compile(r"^\d{4}-\d\d-\d\d(?:[ T]\d\d:[\w:.+\- ]*)?$")
_LABELS = {*vocabulary.DATE, *vocabulary.TICKER, *vocabulary.COUNTER, ""}


class TypedBlock(Block):
    """A block whose figures are numbers already."""

    def __init__(self, frame: pl.DataFrame, headings: list[list[str]], file: str) -> None:
        lines = np.arange(frame.height) + len(headings) + 1
        super().__init__(headings, frame.width, lines, NumberStyle(file))
        self.frame = frame
        self.texts = [index for index, dtype in enumerate(frame.dtypes) if not dtype.is_numeric()]
        self.date_columns = [index for index in self.texts if written_as_dates(self.text(index).head(50)).all()]

    def text(self, column: int) -> pl.Series:
        return self.frame.to_series(column).cast(pl.String).fill_null("").str.strip_chars()

    def figures(self, columns: Sequence[int]) -> Figures:
        chosen = pl.DataFrame([self.frame.to_series(column) for column in columns])
        if any(dtype != pl.Float64 for dtype in chosen.dtypes):
            chosen = chosen.cast(pl.Float64, strict=False)
        values = chosen.to_numpy(order="fortran", writable=True)
        infinite = np.isinf(values)
        if not infinite.any():
            return Figures(values)
        values[infinite] = np.nan
        return Figures(values, infinite)

    def word_columns(self) -> list[int]:
        return [index for index in self.texts if self.text(index).cast(pl.Float64, strict=False).null_count()]


def clean_csv(content: bytes, source: DataFile, file: str) -> TypedBlock | None:
    """A comma-separated UTF-8 table with one header row and plain numbers; None for anything else."""
    if source.encoding or source.separator or source.decimal or source.skip_rows or source.missing or source.table:
        return None
    head = content[: content.find(b"\n", content.find(b"\n") + 1) + 1].removeprefix(codecs.BOM_UTF8)
    if source.header is False or source.columns or any(mark in head for mark in (b";", b"\t", b"|", b"\x00")):
        return None
    try:
        names, first = ([cell.strip() for cell in row] for row in csv.reader(head.decode().splitlines()))
    except (ValueError, csv.Error):
        return None
    dated = [bool(_ISO_DATE.match(cell)) for cell in first]
    if len(names) != len(first) or not any(first) or sum(dated) > 1 or any(_ISO_DATE.match(name) for name in names):
        return None
    if not any(dated) and any(name and _PLAIN_NUMBER.fullmatch(name) for name in names):
        return None
    numeric = [bool(_PLAIN_NUMBER.fullmatch(cell)) for cell in first]
    labels = [len(name) < 20 and vocabulary.folded(name) in _LABELS for name in names]
    if not all(a or b or (c and any(dated)) for a, b, c in zip(numeric, dated, labels, strict=True)):
        return None
    check_size(len(names), len(names) * content.count(b"\n") if len(content) > 3e8 else 0, file)
    schema = {
        str(index): pl.Float64 if numeric[index] and not labels[index] else pl.String for index in range(len(names))
    }
    try:
        frame = pl.read_csv(content, has_header=False, skip_lines=1, schema=schema)
    except pl.exceptions.PolarsError:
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


def typed_block(frame: Frame, file: str) -> TypedBlock | None:
    """A frame whose text columns are all dates or labels; None if text may hold figures, or dates head the columns."""
    block = TypedBlock(frame.columns, frame.headings, file)
    names = frame.headings[0]
    labels = (*vocabulary.TICKER, *vocabulary.CURRENCY)
    if not all(at in block.date_columns or vocabulary.folded(names[at]) in labels for at in block.texts):
        return None
    if not block.date_columns and written_as_dates(pl.Series(names)).sum() >= 3:
        return None
    block.facts = {"format": frame.format}
    return block
