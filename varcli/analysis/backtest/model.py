"""The fields of a backtest."""

from typing import Literal

from msgspec import Struct

from varcli.risk.result import Result
from varcli.statistics.coverage import Basel, Zone
from varcli.statistics.outcome import Outcome


class ExceptionDay(Struct, frozen=True):
    """`missing` says why there was no figure, if that is what made the day an exception."""

    date: str
    loss: float | None
    var: float | None
    es: float | None
    missing: str | None


class Daily(Struct, frozen=True):
    """A forecast for each of the backtest's dates, made before it."""

    var: list[float | None]
    es: list[float | None]


class MethodRecord(Struct, frozen=True, kw_only=True):
    """`exceptions` includes the `missing` days. `rejected` and `p_value` are for the verdict's tests together."""

    method: str
    confidence: float
    horizon: int
    observations: int
    exceptions: int | None = None
    expected: float | None = None
    missing: int = 0
    zone: Zone | None = None
    basel: Basel | None = None
    verdict: str
    rejected: bool | None = None
    p_value: float | None = None
    tick_loss: float | None = None
    fissler_ziegel: float | None = None
    rank: int | None = None
    tests: dict[str, Outcome] = {}
    failure: str | None = None
    exception_days: list[ExceptionDay] = []
    daily: Daily | None = None


class Backtest(Result, frozen=True, kw_only=True):
    """`window` and `refit` are None for forecasts from a file, as are `holdings`: whose P&L is tested."""

    window: int | None
    refit: int | None
    holdings: Literal["today", "dated"] | None = None
    recommended: str | None
    results: list[MethodRecord]
    dates: list[str]
    losses: list[float | None]

    def lead(self) -> MethodRecord:
        """At the highest confidence: the recommended method, or else the one that scores best."""
        scored = [record for record in self.results if record.daily]
        return min(
            scored, key=lambda each: (-each.confidence, each.method != self.recommended, each.rank or len(scored))
        )
