"""The fields of a what-if."""

from msgspec import Struct

from varcli.risk.limits.model import LimitResult
from varcli.risk.result import Result, Window


class Traded(Struct, frozen=True):
    """In units of the position's size: its value, or its notional if it has none."""

    id: str
    book: str | None
    before: float
    trade: float
    after: float


class Candidate(Struct, frozen=True, gc=False):
    """The first-order change that one candidate trade would make alone."""

    id: str
    trade: float
    var_change: float
    es_change: float | None


class RelativeEffect(Struct, frozen=True, kw_only=True):
    """Against the benchmark, which a trade leaves as it is."""

    benchmark_var: float | None
    var_ratio_before: float | None
    var_ratio_after: float | None
    active_var_before: float | None
    active_var_after: float | None
    active_es_before: float | None
    active_es_after: float | None


class BenchmarkEffect(Struct, frozen=True, kw_only=True):
    name: str
    tracking_error_before: float
    tracking_error_after: float
    beta_before: float | None
    beta_after: float | None


class TradeEffect(Struct, frozen=True, kw_only=True):
    """The first- and second-order figures estimate the level after the trade, not the change."""

    method: str
    confidence: float
    horizon: int
    var_before: float | None = None
    var_first_order: float | None = None
    var_second_order: float | None = None
    var_after: float | None = None
    es_before: float | None = None
    es_first_order: float | None = None
    es_second_order: float | None = None
    es_after: float | None = None
    failure: str | None = None
    candidates: list[Candidate] = []
    relative: RelativeEffect | None = None


class Leeway(Struct, frozen=True, kw_only=True):
    """What one position could do, by the headline method, after the trades.

    The rooms are the largest purchase and sale that breach no limit and worsen no breach; None if any size will do.
    """

    id: str
    size: float
    var_change_if_closed: float | None
    es_change_if_closed: float | None
    best_hedge: float | None
    var_change_if_hedged: float | None
    room_to_buy: float | None
    room_to_sell: float | None


class WhatIf(Result, frozen=True, kw_only=True):
    """`limits` are those after the trades. `positions` is by `method` at `confidence`."""

    window: Window
    method: str
    confidence: float
    trades: list[Traded]
    results: list[TradeEffect]
    limits_before: list[LimitResult]
    limits: list[LimitResult]
    positions: list[Leeway]
    benchmark: BenchmarkEffect | None = None

    def breaches(self) -> list[str]:
        return [limit.breach() for limit in self.limits if limit.breached]
