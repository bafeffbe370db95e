"""Resolves what each instrument asks for to canonical series, once, and finds the proxies of those without data."""

from collections.abc import Sequence

from msgspec import Struct
from msgspec.structs import replace

from varcli.errors import InputError
from varcli.market.curves import tenors_of
from varcli.market.markets import Market
from varcli.names import Names
from varcli.phrases import closest, listing, quoted, suggestion
from varcli.portfolio.contracts import Contract, ids_of
from varcli.portfolio.instrument import Instrument
from varcli.portfolio.market_data import (
    CurrencyCurveRequirement,
    CurveRequirement,
    ExchangeRateRequirement,
    Requirement,
    SeriesOrCurveRequirement,
    SeriesRequirement,
)
from varcli.portfolio.series_names import SeriesNames
from varcli.settings.keys import CurveSetting, Position, Proxy, Settings


class Role(Struct, frozen=True):
    """One requirement, spelt out: its series, with their curve and tenors if they form one; or else its currency."""

    series: tuple[SeriesRequirement, ...] = ()
    curve: CurveSetting | None = None
    tenors: tuple[float, ...] = (1.0,)
    exchange_rate: ExchangeRateRequirement | None = None


class Resolved(Struct):
    """A position with its id, and its requirements by role. `currency` is that of its prices, once it is known."""

    id: str
    position: Position
    instrument: Instrument
    roles: dict[str, Role]
    currency: str | None = None

    @property
    def series(self) -> list[SeriesRequirement]:
        return [each for role in self.roles.values() for each in role.series]

    @property
    def curve_currency(self) -> str | None:
        """That of the curve that it is discounted on, if the curve states one."""
        first = next(iter(self.roles.values()), None)
        return first.curve.currency if first is not None and first.curve is not None else None


def resolve(contracts: Sequence[Contract], market: Market, settings: Settings) -> tuple[list[Resolved], SeriesNames]:
    """The positions, in which every series has its canonical name, and those names."""
    curves = _Curves(settings.curves, market)
    resolved = []
    for name, contract in zip(ids_of(contracts), contracts, strict=True):
        required = contract.instrument.requirements(contract.position)
        roles = {role: _spelt_out(requirement, contract.position, curves) for role, requirement in required.items()}
        resolved.append(Resolved(name, contract.position, contract.instrument, roles))
    typed = {series.name: (each.position, series.key) for each in resolved for series in each.series}
    names = SeriesNames(market, ((name, position.at(key)) for name, (position, key) in typed.items()))
    respelt = {name: canonical for name in typed if (canonical := names.canonical(name)) != name}
    if respelt:
        for each in resolved:
            each.roles = {key: _respelt(role, respelt) for key, role in each.roles.items()}
    return resolved, names


class _Curves:
    """The portfolio's curves by name. Each is spelt out once, however many positions use it."""

    def __init__(self, settings: dict[str, CurveSetting], market: Market) -> None:
        self._market = market
        self._settings = settings
        self._names = Names(settings, "curves")
        self._roles: dict[Requirement, Role] = {}

    def role(self, requirement: CurveRequirement, position: Position) -> Role:
        if requirement not in self._roles:
            place = position.at(requirement.key)
            name = self._names.find(requirement.name, place)
            if name is None:
                hint = suggestion(requirement.name, self._settings)
                raise InputError(f"there is no curve {quoted(requirement.name)}. {hint}", place)
            tenors = tenors_of(self._settings[name])
            series = tuple(SeriesRequirement(each, requirement.kinds, requirement.key) for each in tenors)
            self._roles[requirement] = Role(series, self._settings[name], tuple(tenors.values()))
        return self._roles[requirement]

    def is_series(self, requirement: SeriesRequirement, position: Position) -> bool:
        """Whether the data has a series of this name, other than an exchange rate."""
        name = self._market.find(requirement.name, position.at(requirement.key))
        return name is not None and self._market.kind(name) != "fx"

    def role_in_currency(self, requirement: CurrencyCurveRequirement, position: Position) -> Role:
        if requirement not in self._roles:
            name = requirement.name or self._only_curve(requirement, position)
            role = Role() if name is None else self.role(CurveRequirement(name, key=requirement.key), position)
            if role.curve is not None and role.curve.currency not in (None, requirement.currency):
                found = f"this curve is in {role.curve.currency}, and the leg is in {requirement.currency}."
                raise InputError(f"{found} Name another curve.", position.at(requirement.key))
            self._roles[requirement] = role
        return self._roles[requirement]

    def _only_curve(self, requirement: CurrencyCurveRequirement, position: Position) -> str | None:
        currency = requirement.currency
        names = [name for name, curve in self._settings.items() if curve.currency == currency]
        if len(names) > 1:
            message = f"the curves {listing(names)} are each in {currency}. Pick one with {requirement.key}:."
            raise InputError(message, position.at())
        if not names and not requirement.optional:
            message = f"no curve is in {currency}. Give one currency: {currency}, or name one with {requirement.key}:."
            raise InputError(message, position.at())
        return names[0] if names else None

    def role_or_series(self, requirement: SeriesOrCurveRequirement, position: Position) -> Role:
        if requirement not in self._roles:
            name = requirement.name
            kinds = requirement.kinds
            key = requirement.key
            place = position.at(key)
            curve = self._names.find(name, place)
            if curve is None:
                self._roles[requirement] = Role((SeriesRequirement(name, kinds, key),))
            elif series := self._market.find(name, place):
                both = f"the curve {quoted(curve)} or the series {quoted(series)}"
                raise InputError(f"{quoted(name)} could be {both}. Give the curve another name.", place)
            else:
                self._roles[requirement] = self.role(CurveRequirement(name, kinds, key), position)
        return self._roles[requirement]


