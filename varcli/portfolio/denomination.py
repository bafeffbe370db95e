"""The currency of each position, and of the report."""

from varcli.currencies import major
from varcli.errors import InputError
from varcli.market.holders import Holder
from varcli.market.markets import Market, Request
from varcli.notices import Notice
from varcli.phrases import figure, listing, quoted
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
    if not resolved.series or not resolved.instrument.takes_currency_of_series:
        return stated
    if curve_currency := resolved.curve_currency:
        if stated not in (None, curve_currency):
            message = f"the position is in {stated}, but its curve is in {curve_currency}. Change one."
            raise InputError(message, resolved.position.at("currency"))
        return curve_currency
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


def currency_notices(resolved: list[Resolved], holders: list[Holder], request: Request, market: Market) -> list[Notice]:
    """For the positions whose currency nothing states. Cash without one is in the reporting currency by definition."""
    several_currencies = market.has_exchange_rates or bool(request.currencies)
    # By the currency that a proxy lends, or None.
    assumed: dict[str | None, list[Holder]] = {}
    for each, holder in zip(resolved, holders, strict=True):
        if each.position.currency or each.curve_currency or not each.series or not each.instrument.has_one_currency:
            continue
        is_lent = each.currency is not None and each.series[0].name not in market
        if is_lent or (each.currency is None and several_currencies):
            assumed.setdefault(each.currency, []).append(holder)
    return [_assumption(some, lent, request.reporting, several_currencies) for lent, some in assumed.items()]


def _assumption(holders: list[Holder], lent: str | None, reporting: str | None, material: bool) -> Notice:
    ids = tuple(each.id for each in holders)
    gross = sum(each.gross for each in holders)
    if lent:
        taken = f"so the proxy's, {lent}, is used"
        remedy = "Add currency: to the position."
    else:
        taken = f"so {reporting or 'the reporting currency'} is assumed, with no exchange-rate risk"
        remedy = "Add currency: to the position or to its data file."
    size = f"{figure(gross)} gross"
    message = f"Nothing states the currency of {listing(ids, 4)} ({size}), {taken}. {remedy}"
    return Notice("currency-assumed", message, material=material, positions=ids, amount=gross)


def _leg_currencies(resolved: Resolved) -> dict[str, str]:
    """The currencies that an instrument asks for itself, with the key that names each."""
    rates = (role.exchange_rate for role in resolved.roles.values())
    return {rate.currency: rate.key for rate in rates if rate is not None}
