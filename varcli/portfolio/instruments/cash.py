"""Cash. Its only risk is its currency's."""

from varcli.errors import InputError
from varcli.portfolio.instrument import Instrument, Valuation
from varcli.portfolio.market_data import MarketData, Requirement
from varcli.settings.keys import Position


class Cash(Instrument, kw_only=True):
    traded_by_symbol = True
    is_timeless = True

    def requirements(self, position: Position) -> dict[str, Requirement]:
        if position.asset is not None:
            message = "cash follows no series. Write its currency as currency:, and its name as id:."
            raise InputError(message, position.at("asset"))
        return {}

    def valuation(self, market: MarketData) -> Valuation:
        return Valuation(unit_size=1.0, sensitivities={}, exposure=0.0)
