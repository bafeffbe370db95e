"""One day's move of every series in the data, held or not."""

import contextlib
import math

import numpy as np

from varcli.arrays import Vector
from varcli.currencies import CODES
from varcli.errors import InputError
from varcli.market.factors import FactorId, exchange_rate_id
from varcli.market.markets import HistoricalMarket
from varcli.market.panel import FACTOR_KINDS
from varcli.market.table import DIFFERENCE_KINDS, MOVE_KINDS, SeriesTable


def moves_between(
    market: HistoricalMarket, start: np.datetime64, end: np.datetime64, reporting: str | None
) -> dict[FactorId, float]:
    """From one close to the next. A series without a sound value on both days is left out: nothing is filled in."""
    moves: dict[FactorId, float] = {}
    for table in market.catalogue.tables:
        if table.kind != "fx":
            named = zip(table.names, _moves(table, start, end).tolist(), strict=True)
            moves |= {FactorId(FACTOR_KINDS[table.kind], name): move for name, move in named if math.isfinite(move)}
    for currency in sorted(_quoted_currencies(market) - {reporting}) if reporting else ():
        with contextlib.suppress(InputError):
            legs = market.rates.route(currency, str(reporting), "")
            growth = math.prod((1 + _moves(leg.table, start, end)[leg.column]) ** power for leg, power in legs)
            if math.isfinite(growth):
                moves[exchange_rate_id(currency, reporting)] = float(growth - 1)
    return moves


def _quoted_currencies(market: HistoricalMarket) -> set[str]:
    """Every code in the exchange rates' headings. One that is there by chance has no route."""
    tables = [table for table in market.catalogue.tables if table.kind == "fx"]
    headings = " ".join(f"{table.source.base} {table.source.quote} {' '.join(table.names)}" for table in tables).upper()
    return {code for code in CODES if code in headings}


def _moves(table: SeriesTable, start: np.datetime64, end: np.datetime64) -> Vector:
    """By column, with NaN where it is unknown."""
    unknown = np.full(len(table.names), np.nan)
    if table.dates is None or table.repeats_dates:
        return unknown
    first, last = np.searchsorted(table.dates, [start, end]).tolist()
    if last == len(table.dates) or table.dates[first] != start or table.dates[last] != end:
        return unknown
    before = table.values[first]
    after = table.values[last]
    with np.errstate(all="ignore"):
        if table.kind in DIFFERENCE_KINDS:
            moves = after - before
        elif table.kind not in MOVE_KINDS:
            moves = np.where((before > 0) & (after > 0), after / before - 1, np.nan)
        elif last > first + 1:
            return unknown
        elif table.kind == "log-returns":
            moves = np.expm1(after)
        else:
            moves = -after if table.kind == "losses" else after.copy()
    faulty = [column for column, faults in table.faults.items() if any(each.row in (first, last) for each in faults)]
    moves[faulty] = np.nan
    return moves
