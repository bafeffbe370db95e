"""Prices the positions against a market."""

from datetime import date

from varcli.currencies import MINOR_UNITS, major
from varcli.errors import InputError
from varcli.market.markets import Market, Request
from varcli.market.scenarios import Scenarios, fx_factor_name
from varcli.phrases import listing, quoted
from varcli.portfolio.entries import Entry, entries_of, stated_value
from varcli.portfolio.holdings import Holding, Portfolio, book_paths
from varcli.portfolio.matching import exclusion_warning, proxies_of, with_data
from varcli.portfolio.pricing import Pricing, Today
from varcli.settings.keys import Position, Proxy, Settings

SIZE_KEYS = ("value", "quantity", "weight", "local_value")
_FAR_APART = 25
_KIND_ADVICE = {
    "yield": "A position on a yield needs type: bond.",
    "volatility": "A volatility series belongs to an option.",
}


def build_portfolio(positions: list[Position], market: Market, settings: Settings) -> tuple[Portfolio, Scenarios]:
    entries = entries_of(positions, settings)
    proxies = proxies_of(entries, market, settings)
    entries, excluded = with_data(entries, proxies, market, settings)
    for entry in entries:
        entry.currency = _currency(entry, proxies, market)
    reporting = _reporting_currency(entries, settings)
    foreign = {
        major(entry.currency)[0]: entry.position.at()
        for entry in entries
        if entry.currency and reporting and major(entry.currency)[0] != reporting
    }
    request = Request(list(dict.fromkeys(need.name for e in entries for need in e.needs)), proxies, foreign, reporting)
    scenarios = market.scenarios(request)
    as_of = settings.as_of if scenarios.dates is None else scenarios.dates[-1].item()
    columns = {factor.name: column for column, factor in enumerate(scenarios.factors)}
    holdings = [_holding(entry, scenarios, columns, as_of, reporting, settings) for entry in entries]
    portfolio = Portfolio(
        holdings=holdings,
        request=request,
        as_of=as_of,
        currency=reporting,
        excluded=excluded,
        warnings=[*exclusion_warning(excluded), *_weight_warning(positions, settings), *_book_warning(positions)],
    )
    return portfolio, scenarios


def _currency(entry: Entry, proxies: dict[str, Proxy], market: Market) -> str | None:
    """Also checks that each series is of a kind that the instrument can use."""
    position, currency = entry.position, entry.position.currency
    for at, need in enumerate(entry.needs):
        name = need.name if need.name in market else proxies[need.name].asset
        if (kind := market.kind(name)) not in need.kinds:
            advice = _KIND_ADVICE.get(kind, "") if position.type == "asset" else "Check the kind of its data."
            raise InputError(
                f"{quoted(name)} is {'an' if kind == 'amount' else 'a'} {kind} series, and this position needs a"
                f" {need.kinds[0]} series. {advice}",
                position.at(need.key),
            )
        quoted_in = market.currency(name) if at == 0 else None
        if quoted_in and position.currency and name == need.name and kind in ("price", "amount"):
            if major(quoted_in)[0] != major(position.currency)[0]:
                message = f"the position is in {position.currency}, but the data for {quoted(name)} is in {quoted_in}."
                raise InputError(message, position.at("currency"))
            currency = quoted_in
        # A proxy lends its currency, but not the hundredths that it happens to be quoted in.
        currency = currency or (major(quoted_in)[0] if quoted_in and name != need.name else quoted_in)
    return currency


def _reporting_currency(entries: list[Entry], settings: Settings) -> str | None:
    if settings.currency is not None:
        if major(settings.currency)[0] != settings.currency:
            raise InputError(f"report in {major(settings.currency)[0]}, not in hundredths.", settings.at("currency"))
        return settings.currency
    found = {entry.currency and major(entry.currency)[0] for entry in entries if entry.currency or entry.needs}
    if len(found) > 1:
        stated = listing(sorted(filter(None, found)))
        message = f"some positions are in {stated}, so the report needs a currency. Add currency: at the top."
        raise InputError(message, settings.at())
    return found.pop() if found else None


