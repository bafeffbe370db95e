"""NumPy, pandas and polars values as the plain ones that a portfolio file could have held."""

import os
import sys
from collections.abc import Iterable, Mapping
from datetime import datetime
from typing import Any

import numpy as np
import polars as pl

from varcli.errors import InputError
from varcli.phrases import quoted
from varcli.tables.sources import is_frame

_KEYS_OF_TABLES = ("data", "frame", "portfolio")
_LONGER_THAN_A_DAY = ("Y", "M", "W")


def plain(value: Any, key: str = "") -> Any:
    """A copy made of dicts, lists, dates and scalars. Frames stay as they are; `key` is what the value is given for.

    NumPy's numbers stay too: they are read from their text, which keeps float32(0.99) at 0.99.
    """
    if isinstance(value, str | int | float | bytes | None):
        return value
    if isinstance(value, pl.Series) or _is_pandas(value, "Series"):
        return _plain_series(value, key)
    if is_frame(value):
        return value
    if isinstance(value, os.PathLike):
        return os.fspath(value)
    if isinstance(value, datetime):
        # pandas' NaT is a datetime that differs from itself.
        return value.date() if value == value else str(value)
    if isinstance(value, np.datetime64):
        is_vague = np.datetime_data(value.dtype)[0] in _LONGER_THAN_A_DAY
        return str(value if is_vague else value.astype("datetime64[D]"))
    if isinstance(value, Mapping):
        return {str(plain(name)): plain(item, str(name)) for name, item in value.items()}
    if isinstance(value, np.ndarray) and value.ndim == 0:
        return plain(value[()])
    if isinstance(value, np.ndarray) and key in _KEYS_OF_TABLES and np.issubdtype(value.dtype, np.number):
        raise InputError("an array does not name its series. Put it in a polars or pandas frame.", key)
    if isinstance(value, set | frozenset):
        return sorted((plain(item, key) for item in value), key=str)
    if isinstance(value, Iterable):
        return [plain(item, key) for item in value]
    return value


def _plain_series(series: Any, key: str) -> Any:
    """A column of data is a table. Otherwise a series is values by name, or a list if it has no names."""
    if key in _KEYS_OF_TABLES:
        is_unnamed = series.name in (None, "")
        return (series.rename("series") if is_unnamed else series).to_frame()
    if isinstance(series, pl.Series) or _is_pandas(series.index, "RangeIndex"):
        return plain(series.to_numpy())
    if series.index.nlevels > 1:
        raise InputError("the Series has several levels of labels. Give it one, or use a frame.", key)
    if series.index.has_duplicates:
        repeated = series.index[series.index.duplicated()][0]
        raise InputError(f"{quoted(str(repeated))} stands twice in the Series. Add its values up, or keep one.", key)
    return plain(dict(zip(series.index, series.to_numpy(), strict=True)))


def _is_pandas(value: object, kind: str) -> bool:
    """Whoever holds a pandas object has imported pandas."""
    pandas = sys.modules.get("pandas")
    return pandas is not None and isinstance(value, getattr(pandas, kind))
