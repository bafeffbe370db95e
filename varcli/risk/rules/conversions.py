"""Each position's notional and equivalent positions, as its instrument gives them."""

from typing import NamedTuple

from varcli.arrays import Vector
from varcli.portfolio.holdings import Holding, Portfolio
from varcli.portfolio.instrument import Conversion, Underlying


class Leg(NamedTuple):
    """An equivalent position, in the reporting currency, and the index of the position that has it."""

    position: int
    underlying: Underlying
    amount: float


class Conversions:
    """`known` has each position's conversion by index. `derivatives` and `holdings` are their indices."""

    def __init__(self, portfolio: Portfolio) -> None:
        self.portfolio = portfolio
        every = map(_conversion, portfolio.holdings)
        self.known = {at: conversion for at, conversion in enumerate(every) if conversion is not None}
        self.derivatives = [at for at in self.known if portfolio.derivatives[at]]
        self.holdings = [at for at in self.known if not portfolio.derivatives[at]]

    def unknown(self, sizes: Vector) -> list[int]:
        """The positions that are held, and cannot be converted."""
        return [at for at in sizes.nonzero()[0].tolist() if at not in self.known]

    def legs(self, positions: list[int], sizes: Vector) -> list[Leg]:
        return [
            Leg(at, underlying, amount * float(sizes[at]) + 0.0)
            for at in positions
            for underlying, amount in self.known[at].equivalents
        ]

    def notional(self, at: int, sizes: Vector) -> float:
        return abs(self.known[at].notional * float(sizes[at]))

    def short_sale(self, at: int, sizes: Vector) -> float:
        """The value of an asset sold short, or 0."""
        value = float(sizes[at] * self.portfolio.unit_values[at])
        return -value if value < 0 and self.known[at].is_security else 0.0


def _conversion(holding: Holding) -> Conversion | None:
    if not holding.factors and holding.exchange_rate is not None:
        # Foreign cash is a holding of its currency.
        return Conversion(equivalents=((Underlying(holding.exchange_rate.name, "currency"), 1.0),))
    return holding.instrument.conversion(holding.valuation, holding.factors)