def _holding(
    entry: Entry,
    scenarios: Scenarios,
    columns: dict[str, int],
    as_of: date | None,
    reporting: str | None,
    settings: Settings,
) -> Holding:
    own = tuple(columns[need.name] for need in entry.needs)
    pricing = entry.instrument.pricing(Today(entry.position, [scenarios.factors[at] for at in own], as_of, settings))
    if own and scenarios.factors[own[0]].kind == "price":
        _check_hundredths(entry, scenarios.factors[own[0]].level)
    currency, rate = major(entry.currency) if entry.currency else (reporting, 1.0)
    fx_column = None if currency == reporting else columns[fx_factor_name(str(currency), reporting)]
    if fx_column is not None:
        level = scenarios.factors[fx_column].level
        if level is None and (entry.position.quantity, entry.position.local_value) != (None, None):
            raise InputError(f"{scenarios.factors[fx_column].name} needs a price to convert this.", entry.position.at())
        rate *= level or 1.0
    return Holding(
        id=entry.id,
        position=entry.position,
        instrument=entry.instrument,
        pricing=pricing,
        size=_size(entry, pricing, rate, settings),
        currency=currency,
        rate=rate,
        columns=own,
        fx_column=fx_column,
    )


def _check_hundredths(entry: Entry, level: float | None) -> None:
    """A stated price is in the unit of the data, and pounds are easily written for pence."""
    if not level or major(entry.currency or "")[0] not in MINOR_UNITS.values():
        return
    for key in entry.instrument.price_terms:
        stated = getattr(entry.instrument, key)
        if stated is not None and not 1 / _FAR_APART < stated / level < _FAR_APART:
            raise InputError(
                f"{key} is {stated:g}, and the data has {level:g} {entry.currency}. Write it in the same unit.",
                entry.position.at(key),
            )


def _size(entry: Entry, pricing: Pricing, rate: float, settings: Settings) -> float:
    position = entry.position
    given = [key for key in SIZE_KEYS if getattr(position, key) is not None]
    if not given and entry.instrument.default_quantity is not None and pricing.unit_size is not None:
        return entry.instrument.default_quantity * pricing.unit_size * rate
    if len(given) != 1:
        found = f"has {listing(given)}" if given else "has no size"
        raise InputError(f"{quoted(entry.id)} {found}. Give one of value, quantity or weight.", position.at())
    if position.quantity is not None:
        if pricing.unit_size is None:
            message = (
                f"a quantity needs a price, and the data has none for {quoted(entry.id)}. Give value, or add price."
            )
            raise InputError(message, position.at("quantity"))
        return position.quantity * pricing.unit_size * rate
    if pricing.sized_by_quantity:
        message = f"{quoted(entry.id)} has no price, so {given[0]} cannot size it. Use quantity."
        raise InputError(message, position.at(given[0]))
    if position.local_value is not None:
        # A value stated in pounds stays in pounds when the prices are in pence.
        stated, priced = (major(code or "")[1] for code in (position.currency or entry.currency, entry.currency))
        return position.local_value * rate * stated / priced
    return stated_value(position, settings) or 0.0


def _weight_warning(positions: list[Position], settings: Settings) -> list[str]:
    gross = sum(abs(position.weight or 0) for position in positions)
    if (
        gross
        and settings.value is None
        and any(each.quantity or abs(each.value or each.local_value or 0) > 10 for each in positions)
    ):
        return [
            "Weights are of 1, and count for next to nothing beside the amounts. State the total as value: at the top."
        ]
    if gross < 20:
        return []
    return [f'The weights add up to {gross:,.0%} gross. If they are percentages, write them as 0.25 or "25%".']


def _book_warning(positions: list[Position]) -> list[str]:
    spellings: dict[str, set[str]] = {}
    for book in {position.book for position in positions if position.book}:
        for path in book_paths(book):
            spellings.setdefault(path.casefold(), set()).add(path)
    alike = sorted(sorted(found) for found in spellings.values() if len(found) > 1)
    return (
        [f"{listing([quoted(name) for name in alike[0]])} differ only in case, and count as separate books."]
        if alike
        else []
    )
