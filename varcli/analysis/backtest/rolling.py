"""Rolls a method through history. Each forecast sees only the window that ends before its day."""

import contextlib
import os
from collections.abc import Iterator
from concurrent.futures import ThreadPoolExecutor

import numpy as np
from msgspec import Struct
from numpy.lib.stride_tricks import sliding_window_view

from varcli.arrays import Indices, Matrix, Vector
from varcli.errors import EstimationError
from varcli.estimators.contract import Estimate, Rolled
from varcli.estimators.sample import Sample
from varcli.market.scenarios import Scenarios
from varcli.progress import track
from varcli.risk.losses import LossModel, LossModels, RiskMeasure
from varcli.risk.methods import Method
from varcli.risk.study import Study

_BLOCK_CELLS = 150_000
_MOST_THREADS = 4
_SHAPE_DAYS = 7
_SHAPES = np.linspace(-0.3, 0.45, 76) + 1e-9


class Forecasts(Struct):
    """Confidences by days, NaN where there is none. `reasons` is by confidence and day."""

    var: Matrix
    es: Matrix
    transforms: Vector
    reasons: dict[tuple[int, int], str] = {}


class Timeline:
    """Today's positions through history. An origin is the first row that a forecast has not seen."""

    def __init__(self, study: Study, history: Scenarios, window: int, periods: int, horizon: int) -> None:
        self.study = study
        self.history = history
        self.window = window
        self.horizon = horizon
        self.sizes = study.portfolio.sizes
        self.models = LossModels(study, history, time_passes=False)
        self.origins: Indices = history.count - horizon * np.arange(periods, 0, -1)
        self.losses = self.models.one_period.revaluation.portfolio_losses(self.sizes)
        spanning = self.losses
        if horizon > 1:
            paths = history.over(horizon, study.waypoints(horizon))
            spanning = study.revalue(paths).portfolio_losses(self.sizes)
        self.outcomes = spanning[self.origins]
        ends = self.origins + horizon - 1
        self.dates = (
            [f"scenario {end + 1}" for end in ends]
            if history.dates is None
            else history.dates[ends].astype(str).tolist()
        )

    def forecast(self, method: Method, confidences: list[float], refit: int = 1) -> Forecasts:
        """Raises EstimationError for a method that does not apply at all."""
        self.study.horizon_plan(method, self.horizon)
        shape = len(confidences), len(self.origins)
        found = Forecasts(np.full(shape, np.nan), np.full(shape, np.nan), np.full(shape[1], np.nan))
        if refit > 1 or not self._roll_at_once(method, confidences, found):
            self._roll_daily(method, confidences, refit, found)
        return found

    def _roll_at_once(self, method: Method, confidences: list[float], found: Forecasts) -> bool:
        changes = np.cumsum(np.append(0, np.diff(self.losses) != 0))
        riskless = (changes[self.origins - 1] == changes[self.origins - self.window]).any()
        if self.horizon > 1 or riskless or self.window < method.traits.minimum_scenarios:
            return False
        windows, step = sliding_window_view(self.losses, self.window), max(1, _BLOCK_CELLS // self.window)
        blocks = [slice(start, start + step) for start in range(0, len(self.origins), step)]

        def roll(days: slice) -> Rolled | None:
            return method.estimator.roll(windows[self.origins[days] - self.window], self.outcomes[days], confidences)

        if (first := roll(blocks[0])) is None:
            return False
        # NumPy releases the interpreter's lock, and no block depends on another.
        with ThreadPoolExecutor(min(os.cpu_count() or 1, _MOST_THREADS)) as pool:
            rest = list(pool.map(roll, blocks[1:]))
        for days, rolled in zip(blocks, [first, *rest], strict=True):
            if rolled is None:
                return False
            found.var[:, days], found.es[:, days], found.transforms[days] = rolled.var, rolled.es, rolled.transforms
        return True

    def _roll_daily(self, method: Method, confidences: list[float], refit: int, found: Forecasts) -> None:
        """Between refits a conditional method keeps its parameters and filters on; any other keeps its forecast."""
        previous: Sample | None = None
        estimates: list[Estimate | EstimationError] = []
        for day in track(range(len(self.origins)), method.label):
            if day % refit == 0 or method.traits.needs_order:
                model, sample = self._window(method, int(self.origins[day]))
                if previous is not None:
                    sample.follow(previous, keep_parameters=day % refit > 0)
                    previous.forget_earlier()
                previous, estimates = sample, list(self._estimates(method, model, sample, confidences))
            for level, estimate in enumerate(estimates):
                if isinstance(estimate, EstimationError):
                    found.reasons[level, day] = str(estimate)
                    continue
                found.var[level, day], found.es[level, day] = (
                    estimate.var,
                    np.nan if estimate.es is None else estimate.es,
                )
                if estimate.law is not None and np.isnan(found.transforms[day]):
                    found.transforms[day] = estimate.law.cdf(self.outcomes[day : day + 1])[0]

    def _window(self, method: Method, origin: int) -> tuple[LossModel, Sample]:
        start = origin - self.window
        if self.study.horizon_plan(method, self.horizon).source == "history":
            model = self.models.of(method, self.horizon)
            return model, model.sample(self.sizes, self.losses[start:origin])
        models = LossModels(self.study, self.history.between(start, origin), time_passes=False)
        model = models.of(method, self.horizon)
        return model, model.sample(self.sizes)

    def tail_shapes(self, method: Method, confidences: list[float]) -> list[float | None]:
        """The generalised Pareto shape that the method's own tail has, on a few days, for simulating from it."""
        ratios: list[list[float]] = [[] for _ in confidences]
        for origin in np.unique(self.origins[np.linspace(0, len(self.origins) - 1, _SHAPE_DAYS).astype(int)]):
            estimates = self._estimates(method, *self._window(method, int(origin)), confidences)
            for kept, confidence, estimate in zip(ratios, confidences, estimates, strict=True):
                if isinstance(estimate, Estimate) and estimate.law is not None:
                    with contextlib.suppress(EstimationError):
                        edge, middle, far = estimate.law.quantile(1 - (1 - confidence) * np.array([1, 0.5, 0.1]))
                        kept += [(far - edge) / (middle - edge)] if middle > edge else []
        implied = (10**_SHAPES - 1) / (2**_SHAPES - 1)
        return [float(np.interp(np.median(kept), implied, _SHAPES)) if kept else None for kept in ratios]

    def _estimates(
        self, method: Method, model: LossModel, sample: Sample, confidences: list[float]
    ) -> Iterator[Estimate | EstimationError]:
        for confidence in confidences:
            try:
                yield model.estimate(RiskMeasure(method, confidence, self.horizon), sample)
            except EstimationError as failure:
                yield failure
