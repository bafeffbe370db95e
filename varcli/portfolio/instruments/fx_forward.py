"""An FX forward: one currency bought for another at a later date. Its size is its notional."""

from collections import defaultdict
from collections.abc import Sequence
from typing import Self

import numpy as np
from msgspec.structs import replace

from varcli.currencies import major
from varcli.errors import InputError
from varcli.market.factors import Factor, FactorId
from varcli.notices import Notice
from varcli.phrases import figure
from varcli.portfolio.instrument import Conversion, Instrument, Underlying, Valuation
from varcli.portfolio.market_data import CurrencyCurveRequirement, ExchangeRateRequirement, MarketData, Requirement
from varcli.portfolio.models.currency_legs import CurrencyLeg, CurrencyLegs
from varcli.portfolio.models.discounted_flows import DiscountedFlows
from varcli.portfolio.models.flows import Flows, value_flows
from varcli.portfolio.schedules import written_term
from varcli.settings.keys import Position
from varcli.settings.values import Currency, Expiry, PositiveAmount

_SIDES = ("buy", "sell")
# A quantity and an amount that both reach this are surely the same notional, stated twice.
_LEAST_NOTIONAL = 1000
# Legs this far apart at today's rate may have had their amounts swapped or mistyped.
_FAR_APART = 1.5
_MOST_UNDISCOUNTED_YEARS = 1.0


