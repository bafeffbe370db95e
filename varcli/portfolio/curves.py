"""Discounting on a yield curve, for many scenarios at once."""

import re

import numpy as np
from msgspec import Struct

from varcli.arrays import Matrix, Vector
from varcli.errors import InputError
from varcli.phrases import quoted, suggestion
from varcli.portfolio.pricing import Need, Pricing, Today
from varcli.settings.keys import Curve, Position, Settings
from varcli.settings.values import read_years

TIMES_A_YEAR = {"annual": 1, "semiannual": 2, "quarterly": 4, "continuous": 0}
_BUMP = 1e-5
_ROWS_AT_ONCE = 20_000


class Discounting(Struct, frozen=True):
    """Yields are linear between tenors and flat beyond them. `frequency` is 0 for continuous compounding."""

    tenors: Vector
    levels: Vector
    frequency: int
    par: bool = False

    def factors(self, moves: Matrix, times: Vector) -> Matrix:
        """Scenarios by times."""
        yields = self.levels + moves
        if not self.par:
            return self._plain(yields @ _interpolation(self.tenors, times), times)
        grid = np.arange(1, int(np.ceil(max(times.max(), 1e-9) * self.frequency)) + 1) / self.frequency
        coupons = np.asfortranarray(yields @ _interpolation(self.tenors, grid)) / self.frequency
        logs, annuity = np.zeros((len(yields), len(grid) + 1), order="F"), np.zeros(len(yields))
        for at in range(len(grid)):
            # A bond that pays its par yield is worth 1, which gives each discount factor from those before.
            factor = (1 - coupons[:, at] * annuity) / (1 + coupons[:, at])
            logs[:, at + 1], annuity = np.log(np.maximum(factor, 1e-300)), annuity + factor
        bootstrapped = np.exp(logs @ _interpolation(np.append(0, grid), times))
        # Before the first coupon a par yield is a zero rate.
        early = times < grid[0]
        bootstrapped[:, early] = self._plain(yields @ _interpolation(self.tenors, times[early]), times[early])
        return bootstrapped

    def _plain(self, yields: Matrix, times: Vector) -> Matrix:
        rates = self.frequency * np.log1p(np.maximum(yields / self.frequency, -0.99)) if self.frequency else yields
        return np.exp(-rates * times)


def _interpolation(knots: Vector, points: Vector) -> Matrix:
    """The matrix that takes values at the knots to values at the points."""
    return np.array([np.interp(points, knots, unit) for unit in np.eye(len(knots))])


def curve_needs(curve: str | None, position: Position, settings: Settings) -> list[Need]:
    """A named curve's series, shortest first; or else the position's one yield."""
    if (curve is None) == (position.asset is None):
        raise InputError("give asset (one yield for all dates) or curve (a name under curves:).", position.at())
    if curve is None:
        return [Need(str(position.asset), ("yield",))]
    if curve not in settings.curves:
        raise InputError(
            f"there is no curve {quoted(curve)}. {suggestion(curve, settings.curves)}", position.at("curve")
        )
    return [Need(name, ("yield",), "curve") for name in tenors_of(settings.curves[curve])]


def tenors_of(curve: Curve) -> dict[str, float]:
    tenors = curve.tenors if isinstance(curve.tenors, dict) else {name: _tenor(name, curve) for name in curve.tenors}
    if not tenors or len(set(tenors.values())) < len(tenors):
        raise InputError("each series of a curve needs a tenor of its own.", curve.at("tenors"))
    return dict(sorted(tenors.items(), key=lambda pair: pair[1]))


def _tenor(name: str, curve: Curve) -> float:
    """From names such as 10Y, "3 Mo", DGS3MO and DGS10."""
    match = re.fullmatch(r"(?i)\D*?(\d+(?:\.\d+)? ?(?:y|yr|years?|m|mo|months?|w|wk))|(?:DGS|Y)?([1-9]\d?)", name)
    if match is None:
        raise InputError(
            f"{quoted(name)} does not show its tenor. Write tenors: {{{name}: 10y, ...}}.", curve.at("tenors")
        )
    return read_years(match[1] or match[2])


def discounting(curve: str | None, today: Today, flat_frequency: int, spread: float) -> Discounting:
    for factor in today.factors:
        if factor.level is None:
            raise InputError(f"discounting needs today's level of {quoted(factor.name)}.", today.position.at())
    levels = np.array([factor.level for factor in today.factors]) + spread
    if curve is None:
        return Discounting(np.ones(1), levels, flat_frequency)
    stated = today.settings.curves[curve]
    tenors = np.array(list(tenors_of(stated).values()))
    return Discounting(tenors, levels, TIMES_A_YEAR[stated.compounding], stated.rates == "par")


def present_value(curve: Discounting, times: Vector, amounts: Vector, moves: Matrix, years: float = 0.0) -> Vector:
    """Flows that fall due while `years` pass count at their amount."""
    left = np.maximum(times - years, 0)
    return np.concatenate(
        [curve.factors(moves[at : at + _ROWS_AT_ONCE], left) @ amounts for at in range(0, len(moves), _ROWS_AT_ONCE)]
    )


def flow_pricing(curve: Discounting, times: Vector, amounts: Vector) -> Pricing:
    """Sized by present value; or, if the flows nearly cancel as a swap's do, by their gross amount."""
    bumps = _BUMP * np.eye(len(curve.tenors))
    (worth,) = present_value(curve, times, amounts, np.zeros((1, len(bumps))))
    gross = float(np.abs(amounts).sum())
    size = float(worth) if abs(worth) > 1e-6 * gross else gross
    slopes = (present_value(curve, times, amounts, bumps) - present_value(curve, times, amounts, -bumps)) / (2 * _BUMP)
    return Pricing(
        unit_size=size,
        sensitivities=tuple((slopes / size).tolist()),
        value=float(worth) / size,
        reprice=lambda moves, years: (present_value(curve, times, amounts, moves, years) - worth) / size,
        sized_by_quantity=size != worth,
    )
