"""The market data that an instrument asks for, and what it gets: series, curves and exchange rates, by role."""

from datetime import date

from msgspec import Struct

from varcli.errors import InputError
from varcli.market.curves import TIMES_A_YEAR, Curve
from varcli.market.factors import Factor, FactorId
from varcli.phrases import quoted
from varcli.settings.keys import CurveSetting, FactorKind, Position


class SeriesRequirement(Struct, frozen=True):
    """One series, the kinds that will do, and the position's key that names it."""

    name: str
    kinds: tuple[FactorKind, ...]
    key: str = "asset"


class CurveRequirement(Struct, frozen=True):
    """One of the portfolio's curves, the kinds that will do for its series, and the position's key that names it."""

    name: str
    kinds: tuple[FactorKind, ...] = ("yield",)
    key: str = "curve"


class SeriesOrCurveRequirement(Struct, frozen=True):
    """The portfolio's curve of this name if there is one, and otherwise the series."""

    name: str
    kinds: tuple[FactorKind, ...]
    key: str


class CurrencyCurveRequirement(Struct, frozen=True):
    """The curve of yields that has this `currency`. The position's `key` may pick one of several by `name`.

    If it is `optional` and there is none, no factor is supplied.
    """

    currency: str
    key: str
    name: str | None = None
    optional: bool = False


class ExchangeRateRequirement(Struct, frozen=True):
    """The price of a currency in the reporting currency, and the position's key that names it.

    `unless` is a series to take in its place if the data has it, as NOK is a share as well as a currency.
    """

    currency: str
    key: str
    unless: SeriesRequirement | None = None


Requirement = (
    SeriesRequirement | CurveRequirement | SeriesOrCurveRequirement | CurrencyCurveRequirement | ExchangeRateRequirement
)


def underlying(position: Position, *kinds: FactorKind) -> SeriesRequirement:
    """The series that the position names as its `asset`."""
    if position.asset is None:
        raise InputError('this position needs the key "asset": the series that it moves with.', position.at())
    return SeriesRequirement(position.asset, kinds)


def yields(position: Position, curve: str | None) -> Requirement:
    """The named curve, or else the position's one yield for all dates."""
    if (curve is None) == (position.asset is None):
        raise InputError("give asset (one yield for all dates) or curve (a name under curves:).", position.at())
    return underlying(position, "yield") if curve is None else CurveRequirement(curve)


def credit_spread(series: str | None) -> dict[str, Requirement]:
    """The role "spread", if a `spread_series` is named."""
    return {"spread": SeriesRequirement(series, ("spread",), "spread_series")} if series else {}


class Supplied(Struct, frozen=True):
    """The factors that meet one requirement. A curve has `tenors`, and the reporting currency has no factor."""

    factors: tuple[Factor, ...]
    curve: CurveSetting | None = None
    tenors: tuple[float, ...] = (1.0,)


class MarketData(Struct, frozen=True):
    """What one position asked for, by role, on the valuation date."""

    position: Position
    supplied: dict[str, Supplied]
    as_of: date | None

    def factor(self, role: str) -> Factor:
        (factor,) = self.supplied[role].factors
        return factor

    def exchange_rate(self, role: str) -> Factor | None:
        """None for the reporting currency itself."""
        return self.factor(role) if self.supplied[role].factors else None

    def curve(self, role: str, flat_frequency: int = 1) -> Curve:
        """A single series makes a flat curve, which compounds `flat_frequency` times a year."""
        supplied = self.supplied[role]
        factors = tuple(factor.id for factor in supplied.factors)
        levels = tuple(self._level(factor) for factor in supplied.factors)
        if supplied.curve is None:
            return Curve(factors, supplied.tenors, levels, flat_frequency)
        frequency = TIMES_A_YEAR[supplied.curve.compounding]
        return Curve(factors, supplied.tenors, levels, frequency, par=supplied.curve.rates == "par")

    def spread(self, stated: float | None) -> tuple[float, FactorId | None]:
        """Today's spread, and the factor that moves it. Unless it is stated, it is that factor's level, or 0."""
        if "spread" not in self.supplied:
            return stated or 0.0, None
        factor = self.factor("spread")
        return self._level(factor) if stated is None else stated, factor.id

    def years_until(self, term: date | float, key: str) -> float:
        """Actual days over 365. `key` is the position's key that holds the term."""
        if not isinstance(term, date):
            return term
        if self.as_of is None:
            message = f"a date needs as_of at the top. Add it, or give {key} as a time such as 5y."
            raise InputError(message, self.position.at(key))
        return (term - self.as_of).days / 365

    def _level(self, factor: Factor) -> float:
        if factor.level is None:
            raise InputError(f"discounting needs today's level of {quoted(factor.name)}.", self.position.at())
        return factor.level
