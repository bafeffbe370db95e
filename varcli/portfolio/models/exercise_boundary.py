"""The exercise boundary of American puts, and the early-exercise premium that follows from it.

The boundary is the fixed point of Andersen, Lake and Offengenden (2016), and the premium is Kim's (1990) integral.
Every put has a strike of 1, and spots are logarithms. Arrays have the puts on their last axis.
"""

import numpy as np
from msgspec import Struct
from scipy.special import ndtr

from varcli.arrays import Matrix, Vector

_ITERATIONS = 8
_TINY = 1e-300
# The boundary is solved where the square root of the share of life left has these values: Chebyshev's points.
_NODES = (1 - np.cos(np.pi * np.arange(1, 5) / 4)) / 2


def _quadrature(count: int) -> tuple[Vector, Vector]:
    """Shares of a span of time, and their weights. They crowd at both ends, where the integrands go as square roots."""
    points, weights = np.polynomial.legendre.leggauss(count)
    angles = np.pi * (points + 1) / 4
    weights = weights * np.sin(2 * angles)
    return np.sin(angles) ** 2, weights / weights.sum()


def _interpolation(shares_left: Matrix) -> Matrix:
    """From values at the nodes to the polynomial through them, and through 0 at expiry."""
    powers = np.arange(1, len(_NODES) + 1)
    return np.sqrt(shares_left)[..., None] ** powers @ np.linalg.inv(_NODES[:, None] ** powers)


_BOUNDARY_SHARES, _BOUNDARY_WEIGHTS = _quadrature(5)
_PREMIUM_SHARES, _PREMIUM_WEIGHTS = _quadrature(12)
_TO_BOUNDARY_TIMES = _interpolation(np.outer(1 - _BOUNDARY_SHARES, _NODES**2))
_TO_PREMIUM_TIMES = _interpolation(1 - _PREMIUM_SHARES)


class Puts(Struct, frozen=True):
    """Puts with one boundary: the rate is above 0, or it is 0 and the dividend yield is below."""

    rate: Vector
    dividend_yield: Vector
    volatility: Vector
    years: Vector

    def boundary(self) -> Matrix:
        """Nodes by puts: the log spot under which a put is exercised. The last node is today."""
        lives = np.outer(_NODES**2, self.years)
        waits = _BOUNDARY_SHARES[:, None, None] * lives
        spans = _BOUNDARY_WEIGHTS[:, None, None] * lives
        interest = spans * self.rate * np.exp(-self.rate * waits)
        dividends = spans * self.dividend_yield * np.exp(-self.dividend_yield * waits)
        cash_at_expiry = np.exp(-self.rate * lives)
        asset_at_expiry = np.exp(-self.dividend_yield * lives)
        widths, drifts = self._spread_and_drift(waits)
        whole_widths, whole_drifts = self._spread_and_drift(lives)
        at_expiry = self._at_expiry()
        boundary = self._first_guess(whole_widths)
        for _ in range(_ITERATIONS):
            lower = (boundary - self._between(boundary, _TO_BOUNDARY_TIMES) + drifts) / widths
            whole_lower = (boundary + whole_drifts) / whole_widths
            cash = cash_at_expiry * ndtr(whole_lower) + (interest * ndtr(lower)).sum(axis=0)
            asset = asset_at_expiry * ndtr(whole_lower + whole_widths)
            paid = (dividends * ndtr(lower + widths)).sum(axis=0)
            # On the boundary, spot x (asset + paid) = cash. Negative dividends change sides, to keep both above 0.
            cash += np.exp(boundary) * np.maximum(-paid, 0)
            asset += np.maximum(paid, 0)
            boundary = np.minimum(np.log((cash + _TINY) / (asset + _TINY)), at_expiry)
        return boundary

    def premiums(self, boundary: Matrix, log_spots: Matrix) -> tuple[Matrix, Matrix]:
        """What early exercise adds at each log spot above the boundary, and its derivative by the log spot.

        It is the interest on the strike, less the dividends, for as long as the spot is under the boundary.
        """
        spots = np.exp(log_spots)
        premiums = np.zeros_like(log_spots)
        slopes = np.zeros_like(log_spots)
        later = self._between(boundary, _TO_PREMIUM_TIMES)
        for share, weight, level in zip(_PREMIUM_SHARES, _PREMIUM_WEIGHTS, later, strict=True):
            wait = share * self.years
            span = weight * self.years
            width, drift = self._spread_and_drift(wait)
            depth = (level - drift - log_spots) / width
            discounted = span * np.exp(-self.rate * wait)
            dividends = span * self.dividend_yield * np.exp(-self.dividend_yield * wait) * spots * ndtr(depth - width)
            premiums += discounted * self.rate * ndtr(depth) - dividends
            at_boundary = discounted * (self.rate - self.dividend_yield * np.exp(level)) / (width * np.sqrt(2 * np.pi))
            slopes -= at_boundary * np.exp(np.maximum(-depth * depth / 2, -200)) + dividends
        return premiums, slopes

    def _spread_and_drift(self, years: Matrix) -> tuple[Matrix, Matrix]:
        """The deviation and the mean of the log spot's move."""
        return self.volatility * np.sqrt(years), (self.rate - self.dividend_yield - self.volatility**2 / 2) * years

    def _at_expiry(self) -> Vector:
        """The boundary ends at the strike, or lower if dividends there outweigh the interest."""
        pays_more = self.dividend_yield > self.rate
        return np.log(np.divide(self.rate, self.dividend_yield, out=np.ones_like(self.rate), where=pays_more))

    def _first_guess(self, widths: Matrix) -> Matrix:
        """From the boundary at expiry towards that of a perpetual put."""
        variance = self.volatility**2
        drift = self.rate - self.dividend_yield - variance / 2
        power = (drift + np.sqrt(drift**2 + 2 * self.rate * variance)) / variance
        at_expiry = self._at_expiry()
        reach = np.maximum(at_expiry - np.log(np.maximum(power / (1 + power), 1e-12)), 1e-12)
        steepness = np.where(self.dividend_yield > self.rate, 1.0, 2.0)
        return at_expiry + reach * np.expm1(-steepness * widths / reach)

    def _between(self, boundary: Matrix, interpolation: Matrix) -> Matrix:
        """The boundary at other times. Its squared distance from where it ends is close to a polynomial."""
        at_expiry = self._at_expiry()
        squares = (at_expiry - boundary) ** 2
        between = sum(interpolation[..., node, None] * squares[node] for node in range(len(_NODES)))
        return at_expiry - np.sqrt(np.maximum(between, 0))
