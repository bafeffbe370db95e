"""All that a study starts from, as typed values."""

from typing import Protocol

from msgspec import Struct

from varcli.market.markets import Market
from varcli.notices import Notice
from varcli.portfolio.contracts import Contract
from varcli.portfolio.holdings import Holding
from varcli.provenance import InputFile
from varcli.risk.holdings_history import HoldingsHistory
from varcli.risk.methods import Method
from varcli.settings.keys import Position, Settings


class RowEntry(Struct, frozen=True):
    """What became of a row: its `fate` is position, cash, lot, total or excluded. `amount` is the file's value."""

    line: int
    name: str
    fate: str
    amount: float | None
    reason: str = ""


class Statement(Protocol):
    """A table that the positions were read from."""

    @property
    def facts(self) -> dict[str, str]:
        """How it was read."""

    @property
    def rows_skipped(self) -> int: ...

    @property
    def ledger(self) -> list[RowEntry]: ...

    def mismatches(self, holdings: list[Holding]) -> list[Notice]:
        """Where its other figures disagree with the holdings as they were valued."""


class Inputs(Struct, kw_only=True):
    """The market and the positions, before anything is valued.

    `settings` and `methods` are after the flags. `file_settings` and `file_methods` have the file's own methods,
    levels and horizon, which its limits keep whatever the flags choose. No methods means the defaults.
    `extra` are those of the contracts that are held beside a positions file's, on every date of its `history`.
    """

    name: str
    settings: Settings
    file_settings: Settings
    methods: list[Method]
    file_methods: list[Method]
    market: Market
    contracts: list[Contract]
    extra: list[Contract] = []
    statement: Statement | None = None
    history: HoldingsHistory | None = None
    benchmark: list[Contract] = []
    files: list[InputFile] = []
    notices: list[Notice] = []

    @property
    def positions(self) -> list[Position]:
        return [contract.position for contract in self.contracts]
