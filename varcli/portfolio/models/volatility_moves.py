"""How options' implied volatilities move: with a series, along a curve by term, or only with a stress's shift."""

from collections import defaultdict
from collections.abc import Sequence

import numpy as np

from varcli.arrays import Matrix, Vector
from varcli.market.curves import Curve, interpolation
from varcli.market.moves import MarketMoves


def tenor_shares(curve: Curve, lives: Vector, years: float = 0.0) -> Matrix:
    """Tenors by options: each tenor's part of the volatility once `years` have passed, over today's volatility."""
    if len(curve.tenors) == 1:
        return np.ones((1, len(lives)))
    tenors = np.array(curve.tenors)
    levels = np.array(curve.levels)
    return levels[:, None] * interpolation(tenors, lives - years) / np.interp(lives, tenors, levels)


def followers(curves: Sequence[Curve | None]) -> dict[Curve, list[int]]:
    """The indices of the options on each curve."""
    options: dict[Curve, list[int]] = defaultdict(list)
    for index, curve in enumerate(curves):
        if curve is not None:
            options[curve].append(index)
    return options


class VolatilityMoves:
    """The volatilities of some options. A single series is a curve of one tenor, and a fixed volatility has none."""

    def __init__(self, curves: Sequence[Curve | None], lives: Vector) -> None:
        self._lives = lives
        self._followers = followers(curves)

    def rises(self, moves: MarketMoves, years: float) -> Matrix:
        """Scenarios by options: the relative move of the volatility, read at the life that is left after `years`."""
        rises = np.full((len(moves), len(self._lives)), moves.shifts.get("volatility", 0.0), order="F")
        for curve, options in self._followers.items():
            shares = tenor_shares(curve, self._lives[options], years)
            roll = (shares - tenor_shares(curve, self._lives[options])).sum(axis=0)
            rises[:, options] = moves.of(curve.factors) @ shares + roll
        return rises
