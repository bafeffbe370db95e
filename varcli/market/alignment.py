"""Moves of series on a calendar. Levels are aligned first, and moves taken afterwards."""

import numpy as np
from msgspec import Struct

from varcli.arrays import Indices, Mask, Matrix, Vector
from varcli.market.table import AMOUNT_KINDS, DIFFERENCE_KINDS, MOVE_KINDS, SeriesTable


class Aligned(Struct):
    """Calendar rows by series. A move is NaN before a series starts; `missing` marks rows with no new value."""

    moves: Matrix
    missing: Mask | None
    levels: Vector


def align(table: SeriesTable, columns: Indices, rows: Indices) -> Aligned:
    """`rows` holds, for each calendar date, the table's last row on or before it, or -1."""
    consecutive = rows[0] >= 0 and bool((np.diff(rows) == 1).all())
    if consecutive:
        values = table.values[rows[0] : rows[-1] + 1, columns]
        if not np.isnan(values).any():
            return Aligned(_moves(values, table), None, _levels(table, columns, np.full(len(columns), rows[-1])))
    values = table.values[: max(rows[-1], 0) + 1, columns]
    latest = np.maximum.accumulate(np.where(np.isnan(values), -1, np.arange(len(values))[:, None]), axis=0)
    latest = np.where(rows[:, None] >= 0, latest[rows], -1)
    missing = np.vstack([latest[:1] != rows[0], latest[1:] == latest[:-1]]) & (latest >= 0)
    if table.kind in MOVE_KINDS:
        moves = _accumulated(_moves(values, table), rows, table)
    else:
        moves = _moves(np.take_along_axis(values, latest, axis=0), table)
        moves[1:][latest[:-1] < 0] = np.nan
    moves[latest < 0] = np.nan
    return Aligned(moves, missing, _levels(table, columns, latest[-1]))


def _moves(values: Matrix, table: SeriesTable) -> Matrix:
    if table.kind in MOVE_KINDS:
        with np.errstate(over="ignore"):
            return np.expm1(values) if table.kind == "log-returns" else -values if table.kind == "losses" else values
    moves = np.empty_like(values)
    moves[0] = np.nan
    if table.kind in DIFFERENCE_KINDS:
        np.subtract(values[1:], values[:-1], out=moves[1:])
    else:
        # Prices at or below zero are refused later, if they fall inside the window.
        with np.errstate(all="ignore"):
            np.divide(values[1:], values[:-1], out=moves[1:])
        np.nan_to_num(moves[1:], copy=False, nan=1.0)
        moves[1:] -= 1
    return moves


def _accumulated(moves: Matrix, rows: Indices, table: SeriesTable) -> Matrix:
    """Each calendar row takes the table's moves since the row before."""
    moves = np.nan_to_num(moves)
    result = moves[np.maximum(rows, 0)]
    spans = np.append(1, np.diff(rows))
    result[spans == 0] = 0
    for at in np.flatnonzero(spans > 1):
        part = moves[rows[at - 1] + 1 : rows[at] + 1]
        result[at] = part.sum(axis=0) if table.kind in AMOUNT_KINDS else np.prod(1 + part, axis=0) - 1
    return result


def _levels(table: SeriesTable, columns: Indices, rows: Indices) -> Vector:
    if table.kind in MOVE_KINDS:
        return np.full(len(columns), np.nan)
    source = table.values if table.closes is None else table.closes
    return np.where(rows >= 0, source[rows, columns], np.nan)
