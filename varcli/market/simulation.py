"""Simulated scenarios, drawn block by block. Each block has its own seed, so any can be drawn again."""

from collections.abc import Callable, Iterator
from concurrent.futures import ThreadPoolExecutor

import numpy as np
from msgspec import Struct

from varcli.arrays import Indices, Matrix, Vector
from varcli.market.scenarios import BLOCK_CELLS, Scenarios
from varcli.market.steps import Waypoint
from varcli.progress import track

_MOST_KEPT_BYTES = 500 * 2**20
_FAR_OUT = 5
_LONGEST_BLOCK = 100_000

Draw = Callable[[np.random.Generator, int], Matrix]


class PathRequest(Struct, frozen=True):
    """What is wanted of simulated paths: the periods they span, the share that is the tail, and their waypoints."""

    periods: int
    tail: float
    waypoints: tuple[Waypoint, ...] = ()


class StepLaw(Struct, frozen=True, kw_only=True):
    """The law of one period's moves: normal, or Student-t if it has degrees of freedom.

    Its covariance is X'X with X the `spread`. That is never formed, so there may be more factors than days.
    """

    mean: Vector
    spread: Matrix
    degrees_of_freedom: float | None


class Paths:
    """Simulated scenarios. `draw` gives a block's random numbers and `shape` turns them into moves.

    The next draw overlaps that work. Contributions need only the worst paths again, so about the tail of each block
    is kept. `width` is the number of cells that one path takes.
    """

    probabilities = None
    dates = None

    def __init__(
        self, draw: Draw, shape: Callable[[Matrix], Matrix], width: int, request: PathRequest, count: int, seed: int
    ) -> None:
        self.draw = draw
        self.shape = shape
        self.periods = request.periods
        self.tail = request.tail
        self.waypoints = request.waypoints
        self.count = count
        self.seed = seed
        self.step = min(max(256, BLOCK_CELLS // max(width, 1)), _LONGEST_BLOCK)
        self._kept: dict[int, list[tuple[Indices, Matrix]]] = {}
        self._noted = self._kept_bytes = 0

    def blocks(self, rows: Indices | None = None) -> Iterator[Matrix]:
        if rows is not None:
            for part in np.split(rows, np.flatnonzero(np.diff(rows // self.step)) + 1) if rows.size else ():
                yield self._rows(part)
            return
        numbers = range(-(-self.count // self.step))
        with ThreadPoolExecutor(1) as drawing:
            ahead = drawing.submit(self._random, 0)
            for number in track(numbers, "Simulating"):
                drawn = ahead.result()
                if number + 1 < len(numbers):
                    ahead = drawing.submit(self._random, number + 1)
                yield self.shape(drawn)

    def note_losses(self, start: int, moves: Matrix, losses: Vector) -> None:
        if start >= self._noted and self._kept_bytes < _MOST_KEPT_BYTES:
            keep = min(len(losses), int(1.8 * self.tail * len(losses)) + 20)
            worst = np.sort(np.argpartition(losses, -keep)[-keep:])
            self._kept.setdefault(start // self.step, []).append((start + worst, moves[worst]))
            self._noted = start + len(losses)
            self._kept_bytes += keep * moves[0].nbytes

    def _rows(self, rows: Indices) -> Matrix:
        number = int(rows[0]) // self.step
        if number in self._kept:
            kept_rows, kept_moves = (np.concatenate(parts) for parts in zip(*self._kept[number], strict=True))
            if np.isin(rows, kept_rows).all():
                return kept_moves[np.searchsorted(kept_rows, rows)]
        return self.shape(self._random(number))[rows - number * self.step]

    def _random(self, number: int) -> Matrix:
        return self.draw(np.random.default_rng([self.seed, number]), min(self.step, self.count - number * self.step))


def factor_paths(base: Scenarios, step: StepLaw, request: PathRequest, count: int, seed: int) -> Paths:
    """Sums of normal or Student-t steps, in logarithms for the factors that compound.

    A sum of Student-t steps is a normal with a random variance, so each path takes one draw a factor however long
    it is.
    """
    periods = request.periods
    mean = step.mean
    spread = step.spread
    freedom = step.degrees_of_freedom
    variance = np.einsum("ij,ij->j", spread, spread)
    compounding = base.compounding
    growth = np.where(compounding, 1 + mean, 1)
    step_variance = np.where(compounding, np.log1p(variance / growth**2), variance)
    root = np.linalg.qr(spread, mode="r") if len(spread) > spread.shape[1] > 0 else spread
    loadings = (root * np.sqrt(periods * step_variance / np.where(variance > 0, variance, 1))).astype(np.float32)
    bridge = _Bridge(loadings, base, request.waypoints) if request.waypoints else None

    columns, spans = path_layout(base, request)
    drift = (spans * np.where(compounding, np.log(growth) - step_variance / 2, mean)[columns]).astype(np.float32)
    far_out = drift + _FAR_OUT * np.sqrt(spans * step_variance[columns])
    bend = np.where(compounding[columns], far_out, np.inf).astype(np.float32)

    def draw(random: np.random.Generator, size: int) -> Matrix:
        normals = random.standard_normal((size, len(loadings)), dtype=np.float32)
        # The variance that has built up by a step, where that of the whole path is 1 on average.
        clock: dict[int, Vector] = {}
        elapsed = np.zeros(1)
        for number in range(1, periods + 1):
            elapsed = elapsed + (1 if freedom is None else (freedom - 2) / random.chisquare(freedom, size))
            if bridge is not None and number in bridge.steps:
                clock[number] = elapsed / periods
        mixing = elapsed / periods
        if freedom is not None:
            normals *= np.sqrt(np.asarray(mixing, np.float32))[:, None]
        if bridge is None:
            return normals
        return np.hstack([normals, bridge.shocks(random, normals, clock, mixing)])

    def shape(drawn: Matrix) -> Matrix:
        sums = drawn[:, : len(loadings)] @ loadings
        if bridge is not None:
            sums = np.hstack([sums, drawn[:, len(loadings) :]])
        sums += drift
        if freedom is None:
            return base.from_additive(sums, columns)
        # The exponential of a t has no mean, which would leave a short without an ES. Far out it goes on straight.
        beyond = np.maximum(sums - bend, 0)
        sums -= beyond
        moves = base.from_additive(sums, columns)
        return moves + (1 + moves) * beyond

    return Paths(draw, shape, len(columns), request, count, seed)


class _Bridge:
    """A Brownian bridge: where correlated factors stood at the waypoints, given where their paths end.

    It runs on the clock of the variance, on which Student-t steps are normal too. It draws after the ends are drawn,
    and so leaves them as they are.
    """

    def __init__(self, loadings: Matrix, base: Scenarios, waypoints: tuple[Waypoint, ...]) -> None:
        needed, self._factors = np.unique(base.columns_of(waypoints), return_inverse=True)
        self._waypoint_steps = np.array([waypoint.step for waypoint in waypoints])
        self.steps = sorted({waypoint.step for waypoint in waypoints})
        self._loadings = loadings[:, needed]
        self._root = np.linalg.qr(self._loadings, mode="r")

    def shocks(self, random: np.random.Generator, normals: Matrix, clock: dict[int, Vector], end: Vector) -> Matrix:
        """Paths by waypoints, without the drift. `clock` has the variance up to each step, and `end` all of it."""
        final = normals @ self._loadings
        reached = np.zeros_like(final)
        before = np.zeros(1)
        shocks = np.empty((len(normals), len(self._factors)), np.float32)
        for step in self.steps:
            now = clock[step]
            share = (now - before) / (end - before)
            deviation = np.sqrt(share * (end - now))
            noise = random.standard_normal((len(normals), len(self._root)), dtype=np.float32) @ self._root
            reached = reached + share[:, None] * (final - reached) + deviation[:, None] * noise
            here = self._waypoint_steps == step
            shocks[:, here] = reached[:, self._factors[here]]
            before = now
        return shocks


def bootstrap_paths(base: Scenarios, request: PathRequest, count: int, seed: int) -> Paths:
    """Paths of past periods, drawn independently. All factors take the same period at each step."""
    periods = request.periods
    steps = np.ascontiguousarray(base.additive())
    columns, spans = path_layout(base, request)

    def draw(random: np.random.Generator, size: int) -> Matrix:
        return random.choice(base.count, (periods, size), p=base.probabilities)

    def shape(picks: Matrix) -> Matrix:
        sums = np.zeros((picks.shape[1], len(columns)))
        running = sums[:, : len(base.factors)]
        for number, rows in enumerate(picks, 1):
            running += steps[rows]
            if number < periods:
                here = np.flatnonzero(spans == number)
                sums[:, here] = running[:, columns[here]]
        return base.from_additive(sums, columns)

    return Paths(draw, shape, max(len(columns), periods), request, count, seed)


def path_layout(base: Scenarios, request: PathRequest) -> tuple[Indices, Indices]:
    """For each column of a block of paths: its factor's column in `base`, and the steps that its move spans."""
    count = len(base.factors)
    columns = np.append(np.arange(count), base.columns_of(request.waypoints))
    spans = np.array([request.periods] * count + [waypoint.step for waypoint in request.waypoints], np.intp)
    return columns, spans
