"""The moves of the needed series on one calendar, with their proxies spliced in."""

from collections import defaultdict
from collections.abc import Iterable

import numpy as np
from msgspec import Struct

from varcli.arrays import Mask
from varcli.market.alignment import align
from varcli.market.calendar import column_blocks
from varcli.market.catalogue import Catalogue
from varcli.market.factors import FactorId
from varcli.market.fx import Leg
from varcli.market.gaps import long_gaps
from varcli.market.holders import FactorNotice
from varcli.market.rows import Span, choose_rows
from varcli.market.table import AMOUNT_KINDS, MOVE_KINDS, RETURN_KINDS, Series, SeriesTable
from varcli.settings.keys import FactorKind, Proxy, Settings

FACTOR_KINDS: dict[str, FactorKind] = {
    **dict.fromkeys(("prices", *RETURN_KINDS), "price"),
    **dict.fromkeys(AMOUNT_KINDS, "amount"),
    "yields": "yield",
    "spreads": "spread",
    "volatilities": "volatility",
    "fx": "fx",
}


class HistoryRequest(Struct, kw_only=True):
    """Series by name, stand-ins for those that lack history, and the rates behind each FX factor."""

    series: list[str]
    proxies: dict[str, Proxy] = {}
    fx: dict[FactorId, list[Leg]] = {}


class Panel:
    """One matrix of `moves`, calendar rows by slots, and each slot's latest level.

    A slot is a column of the matrix: the needed series come first, then their stand-ins, then the legs of exchange
    rates. A move is NaN before its series starts. By slot, `missing` marks the rows with no new value, and `proxied`
    those that a stand-in supplies. The `absent` slots have no data of their own.
    """

    def __init__(self, catalogue: Catalogue, needs: HistoryRequest, span: Span, settings: Settings) -> None:
        self.needs = needs
        self.series = [catalogue[name if name in catalogue else needs.proxies[name].asset] for name in needs.series]
        self.absent = {slot for slot, name in enumerate(needs.series) if name not in catalogue}
        self.stand_ins = {
            slot: self._add(catalogue[needs.proxies[name].asset])
            for slot, name in enumerate(needs.series)
            if name in needs.proxies
        }
        self.legs = {rate: [(self._add(series), power) for series, power in legs] for rate, legs in needs.fx.items()}
        if not self.series:
            # Only cash is held, so any series gives the calendar.
            self._add(Series(catalogue.tables[0], 0))

        grouped: dict[SeriesTable, list[int]] = defaultdict(list)
        for slot, series in enumerate(self.series):
            grouped[series.table].append(slot)
        self.slots = {table: np.array(slots) for table, slots in grouped.items()}
        self.columns = {table: np.array([self.series[at].column for at in slots]) for table, slots in grouped.items()}
        self.rows = choose_rows(self.columns, span, settings)

        self.moves = np.empty((self.rows.count, len(self.series) + len(self.legs)), order="F")
        self.levels = np.empty(len(self.series))
        self.missing: dict[int, Mask] = {}
        self.proxied: dict[int, Mask] = {}
        for table in self.slots:
            self._align(table)
        for slot, stand_in in self.stand_ins.items():
            self._splice(slot, stand_in)

    def name(self, slot: int) -> str:
        return self.needs.series[slot] if slot < len(self.needs.series) else self.series[slot].name

    def factor_id(self, slot: int) -> FactorId:
        """The factor that a needed series is."""
        return FactorId(FACTOR_KINDS[self.series[slot].table.kind], self.needs.series[slot])

    def is_resampled(self, table: SeriesTable) -> bool:
        """Whether a scenario spans several of the table's rows."""
        return table.frequency is not None and table.frequency != self.rows.frequency

    def notice(self, code: str, message: str, slots: Iterable[int], serious: Iterable[int] = ()) -> FactorNotice:
        """A notice about some slots, of which the `serious` ones are past its threshold."""
        return FactorNotice(code, message, factors=self._factors_moved(slots), serious=self._factors_moved(serious))

    def _factors_moved(self, slots: Iterable[int]) -> frozenset[FactorId]:
        given = set(slots)
        needed = {slot for slot in given if slot < len(self.needs.series)}
        needed |= {slot for slot, stand_in in self.stand_ins.items() if stand_in in given and self.proxied[slot].any()}
        rates = [rate for rate, legs in self.legs.items() if any(slot in given for slot, _ in legs)]
        return frozenset([*map(self.factor_id, needed), *rates])

    def _add(self, series: Series) -> int:
        self.series.append(series)
        return len(self.series) - 1

    def _align(self, table: SeriesTable) -> None:
        slots = self.slots[table]
        for block in column_blocks(len(slots)):
            aligned = align(table, self.columns[table][block], self.rows.of[table])
            self.moves[:, slots[block]] = aligned.moves
            self.levels[slots[block]] = aligned.levels
            if aligned.missing is not None:
                gappy = np.flatnonzero(aligned.missing.any(axis=0))
                self.missing |= {int(slots[block][at]): aligned.missing[:, at] for at in gappy}
        if not self.rows.offset and self.is_resampled(table):
            # The first period is only partly covered.
            self.moves[0, slots] = np.nan

    def _splice(self, slot: int, stand_in: int) -> None:
        """A proxy supplies the moves before a series starts and across its long gaps."""
        filled = np.isnan(self.moves[:, slot]) | (slot in self.absent)
        own_gaps = self.missing.get(slot, np.zeros(self.rows.count, bool))
        # The first price after a gap holds the whole gap's move, which the proxy has already supplied.
        catch_up_rows = 0 if self.series[slot].table.kind in MOVE_KINDS else 1
        for start, stop in long_gaps(own_gaps):
            filled[start : stop + catch_up_rows] = True
        beta = self.needs.proxies[self.needs.series[slot]].beta
        self.moves[filled, slot] = beta * self.moves[filled, stand_in]
        self.missing[slot] = np.where(filled, self.missing.pop(stand_in, False), own_gaps)
        self.proxied[slot] = filled
        self.moves[:, stand_in] = 0
