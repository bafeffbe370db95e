"""Today's value of fixed payments, for many positions at once: spreads from prices, values and sensitivities."""

from collections import defaultdict
from collections.abc import Iterator, Sequence

import numpy as np
from msgspec import Struct

from varcli.arrays import Matrix, Vector
from varcli.market.curves import Curve
from varcli.market.factors import FactorId
from varcli.portfolio.instrument import FixedInput, Valuation
from varcli.portfolio.models.discounted_flows import DiscountedFlows

# A narrower spread is as likely a gap between a government bond's term and its yield's.
SMALLEST_CREDIT_SPREAD = 0.005
LOWEST_SPREAD = -0.1
HIGHEST_SPREAD = 10.0

_BUMP = 1e-5
_MOST_POSITIONS = 2000
_MOST_STEPS = 100


class Flows(Struct, kw_only=True):
    """The `amounts` that a quantity of 1 is due in `times` years, of which there is at least one.

    They are discounted at the curve's zero rates plus `spread`, which moves with `spread_factor`. A position with a
    `notional` is sized by that, whatever it is worth.
    """

    curve: Curve
    times: Vector
    amounts: Vector
    spread: float = 0.0
    spread_factor: FactorId | None = None
    notional: float | None = None


def value_flows(positions: Sequence[Flows]) -> list[Valuation]:
    """Without a notional a position is sized by its present value; or, if its flows nearly cancel, by their gross."""
    valuations: dict[int, Valuation] = {}
    for members, ladder in _ladders(positions):
        spreads = np.array([positions[at].spread for at in members])
        values, by_rate = ladder.values_and_slopes(spreads)
        by_factor = ladder.factor_slopes(by_rate).tolist()
        by_spread = ladder.totals(by_rate).tolist()
        grosses = ladder.totals(np.abs(ladder.amounts)).tolist()
        for at, *figures in zip(members, values.tolist(), grosses, by_factor, by_spread, strict=True):
            valuations[at] = _valuation(positions[at], *figures)
    return [valuations[at] for at in range(len(positions))]


def implied_spreads(positions: Sequence[Flows], prices: Vector) -> Vector:
    """The spread at which each position, whose amounts are all positive, is worth its price. NaN if there is none."""
    found = np.empty(len(positions))
    for members, ladder in _ladders(positions):
        wanted = prices[members]
        spreads = np.zeros(len(members))
        for _ in range(_MOST_STEPS):
            # The logarithm of the value is convex and nearly linear in the spread, so Newton's method is safe on it.
            values, by_rate = ladder.values_and_slopes(spreads)
            steps = np.log(wanted / values) * values / ladder.totals(by_rate)
            before = spreads
            spreads = np.clip(spreads + steps, LOWEST_SPREAD, HIGHEST_SPREAD)
            if np.abs(spreads - before).max() < 1e-11:
                break
        found[members] = np.where(np.abs(steps) < 1e-8, spreads, np.nan)
    return found


class _Ladder:
    """The flows of some positions on one curve, end to end."""

    def __init__(self, curve: Curve, positions: list[Flows]) -> None:
        counts = np.array([len(each.times) for each in positions])
        self.curve = curve
        self.times = np.concatenate([each.times for each in positions])
        self.amounts = np.concatenate([each.amounts for each in positions])
        self._owners = np.repeat(np.arange(len(counts)), counts)
        self._starts = np.cumsum(counts) - counts
        self._distinct_times, self._which_time = np.unique(self.times, return_inverse=True)
        self._rates = curve.todays_rates(self._distinct_times)[self._which_time]

    def totals(self, by_flow: Vector) -> Vector:
        return np.add.reduceat(by_flow, self._starts)

    def values_and_slopes(self, spreads: Vector) -> tuple[Vector, Vector]:
        """Each position's value, and the derivative of each flow's value by its zero rate."""
        rates = self._rates + spreads[self._owners]
        values = self.amounts * self.curve.discounted(rates, self.times)
        growth = 1 + rates / self.curve.frequency if self.curve.frequency else 1.0
        return self.totals(values), -values * self.times / growth

    def factor_slopes(self, by_rate: Vector) -> Matrix:
        """Positions by the curve's factors."""
        bumps = _BUMP * np.eye(len(self.curve.factors))
        higher = self.curve.zero_rates(bumps, self._distinct_times)
        lower = self.curve.zero_rates(-bumps, self._distinct_times)
        responses = (higher - lower) / (2 * _BUMP)
        return np.transpose([self.totals(by_rate * response[self._which_time]) for response in responses])


def _ladders(positions: Sequence[Flows]) -> Iterator[tuple[list[int], _Ladder]]:
    """Each with the indices of its positions."""
    by_curve: dict[Curve, list[int]] = defaultdict(list)
    for at, position in enumerate(positions):
        by_curve[position.curve].append(at)
    for curve, members in by_curve.items():
        for start in range(0, len(members), _MOST_POSITIONS):
            some = members[start : start + _MOST_POSITIONS]
            yield some, _Ladder(curve, [positions[at] for at in some])


def _valuation(flows: Flows, worth: float, gross: float, by_factor: list[float], by_spread: float) -> Valuation:
    is_sized_by_value = flows.notional is None and abs(worth) > 1e-6 * gross
    size = worth if is_sized_by_value else flows.notional or gross
    sensitivities = dict.fromkeys(flows.curve.factors, 0.0)
    for factor, slope in zip(flows.curve.factors, by_factor, strict=True):
        sensitivities[factor] += slope / size
    if flows.spread_factor is not None:
        sensitivities[flows.spread_factor] = by_spread / size
    is_fixed = flows.spread_factor is None and flows.spread >= SMALLEST_CREDIT_SPREAD
    model = DiscountedFlows(
        curve=flows.curve,
        spread=flows.spread,
        spread_factor=flows.spread_factor,
        takes_credit_shift=is_fixed,
        times=flows.times,
        amounts=flows.amounts / size,
    )
    return Valuation(
        unit_size=size,
        sensitivities=sensitivities,
        value=worth / size,
        model=model,
        fixed_inputs=(FixedInput("credit", by_spread / size, flows.spread),) if is_fixed else (),
        sized_by_quantity=not is_sized_by_value and flows.notional is None,
    )
