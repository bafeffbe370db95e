"""What an estimator is given."""

from collections.abc import Callable, Hashable
from functools import cached_property
from typing import Any, TypeVar

import numpy as np

from varcli.arrays import Matrix, Vector
from varcli.errors import EstimationError
from varcli.estimators.run import Run
from varcli.estimators.signals import Signals

Fit = TypeVar("Fit")


class Sample:
    """Portfolio losses, one a scenario, oldest first. A loss is positive.

    `probabilities` is None when the scenarios are equally likely. `horizon` is the number of periods to
    forecast; a method may ignore it. `wants_weights` is False when scenario weights would go unused.
    `value` is the portfolio's net market value, or 0. `signals` is None unless the scenarios are a history.
    """

    def __init__(
        self,
        losses: Vector,
        probabilities: Vector | None = None,
        horizon: int = 1,
        wants_weights: bool = True,
        value: float = 0.0,
        signals: Signals | None = None,
    ) -> None:
        self.losses = np.ascontiguousarray(losses, dtype=np.float64)
        self.probabilities = probabilities
        self.horizon = horizon
        self.wants_weights = wants_weights
        self.value = value
        self.signals = signals
        self._fits: dict[Hashable, Any] = {}
        self._earlier_fits: dict[Hashable, Any] = {}
        self.keeps_parameters = False
        self.run: Run | None = None
        self.day = 0

    def like(self, losses: Vector) -> "Sample":
        """Other losses of the same portfolio, for figures without weights."""
        return Sample(losses, self.probabilities, self.horizon, False, self.value, self.signals)

    def follow(self, previous: "Sample", keep_parameters: bool) -> None:
        """In a backtest, a fit may start from the one before, or keep its parameters."""
        self._earlier_fits = previous._fits
        self.keeps_parameters = keep_parameters

    def belong_to(self, run: Run, day: int) -> None:
        """In a backtest, a fit may be one of those that are made for all the windows at once."""
        self.run = run
        self.day = day

    def forget_earlier(self) -> None:
        """Otherwise each day's fit would keep all those before it in memory."""
        self._earlier_fits = {}

    def earlier(self, key: Hashable) -> Any:
        fit = self._earlier_fits.get(key)
        return None if isinstance(fit, EstimationError) else fit

    def completed(self, weights: Vector, figure: float) -> Vector:
        """Weights that add up to the figure: what they leave is taken to move with the standard deviation."""
        return weights + (figure - weights @ self.losses) / self.deviation * self.deviation_weights

    def __len__(self) -> int:
        return len(self.losses)

    def once(self, key: Hashable, fit: Callable[[], Fit]) -> Fit:
        """Keep a fit, or its failure, so that every confidence level shares it."""
        if key not in self._fits:
            try:
                self._fits[key] = fit()
            except EstimationError as failure:
                self._fits[key] = failure
        if isinstance(self._fits[key], EstimationError):
            raise self._fits[key]
        return self._fits[key]

    @cached_property
    def mass(self) -> Vector:
        """Each scenario's probability. These are also the scenario weights of the mean."""
        return np.full(len(self), 1 / len(self)) if self.probabilities is None else self.probabilities

    @cached_property
    def mean(self) -> float:
        return float(self.mass @ self.losses)

    @cached_property
    def deviation(self) -> float:
        """Divides by T - 1, unless probabilities state the distribution exactly."""
        return float(np.sqrt(self._correction * (self.mass @ (self.losses - self.mean) ** 2)))

    @cached_property
    def deviation_weights(self) -> Vector:
        return self._correction * self.mass * (self.losses - self.mean) / self.deviation

    def deviation_curvature(self, directions: Matrix) -> tuple[Vector, Matrix]:
        """The term of the standard deviation's second derivatives: the variance left by a regression on the losses."""
        slopes = self.deviation_weights @ directions / self.deviation
        left = directions - self.mass @ directions - np.outer(self.losses - self.mean, slopes)
        return self._correction * self.mass / self.deviation, left

    @property
    def _correction(self) -> float:
        return len(self) / (len(self) - 1) if self.probabilities is None else 1.0
