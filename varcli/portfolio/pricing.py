"""What an instrument must say about itself."""

from collections.abc import Callable
from datetime import date
from typing import ClassVar

from msgspec import Struct

from varcli.arrays import Matrix, Vector
from varcli.errors import InputError
from varcli.market.scenarios import Factor
from varcli.settings.keys import FactorKind, Position, Settings
from varcli.settings.located import Located


class Need(Struct, frozen=True):
    """A series that an instrument is priced from, the kinds that will do, and the key that names it."""

    name: str
    kinds: tuple[FactorKind, ...]
    key: str = "asset"


class Today(Struct):
    """The position, its factors in the order of its needs, and the valuation date."""

    position: Position
    factors: list[Factor]
    as_of: date | None
    settings: Settings


class Pricing(Struct, kw_only=True):
    """An instrument per unit of its size, in its own currency.

    The size is the market value where there is one, and otherwise the notional; `unit_size` is the size of a
    quantity of 1, if known. `sensitivities` are the derivatives of the P&L by each factor's move. `reprice` gives
    the full P&L from those moves and the years that pass, and is None for a linear instrument.
    `volatility_effect` is for a stated volatility, which is no factor: from the asset's move and a relative move of
    that volatility, it gives the further P&L.
    """

    unit_size: float | None
    sensitivities: tuple[float, ...]
    value: float = 1.0
    exposure: float = 1.0
    reprice: Callable[[Matrix, float], Vector] | None = None
    volatility_effect: Callable[[float, float], float] | None = None
    sized_by_quantity: bool = False


class Instrument(Located, kw_only=True):
    """The terms of a position, beyond the keys that all positions share.

    `price_terms` are those that are in the unit of the asset's price.
    """

    price_terms: ClassVar[tuple[str, ...]] = ()
    default_quantity: ClassVar[float | None] = None

    def needs(self, position: Position, settings: Settings) -> list[Need]:
        raise NotImplementedError

    def pricing(self, today: Today) -> Pricing:
        raise NotImplementedError


def asset_of(position: Position) -> str:
    if position.asset is None:
        raise InputError('this position needs the key "asset": the series that it moves with.', position.at())
    return position.asset


def years_until(term: date | float, today: Today, key: str) -> float:
    """Actual days over 365."""
    if not isinstance(term, date):
        return term
    if today.as_of is None:
        raise InputError(
            f"a date needs as_of at the top. Add it, or give {key} as a time such as 5y.", today.position.at(key)
        )
    return (term - today.as_of).days / 365


def spot_of(stated: float | None, today: Today) -> float:
    spot = stated or today.factors[0].level
    if spot is None:
        raise InputError(
            f"the data has no price of {today.factors[0].name}. Add spot: to this position.", today.position.at()
        )
    return spot
