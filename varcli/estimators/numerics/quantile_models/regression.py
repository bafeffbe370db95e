"""Linear quantile regression with a few coefficients, by descent from vertex to vertex.

A CAViaR fit solves dozens of nearly equal problems. Started from the last one's vertex this takes a few pivots,
where a general linear programme would start again each time.
"""

import numpy as np
from scipy.linalg import qr

from varcli.arrays import Indices, Matrix, Vector
from varcli.errors import EstimationError

_MOST_PIVOTS = 300


def quantile_regression(
    columns: Matrix, targets: Vector, above: Vector, below: Vector, basis: Indices | None
) -> tuple[Vector, Indices]:
    """Minimises Σ above · r⁺ + below · r⁻, with r = targets - coefficients @ columns.

    Returns the coefficients, and the observations that they fit exactly.
    """
    if basis is None or abs(np.linalg.det(columns[:, basis] / np.linalg.norm(columns[:, basis], axis=0))) < 1e-10:
        basis = qr(columns, mode="r", pivoting=True)[1][: len(columns)]
    basis = np.array(basis)
    both = above + below
    for _ in range(_MOST_PIVOTS):
        try:
            inverse = np.linalg.inv(columns[:, basis])
        except np.linalg.LinAlgError:
            break
        coefficients = targets[basis] @ inverse
        residuals = targets - coefficients @ columns
        pulls = both * (residuals > 0) - below
        residuals[basis] = pulls[basis] = 0
        # Each edge frees one exact fit, upwards or downwards.
        gains = inverse @ (columns @ pulls)
        slopes = np.concatenate([below[basis] - gains, above[basis] + gains])
        edge = int(slopes.argmin())
        if slopes[edge] > -1e-9:
            return coefficients, basis
        freed = edge % len(basis)
        direction = inverse[freed] if edge < len(basis) else -inverse[freed]
        rates = direction @ columns
        ahead = np.flatnonzero(residuals * rates > 0)
        order = ahead[np.argsort(residuals[ahead] / rates[ahead])]
        stop = int(np.searchsorted(np.cumsum(np.abs(rates[order]) * both[order]), -slopes[edge]))
        if stop >= len(order):
            break
        basis[freed] = order[stop]
    raise EstimationError("the quantile regression has no unique solution on these losses")
