"""Where a history starts: after every series has begun, and after any long gap or fault in the data."""

from typing import NamedTuple

import numpy as np

from varcli.arrays import Indices
from varcli.errors import InputError
from varcli.market import quality
from varcli.market.gaps import LONGEST_GAP, holes, long_gaps
from varcli.market.panel import Panel
from varcli.market.rows import Span
from varcli.market.scenarios import PERIODS_A_YEAR
from varcli.market.table import MOVE_KINDS
from varcli.notices import Notice
from varcli.phrases import listing, quoted

_NOTABLY_LATE = 20
_MANY_CALENDAR_GAPS = 0.05
_REMEDIES = "Give it a proxy:, choose a window or as_of that avoids this, or fill in the data."


class _Gap(NamedTuple):
    slot: int
    start: int
    stop: int


class SoundRows:
    """The rows of a panel from `start` on, which can all be scenarios.

    Trouble inside the span is an error, unless the span is lenient: then the history starts after it, and `cut_by`
    or `late_start` says why.
    """

    def __init__(self, panel: Panel, span: Span) -> None:
        self._panel = panel
        self._rows = panel.rows
        self._span = span
        self.notices: list[Notice] = []
        self.cut_by: str | None = None
        self.late_start: str | None = None
        start = self._after_late_starts()
        start = self._after_long_gaps(start)
        start = self._after_faults(start)
        self.start = self._after_holes(start)

    def _after_late_starts(self) -> int:
        rows = self._rows
        span = self._span
        undefined = np.isnan(self._panel.moves[:, : len(self._panel.series)])
        begins = np.where(undefined.all(axis=0), rows.count, undefined.argmin(axis=0))
        window_start = 0 if rows.wanted is None else rows.count - rows.wanted
        start = max(int(begins.max()), window_start)
        kept = rows.count - start

        # Prices have no move on their first row, so a series that begins on the second is on time.
        on_time = max(1, window_start if rows.wanted else 0)
        late = sorted(np.flatnonzero(begins > on_time).tolist(), key=lambda slot: -begins[slot])
        if late and not span.lenient:
            self._refuse_late_start(late, begins, kept)
        if late and kept:
            message = (
                f"History starts late for {self._starts(late, begins, 3)}, which leaves {kept:,} of"
                f" {rows.count - 1:,} scenarios; a proxy: keeps all."
            )
            self.notices.append(Notice("history-cut", message, material=self._is_far_short(kept, rows.count - 1)))
            if span.lenient and start > _NOTABLY_LATE:
                self.late_start = f"history starts late for {self._starts(late, begins, 3)}."
        elif span.window and kept < span.window and not span.lenient:
            message = f"The window asks for {span.window:,} scenarios and the data has {kept:,}; all are used."
            self.notices.append(Notice("short-history", message, material=self._is_far_short(kept, span.window)))
        return start

    def _is_far_short(self, kept: int, wanted: int) -> bool:
        return kept < wanted / 2 and kept < PERIODS_A_YEAR[self._rows.frequency or "daily"]

    def _refuse_late_start(self, late: list[int], begins: Indices, kept: int) -> None:
        """Returns only if no window is set and some scenarios are left."""
        panel = self._panel
        rows = self._rows
        for series in (panel.series[slot] for slot in late):
            table_rows = rows.of[series.table]
            first_row = table_rows[0] if rows.offset else 0
            # A first value that cannot be read only looks like a late start.
            for fault in series.table.faults.get(series.column, ()):
                if first_row <= fault.row <= table_rows[-1]:
                    raise InputError(fault.message)
        place = panel.series[late[0]].table.source.at()
        if empty := [quoted(panel.name(slot)) for slot in late if begins[slot] >= rows.count]:
            raise InputError(f"there are no moves of {listing(empty, 20)} up to {rows.when(-1)}. {_REMEDIES}", place)
        if rows.wanted is not None:
            raise InputError(
                f"{rows.wanted:,} scenarios are needed, but history starts late for {self._starts(late, begins, 20)}."
                f" Give each a proxy:, or shorten the window to {kept:,}.",
                place,
            )

    def _starts(self, late: list[int], begins: Indices, most: int) -> str:
        return listing([f"{self._panel.name(slot)} ({self._rows.when(begins[slot])})" for slot in late], most)

    def _after_long_gaps(self, start: int) -> int:
        """A long gap is one in a series while others go on."""
        rows = self._rows
        last_gaps = [_Gap(slot, *gap) for slot, mask in self._panel.missing.items() for gap in long_gaps(mask)[-1:]]
        gaps = [gap for gap in last_gaps if gap.stop >= start]
        if not gaps:
            return start
        latest = max(gaps, key=lambda gap: gap.stop)
        if not self._span.lenient or latest.stop == rows.count:
            raise self._gap_error(gaps)
        name = self._panel.name(latest.slot)
        self.cut_by = f"{name} has a gap from {rows.when(latest.start)} to {rows.when(latest.stop - 1)}."
        return latest.stop + 1

    def _gap_error(self, gaps: list[_Gap]) -> InputError:
        described = [
            f"{quoted(self._panel.name(slot))} ({stop - start}{'+' if start == 0 else ''} rows,"
            f" {self._rows.when(start)} to {self._rows.when(stop - 1)})"
            for slot, start, stop in gaps
        ]
        found = listing(described, 20)
        return InputError(
            f"a gap of more than {LONGEST_GAP} rows is too long to count as no move: {found}. {_REMEDIES}",
            self._panel.series[gaps[0].slot].table.file,
        )

    def _after_faults(self, start: int) -> int:
        while start < self._rows.count:
            findings = self._findings(start)
            blocking = [finding for finding in findings if finding.blocks]
            if not blocking:
                self._note_findings(findings)
                break
            if not self._span.lenient or self._rows.count - start <= 2:
                others = list(dict.fromkeys(each.series for each in blocking if each.kind == blocking[0].kind))[1:]
                also = f" The same goes for {listing(others, 3)}." if others else ""
                raise InputError(blocking[0].message + also)
            start = self._first_clear_row(start)
        return start

    def _first_clear_row(self, faulty: int) -> int:
        """Old trouble shortens the history: bisects for the first start that is clear of it."""
        clear = self._rows.count - 2
        while clear - faulty > 1:
            middle = (faulty + clear) // 2
            if any(each.blocks for each in self._findings(middle)):
                faulty = middle
            else:
                clear = middle
        self.cut_by = "of " + next(each.message for each in self._findings(faulty) if each.blocks)
        return clear

    def _findings(self, start: int) -> list[quality.Flaw]:
        findings = []
        skips_rows = start > 1 or (start and self._rows.wanted)
        for table, columns in self._panel.columns.items():
            rows = self._rows.of[table]
            first = 0
            if skips_rows:
                # A level's first move needs the row before; a return does not.
                first = rows[start - 1] + (1 if table.kind in MOVE_KINDS else 0)
            # An unreadable last row is no date of the calendar, and must not pass unseen.
            last = len(table.values) - 1 if self._span.last is None and table.faults else rows[-1]
            findings += quality.inspect(table, np.unique(columns), max(int(first), 0), int(last))
        return findings

    def _note_findings(self, findings: list[quality.Flaw]) -> None:
        for code, message, alike in quality.summarise(findings):
            slots = self._slots_of(alike)
            serious = self._slots_of([each for each in alike if each.serious])
            self.notices.append(self._panel.notice(code, message, slots, serious))

    def _slots_of(self, findings: list[quality.Flaw]) -> list[int]:
        names = {each.series for each in findings}
        return [slot for slot, series in enumerate(self._panel.series) if series.name in names]

    def _after_holes(self, start: int) -> int:
        """A hole is a stretch with no row at all.

        A price move across missing weeks would pass for one day's, and a replay of returns would skip them.
        """
        rows = self._rows
        span = self._span
        tables = self._panel.slots
        moves_only = all(table.kind in MOVE_KINDS for table in tables)
        if rows.dates is None or (moves_only and span.first is None):
            return start
        dates = rows.dates if span.first is None else np.append(rows.dates, np.datetime64(span.last))
        long, odd = (found[found >= start] for found in holes(dates, rows.frequency))
        if long.size:
            row_after = int(long[-1])
            hole = f"no held series has a value between {dates[row_after - 1]} and {dates[row_after]}"
            if span.lenient:
                self.cut_by = f"{hole}."
                return row_after + 1
            remedy = "choose other dates" if span.first else f"shorten the window to {rows.count - row_after - 1:,}"
            raise InputError(
                f"{hole}, too long a gap to count as one move. Fill in the data, or {remedy}.",
                listing([table.file for table in tables], 3),
            )
        if odd.size:
            stretches = listing([f"{dates[row - 1]} to {dates[row]}" for row in odd], 2)
            effect = "any move in between is missed" if moves_only else "each such move counts as one period's"
            many = odd.size > max(2, _MANY_CALENDAR_GAPS * (rows.count - start))
            message = f"No held series has a value from {stretches}; {effect}."
            self.notices.append(Notice("calendar-gap", message, material=many))
        return start
