"""The log likelihood of a filter and a shock law, with its analytic derivatives."""

import numpy as np

from varcli.arrays import Matrix, Vector
from varcli.estimators.numerics.recursion import recur
from varcli.estimators.numerics.volatility.filters import Filter, Path
from varcli.estimators.numerics.volatility.shocks import Shock

_SHAPE_STEP = 1e-6


class Likelihood:
    """The log likelihood of some returns. A point holds the filter's parameters and then the law's."""

    def __init__(self, kind: Filter, law: type[Shock], returns: Vector, signals: Matrix | None = None) -> None:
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

    def shock(self, point: Vector) -> Shock:
        return self.law(point[self.kind.size :])

    def value(self, point: Vector, path: Path | None = None) -> float:
        path = path or self.path(point)
        return self.shock(point).scores(path.residuals).total - float(np.log(path.deviations[:-1]).sum())

    def by_return(self, point: Vector) -> Vector:
        """The log likelihood's derivative by each return."""
        path = self.path(point)
        by_residual = self.shock(point).scores(path.residuals).slope
        by_log_deviation = np.append(-np.ones(len(self.returns)), 0)
        by_return, _ = path.pull_back(by_residual, by_log_deviation)
        return by_return

    def derivatives(self, point: Vector) -> tuple[float, Vector, Matrix]:
        """The value, gradient and Hessian. Only the Hessian's rows for the shape difference the gradient."""
        size = self.kind.size
        power = self.kind.power
        path = self.path(point)
        z = path.residuals
        inverse = 1 / path.deviations[:-1]
        scores = self.shock(point).scores(z)
        state_slopes, news_slopes, start_slope = path.state_slopes()
        per_state = 1 / (power * path.states[:-1])
        # Each day's term depends on its shock and on g = log σ.
        g_slopes = state_slopes[:, :-1] * per_state
        by_g = -scores.slope * z - 1
        bend = scores.curvature * z + scores.slope
        gradient = np.empty(len(point))
        hessian = np.zeros((len(point), len(point)))
        gradient[:size] = g_slopes @ by_g
        gradient[size:] = scores.by_shape
        gradient[0] -= scores.slope @ inverse
        # The recursion's own second derivatives enter through one backward pass.
        adjoint = recur(path.beta, by_g * per_state, backwards=True)
        first = float(adjoint[0])
        later = adjoint[1:]
        half = np.zeros((size, size))
        half[0] = g_slopes @ (bend * inverse)
        half[-1] += state_slopes[:, :-2] @ later
        half[0, -1] += first * start_slope
        half[0, self.kind.news_slots] += first * start_slope / len(path.coefficients) - news_slopes[:, :-1] @ later
        hessian[:size, :size] = (g_slopes * (bend * z - power * by_g)) @ g_slopes.T + half + half.T
        start_bend = power * path.start / path.mean_square + (power - 2) / power * start_slope**2 / path.start
        hessian[0, 0] += (scores.curvature * inverse) @ inverse + first * path.start_gain * start_bend
        hessian[0, 0] += path.coefficients @ (self.kind.news(path.shocks[:-1], 2) @ later)
        for at in range(size, len(point)):
            moved = point.copy()
            moved[at] += _SHAPE_STEP
            other = self.shock(moved).scores(z)
            change = other.slope - scores.slope
            row = np.append(-g_slopes @ (change * z), np.subtract(other.by_shape, scores.by_shape))
            row[0] -= change @ inverse
            hessian[at] = hessian[:, at] = row / _SHAPE_STEP
        return scores.total + float(np.log(inverse).sum()), gradient, hessian
