"""A holding that moves one for one with a series: a share, a fund, an index, or a column of P&L."""

from collections.abc import Sequence

from varcli.market.factors import Factor
from varcli.portfolio.instrument import Conversion, Instrument, Underlying, Valuation
from varcli.portfolio.market_data import MarketData, Requirement, underlying
from varcli.settings.keys import Position
from varcli.settings.values import PositiveAmount


class Asset(Instrument, kw_only=True):
    """`price` stands in for today's price, where the data has only returns."""

    price_terms = ("price",)
    traded_by_symbol = True
    is_timeless = True

    price: PositiveAmount | None = None

    def requirements(self, position: Position) -> dict[str, Requirement]:
        return {"underlying": underlying(position, "price", "amount")}

    def valuation(self, market: MarketData) -> Valuation:
        factor = market.factor("underlying")
        one_for_one = {factor.id: 1.0}
        if factor.kind == "amount":
            return Valuation(unit_size=1.0, sensitivities=one_for_one, value=0.0, exposure=0.0, sized_by_quantity=True)
        return Valuation(unit_size=self.price or factor.level, sensitivities=one_for_one)

    def conversion(self, valuation: Valuation, factors: Sequence[Factor]) -> Conversion | None:
        (factor,) = factors
        if factor.kind == "amount":
            # A column of P&L may be anything's, derivatives included.
            return None
        return Conversion(equivalents=((Underlying.of(factor), 1.0),), is_security=True)
