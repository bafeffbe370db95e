"""Values the positions against a market."""

from collections import defaultdict
from collections.abc import Sequence
from datetime import date

from msgspec.structs import replace

from varcli.currencies import MINOR_UNITS, major
from varcli.errors import InputError
from varcli.market.factors import Factor, exchange_rate_id
from varcli.market.holders import attributed
from varcli.market.markets import Market, Request
from varcli.market.scenarios import Scenarios
from varcli.notices import Notice
from varcli.phrases import listing, quoted
from varcli.portfolio.contracts import Contract
from varcli.portfolio.denomination import currency_notices, currency_of, foreign_currencies, reporting_currency
from varcli.portfolio.exclusions import exclusion_notices, split_by_data
from varcli.portfolio.holdings import Holding, Portfolio
from varcli.portfolio.instrument import Instrument, Valuation
from varcli.portfolio.market_data import MarketData, Supplied
from varcli.portfolio.parts import book_notices
from varcli.portfolio.resolution import Resolved, Role, proxies_of, resolve
from varcli.portfolio.sizing import size_of, weight_notices
from varcli.settings.keys import Proxy, Settings

_FAR_APART = 25
_KIND_ADVICE = {
    "yield": "A position on a yield needs type: bond.",
    "spread": "A spread series belongs to a bond, as its spread_series.",
    "volatility": "A volatility series belongs to an option.",
}


def build_portfolio(contracts: Sequence[Contract], market: Market, settings: Settings) -> tuple[Portfolio, Scenarios]:
    """The valued portfolio, and the scenarios of its window."""
    resolved, names = resolve(contracts, market, settings)
    proxies = proxies_of(resolved, names, market, settings)
    resolved, excluded = split_by_data(resolved, proxies, market, settings)
    _check_kinds(resolved, proxies, market)
    for each in resolved:
        each.currency = currency_of(each, proxies, market)
    reporting = reporting_currency(resolved, settings)
    series = list(dict.fromkeys(series.name for each in resolved for series in each.series))
    request = Request(series, proxies, foreign_currencies(resolved, reporting), reporting)
    scenarios = market.scenarios(request)
    as_of = settings.as_of if scenarios.dates is None else scenarios.dates[-1].item()
    supply = _Supply(request, scenarios.factors, as_of)
    market_data = [supply.market_data(each) for each in resolved]
    valuations = _valuations([each.instrument for each in resolved], market_data)
    holdings = [_holding(*each, supply, settings) for each in zip(resolved, market_data, valuations, strict=True)]
    holders = [holding.holder(holding.size) for holding in holdings]
    request.holders = holders
    scenarios.notices = attributed(scenarios.notices, holders)
    positions = [contract.position for contract in contracts]
    portfolio = Portfolio(
        holdings=holdings,
        factors=scenarios.factors,
        request=request,
        series_names=names,
        as_of=as_of,
        currency=reporting,
        excluded=excluded,
        notices=[
            *exclusion_notices(excluded, holders),
            *currency_notices(resolved, holders, request, market),
            *_valuation_notices(holdings),
            *weight_notices(positions, settings),
            *book_notices(positions),
        ],
    )
    return portfolio, scenarios


def _valuation_notices(holdings: list[Holding]) -> list[Notice]:
    """Each once, for all the positions that have it."""
    concerned: dict[Notice, list[str]] = defaultdict(list)
    for holding in holdings:
        for notice in holding.valuation.notices:
            concerned[notice].append(holding.id)
    return [
        replace(notice, message=f"For {listing(ids, 4)}, {notice.message}", positions=tuple(ids))
        for notice, ids in concerned.items()
    ]


def _check_kinds(resolved: list[Resolved], proxies: dict[str, Proxy], market: Market) -> None:
    """Each series must be of a kind that its instrument can use."""
    asked = {series: each for each in reversed(resolved) for series in each.series}
    for series, each in reversed(asked.items()):
        name = series.name if series.name in market else proxies[series.name].asset
        kind = market.kind(name)
        if kind not in series.kinds:
            advice = _KIND_ADVICE.get(kind, "") if each.instrument.traded_by_symbol else "Check the kind of its data."
            raise InputError(
                f"{quoted(name)} is {'an' if kind == 'amount' else 'a'} {kind} series, and this position needs a"
                f" {series.kinds[0]} series. {advice}",
                each.position.at(series.key),
            )


class _Supply:
    """Meets requirements from the factors of a request."""

    def __init__(self, request: Request, factors: list[Factor], as_of: date | None) -> None:
        self.reporting = request.reporting
        self._as_of = as_of
        self._series = dict(zip(request.series, factors, strict=False))
        self._by_id = {factor.id: factor for factor in factors}

    def market_data(self, resolved: Resolved) -> MarketData:
        supplied = {name: self._supplied(role) for name, role in resolved.roles.items()}
        return MarketData(resolved.position, supplied, self._as_of)

    def exchange_rate(self, currency: str | None) -> Factor | None:
        if currency is None or currency == self.reporting:
            return None
        return self._by_id[exchange_rate_id(currency, self.reporting)]

    def _supplied(self, role: Role) -> Supplied:
        if role.exchange_rate is None:
            return Supplied(tuple(self._series[each.name] for each in role.series), role.curve, role.tenors)
        rate = self.exchange_rate(role.exchange_rate.currency)
        return Supplied(() if rate is None else (rate,))


def _valuations(instruments: list[Instrument], market_data: list[MarketData]) -> list[Valuation]:
    """All positions of one kind are valued at once."""
    by_kind: dict[type[Instrument], list[int]] = defaultdict(list)
    for index, instrument in enumerate(instruments):
        by_kind[type(instrument)].append(index)
    valuations: dict[int, Valuation] = {}
    for kind, members in by_kind.items():
        valued = kind.valuations([instruments[at] for at in members], [market_data[at] for at in members])
        valuations.update(zip(members, valued, strict=True))
    return [valuations[index] for index in range(len(instruments))]


def _holding(
    resolved: Resolved, data: MarketData, valuation: Valuation, supply: _Supply, settings: Settings
) -> Holding:
    position = resolved.position
    factors = tuple(factor for supplied in data.supplied.values() for factor in supplied.factors)
    if factors and factors[0].kind == "price":
        _check_hundredths(resolved, factors[0].level)
    currency, rate = major(resolved.currency) if resolved.currency else (supply.reporting, 1.0)
    exchange_rate = supply.exchange_rate(currency)
    if exchange_rate is not None:
        if exchange_rate.level is None and (position.quantity, position.local_value) != (None, None):
            raise InputError(f"{exchange_rate.name} needs a price to convert this.", position.at())
        rate *= exchange_rate.level or 1.0
    return Holding(
        id=resolved.id,
        position=position,
        instrument=resolved.instrument,
        valuation=valuation,
        size=size_of(resolved, valuation, rate, settings),
        currency=currency,
        rate=rate,
        factors=factors,
        exchange_rate=exchange_rate,
    )


def _check_hundredths(resolved: Resolved, level: float | None) -> None:
    """A stated price is in the unit of the data, and pounds are easily written for pence."""
    if not level or major(resolved.currency or "")[0] not in MINOR_UNITS.values():
        return
    for key in resolved.instrument.price_terms:
        stated = getattr(resolved.instrument, key)
        if stated is not None and not 1 / _FAR_APART < stated / level < _FAR_APART:
            raise InputError(
                f"{key} is {stated:g}, and the data has {level:g} {resolved.currency}. Write it in the same unit.",
                resolved.position.at(key),
            )
