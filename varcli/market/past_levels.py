"""The level that each factor had at each past close, for sizing what was held then."""

import numpy as np
from msgspec import Struct

from varcli.arrays import Dates, Mask, Matrix
from varcli.market.panel import Panel
from varcli.market.table import MOVE_KINDS


class PastLevels(Struct):
    """Calendar rows by factors: the plain close, or NaN if there is none; and whether it was `quoted` on that row."""

    dates: Dates | None
    levels: Matrix
    quoted: Mask


def past_levels(panel: Panel) -> PastLevels:
    levels = np.full((panel.rows.count, len(panel.series)), np.nan)
    for table, slots in panel.slots.items():
        if table.kind not in MOVE_KINDS:
            levels[:, slots] = _last_closes(
                table.values[:, panel.columns[table]],
                (table.values if table.closes is None else table.closes)[:, panel.columns[table]],
            )[panel.rows.of[table]]
            levels[np.ix_(panel.rows.of[table] < 0, slots)] = np.nan
    quoted = np.ones(levels.shape, bool)
    for slot, missing in panel.missing.items():
        quoted[:, slot] = ~missing
    for slot, proxied in panel.proxied.items():
        levels[proxied, slot] = np.nan
    needed = len(panel.needs.series)
    rates = [np.prod([levels[:, slot] ** power for slot, power in legs], axis=0) for legs in panel.legs.values()]
    by_factor = np.column_stack([levels[:, :needed], *rates])
    return PastLevels(panel.rows.dates, by_factor, quoted[:, :needed])


def _last_closes(values: Matrix, closes: Matrix) -> Matrix:
    """Each row's close, or the last one before it."""
    latest = np.maximum.accumulate(np.where(np.isnan(values), 0, np.arange(len(values))[:, None]), axis=0)
    return np.take_along_axis(closes, latest, axis=0)