def _spelt_out(requirement: Requirement, position: Position, curves: _Curves) -> Role:
    if isinstance(requirement, SeriesRequirement):
        return Role((requirement,))
    if isinstance(requirement, ExchangeRateRequirement):
        if requirement.unless and curves.is_series(requirement.unless, position):
            return Role((requirement.unless,))
        return Role(exchange_rate=requirement)
    if isinstance(requirement, CurrencyCurveRequirement):
        return curves.role_in_currency(requirement, position)
    if isinstance(requirement, SeriesOrCurveRequirement):
        return curves.role_or_series(requirement, position)
    return curves.role(requirement, position)


def _respelt(role: Role, canonical: dict[str, str]) -> Role:
    series = tuple(replace(each, name=canonical.get(each.name, each.name)) for each in role.series)
    return replace(role, series=series)


def proxies_of(resolved: list[Resolved], names: SeriesNames, market: Market, settings: Settings) -> dict[str, Proxy]:
    """The stand-in for each series that has one. Both have their canonical names."""
    needed = dict.fromkeys(series.name for each in resolved for series in each.series)
    proxies: dict[str, Proxy] = {}

    def canonical(proxy: Proxy) -> Proxy:
        return proxy.changed(asset=names.canonical(proxy.asset, proxy.at()))

    def add(name: str, proxy: Proxy) -> None:
        if proxies.setdefault(name, canonical(proxy)) != canonical(proxy):
            raise InputError(f"{quoted(name)} already has another proxy. Keep one.", proxy.at())

    for typed, proxy in settings.proxies.items():
        name = names.canonical(typed, proxy.at())
        if name in needed:
            add(name, proxy)
        elif name not in market and (match := closest(name, needed)) and match not in market:
            raise InputError(f"no position holds {quoted(typed)}. Did you mean {quoted(match)}?", proxy.at())
    for position in (each.position for each in resolved):
        if position.proxy is not None:
            if position.asset is None:
                raise InputError("a proxy stands in for an asset, and this position has none.", position.proxy.at())
            add(names.canonical(position.asset), position.proxy)
    if settings.default_proxy is not None:
        priced = [series.name for each in resolved for series in each.series if "price" in series.kinds]
        proxies = {name: canonical(settings.default_proxy) for name in priced if name not in market} | proxies
    for name, proxy in proxies.items():
        _check_proxy(name, proxy, market)
    return proxies


def _check_proxy(name: str, proxy: Proxy, market: Market) -> None:
    if proxy.asset not in market:
        hint = suggestion(proxy.asset, market.names)
        raise InputError(f"no series {quoted(proxy.asset)} in {market.origin}. {hint}", proxy.at())
    if name in market and market.kind(name) != market.kind(proxy.asset):
        raise InputError(f"{quoted(proxy.asset)} and {quoted(name)} are different kinds of series.", proxy.at())
