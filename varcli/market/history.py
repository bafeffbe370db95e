"""Historical scenarios for the factors that a portfolio needs."""

from collections import defaultdict

import numpy as np
from msgspec import Struct

from varcli.arrays import Indices, Mask
from varcli.errors import InputError
from varcli.market import quality
from varcli.market.alignment import align
from varcli.market.calendar import column_blocks
from varcli.market.catalogue import Catalogue
from varcli.market.factors import DEFAULT_CLASSES, Factor, FactorId
from varcli.market.fx import Leg
from varcli.market.gaps import LONGEST_GAP, holes, long_gaps
from varcli.market.periods import dating_doubts
from varcli.market.rows import Span, choose_rows
from varcli.market.scenarios import Scenarios
from varcli.market.table import AMOUNT_KINDS, MOVE_KINDS, RETURN_KINDS, Series, Table
from varcli.notices import Notice, distinct
from varcli.phrases import counted, listing, quoted
from varcli.settings.keys import FactorKind, Proxy, Settings

FACTOR_KINDS: dict[str, FactorKind] = {
    **dict.fromkeys(("prices", *RETURN_KINDS), "price"),
    **dict.fromkeys(AMOUNT_KINDS, "amount"),
    "yields": "yield",
    "volatilities": "volatility",
    "fx": "fx",
}
_NOTABLY_LATE = 20
_REMEDIES = "Give it a proxy:, choose a window or as_of that avoids this, or fill in the data."


class HistoryRequest(Struct, kw_only=True):
    """Series by name, stand-ins for those that lack history, and the rates behind each FX factor."""

    series: list[str]
    proxies: dict[str, Proxy] = {}
    fx: dict[FactorId, list[Leg]] = {}


def load_history(catalogue: Catalogue, needs: HistoryRequest, span: Span, settings: Settings) -> Scenarios:
    return _History(catalogue, needs, span, settings).scenarios()


