"""What was held at the close of each of several dates, and which of it counts on a given day."""

from bisect import bisect_right
from datetime import date
from typing import Protocol

import numpy as np
from msgspec import Struct

from varcli.arrays import Indices, Vector
from varcli.notices import Notice
from varcli.phrases import counted, listing
from varcli.portfolio.contracts import Contract, ids_of
from varcli.portfolio.instruments.cash import Cash
from varcli.settings.keys import Position

_MOST_STALE_WEEKDAYS = 5
NOTHING = Contract(Position(type="cash", id="nothing held", value=0.0), Cash())


class UnitContract(Struct, frozen=True):
    """A contract that is held on many days, and the key that states its size."""

    contract: Contract
    size_key: str

    def sized(self, amount: float) -> Contract:
        position = self.contract.position.changed(id=None, **{self.size_key: amount})
        return Contract(position, self.contract.instrument)


class Amounts(Struct, frozen=True):
    """A day's holdings as `amounts` of the `units` at the indices `held`. All days share one list of units."""

    units: list[UnitContract]
    held: Indices
    amounts: Vector


class HoldingsHistory(Protocol):
    @property
    def dates(self) -> list[date]:
        """Oldest first."""

    def contracts(self, index: int) -> list[Contract]: ...

    def amounts(self, index: int) -> Amounts | None:
        """The same holdings in a quicker form, if all of them are timeless."""


class Held(Struct, frozen=True):
    """The contracts that count on a day, from the date of the history at `index`."""

    index: int
    contracts: list[Contract]
    notices: list[Notice]


def latest_index(history: HoldingsHistory, day: date) -> int:
    """The last of the history's dates on or before a day, or -1."""
    return bisect_right(history.dates, day) - 1


def weekdays_old(listed: date, day: date) -> int:
    return int(np.busday_count(np.datetime64(listed) + 1, np.datetime64(day) + 1))


def is_stale(listed: date, day: date) -> bool:
    return weekdays_old(listed, day) > _MOST_STALE_WEEKDAYS


def holdings_on(history: HoldingsHistory, day: date) -> Held:
    """The latest holdings on or before a day, without those that have ended by then."""
    index = latest_index(history, day)
    listed = history.dates[index]
    contracts = history.contracts(index)
    notices = []
    if age := weekdays_old(listed, day):
        message = f"The latest holdings are of {listed}, {counted(age, 'weekday')} before {day}."
        notices.append(Notice("holdings-stale", message, material=is_stale(listed, day)))
    has_ended = [(contract.instrument.last_day() or date.max) <= day for contract in contracts]
    if any(has_ended):
        ended = [name for name, flag in zip(ids_of(contracts), has_ended, strict=True) if flag]
        message = f"Left out of the holdings of {listed}, having ended by {day}: {listing(ended, 4)}."
        notices.append(Notice("holdings-ended", message))
    running = [contract for contract, flag in zip(contracts, has_ended, strict=True) if not flag]
    return Held(index, running or [NOTHING], notices)
