"""Every key of the portfolio file. docs/portfolio-file.md explains them."""

from datetime import date
from typing import Annotated, Any, ClassVar, Literal

from msgspec import Meta, field

from varcli.settings.located import Located
from varcli.settings.rules import RuleSetting
from varcli.settings.sources import DataFile, PositionsFile
from varcli.settings.values import (
    Amount,
    AmountOrPercent,
    BookPath,
    Confidence,
    Currency,
    Horizon,
    HorizonRule,
    PositiveAmount,
    Seed,
    ShockSize,
    SignedAmountOrPercent,
    Years,
    amount_of,
)

FactorKind = Literal["price", "yield", "spread", "fx", "volatility", "amount"]
# These move by differences, which are quoted in basis points.
RATE_KINDS = ("yield", "spread")
Frequency = Literal["daily", "weekly", "monthly", "quarterly", "yearly"]


class Proxy(Located, kw_only=True):
    shorthand: ClassVar[str | None] = "asset"

    asset: str
    beta: float = 1.0


class Position(Located, kw_only=True):
    others: ClassVar[str | None] = "terms"

    asset: str | None = None
    id: str | None = None
    type: str = "asset"
    value: Amount | None = None
    local_value: Amount | None = None
    quantity: Amount | None = None
    weight: float | None = None
    currency: Currency | None = None
    book: BookPath | None = None
    tags: dict[str, str] = field(default_factory=dict)
    proxy: Proxy | None = None
    terms: dict[str, Any] = field(default_factory=dict)


class BenchmarkSetting(Located, kw_only=True):
    """An index, or else positions. Only their proportions count."""

    shorthand: ClassVar[str | None] = "asset"

    asset: str | None = None
    currency: Currency | None = None
    positions: Annotated[list[Position], Meta(min_length=1)] | PositionsFile | None = None
    name: str | None = None

    def __post_init__(self) -> None:
        if (self.asset is None) == (self.positions is None):
            raise ValueError("give asset, or positions as a list or a file")
        if self.currency and self.asset is None:
            raise ValueError("currency belongs with asset; each of the positions may have its own")


class MethodSetting(Located, kw_only=True):
    shorthand: ClassVar[str | None] = "name"
    others: ClassVar[str | None] = "options"

    name: str
    label: str | None = None
    options: dict[str, Any] = field(default_factory=dict)


class StatedFactor(Located, kw_only=True):
    volatility: Annotated[float, Meta(ge=0)]
    kind: FactorKind = "price"
    mean: float = 0.0
    price: PositiveAmount | None = None
    level: float | None = None
    currency: Currency | None = None
    factor_class: str | None = None

    def __post_init__(self) -> None:
        if self.price is not None and self.level is not None:
            raise ValueError("give price or level, not both")
        if self.kind != "amount" and max(self.volatility, abs(self.mean)) >= (0.1 if self.kind in RATE_KINDS else 1):
            raise ValueError('the mean and volatility are decimals for one period: write 0.02 or "2%", not 2')
        if self.kind in RATE_KINDS and abs(self.price or self.level or 0) >= 1:
            raise ValueError(f'a {self.kind} is a decimal: write 0.05 or "5%", not 5')
        if self.kind not in RATE_KINDS and self.level is not None and self.level <= 0:
            raise ValueError("only a yield or a spread can have a level at or below zero")


Correlation = Annotated[float, Meta(ge=-1, le=1)]


class Assumptions(Located, kw_only=True):
    factors: dict[str, StatedFactor]
    correlation: list[list[Correlation]] | Correlation | None = None
    repair: bool = False


class CurveSetting(Located, kw_only=True):
    tenors: Annotated[list[str], Meta(min_length=1)] | dict[str, Years]
    rates: Literal["zero", "par"] = "zero"
    compounding: Literal["annual", "semiannual", "quarterly", "continuous"] = "annual"
    currency: Currency | None = None

    def __post_init__(self) -> None:
        if self.rates == "par" and self.compounding == "continuous":
            raise ValueError("par yields are compounded as often as their coupons are paid")


