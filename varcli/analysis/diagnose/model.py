"""The fields of a diagnosis."""

from msgspec import Struct

from varcli.risk.result import Result, Window
from varcli.statistics.outcome import Outcome


class Moments(Struct, frozen=True):
    """Of the portfolio's P&L, so a negative skewness means a long tail of losses."""

    mean_pnl: float
    deviation: float
    skewness: float
    excess_kurtosis: float
    worst_pnl: float
    best_pnl: float


class Correlogram(Struct, frozen=True):
    """From lag 1. Without memory, 95% of them would be within `band` of zero."""

    returns: list[float]
    partial: list[float]
    squares: list[float]
    band: float


class QuantilePairs(Struct, frozen=True):
    """Standardised losses against the quantiles that the model expects."""

    expected: list[float]
    observed: list[float]


class ModelFit(Struct, frozen=True, kw_only=True):
    """The p-values and the critical value are simulated, with the model estimated again each time."""

    method: str
    conditional: bool
    failure: str | None = None
    parameters: dict[str, float | None] = {}
    var: float | None = None
    log_likelihood: float | None = None
    bic: float | None = None
    tests: dict[str, Outcome] = {}
    ks_critical_value: float | None = None
    transforms: list[float] = []
    qq: QuantilePairs | None = None


class Densities(Struct, frozen=True):
    """On a grid of losses: the histogram, the kernel estimate and each unconditional fit."""

    losses: list[float]
    histogram: list[float]
    fitted: dict[str, list[float]]


class Threshold(Struct, frozen=True):
    """Where a GPD holds, the mean excess is a line in the threshold, and xi and the modified scale are level."""

    threshold: float
    exceedances: int
    mean_excess: float
    xi: float | None
    xi_standard_error: float | None
    modified_scale: float | None
    var: float | None


class Fan(Struct, frozen=True):
    """Quantiles of the loss summed over 1, 2, ... periods: a row for each level."""

    method: str
    levels: list[float]
    horizons: list[int]
    quantiles: list[list[float]]


class Diagnosis(Result, frozen=True, kw_only=True):
    confidence: float
    simulations: int
    window: Window
    moments: Moments
    tests: dict[str, Outcome]
    correlogram: Correlogram
    models: list[ModelFit]
    best: str | None
    densities: Densities
    thresholds: list[Threshold]
    fan: Fan | None
    conclusions: list[str]
