"""Extreme value theory: peaks over a threshold, with a generalised Pareto tail."""

import math
from typing import Annotated, Literal

import numpy as np
from msgspec import Meta, Struct
from scipy.special import exprel

from varcli.arrays import Vector
from varcli.errors import EstimationError
from varcli.estimators.contract import Estimate, Estimator, Traits
from varcli.estimators.numerics.empirical import MASS_TOLERANCE, SMOOTHED, Allocation, Empirical
from varcli.estimators.numerics.pareto import ParetoFit, fit_by_likelihood, fit_by_moments
from varcli.estimators.sample import Sample
from varcli.phrases import counted, figure, percent

DEFAULT_TAIL = 0.10
FEWEST_EXCEEDANCES = 10
_TIE = 1e-9


class ParetoTail(Struct, frozen=True):
    """The scenarios up to the threshold, and the fitted tail above it."""

    body: Empirical
    threshold: float
    exceedances: int
    fit: ParetoFit

    @property
    def share(self) -> float:
        return self.exceedances / len(self.body.losses)

    def cdf(self, losses: Vector) -> Vector:
        ratio = np.maximum(losses - self.threshold, 0) / self.fit.scale
        xi = self.fit.xi
        with np.errstate(divide="ignore"):
            depth = np.log1p(np.maximum(xi * ratio, -1)) / xi if xi else ratio
        return np.where(losses > self.threshold, 1 - self.share * np.exp(-depth), self.body.cdf(losses))

    def quantile(self, levels: Vector) -> Vector:
        depth = np.log(self.share / (1 - levels))
        tail = self.threshold + self.fit.scale * depth * exprel(self.fit.xi * depth)
        return np.where(depth > 0, tail, self.body.quantile(levels))