class Stress(Located, kw_only=True, rename={"start": "from", "end": "to"}):
    name: str
    shocks: dict[str, ShockSize] = field(default_factory=dict)
    spread: bool = False
    start: date | None = None
    end: date | None = None
    worst_window: Annotated[int, Meta(ge=20)] | None = None
    measure: Literal["var", "es"] | None = None
    method: str | None = None
    confidence: Confidence | None = None

    def __post_init__(self) -> None:
        replay = self.end or (self.start and not self.worst_window)
        if sum(map(bool, (self.shocks, replay, self.worst_window))) != 1:
            raise ValueError("give one of shocks, from and to, or worst_window")
        if replay and not (self.start and self.end and self.start < self.end):
            raise ValueError("a replay runs from the close of one date to the close of a later one: give from and to")
        if self.spread and not self.shocks:
            raise ValueError("spread belongs with shocks")
        if (self.measure or self.method or self.confidence) and not self.worst_window:
            raise ValueError("measure, method and confidence belong with worst_window")


class Limit(Located, kw_only=True):
    max: AmountOrPercent
    measure: (
        Literal[
            "var",
            "es",
            "var-contribution",
            "es-contribution",
            "loss",
            "active-var",
            "active-es",
            "tracking-error",
            "beta",
        ]
        | None
    ) = None
    stress: str | None = None
    name: str | None = None
    book: BookPath | None = None
    position: str | None = None
    tags: dict[str, str] = field(default_factory=dict)
    method: str | None = None
    confidence: Confidence | None = None
    horizon: Horizon | None = None
    of: Literal["portfolio", "own", "risk", "benchmark"] | None = None
    warn: AmountOrPercent = "80%"

    @property
    def is_relative(self) -> bool:
        """Whether it needs a benchmark."""
        return self.measure in ("active-var", "active-es", "tracking-error", "beta") or self.of == "benchmark"

    def _check_relative(self) -> None:
        if self.book or self.position or self.tags or self.stress:
            raise ValueError("a limit against the benchmark is on the whole portfolio, and on no stress test")
        if self.of not in (None, "portfolio") and self.measure not in (None, "var", "es"):
            raise ValueError(f"{self.measure} is a percentage of the portfolio, so remove of")
        if self.measure in ("tracking-error", "beta"):
            if not isinstance(self.max, str):
                raise ValueError(f"write the most {self.measure} as a percentage, such as 4% or 120%")
            if self.method or self.confidence or self.horizon:
                raise ValueError(f"{self.measure} has no method, confidence or horizon")

    def __post_init__(self) -> None:
        if self.is_relative:
            self._check_relative()
        if self.stress and (self.method or self.confidence or self.horizon or self.of == "risk"):
            raise ValueError("a limit on a stress takes its method, confidence and horizon from that stress")
        if self.measure == "loss" and not self.stress:
            raise ValueError("measure: loss needs stress: to name the test")
        if self.of and not isinstance(self.max, str):
            raise ValueError("of belongs with a max in percent, such as 2%")
        if isinstance(self.warn, float) and 0 < self.warn <= 1 and (isinstance(self.max, str) or self.max > 10):
            raise ValueError(f'warn: {self.warn:g} is an amount of money; for a share of max write "{self.warn:.0%}"')
        if (
            isinstance(self.warn, float)
            and 1 < self.warn <= 100
            and isinstance(self.max, float)
            and self.max > 20 * self.warn
        ):
            raise ValueError(f'warn: {self.warn:g} is an amount of money; for a share of max write "{self.warn:g}%"')
        if isinstance(self.warn, str) and isinstance(self.max, str):
            warn = amount_of(self.warn, 1)
            most = amount_of(self.max, 1)
            if 0 < warn < most < 0.25:
                raise ValueError(f'warn is a share of max: for {self.warn} of {self.max} write "{warn / most:.0%}"')


