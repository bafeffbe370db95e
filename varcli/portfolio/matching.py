"""Which positions have data, which take a proxy, and which are left out."""

from varcli.errors import InputError
from varcli.market.markets import Market
from varcli.phrases import closest, counted, listing, quoted, suggestion
from varcli.portfolio.entries import Entry, stated_value
from varcli.portfolio.holdings import Excluded
from varcli.portfolio.pricing import Need
from varcli.settings.keys import Position, Proxy, Settings


def proxies_of(entries: list[Entry], market: Market, settings: Settings) -> dict[str, Proxy]:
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


def with_data(
    entries: list[Entry], proxies: dict[str, Proxy], market: Market, settings: Settings
) -> tuple[list[Entry], list[Excluded]]:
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
        Excluded(entry.id, stated_value(entry.position, settings), entry.position.book)
        for entry, _ in unmatched.values()
    ]


def _unmatched_error(unmatched: list[tuple[Entry, Need]], market: Market) -> InputError:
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
        entry.position.origin.source,
    )


def _with_hints(name: str, position: Position, market: Market) -> str:
    hints = [f"line {position.origin.line}"] if position.origin.line else []
    hints += [f"did you mean {quoted(match)}?"] if (match := closest(name, market.names)) else []
    return f"{quoted(name)} ({'; '.join(hints)})" if hints else quoted(name)


def exclusion_warning(excluded: list[Excluded]) -> list[str]:
    if not excluded:
        return []
    gross = sum(abs(each.value or 0) for each in excluded)
    unknown = sum(each.value is None for each in excluded)
    worth = [f"{gross:,.{0 if gross >= 1000 else 4}f} gross"] if unknown < len(excluded) else []
    worth += [f"{unknown:,} of unknown value"] if unknown else []
    names = listing([each.id for each in excluded], 4)
    return [f"Excluded for want of data: {counted(len(excluded), 'position')}, {' and '.join(worth)} ({names})."]
