"""Past moves at today's volatility, factor by factor, and paths drawn from them.

Prices, exchange rates and volatilities are filtered in logarithms, so no rescaled move takes one below zero. Yields,
spreads and amounts are filtered as they are. With e a move less its mean, each factor's variance follows

    σ²[t+1] = omega + (up [e ≥ 0] + down [e < 0]) e² + beta σ²[t],

and a past period comes back as mean + σ[today] e[t] / σ[t].
"""

from collections.abc import Iterator
from functools import cached_property

import numpy as np
from msgspec import Struct
from msgspec.structs import replace

from varcli.arrays import Indices, Mask, Matrix, Vector
from varcli.market.scenarios import Scenarios, ScenarioSet
from varcli.market.simulation import PathRequest, Paths, path_layout

# Rescaling takes no move beyond this many deviations. One that was larger than that already may keep its size.
LARGEST_RESIDUAL = 10
# A variance on a path stops at this multiple of the window's highest. EWMA has no level that it returns to.
_VARIANCE_CEILING = 4
_START_PERIODS = 75
_START_DECAY = 0.94
# Rounding, as in a pegged currency's cross rate.
_NO_MOVE = 1e-12


class FactorFilters(Struct, frozen=True):
    """The parameters of the recursion, with an entry a factor."""

    mean: Vector
    omega: Vector
    up: Vector
    down: Vector
    beta: Vector

    def news_weights(self, shocks: Matrix) -> Matrix:
        """What multiplies each shock's square."""
        return self.up if np.array_equal(self.up, self.down) else np.where(shocks < 0, self.down, self.up)


def standstills(moves: Matrix) -> Mask:
    """The third and later periods of each run without a move. They tell of a peg or a stale price, not of calm."""
    unmoved = (moves < _NO_MOVE) & (moves > -_NO_MOVE)
    still = unmoved.copy()
    still[1:] &= unmoved[:-1]
    still[2:] &= unmoved[:-2]
    return still


