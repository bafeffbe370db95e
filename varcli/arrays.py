"""Names for the array shapes that pass between the layers."""

from typing import Any

import numpy as np
from numpy.typing import NDArray

Vector = NDArray[Any]
Matrix = NDArray[Any]
Indices = NDArray[np.intp]
Mask = NDArray[np.bool_]
Dates = NDArray[np.datetime64]
