"""A valued portfolio."""

from datetime import date
from functools import cached_property

import numpy as np
from msgspec import Struct

from varcli.arrays import Mask, Vector
from varcli.market.factors import Factor
from varcli.market.holders import Holder
from varcli.market.markets import Request
from varcli.notices import Notice
from varcli.portfolio.exclusions import Excluded
from varcli.portfolio.instrument import FixedInput, Instrument, Valuation
from varcli.portfolio.series_names import SeriesNames
from varcli.settings.keys import Position


class Holding(Struct, kw_only=True):
    """A valued position.

    `size` is in the reporting currency, and marginals are per unit of it. `rate` converts the position's prices to
    the reporting currency today, and `exchange_rate` is the factor that moves it. `factors` are those that its
    instrument asked for.
    """

    id: str
    position: Position
    instrument: Instrument
    valuation: Valuation
    size: float
    currency: str | None
    rate: float
    factors: tuple[Factor, ...]
    exchange_rate: Factor | None

    @property
    def value(self) -> float:
        return self.size * self.valuation.value + 0.0

    @property
    def has_risk(self) -> bool:
        return bool(self.factors) or self.exchange_rate is not None

    @property
    def unit_exposure(self) -> float:
        is_foreign_cash = self.exchange_rate is not None and not self.factors
        return 1.0 if is_foreign_cash else self.valuation.exposure

    @property
    def unit_size(self) -> float | None:
        """The size of a quantity of 1, in the reporting currency."""
        return self.valuation.unit_size and self.valuation.unit_size * self.rate

    @property
    def quantity(self) -> float | None:
        if self.position.quantity is not None:
            return self.position.quantity
        return self.size / self.unit_size if self.unit_size else None

    def holder(self, size: float) -> Holder:
        """This position at some size, as the notices about its data see it."""
        factors = tuple(factor.id for factor in (*self.factors, self.exchange_rate) if factor is not None)
        gross = abs(size) * max(abs(self.valuation.value), abs(self.unit_exposure))
        if self.instrument.is_derivative and not gross:
            # Legs that net to nothing still rest on their data.
            gross = abs(size)
        return Holder(self.id, self.position.book, gross, factors)

    def fixed_input(self, factor_class: str) -> FixedInput | None:
        return next((each for each in self.valuation.fixed_inputs if each.factor_class == factor_class), None)


class Portfolio(Struct, kw_only=True, dict=True):
    """The holdings on the valuation date, and the `factors` that move them, in the order of a scenario's columns."""

    holdings: list[Holding]
    factors: list[Factor]
    request: Request
    series_names: SeriesNames
    as_of: date | None
    currency: str | None
    excluded: list[Excluded]
    notices: list[Notice]

    @cached_property
    def ids(self) -> list[str]:
        return [holding.id for holding in self.holdings]

    @cached_property
    def sizes(self) -> Vector:
        return np.array([holding.size for holding in self.holdings])

    @cached_property
    def unit_values(self) -> Vector:
        return np.array([holding.valuation.value for holding in self.holdings])

    @cached_property
    def unit_exposures(self) -> Vector:
        return np.array([holding.unit_exposure for holding in self.holdings])

    @cached_property
    def derivatives(self) -> Mask:
        return np.array([holding.instrument.is_derivative for holding in self.holdings], bool)

    @cached_property
    def decays(self) -> Mask:
        """True for the positions whose value changes as time passes."""
        return np.array([holding.instrument.has_carry for holding in self.holdings], bool)

    @cached_property
    def follows_factors(self) -> Mask:
        """False for cash, in any currency."""
        return np.array([bool(holding.factors) for holding in self.holdings], bool)

    @cached_property
    def values(self) -> Vector:
        return self.sizes * self.unit_values + 0.0

    @cached_property
    def exposures(self) -> Vector:
        return self.sizes * self.unit_exposures + 0.0
