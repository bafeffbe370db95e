"""A ladder of fixed payments, such as pension liabilities. What is owed is negative."""

import numpy as np

from varcli.errors import InputError
from varcli.phrases import quoted
from varcli.portfolio.curves import curve_needs, discounting, flow_pricing
from varcli.portfolio.pricing import Instrument, Need, Pricing, Today, years_until
from varcli.settings.keys import Position, Settings
from varcli.settings.values import Amount, Rate, read_term


class Terms(Instrument, kw_only=True):
    """`flows` maps a date, or a time from now, to an amount. A single yield compounds yearly."""

    default_quantity = 1.0

    flows: dict[str, Amount]
    curve: str | None = None
    spread: Rate = 0.0

    def needs(self, position: Position, settings: Settings) -> list[Need]:
        return curve_needs(self.curve, position, settings)

    def pricing(self, today: Today) -> Pricing:
        times, amounts = (
            np.array([self._years(when, today) for when in self.flows]),
            np.array(list(self.flows.values())),
        )
        # Payments that have been made drop off the ladder as the days go by.
        due = times > 0
        if not amounts[due].any():
            raise InputError(
                f"no payment is left after {today.as_of or 'today'}. Remove this position.", self.at("flows")
            )
        return flow_pricing(discounting(self.curve, today, 1, self.spread), times[due], amounts[due])

    def _years(self, when: str, today: Today) -> float:
        try:
            return years_until(read_term(when), today, "flows")
        except ValueError as expected:
            raise InputError(f"{quoted(when)} must be {expected}.", self.at("flows")) from None
