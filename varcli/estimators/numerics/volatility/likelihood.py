"""The log likelihood of a filter and a shock law, with its analytic derivatives."""

from typing import Any

import numpy as np

from varcli.arrays import Matrix, Vector
from varcli.estimators.numerics.volatility.filters import Filter, Path
from varcli.estimators.numerics.volatility.shocks import ShockLaw

_SHAPE_STEP = 1e-6


class Likelihood:
    """The log likelihood of some returns. A point holds the filter's parameters and then the law's.

    As for a `Path`, the returns may be those of many windows.
    """

    def __init__(self, kind: Filter, law: type[ShockLaw], returns: Vector, signals: Matrix | None = None) -> None:
        self.kind = kind
        self.law = law
        self.returns = returns
        self.signals = signals
        self.region = kind.region(tuple(law.bounds))

    def of(self, returns: Vector) -> "Likelihood":
        """The same for other returns on the same days, with the signals held fixed."""
        return Likelihood(self.kind, self.law, returns, self.signals)

    def path(self, point: Vector) -> Path:
        return Path(self.kind, point, self.returns, self.signals)

    def shock(self, point: Vector) -> ShockLaw:
        return self.law(point[self.kind.size :])

    def value(self, point: Vector, path: Path | None = None) -> float:
        path = path or self.path(point)
        return self.shock(point).scores(path.residuals).total - float(np.log(path.deviations[:-1]).sum())

    def by_data(self, point: Vector) -> Matrix:
        """The log likelihood's derivative by each return, and then by each signal's values, a row each."""
        path = self.path(point)
        by_residual = self.shock(point).scores(path.residuals).slope
        by_log_deviation = np.append(-np.ones(len(self.returns)), 0)
        by_data, _ = path.pull_back(by_residual, by_log_deviation)
        return by_data

    def derivatives(self, point: Vector, path: Path | None = None) -> tuple[Any, Vector, Matrix]:
        """The value, gradient and Hessian. Only the Hessian's rows for the shape difference the gradient.

        For many windows, each has a last axis of windows.
        """
        kind = self.kind
        size = kind.size
        power = kind.power
        path = path or self.path(point)
        z = path.residuals
        inverse = 1 / path.deviations[..., :-1]
        scores = self.shock(point).scores(z.T)
        slope = scores.slope.T
        curvature = np.transpose(scores.curvature)
        state_slopes, news_slopes, start_slope = path.state_slopes()
        state_slopes = state_slopes[..., :-1]
        # Each day's term depends on its shock and on g = log σ, which moves by `per_state` with the state.
        per_state = 1 / power / path.states[..., :-1] if power == 2 else inverse
        by_g = -1 - slope * z
        bend = curvature * z + slope
        drive = path.recursions.blank()
        drive[..., path.count] = 0
        by_state = np.multiply(by_g, per_state, out=drive[..., : path.count])
        gradient = np.empty(point.shape)
        gradient[:size] = np.vecdot(state_slopes, by_state)
        gradient[0] -= np.vecdot(slope, inverse)
        # The recursion's own second derivatives enter through one backward pass.
        adjoint = path.recursions.solve(drive, backwards=True)
        first = adjoint[..., 0]
        later = adjoint[..., 1:]
        half = np.zeros((size, size, *point.shape[1:]))
        half[0] = np.vecdot(state_slopes, bend * inverse * per_state)
        half[-1] += np.vecdot(state_slopes, later)
        half[0, -1] += first * start_slope
        half[0, kind.news_slots] += first * start_slope / len(path.coefficients) - np.vecdot(news_slopes, later)
        state_bend = (bend * z - power * by_g) * per_state * per_state
        hessian = np.zeros((len(point), *point.shape))
        for at in range(size):
            row = np.vecdot(state_slopes[at:], state_slopes[at] * state_bend)
            hessian[at, at:size] = hessian[at:size, at] = row
        hessian[:size, :size] += half + half.swapaxes(0, 1)
        start_bend = power * path.start / path.mean_square + (power - 2) / power * start_slope**2 / path.start
        hessian[0, 0] += np.vecdot(curvature * inverse, inverse) + first * path.start_gain * start_bend
        hessian[0, 0] += (path.coefficients * np.vecdot(kind.news(path.shocks, 2), later)).sum(axis=0)
        for at in range(size, len(point)):
            gradient[at] = scores.by_shape[at - size]
            moved = point.copy()
            moved[at] += _SHAPE_STEP
            other = self.shock(moved).scores(z.T)
            change = other.slope.T - slope
            by_filter = -np.vecdot(state_slopes, change * z * per_state)
            by_filter[0] -= np.vecdot(change, inverse)
            row = np.concatenate([by_filter, np.subtract(other.by_shape, scores.by_shape)])
            hessian[at] = hessian[:, at] = row / _SHAPE_STEP
        return scores.total + np.log(inverse).sum(axis=-1), gradient, hessian
