"""The fields of a report's `close`, which `record` reads."""

from datetime import date

from msgspec import Struct

OVERSHOOTING_CONFIDENCE = 0.99

# By a factor's kind, and then by its name.
ByFactor = dict[str, dict[str, float]]


class CrossExposure(Struct, frozen=True, gc=False):
    """The P&L for a move of 1 in both a factor and an exchange rate, beyond the sum of their own effects."""

    kind: str
    factor: str
    exchange_rate: str
    amount: float


class Close(Struct, frozen=True, kw_only=True):
    """One day's half of a backtest on real positions: the next day's report holds the other half.

    For the day ahead: the one-day 99% `var` by `method`, the `exposures` (the P&L for a move of 1), and the
    `cross_exposures` of foreign positions that have no pricing model.

    For the day that ended, `since` the close before: the `moves` of every series in the data, and by id the
    `curvature` of each position that has a pricing model, which is its P&L beyond the first order.
    """

    method: str
    var: float | None
    exposures: ByFactor
    cross_exposures: list[CrossExposure]
    since: date
    moves: ByFactor
    curvature: dict[str, float]
