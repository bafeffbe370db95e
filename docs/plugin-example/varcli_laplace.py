import math
from typing import Literal

from varcli import Estimate, Estimator, Sample


class Laplace(Estimator, frozen=True):
    """Laplace losses with the sample's standard deviation."""

    mean: Literal["sample", "zero"] = "sample"

    def estimate(self, sample: Sample, confidence: float) -> Estimate:
        centre = sample.mean if self.mean == "sample" else 0.0
        scale = sample.deviation / math.sqrt(2)
        var = centre - scale * math.log(2 * (1 - confidence))
        return Estimate(var=var, es=var + scale, parameters={"scale": scale})
