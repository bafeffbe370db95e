"""The recursions for v, the VaR, on losses over their standard deviation."""

import numpy as np
from msgspec import Struct
from scipy.optimize import minimize_scalar

from varcli.arrays import Indices, Matrix, Vector
from varcli.estimators.numerics.quantile_models.regression import quantile_regression
from varcli.estimators.numerics.recursion import recur

START_DAYS = 300
_BETAS = np.array(
    [0, 0.2, 0.4, 0.55, 0.65, *np.arange(0.7, 0.9, 0.025), *np.arange(0.9, 0.985, 0.0125), 0.99, 0.995, 0.999]
)


def tick_loss(losses: Vector, var: Vector, confidence: float) -> Vector:
    """Each day's quantile score, whose mean the true VaR minimises."""
    gap = losses - var
    return gap * (confidence - (gap <= 0))


def first_var(losses: Vector, confidence: float) -> float:
    """Engle and Manganelli's start: the quantile of the first 300 days."""
    early = np.sort(losses[:START_DAYS])
    return float(early[-max(round(len(early) * (1 - confidence)), 1)])


class Recursion(Struct, frozen=True):
    """v[t+1]^power = omega + gammas · news(L[t]) + beta v[t]^power. A point is (omega, gammas..., beta)."""

    power: int
    asymmetric: bool

    @property
    def size(self) -> int:
        return 4 if self.asymmetric else 3

    @property
    def money_powers(self) -> Vector:
        """The power of money that each parameter is in."""
        return np.append(self.power, np.zeros(self.size - 1))

    def news(self, losses: Vector) -> Matrix:
        """What each gamma multiplies, a row each."""
        size = np.abs(losses) ** self.power
        return np.array([size, size * (losses > 0)]) if self.asymmetric else size[None]

    def path(self, point: Vector, losses: Vector, confidence: float) -> Vector:
        """Each day's VaR, and then the forecast: one entry more than the losses."""
        drive = np.append(first_var(losses, confidence) ** self.power, point[0] + point[1:-1] @ self.news(losses))
        return self.root(recur(point[-1], drive))

    def slopes(self, point: Vector, losses: Vector, var: float) -> Vector:
        """The forecast's derivative by each loss, at fixed parameters."""
        by_loss = point[1:-1] @ self.news(losses) / np.where(losses == 0, 1, losses)
        ages = np.arange(len(losses) - 1, -1, -1.0)
        return point[-1] ** ages * by_loss / var ** (self.power - 1)

    def fit(self, losses: Vector, targets: Vector, confidence: float) -> Vector:
        """Given beta the rest is a quantile regression, so only beta is searched: on a grid, then in its dips."""
        profile = _Profile(self, losses, targets, confidence)
        values = np.array([profile(beta) for beta in _BETAS])
        padded = np.concatenate([[np.inf], values, [np.inf]])
        dips = np.flatnonzero((values <= padded[:-2]) & (values <= padded[2:]))
        for at in dips[np.argsort(values[dips])][:2]:
            if values[at] < 1.002 * values.min():
                bounds = _BETAS[max(at - 1, 0)], _BETAS[min(at + 1, len(_BETAS) - 1)]
                minimize_scalar(profile, bounds=bounds, method="bounded", options={"xatol": 1e-5})
        return profile.best[1]

    def root(self, states: Vector) -> Vector:
        return states if self.power == 1 else np.sqrt(np.maximum(states, 1e-12))


