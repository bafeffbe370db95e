"""The keys that name a table of data or of positions. docs/data-files.md explains them."""

from typing import Annotated, Any, ClassVar, Literal, Self

from msgspec import Meta, field

from varcli.settings.located import Located
from varcli.settings.values import (
    Currency,
    PositiveAmount,
)

DataKind = Literal["prices", "returns", "log-returns", "yields", "spreads", "volatilities", "fx", "pnl", "losses"]


class TableFile(Located, kw_only=True):
    """A file that holds a table, and the overrides of what varcli would work out by itself.

    From Python the table may be a frame, which `file` then only names. The frame is no field, so that the settings
    stay plain data, and neither YAML nor its schema offers it.
    """

    shorthand: ClassVar[str | None] = "file"

    file: str
    encoding: str | None = None
    separator: Literal[",", ";", "|", "tab", "space"] | None = None
    decimal: Literal[".", ","] | None = None
    sheet: str | None = None
    skip_rows: Annotated[int, Meta(ge=0)] = 0

    @property
    def frame(self) -> object | None:
        """The caller's polars or pandas frame, if one stands in place of the file."""
        return self.__dict__.get("_frame")

    def holding(self, frame: object | None) -> Self:
        self.__dict__["_frame"] = frame
        return self

    def changed(self, **changes: Any) -> Self:
        return super().changed(**changes).holding(self.frame)


class DataFile(TableFile, kw_only=True):
    kind: DataKind = "prices"
    name: str | None = None
    currency: Currency | None = None
    base: Currency | None = None
    quote: Currency | None = None
    per: PositiveAmount | None = None
    unit: Literal["decimal", "percent", "bp"] | None = None
    factor_class: str | None = None
    layout: Literal["wide", "long", "single"] | None = None
    table: Annotated[int, Meta(ge=1)] | None = None
    header: bool | None = None
    columns: list[str] = field(default_factory=list)
    date_column: str | None = None
    date_format: str | None = None
    dated: Literal["period-start", "period-end"] | None = None
    ticker_column: str | None = None
    value_column: str | None = None
    order: Literal["oldest-first", "newest-first"] | None = None
    missing: list[str] = field(default_factory=list)
    duplicates: Literal["error", "first", "last"] = "error"

    def __post_init__(self) -> None:
        if self.kind != "fx" and (self.base or self.quote or self.per):
            raise ValueError("base, quote and per belong to kind: fx")
        if self.kind == "fx" and self.currency:
            raise ValueError("kind: fx takes base or quote, not currency")
        if self.base and self.quote:
            raise ValueError("give base or quote, not both")
        if self.unit and self.kind not in ("returns", "log-returns", "yields", "spreads", "volatilities"):
            raise ValueError(
                f"unit belongs to returns, yields, spreads and volatilities, and this is kind: {self.kind}"
            )


class RowRule(Located, kw_only=True):
    """An entry of `map`: the keys to `set` on rows that have, under each heading of `where`, one of its texts."""

    where: dict[str, list[str]] = field(default_factory=dict)
    set: dict[str, str]


class PositionsFile(TableFile, kw_only=True):
    columns: dict[str, str] = field(default_factory=dict)
    size: Literal["value", "quantity", "weight"] | None = None
    values_in: Literal["reporting", "local"] | None = None
    value_scale: PositiveAmount | None = None
    date_format: str | None = None
    weight_unit: Literal["decimal", "percent"] | None = None
    map: list[RowRule] = field(default_factory=list)
