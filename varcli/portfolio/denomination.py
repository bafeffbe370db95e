"""The currency of each position, and of the report."""

from varcli.currencies import major
from varcli.errors import InputError
from varcli.market.markets import Market
from varcli.phrases import listing, quoted
from varcli.portfolio.resolution import Resolved
from varcli.settings.keys import Proxy, Settings


def currency_of(resolved: Resolved, proxies: dict[str, Proxy], market: Market) -> str | None:
    """The currency that a position's prices are in, perhaps in hundredths; None if nothing says."""
    stated = resolved.position.currency
    if not resolved.instrument.has_one_currency:
        if stated is not None:
            message = "each leg of this position has a currency of its own. Remove currency."
            raise InputError(message, resolved.position.at("currency"))
        return None
    if not resolved.series:
        return stated
    name = resolved.series[0].name
    if name not in market:
        # A proxy lends its currency, but not the hundredths that it happens to be quoted in.
        lent = market.currency(proxies[name].asset)
        return stated or (major(lent)[0] if lent else None)
    quoted_in = market.currency(name)
    if not (stated and quoted_in and market.kind(name) in ("price", "amount")):
        return stated or quoted_in
    if major(quoted_in)[0] != major(stated)[0]:
        message = f"the position is in {stated}, but the data for {quoted(name)} is in {quoted_in}."
        raise InputError(message, resolved.position.at("currency"))
    return quoted_in


def reporting_currency(resolved: list[Resolved], settings: Settings) -> str | None:
    """The stated one, or else the one that all positions share."""
    if settings.currency is not None:
        if major(settings.currency)[0] != settings.currency:
            raise InputError(f"report in {major(settings.currency)[0]}, not in hundredths.", settings.at("currency"))
        return settings.currency
    with_prices = [each for each in resolved if each.currency or (each.series and each.instrument.has_one_currency)]
    found = {each.currency and major(each.currency)[0] for each in with_prices}
    if not found:
        found = {code for each in resolved for code in _leg_currencies(each)}
    if len(found) > 1 or (found == {None} and any(map(_leg_currencies, resolved))):
        codes = {*filter(None, found), *(code for each in resolved for code in _leg_currencies(each))}
        message = (
            f"some positions are in {listing(sorted(codes))}, so the report needs a currency. Add currency: at the top."
        )
        raise InputError(message, settings.at())
    return found.pop() if found else None


def foreign_currencies(resolved: list[Resolved], reporting: str | None) -> dict[str, str]:
    """Each currency that needs an exchange rate, with a place that asks for it."""
    places = {}
    for each in resolved:
        if each.currency and major(each.currency)[0] != reporting:
            places[major(each.currency)[0]] = each.position.at()
        for code, key in _leg_currencies(each).items():
            if code != reporting:
                places[code] = each.position.at(key)
    return places


def _leg_currencies(resolved: Resolved) -> dict[str, str]:
    """The currencies that an instrument asks for itself, with the key that names each."""
    rates = (role.exchange_rate for role in resolved.roles.values())
    return {rate.currency: rate.key for rate in rates if rate is not None}
