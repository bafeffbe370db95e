"""Cash. Its only risk is its currency's."""

from varcli.errors import InputError
from varcli.portfolio.pricing import Instrument, Need, Pricing, Today
from varcli.settings.keys import Position, Settings


class Terms(Instrument, kw_only=True):
    def needs(self, position: Position, settings: Settings) -> list[Need]:
        if position.asset is not None:
            message = "cash follows no series. Write its currency as currency:, and its name as id:."
            raise InputError(message, position.at("asset"))
        return []

    def pricing(self, today: Today) -> Pricing:
        return Pricing(unit_size=1.0, sensitivities=(), exposure=0.0)
