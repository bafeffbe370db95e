"""Prices the positions against a market."""

from datetime import date

from msgspec import Struct

from varcli.config.convert import convert, fields_of
from varcli.config.nodes import Node
from varcli.config.settings import Position, Proxy, Settings
from varcli.errors import InputError
from varcli.market.fx import major
from varcli.market.markets import Market, Request
from varcli.market.scenarios import Scenarios, fx_factor_name
from varcli.phrases import closest, counted, listing, quoted, suggestion
from varcli.portfolio.holdings import Excluded, Holding, Portfolio
from varcli.portfolio.instruments import instrument_names, load_instrument
from varcli.portfolio.pricing import Instrument, Need, Pricing, Today

SIZE_KEYS = ("value", "quantity", "weight", "local_value")
_KIND_ADVICE = {
    "yield": "A position on a yield needs type: bond.",
    "volatility": "A volatility series belongs to an option.",
}


class _Entry(Struct):
    id: str
    position: Position
    instrument: Instrument
    needs: list[Need]
    currency: str | None = None


def build_portfolio(positions: list[Position], market: Market, settings: Settings) -> tuple[Portfolio, Scenarios]:
    entries = [_entry(name, position, settings) for name, position in zip(_ids(positions), positions, strict=True)]
    proxies = _proxies(entries, market, settings)
    entries, excluded = _with_data(entries, proxies, market, settings)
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
        warnings=[*_exclusion_warning(excluded), *_weight_warning(positions), *_book_warning(positions)],
    )
    return portfolio, scenarios


def _ids(positions: list[Position]) -> list[str]:
    """An asset held twice gets its book or a number added; a stated id must be unique as it stands."""
    taken: dict[str, Position] = {}
    for position in positions:
        if position.id is not None and taken.setdefault(position.id, position) is not position:
            first = taken[position.id].at()
            raise InputError(f"the id {quoted(position.id)} is also used at {first}. Change one.", position.at("id"))
    ids: list[str] = []
    repeats: dict[str, int] = {}
    for position in positions:
        name = base = position.id or position.asset or f"{position.currency or ''} {position.type}".strip()
        if position.id is None and name in taken and position.book:
            name = f"{base} ({position.book})"
        while position.id is None and name in taken:
            repeats[base] = repeats.get(base, 1) + 1
            name = f"{base} #{repeats[base]}"
        taken[name] = position
        ids.append(name)
    return ids


def _entry(name: str, position: Position, settings: Settings) -> _Entry:
    if position.type not in instrument_names():
        hint = suggestion(position.type, instrument_names())
        raise InputError(f"there is no type {quoted(position.type)}. {hint}", position.at("type"))
    terms = Node(position.terms, position.node.source, position.node.line)
    what = "this position" if position.type == "asset" else f"this {position.type} position"
    if position.terms.keys() - fields_of(load_instrument(position.type)).keys():
        _explain_misplaced_terms(position)
    instrument = convert(terms, load_instrument(position.type), what, fields_of(Position))
    return _Entry(name, position, instrument, instrument.needs(position, settings))


def _explain_misplaced_terms(position: Position) -> None:
    for key, node in position.terms.items():
        if key not in fields_of(load_instrument(position.type)):
            owners = [name for name in instrument_names() if key in fields_of(load_instrument(name))]
            if owners:
                raise InputError(f"the key {quoted(key)} needs type: {listing(owners, last='or')}.", node.place)
            if not closest(key, [*fields_of(Position), *fields_of(load_instrument(position.type))]) and ":" not in key:
                raise InputError(
                    f"unknown key {quoted(key)} in this position. If it is a label of your own, write"
                    f" tags: {{{key}: ...}}.",
                    node.place,
                )


def _proxies(entries: list[_Entry], market: Market, settings: Settings) -> dict[str, Proxy]:
    needed = dict.fromkeys(need.name for entry in entries for need in entry.needs)
    for name, proxy in settings.proxies.items():
        if name not in needed and (match := closest(name, needed)) and name not in market and match not in market:
            raise InputError(f"no position holds {quoted(name)}. Did you mean {quoted(match)}?", proxy.at())
    proxies = {name: proxy for name, proxy in settings.proxies.items() if name in needed}
    for entry in entries:
        if (own := entry.position.proxy) is not None:
            if entry.position.asset is None:
                raise InputError("a proxy stands in for an asset, and this position has none.", own.at())
            if proxies.setdefault(entry.position.asset, own) != own:
                raise InputError(f"{quoted(entry.position.asset)} already has another proxy. Keep one.", own.at())
    if settings.default_proxy is not None:
        priced = [need.name for entry in entries for need in entry.needs if "price" in need.kinds]
        proxies = {name: settings.default_proxy for name in priced if name not in market} | proxies
    for name, proxy in proxies.items():
        if proxy.asset not in market:
            hint = suggestion(proxy.asset, market.names)
            raise InputError(f"no series {quoted(proxy.asset)} in {market.origin}. {hint}", proxy.at())
        if name in market and market.kind(name) != market.kind(proxy.asset):
            raise InputError(f"{quoted(proxy.asset)} and {quoted(name)} are different kinds of series.", proxy.at())
    return proxies