class _History:
    """Works on one matrix: the needed series first, then proxies and exchange-rate legs."""

    def __init__(self, catalogue: Catalogue, needs: HistoryRequest, span: Span, settings: Settings) -> None:
        self.needs, self.span, self.settings = needs, span, settings
        self.notices: list[Notice] = []
        self.series = [catalogue[name if name in catalogue else needs.proxies[name].asset] for name in needs.series]
        self.absent = {at for at, name in enumerate(needs.series) if name not in catalogue}
        self.stand_ins = {
            at: self._add(catalogue[needs.proxies[name].asset])
            for at, name in enumerate(needs.series)
            if name in needs.proxies
        }
        self.legs = {name: [(self._add(series), power) for series, power in legs] for name, legs in needs.fx.items()}
        if not self.series:
            # Only cash is held, so any series gives the calendar.
            self._add(Series(catalogue.tables[0], 0))
        grouped: dict[Table, list[int]] = defaultdict(list)
        for at, series in enumerate(self.series):
            grouped[series.table].append(at)
        self.slots = {table: np.array(slots) for table, slots in grouped.items()}
        self.columns = {table: np.array([self.series[at].column for at in slots]) for table, slots in grouped.items()}
        self.rows = choose_rows(self.columns, span, settings)
        self.missing: dict[int, Mask] = {}
        self.proxied: dict[int, Mask] = {}
        self.cut_by: str | None = None
        self.late_start: str | None = None

    def _add(self, series: Series) -> int:
        self.series.append(series)
        return len(self.series) - 1

    def scenarios(self) -> Scenarios:
        self._align()
        self._apply_proxies()
        start = self._first_scenario()
        start = self._check_holes(self._check_quality(start))
        self._note_filling(start)
        if self.cut_by and start < self.rows.count:
            self._note("history-cut", f"History before {self.rows.when(start)} is left out, because {self.cut_by}")
        if self.rows.count - start < 2 and self.span.first is None:
            raise InputError(
                f"the data gives {counted(max(self.rows.count - start, 0), 'scenario')}"
                f"{f' up to {self.span.last}' if self.span.last else ''}, and at least 2 are needed.",
                self.settings.at("as_of" if self.span.last else "data"),
            )
        if self.span.first is not None and (
            self.rows.count - start < (self.rows.wanted or 0) or self.rows.begins_after(self.span.first)
        ):
            raise InputError(f"the data starts on {self.rows.when(0)}, too late.")
        self._note_calendar(start)
        factors = self._factors()
        file_notices = [notice for table in self.slots for notice in table.notices]
        return Scenarios(
            factors=factors,
            moves=self.moves[start:, : len(factors)],
            dates=None if self.rows.dates is None else self.rows.dates[start:],
            probabilities=self.rows.probabilities(start, any(missing.any() for missing in self.missing.values())),
            frequency=self.rows.frequency,
            last_seen=self._last_seen(),
            cut_by=self.cut_by or self.late_start,
            notices=distinct([*file_notices, *self.notices]),
        )

    def _align(self) -> None:
        self.moves = np.empty((self.rows.count, len(self.series) + len(self.legs)), order="F")
        self.levels = np.empty(len(self.series))
        for table, slots in self.slots.items():
            for block in column_blocks(len(slots)):
                aligned = align(table, self.columns[table][block], self.rows.of[table])
                self.moves[:, slots[block]], self.levels[slots[block]] = aligned.moves, aligned.levels
                if aligned.missing is not None:
                    gappy = np.flatnonzero(aligned.missing.any(axis=0))
                    self.missing |= {int(slots[block][at]): aligned.missing[:, at] for at in gappy}
            if not self.rows.offset and table.frequency and table.frequency != self.rows.frequency:
                # The first period is only partly covered.
                self.moves[0, slots] = np.nan

    def _apply_proxies(self) -> None:
        """A proxy supplies the moves before a series starts and across its long gaps."""
        for at, stand_in in self.stand_ins.items():
            filled = np.isnan(self.moves[:, at]) | (at in self.absent)
            own_gaps = self.missing.get(at, np.zeros(self.rows.count, bool)).copy()
            catches_up = self.series[at].table.kind not in MOVE_KINDS
            for start, stop in long_gaps(own_gaps):
                filled[start : stop + catches_up] = True
            self.moves[filled, at] = self.needs.proxies[self.needs.series[at]].beta * self.moves[filled, stand_in]
            self.missing[at] = np.where(filled, self.missing.pop(stand_in, False), own_gaps)
            self.proxied[at] = filled
            self.moves[:, stand_in] = 0

    def _first_scenario(self) -> int:
        undefined = np.isnan(self.moves[:, : len(self.series)])
        begins = np.where(undefined.all(axis=0), self.rows.count, undefined.argmin(axis=0))
        start = max(int(begins.max()), 0 if self.rows.wanted is None else self.rows.count - self.rows.wanted)
        late = list(np.flatnonzero(begins > max(1, self.rows.count - (self.rows.wanted or self.rows.count))).tolist())
        late.sort(key=lambda at: -begins[at])
        if late and not self.span.lenient:
            self._report_late_start(late, begins, start)
        elif late and start < self.rows.count:
            self._note_late_start(late, begins, start)
            if start > _NOTABLY_LATE:
                self.late_start = f"history starts late for {self._starts(late, begins, 3)}."
        elif self.span.window and self.rows.count - start < self.span.window and not self.span.lenient:
            self._note(
                "short-history",
                f"The window asks for {self.span.window:,} scenarios and the data has {self.rows.count - start:,}; all"
                " are used.",
            )
        troubled = [
            (at, gap) for at, missing in self.missing.items() for gap in long_gaps(missing)[::-1][:1] if gap[1] >= start
        ]
        if troubled and (not self.span.lenient or any(stop == self.rows.count for _, (_, stop) in troubled)):
            raise self._gap_error(troubled)
        if troubled:
            at, (first, stop) = max(troubled, key=lambda pair: pair[1][1])
            self.cut_by = f"{self._name(at)} has a gap from {self.rows.when(first)} to {self.rows.when(stop - 1)}."
        return max([start, *(stop + 1 for _, (_, stop) in troubled)])

    def _report_late_start(self, late: list[int], begins: Indices, start: int) -> None:
        place = self.series[late[0]].table.source.at()
        for series in (self.series[at] for at in late):
            # A first value that cannot be read only looks like a late start.
            for fault in series.table.faults.get(series.column, ()):
                if (
                    (self.rows.of[series.table][0] if self.rows.offset else 0)
                    <= fault.row
                    <= self.rows.of[series.table][-1]
                ):
                    raise InputError(fault.message)
        if begins[late[0]] >= self.rows.count:
            empty = [quoted(self._name(at)) for at in late if begins[at] >= self.rows.count]
            raise InputError(
                f"there are no moves of {listing(empty, 20)} up to {self.rows.when(-1)}. {_REMEDIES}", place
            )
        if self.rows.wanted is not None:
            raise InputError(
                f"{self.rows.wanted:,} scenarios are needed, but history starts late for"
                f" {self._starts(late, begins, 20)}. Give each a proxy:, or shorten the window to"
                f" {self.rows.count - start:,}.",
                place,
            )
        self._note_late_start(late, begins, start)

    def _note_late_start(self, late: list[int], begins: Indices, start: int) -> None:
        self._note(
            "history-cut",
            f"History starts late for {self._starts(late, begins, 3)}, which leaves {self.rows.count - start:,} of"
            f" {self.rows.count - 1:,} scenarios; a proxy: keeps all.",
        )

    def _note(self, code: str, message: str) -> None:
        self.notices.append(Notice(code, message))

    def _starts(self, late: list[int], begins: Indices, most: int) -> str:
        return listing([f"{self._name(at)} ({self.rows.when(begins[at])})" for at in late], most)

    def _gap_error(self, troubled: list[tuple[int, tuple[int, int]]]) -> InputError:
        gaps = [
            f"{quoted(self._name(at))} ({stop - start}{'+' if start == 0 else ''} rows, {self.rows.when(start)} to"
            f" {self.rows.when(stop - 1)})"
            for at, (start, stop) in troubled
        ]
        return InputError(
            f"a gap of more than {LONGEST_GAP} rows is too long to count as no move: {listing(gaps, 20)}. {_REMEDIES}",
            self.series[troubled[0][0]].table.file,
        )

    def _check_holes(self, start: int) -> int:
        """A price move across missing weeks would pass for one day's, and a replay of returns would skip them."""
        moves_only = all(table.kind in MOVE_KINDS for table in self.slots)
        if self.rows.dates is None or (moves_only and self.span.first is None):
            return start
        dates = (
            self.rows.dates if self.span.first is None else np.append(self.rows.dates, np.datetime64(self.span.last))
        )
        long, odd = (rows[rows >= start] for rows in holes(dates, self.rows.frequency))
        if long.size:
            hole = f"no held series has a value between {dates[long[-1] - 1]} and {dates[long[-1]]}"
            if self.span.lenient:
                self.cut_by = f"{hole}."
                return int(long[-1]) + 1
            left = self.rows.count - long[-1] - 1
            remedy = "choose other dates" if self.span.first else f"shorten the window to {left:,}"
            raise InputError(
                f"{hole}, too long a gap to count as one move. Fill in the data, or {remedy}.",
                listing([table.file for table in self.slots], 3),
            )
        if odd.size:
            spans = listing([f"{dates[row - 1]} to {dates[row]}" for row in odd], 2)
            effect = "any move in between is missed" if moves_only else "each such move counts as one period's"
            self._note("calendar-gap", f"No held series has a value from {spans}; {effect}.")
        return start

    def _check_quality(self, start: int) -> int:
        while start < self.rows.count:
            findings = self._findings(start)
            blocking = [finding for finding in findings if finding.blocks]
            if not blocking:
                self.notices += quality.summarise(findings)
                break
            if self.span.lenient and self.rows.count - start > 2:
                # Old trouble shortens the history: find the first start that is clear of it.
                low, high = start, self.rows.count - 2
                while high - low > 1:
                    middle = (low + high) // 2
                    low, high = (middle, high) if any(each.blocks for each in self._findings(middle)) else (low, middle)
                start, self.cut_by = high, "of " + next(each.message for each in self._findings(low) if each.blocks)
                continue
            others = list(dict.fromkeys(each.series for each in blocking if each.kind == blocking[0].kind))[1:]
            raise InputError(blocking[0].message + (f" The same goes for {listing(others, 3)}." if others else ""))
        return start

    def _findings(self, start: int) -> list[quality.Finding]:
        findings = []
        for table, columns in self.columns.items():
            rows = self.rows.of[table]
            first = rows[start - 1] + (table.kind in MOVE_KINDS) if start > 1 or (start and self.rows.wanted) else 0
            # An unreadable last row is no date of the calendar, and must not pass unseen.
            last = len(table.values) - 1 if self.span.last is None and table.faults else rows[-1]
            findings += quality.inspect(table, np.unique(columns), max(int(first), 0), int(last))
        return findings

    def _note_filling(self, start: int) -> None:
        counts = {self._name(at): int(missing[start:].sum()) for at, missing in self.missing.items()}
        gappy = sorted(((name, count) for name, count in counts.items() if count), key=lambda pair: -pair[1])
        # A few filled rows matter little to a replay or a search of all history.
        if gappy and self.span.first is None and not self.span.lenient:
            self._note(
                "missing-rows",
                f"Missing rows count as no move: {listing([f'{name} ({count:,})' for name, count in gappy], 4)}.",
            )
        if old := list(dict.fromkeys(self._name(at) for at, missing in self.missing.items() if missing[-1])):
            self._note(
                "old-value", f"There is no value on {self.rows.when(-1)} for {listing(old, 4)}; the one before is used."
            )
        shares = [
            f"{self.needs.series[at]} by {self.series[self.stand_ins[at]].name} ({filled[start:].sum():,} of"
            f" {self.rows.count - start:,} rows)"
            for at, filled in self.proxied.items()
            if filled[start:].any()
        ]
        if shares:
            self._note("proxied", f"Proxied, without any risk of their own: {listing(shares, 3)}.")

    def _note_calendar(self, start: int) -> None:
        if self.rows.dates is None or self.rows.frequency is None:
            return
        weekends = np.flatnonzero(~np.is_busday(self.rows.dates[start:]) & (self.rows.frequency == "daily")) + start
        if len(weekends) > 3 and not self.moves[weekends, : len(self.needs.series) or 1].any():
            self._note(
                "still-weekends",
                "Nothing moves on the data's Saturdays and Sundays. Counted as days, they understate risk.",
            )
        self.notices += dating_doubts(list(self.slots), self.span.last)

    def _factors(self) -> list[Factor]:
        factors = []
        for at, name in enumerate(self.needs.series):
            table, level = self.series[at].table, float(self.levels[at])
            kind = FACTOR_KINDS[table.kind]
            # The last price of a series that has stopped is no price for today.
            known = level == level and not (
                at in self.proxied and self.proxied[at][-1] and (at in self.absent or self.proxied[at][-2:].all())
            )
            factors.append(
                Factor(
                    FactorId(kind, name), table.source.factor_class or DEFAULT_CLASSES[kind], level if known else None
                )
            )
        crosses = []
        for rate, legs in self.legs.items():
            with np.errstate(all="ignore"):
                crosses.append(np.prod([(1 + self.moves[:, at]) ** power for at, power in legs], axis=0) - 1)
                factors.append(Factor(rate, "fx", float(np.prod([self.levels[at] ** power for at, power in legs]))))
        for at, cross in enumerate(crosses, len(self.needs.series)):
            self.moves[:, at] = cross
        return factors

    def _last_seen(self) -> dict[str, np.datetime64]:
        stale = {at: missing for at, missing in self.missing.items() if missing[-1]}
        dates = self.rows.dates
        return (
            {} if dates is None else {self._name(at): dates[-1 - np.argmin(rows[::-1])] for at, rows in stale.items()}
        )

    def _name(self, at: int) -> str:
        return self.needs.series[at] if at < len(self.needs.series) else self.series[at].name