class Bound(Located, kw_only=True):
    """On each position if it names none."""

    position: str | None = None
    book: BookPath | None = None
    tags: dict[str, str] = field(default_factory=dict)
    min: SignedAmountOrPercent | None = None
    max: SignedAmountOrPercent | None = None

    def __post_init__(self) -> None:
        if self.min is None and self.max is None:
            raise ValueError("give min or max")


class Optimize(Located, kw_only=True):
    objective: Literal["min-risk", "max-return", "risk-parity"] = "min-risk"
    measure: Literal["var", "es", "active-var", "active-es"] = "es"
    limit: AmountOrPercent | None = None
    min_return: SignedAmountOrPercent | None = None
    risk_free: Annotated[float, Meta(gt=-0.2, lt=0.2)] = 0.0
    long_only: bool | None = None
    fully_invested: bool = True
    budget: Amount | None = None
    bounds: list[Bound] = field(default_factory=list)
    fixed: list[str] = field(default_factory=list)
    turnover: AmountOrPercent | None = None
    gross: AmountOrPercent | None = None
    risk_budgets: dict[str, Annotated[float, Meta(gt=0)]] = field(default_factory=dict)

    def __post_init__(self) -> None:
        if (self.objective == "max-return") != (self.limit is not None):
            raise ValueError("objective: max-return and limit go together")
        if self.min_return is not None and self.objective != "min-risk":
            raise ValueError("min_return belongs with objective: min-risk")
        if self.risk_budgets and self.objective != "risk-parity":
            raise ValueError("risk_budgets belongs with objective: risk-parity")
        if self.objective == "risk-parity" and self.measure.startswith("active"):
            raise ValueError("risk-parity shares out the portfolio's own risk: use measure: var or es")
        if self.risk_free and self.fully_invested:
            raise ValueError("risk_free needs fully_invested: false, so that something can be held in it")


class Settings(Located, kw_only=True):
    positions: Annotated[list[Position], Meta(min_length=1)] | PositionsFile
    extra_positions: list[Position] = field(default_factory=list)
    data: list[DataFile] = field(default_factory=list)
    assumptions: Assumptions | None = None
    curves: dict[str, CurveSetting] = field(default_factory=dict)
    name: str | None = None
    currency: Currency | None = None
    value: PositiveAmount | None = None
    percent_of: Literal["value", "gross"] | None = None
    methods: Annotated[list[MethodSetting], Meta(min_length=1)] | None = None
    confidence: Annotated[list[Confidence], Meta(min_length=1)] = field(default_factory=lambda: [0.95, 0.99])
    horizon: Horizon = 1
    horizon_rule: HorizonRule = "auto"
    time_decay: bool = True
    seed: Seed = 0
    track_record: bool = False
    intervals: bool = False
    interval_level: Confidence = 0.9
    replicates: Annotated[int, Meta(ge=20, le=100_000)] = 300
    window: Annotated[int, Meta(ge=2)] | None = None
    as_of: date | None = None
    frequency: Frequency | None = None
    max_data_age: Annotated[int, Meta(ge=0)] | None = None
    proxies: dict[str, Proxy] = field(default_factory=dict)
    without_data: Literal["error", "exclude"] = "error"
    default_proxy: Proxy | None = None
    group_by: list[str] = field(default_factory=list)
    benchmark: BenchmarkSetting | None = None
    drivers: list[str] = field(default_factory=list)
    stress: list[Stress] = field(default_factory=list)
    limits: list[Limit] = field(default_factory=list)
    rules: list[RuleSetting] = field(default_factory=list)
    optimize: Optimize | None = None
    strict: bool = False
    accept: list[str] = field(default_factory=list)

    def __post_init__(self) -> None:
        if bool(self.data) == bool(self.assumptions):
            raise ValueError('give "data" or "assumptions"' + (", not both" if self.data else ""))
        if self.assumptions and (self.window or self.max_data_age is not None):
            raise ValueError("window and max_data_age need data, and this has assumptions")
