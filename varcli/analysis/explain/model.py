"""The fields of an explanation."""

from datetime import date
from typing import Any, Literal

from msgspec import Struct

from varcli.analysis.report.model import Change
from varcli.risk.result import Result


class PartChange(Struct, frozen=True, kw_only=True, gc=False):
    """`before` and `after` are contributions, and the two effects add up to their difference."""

    before: float
    after: float
    exposure_effect: float
    market_effect: float


class PositionChange(PartChange, frozen=True):
    id: str
    book: str | None
    status: Literal["held", "opened", "closed", "moved in", "moved out"]


class BookChange(PartChange, frozen=True):
    book: str


class ExplainedChange(Change, frozen=True, kw_only=True):
    books: list[BookChange]
    positions: list[PositionChange]


class SettingChange(Struct, frozen=True):
    key: str
    before: Any
    after: Any


class TrendPoint(Struct, frozen=True, kw_only=True):
    """The effects are on VaR, since the report before."""

    as_of: date | None
    file: str
    method: str
    confidence: float
    var: float | None
    es: float | None
    exposure_effect: float | None
    market_effect: float | None


class Explanation(Result, frozen=True, kw_only=True):
    """From `previous_as_of` to `as_of`. `method` and `confidence` name the headline figure."""

    previous_as_of: date | None
    method: str
    confidence: float
    results: list[ExplainedChange]
    setting_changes: list[SettingChange]
    trend: list[TrendPoint]