class FxForward(Instrument, kw_only=True):
    """Each leg is discounted on the curve of its currency, or on `buy_curve` or `sell_curve`.

    The notional is the foreign leg at today's rate, or the bought one if both are foreign. A `quantity` multiplies
    both amounts.
    """

    default_quantity = 1.0
    is_derivative = True
    has_carry = True
    end_term = "maturity"
    has_one_currency = False
    side_terms = "buy and sell"

    buy: Currency
    buy_amount: PositiveAmount
    sell: Currency
    sell_amount: PositiveAmount
    maturity: Expiry
    buy_curve: str | None = None
    sell_curve: str | None = None

    def __post_init__(self) -> None:
        for code in (self.buy, self.sell):
            if major(code)[0] != code:
                raise ValueError(f"write the amount in {major(code)[0]}, not in {code}")
        if self.buy == self.sell:
            raise ValueError(f"buy and sell are both {self.buy}. Change one")

    def label(self) -> str:
        return f"buy {self.buy} sell {self.sell} {written_term(self.maturity)}"

    def requirements(self, position: Position) -> dict[str, Requirement]:
        if position.asset is not None:
            raise InputError("a forward follows its two currencies. To name it, use id.", position.at("asset"))
        if min(position.quantity or 0, max(self.buy_amount, self.sell_amount)) >= _LEAST_NOTIONAL:
            message = f"quantity would multiply both amounts by {figure(position.quantity or 0)}. Leave it out."
            raise InputError(message, position.at("quantity"))
        return {
            "buy": ExchangeRateRequirement(self.buy, "buy"),
            "sell": ExchangeRateRequirement(self.sell, "sell"),
            "buy_curve": CurrencyCurveRequirement(self.buy, "buy_curve", self.buy_curve, optional=True),
            "sell_curve": CurrencyCurveRequirement(self.sell, "sell_curve", self.sell_curve, optional=True),
        }

    def conversion(self, valuation: Valuation, factors: Sequence[Factor]) -> Conversion:
        """Each foreign leg is an equivalent position, at today's rate and undiscounted."""
        assert isinstance(valuation.model, CurrencyLegs)
        legs = (valuation.model.bought, valuation.model.sold)
        foreign = [(Underlying(leg.exchange_rate.name, "currency"), leg.amount) for leg in legs if leg.exchange_rate]
        return Conversion(notional=1.0, equivalents=tuple(foreign))

    def opposite(self) -> Self:
        return replace(
            self,
            buy=self.sell,
            buy_amount=self.sell_amount,
            buy_curve=self.sell_curve,
            sell=self.buy,
            sell_amount=self.buy_amount,
            sell_curve=self.buy_curve,
        )

    @classmethod
    def valuations(cls, instruments: Sequence[Self], markets: Sequence[MarketData]) -> list[Valuation]:
        pairs = list(zip(instruments, markets, strict=True))
        payments = {
            (at, side): Flows(
                curve=market.curve(f"{side}_curve"),
                times=np.array([forward._life(market)]),
                amounts=np.ones(1),
                notional=1.0,
            )
            for at, (forward, market) in enumerate(pairs)
            for side in _SIDES
            if market.supplied[f"{side}_curve"].factors
        }
        discounted = dict(zip(payments, value_flows(list(payments.values())), strict=True))
        return [
            forward._valuation(market, discounted.get((at, "buy")), discounted.get((at, "sell")))
            for at, (forward, market) in enumerate(pairs)
        ]

    def _valuation(self, market: MarketData, buying: Valuation | None, selling: Valuation | None) -> Valuation:
        """`buying` and `selling` value a payment of 1 on each leg's curve, where it has one."""
        received = self.buy_amount * self._spot(market, "buy")
        paid = self.sell_amount * self._spot(market, "sell")
        buys_foreign = market.exchange_rate("buy") is not None
        notional = received if buys_foreign else paid
        bought = _leg(received / notional, market, "buy", buying)
        sold = _leg(-paid / notional, market, "sell", selling)
        sensitivities: dict[FactorId, float] = defaultdict(float)
        for leg, payment in ((bought, buying), (sold, selling)):
            if leg.exchange_rate is not None:
                sensitivities[leg.exchange_rate] += leg.amount * leg.discount_factor
            if payment is not None:
                for factor, slope in payment.sensitivities.items():
                    sensitivities[factor] += leg.amount * slope
        return Valuation(
            unit_size=notional,
            sensitivities=dict(sensitivities),
            value=bought.amount * bought.discount_factor + sold.amount * sold.discount_factor,
            exposure=1.0 if buys_foreign else -1.0,
            model=CurrencyLegs(bought=bought, sold=sold),
            sized_by_quantity=True,
            notices=self._notices(bought, sold, self._life(market)),
        )

    def _notices(self, bought: CurrencyLeg, sold: CurrencyLeg, life: float) -> tuple[Notice, ...]:
        notices = []
        if bare := sorted(code for code, leg in ((self.buy, bought), (self.sell, sold)) if leg.discounting is None):
            message = (
                f"no curve has the currency {' or '.join(bare)}, so such legs are undiscounted and have no"
                " interest-rate risk. Add a curve with currency: under curves:."
            )
            notices.append(Notice("forward-undiscounted", message, material=life > _MOST_UNDISCOUNTED_YEARS))
        ratio = -(bought.amount * bought.discount_factor) / (sold.amount * sold.discount_factor)
        if not 1 / _FAR_APART < ratio < _FAR_APART:
            message = f"one leg is worth over {_FAR_APART:g} times the other. Check buy_amount and sell_amount."
            notices.append(Notice("forward-doubt", message, material=True))
        return tuple(notices)

    def _spot(self, market: MarketData, side: str) -> float:
        rate = market.exchange_rate(side)
        if rate is None:
            return 1.0
        if rate.level is None:
            raise InputError(f"a forward needs today's level of {rate.name}. Give it a price.", self.at(side))
        return rate.level

    def _life(self, market: MarketData) -> float:
        life = market.years_until(self.maturity, "maturity")
        if life <= 0:
            message = f"this forward has settled ({self.maturity}, as of {market.as_of}). Replace it with its cash."
            raise InputError(message, self.at("maturity"))
        return life


def _leg(amount: float, market: MarketData, side: str, payment: Valuation | None) -> CurrencyLeg:
    rate = market.exchange_rate(side)
    factor = None if rate is None else rate.id
    if payment is None:
        return CurrencyLeg(amount=amount, exchange_rate=factor, discount_factor=1.0, discounting=None)
    assert isinstance(payment.model, DiscountedFlows)
    return CurrencyLeg(amount=amount, exchange_rate=factor, discount_factor=payment.value, discounting=payment.model)
