"""Quantiles and tail means of a discrete distribution, as weights on its scenarios."""

from typing import Annotated, Literal

import numpy as np
from msgspec import Meta
from scipy.special import betainc

from varcli.arrays import Indices, Vector
from varcli.estimators.sample import Sample

QuantileRule = Literal["lower", "upper", "linear", "harrell-davis"]
Allocation = Annotated[
    Literal["exact", "smoothed"],
    Meta(description="Contributions from the deciding scenario alone, or from it and its neighbours"),
]

# 500 * (1 - 0.99) is not 5 in floating point.
MASS_TOLERANCE = 1e-12
SMOOTHED = "the deciding scenario's weight is spread over its neighbours"


class Empirical:
    """A discrete law: the scenarios in ascending order of loss, with the probability `above` each.

    Weights come back in the scenarios' own order, except from the methods named `ranked_`.
    """

    def __init__(self, losses: Vector, probabilities: Vector | None = None) -> None:
        count = len(losses)
        self.order: Indices = np.argsort(losses)
        self.losses = losses[self.order]
        if probabilities is None:
            self.mass: Vector = np.full(count, 1 / count)
            self.above: Vector = np.arange(count - 1, -1, -1) / count
        else:
            self.mass = probabilities[self.order]
            self.above = np.append(np.cumsum(self.mass[:0:-1])[::-1], 0.0)

    @classmethod
    def of(cls, sample: Sample) -> "Empirical":
        return sample.once("empirical", lambda: cls(sample.losses, sample.probabilities))

    def rank(self, confidence: float, strictly: bool = False) -> int:
        """The rank of the smallest loss with F ≥ c, or with F > c."""
        bound = 1 - confidence + (-MASS_TOLERANCE if strictly else MASS_TOLERANCE)
        return min(int(np.count_nonzero(self.above > bound)), len(self.losses) - 1)

    def quantile_weights(self, confidence: float, rule: QuantileRule = "lower") -> Vector:
        return self.unsorted(self.ranked_quantile_weights(confidence, rule))

    def ranked_quantile_weights(self, confidence: float, rule: QuantileRule) -> Vector:
        count = len(self.losses)
        if rule == "harrell-davis":
            edges = np.arange(count + 1) / count
            return np.diff(betainc((count + 1) * confidence, (count + 1) * (1 - confidence), edges))
        weights = np.zeros(count)
        if rule == "linear":
            below, part = divmod(round((count - 1) * confidence, 9), 1)
            weights[int(below)] = 1 - part
            weights[min(int(below) + 1, count - 1)] += part
        else:
            weights[self.rank(confidence, strictly=rule == "upper")] = 1
        return weights

    def shortfall_weights(self, confidence: float) -> Vector:
        return self.unsorted(self.ranked_shortfall_weights(confidence))

    def ranked_shortfall_weights(self, confidence: float) -> Vector:
        """The worst 1 - c of the mass, the boundary scenario counted in part."""
        counted = np.clip(1 - confidence - self.above, 0, self.mass)
        return counted / counted.sum()

    def smoothed_weights(self, loss: float, confidence: float) -> Vector:
        """Weights for E[X | L = loss], by a local linear fit over the scenarios of nearby rank.

        A line through the losses reproduces them, so the weights sum to 1 and give back `loss` exactly.
        """
        tail = 1 - confidence
        step = float(self.mass @ self.mass)
        reach = max(1.5 * tail * (tail / step) ** -0.2, 10 * step)
        distance = np.maximum(np.maximum(self.above - tail, tail - self.above - self.mass), 0) / reach
        near = self.mass * np.clip(1 - distance**2, 0, None)
        near /= near.sum()
        centred = self.losses - near @ self.losses
        variance = near @ centred**2
        if variance > (1e-12 * loss) ** 2:
            near = near * (1 + (loss - near @ self.losses) * centred / variance)
        return self.unsorted(near)

    def unsorted(self, ranked: Vector) -> Vector:
        """Back in scenario order, with tied scenarios sharing their weight by probability."""
        starts = np.append(True, np.diff(self.losses) > 1e-13 * np.abs(self.losses[1:]))
        if not starts.all():
            tie = np.cumsum(starts) - 1
            tied_mass = np.bincount(tie, self.mass)[tie]
            ranked = np.bincount(tie, ranked)[tie] * self.mass / np.where(tied_mass > 0, tied_mass, 1)
        weights = np.empty(len(ranked))
        weights[self.order] = ranked
        return weights

    def cdf(self, losses: Vector) -> Vector:
        """Mid-rank probabilities, kept inside (0, 1) as if the new loss were one more scenario."""
        cumulative = np.append(0.0, 1 - self.above)
        below = cumulative[np.searchsorted(self.losses, losses, "left")]
        through = cumulative[np.searchsorted(self.losses, losses, "right")]
        count = len(self.losses)
        return (count * (below + through) / 2 + 0.5) / (count + 1)

    def quantile(self, levels: Vector) -> Vector:
        ranks = np.searchsorted(1 - self.above, levels - MASS_TOLERANCE)
        return self.losses[np.minimum(ranks, len(self.losses) - 1)]
