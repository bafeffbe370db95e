"""The gap rule: a few missing rows count as no move, and a longer gap is an error."""

import numpy as np

from varcli.arrays import Dates, Indices, Mask

LONGEST_GAP = 5
# Exchanges close for up to ten days over some holidays, and a few more have been seen.
_LONGEST_STEP_IN_DAYS = {"daily": 14, "weekly": 45, "monthly": 200}
_ODD_STEP_IN_DAYS = {"daily": 6, "weekly": 13, "monthly": 45}


def runs(flags: Mask) -> list[tuple[int, int]]:
    """The start and stop of each run of true values."""
    edges = np.flatnonzero(np.diff(np.concatenate([[0], flags.astype(np.int8), [0]]))).tolist()
    return list(zip(edges[::2], edges[1::2], strict=True))


def long_gaps(missing: Mask) -> list[tuple[int, int]]:
    if np.count_nonzero(missing) <= LONGEST_GAP:
        return []
    return [(start, stop) for start, stop in runs(missing) if stop - start > LONGEST_GAP]


def holes(dates: Dates, frequency: str | None) -> tuple[Indices, Indices]:
    """The rows that follow a stretch with no row at all: those too long to be one period's move, and odd ones."""
    if frequency not in _LONGEST_STEP_IN_DAYS:
        return np.array([], np.intp), np.array([], np.intp)
    steps = np.diff(dates).astype(int)
    long = steps > _LONGEST_STEP_IN_DAYS[frequency]
    return np.flatnonzero(long) + 1, np.flatnonzero(~long & (steps > _ODD_STEP_IN_DAYS[frequency])) + 1
