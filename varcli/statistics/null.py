"""Exceptions as a right model would have them, for p-values that hold in small samples."""

from collections.abc import Callable
from functools import cached_property

import numpy as np

from varcli.arrays import Indices, Matrix, Vector

DRAWS = 999


class Exceptions:
    """Several series of `days` days, each given by the days of its exceptions: in order, and padded with `days`."""

    def __init__(self, positions: Indices, days: int) -> None:
        self.positions = positions
        self.days = days
        self.real = positions < days
        self.counts = self.real.sum(axis=1)

    @classmethod
    def observed(cls, hits: Vector) -> "Exceptions":
        return cls(np.append(np.flatnonzero(hits), len(hits))[None], len(hits))

    def total(self, by_day: Vector, lag: int = 0) -> Vector:
        """The sum of a daily series over the days that follow an exception by `lag`."""
        return np.asarray(np.append(by_day, np.zeros(lag + 1))[self.positions + lag].sum(axis=1))

    def pairs(self, distance: int) -> Matrix:
        """For each exception, the index of the one that comes `distance` days later, or -1."""
        later = np.full(self.positions.shape, -1)
        for step in range(1, min(distance + 1, self.positions.shape[1])):
            found = (self.positions[:, step:] - self.positions[:, :-step] == distance) & self.real[:, step:]
            later[:, :-step] = np.where(found, np.arange(step, self.positions.shape[1]), later[:, :-step])
        return later


class Null(Exceptions):
    """Independent exceptions at the rate `tail`. Statistics that need no forecast are kept for all methods."""

    def __init__(self, days: int, tail: float, seed: int) -> None:
        self.tail = tail
        self._random = np.random.default_rng([seed, days])
        most = int(days * tail + 6 * np.sqrt(days * tail)) + 6
        positions = np.minimum(np.cumsum(self._random.geometric(tail, (DRAWS, most)), axis=1) - 1, days)
        padded = np.column_stack([positions, np.full(DRAWS, days)])
        longest = (positions < days).sum(axis=1).max()
        super().__init__(padded[:, : longest + 1], days)
        self.kept: dict[str, Matrix] = {}

    @cached_property
    def depths(self) -> Matrix:
        """How far into the tail each exception goes, from 0 to 1."""
        return self._random.random(self.positions.shape) * self.real


def under_null(null: Null, statistic: Callable[..., Matrix], *arguments: object) -> Matrix:
    """A statistic of each simulated series, computed once and kept by its name."""
    if statistic.__name__ not in null.kept:
        null.kept[statistic.__name__] = statistic(null, *arguments)
    return null.kept[statistic.__name__]
