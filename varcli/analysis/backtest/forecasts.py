"""One method's forecasts, day by day."""

import contextlib
from typing import Protocol, Self

import numpy as np
from msgspec import Struct

from varcli.arrays import Indices, Matrix, Vector
from varcli.errors import EstimationError
from varcli.estimators.contract import Estimate
from varcli.estimators.sample import Sample
from varcli.notices import Notice
from varcli.risk.losses import LossModel, RiskMeasure
from varcli.risk.methods import Method

_SHAPE_DAYS = 7
_SHAPES = np.linspace(-0.3, 0.45, 76) + 1e-9

# One for each confidence.
Estimates = list[Estimate | EstimationError]


class Forecasts(Struct):
    """Confidences by days, NaN where there is none. `reasons` is by confidence and day."""

    var: Matrix
    es: Matrix
    transforms: Vector
    reasons: dict[tuple[int, int], str] = {}
    notices: list[Notice] = []

    @classmethod
    def blank(cls, levels: int, days: int) -> Self:
        return cls(np.full((levels, days), np.nan), np.full((levels, days), np.nan), np.full(days, np.nan))

    def enter(self, day: int, estimates: Estimates, outcome: float) -> None:
        for level, estimate in enumerate(estimates):
            if isinstance(estimate, EstimationError):
                self.reasons[level, day] = str(estimate)
                continue
            self.var[level, day] = estimate.var
            self.es[level, day] = np.nan if estimate.es is None else estimate.es
            if estimate.law is not None and np.isnan(self.transforms[day]):
                self.transforms[day] = estimate.law.cdf(np.array([outcome]))[0]


class TestedPeriods(Protocol):
    """Past periods, each with its date, the loss that came, and what any method had forecast for it."""

    horizon: int
    dates: list[str]
    outcomes: Vector

    def forecast(self, method: Method, confidences: list[float], refit: int = 1) -> Forecasts:
        """Raises EstimationError for a method that does not apply at all."""

    def tail_shapes(self, method: Method, confidences: list[float]) -> list[float | None]: ...


def estimates_of(method: Method, model: LossModel, sample: Sample, confidences: list[float], horizon: int) -> Estimates:
    estimates: Estimates = []
    for confidence in confidences:
        try:
            estimates.append(model.estimate(RiskMeasure(method, confidence, horizon), sample))
        except EstimationError as failure:
            estimates.append(failure)
    return estimates


def shape_days(days: int) -> Indices:
    """The few days on which a method's tail is looked at."""
    return np.unique(np.linspace(0, days - 1, _SHAPE_DAYS).astype(int))


def tail_shapes(by_day: list[Estimates], confidences: list[float]) -> list[float | None]:
    """The generalised Pareto shape that a method's own tail has, for simulating from it."""
    ratios: list[list[float]] = [[] for _ in confidences]
    for estimates in by_day:
        for kept, confidence, estimate in zip(ratios, confidences, estimates, strict=True):
            if isinstance(estimate, Estimate) and estimate.law is not None:
                with contextlib.suppress(EstimationError):
                    edge, middle, far = estimate.law.quantile(1 - (1 - confidence) * np.array([1, 0.5, 0.1]))
                    kept += [(far - edge) / (middle - edge)] if middle > edge else []
    implied = (10**_SHAPES - 1) / (2**_SHAPES - 1)
    return [float(np.interp(np.median(kept), implied, _SHAPES)) if kept else None for kept in ratios]
