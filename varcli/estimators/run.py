"""What an estimator is given for a whole backtest."""

import os
from collections.abc import Callable, Hashable, Sequence
from concurrent.futures import ThreadPoolExecutor
from typing import Any, TypeVar

from varcli.arrays import Indices, Vector
from varcli.estimators.signals import Signals

Part = TypeVar("Part")
Found = TypeVar("Found")

_MOST_THREADS = 4


class Run:
    """The windows of a backtest over one history of `losses` and `signals`.

    Each window has `window` rows from one of the `starts`, which lie `stride` rows apart.
    """

    def __init__(self, losses: Vector, signals: Signals | None, starts: Indices, window: int, stride: int) -> None:
        self.losses = losses
        self.signals = signals
        self.starts = starts
        self.window = window
        self.stride = stride
        self._kept: dict[Hashable, Any] = {}

    @property
    def has_fits(self) -> bool:
        return bool(self._kept)

    def once(self, key: Hashable, find: Callable[[], Found]) -> Found:
        """Keep what has been worked out for all the windows at once."""
        if key not in self._kept:
            self._kept[key] = find()
        return self._kept[key]


def in_threads(work: Callable[[Part], Found], parts: Sequence[Part]) -> list[Found]:
    """For parts that do not depend on each other, and whose work is NumPy's, which releases the interpreter's lock."""
    pool = ThreadPoolExecutor(min(os.cpu_count() or 1, _MOST_THREADS))
    try:
        return list(pool.map(work, parts))
    finally:
        pool.shutdown(cancel_futures=True)
