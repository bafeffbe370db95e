"""Signs that data is wrong, or is not what it was declared to be."""

from collections import defaultdict
from collections.abc import Iterator
from typing import NamedTuple

import numpy as np
from msgspec import Struct

from varcli.arrays import Indices, Mask, Matrix, Vector
from varcli.market.calendar import column_blocks
from varcli.market.gaps import runs
from varcli.market.table import AMOUNT_KINDS, DIFFERENCE_KINDS, RETURN_KINDS, SeriesTable
from varcli.phrases import listing, quoted

STALE_ROWS = 10
_LONG_STILL_RUN = 0.1
_MOSTLY_STILL = 0.5
# The median size of a day's return. Even the wildest shares and coins stay under it.
_WIDEST_DAILY_SPREAD = 0.06
_ROWS_TO_SHOW_A_UNIT = 60
# Shares do gain a half or lose a third in a day, so a smaller jump than this may well be real.
_SERIOUS_JUMP = np.log(1.75)
_NOTICE_CODES = {
    "jumps that look like splits": "split-suspected",
    "stale prices": "stale-prices",
    "percent declared as decimals": "unit-doubt",
}
_SPLIT_RATIOS = np.array([1.5, 2, 3, 4, 5, 6, 7, 8, 10, 12, 15, 20, 25, 30, 40, 50, 100, 1000])


class Flaw(Struct, frozen=True):
    """`blocks` is true when no figure should rest on the series as it stands, and `serious` when one may be far off."""

    series: str
    kind: str
    blocks: bool
    brief: str
    message: str
    serious: bool = False


def inspect(table: SeriesTable, columns: Indices, first: int, last: int) -> list[Flaw]:
    """Findings for some series, over the rows from `first` to `last`."""
    findings = [
        Flaw(table.names[column], fault.kind, True, table.when(fault.row), fault.message)
        for column in (columns.tolist() if table.faults else ())
        for fault in table.faults.get(column, ())
        if first <= fault.row <= last
    ]
    if table.kind in AMOUNT_KINDS:
        return findings
    for block in column_blocks(len(columns)):
        values = table.values[first : last + 1, columns[block]]
        check = _returns if table.kind in RETURN_KINDS else _levels
        with np.errstate(all="ignore"):
            for at in _suspects(values, table):
                known = np.flatnonzero(~np.isnan(values[:, at]))
                name = table.names[columns[block][at]]
                headed = columns[block][at] in table.headed_percent
                for sign in check(values[known, at], known + first, table, headed):
                    message = f"{table.file}: {quoted(name)} {sign.advice}"
                    findings.append(Flaw(name, sign.kind, sign.blocks, sign.brief, message, bool(sign.serious)))
    return findings


def summarise(findings: list[Flaw]) -> Iterator[tuple[str, str, list[Flaw]]]:
    """A notice's code and message for each kind of finding that does not block, with the findings of that kind."""
    by_kind: dict[str, list[Flaw]] = defaultdict(list)
    for finding in findings:
        by_kind[finding.kind].append(finding)
    for kind, alike in by_kind.items():
        series = listing([f"{each.series} ({each.brief})" for each in alike], 3)
        message = alike[0].message if len(alike) == 1 else f"{kind.capitalize()}: {series}. `varcli check` lists them."
        yield _NOTICE_CODES[kind], message, alike


def looks_like_prices(values: Vector) -> bool:
    """Returns change sign. A series that never does, and is large or drifts slowly, is a level."""
    if len(values) < 3 or values.min() <= 0:
        return False
    middle = float(np.median(values))
    return middle > 0.5 or (len(values) >= 20 and middle > 0.02 and np.diff(values).std() < 0.4 * values.std())


def _suspects(values: Matrix, table: SeriesTable) -> Indices:
    """A quick screen of many series at once, so that only a few need a close look."""
    if (
        len(values) < 2
        or table.kind in (*DIFFERENCE_KINDS, "volatilities")
        or (table.headed_percent and not table.unit_known)
    ):
        return np.arange(values.shape[1])
    low, high = values.min(axis=0), values.max(axis=0)
    if table.kind in RETURN_KINDS:
        calm = (low > -0.3) & (low <= 0) & (high < 0.45)
        if not table.unit_known and len(values) >= _ROWS_TO_SHOW_A_UNIT:
            wide = np.flatnonzero(calm & (np.maximum(high, -low) > _WIDEST_DAILY_SPREAD))
            calm[wide] = (np.abs(values[:, wide]) > _WIDEST_DAILY_SPREAD).mean(axis=0) < 0.5
        return np.flatnonzero(~calm | _has_still_run(values) | _is_often_still(values == 0))
    ratios = values[1:] / values[:-1]
    calm = (low > 0) & (ratios.min(axis=0) > 0.7) & (ratios.max(axis=0) < 1.45)
    return np.flatnonzero(~calm | _has_still_run(values) | _is_often_still(ratios == 1))


def _is_often_still(still: Mask) -> Mask:
    return np.asarray(still.sum(axis=0, dtype=np.int32) > _MOSTLY_STILL * len(still))


def _has_still_run(values: Matrix) -> Indices:
    step = STALE_ROWS // 2
    return (values[step::step] == values[:-step:step][: len(values[step::step])]).any(axis=0)


class _Sign(NamedTuple):
    """A finding before it has its series' name."""

    kind: str
    blocks: bool
    brief: str
    advice: str
    serious: bool = False


Found = Iterator[_Sign]


