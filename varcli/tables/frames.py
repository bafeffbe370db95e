"""Tables whose columns have types: a caller's polars or pandas frame, or a Parquet file."""

import json
from hashlib import sha256
from io import BytesIO
from numbers import Real
from typing import Any

import numpy as np
import polars as pl
from msgspec import Struct

from varcli.errors import InputError
from varcli.tables.dates import numeric_format
from varcli.tables.grid import Grid, check_size


class Frame(Struct, frozen=True, eq=False):
    """Typed columns under one or more rows of headings. Headings may repeat, so the columns' own names mean nothing."""

    headings: list[list[str]]
    columns: pl.DataFrame
    format: str = "frame"

    def digest(self) -> str:
        """The SHA-256 of the headings and the cells."""
        digest = sha256(json.dumps([self.headings, self.columns.height]).encode())
        for column in self.columns:
            if column.dtype.is_float():
                digest.update(column.cast(pl.Float64).fill_nan(None).to_numpy().astype("<f8").tobytes())
            else:
                digest.update(json.dumps(column.cast(pl.String).to_list()).encode())
        return digest.hexdigest()

    def grid(self, decimal: str | None) -> Grid:
        """The cells as a CSV file would spell them. `decimal` is the mark that the text columns are said to use."""
        texts = [_spelt(column, decimal or ".") for column in self.columns]
        rows = [*self.headings, *pl.DataFrame(texts).rows()]
        return Grid.of_rows(rows, range(1, len(rows) + 1))


def _spelt(column: pl.Series, decimal: str) -> pl.Series:
    if column.dtype.is_float():
        column = column.fill_nan(None)
    text = column.cast(pl.String)
    return text.str.replace(".", decimal, literal=True) if column.dtype.is_numeric() else text


def is_parquet(content: bytes) -> bool:
    return content.startswith(b"PAR1")


def read_parquet(content: bytes, file: str) -> Frame:
    try:
        scan = pl.scan_parquet(BytesIO(content))
        width = len(scan.collect_schema())
        check_size(width, width * scan.select(pl.len()).collect().item(), file)
        table = scan.collect()
    except (pl.exceptions.PolarsError, pl.exceptions.PanicException, OSError) as error:
        raise InputError(f"it does not open as Parquet: {str(error).splitlines()[0]}.", file) from None
    return _frame([table.columns], table.get_columns(), file, "Parquet")


def adopt_frame(given: Any, name: str) -> Frame:
    """A caller's polars or pandas frame or series as a Frame. The caller's own is only read."""
    if isinstance(given, pl.LazyFrame):
        try:
            given = given.collect()
        except (pl.exceptions.PolarsError, pl.exceptions.PanicException, OSError) as error:
            raise InputError(f"its query fails: {str(error).splitlines()[0]}. Correct the query.", name) from None
    if isinstance(given, pl.Series):
        return _frame([[given.name]], [given], name)
    if isinstance(given, pl.DataFrame):
        return _frame([given.columns], given.get_columns(), name)
    if given.ndim == 1:
        given = given.to_frame("" if given.name is None else given.name)
    index = _index_columns(given.index)
    columns = [_from_pandas(column) for _, column in given.items()]
    headings = _pandas_headings(given.columns, [level.name for level in index])
    return _frame(headings, [*index, *columns], name)


def _frame(headings: list[list[str]], columns: list[pl.Series], name: str, format: str = "frame") -> Frame:
    """Columns of lists or of bytes are no part of a table."""
    kept = [at for at, column in enumerate(columns) if not column.dtype.is_nested() and column.dtype != pl.Binary]
    table = pl.DataFrame([_plain(columns[at]).alias(str(at)) for at in kept])
    if table.is_empty():
        raise InputError("it has no rows. Check the step that writes it.", name)
    check_size(table.width, table.width * table.height, name)
    return Frame([[row[at] for at in kept] for row in headings], table, format)


def _plain(column: pl.Series) -> pl.Series:
    """The column in a type that can be cast to text."""
    if column.dtype == pl.Null:
        return column.cast(pl.Float64)
    if column.dtype in (pl.Object, pl.Duration):
        return _from_objects(column.to_list())
    return column


def _from_objects(cells: list[Any]) -> pl.Series:
    """Python values as numbers if all are, or else as text. None is a missing cell."""
    present = [cell for cell in cells if cell is not None]
    if any(isinstance(cell, bool) or not isinstance(cell, Real) for cell in present):
        return pl.Series([None if cell is None else str(cell) for cell in cells], dtype=pl.String)
    if present and all(isinstance(cell, int | np.integer) and abs(int(cell)) < 2**63 for cell in present):
        return pl.Series([None if cell is None else int(cell) for cell in cells], dtype=pl.Int64)
    return pl.Series([None if cell is None else float(cell) for cell in cells], dtype=pl.Float64)


def _from_pandas(column: Any) -> pl.Series:
    """A pandas series by way of NumPy, as polars' own conversion needs pyarrow."""
    if str(column.dtype).startswith("period"):
        # As in a file, a month is dated by its last day.
        column = column.dt.end_time.dt.floor("s")
    if getattr(column.dtype, "tz", None) is not None:
        # A timestamp keeps the date that it shows.
        column = column.dt.tz_localize(None)
    if isinstance(column.dtype, np.dtype) and column.dtype.kind == "M":
        return _from_timestamps(column.to_numpy())
    if isinstance(column.dtype, np.dtype) and column.dtype.kind in "iu":
        return pl.Series(column.to_numpy())
    if column.dtype.kind == "f":
        return pl.Series(column.to_numpy(dtype=float, na_value=np.nan), nan_to_null=True)
    cells = zip(column.tolist(), column.isna().tolist(), strict=True)
    return _from_objects([None if missing else cell for cell, missing in cells])


def _from_timestamps(stamps: Any) -> pl.Series:
    """Dates, unless the time of day tells two rows apart."""
    days = stamps.astype("datetime64[D]")
    if len(np.unique(days)) == len(np.unique(stamps)):
        return pl.Series(days)
    return pl.Series(stamps.astype("datetime64[us]"))


def _index_columns(index: Any) -> list[pl.Series]:
    """The levels of a pandas index that hold data, each under its name. Row numbers are no data."""
    columns = []
    for level in map(index.get_level_values, range(index.nlevels)):
        column = _from_pandas(level.to_series()).alias(_label(level.name))
        counts_rows = type(level).__name__ == "RangeIndex" and level.start in (0, 1)
        # What a filter or a sort leaves of row numbers has no name either.
        bare_numbers = column.dtype.is_numeric() and not column.name
        if counts_rows or not len(column) or (bare_numbers and not numeric_format(column.cast(pl.String), False)):
            continue
        columns.append(column)
    return columns


def _pandas_headings(columns: Any, index_names: list[str]) -> list[list[str]]:
    """A row for each level of the columns. The index's names stand in the first."""
    rows = [[_label(label) for label in columns.get_level_values(level)] for level in range(columns.nlevels)]
    blanks = [""] * len(index_names)
    return [[*index_names, *rows[0]], *([*blanks, *row] for row in rows[1:])]


def _label(label: object) -> str:
    return "" if label is None else str(label).strip()
