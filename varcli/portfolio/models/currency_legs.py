"""Two payments in different currencies, each discounted on its own curve and converted at the scenario's rate."""

from collections.abc import Sequence
from typing import Self

import numpy as np
from msgspec import Struct

from varcli.arrays import Matrix
from varcli.market.factors import FactorId
from varcli.market.moves import MarketMoves
from varcli.portfolio.instrument import PricingModel, Repricer
from varcli.portfolio.models.discounted_flows import DiscountedFlows


class CurrencyLeg(Struct, frozen=True, kw_only=True):
    """An `amount` at today's exchange rate, which is negative if it is paid. `discounting` reprices a payment of 1.

    A leg in the reporting currency has no `exchange_rate`, and one without a curve has no `discounting`.
    """

    amount: float
    exchange_rate: FactorId | None
    discount_factor: float
    discounting: DiscountedFlows | None


class CurrencyLegs(PricingModel, frozen=True, kw_only=True):
    """A leg that falls due while time passes is kept as cash in its currency."""

    bought: CurrencyLeg
    sold: CurrencyLeg

    @classmethod
    def repricer(cls, models: Sequence[Self]) -> Repricer:
        bought = _leg_repricer([model.bought for model in models])
        sold = _leg_repricer([model.sold for model in models])
        return lambda moves: bought(moves) + sold(moves)


def _leg_repricer(legs: list[CurrencyLeg]) -> Repricer:
    amounts = np.array([leg.amount for leg in legs])
    discount_factors = np.array([leg.discount_factor for leg in legs])
    rates = {at: leg.exchange_rate for at, leg in enumerate(legs) if leg.exchange_rate is not None}
    on_curves = {at: leg.discounting for at, leg in enumerate(legs) if leg.discounting is not None}
    discounting = DiscountedFlows.repricer(list(on_curves.values()))
    foreign = np.array(list(rates), np.intp)

    def gains(moves: MarketMoves) -> Matrix:
        changes = np.zeros((len(moves), len(legs)), order="F")
        if on_curves:
            changes[:, list(on_curves)] = discounting(moves)
        changes[:, foreign] += (discount_factors[foreign] + changes[:, foreign]) * moves.of(rates.values())
        return changes * amounts

    return gains