class FilteredHistory:
    """A window of history run through its factors' filters. `moves` are its additive ones.

    A variance waits through a standstill. `residuals` are periods by factors, and `today` is the next period's
    deviation.
    """

    def __init__(self, history: Scenarios, moves: Matrix, filters: FactorFilters) -> None:
        self.history = history
        self.filters = filters
        self.still = standstills(moves)
        self.shocks = moves - filters.mean if filters.mean.any() else moves
        variances = self._variances()
        self.highest_variance = variances.max(axis=0)
        deviations = np.sqrt(variances, out=variances)
        self.today = deviations[-1].copy()
        past = deviations[:-1]
        self.residuals = np.divide(self.shocks, past, out=past, where=past > 0)
        largest = np.maximum(self.residuals.max(axis=0), -self.residuals.min(axis=0))
        self._jumping: Indices = np.flatnonzero(largest > LARGEST_RESIDUAL)

    def _variances(self) -> Matrix:
        """A row for each period, and a last one for the next."""
        filters = self.filters
        squares = np.square(self.shocks)
        variances = np.empty((len(squares) + 1, squares.shape[1]))
        variances[0] = filters.omega + ((filters.up + filters.down) / 2 + filters.beta) * self._before(squares)
        drive = np.multiply(squares, filters.news_weights(self.shocks), out=variances[1:])
        drive += filters.omega
        drive[self.still] = 0
        persistence = squares
        persistence[:] = filters.beta
        persistence[self.still] = 1
        for kept, earlier, later in zip(persistence, variances, drive, strict=False):
            later += kept * earlier
        return variances

    def _before(self, squares: Matrix) -> Vector:
        """The variance before the window: that of its first weeks, or of all of it if those stand still."""
        first = squares[:_START_PERIODS]
        weights = _START_DECAY ** np.arange(len(first))[:, None] * ~self.still[:_START_PERIODS]
        variance = _weighted_mean(first, weights)
        late = np.flatnonzero(self.still[:3].all(axis=0))
        variance[late] = _weighted_mean(squares[:, late], ~self.still[:, late])
        return variance

    @cached_property
    def rescaled(self) -> Scenarios:
        """Every past period at today's volatility, on its own date."""
        moves = self.residuals * self.today
        jumping = self._jumping
        moves[:, jumping] = _held_back(moves[:, jumping], self.today[jumping], self.shocks[:, jumping])
        moves += self.filters.mean
        return replace(self.history, moves=self.history.from_additive(moves))

    @cached_property
    def held_back(self) -> dict[int, int]:
        """By factor: the row of the largest residual that `rescaled` does not scale in full."""
        rows = {}
        for column in self._jumping.tolist():
            sizes = np.abs(self.residuals[:, column])
            is_enlarged = sizes * self.today[column] > np.abs(self.shocks[:, column])
            cut = sizes * (is_enlarged & (sizes > LARGEST_RESIDUAL))
            if cut.any():
                rows[column] = int(cut.argmax())
        return rows

    def paths(self, request: PathRequest, count: int, seed: int) -> Paths:
        """At each step all factors take one past period's residuals, and each updates its variance on the path."""
        history = self.history
        jumping = self._jumping
        columns, spans = path_layout(history, request)
        residuals = self.residuals.astype(np.float32)
        jumps = self.shocks[:, jumping].astype(np.float32)
        growth = self._growth().astype(np.float32)
        intercepts = (self.filters.omega * ~self.still).astype(np.float32) if self.filters.omega.any() else None
        ceiling = (_VARIANCE_CEILING * self.highest_variance).astype(np.float32)

        def draw(random: np.random.Generator, size: int) -> Matrix:
            return random.choice(history.count, (request.periods, size))

        def shape(picks: Matrix) -> Matrix:
            sums = np.zeros((picks.shape[1], len(columns)), np.float32)
            running = sums[:, : len(history.factors)]
            variances = np.tile(np.square(self.today).astype(np.float32), (len(sums), 1))
            for number, rows in enumerate(picks, 1):
                deviations = np.sqrt(variances)
                step = residuals[rows]
                step *= deviations
                step[:, jumping] = _held_back(step[:, jumping], deviations[:, jumping], jumps[rows])
                running += step
                if number < request.periods:
                    here = np.flatnonzero(spans == number)
                    sums[:, here] = running[:, columns[here]]
                    variances *= growth[rows]
                    if intercepts is not None:
                        variances += intercepts[rows]
                    np.minimum(variances, ceiling, out=variances)
            return history.from_additive(sums + spans * self.filters.mean[columns], columns)

        return Paths(draw, shape, max(len(columns), request.periods), request, count, seed)

    def _growth(self) -> Matrix:
        """What each past period multiplies a path's variance by.

        The squared residuals are brought to a mean of 1. EWMA's are larger, and would swell it at every step.
        """
        squares = np.minimum(np.square(self.residuals), LARGEST_RESIDUAL**2)
        usual = _weighted_mean(squares, ~self.still)
        news = self.filters.news_weights(self.residuals) * squares / np.where(usual > 0, usual, 1)
        return np.where(self.still, 1, self.filters.beta + news)


class FilteredScenarios:
    """The scenarios that a filtered history gives, with what a notice needs to know of their making.

    `unfitted` are the factors whose own filter could not be fitted, and which have EWMA's.
    """

    probabilities = None

    def __init__(self, scenarios: ScenarioSet, filtered: FilteredHistory, unfitted: list[int]) -> None:
        self._scenarios = scenarios
        self.filtered = filtered
        self.unfitted = unfitted
        self.count = scenarios.count
        self.periods = scenarios.periods
        self.dates = scenarios.dates
        self.waypoints = scenarios.waypoints

    def blocks(self, rows: Indices | None = None) -> Iterator[Matrix]:
        return self._scenarios.blocks(rows)

    def note_losses(self, start: int, moves: Matrix, losses: Vector) -> None:
        self._scenarios.note_losses(start, moves, losses)


def _held_back(rescaled: Matrix, deviations: Matrix, originals: Matrix) -> Matrix:
    bound = np.maximum(LARGEST_RESIDUAL * deviations, np.abs(originals))
    return np.clip(rescaled, -bound, bound)


def _weighted_mean(values: Matrix, weights: Matrix) -> Vector:
    """By column, and 0 where nothing has weight."""
    total = weights.sum(axis=0)
    return (values * weights).sum(axis=0) / np.where(total > 0, total, 1)
