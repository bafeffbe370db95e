"""The dates on which scenarios are measured."""

from collections.abc import Iterator

import numpy as np

from varcli.arrays import Dates, Indices, Mask
from varcli.errors import InputError
from varcli.market.periods import dates_seen_on, period_numbers
from varcli.market.table import FREQUENCIES, SeriesTable
from varcli.settings.keys import Frequency, Settings

COLUMN_BLOCK = 256


def column_blocks(count: int) -> Iterator[slice]:
    """Wide tables are worked on in slices, which keeps temporaries small."""
    return (slice(start, start + COLUMN_BLOCK) for start in range(0, count, COLUMN_BLOCK))


def common_frequency(drivers: list[SeriesTable], others: list[SeriesTable], settings: Settings) -> Frequency | None:
    """`drivers` make the calendar. The `others`, looked up on its dates, may be more frequent."""
    order = list(FREQUENCIES)
    known = [(table.frequency, table) for table in drivers if table.frequency]
    if not known:
        return settings.frequency
    chosen = settings.frequency or min((frequency for frequency, _ in known), key=order.index)
    for table in (*drivers, *others):
        if table.frequency and order.index(table.frequency) > order.index(chosen):
            raise InputError(
                f"{table.file} is {table.frequency} and the scenarios are {chosen}. Set frequency: {table.frequency}"
                " to measure everything at that pace, or use other data.",
                settings.at("frequency") if settings.frequency else table.source.at(),
            )
    return chosen


def build_calendar(
    drivers: dict[SeriesTable, Indices], frequency: Frequency | None, last: np.datetime64 | None
) -> Dates:
    """The dates on which any series has a value. A Saturday or Sunday counts only if all have one."""
    seen = [(dates_seen_on(table, last), *_coverage(table, columns)) for table, columns in drivers.items()]
    calendar = np.unique(np.concatenate([dates[some] for dates, some, _ in seen]))
    if last is not None:
        calendar = calendar[calendar <= last]
    if frequency not in (None, "daily"):
        period = period_numbers(calendar, frequency)
        return calendar[np.append(period[1:] != period[:-1], True)[: len(calendar)]]
    complete = np.ones(len(calendar), bool)
    for dates, _, every in seen:
        complete &= np.isin(calendar, dates[every])
    return calendar[np.is_busday(calendar) | complete]


def _coverage(table: SeriesTable, columns: Indices) -> tuple[Mask, Mask]:
    some = np.zeros(len(table.values), bool)
    every = np.ones(len(table.values), bool)
    for block in column_blocks(len(columns)):
        missing = np.isnan(table.values[:, columns[block]])
        some |= ~missing.all(axis=1)
        every &= ~missing.any(axis=1)
    return some, every
