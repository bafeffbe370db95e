"""A result's rectangle as a polars frame."""

import math
from datetime import date
from typing import Any

import numpy as np
import polars as pl

from varcli.views.page import Records

_TEXTS = (
    *("portfolio", "currency", "scope", "name", "book", "method", "measure", "stress", "status", "note", "zone"),
    *("verdict", "failure", "file", "series", "kind", "severity", "message", "error"),
    *("code", "notices", "minor_notices"),
)
_COUNTS = ("horizon", "observations", "exceptions", "missing", "rank")
# A column has the same type when it is empty, so that the frames of two results stack. Those not listed hold figures.
_TYPES_WHEN_EMPTY: dict[str, type[pl.DataType]] = {
    **dict.fromkeys(_TEXTS, pl.String),
    **dict.fromkeys(_COUNTS, pl.Int64),
    **dict.fromkeys(("as_of", "date", "first", "last"), pl.Date),
    **dict.fromkeys(("held", "approximate", "exception", "material", "accepted"), pl.Boolean),
}


def frame_of(records: Records) -> pl.DataFrame:
    rows = list(records.rows)
    return pl.DataFrame([_column(name, [_value(row.get(name)) for row in rows]) for name in records.columns])


def _value(value: Any) -> Any:
    """What is blank in the CSV is null."""
    if isinstance(value, np.generic):
        value = value.item()
    if value == "" or (isinstance(value, float) and not math.isfinite(value)):
        return None
    return value


def _column(name: str, values: list[Any]) -> pl.Series:
    kinds = {type(value) for value in values if value is not None}
    usual = _TYPES_WHEN_EMPTY.get(name, pl.Float64)
    if not kinds:
        return pl.Series(name, values, usual)
    if kinds in ({bool}, {date}) or (kinds == {int} and usual == pl.Int64):
        return pl.Series(name, values)
    if kinds <= {int, float}:
        return pl.Series(name, values, pl.Float64)
    texts = pl.Series(name, [None if value is None else str(value) for value in values], pl.String)
    if usual != pl.Date:
        return texts
    # Undated data has row numbers here.
    dates = texts.str.to_date("%Y-%m-%d", strict=False)
    return dates if dates.null_count() == texts.null_count() else texts
