"""A ladder of fixed payments, such as pension liabilities. What is owed is negative."""

from collections.abc import Sequence
from typing import Self

import numpy as np
from msgspec.structs import replace

from varcli.errors import InputError
from varcli.phrases import quoted
from varcli.portfolio.instrument import Instrument, Valuation
from varcli.portfolio.market_data import MarketData, Requirement, credit_spread, yields
from varcli.portfolio.models.flows import Flows, value_flows
from varcli.settings.keys import Position
from varcli.settings.values import Amount, Rate, read_term


class CashFlows(Instrument, kw_only=True):
    """`flows` maps a date, or a time from now, to an amount. A single yield compounds yearly."""

    default_quantity = 1.0
    has_carry = True

    flows: dict[str, Amount]
    curve: str | None = None
    spread: Rate = 0.0
    spread_series: str | None = None

    def requirements(self, position: Position) -> dict[str, Requirement]:
        return {"discount": yields(position, self.curve), **credit_spread(self.spread_series)}

    @classmethod
    def valuations(cls, instruments: Sequence[Self], markets: Sequence[MarketData]) -> list[Valuation]:
        ladders = [instrument._due(market) for instrument, market in zip(instruments, markets, strict=True)]
        return [
            replace(valuation, short_by="flows") if (ladder.amounts <= 0).all() else valuation
            for ladder, valuation in zip(ladders, value_flows(ladders), strict=True)
        ]

    def _due(self, market: MarketData) -> Flows:
        times = np.array([self._years(when, market) for when in self.flows])
        amounts = np.array(list(self.flows.values()))
        # Payments that have been made drop off the ladder as the days go by.
        due = times > 0
        if not amounts[due].any():
            message = f"no payment is left after {market.as_of or 'today'}. Remove this position."
            raise InputError(message, self.at("flows"))
        spread, factor = market.spread(self.spread or None)
        curve = market.curve("discount")
        return Flows(curve=curve, times=times[due], amounts=amounts[due], spread=spread, spread_factor=factor)

    def opposite(self) -> Self:
        return replace(self, flows={when: -amount for when, amount in self.flows.items()})

    def _years(self, when: str, market: MarketData) -> float:
        try:
            return market.years_until(read_term(when), "flows")
        except ValueError as expected:
            raise InputError(f"{quoted(when)} must be {expected}.", self.at("flows")) from None
