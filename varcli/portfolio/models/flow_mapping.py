"""Maps the flows of many positions onto a few points of time and spread, so that they share discount factors.

A scenario multiplies a flow's present value by a ratio that is smooth in its time, between the curve's knots, and in
its spread. That ratio is interpolated by cubics through Chebyshev points, so each flow is split among the points
around it. With no move the ratio is 1, and the mapping is exact. docs/methods.md gives the error.
"""

from collections.abc import Sequence

import numpy as np
from msgspec import Struct

from varcli.arrays import Indices, Matrix, Vector
from varcli.market.curves import Curve

# The spreads of positions that are mapped together differ by no more than this.
WIDEST_SPREAD_RANGE = 0.05

_LONGEST_INTERVAL = 0.5
_NODES = np.cos(np.pi * (np.arange(4)[::-1] + 0.5) / 4)
# Row k holds the coefficients, lowest power first, of the cubic that is 1 at node k and 0 at the others.
_CUBICS = np.linalg.inv(np.vander(_NODES, increasing=True)).T
_POSITIONS_AT_ONCE = 500


class Mapped(Struct, frozen=True):
    """Amounts that are due at the points (`times`, `spreads`), in place of some positions' own.

    `amounts` has a matrix of points by positions for each run of positions. It stops at the last point that any of
    them uses.
    """

    times: Vector
    spreads: Vector
    amounts: list[Matrix]


def map_flows(curve: Curve, times: Sequence[Vector], amounts: Sequence[Vector], spreads: Vector) -> Mapped:
    """For each position: its times, its amounts and its spread. The flows are left as they are if that is cheaper."""
    every_time = np.concatenate(times)
    edges = _edges(curve, float(every_time.max()))
    has_one_spread = not np.ptp(spreads)
    # Under continuous compounding, the ratio does not depend on the spread.
    spread_nodes = spreads[:1] if has_one_spread or not curve.frequency else _within(spreads.min(), spreads.max())
    point_count = (len(edges) - 1) * len(_NODES) * len(spread_nodes)
    if len(np.unique(every_time) if has_one_spread else every_time) <= point_count:
        return _unmapped(times, amounts, spreads)
    point_times = np.repeat(_within(edges[:-1, None], edges[1:, None]).ravel(), len(spread_nodes))
    point_spreads = np.tile(spread_nodes, point_count // len(spread_nodes))
    point_factors = curve.discounted(curve.todays_rates(point_times) + point_spreads, point_times)
    by_spread = _shares(spreads, spreads.min(), spreads.max()) if len(spread_nodes) > 1 else np.ones((1, len(spreads)))
    matrices = []
    for start in range(0, len(times), _POSITIONS_AT_ONCE):
        some = slice(start, start + _POSITIONS_AT_ONCE)
        by_time = _values_by_time(curve, edges, times[some], amounts[some], spreads[some])
        values = (by_time[:, None, :] * by_spread[:, some]).reshape(-1, by_time.shape[1])
        matrices.append(values / np.maximum(point_factors[: len(values), None], 1e-300))
    return Mapped(point_times, point_spreads, matrices)


def _unmapped(times: Sequence[Vector], amounts: Sequence[Vector], spreads: Vector) -> Mapped:
    owners = _owners(times)
    # A complex number holds the pair, which sorts far faster than rows do.
    points, rows = np.unique(np.concatenate(times) + 1j * spreads[owners], return_inverse=True)
    matrix = np.zeros((len(points), len(times)))
    np.add.at(matrix, (rows, owners), np.concatenate(amounts))
    return Mapped(points.real, points.imag, [matrix])


def _values_by_time(
    curve: Curve, edges: Vector, times: Sequence[Vector], amounts: Sequence[Vector], spreads: Vector
) -> Matrix:
    """Nodes of time by positions: today's value of each flow, split among the nodes of its interval."""
    owners = _owners(times)
    due = np.concatenate(times)
    values = np.concatenate(amounts) * curve.discounted(curve.todays_rates(due) + spreads[owners], due)
    intervals = np.clip(np.searchsorted(edges, due) - 1, 0, len(edges) - 2)
    # What has been paid is cash, which no scenario moves.
    split = _shares(due, edges[intervals], edges[intervals + 1]) * np.where(due > 0, values, 0.0)
    nodes = intervals * len(_NODES) + np.arange(len(_NODES))[:, None]
    shape = (int(intervals.max()) + 1) * len(_NODES), len(times)
    return np.bincount((nodes * len(times) + owners).ravel(), split.ravel(), shape[0] * shape[1]).reshape(shape)


def _edges(curve: Curve, longest: float) -> Vector:
    """The curve's knots, with more between those that lie far apart."""
    knots = curve.knots(max(longest, _LONGEST_INTERVAL))
    pieces = np.ceil(np.diff(knots) / _LONGEST_INTERVAL - 1e-9).astype(int)
    parts = [np.linspace(knots[at], knots[at + 1], count, endpoint=False) for at, count in enumerate(pieces)]
    return np.concatenate([*parts, knots[-1:]])


def _within(low: Vector | float, high: Vector | float) -> Vector:
    return (low + high) / 2 + (high - low) / 2 * _NODES


def _shares(points: Vector, low: Vector | float, high: Vector | float) -> Matrix:
    """Nodes by points: the weight of each node in the cubic's value at each point."""
    scaled = (2 * points - low - high) / (high - low)
    squares = scaled * scaled
    return _CUBICS @ np.array([np.ones(len(points)), scaled, squares, squares * scaled])


def _owners(times: Sequence[Vector]) -> Indices:
    return np.repeat(np.arange(len(times)), [len(each) for each in times])