def _with_data(
    entries: list[_Entry], proxies: dict[str, Proxy], market: Market, settings: Settings
) -> tuple[list[_Entry], list[Excluded]]:
    unmatched = {
        entry.id: (entry, need)
        for entry in entries
        for need in entry.needs
        if need.name not in market and need.name not in proxies
    }
    kept = [entry for entry in entries if entry.id not in unmatched]
    if unmatched and (settings.without_data == "error" or not kept):
        raise _unmatched_error(list(unmatched.values()), market)
    return kept, [
        Excluded(entry.id, _stated_value(entry.position, settings), entry.position.book)
        for entry, _ in unmatched.values()
    ]


def _unmatched_error(unmatched: list[tuple[_Entry, Need]], market: Market) -> InputError:
    remedy = "give it a proxy:, or set default_proxy: or without_data: exclude."
    (entry, need), *others = unmatched
    if not others:
        hint = suggestion(need.name, market.names)
        return InputError(
            f"no series {quoted(need.name)} in {market.origin}. {hint} Or {remedy}", entry.position.at(need.key)
        )
    if len(unmatched) > 12:
        names = ", ".join(dict.fromkeys(need.name for _, need in unmatched))
    else:
        names = ", ".join(_with_hints(need.name, entry.position, market) for entry, need in unmatched)
    return InputError(
        f"{len(unmatched):,} positions have no series in {market.origin}: {names}. For each, add its data, {remedy}",
        entry.position.node.source,
    )


def _with_hints(name: str, position: Position, market: Market) -> str:
    hints = [f"line {position.node.line}"] if position.node.line else []
    hints += [f"did you mean {quoted(match)}?"] if (match := closest(name, market.names)) else []
    return f"{quoted(name)} ({'; '.join(hints)})" if hints else quoted(name)


def _stated_value(position: Position, settings: Settings) -> float | None:
    return position.value if position.weight is None else position.weight * (settings.value or 1.0)


def _currency(entry: _Entry, proxies: dict[str, Proxy], market: Market) -> str | None:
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
        currency = currency or quoted_in
    return currency


def _reporting_currency(entries: list[_Entry], settings: Settings) -> str | None:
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
    entry: _Entry,
    scenarios: Scenarios,
    columns: dict[str, int],
    as_of: date | None,
    reporting: str | None,
    settings: Settings,
) -> Holding:
    own = tuple(columns[need.name] for need in entry.needs)
    pricing = entry.instrument.pricing(Today(entry.position, [scenarios.factors[at] for at in own], as_of, settings))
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


def _size(entry: _Entry, pricing: Pricing, rate: float, settings: Settings) -> float:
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
    return _stated_value(position, settings) or 0.0


def _exclusion_warning(excluded: list[Excluded]) -> list[str]:
    if not excluded:
        return []
    gross = sum(abs(each.value or 0) for each in excluded)
    unknown = sum(each.value is None for each in excluded)
    worth = [f"{gross:,.{0 if gross >= 1000 else 4}f} gross"] if unknown < len(excluded) else []
    worth += [f"{unknown:,} of unknown value"] if unknown else []
    names = listing([each.id for each in excluded], 4)
    return [f"Excluded for want of data: {counted(len(excluded), 'position')}, {' and '.join(worth)} ({names})."]


def _weight_warning(positions: list[Position]) -> list[str]:
    gross = sum(abs(position.weight or 0) for position in positions)
    if gross < 20:
        return []
    return [f'The weights add up to {gross:,.0%} gross. If they are percentages, write them as 0.25 or "25%".']


def _book_warning(positions: list[Position]) -> list[str]:
    spellings: dict[str, set[str]] = {}
    for parts in {tuple(position.book.split("/")) for position in positions if position.book}:
        for path in ("/".join(parts[: depth + 1]) for depth in range(len(parts))):
            spellings.setdefault(path.casefold(), set()).add(path)
    alike = sorted(sorted(found) for found in spellings.values() if len(found) > 1)
    return (
        [f"{listing([quoted(name) for name in alike[0]])} differ only in case, and count as separate books."]
        if alike
        else []
    )
