"""Risk factors: the market variables whose moves make a scenario."""

from typing import NamedTuple

from msgspec import Struct

from varcli.settings.keys import RATE_KINDS, FactorKind

DEFAULT_CLASSES = {
    "price": "equity",
    "yield": "rates",
    "spread": "credit",
    "fx": "fx",
    "volatility": "volatility",
    "amount": "other",
}


class FactorId(NamedTuple):
    """What a factor is, however its name was typed. A price named EUR/USD is not the exchange rate of that name."""

    kind: FactorKind
    name: str


class Factor(Struct, frozen=True):
    """A risk factor, with its class and its latest level, which is None if only its moves are known.

    Prices, exchange rates and volatilities move by relative changes, and yields and spreads by differences. The move
    of an amount is the P&L itself.
    """

    id: FactorId
    factor_class: str
    level: float | None = None

    @property
    def kind(self) -> FactorKind:
        return self.id.kind

    @property
    def name(self) -> str:
        return self.id.name

    @property
    def is_rate(self) -> bool:
        """Whether its moves are quoted in basis points."""
        return self.kind in RATE_KINDS

    @property
    def compounds(self) -> bool:
        return not self.is_rate and self.kind != "amount"


def exchange_rate_id(currency: str, reporting: str | None) -> FactorId:
    """The price of one unit of `currency` in the reporting currency."""
    return FactorId("fx", f"{currency}/{reporting}")
