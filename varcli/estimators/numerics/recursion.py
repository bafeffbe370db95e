"""First-order recursions, as bidiagonal solves."""

import numpy as np
from scipy.linalg.lapack import dtbtrs

from varcli.arrays import Matrix, Vector


def recur(persistence: float | Vector, drive: Matrix, backwards: bool = False) -> Matrix:
    """y[t] = drive[t] + persistence · y[t - 1] along the last axis; or from the end, which is its adjoint.

    A vector gives the persistence from each step to the next.
    """
    band = np.empty((2, drive.shape[-1]), order="F")
    band[1] = -persistence
    solved, _ = dtbtrs(band, drive.T, uplo="L", trans="T" if backwards else "N", diag="U")
    return np.asarray(solved).T
