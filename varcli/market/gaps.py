"""The gap rule: a few missing rows count as no move, and a longer gap is an error."""

import numpy as np

from varcli.arrays import Mask

LONGEST_GAP = 5


def runs(flags: Mask) -> list[tuple[int, int]]:
    """The start and stop of each run of true values."""
    edges = np.flatnonzero(np.diff(np.concatenate([[0], flags.astype(np.int8), [0]]))).tolist()
    return list(zip(edges[::2], edges[1::2], strict=True))


def long_gaps(missing: Mask) -> list[tuple[int, int]]:
    if np.count_nonzero(missing) <= LONGEST_GAP:
        return []
    return [(start, stop) for start, stop in runs(missing) if stop - start > LONGEST_GAP]
