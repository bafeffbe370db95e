"""First-order recursions, as bidiagonal solves."""

import numpy as np
from scipy.linalg.lapack import dtbtrs

from varcli.arrays import Matrix, Vector

_BLOCK = 32


def recur(persistence: float | Vector, drive: Matrix, backwards: bool = False) -> Matrix:
    """y[t] = drive[t] + persistence · y[t - 1] along the last axis; or from the end, which is its adjoint.

    A vector gives the persistence from each step to the next.
    """
    band = np.empty((2, drive.shape[-1]), order="F")
    band[1] = -persistence
    solved, _ = dtbtrs(band, drive.T, uplo="L", trans="T" if backwards else "N", diag="U")
    return np.asarray(solved).T


class Recursions:
    """`recur` for one persistence, or for many: one for each row of the drive's last two axes.

    Many are solved as products with triangular matrices of powers, a block of steps at a time. That is several times
    as fast as stepping through them, and it leaves the interpreter free for other threads.
    """

    def __init__(self, persistence: Vector, length: int) -> None:
        self.persistence = persistence
        self.length = length
        if persistence.ndim:
            self._blocks = -(-length // _BLOCK)
            self._within = _powers(persistence, _BLOCK)
            self._between = _powers(persistence**_BLOCK, self._blocks)

    def blank(self, *leading: int) -> Matrix:
        """Room for a drive, in its first `length` places along the last axis."""
        if not self.persistence.ndim:
            return np.empty((*leading, self.length))
        room = np.empty((*leading, len(self.persistence), self._blocks * _BLOCK))
        room[..., self.length :] = 0
        return room

    def solve(self, drive: Matrix, backwards: bool = False) -> Matrix:
        """From a filled `blank`, which is used up."""
        if not self.persistence.ndim:
            return recur(self.persistence, drive, backwards)
        blocks = drive.reshape(*drive.shape[:-1], self._blocks, _BLOCK)
        persistence = self.persistence[:, None]
        # What each block hands on is worked out first, and joins the drive of its neighbour.
        if backwards:
            within = self._within.mT
            handed_on = self._between @ (blocks @ within[:, :, :1])
            blocks[..., :-1, -1] += persistence * handed_on[..., 1:, 0]
        else:
            within = self._within
            handed_on = self._between.mT @ (blocks @ within[:, :, -1:])
            blocks[..., 1:, 0] += persistence * handed_on[..., :-1, 0]
        return (blocks @ within).reshape(drive.shape)[..., : self.length]


def _powers(bases: Vector, size: int) -> Matrix:
    """For each base, the upper triangular matrix of base^(column - row)."""
    padded = np.zeros((len(bases), 2 * size - 1))
    padded[:, size - 1] = 1
    padded[:, size:] = bases[:, None]
    np.cumprod(padded[:, size - 1 :], axis=1, out=padded[:, size - 1 :])
    by_base, by_power = padded.strides
    shifted = np.ndarray((len(bases), size, size), float, padded, (size - 1) * by_power, (by_base, -by_power, by_power))
    return shifted.copy()
