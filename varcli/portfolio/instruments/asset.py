"""A holding that moves one for one with a series: a share, a fund, an index, or a column of P&L."""

from varcli.portfolio.pricing import Instrument, Need, Pricing, Today, asset_of
from varcli.settings.keys import Position, Settings
from varcli.settings.values import PositiveAmount


class Terms(Instrument, kw_only=True):
    price_terms = ("price",)

    price: PositiveAmount | None = None

    def needs(self, position: Position, settings: Settings) -> list[Need]:
        return [Need(asset_of(position), ("price", "amount"))]

    def pricing(self, today: Today) -> Pricing:
        (factor,) = today.factors
        if factor.kind == "amount":
            return Pricing(unit_size=1.0, sensitivities=(1.0,), value=0.0, exposure=0.0, sized_by_quantity=True)
        return Pricing(unit_size=self.price or factor.level, sensitivities=(1.0,))
