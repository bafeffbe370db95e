"""The series that one file holds."""

from functools import cached_property

import numpy as np
from msgspec import Struct

from varcli.arrays import Dates, Matrix, Vector
from varcli.currencies import MINOR_UNITS
from varcli.notices import Notice
from varcli.settings.keys import Frequency
from varcli.settings.sources import DataFile, DataKind

AMOUNT_KINDS = ("pnl", "losses")
DIFFERENCE_KINDS = ("yields", "spreads")
RETURN_KINDS = ("returns", "log-returns")
# Their cells are moves already, where the other kinds' are levels.
MOVE_KINDS = (*RETURN_KINDS, *AMOUNT_KINDS)
FREQUENCIES: dict[Frequency, float] = {"daily": 4, "weekly": 18, "monthly": 60, "quarterly": 200, "yearly": np.inf}


class Fault(Struct, frozen=True):
    """A cell that cannot be used. It stops a run only if a held series needs its row."""

    row: int
    kind: str
    message: str


class SeriesTable(Struct, kw_only=True, dict=True, eq=False):
    """Rows oldest first, in decimals. `closes` holds plain closes where `values` holds adjusted ones.

    `highs` and `lows` are over the close of their own row, so they hold for adjusted prices and in any unit.
    `last_close` is the day that the last row's values are from, if it is dated later, at the end of its period.
    """

    source: DataFile
    file: str
    kind: DataKind
    names: list[str]
    values: Matrix
    dates: Dates | None = None
    last_close: np.datetime64 | None = None
    closes: Matrix | None = None
    highs: Matrix | None = None
    lows: Matrix | None = None
    probabilities: Vector | None = None
    currencies: dict[int, str] = {}
    named_currencies: dict[int, str] = {}
    aliases: dict[str, int] = {}
    faults: dict[int, list[Fault]] = {}
    unit_known: bool = False
    headed_percent: dict[int, str] = {}
    facts: dict[str, str] = {}
    rows_skipped: int = 0
    notices: list[Notice] = []

    def currency(self, column: int) -> str | None:
        """A file that says pence is in pence, even if its entry says pounds."""
        own = self.currencies.get(column) or self.named_currencies.get(column)
        in_hundredths = own is not None and MINOR_UNITS.get(own) == self.source.currency
        return own if in_hundredths and self.source.currency else self.source.currency or self.currencies.get(column)

    def when(self, row: int) -> str:
        return f"row {row + 1}" if self.dates is None else str(self.dates[row])

    @cached_property
    def repeats_dates(self) -> bool:
        return self.dates is not None and bool((self.dates[1:] == self.dates[:-1]).any())

    @cached_property
    def frequency(self) -> Frequency | None:
        """From the typical step between recent dates. None when rows are scenarios rather than periods."""
        if self.dates is None or self.repeats_dates or len(self.dates) < 2:
            return None
        step = np.median(np.diff(self.dates[-250:]).astype(int))
        return next(name for name, longest in FREQUENCIES.items() if step <= longest)


class Series(Struct, frozen=True):
    table: SeriesTable
    column: int

    @property
    def name(self) -> str:
        return self.table.names[self.column]
