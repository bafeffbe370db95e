"""What the methods that simulate have in common."""

import math
from typing import Annotated

import numpy as np
from msgspec import Meta

from varcli.estimators.numerics.empirical import Empirical

Paths = Annotated[int, Meta(ge=100, le=10_000_000, description="How many paths to simulate")]
Seed = Annotated[int, Meta(ge=0, description="The same seed gives the same paths")]


def standard_errors(paths: Empirical, var: float, confidence: float) -> dict[str, float | None]:
    """VaR's is a quarter of the two-sigma band of the order statistics; ES's follows from the losses over VaR."""
    count = len(paths.losses)
    band = 2 * math.sqrt(confidence * (1 - confidence) / count)
    low, high = paths.quantile(np.array([confidence - band, confidence + band]))
    excess = np.maximum(paths.losses - var, 0)
    return {
        "var_standard_error": float(high - low) / 4,
        "es_standard_error": float(excess.std(ddof=1)) / ((1 - confidence) * math.sqrt(count)),
    }
