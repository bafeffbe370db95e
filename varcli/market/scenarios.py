"""Scenarios: joint moves of the risk factors."""

from collections.abc import Iterator
from typing import Protocol

import numpy as np
from msgspec import Struct
from msgspec.structs import replace

from varcli.arrays import Dates, Indices, Mask, Matrix, Vector
from varcli.market.factors import Factor
from varcli.market.readings import Readings
from varcli.market.steps import Waypoint
from varcli.notices import Notice
from varcli.settings.keys import Frequency

PERIOD_NAMES = {"daily": "day", "weekly": "week", "monthly": "month", "quarterly": "quarter", "yearly": "year"}
PERIODS_A_YEAR = {"daily": 252, "weekly": 52, "monthly": 12, "quarterly": 4, "yearly": 1}
BLOCK_CELLS = 2_000_000


class ScenarioSet(Protocol):
    """Factor moves that can be read block by block, so that simulated ones need never be held whole."""

    @property
    def count(self) -> int: ...

    @property
    def periods(self) -> int: ...

    @property
    def probabilities(self) -> Vector | None: ...

    @property
    def dates(self) -> Dates | None: ...

    @property
    def waypoints(self) -> tuple[Waypoint, ...]: ...

    def blocks(self, rows: Indices | None = None) -> Iterator[Matrix]:
        """The moves of all scenarios, or of the given ascending rows: a column a factor, and then one a waypoint."""

    def note_losses(self, start: int, moves: Matrix, losses: Vector) -> None:
        """Hears the portfolio's losses in a block, so that the rows that will be asked for again can be kept."""


class Scenarios(Struct, kw_only=True):
    """Scenarios by factors, oldest first. Each move spans `periods` periods and ends on its date.

    `last_seen` dates the series that have no value on the last date. `cut_by` is the fault or late start, if any,
    that keeps earlier history out. With `moments_only`, the rows are no real outcomes: they only carry a stated mean
    and covariance. `waypoint_moves` has a column for each of the `waypoints`, which lie part of the way along a move.
    Single periods of a history have `readings`.
    """

    factors: list[Factor]
    moves: Matrix
    dates: Dates | None = None
    probabilities: Vector | None = None
    frequency: Frequency | None = None
    periods: int = 1
    last_seen: dict[str, np.datetime64] = {}
    cut_by: str | None = None
    moments_only: bool = False
    notices: list[Notice] = []
    waypoints: tuple[Waypoint, ...] = ()
    waypoint_moves: Matrix | None = None
    readings: Readings | None = None

    @property
    def count(self) -> int:
        return len(self.moves)

    def blocks(self, rows: Indices | None = None) -> Iterator[Matrix]:
        step = max(64, BLOCK_CELLS // max(len(self.factors), 1))
        for start in range(0, self.count if rows is None else len(rows), step):
            block = slice(start, start + step) if rows is None else rows[start : start + step]
            if self.waypoint_moves is None:
                yield self.moves[block]
            else:
                yield np.hstack([self.moves[block], self.waypoint_moves[block]])

    def note_losses(self, start: int, moves: Matrix, losses: Vector) -> None:
        pass

    @property
    def mass(self) -> Vector:
        return np.full(self.count, 1 / self.count) if self.probabilities is None else self.probabilities

    @property
    def compounding(self) -> Mask:
        return np.array([factor.compounds for factor in self.factors], bool)

    def additive(self) -> Matrix:
        """Moves that add up over time: logarithms where they compound."""
        return np.where(self.compounding, np.log(np.maximum(1 + self.moves, 1e-300)), self.moves)

    def columns_of(self, waypoints: tuple[Waypoint, ...]) -> Indices:
        """The column of each waypoint's factor."""
        columns = {factor.id: column for column, factor in enumerate(self.factors)} if waypoints else {}
        return np.array([columns[waypoint.factor] for waypoint in waypoints], np.intp)

    def from_additive(self, sums: Matrix, columns: Indices | None = None) -> Matrix:
        """Undoes `additive`, in place. `columns` says whose the sums are, unless there is one for each factor."""
        compounding = self.compounding if columns is None else self.compounding[columns]
        return np.expm1(sums, out=sums) if compounding.all() else np.expm1(sums, out=sums, where=compounding)

    def over(self, periods: int, waypoints: tuple[Waypoint, ...] = ()) -> "Scenarios":
        """The overlapping moves of several periods."""
        running = np.cumsum(np.vstack([np.zeros(len(self.factors)), self.additive()]), axis=0)
        moves = self.from_additive(running[periods:] - running[:-periods])
        dates = None if self.dates is None else self.dates[periods - 1 :]
        spanning = replace(self, moves=moves, dates=dates, periods=periods, readings=None)
        if not waypoints:
            return spanning
        columns = self.columns_of(waypoints)
        starts = np.arange(len(moves))[:, None]
        ends = starts + np.array([waypoint.step for waypoint in waypoints])
        on_the_way = self.from_additive(running[ends, columns] - running[starts, columns], columns)
        return replace(spanning, waypoints=waypoints, waypoint_moves=on_the_way)

    def moments(self, weights: Vector | None = None) -> tuple[Vector, Matrix]:
        """The mean, and a matrix X whose X'X is the covariance. With `weights` the mean is taken as zero."""
        if weights is not None:
            return np.zeros(len(self.factors)), np.sqrt(weights)[:, None] * self.moves
        mass = self.mass
        mean = mass @ self.moves
        correction = self.count / (self.count - 1) if self.probabilities is None else 1
        return mean, np.sqrt(correction * mass)[:, None] * (self.moves - mean)

    def between(self, start: int, stop: int) -> "Scenarios":
        dates = None if self.dates is None else self.dates[start:stop]
        on_the_way = None if self.waypoint_moves is None else self.waypoint_moves[start:stop]
        readings = None if self.readings is None else self.readings.between(start, stop)
        return replace(self, moves=self.moves[start:stop], dates=dates, waypoint_moves=on_the_way, readings=readings)
