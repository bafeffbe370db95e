from typing import Annotated, Literal

import numpy as np
from msgspec import Meta

from varcli.arrays import Vector
from varcli.estimators.contract import Estimate, Estimator, Traits
from varcli.estimators.empirical import Empirical
from varcli.estimators.sample import Sample
from varcli.estimators.smoothing import BANDWIDTH_RULES, SHAPES, SmoothedLaw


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
        published, stated = self.formula == "scaillet", not isinstance(self.bandwidth, str)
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
        shape, bandwidth = SHAPES[self.kernel], self._bandwidth(sample)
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
            es, es_weights = es + spill * bandwidth, es_weights + spill * bandwidth_weights
        return Estimate(
            var=var, es=es, var_weights=var_weights, es_weights=es_weights, parameters={"bandwidth": bandwidth}, law=law
        )

    def _bandwidth(self, sample: Sample) -> float:
        if not isinstance(self.bandwidth, str):
            return self.bandwidth
        effective_count = 1 / float(sample.mass @ sample.mass)
        return BANDWIDTH_RULES[self.bandwidth] * sample.deviation * effective_count**-0.2


def _normalised(near: Vector, sample: Sample, scaled: Vector) -> Vector:
    if near.sum() < 1e-290:
        # VaR lies at the very edge of one scenario's kernel, which then decides alone.
        distance = np.where(sample.mass > 0, np.abs(scaled), np.inf)
        near = sample.mass * (distance == distance.min())
    return near / near.sum()
