"""A history of holdings, each day of which is read when it is first asked for."""

from datetime import date
from functools import cached_property
from typing import Protocol

from varcli.inputs.dated.repeats import RepeatedRows, StackedDays
from varcli.inputs.holdings import PositionsRead
from varcli.inputs.positions import contracts_of
from varcli.portfolio.contracts import Contract
from varcli.risk.holdings_history import Amounts


class Days(Protocol):
    """Where the holdings of several dates are written."""

    @property
    def dates(self) -> list[date]:
        """Oldest first."""

    def read(self, index: int) -> PositionsRead: ...

    def stacked(self) -> StackedDays | None:
        """All days as one table, if they have the same columns."""


class DatedHoldings:
    def __init__(self, days: Days) -> None:
        self.dates = days.dates
        self._days = days
        self._last_read: tuple[int, PositionsRead] | None = None

    def statement(self, index: int) -> PositionsRead:
        if self._last_read is None or self._last_read[0] != index:
            self._last_read = index, self._days.read(index)
        return self._last_read[1]

    def contracts(self, index: int) -> list[Contract]:
        return contracts_of(self.statement(index).positions)

    def amounts(self, index: int) -> Amounts | None:
        return None if self._repeats is None else self._repeats.amounts(index)

    @cached_property
    def _repeats(self) -> RepeatedRows | None:
        stacked = self._days.stacked()
        return None if stacked is None else RepeatedRows(stacked, self.statement)
