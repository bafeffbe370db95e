"""The kernel estimator of VaR and ES, with its first and second derivatives."""

from collections.abc import Iterator
from typing import Annotated, Literal

import numpy as np
from msgspec import Meta

from varcli.arrays import Indices, Matrix, Vector
from varcli.estimators.contract import Curvature, Estimate, Estimator, Rolled, Traits
from varcli.estimators.numerics.empirical import Empirical
from varcli.estimators.numerics.smoothing import BANDWIDTH_RULES, SHAPES, SmoothedLaw, smoothed_quantile
from varcli.estimators.sample import Sample

# How many bandwidths below VaR the losses are taken from: in the rough solve, then in the exact one.
_REACHES = (3.0, 6.5)


class Kernel(Estimator, frozen=True):
    """The scenarios smoothed by a kernel (Gouriéroux, Laurent and Scaillet).

    VaR solves mean Φ(u) = 1 - c, with u = (L - VaR) / h. `scaillet` is the published estimator:
    ES = mean(L Φ(u)) / (1 - c), with kernel conditional means as marginals. `smoothed` takes ES from the
    smoothed law too, mean(L Φ(u) + h φ(u)) / (1 - c), and its marginals are exact derivatives.
    """

    formula: Annotated[Literal["smoothed", "scaillet"], Meta(description="How ES and marginals are taken")] = "smoothed"
    bandwidth: Annotated[
        Literal["silverman", "scott"] | Annotated[float, Meta(gt=0, extra={"amount": True})],
        Meta(description="A rule, or an amount of money"),
    ] = "silverman"
    kernel: Annotated[Literal["gaussian", "epanechnikov"], Meta(description="The kernel's shape")] = "gaussian"

    def traits(self) -> Traits:
        published = self.formula == "scaillet"
        stated = not isinstance(self.bandwidth, str)
        held_fixed = "a stated bandwidth keeps its ratio to the standard deviation" if stated else None
        return Traits(
            takes_probabilities=True,
            reads_tail=True,
            held_fixed="the marginals are conditional means, not derivatives" if published else held_fixed,
            leaves_residual="the kernel mean of the losses near VaR is not VaR" if published else None,
            es_may_fall_below_var="its VaR is smoothed and its ES only partly" if published else None,
            has_amounts="the bandwidth" if stated else None,
        )

    def estimate(self, sample: Sample, confidence: float) -> Estimate:
        shape = SHAPES[self.kernel]
        bandwidth = self._bandwidth(sample)
        law = SmoothedLaw(Empirical.of(sample), bandwidth, shape)
        var = float(law.quantile(np.array([confidence]))[0])
        scaled = (sample.losses - var) / bandwidth
        var_weights = _normalised(sample.mass * shape.density(scaled), sample, scaled)
        es_weights = sample.mass * shape.cdf(scaled) / (1 - confidence)
        es = float(es_weights @ sample.losses)
        if self.formula == "smoothed":
            bandwidth_weights = bandwidth / sample.deviation * sample.deviation_weights
            spill = float(sample.mass @ shape.tail_moment(scaled)) / (1 - confidence)
            var_weights = var_weights - (var_weights @ scaled) * bandwidth_weights
            es = es + spill * bandwidth
            es_weights = es_weights + spill * bandwidth_weights
        return Estimate(
            var=var, es=es, var_weights=var_weights, es_weights=es_weights, parameters={"bandwidth": bandwidth}, law=law
        )

    def curvature(self, sample: Sample, confidence: float, directions: Matrix) -> dict[str, Curvature]:
        """At a fixed bandwidth this is Property 1 of Gouriéroux et al. with their (4.3) and (4.4).

        `smoothed` adds the bandwidth's own movement, as its marginals do.
        """
        shape = SHAPES[self.kernel]
        bandwidth = self._bandwidth(sample)
        estimate = self.estimate(sample, confidence)
        scaled = (sample.losses - estimate.var) / bandwidth
        near = sample.mass * shape.density(scaled)
        tail = 1 - confidence
        if near.sum() < 1e-290 or estimate.var_weights is None:
            return {}
        left = directions - estimate.var_weights @ directions
        bend = sample.mass * shape.slope(scaled) / (bandwidth * near.sum())
        if self.formula == "scaillet":
            return {"var": Curvature([(bend, left)])}
        ratio = bandwidth / sample.deviation
        left -= np.outer(scaled, ratio * sample.deviation_weights @ directions)
        weights, rows = sample.deviation_curvature(directions)
        var_by_bandwidth = -(near @ scaled) / near.sum()
        es_by_bandwidth = sample.mass @ shape.tail_moment(scaled) / tail
        return {
            "var": Curvature([(bend, left), (var_by_bandwidth * ratio * weights, rows)]),
            "es": Curvature([(near / (bandwidth * tail), left), (es_by_bandwidth * ratio * weights, rows)]),
        }

    def roll(self, windows: Matrix, outcomes: Vector, confidences: list[float]) -> Rolled:
        shape = SHAPES[self.kernel]
        count = windows.shape[1]
        ranked = np.sort(windows, axis=1)
        widths = np.full(len(windows), self.bandwidth)
        if isinstance(self.bandwidth, str):
            widths = BANDWIDTH_RULES[self.bandwidth] * windows.std(axis=1, ddof=1) * count**-0.2
        var, es = np.empty((2, len(confidences), len(windows)))
        for at, confidence in enumerate(confidences):
            var[at] = ranked[:, min(int(count * confidence), count - 1)]
            # Losses far below VaR add nothing, so a rough solve needs few of them, and the exact one not all.
            for reach in _REACHES:
                for rows, near in _upper_parts(ranked, var[at] - reach * widths, 2 * (1 - confidence)):
                    mass = np.full(near.shape[1], 1 / count)
                    tails = np.full(len(near), 1 - confidence)
                    var[at, rows] = smoothed_quantile(near, mass, widths[rows], tails, var[at, rows], shape)
                    if reach == _REACHES[-1]:
                        scaled = (near - var[at, rows, None]) / widths[rows, None]
                        tail_sums = (near * shape.cdf(scaled)).sum(axis=1)
                        if self.formula == "smoothed":
                            tail_sums += widths[rows] * shape.tail_moment(scaled).sum(axis=1)
                        es[at, rows] = tail_sums / (count * tails)
        return Rolled(var, es, shape.cdf((outcomes[:, None] - ranked) / widths[:, None]).mean(axis=1))

    def _bandwidth(self, sample: Sample) -> float:
        if not isinstance(self.bandwidth, str):
            return self.bandwidth
        effective_count = 1 / float(sample.mass @ sample.mass)
        return BANDWIDTH_RULES[self.bandwidth] * sample.deviation * effective_count**-0.2


def _upper_parts(ranked: Matrix, floors: Vector, least_share: float) -> Iterator[tuple[Indices, Matrix]]:
    """Rows with their largest losses, down past each floor. No row's part depends on another, later, row."""
    count = ranked.shape[1]
    needed = np.maximum((ranked >= floors[:, None]).sum(axis=1), least_share * count + 2)
    # Rounded up to a power of √2, so that the rows fall into few groups.
    rounded = np.ceil(2 ** (np.ceil(2 * np.log2(needed)) / 2))
    sizes = np.minimum(rounded, count).astype(int)
    for size in np.unique(sizes):
        rows = np.flatnonzero(sizes == size)
        yield rows, ranked[rows, -size:]


def _normalised(near: Vector, sample: Sample, scaled: Vector) -> Vector:
    """The kernel's weights around VaR, scaled to sum to 1."""
    if near.sum() < 1e-290:
        # VaR lies at the very edge of one scenario's kernel, which then decides alone.
        distance = np.where(sample.mass > 0, np.abs(scaled), np.inf)
        near = sample.mass * (distance == distance.min())
    return near / near.sum()
