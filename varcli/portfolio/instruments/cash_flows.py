"""A ladder of fixed payments, such as pension liabilities. What is owed is negative."""

from collections.abc import Sequence
from datetime import date
from typing import Self

import numpy as np
from msgspec.structs import replace

from varcli.errors import InputError
from varcli.notices import Notice
from varcli.phrases import counted, figure, quoted
from varcli.portfolio.instrument import Instrument, Valuation
from varcli.portfolio.market_data import MarketData, Requirement, credit_spread, yields
from varcli.portfolio.models.flows import Flows, value_flows
from varcli.settings.keys import Position
from varcli.settings.values import Amount, Rate, read_term

# Long enough for one month-end report to tell of each payment.
_RECENT_DAYS = 31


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
        valuations = value_flows(ladders)
        for instrument, market, ladder, valuation in zip(instruments, markets, ladders, valuations, strict=True):
            if (ladder.amounts <= 0).all():
                valuation.short_by = "flows"
            valuation.notices = instrument._recently_due(market)
        return valuations

    def _recently_due(self, market: MarketData) -> tuple[Notice, ...]:
        """The value jumps by a payment that drops off, unless the cash is changed to match."""
        today = market.as_of
        terms = ((read_term(when), amount) for when, amount in self.flows.items() if amount)
        recent = [
            (day, amount)
            for day, amount in terms
            if today and isinstance(day, date) and 0 <= (today - day).days < _RECENT_DAYS
        ]
        if not recent:
            return ()
        total = figure(sum(amount for _, amount in recent))
        latest = max(day for day, _ in recent)
        when = f"on {latest}" if len(recent) == 1 else f"in {counted(len(recent), 'payment')} up to {latest}"
        quantity = market.position.quantity
        scale = "" if quantity in (None, 1) else f", times the quantity of {quantity:,.10g},"
        message = (
            f"{total} of the flows{scale} fell due {when} and is no longer in the value. Check that the cash held"
            " reflects it."
        )
        return (Notice("payments-past", message),)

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
