"""Historical scenarios for the factors that a portfolio needs.

The series are put on one calendar (panel.py) and cut to the rows that are sound (sound_rows.py). Notices say what is
filled in (filling.py) and which periods are not whole (part_periods.py).
"""

import math

import numpy as np

from varcli.errors import InputError
from varcli.market.catalogue import Catalogue
from varcli.market.factors import DEFAULT_CLASSES, Factor
from varcli.market.filling import calendar_notices, filling_notices
from varcli.market.panel import Panel
from varcli.market.part_periods import part_period_notices
from varcli.market.periods import dating_doubts
from varcli.market.readings import Readings
from varcli.market.rows import Rows, Span
from varcli.market.scenarios import Scenarios
from varcli.market.sound_rows import SoundRows
from varcli.notices import Notice, distinct
from varcli.phrases import counted
from varcli.settings.keys import Settings


def load_history(catalogue: Catalogue, panel: Panel, span: Span, settings: Settings) -> Scenarios:
    rows = panel.rows
    sound = SoundRows(panel, span)
    start = sound.start
    _check_length(rows, start, span, settings)

    notices = [notice for table in panel.slots for notice in table.notices]
    notices += sound.notices
    notices += filling_notices(panel, start, span)
    if sound.cut_by and start < rows.count:
        notices.append(Notice("history-cut", f"History before {rows.when(start)} is left out, because {sound.cut_by}"))
    if rows.dates is not None and rows.frequency is not None:
        notices += calendar_notices(panel, start, span)
        notices += dating_doubts(list(panel.slots), span.last)
        if span.first is None:
            notices += part_period_notices(panel, start)

    factors = [*_series_factors(panel), *_cross_rates(panel)]
    has_gaps = any(missing.any() for missing in panel.missing.values())
    return Scenarios(
        factors=factors,
        moves=panel.moves[start:, : len(factors)],
        dates=None if rows.dates is None else rows.dates[start:],
        probabilities=rows.probabilities(start, has_gaps),
        frequency=rows.frequency,
        last_seen=_last_seen(panel),
        cut_by=sound.cut_by or sound.late_start,
        notices=distinct(notices),
        readings=Readings.of(catalogue, panel, start),
    )


def _check_length(rows: Rows, start: int, span: Span, settings: Settings) -> None:
    count = rows.count - start
    if span.first is not None:
        if count < (rows.wanted or 0) or rows.begins_after(span.first):
            raise InputError(f"the data starts on {rows.when(0)}, too late.")
    elif count < 2:
        until = f" up to {span.last}" if span.last else ""
        raise InputError(
            f"the data gives {counted(max(count, 0), 'scenario')}{until}, and at least 2 are needed.",
            settings.at("as_of" if span.last else "data"),
        )


def _series_factors(panel: Panel) -> list[Factor]:
    factors = []
    for slot in range(len(panel.needs.series)):
        factor_id = panel.factor_id(slot)
        factor_class = panel.series[slot].table.source.factor_class or DEFAULT_CLASSES[factor_id.kind]
        factors.append(Factor(factor_id, factor_class, _level_today(panel, slot)))
    return factors


def _level_today(panel: Panel, slot: int) -> float | None:
    """The last price of a series that has stopped is no price for today."""
    has_stopped = slot in panel.absent or (slot in panel.proxied and panel.proxied[slot][-2:].all())
    level = float(panel.levels[slot])
    return None if has_stopped or math.isnan(level) else level


def _cross_rates(panel: Panel) -> list[Factor]:
    """The exchange rates, each the product of its legs. Their moves overwrite the slots after the needed series."""
    factors = []
    crosses = []
    with np.errstate(all="ignore"):
        for rate, legs in panel.legs.items():
            growth = np.prod([(1 + panel.moves[:, slot]) ** power for slot, power in legs], axis=0)
            level = np.prod([panel.levels[slot] ** power for slot, power in legs])
            crosses.append(growth - 1)
            factors.append(Factor(rate, "fx", float(level)))
    for slot, cross in enumerate(crosses, len(panel.needs.series)):
        panel.moves[:, slot] = cross
    return factors


def _last_seen(panel: Panel) -> dict[str, np.datetime64]:
    """The date of the last value of each series that has none on the last date."""
    dates = panel.rows.dates
    if dates is None:
        return {}
    return {panel.name(slot): dates[-1 - np.argmin(gaps[::-1])] for slot, gaps in panel.missing.items() if gaps[-1]}
