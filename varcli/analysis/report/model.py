"""The fields of a report. They are its JSON, so their names are kept from release to release."""

from datetime import date
from typing import Any, Literal

from msgspec import Struct, field

from varcli.analysis.report.close_model import Close
from varcli.portfolio.exclusions import Excluded
from varcli.portfolio.percent_base import PercentBase
from varcli.risk.limits.model import LimitResult
from varcli.risk.result import Result, Window
from varcli.risk.rules.model import Leverage
from varcli.risk.stress import StressResult

SensitivityKind = Literal["delta", "DV01", "CS01", "vega", "currency"]


class PositionRisk(Struct, frozen=True, gc=False):
    id: str
    value: float
    var_marginal: float
    var_contribution: float
    es_marginal: float | None
    es_contribution: float | None


class PartRisk(Struct, frozen=True, kw_only=True):
    """`var` and `es` are stand-alone. The diversification benefit is that less the contribution."""

    value: float
    var: float | None
    es: float | None
    var_contribution: float
    es_contribution: float | None
    var_diversification: float | None
    es_diversification: float | None
    failure: str | None


class BookRisk(PartRisk, frozen=True):
    book: str


class GroupRisk(PartRisk, frozen=True):
    tag: str
    group: str


class FactorRisk(Struct, frozen=True, gc=False):
    """First-order contributions. The exposure is the P&L for a move of 1: 100%, or 100 points of yield."""

    factor: str
    factor_class: str
    exposure: float
    var_contribution: float
    es_contribution: float | None


class ClassRisk(Struct, frozen=True):
    factor_class: str
    var_contribution: float
    es_contribution: float | None


class Interval(Struct, frozen=True):
    low: float
    high: float
    level: float


class TrackedDays(Struct, frozen=True):
    """Each period of a track record: its loss, and the VaR forecast before it. Undated periods are numbered."""

    dates: list[str]
    losses: list[float | None]
    var: list[float | None]


class TrackRecord(Struct, frozen=True):
    """One-period forecasts over the latest days. `exceptions` includes the `missing` days, on which there was none.

    Only a report's first tracked method has `daily`, at its highest confidence.
    """

    days: int
    window: int
    exceptions: int
    expected: float
    missing: int
    zone: str
    holdings: Literal["today", "dated"] = "today"
    daily: TrackedDays | None = None


class Disagreement(Struct, frozen=True):
    """The lowest and highest figure among the methods: a plain measure of model risk."""

    confidence: float
    measure: str
    low: float
    low_method: str
    high: float
    high_method: str
    ratio: float | None


class ActivePosition(Struct, frozen=True, gc=False):
    """A position, or a holding of the benchmark alone, and its part of the active figures."""

    id: str
    value: float
    benchmark_value: float
    var_contribution: float
    es_contribution: float | None


class RelativeRisk(Struct, frozen=True, kw_only=True):
    """Against the benchmark. Active losses are the portfolio's less the benchmark's."""

    benchmark_var: float | None
    benchmark_es: float | None
    var_ratio: float | None
    es_ratio: float | None
    active_var: float | None
    active_es: float | None
    failure: str | None
    positions: list[ActivePosition]


class BenchmarkSummary(Struct, frozen=True):
    """`value` is what the benchmark is held at. The tracking error is a fraction of that, for a year."""

    name: str
    value: float
    tracking_error: float
    beta: float | None


class DriverRisk(Struct, frozen=True):
    """The exposure is the P&L for a move of 1. The last, "specific", is what the drivers leave, and has none."""

    driver: str
    exposure: float | None
    var_contribution: float
    es_contribution: float | None


class MethodRisk(Struct, frozen=True, kw_only=True):
    """One method at one confidence. A residual is the figure less the sum of its contributions.

    The non-linear remainder is what the factors' contributions leave: curvature, cross effects and time decay.
    """

    method: str
    confidence: float
    horizon: int
    horizon_rule: str | None = None
    observations: int | None
    var: float | None = None
    es: float | None = None
    var_fraction: float | None = None
    es_fraction: float | None = None
    var_interval: Interval | None = None
    es_interval: Interval | None = None
    track_record: TrackRecord | None = None
    var_residual: float | None = None
    es_residual: float | None = None
    var_nonlinear: float | None = None
    es_nonlinear: float | None = None
    var_scenarios: list[str] = []
    parameters: dict[str, float | None] = {}
    failure: str | None = None
    positions: list[PositionRisk] = []
    books: list[BookRisk] = []
    groups: list[GroupRisk] = []
    factors: list[FactorRisk] = []
    factor_classes: list[ClassRisk] = []
    relative: RelativeRisk | None = None
    drivers: list[DriverRisk] = []
    drivers_r_squared: float | None = None


