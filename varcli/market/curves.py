"""Curves: series by tenor, and discounting on yields for many scenarios at once."""

import re

import numpy as np
from msgspec import Struct

from varcli.arrays import Matrix, Vector
from varcli.errors import InputError
from varcli.market.factors import FactorId
from varcli.phrases import quoted
from varcli.settings.keys import CurveSetting
from varcli.settings.values import read_years

TIMES_A_YEAR = {"annual": 1, "semiannual": 2, "quarterly": 4, "continuous": 0}
_TENOR_IN_A_NAME = re.compile(r"(?i)\D*?(\d+(?:\.\d+)? ?(?:y|yr|years?|m|mo|months?|w|wk))|(?:DGS|Y)?([1-9]\d?)")


class Curve(Struct, frozen=True):
    """Today's levels of some factors by tenor, in years. It is linear between tenors and flat beyond them.

    For yields, `frequency` is how often they compound in a year, or 0 for continuously, and `par` says that they are
    par yields and not zero rates.
    """

    factors: tuple[FactorId, ...]
    tenors: tuple[float, ...]
    levels: tuple[float, ...]
    frequency: int
    par: bool = False

    def zero_rates(self, moves: Matrix, times: Vector) -> Matrix:
        """Scenarios by times, at the curve's compounding, from scenarios by the moves of its factors."""
        yields = np.array(self.levels) + moves
        rates = yields @ interpolation(np.array(self.tenors), times)
        # Before the first coupon a par yield is a zero rate.
        late = times >= 1 / self.frequency if self.par else np.zeros(len(times), bool)
        if late.any():
            grid = self._coupon_times(times.max())
            logs = self._bootstrapped_logs(yields, grid) @ interpolation(np.append(0, grid), times[late])
            rates[:, late] = self.frequency * np.expm1(-logs / (self.frequency * times[late]))
        return rates

    def discounted(self, rates: Matrix, times: Vector) -> Matrix:
        """Discount factors from zero rates at the curve's compounding."""
        if self.frequency:
            rates = self.frequency * np.log1p(np.maximum(rates / self.frequency, -0.99))
        return np.exp(rates * -times)

    def discount_factors(self, moves: Matrix, times: Vector) -> Matrix:
        """Scenarios by times."""
        return self.discounted(self.zero_rates(moves, times), times)

    def todays_rates(self, times: Vector) -> Vector:
        """The zero rates with no move."""
        distinct, which = np.unique(times, return_inverse=True)
        return self.zero_rates(np.zeros((1, len(self.factors))), distinct)[0, which]

    def knots(self, longest: float) -> Vector:
        """The times from 0 to at least `longest` between which the zero rate is smooth."""
        tenors = np.array(self.tenors)
        if not self.par:
            return np.unique([0.0, *tenors[tenors < longest], longest])
        grid = self._coupon_times(longest)
        return np.unique([0.0, *tenors[tenors < grid[0]], *grid])

    def _coupon_times(self, longest: float) -> Vector:
        return np.arange(1, int(np.ceil(max(longest, 1e-9) * self.frequency)) + 1) / self.frequency

    def _bootstrapped_logs(self, yields: Matrix, grid: Vector) -> Matrix:
        """The logarithms of the discount factors for today and for each coupon date."""
        coupons = np.asfortranarray(yields @ interpolation(np.array(self.tenors), grid)) / self.frequency
        logs = np.zeros((len(yields), len(grid) + 1), order="F")
        annuity = np.zeros(len(yields))
        for at in range(len(grid)):
            # A bond that pays its par yield is worth 1, which gives each discount factor from those before.
            factor = (1 - coupons[:, at] * annuity) / (1 + coupons[:, at])
            logs[:, at + 1] = np.log(np.maximum(factor, 1e-300))
            annuity = annuity + factor
        return logs


def interpolation(knots: Vector, points: Vector) -> Matrix:
    """The matrix that takes values at the knots to values at the points."""
    return np.array([np.interp(points, knots, unit) for unit in np.eye(len(knots))])


def tenors_of(curve: CurveSetting) -> dict[str, float]:
    """The years of each of a curve's series, shortest first."""
    tenors = curve.tenors if isinstance(curve.tenors, dict) else {name: _tenor(name, curve) for name in curve.tenors}
    if not tenors or len(set(tenors.values())) < len(tenors):
        raise InputError("each series of a curve needs a tenor of its own.", curve.at("tenors"))
    return dict(sorted(tenors.items(), key=lambda pair: pair[1]))


def _tenor(name: str, curve: CurveSetting) -> float:
    """From names such as 10Y, "3 Mo", DGS3MO and DGS10."""
    match = _TENOR_IN_A_NAME.fullmatch(name)
    if match is None:
        raise InputError(
            f"{quoted(name)} does not show its tenor. Write tenors: {{{name}: 10y, ...}}.", curve.at("tenors")
        )
    return read_years(match[1] or match[2])
