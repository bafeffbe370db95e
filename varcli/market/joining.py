"""Joins downloads of one series that cover different, perhaps overlapping, dates."""

import numpy as np
from msgspec.structs import replace

from varcli.arrays import Vector
from varcli.errors import InputError
from varcli.market.table import Fault, Series, SeriesTable
from varcli.phrases import listing, quoted

# Downloads differ by their rounding.
_SAME = 5e-4


def join(name: str, parts: list[Series]) -> Series:
    """Where the parts overlap they must agree, and the one that ends last is used.

    A later download of adjusted prices rescales all history after a dividend or split. Such parts differ by one
    factor throughout their overlap, and the older one is rescaled by it.
    """
    _check_alike(name, parts)
    parts = sorted(parts, key=lambda part: _last_date(part), reverse=True)
    dates = np.unique(np.concatenate([part.table.dates for part in parts if part.table.dates is not None]))
    values = np.full(len(dates), np.nan)
    closes = np.full(len(dates), np.nan)
    highs = np.full((len(dates), 1), np.nan)
    lows = np.full((len(dates), 1), np.nan)
    faults: list[Fault] = []
    files = list(dict.fromkeys(part.table.file for part in parts))
    last_date = _last_date(parts[0])
    for part in parts:
        table = part.table
        assert table.dates is not None
        rows = np.searchsorted(dates, table.dates)
        older = table.values[:, part.column] * _rescaling(values[rows], table.values[:, part.column], table)
        tolerance = 0 if table.kind in ("prices", "fx") else 5e-6
        differs = np.abs(values[rows] - older) > _SAME * np.abs(older) + tolerance
        # A download made during the day ends on a price that is not the close.
        differs[np.flatnonzero(~np.isnan(older))[-1:]] &= _last_date(part) == last_date
        if table.source.duplicates == "error":
            faults += [
                _conflict(name, files, row, str(dates[row]), values[row], older[at])
                for at, row in zip(np.flatnonzero(differs), rows[differs], strict=True)
            ]
        faults += [replace(fault, row=int(rows[fault.row])) for fault in table.faults.get(part.column, [])]
        wins = np.isnan(values[rows]) | (differs if table.source.duplicates == "first" else False)
        values[rows[wins]] = older[wins]
        closes[rows[wins]] = (table.values if table.closes is None else table.closes)[wins, part.column]
        if table.highs is not None and table.lows is not None:
            lacking = wins | np.isnan(highs[rows, 0])
            highs[rows[lacking], 0] = table.highs[lacking, part.column]
            lows[rows[lacking], 0] = table.lows[lacking, part.column]
    has_extremes = any(part.table.highs is not None for part in parts)
    newest = parts[0].table
    currency = newest.currency(parts[0].column)
    joined = replace(
        newest,
        file=listing(files, 3),
        names=[name],
        values=values[:, None],
        closes=closes[:, None] if newest.kind == "prices" else None,
        highs=highs if has_extremes else None,
        lows=lows if has_extremes else None,
        dates=dates,
        currencies={0: currency} if currency else {},
        named_currencies={0: named} if (named := newest.named_currencies.get(parts[0].column)) else {},
        headed_percent={0: text} if (text := newest.headed_percent.get(parts[0].column)) else {},
        faults={0: faults} if faults else {},
        notices=[notice for part in parts for notice in part.table.notices],
    )
    return Series(joined, 0)


def _last_date(part: Series) -> np.datetime64:
    assert part.table.dates is not None
    known = part.table.dates[~np.isnan(part.table.values[:, part.column])]
    return known[-1] if known.size else part.table.dates[0]


def _check_alike(name: str, parts: list[Series]) -> None:
    first = parts[0]
    for part in parts[1:]:
        alike = [(each.table.kind, each.table.currency(each.column), each.table.source.base) for each in (first, part)]
        undated = any(each.table.dates is None or each.table.repeats_dates for each in (first, part))
        if alike[0] != alike[1] or undated:
            where = first.table.file if part.table is first.table else f"{first.table.file} and {part.table.file}"
            reason = "rows without unique dates" if undated else "different kinds or currencies"
            raise InputError(
                f"{quoted(name)} stands twice, in {where}, and {reason} cannot be joined. Rename or remove one.",
                part.table.source.at(),
            )


def _rescaling(newer: Vector, older: Vector, table: SeriesTable) -> float:
    both = (newer > 0) & (older > 0)
    if table.kind != "prices" or not both.any():
        return 1.0
    ratios = newer[both] / older[both]
    middle = float(np.median(ratios))
    steady = np.abs(ratios[:-1] / middle - 1).max(initial=0) <= _SAME
    return middle if steady and len(ratios) >= 3 else 1.0


def _conflict(name: str, files: list[str], row: int, day: str, one: float, other: float) -> Fault:
    message = (
        f"{listing(files)}: {quoted(name)} has two values for {day}, {one:.10g} and {other:.10g}. If they are"
        f" different series,"
        " rename one; else add duplicates: last (or first) to use the download that ends last (or first)."
    )
    return Fault(int(row), "two values for one date", message)
