"""A future: exposure without value. Its `value`, if that sizes it, is the notional."""

from collections.abc import Sequence

from varcli.market.factors import Factor
from varcli.portfolio.doubts import multiplier_doubts, old_price_doubts, sign_doubts
from varcli.portfolio.instrument import Conversion, Instrument, Underlying, Valuation
from varcli.portfolio.market_data import MarketData, Requirement, underlying
from varcli.portfolio.models.taylor import TRUSTED_YIELD_MOVE, by_duration
from varcli.settings.keys import Position
from varcli.settings.values import Plain, PositiveAmount


class Future(Instrument, kw_only=True):
    """With a `duration` it is a bond future, and its asset is a yield."""

    price_terms = ("price",)
    is_derivative = True
    named_by_underlying = True
    is_timeless = True

    multiplier: PositiveAmount = 1.0
    price: PositiveAmount | None = None
    duration: Plain | None = None

    def requirements(self, position: Position) -> dict[str, Requirement]:
        return {"underlying": underlying(position, "price" if self.duration is None else "yield")}

    def valuation(self, market: MarketData) -> Valuation:
        factor = market.factor("underlying")
        stated = self.multiplier if "multiplier" in market.position.terms else None
        of_multiplier = multiplier_doubts(stated, market.position, on_bond=self.duration is not None)
        notices = (*of_multiplier, *sign_doubts(self.duration, market.position))
        if self.duration is None:
            price = self.price or factor.level
            if market.position.quantity:
                notices += old_price_doubts("price", self.price, factor.level)
            return Valuation(
                unit_size=price and price * self.multiplier, sensitivities={factor.id: 1.0}, value=0.0, notices=notices
            )
        expansion = by_duration(factor.id, self.duration)
        return Valuation(
            unit_size=self.price and self.price * self.multiplier,
            sensitivities={factor.id: expansion.slope},
            value=0.0,
            floor=expansion.floor,
            trusted_moves=expansion.trusted_moves(TRUSTED_YIELD_MOVE),
            notices=notices,
        )

    def conversion(self, valuation: Valuation, factors: Sequence[Factor]) -> Conversion:
        return Conversion(notional=1.0, equivalents=((Underlying.of(factors[0]), 1.0),))
