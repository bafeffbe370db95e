"""American prices: the exact European price, and a premium for early exercise that is read from a table."""

import numpy as np

from varcli.arrays import Indices, Matrix, Vector
from varcli.portfolio.models.black_scholes import European, Greeks
from varcli.portfolio.models.exercise_boundary import Puts

# A table has this many cubic pieces, from the exercise boundary to an infinite spot.
_PIECES = 20
# An option has a table at today's volatility, and at up to this many steps of its logarithm each way.
_VOLATILITY_STEP = 0.2
_MOST_STEPS = 19
_LATTICE_STEPS = 48
# Work is cut into parts that stay in the processor's cache.
_CELLS_AT_ONCE = 16_000
_TABLES_AT_ONCE = 1000


def may_pay_to_exercise(side: float, rate: float, dividend_yield: float) -> bool:
    """Otherwise an American option is worth the same as a European one."""
    earned, given_up = (dividend_yield, rate) if side > 0 else (rate, dividend_yield)
    return earned > min(given_up, 0)


class AmericanPrices:
    """The prices of options that it may pay to exercise, with `years` left, at any spots and volatilities.

    A call is priced as the put with spot and strike swapped, and the two rates too. Tables are made when first needed,
    on a grid that `volatilities` alone decide, so that no price depends on which others are asked for.
    """

    def __init__(self, terms: European, volatilities: Vector, years: Vector) -> None:
        self._terms = terms
        self._volatilities = volatilities
        self._years = years
        is_call = np.asarray(terms.side) > 0
        self._rates = np.where(is_call, terms.dividend_yield, terms.rate)
        self._yields = np.where(is_call, terms.rate, terms.dividend_yield)
        # Memory that is never written to is never taken.
        shape = (2 * _MOST_STEPS + 1, len(years))
        self._is_made = np.zeros(shape, bool).ravel()
        self._boundaries = np.zeros(shape).ravel()
        self._premiums = np.zeros((self._is_made.size, _PIECES + 1))
        self._slopes = np.zeros((self._is_made.size, _PIECES + 1))

    def at(self, spots: Matrix, volatilities: Matrix) -> Matrix:
        """Scenarios by options."""
        spots = np.maximum(spots, 1e-100)
        prices = np.empty(spots.shape, order="F")
        is_live = self._years > 0
        prices[:, ~is_live] = self._terms.some(~is_live).payoff(spots[:, ~is_live])
        tabled = is_live & (self._rates >= 0)
        is_moved = (volatilities != self._volatilities).any(axis=0)
        self._make_tables(np.flatnonzero(tabled), volatilities, is_moved)
        groups = (
            (tabled & ~is_moved, self._at_own_volatility),
            (tabled & is_moved, self._between_volatilities),
            (is_live & ~tabled, self._by_lattice),
        )
        width = max(_CELLS_AT_ONCE // len(spots), 1)
        for members, put_premiums in groups:
            options = np.flatnonzero(members)
            for start in range(0, len(options), width):
                some = options[start : start + width]
                terms = self._terms.some(some)
                for first in range(0, len(spots), _CELLS_AT_ONCE):
                    cells = slice(first, first + _CELLS_AT_ONCE), some
                    spot = spots[cells]
                    volatility = volatilities[cells]
                    premium, is_exercised = put_premiums(some, -terms.side * np.log(spot / terms.strike), volatility)
                    premium = np.maximum(premium, 0) * np.where(terms.side > 0, spot, terms.strike)
                    held = terms.price(spot, volatility, self._years[some]) + premium
                    prices[cells] = np.maximum(np.where(is_exercised, 0, held), terms.payoff(spot))
        return prices

    def today(self, spots: Vector) -> Vector:
        return self.at(spots[None], self._volatilities[None])[0]

    def greeks(self, spots: Vector) -> Greeks:
        """By central differences."""
        # A lattice's price has small kinks, which a wider step passes over.
        widths = np.minimum(self._volatilities * np.sqrt(self._years), 1)
        step = spots * widths * np.where(self._rates < 0, 0.05, 0.001)
        rise = 1e-4 * self._volatilities
        down, level, up, calmer, wilder = self.at(
            spots + np.outer([-1, 0, 1, 0, 0], step), self._volatilities + np.outer([0, 0, 0, -1, 1], rise)
        )
        return Greeks((up - down) / (2 * step), (up - 2 * level + down) / step**2, (wilder - calmer) / (2 * rise))

    def _at_own_volatility(self, options: Indices, log_spots: Matrix, volatilities: Matrix) -> tuple[Matrix, Matrix]:
        tables = self._table_numbers(0, options)
        distances = log_spots - self._boundaries[tables]
        scales = self._scales(options, self._volatilities[options])
        return self._read([(tables, 1.0)], distances, scales), distances <= 0

    def _between_volatilities(self, options: Indices, log_spots: Matrix, volatilities: Matrix) -> tuple[Matrix, Matrix]:
        """On a parabola through three tables. Each is read as far from its own boundary, so no kink is crossed."""
        steps = self._steps(options, volatilities)
        middle = _middle_step(steps)
        offset = steps - middle
        tables = self._table_numbers(middle, options)
        weighted = [
            (tables - len(self._years), offset * (offset - 1) / 2),
            (tables, 1 - offset * offset),
            (tables + len(self._years), offset * (offset + 1) / 2),
        ]
        distances = log_spots - sum(weight * self._boundaries[table] for table, weight in weighted)
        scales = self._scales(options, self._volatilities[options] * np.exp(_VOLATILITY_STEP * steps))
        return self._read(weighted, distances, scales), distances <= 0

    def _read(
        self, weighted: list[tuple[Indices, Matrix]] | list[tuple[Indices, float]], distances: Matrix, scales: Matrix
    ) -> Matrix:
        """Hermite's cubic between the two nearest entries of a weighted sum of tables."""
        distances = np.maximum(distances, 0)
        place = _PIECES * (distances / (distances + scales))
        piece = np.minimum(place.astype(np.intp), _PIECES - 1)
        within = place - piece
        entries = [(table * (_PIECES + 1) + piece, weight) for table, weight in weighted]

        def blended(column: Vector) -> Matrix:
            first, *others = (column[entry] * weight for entry, weight in entries)
            return sum(others, first)

        premiums = self._premiums.ravel()
        slopes = self._slopes.ravel()
        start = blended(premiums)
        chord = blended(premiums[1:]) - start
        bow = (1 - within) * (blended(slopes) - chord) + within * (chord - blended(slopes[1:]))
        return start + within * (chord + (1 - within) * bow)

    def _by_lattice(self, options: Indices, log_spots: Matrix, volatilities: Matrix) -> tuple[Matrix, Matrix]:
        """With both rates negative, a put is exercised between two boundaries. Binomial lattices need know neither."""
        step = self._years[options] / _LATTICE_STEPS
        rates = self._rates[options]
        jump = volatilities * np.sqrt(step)
        growth = (rates - self._yields[options]) * step - np.log(np.cosh(jump))
        heights = np.arange(-_LATTICE_STEPS, _LATTICE_STEPS + 1, 2)[:, None, None]
        spots = np.exp(log_spots + _LATTICE_STEPS * growth + heights * jump)
        back = np.exp(jump - growth)
        half_discount = np.exp(-rates * step) / 2
        american = european = np.maximum(1 - spots, 0)
        for _ in range(_LATTICE_STEPS):
            spots = spots[:-1] * back
            european = half_discount * (european[:-1] + european[1:])
            american = np.maximum(half_discount * (american[:-1] + american[1:]), 1 - spots)
        return american[0] - european[0], np.zeros(log_spots.shape, bool)

    def _make_tables(self, options: Indices, volatilities: Matrix, is_moved: Vector) -> None:
        extremes = np.array([volatilities.min(axis=0), volatilities.max(axis=0)])[:, options]
        lowest, highest = _middle_step(self._steps(options, extremes))
        steps = np.arange(-_MOST_STEPS, _MOST_STEPS + 1)[:, None]
        margin = np.where(is_moved[options], 1, 0)
        needed = self._table_numbers(steps, options)[(steps >= lowest - margin) & (steps <= highest + margin)]
        missing = needed[~self._is_made[needed]]
        for start in range(0, len(missing), _TABLES_AT_ONCE):
            self._make(missing[start : start + _TABLES_AT_ONCE])

    def _make(self, tables: Indices) -> None:
        rows, options = np.divmod(tables, len(self._years))
        volatilities = self._volatilities[options] * np.exp(_VOLATILITY_STEP * (rows - _MOST_STEPS))
        puts = Puts(self._rates[options], self._yields[options], volatilities, self._years[options])
        boundary = puts.boundary()
        scales = self._scales(options, volatilities)
        places = np.arange(_PIECES)[:, None] / _PIECES
        log_spots = boundary[-1] + np.minimum(scales * places / (1 - places), 200)
        premiums, slopes = puts.premiums(boundary, log_spots)
        premiums[0], slopes[0] = _on_the_boundary(puts, boundary[-1])
        self._boundaries[tables] = boundary[-1]
        self._premiums[tables, :-1] = premiums.T
        self._slopes[tables, :-1] = (slopes * scales / (_PIECES * (1 - places) ** 2)).T
        self._is_made[tables] = True

    def _table_numbers(self, steps: Indices | int, options: Indices) -> Indices:
        return (steps + _MOST_STEPS) * len(self._years) + options

    def _steps(self, options: Indices, volatilities: Matrix) -> Matrix:
        """How far each volatility is along its option's grid."""
        steps = np.log(np.maximum(volatilities / self._volatilities[options], 1e-100)) / _VOLATILITY_STEP
        return np.clip(steps, 1e-9 - _MOST_STEPS, _MOST_STEPS - 1e-9)

    def _scales(self, options: Indices, volatilities: Matrix) -> Matrix:
        """The distance from the boundary, in log spot, within which half of a table's entries lie."""
        years = self._years[options]
        carry = self._rates[options] - self._yields[options]
        # A drift away from the boundary makes the premium fade sooner, and one towards it later.
        fading = volatilities / (1 / np.sqrt(years) + np.maximum(carry, 0) / volatilities)
        return 2 * fading + np.maximum(-carry, 0) * years


def _middle_step(steps: Matrix) -> Indices:
    """The nearest even step. Neighbouring parabolas then meet at a table, and today is in the middle of one."""
    return 2 * np.rint(steps / 2).astype(np.intp)


def _on_the_boundary(puts: Puts, log_spots: Vector) -> tuple[Vector, Vector]:
    """The premium and its slope where the price meets the payoff, and has the payoff's slope."""
    spots = np.exp(log_spots)
    european = European(-1, 1.0, puts.rate, puts.dividend_yield)
    delta = european.greeks(spots, puts.volatility, puts.years).delta
    return 1 - spots - european.price(spots, puts.volatility, puts.years), -spots * (1 + delta)
