"""The price and Greeks of a European option."""

import numpy as np
from msgspec import Struct
from scipy.special import ndtr

from varcli.arrays import Vector


class BlackScholes(Struct, frozen=True):
    """`side` is 1 for a call and -1 for a put. The rates compound continuously."""

    side: int
    strike: float
    rate: float
    dividend_yield: float

    def price(self, spot: Vector, volatility: Vector, years: float) -> Vector:
        if years <= 0:
            return np.maximum(self.side * (spot - self.strike), 0)
        asset, cash, upper, width = self._parts(spot, volatility, years)
        return self.side * (asset * ndtr(self.side * upper) - cash * ndtr(self.side * (upper - width)))

    def greeks(self, spot: float, volatility: float, years: float) -> tuple[float, float, float]:
        """Delta, gamma and vega."""
        asset, _, upper, width = self._parts(np.array(spot), np.array(volatility), years)
        density = asset * np.exp(-upper * upper / 2) / np.sqrt(2 * np.pi)
        delta = self.side * asset / spot * ndtr(self.side * upper)
        return float(delta), float(density / (spot * spot * width)), float(density * np.sqrt(years))

    def _parts(self, spot: Vector, volatility: Vector, years: float) -> tuple[Vector, float, Vector, Vector]:
        asset, cash = spot * np.exp(-self.dividend_yield * years), self.strike * np.exp(-self.rate * years)
        width = np.maximum(volatility, 1e-12) * np.sqrt(years)
        return asset, cash, np.log(np.maximum(asset, 1e-300) / cash) / width + width / 2, width
