"""A future: exposure without value. Its `value`, if that sizes it, is the notional."""

from varcli.portfolio.pricing import Instrument, Need, Pricing, Today, asset_of
from varcli.settings.keys import Position, Settings
from varcli.settings.values import Plain, PositiveAmount


class Terms(Instrument, kw_only=True):
    """With a `duration` it is a bond future, and its asset is a yield."""

    price_terms = ("price",)

    multiplier: PositiveAmount = 1.0
    price: PositiveAmount | None = None
    duration: Plain | None = None

    def needs(self, position: Position, settings: Settings) -> list[Need]:
        return [Need(asset_of(position), ("price",) if self.duration is None else ("yield",))]

    def pricing(self, today: Today) -> Pricing:
        price = self.price or (today.factors[0].level if self.duration is None else None)
        return Pricing(
            unit_size=price and price * self.multiplier,
            sensitivities=(1.0 if self.duration is None else -self.duration,),
            value=0.0,
        )
