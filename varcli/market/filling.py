"""Notices for the moves that the data does not hold: rows taken as no move, old values, proxies and weekends."""

import numpy as np

from varcli.arrays import Dates
from varcli.market.gaps import LONGEST_GAP
from varcli.market.panel import Panel
from varcli.market.rows import Span
from varcli.market.table import MOVE_KINDS, SeriesTable
from varcli.notices import Notice
from varcli.phrases import counted, listing

# Holidays that other markets do not share take up to about 7% of a calendar.
_MANY_MISSING = 0.1
_MOSTLY_PROXIED = 0.5
_OLD_WEEKDAYS = 3
_STRAY_WEEKEND_ROWS = 3


def filling_notices(panel: Panel, start: int, span: Span) -> list[Notice]:
    """For the rows from `start` on."""
    notices = []
    # A few filled rows matter little to a replay or a search of all history.
    tells_of_few = span.first is None and not span.lenient
    for notice, is_serious in (_missing_rows(panel, start), _missing_returns(panel, start)):
        if notice is not None and (tells_of_few or is_serious):
            notices.append(notice)
    return [*notices, *_old_values(panel), *_proxied(panel, start)]


def calendar_notices(panel: Panel, start: int, span: Span) -> list[Notice]:
    """Saturdays and Sundays that are counted though nothing moves, or that are left out though something does."""
    dates = panel.rows.dates
    if dates is None or panel.rows.frequency != "daily" or start >= len(dates):
        return []
    weekends = start + np.flatnonzero(~np.is_busday(dates[start:]))
    held = panel.moves[weekends, : len(panel.needs.series) or 1]
    if len(weekends) > _STRAY_WEEKEND_ROWS and not held.any():
        message = "Nothing moves on the data's Saturdays and Sundays. Counted as days, they understate risk."
        return [Notice("still-weekends", message, material=True)]
    if span.first is not None or span.lenient:
        return []
    slots = [slot for table in panel.slots for slot in _trading_on_dropped_days(panel, table, dates[start:])]
    if not slots:
        return []
    message = (
        f"The Saturdays and Sundays of {_names(panel, slots)} are no scenarios, as other series have none; their moves"
        " count in Monday's."
    )
    return [panel.notice("weekends-folded", message, slots)]


def _trading_on_dropped_days(panel: Panel, table: SeriesTable, calendar: Dates) -> list[int]:
    if table.dates is None or table.kind not in ("prices", *MOVE_KINDS):
        return []
    inside = np.flatnonzero((table.dates > calendar[0]) & (table.dates < calendar[-1]))
    weekends = inside[~np.is_busday(table.dates[inside])]
    dropped = weekends[~np.isin(table.dates[weekends], calendar)]
    known = ~np.isnan(table.values[np.ix_(dropped, panel.columns[table])])
    return list(panel.slots[table][known.sum(axis=0) > _STRAY_WEEKEND_ROWS].tolist())


def _missing_rows(panel: Panel, start: int) -> tuple[Notice | None, bool]:
    counts = {slot: int(missing[start:].sum()) for slot, missing in panel.missing.items()}
    serious = [slot for slot, count in counts.items() if _are_many(count, panel.rows.count - start)]
    return _count_notice(panel, "Missing rows count as no move", counts, serious), bool(serious)


def _missing_returns(panel: Panel, start: int) -> tuple[Notice | None, bool]:
    """Empty cells among the returns that are compounded into longer periods. Unlike a price, none catches up."""
    counts: dict[int, int] = {}
    serious = []
    for table, slots in panel.slots.items():
        if table.kind not in MOVE_KINDS or not panel.is_resampled(table) or not 0 < start < panel.rows.count:
            continue
        rows = panel.rows.of[table]
        empty = np.isnan(table.values[rows[start - 1] + 1 : rows[-1] + 1, panel.columns[table]])
        for slot, cells in zip(slots.tolist(), empty.T, strict=True):
            if slot in panel.stand_ins or slot in panel.stand_ins.values():
                # Which of the two supplies a row is decided by whole periods.
                continue
            counts[slot] = int(cells.sum())
            if _are_many(counts[slot], len(cells)):
                serious.append(slot)
    return _count_notice(panel, "Missing returns inside a period count as no move", counts, serious), bool(serious)


def _are_many(missing: int, rows: int) -> bool:
    return missing > max(LONGEST_GAP, _MANY_MISSING * rows)


def _count_notice(panel: Panel, finding: str, counts: dict[int, int], serious: list[int]) -> Notice | None:
    slots = sorted((slot for slot, count in counts.items() if count), key=lambda slot: -counts[slot])
    if not slots:
        return None
    described = list(dict.fromkeys(f"{panel.name(slot)} ({counts[slot]:,})" for slot in slots))
    return panel.notice("missing-rows", f"{finding}: {listing(described, 4)}.", slots, serious)


def _old_values(panel: Panel) -> list[Notice]:
    rows = panel.rows
    rows_behind = {slot: int(np.argmin(missing[::-1])) for slot, missing in panel.missing.items() if missing[-1]}
    allowed = _OLD_WEEKDAYS if rows.frequency in (None, "daily") else 0
    notices: list[Notice] = []
    if rows_behind:
        message = (
            f"There is no value on {rows.when(-1)} for {_names(panel, list(rows_behind))}; the one before is used."
        )
        serious = [slot for slot, behind in rows_behind.items() if behind > allowed]
        notices.append(panel.notice("old-value", message, rows_behind, serious))
    ages = {slot: age for slot, age in _ages_inside_period(panel).items() if slot not in rows_behind}
    if old := [slot for slot, age in ages.items() if age > _OLD_WEEKDAYS]:
        described = list(dict.fromkeys(f"{panel.name(slot)} ({counted(ages[slot], 'weekday')})" for slot in old))
        message = f"The last value is older than {rows.when(-1)} for {listing(described, 4)}. Refresh the data."
        notices.append(panel.notice("old-value", message, old, old))
    return notices


def _ages_inside_period(panel: Panel) -> dict[int, int]:
    """By slot, the weekdays since its last value. A daily series that stops inside a month leaves no row missing."""
    ages: dict[int, int] = {}
    for table, slots in panel.slots.items():
        if panel.rows.dates is None or table.dates is None or table.frequency != "daily":
            continue
        last_row = panel.rows.of[table][-1]
        if not panel.is_resampled(table) or last_row < 0:
            continue
        known = ~np.isnan(table.values[: last_row + 1, panel.columns[table]])
        last_dates = table.dates[last_row - known[::-1].argmax(axis=0)]
        weekdays = np.busday_count(last_dates + 1, panel.rows.dates[-1] + 1)
        ages.update(zip(slots.tolist(), weekdays.tolist(), strict=True))
    for slot, stand_in in panel.stand_ins.items():
        ages.pop(slot if panel.proxied[slot][-1] else stand_in, None)
    return ages


def _proxied(panel: Panel, start: int) -> list[Notice]:
    total = panel.rows.count - start
    counts = {slot: int(filled[start:].sum()) for slot, filled in panel.proxied.items() if filled[start:].any()}
    if not counts:
        return []
    shares = [
        f"{panel.name(slot)} by {panel.name(panel.stand_ins[slot])} ({count:,} of {total:,} rows)"
        for slot, count in counts.items()
    ]
    serious = [slot for slot, count in counts.items() if count > _MOSTLY_PROXIED * total]
    return [panel.notice("proxied", f"Proxied, without any risk of their own: {listing(shares, 3)}.", counts, serious)]


def _names(panel: Panel, slots: list[int]) -> str:
    return listing(list(dict.fromkeys(map(panel.name, slots))), 4)
