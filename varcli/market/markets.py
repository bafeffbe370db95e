"""Where factor moves come from."""

from copy import copy
from datetime import date
from typing import Protocol

import numpy as np
from msgspec import Struct

from varcli.arrays import Dates
from varcli.errors import InputError
from varcli.market.catalogue import Catalogue
from varcli.market.data_age import age_notices
from varcli.market.factors import exchange_rate_id
from varcli.market.fx import Rates
from varcli.market.history import load_history
from varcli.market.holders import Holder, attributed
from varcli.market.panel import FACTOR_KINDS, HistoryRequest, Panel
from varcli.market.past_levels import PastLevels, past_levels
from varcli.market.rows import Span
from varcli.market.scenarios import Scenarios
from varcli.market.table import RETURN_KINDS
from varcli.phrases import counted
from varcli.settings.keys import FactorKind, Proxy, Settings


class Request(Struct):
    """The factors that a portfolio needs. `currencies` maps each foreign one to the place that asks for it.

    Once the positions are valued, `holders` lets the notices of any history name those that they touch.
    """

    series: list[str]
    proxies: dict[str, Proxy]
    currencies: dict[str, str]
    reporting: str | None
    holders: list[Holder] | None = None


class Market(Protocol):
    """A source of series and of scenarios: history, or stated assumptions.

    Its scenarios list the requested series first, then one exchange rate for each requested currency.
    """

    @property
    def names(self) -> list[str]: ...

    @property
    def origin(self) -> str: ...

    @property
    def has_exchange_rates(self) -> bool: ...

    def find(self, name: str, place: str = "") -> str | None:
        """The market's own name for the series that is meant, or None."""

    def __contains__(self, name: str) -> bool: ...

    def kind(self, name: str) -> FactorKind: ...

    def currency(self, name: str) -> str | None: ...

    def has_level(self, name: str) -> bool: ...

    def converts(self, currency: str, reporting: str | None) -> bool: ...

    def scenarios(self, request: Request, span: Span | None = None) -> Scenarios:
        """Over the portfolio's own window, unless a span is given."""


class HistoricalMarket:
    """A market whose scenarios are the past moves in its data."""

    def __init__(self, catalogue: Catalogue, settings: Settings) -> None:
        self.catalogue = catalogue
        self.settings = settings
        self.names = catalogue.names
        self.origin = catalogue.files
        self.rates = Rates(catalogue.tables)
        self.has_exchange_rates = any(table.kind == "fx" for table in catalogue.tables)

    def find(self, name: str, place: str = "") -> str | None:
        return self.catalogue.find(name, place)

    def __contains__(self, name: str) -> bool:
        return name in self.catalogue

    def kind(self, name: str) -> FactorKind:
        return FACTOR_KINDS[self.catalogue[name].table.kind]

    def has_level(self, name: str) -> bool:
        return name in self and self.catalogue[name].table.kind not in RETURN_KINDS

    def converts(self, currency: str, reporting: str | None) -> bool:
        try:
            return bool(self.rates.route(currency, str(reporting), ""))
        except InputError:
            return False

    def currency(self, name: str) -> str | None:
        series = self.catalogue[name]
        # A sign in a cell is a weaker clue than a stated key, and matters only if the report has a currency.
        named = series.table.named_currencies.get(series.column) if self.settings.currency else None
        return series.table.currency(series.column) or named

    def scenarios(self, request: Request, span: Span | None = None) -> Scenarios:
        settings = self.settings
        chosen = span or Span(last=settings.as_of, window=settings.window)
        panel = Panel(self.catalogue, self._needs(request), chosen, settings)
        scenarios = load_history(self.catalogue, panel, chosen, settings)
        if span is None:
            self._check_age(scenarios)
            scenarios.notices += age_notices(panel, settings.as_of)
        if request.holders is not None:
            scenarios.notices = attributed(scenarios.notices, request.holders)
        return scenarios

    def calendar(self, request: Request, span: Span) -> Dates | None:
        """The dates of a span's rows, even those before some series starts."""
        return Panel(self.catalogue, self._needs(request), span, self.settings).rows.dates

    def past_levels(self, request: Request, span: Span) -> PastLevels:
        return past_levels(Panel(self.catalogue, self._needs(request), span, self.settings))

    def under(self, settings: Settings) -> "HistoricalMarket":
        """The same data, as other settings see it, such as on an earlier date."""
        other = copy(self)
        other.settings = settings
        return other

    def _needs(self, request: Request) -> HistoryRequest:
        fx = {
            exchange_rate_id(currency, request.reporting): self.rates.route(currency, str(request.reporting), place)
            for currency, place in request.currencies.items()
        }
        return HistoryRequest(series=request.series, proxies=request.proxies, fx=fx)

    def _check_age(self, scenarios: Scenarios) -> None:
        settings = self.settings
        if scenarios.dates is None:
            if settings.max_data_age is not None:
                raise InputError("max_data_age needs data with dates.", settings.at("max_data_age"))
            return
        last = scenarios.dates[-1]
        if settings.max_data_age is not None:
            today = np.datetime64(settings.as_of or date.today())
            name, oldest = min(scenarios.last_seen.items(), key=lambda pair: pair[1], default=("the data", last))
            # Weekdays, so that Friday's prices are one day old on Monday.
            age = int(np.busday_count(oldest + 1, today + 1))
            if age > settings.max_data_age:
                raise InputError(
                    f"{name} ends on {oldest}, {counted(age, 'weekday')} before {today}, and max_data_age is"
                    f" {settings.max_data_age}. Refresh the data.",
                    settings.at("max_data_age"),
                )
