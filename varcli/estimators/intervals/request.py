"""What every construction of an interval is given, and how draws become its two ends."""

from collections.abc import Callable, Iterable

import numpy as np
from msgspec import Struct
from numpy.random import Generator

from varcli.arrays import Vector

# Confidences, by VaR and ES, by the lower and the upper end. NaN where there is no interval.
Ends = Vector

_FEWEST_USABLE = 0.9


class IntervalRequest(Struct, frozen=True, kw_only=True):
    """Intervals at `level` for the figures at each of `confidences`.

    `overlap` is the number of periods that a scenario spans. `progress` wraps the loop over the replicates.
    """

    confidences: list[float]
    level: float
    replicates: int
    seed: int
    overlap: int = 1
    progress: Callable[[range], Iterable[int]] = iter

    def random(self) -> Generator:
        return np.random.default_rng(self.seed)

    def rounds(self) -> Iterable[int]:
        return self.progress(range(self.replicates))

    def ends(self, draws: Vector) -> Ends:
        """The central range of draws, which are replicates by confidences by VaR and ES.

        The p quantile of B draws is taken at rank p (B + 1), below which one more draw falls with probability p.
        """
        ends = np.full((*draws.shape[1:], 2), np.nan)
        for figure in np.ndindex(*draws.shape[1:]):
            values = draws[:, *figure]
            usable = values[np.isfinite(values)]
            if len(usable) >= _FEWEST_USABLE * len(values):
                ends[figure] = np.quantile(usable, [(1 - self.level) / 2, (1 + self.level) / 2], method="weibull")
        return ends
