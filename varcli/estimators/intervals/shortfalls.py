"""Where intervals are known to miss their level. The figures are those of docs/validation.md."""

import math

import numpy as np

from varcli.estimators.contract import Estimator
from varcli.estimators.intervals.request import IntervalRequest
from varcli.estimators.intervals.tail import clustering
from varcli.estimators.methods.caviar import Caviar
from varcli.estimators.methods.garch import Garch
from varcli.estimators.sample import Sample

_LONG_ENOUGH = 1000
# Days that are worth one independent day, among the largest quarter of the moves.
_CLUSTERED = 1.5


def shortfalls(estimator: Estimator, sample: Sample, request: IntervalRequest) -> list[str]:
    """Each is a clause about this method's intervals."""
    found = []
    traits = estimator.traits()
    if traits.simulates_horizon and sample.horizon > 1:
        found.append("beyond one period they tend to be too narrow, and their coverage is not measured")
    elif isinstance(estimator, Garch) and len(sample) < _LONG_ENOUGH:
        found.append("in tests, 90% intervals held the truth 82 to 91% of the time on 250 days, and 88 to 90% on 1,000")
    elif isinstance(estimator, Caviar):
        found.append("in tests, 90% intervals held the truth 85 to 94% of the time, and 85% at a confidence of 99%")
    elif not traits.needs_order and _is_clustered(sample, request.overlap):
        found.append(
            "volatility clusters here, and in tests on such losses 90% intervals held the long-run figure"
            " 55 to 76% of the time"
        )
    needed = math.ceil(round(2 / (1 - request.level), 6)) - 1
    if request.replicates < needed:
        found.append(f"they may be too narrow, as their level needs {needed:,} replicates or more")
    return found


def _is_clustered(sample: Sample, overlap: int) -> bool:
    sizes = np.abs(sample.losses - np.median(sample.losses))
    return clustering(sizes, 0.75, overlap) > _CLUSTERED * overlap