class HeldPosition(Struct, frozen=True, kw_only=True):
    """Marginals are per unit of `size`: the value, or the notional or quantity of a position without one."""

    id: str
    type: str
    asset: str | None
    book: str | None
    currency: str | None
    quantity: float | None
    value: float
    exposure: float
    size: float
    tags: dict[str, str]
    terms: dict[str, Any]


class Exposure(Struct, frozen=True):
    long: float
    short: float
    gross: float
    net: float


class FactorSensitivity(Struct, kw_only=True, gc=False):
    """The first-order P&L for a rise of one `unit`, in the reporting currency. `books` omits those that have none.

    A volatility's +1% is relative, from 20% to 20.2%, and `per_point` is the P&L from 20% to 21%. `tenor` is in years.
    A `fixed` input, such as a stated volatility, moves in no scenario of the VaR.
    """

    factor: str
    kind: SensitivityKind
    unit: Literal["1%", "1 bp"]
    amount: float
    per_point: float | None = None
    curve: str | None = None
    tenor: float | None = None
    fixed: bool = False
    books: dict[str, float] = {}
    books_per_point: dict[str, float] = {}


class CurrencyExposure(Struct, frozen=True):
    """The net amount held in a currency, hedges included, as its worth in the reporting currency."""

    currency: str
    amount: float
    books: dict[str, float]


class WorstDay(Struct, frozen=True):
    """Today's positions in one past scenario, and the position that lost most."""

    scenario: str
    loss: float
    loss_fraction: float | None
    position: str
    position_loss: float


class LossDistribution(Struct, frozen=True):
    """A histogram of the losses behind the headline figure, perhaps `stretched` by the square root of time."""

    losses: list[float]
    probabilities: list[float]
    stretched: bool


class PastLosses(Struct, frozen=True):
    """What today's positions would have lost in each period of the window, and in some before it."""

    dates: list[date]
    losses: list[float]


class Change(Struct, frozen=True, kw_only=True):
    """From one report's figure to the next's. The effects and the residual's change add up to `change`.

    If `approximate`, the market effect also holds some of what changed sizes did to diversification.
    """

    method: str
    confidence: float
    measure: str
    before: float
    after: float
    change: float
    exposure_effect: float
    market_effect: float
    residual_change: float
    approximate: bool


class SincePrevious(Struct, frozen=True):
    as_of: date | None
    changes: list[Change]


class Report(Result, frozen=True, kw_only=True):
    value: float
    exposure: Exposure
    percent_base: PercentBase | None
    window: Window
    results: list[MethodRisk]
    disagreement: list[Disagreement]
    limits: list[LimitResult]
    stress: list[StressResult]
    worst_days: list[WorstDay]
    positions: list[HeldPosition]
    excluded: list[Excluded]
    sensitivities: list[FactorSensitivity] = field(default_factory=list)
    currency_exposures: list[CurrencyExposure] = field(default_factory=list)
    distribution: LossDistribution | None = None
    past_losses: PastLosses | None = None
    previous: SincePrevious | None = None
    benchmark: BenchmarkSummary | None = None
    leverage: Leverage | None = None
    close: Close | None = None

    def breaches(self) -> list[str]:
        return [limit.breach() for limit in self.limits if limit.breached]

    def result(self, method: str, confidence: float) -> MethodRisk:
        """The figures of one method, by its label, at one confidence: 0.99 or 99."""
        for each in self.results:
            if each.method == method and confidence in (each.confidence, round(100 * each.confidence, 9)):
                return each
        raise KeyError(f"no result for {method} at {confidence}")

    def headline(self) -> MethodRisk:
        """The first method that gave a figure, at its highest confidence."""
        computed = [each for each in self.results if each.var is not None] or self.results
        return max((each for each in computed if each.method == computed[0].method), key=lambda each: each.confidence)
