"""Names for the array shapes that pass between the layers."""

from typing import Any

import numpy as np
from numpy.typing import NDArray

Vector = NDArray[Any]
Matrix = NDArray[Any]
Indices = NDArray[np.intp]
Mask = NDArray[np.bool_]
Dates = NDArray[np.datetime64]


def optional(values: Vector) -> list[float | None]:
    """For a result, where None stands for NaN."""
    return [None if value != value else value + 0.0 for value in values.tolist()]
