"""A swap as fixed payments, whose floating leg goes on earning interest once it has reset."""

from collections import defaultdict
from collections.abc import Sequence
from functools import lru_cache
from typing import Self

import numpy as np

from varcli.arrays import Matrix, Vector
from varcli.market.curves import Curve
from varcli.market.moves import MarketMoves
from varcli.portfolio.instrument import PricingModel, Repricer
from varcli.portfolio.models.discounted_flows import DiscountedFlows


class SwapLegs(PricingModel, frozen=True, kw_only=True):
    """Among the `flows` is the floating leg's par, `floating`, at its next `reset`, in years.

    That is never paid. Were it kept as idle cash, a receiver would earn the fixed rate for nothing after the reset, so
    it accrues at today's rate for the rest of the time that passes.
    """

    flows: DiscountedFlows
    reset: float
    floating: float

    @classmethod
    def repricer(cls, models: Sequence[Self]) -> Repricer:
        discounted = DiscountedFlows.repricer([model.flows for model in models])

        @lru_cache(maxsize=2)
        def interest_after(years: float) -> Vector:
            return _floating_interest(models, years)

        def gains(moves: MarketMoves) -> Matrix:
            by_position = discounted(moves)
            if moves.years:
                by_position += interest_after(moves.years)
            return by_position

        return gains


def _floating_interest(models: Sequence[SwapLegs], years: float) -> Vector:
    by_curve: dict[Curve, list[int]] = defaultdict(list)
    for at, model in enumerate(models):
        if model.reset < years:
            by_curve[model.flows.curve].append(at)
    interest = np.zeros(len(models))
    for curve, members in by_curve.items():
        times = years - np.array([models[at].reset for at in members])
        interest[members] = 1 / curve.discounted(curve.todays_rates(times), times) - 1
    return interest * np.array([model.floating for model in models])
