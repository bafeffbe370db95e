"""The contract between varcli and a risk method."""

from collections.abc import Callable, Iterator
from typing import Protocol

import numpy as np
from msgspec import Struct, field
from numpy.random import Generator

from varcli.arrays import Matrix, Vector
from varcli.estimators.run import Run
from varcli.estimators.sample import Sample
from varcli.estimators.signals import Signals


class Law(Protocol):
    """A forecast distribution of the loss. Density tests and charts use it."""

    def cdf(self, losses: Vector) -> Vector: ...

    def quantile(self, levels: Vector) -> Vector: ...


class Estimate(Struct, kw_only=True):
    """VaR and ES at one confidence.

    The weights are the derivatives of each figure by each scenario's loss. Left out, they come from finite
    differences. A method that has allowed for `sample.horizon` itself says how in `horizon_rule`; any other is
    scaled by the square root of time. `signal_weights` has, by "var" or "es" and a signal's name, the derivatives by
    that signal's square root. Contributions leave them out, and an optimiser needs them.
    """

    var: float
    es: float | None
    var_weights: Vector | None = None
    es_weights: Vector | None = None
    parameters: dict[str, float | None] = field(default_factory=dict)
    warnings: tuple[str, ...] = ()
    no_es_reason: str | None = None
    horizon_rule: str | None = None
    var_scenarios: tuple[int, ...] = ()
    law: Law | None = None
    signal_weights: dict[tuple[str, str], Vector] = field(default_factory=dict)


class Rolled(Struct):
    """Forecasts for many windows: confidences by days, and each day's probability integral transform."""

    var: Matrix
    es: Matrix
    transforms: Vector


class Curvature(Struct):
    """Second derivatives along some directions, as a sum of terms Eᵀ diag(w) E with a column of E a direction."""

    terms: list[tuple[Vector, Matrix]]

    def diagonal(self) -> Vector:
        return np.asarray(sum(weights @ rows**2 for weights, rows in self.terms))

    def matrix(self) -> Matrix:
        return np.asarray(sum((rows.T * weights) @ rows for weights, rows in self.terms))

    def times(self, vector: Vector) -> Vector:
        return np.asarray(sum((weights * (rows @ vector)) @ rows for weights, rows in self.terms))

    def scaled(self, factor: float) -> "Curvature":
        return Curvature([(factor * weights, rows) for weights, rows in self.terms])


class Traits(Struct, frozen=True, kw_only=True):
    """What a method needs, and which properties of the contract it gives up. A string is the reason."""

    takes_probabilities: bool = False
    needs_order: bool = False
    needs_only_moments: bool = False
    simulates_horizon: bool = False
    convex: bool = False
    reads_tail: bool = False
    minimum_scenarios: int = 2
    held_fixed: str | None = None
    leaves_residual: str | None = None
    es_may_fall_below_var: str | None = None
    noisy_contributions: str | None = None
    has_amounts: str | None = None


class DensityModel(Protocol):
    """A whole law for every day of a sample, as fitted to it. `diagnose` tests these."""

    @property
    def residuals(self) -> Vector:
        """The losses, standardised so that all follow `residual_law`."""

    @property
    def residual_law(self) -> Law: ...

    @property
    def log_likelihood(self) -> float: ...

    @property
    def parameter_count(self) -> int: ...

    def simulate(self, random: Generator) -> Vector:
        """A history of the same length."""

    def future(self, periods: int, paths: int, random: Generator) -> Iterator[Vector]:
        """Each coming period's loss on every path."""


class Estimator(Struct, frozen=True, kw_only=True):
    """A risk method. Its fields are its options, and the first line of its docstring describes it."""

    def estimate(self, sample: Sample, confidence: float) -> Estimate:
        """Return the figures, or raise EstimationError with the reason why there are none."""
        raise NotImplementedError

    def traits(self) -> Traits:
        return Traits()

    def signal_names(self, signals: Signals | None) -> tuple[str, ...]:
        """The signals that the method reads, where a sample has these."""
        return ()

    def curvature(self, sample: Sample, confidence: float, directions: Matrix) -> dict[str, Curvature]:
        """For "var" and "es" over one period, where the method has them. A direction is a column of losses."""
        return {}

    def tail_probabilities(self, sample: Sample) -> Vector | None:
        """Set if ES is the plain tail mean under these probabilities, which a linear programme can minimise."""
        return None

    def roll(self, windows: Matrix, outcomes: Vector, confidences: list[float]) -> Rolled | None:
        """A faster way to one-period estimates for a backtest: a row of losses a day, and the loss that followed."""
        return None

    def roll_run(self, run: Run, outcomes: Vector, confidences: list[float]) -> Rolled | None:
        """The same for a method whose windows lean on each other. A day that is NaN is left to `estimate`."""
        return None

    def replica(self, sample: Sample, random: Generator) -> Callable[[float], Estimate] | None:
        """One bootstrap replicate, by confidence, for a method that blocks of days would not suit."""
        return None

    def density_model(self, sample: Sample) -> DensityModel | None:
        return None
