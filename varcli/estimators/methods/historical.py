"""Historical simulation: VaR and ES read off the scenarios, with no model."""

from typing import Annotated, Literal

import numpy as np
from msgspec import Meta

from varcli.arrays import Matrix, Vector
from varcli.estimators.contract import Estimate, Estimator, Rolled, Traits
from varcli.estimators.numerics.empirical import SMOOTHED, Allocation, Empirical, QuantileRule
from varcli.estimators.sample import Sample


class Historical(Estimator, frozen=True):
    """The quantile and tail mean of the scenarios themselves.

    `lower` is the smallest loss with F ≥ c, `upper` the smallest with F > c, `linear` R's type 7 and
    `harrell-davis` a beta-weighted mean of the order statistics. ES is the mean of the worst 1 - c of the
    probability; tail VaR, E[L | L > VaR], differs from it on discrete data.
    """

    quantile: Annotated[QuantileRule, Meta(description="Which loss is the VaR")] = "lower"
    shortfall: Annotated[
        Literal["fractional", "tail-var"], Meta(description="Report as ES the worst 1 - c, or the losses above VaR")
    ] = "fractional"
    allocation: Allocation = "exact"

    def traits(self) -> Traits:
        smoothed = self.allocation == "smoothed"
        one_day = not smoothed and self.quantile != "harrell-davis"
        return Traits(
            takes_probabilities=self.quantile in ("lower", "upper"),
            reads_tail=True,
            held_fixed=SMOOTHED if smoothed else None,
            noisy_contributions="those of VaR rest on one day, unless allocation is smoothed" if one_day else None,
        )

    def tail_probabilities(self, sample: Sample) -> Vector | None:
        return sample.mass if self.shortfall == "fractional" else None

    def roll(self, windows: Matrix, outcomes: Vector, confidences: list[float]) -> Rolled | None:
        if self.shortfall != "fractional":
            return None
        ranked = np.sort(windows, axis=1)
        ranks = Empirical(np.arange(float(windows.shape[1])))
        var = np.array([ranked @ ranks.ranked_quantile_weights(level, self.quantile) for level in confidences])
        es = np.array([ranked @ ranks.ranked_shortfall_weights(level) for level in confidences])
        below = (ranked < outcomes[:, None]).sum(axis=1)
        through = (ranked <= outcomes[:, None]).sum(axis=1)
        mid_ranks = (below + through) / 2
        return Rolled(var, es, (mid_ranks + 0.5) / (windows.shape[1] + 1))

    def estimate(self, sample: Sample, confidence: float) -> Estimate:
        law = Empirical.of(sample)
        var_weights = law.quantile_weights(confidence, self.quantile)
        deciding = np.flatnonzero(var_weights)
        var = float(var_weights @ sample.losses)
        beyond = _beyond(sample, var)
        es_weights = law.shortfall_weights(confidence) if self.shortfall == "fractional" else beyond
        tail_var = None if beyond is None else float(beyond @ sample.losses)
        return Estimate(
            var=var,
            es=None if es_weights is None else float(es_weights @ sample.losses),
            var_weights=law.smoothed_weights(var, confidence) if self.allocation == "smoothed" else var_weights,
            es_weights=es_weights,
            no_es_reason="no scenario is worse than VaR, so there is no tail VaR",
            parameters={"tail_var": tail_var},
            var_scenarios=() if self.quantile == "harrell-davis" else tuple(deciding.tolist()),
            law=law,
        )


def _beyond(sample: Sample, var: float) -> Vector | None:
    """The weights of E[L | L > VaR], or None if no loss exceeds VaR."""
    mass = sample.mass * (sample.losses > var + 1e-12 * abs(var))
    return mass / mass.sum() if mass.any() else None
