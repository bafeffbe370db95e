"""Volatility filters. All work on returns (gains) over their standard deviation.

With e the return less its mean, and p the power, s = σ^p follows

    s[t+1] = omega + up |e[t]|^p [e ≥ 0] + down |e[t]|^p [e < 0] + delta · x[t] + beta s[t].

GARCH has one coefficient for both signs. The signals x, if there are any, each have a mean of 1. Before the sample they
are 1, and e² and σ² are the mean of e².
"""

import math
from functools import cache

import numpy as np
from msgspec import Struct

from varcli.arrays import Matrix, Vector
from varcli.estimators.numerics.newton import Region
from varcli.estimators.numerics.recursion import Recursions, recur

# |e| is rounded over this width, so that the likelihood has no kinks for Newton's method to catch on.
ROUNDING = 1e-3
MOST_PERSISTENCE = 1 - 1e-6
LEAST_OMEGA = 1e-9


class Filter(Struct, frozen=True):
    """A kind of volatility filter.

    Its parameters are the mean, omega, one or two news coefficients, one for each of its `signals`, and beta.
    """

    power: int
    asymmetric: bool
    signals: int = 0

    @property
    def size(self) -> int:
        return (5 if self.asymmetric else 4) + self.signals

    @property
    def news_slots(self) -> slice:
        return slice(2, 4 if self.asymmetric else 3)

    @property
    def signal_slots(self) -> slice:
        return slice(self.news_slots.stop, self.size - 1)

    @property
    def persistence_weights(self) -> Vector:
        """A standard deviation is fed by E|z|, which is √(2/π) for normal shocks and less for fatter ones."""
        news = 1.0 if self.power == 2 else math.sqrt(2 / math.pi)
        by_sign = [news / 2, news / 2] if self.asymmetric else [news]
        return np.array([0, 0, *by_sign, *[0] * self.signals, 1])

    def region(self, shape_bounds: tuple[tuple[float, float], ...]) -> Region:
        return _region(self, shape_bounds)

    def news(self, shocks: Vector, order: int = 0) -> Matrix:
        """What each news coefficient multiplies, or its derivative of that order by the shock."""
        if self.power == 2:
            whole = shocks * shocks if order == 0 else 2 * shocks if order == 1 else np.full(shocks.shape, 2.0)
            down = whole * (shocks < 0) if self.asymmetric else None
        else:
            size = np.sqrt(shocks * shocks + ROUNDING**2)
            whole = size if order == 0 else shocks / size if order == 1 else ROUNDING**2 / size**3
            down = (whole - (shocks if order == 0 else 2 - order)) / 2
        return whole[None] if down is None else np.array([whole - down, down])

    def deviation(self, state: Vector) -> Vector:
        return np.sqrt(state) if self.power == 2 else state


@cache
def _region(kind: Filter, shape_bounds: tuple[tuple[float, float], ...]) -> Region:
    """The parameters that keep the filter positive and stationary."""
    box = Region.box([(-np.inf, np.inf), (LEAST_OMEGA, 10), *[(0, np.inf)] * (kind.size - 2), *shape_bounds])
    stationary = np.append(kind.persistence_weights, np.zeros(len(shape_bounds)))
    return Region(np.vstack([box.normals, stationary]), np.append(box.limits, MOST_PERSISTENCE))


FILTERS = {"garch": Filter(2, False), "gjr": Filter(2, True), "tarch": Filter(1, True)}


def combined(coefficients: Matrix, terms: Matrix, out: Matrix | None = None) -> Matrix:
    """The sum over the first axis of each coefficient times its term."""
    total = np.multiply(coefficients[0][..., None], terms[0], out=out)
    for coefficient, term in zip(coefficients[1:], terms[1:], strict=True):
        total += coefficient[..., None] * term
    return total


class Path:
    """A filter run over returns. `states` has one more entry than the returns: the forecast.

    `signals` has the returns' shape for each of the filter's. For many windows at once, the returns have a row for
    each and the point a column. Everything then has an axis of windows before that of time.
    """

    def __init__(self, kind: Filter, point: Vector, returns: Vector, signals: Matrix | None = None) -> None:
        self.kind = kind
        self.signals = signals
        self.count = returns.shape[-1]
        self.omega = point[1]
        self.coefficients = point[kind.news_slots]
        self.signal_coefficients = point[kind.signal_slots]
        self.beta = point[kind.size - 1]
        self.shocks = returns - point[0][..., None]
        self.mean_square = np.vecdot(self.shocks, self.shocks) / self.count
        self.start = self.mean_square ** (kind.power / 2)
        self.start_gain = self.coefficients.sum(axis=0) / len(self.coefficients) + self.beta
        self.news = kind.news(self.shocks)
        self.recursions = Recursions(self.beta, self.count + 1)
        drive = self.recursions.blank()
        drive[..., 0] = self.omega + self.signal_coefficients.sum(axis=0) + self.start_gain * self.start
        later = combined(self.coefficients, self.news, out=drive[..., 1 : self.count + 1])
        later += self.intercepts()
        self.states = self.recursions.solve(drive)
        self.deviations = kind.deviation(self.states)
        self.residuals = self.shocks / self.deviations[..., :-1]

    def intercepts(self) -> Vector:
        """What each period adds to the next state, whatever its shock."""
        omega = self.omega[..., None]
        return omega if self.signals is None else omega + combined(self.signal_coefficients, self.signals)

    def state_slopes(self) -> tuple[Matrix, Matrix, Vector]:
        """Derivatives: of each state by each parameter, of the news by its shock, and of the start by the mean."""
        kind = self.kind
        news_slopes = self.kind.news(self.shocks, 1)
        start_slope = -kind.power * self.start / self.mean_square * self.shocks.sum(axis=-1) / self.count
        drive = self.recursions.blank(kind.size)
        first = drive[..., 0]
        later = drive[..., 1 : self.count + 1]
        first[0] = self.start_gain * start_slope
        combined(-self.coefficients, news_slopes, out=later[0])
        first[1] = later[1] = 1
        first[kind.news_slots] = self.start / len(self.coefficients)
        later[kind.news_slots] = self.news
        if self.signals is not None:
            first[kind.signal_slots] = 1
            later[kind.signal_slots] = self.signals
        first[-1] = self.start
        later[-1] = self.states[..., :-1]
        return self.recursions.solve(drive), news_slopes, start_slope

    def pull_back(self, by_residual: Vector, by_log_deviation: Vector) -> tuple[Matrix, Vector]:
        """From a figure's derivatives by the residuals and the log deviations, those by the data and parameters.

        The data are the returns, and then the signals, a row each. It is for one window.
        """
        kind = self.kind
        by_state = (by_log_deviation - np.append(by_residual * self.residuals, 0)) / (kind.power * self.states)
        by_drive = recur(self.beta, by_state, backwards=True)
        by_start = by_drive[0] * self.start_gain * kind.power * self.start / (self.mean_square * len(self.shocks))
        by_return = by_residual / self.deviations[:-1] + by_start * self.shocks
        by_return += by_drive[1:] * (self.coefficients @ kind.news(self.shocks, 1))
        by_news = self.news @ by_drive[1:] + by_drive[0] * self.start / len(self.coefficients)
        by_signal = () if self.signals is None else self.signals @ by_drive[1:] + by_drive[0]
        by_beta = by_drive[1:] @ self.states[:-1] + by_drive[0] * self.start
        by_data = np.vstack([by_return, np.outer(self.signal_coefficients, by_drive[1:])])
        return by_data, np.array([-by_return.sum(), by_drive.sum(), *by_news, *by_signal, by_beta])