def _returns(values: Vector, rows: Indices, table: SeriesTable, headed_percent: bool) -> Found:
    if not values.size:
        return
    if looks_like_prices(values):
        typical = f"typically {np.median(values):,.0%}"
        yield _Sign(
            "prices declared as returns",
            True,
            typical,
            (f"is never negative and {typical}: these look like prices, not {table.kind}. Use kind: prices."),
        )
        return
    in_percent = "If these are percentages, add unit: percent (--unit percent for a bare file)."
    in_decimals = "If not, add unit: decimal."
    worst = int(np.argmin(values))
    spread = float(np.median(np.abs(values)))
    daily = table.frequency in (None, "daily")
    if values[worst] < -1 and table.kind == "returns":
        brief = f"{values[worst]:,.0%} on {table.when(rows[worst])}"
        kind = "returns below -100%" if table.unit_known else "percent declared as decimals"
        fix = "Correct it, or list it under missing:." if table.unit_known else in_percent
        fix = (
            "If these are amounts of money, use kind: pnl (--kind pnl for a bare file)."
            if values[worst] < -100
            else fix
        )
        yield _Sign(kind, True, brief, f"returns {brief}, more than a total loss. {fix}")
    elif not table.unit_known and spread > (_WIDEST_DAILY_SPREAD if daily else 0.2):
        brief = f"typically {spread:.0%}"
        certain = spread > (0.1 if table.frequency == "daily" else 0.2 if daily else 0.5)
        advice = f"moves by {brief} a period. {in_percent} {in_decimals}"
        yield _Sign("percent declared as decimals", certain, brief, advice, serious=True)
    else:
        if headed_percent and not table.unit_known:
            # A spreadsheet's column of percentages is often saved as decimals, and then has an ordinary spread.
            advice = f"is headed as percent and read as decimals, typically {spread:.2%}. {in_percent} {in_decimals}"
            yield _Sign("percent declared as decimals", spread > (0.015 if daily else 0.05), "by its heading", advice)
        growth = np.exp(values) if table.kind == "log-returns" else 1 + values
        yield from _jumps(growth, rows, table)
        yield from _stale(values == 0, rows, table)


def _levels(values: Vector, rows: Indices, table: SeriesTable, headed_percent: bool) -> Found:
    if len(values) < 2:
        return
    typical = float(np.median(np.abs(values)))
    if table.kind in (*DIFFERENCE_KINDS, "volatilities") and not table.unit_known:
        step = float(np.abs(np.diff(values)).mean())
        restless = table.frequency in (None, "daily") and step > 0.004
        if (typical > 0.3 or restless or headed_percent) if table.kind in DIFFERENCE_KINDS else typical > 3:
            brief = f"typically {typical:,.{0 if typical > 0.1 else 2}%}"
            advice = f"is {brief} if read as decimals. Add unit: percent, or unit: decimal if that is so."
            yield _Sign("percent declared as decimals", True, brief, advice)
    if table.kind in DIFFERENCE_KINDS:
        return
    if values.min() <= 0:
        at = int(np.flatnonzero(values <= 0)[-1])
        brief = f"{values[at]:g} on {table.when(rows[at])}"
        fix = (
            "If that marks a missing value, add missing: [0]."
            if values[at] == 0
            else "Use kind: pnl for such a series."
        )
        if (values < 0).mean() > 0.2:
            fix = "These look like returns: use kind: returns."
        yield _Sign(
            "prices at or below zero", True, brief, f"is {brief}, and a relative move needs a positive level. {fix}"
        )
    elif table.kind != "volatilities":
        yield from _jumps(values[1:] / values[:-1], rows[1:], table)
        if table.kind == "prices":
            yield from _stale(np.diff(values) == 0, rows[1:], table)


def _jumps(growth: Vector, rows: Indices, table: SeriesTable) -> Found:
    """A move near a whole ratio, or any threefold one, that is far outside the series' own range."""
    size = np.abs(np.log(growth))
    large = np.flatnonzero(size > max(0.36, 12 * float(np.median(size))))
    off_ratio = np.abs(size[large, None] - np.log(_SPLIT_RATIOS)).min(axis=1)
    suspects = large[(off_ratio < np.where(size[large] > 0.55, 0.12, 0.03)) | (size[large] > np.log(3))]
    if suspects.size:
        at = suspects[np.argmax(size[suspects])]
        brief = f"{growth[at] - 1:+,.0%} on {table.when(rows[at])}"
        advice = f"moves {brief}, like a split or a change of unit. If it is one, use adjusted prices."
        yield _Sign("jumps that look like splits", False, brief, advice, serious=size[at] > _SERIOUS_JUMP)


def _stale(still: Mask, rows: Indices, table: SeriesTable) -> Found:
    """One long run without a move, or a series that is filled forward between rarer prices."""
    start, stop = max(runs(still), key=lambda run: run[1] - run[0], default=(0, 0))
    longest = stop - start
    mostly_still = table.frequency == "daily" and len(still) >= 2 * STALE_ROWS and still.mean() > _MOSTLY_STILL
    if longest >= STALE_ROWS - 1:
        brief = f"{longest} rows to {table.when(rows[stop - 1])}"
    elif mostly_still:
        brief = f"{still.sum():,} of {len(still):,} rows"
    else:
        return
    serious = mostly_still or longest > _LONG_STILL_RUN * len(still)
    yield _Sign("stale prices", False, brief, f"does not move for {brief}, which may understate its risk.", serious)