class Gpd(Estimator, frozen=True):
    """A generalised Pareto tail fitted to the losses over a threshold.

    With n of T losses over u, VaR = u + scale ((n / (T (1 - c)))^ξ - 1) / ξ and
    ES = (VaR + scale - ξ u) / (1 - ξ). `moments` is the fit in Scaillet's notes; it cannot give ξ ≥ 0.5.
    """

    fit: Annotated[Literal["mle", "moments"], Meta(description="Maximum likelihood, or mean and variance")] = "mle"
    tail: Annotated[
        Annotated[float, Meta(gt=0, lt=1)] | None, Meta(description="The share of losses to fit; 0.10 if unset")
    ] = None
    threshold: Annotated[
        Annotated[float, Meta(extra={"amount": True})] | None, Meta(description="Fit the losses above this amount")
    ] = None
    allocation: Allocation = "smoothed"

    def __post_init__(self) -> None:
        if self.tail is not None and self.threshold is not None:
            raise ValueError("give tail or threshold, not both")

    def traits(self) -> Traits:
        stated = self.threshold is not None
        smoothed = self.allocation == "smoothed"
        held_fixed = "a stated threshold moves with the losses next to it" if stated else None
        return Traits(
            reads_tail=True,
            held_fixed=held_fixed or (SMOOTHED if smoothed else None),
            noisy_contributions=None if smoothed else "they lean on the one day at the threshold",
            has_amounts="the threshold" if stated else None,
        )

    def estimate(self, sample: Sample, confidence: float) -> Estimate:
        tail = sample.once(self, lambda: self._fit(sample))
        if 1 - confidence > tail.share + MASS_TOLERANCE:
            raise EstimationError(
                f"{percent(confidence)} lies inside the threshold, which only {tail.share:.1%} of losses exceed;"
                " raise tail or lower threshold"
            )
        xi = tail.fit.xi
        scale = tail.fit.scale
        var_multiple, var_slope = _var_multiple(xi, math.log(tail.share / (1 - confidence)))
        es = es_weights = None
        if xi < 1:
            es_multiple = (var_multiple + 1) / (1 - xi)
            es = tail.threshold + scale * es_multiple
            es_weights = self._weights(tail, es_multiple, (var_slope + es_multiple) / (1 - xi))
        return Estimate(
            var=tail.threshold + scale * var_multiple,
            es=es,
            var_weights=self._weights(tail, var_multiple, var_slope),
            es_weights=es_weights,
            no_es_reason=f"the fitted tail (xi = {xi:.2f}) has no mean, so there is no ES",
            parameters={"xi": xi, "scale": scale, "threshold": tail.threshold, "exceedances": tail.exceedances},
            warnings=self._warnings(tail.fit),
            law=tail,
        )

    def _fit(self, sample: Sample) -> ParetoTail:
        body = Empirical.of(sample)
        threshold = self.threshold
        if threshold is None:
            in_tail = round((self.tail or DEFAULT_TAIL) * len(sample))
            threshold = float(body.losses[max(len(sample) - in_tail - 1, 0)])
        # Losses that tie with the threshold, as moves in whole basis points do, do not exceed it.
        excesses = body.losses[body.losses > threshold + _TIE * sample.deviation] - threshold
        count = len(excesses)
        if count < FEWEST_EXCEEDANCES:
            raise EstimationError(
                f"the threshold of {figure(threshold)} leaves {counted(count, 'loss', 'losses')} above it, and a fit"
                f" needs {FEWEST_EXCEEDANCES}; raise tail, lower threshold or use more data"
            )
        if excesses[-1] - excesses[0] < _TIE * sample.deviation:
            raise EstimationError("the losses above the threshold are all equal, so they have no shape to fit")
        fit = fit_by_likelihood(excesses) if self.fit == "mle" else fit_by_moments(excesses)
        return ParetoTail(body, threshold, count, fit)

    def _weights(self, tail: ParetoTail, multiple: float, multiple_slope: float) -> Vector:
        """The weights of threshold + scale · multiple(ξ)."""
        fit = tail.fit
        body = tail.body
        ranked = np.zeros(len(body.losses))
        ranked[-tail.exceedances :] = multiple * fit.scale_slopes + fit.scale * multiple_slope * fit.xi_slopes
        on_threshold = 1 - ranked.sum()
        if self.allocation == "smoothed":
            return body.unsorted(ranked) + on_threshold * body.smoothed_weights(tail.threshold, 1 - tail.share)
        return body.unsorted(ranked + on_threshold * _interpolation(body.losses, tail.threshold))

    def _warnings(self, fit: ParetoFit) -> tuple[str, ...]:
        if fit.bounded:
            return ("the fit stopped at xi = -1: it allows no loss beyond the worst one seen",)
        if self.fit == "moments" and fit.xi > 0.35:
            return (f"xi = {fit.xi:.2f} is near 0.5, which a moments fit cannot pass; fit: mle may find more risk",)
        if 0.7 < fit.xi < 1:
            return (f"xi = {fit.xi:.2f} is near 1, where ES has no bound, so its ES is unreliable",)
        return ()


def _var_multiple(xi: float, depth: float) -> tuple[float, float]:
    """(exp(ξ d) - 1) / ξ and its derivative by ξ, both smooth through ξ = 0."""
    x = xi * depth
    slope = 0.5 + x / 3 + x * x / 8 if abs(x) < 1e-4 else (math.exp(x) - exprel(x)) / x
    return depth * float(exprel(x)), depth * depth * float(slope)


def _interpolation(ascending: Vector, point: float) -> Vector:
    """Weights on the two distinct losses around a point, which give that point back."""
    levels = np.unique(ascending)
    upper = int(np.clip(np.searchsorted(levels, point, "right"), 1, len(levels) - 1))
    part = (point - levels[upper - 1]) / (levels[upper] - levels[upper - 1])
    weights = np.zeros(len(ascending))
    weights[np.searchsorted(ascending, levels[upper - 1 : upper + 1])] = 1 - part, part
    return weights
