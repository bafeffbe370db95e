"""The types of the functions' arguments, and the checks of those that are no key of a portfolio."""

import os
from collections.abc import Iterable, Mapping
from datetime import date
from typing import Any, Protocol, SupportsFloat, SupportsIndex, TypeAlias

import numpy as np

from varcli.errors import InputError
from varcli.inputs.python_values import plain
from varcli.phrases import quoted
from varcli.settings.scalars import read_date, read_switch, read_whole
from varcli.tables.sources import is_frame


class AnyFrame(Protocol):
    """A polars or pandas DataFrame. Described by its shape, since pandas need not be installed."""

    @property
    def columns(self) -> Any: ...

    @property
    def dtypes(self) -> Any: ...


class Labelled(Protocol):
    """Values by name: a mapping, or a pandas Series."""

    def items(self) -> Iterable[tuple[Any, Any]]: ...


File: TypeAlias = str | os.PathLike[str]
Keys: TypeAlias = Mapping[str, Any]
Portfolio: TypeAlias = File | Keys | AnyFrame
Data: TypeAlias = File | AnyFrame | Labelled | Iterable[File | AnyFrame | Labelled]
Positions: TypeAlias = File | AnyFrame | Labelled | Iterable[Keys]
Trades: TypeAlias = File | AnyFrame | Labelled | Iterable[str]
Methods: TypeAlias = str | Keys | Iterable[str | Keys]
Number: TypeAlias = SupportsFloat | str
Levels: TypeAlias = Number | Iterable[Number]
Whole: TypeAlias = SupportsIndex | str
Day: TypeAlias = date | np.datetime64 | str
Names: TypeAlias = str | Iterable[str]

_OVERRIDING = (
    *("data", "positions", "methods", "confidence", "horizon", "horizon_rule", "window", "as_of", "group_by"),
    *("seed", "intervals", "track_record", "kind", "unit", "objective", "measure", "limit", "strict"),
)


def overrides_among(arguments: Mapping[str, Any]) -> dict[str, Any]:
    """Those of a function's arguments that replace a key of the portfolio. An empty list of choices replaces none."""
    given = {key: plain(arguments[key], key) for key in _OVERRIDING if arguments.get(key) is not None}
    empty = {key for key, value in given.items() if isinstance(value, list) and not value} - {"data", "positions"}
    return {key: value for key, value in given.items() if key not in empty}


def whole(value: Whole, flag: str, least: int, most: int | None = None) -> int:
    try:
        number = read_whole(str(value))
    except ValueError:
        number = None
    if number is None or number < least or (most is not None and number > most):
        bounds = f"of at least {least:,}" if most is None else f"from {least:,} to {most:,}"
        raise InputError(f"it is {quoted(str(value))}, but must be a whole number {bounds}.", flag)
    return number


def switch(value: object, flag: str) -> bool:
    try:
        return read_switch(str(value))
    except ValueError:
        raise InputError(f"it is {quoted(str(value))}, but must be true or false.", flag) from None


def day_of(value: Day | None, flag: str) -> date | None:
    if value is None:
        return None
    try:
        return read_date(str(plain(value)))
    except ValueError as wanted:
        raise InputError(f"it is {quoted(str(value))}, but must be {wanted}.", flag) from None


def names(value: Names | None) -> list[str]:
    if value is None:
        return []
    return [value] if isinstance(value, str) else [str(each) for each in value]


def path_of(value: object, wanted: str, flag: str) -> str:
    """`wanted` says all that the argument may be."""
    if not isinstance(value, str | os.PathLike):
        raise InputError(f"give {wanted}, not a value of type {type(value).__name__}.", flag)
    return str(os.fspath(value))


def table_or_path(value: object, flag: str) -> object:
    return value if is_frame(value) else path_of(value, "a path, or a polars or pandas frame", flag)
