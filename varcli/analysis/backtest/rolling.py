"""Rolls a method through history. Each forecast sees only the window that ends before its day."""

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from varcli.analysis.backtest.forecasts import Estimates, Forecasts, estimates_of, shape_days, tail_shapes
from varcli.arrays import Indices
from varcli.estimators.contract import Rolled
from varcli.estimators.run import Run, in_threads
from varcli.estimators.sample import Sample
from varcli.market.scenarios import Scenarios
from varcli.progress import track
from varcli.risk.losses import LossModel, LossModels
from varcli.risk.methods import Method
from varcli.risk.signals import signal_notices
from varcli.risk.study import Study

_BLOCK_CELLS = 150_000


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
        signals = self.models.one_period.signals(self.sizes)
        self.run = Run(self.losses, signals, self.origins - window, window, horizon)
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
        found = Forecasts.blank(len(confidences), len(self.origins))
        if refit == 1 and self._roll_at_once(method, confidences, found):
            left = np.flatnonzero(np.isnan(found.var).any(axis=0))
        else:
            left = np.arange(len(self.origins))
        self._roll_daily(method, confidences, refit, left.tolist(), found)
        if np.isfinite(found.var).any():
            seen = slice(self.run.starts[0], self.origins[-1])
            found.notices = signal_notices(method, self.models.one_period.signals(self.sizes, seen))
        return found

    def _roll_at_once(self, method: Method, confidences: list[float], found: Forecasts) -> bool:
        changes = np.cumsum(np.append(0, np.diff(self.losses) != 0))
        riskless = (changes[self.origins - 1] == changes[self.origins - self.window]).any()
        if self.horizon > 1 or riskless or self.window < method.traits.minimum_scenarios:
            return False
        rolled = method.estimator.roll_run(self.run, self.outcomes, confidences) or self._in_blocks(method, confidences)
        if rolled is None:
            return False
        found.var[:] = rolled.var
        found.es[:] = rolled.es
        found.transforms[:] = rolled.transforms
        return True

    def _in_blocks(self, method: Method, confidences: list[float]) -> Rolled | None:
        windows = sliding_window_view(self.losses, self.window)
        step = max(1, _BLOCK_CELLS // self.window)
        blocks = [slice(start, start + step) for start in range(0, len(self.origins), step)]

        def roll(days: slice) -> Rolled | None:
            return method.estimator.roll(windows[self.run.starts[days]], self.outcomes[days], confidences)

        if (first := roll(blocks[0])) is None:
            return None
        parts = [part for part in (first, *in_threads(roll, blocks[1:])) if part is not None]
        if len(parts) < len(blocks):
            return None
        return Rolled(
            var=np.hstack([part.var for part in parts]),
            es=np.hstack([part.es for part in parts]),
            transforms=np.hstack([part.transforms for part in parts]),
        )

    def _roll_daily(
        self, method: Method, confidences: list[float], refit: int, days: list[int], found: Forecasts
    ) -> None:
        """Between refits a conditional method keeps its parameters and filters on; any other keeps its forecast."""
        previous: Sample | None = None
        estimates: Estimates = []
        for day in track(days, method.label):
            if day % refit == 0 or method.traits.needs_order:
                model, sample = self._window(method, day, in_run=refit == 1)
                if previous is not None:
                    sample.follow(previous, keep_parameters=day % refit > 0)
                    previous.forget_earlier()
                previous = sample
                estimates = estimates_of(method, model, sample, confidences, self.horizon)
            found.enter(day, estimates, self.outcomes[day])

    def _window(self, method: Method, day: int, in_run: bool) -> tuple[LossModel, Sample]:
        """A day's sample. If it is `in_run`, its fits are made with those of all the other days."""
        origin = int(self.origins[day])
        rows = slice(origin - self.window, origin)
        if self.study.horizon_plan(method, self.horizon).source == "history":
            model = self.models.of(method, self.horizon)
            sample = model.sample(self.sizes, self.losses[rows], rows=rows)
            if in_run:
                sample.belong_to(self.run, day)
            return model, sample
        models = LossModels(self.study, self.history.between(rows.start, rows.stop), time_passes=False)
        model = models.of(method, self.horizon)
        return model, model.sample(self.sizes)

    def tail_shapes(self, method: Method, confidences: list[float]) -> list[float | None]:
        windows = (self._window(method, int(day), self.run.has_fits) for day in shape_days(len(self.origins)))
        by_day = [estimates_of(method, model, sample, confidences, self.horizon) for model, sample in windows]
        return tail_shapes(by_day, confidences)