class _Profile:
    """The least tick loss at a given beta."""

    def __init__(self, model: Recursion, losses: Vector, targets: Vector, confidence: float) -> None:
        self.model = model
        self.confidence = confidence
        count = len(losses)
        # Equal losses would make vertices coincide.
        self.targets = targets + 1e-9 * np.sin(np.arange(count))
        self.drive = np.zeros((model.size, count))
        self.drive[0, 0] = first_var(losses, confidence) ** model.power
        self.drive[1, 1:] = 1
        self.drive[2:, 1:] = model.news(losses[:-1])
        self.above = np.full(count, confidence)
        self.below = np.full(count, 1 - confidence)
        self.basis: Indices | None = None
        self.best: tuple[float, Vector] = np.inf, np.zeros(model.size)
        self.level = max(float(np.quantile(targets, confidence)), 0.1)
        self.shares = np.array([0.5, 0.5])

    def __call__(self, beta: float) -> float:
        solved = recur(beta, self.drive)
        offset = solved[0]
        columns = solved[1:]
        if self.model.power == 1:
            coefficients, self.basis = quantile_regression(
                columns[:, 1:], (self.targets - offset)[1:], self.above[1:], self.below[1:], self.basis
            )
        else:
            coefficients = self._under_a_root(offset, columns, beta)
        value = self._loss(offset + coefficients @ columns)
        if value < self.best[0]:
            self.best = value, np.append(coefficients, beta)
        return value

    def _under_a_root(self, offset: Vector, columns: Matrix, beta: float) -> Vector:
        """Gauss-Newton: linearise the root, regress, repeat. Two more rows keep the coefficients positive."""
        unit = (1 - beta) * self.level**2
        coefficients = unit * self.shares
        above = np.append(self.above[1:], [1e6, 1e6])
        below = np.append(self.below[1:], [0, 0])
        value = self._loss(offset + coefficients @ columns)
        for _ in range(20):
            var = self.model.root(offset + coefficients @ columns)
            slopes = columns / (2 * var)
            targets = np.append((self.targets - var + coefficients @ slopes)[1:], [1e-8, 0])
            proposal, self.basis = quantile_regression(
                np.hstack([slopes[:, 1:], np.eye(2)]), targets, above, below, self.basis
            )
            for length in (1, 0.5, 0.1, 0):
                trial = coefficients + length * (proposal - coefficients)
                if (lower := self._loss(offset + trial @ columns)) <= value:
                    break
            coefficients = trial
            gain = value - lower
            value = lower
            if gain < 1e-6 * value:
                break
        self.shares = coefficients / unit
        return coefficients

    def _loss(self, states: Vector) -> float:
        return float(tick_loss(self.targets, self.model.root(states), self.confidence).sum())


class HitDriven(Struct, frozen=True):
    """v[t+1] = omega + gamma (hit[t] - (1 - c)) + beta v[t]: VaR jumps after an exception and then eases."""

    size = 3
    money_powers = np.array([1, 1, 0])

    def path(self, point: Vector, losses: Vector, confidence: float) -> Vector:
        return self._paths(point[:, None], losses, confidence)[:, 0]

    def slopes(self, point: Vector, losses: Vector, var: float) -> Vector:
        return np.zeros(len(losses))

    def fit(self, losses: Vector, targets: Vector, confidence: float) -> Vector:
        """The loss jumps whenever a hit does, so no slope helps: a grid is narrowed round its best point.

        The axes are the long-run level, gamma, and -log(1 - beta).
        """
        level = float(np.quantile(targets, confidence))
        centre = np.array([level, 0.75, 3.5])
        reach = np.array([0.6, 0.75, 3.5])
        offsets = np.stack(np.meshgrid(*[np.linspace(-1, 1, 7)] * 3)).reshape(3, -1)
        for _ in range(5):
            trials = centre[:, None] + reach[:, None] * offsets
            betas = -np.expm1(-np.maximum(trials[2], 0))
            points = np.array([trials[0] * (1 - betas), np.maximum(trials[1], 0), betas])
            paths = self._paths(points, losses, confidence)[:-1]
            scores = tick_loss(targets[:, None], paths, confidence).sum(axis=0)
            best = int(scores.argmin())
            centre = trials[:, best]
            reach = reach * 0.45
        return np.asarray(points[:, best])

    def _paths(self, points: Matrix, losses: Vector, confidence: float) -> Matrix:
        omega, gamma, beta = points
        calm = omega - gamma * (1 - confidence)
        paths = np.empty((len(losses) + 1, points.shape[1]))
        paths[0] = first_var(losses, confidence)
        for loss, today, tomorrow in zip(losses.tolist(), paths, paths[1:], strict=False):
            np.multiply(beta, today, out=tomorrow)
            tomorrow += calm
            np.add(tomorrow, gamma, out=tomorrow, where=today < loss)
        return paths


SPECIFICATIONS: dict[str, Recursion | HitDriven] = {
    "asymmetric": Recursion(1, True),
    "absolute": Recursion(1, False),
    "symmetric": HitDriven(),
    "indirect-garch": Recursion(2, False),
}
