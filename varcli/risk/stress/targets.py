"""What the name of a shock refers to: a series, a currency, a curve, a book, a tag or a class."""

import re
from collections import defaultdict
from collections.abc import Iterator, Sequence
from enum import IntEnum

import numpy as np
from msgspec import Struct

from varcli.currencies import CODES, major
from varcli.errors import InputError
from varcli.market.factors import DEFAULT_CLASSES, Factor, FactorId, exchange_rate_id
from varcli.names import Names
from varcli.phrases import quoted, suggestion
from varcli.portfolio.parts import Scope
from varcli.risk.study import Study
from varcli.settings.keys import Stress
from varcli.settings.values import BasisPoints

_CLASS_WORDS = {
    "equities": "equity",
    "stocks": "equity",
    "yields": "rates",
    "curve": "rates",
    "vol": "volatility",
    "spreads": "credit",
}
_PAIR = re.compile(r"([A-Z]{3})/?([A-Z]{3})(?:=X)?|([A-Z]{3,5})/([A-Z]{3,5})")
# A book or a tag moves the prices and yields of its positions.
_KINDS_OF_A_PART = ("price", "yield", "amount")


class Breadth(IntEnum):
    """How wide a target is. Where targets overlap, the narrower wins."""

    CLASS = 0
    GROUP = 1
    FACTOR = 2


class Target(Struct, frozen=True, kw_only=True):
    """What one shock moves, and by how much.

    It moves `factors`, held or not; or a whole `factor_class`; or `all_currencies`. `name` is as it was typed, and
    `qualified` is a spelling that can mean nothing else. `scope` is the book or tag that it came from.
    """

    name: str
    qualified: str
    breadth: Breadth
    size: float
    factors: tuple[FactorId, ...] = ()
    factor_class: str | None = None
    all_currencies: bool = False
    currency: str | None = None
    scope: Scope | None = None
    spelt_exactly: bool = True


class FactorIndex:
    """Finds the columns that a target moves among some factors."""

    def __init__(self, factors: Sequence[Factor]) -> None:
        self.factors = factors
        self.columns = {factor.id: column for column, factor in enumerate(factors)}
        self._by_class: dict[str, list[int]] = defaultdict(list)
        for column, factor in enumerate(factors):
            self._by_class[factor.factor_class.casefold()].append(column)

    def columns_of(self, target: Target) -> list[int]:
        if target.factor_class is not None:
            return self._by_class.get(target.factor_class, [])
        if target.all_currencies:
            return [column for column, factor in enumerate(self.factors) if factor.kind == "fx"]
        return sorted({self.columns[factor] for factor in target.factors if factor in self.columns})


class Targets:
    """Resolves the names of one study's shocks."""

    def __init__(self, study: Study) -> None:
        self.study = study
        portfolio = study.portfolio
        self.held = FactorIndex(portfolio.factors)
        self._held_series = dict(zip(portfolio.request.series, portfolio.factors, strict=False))
        self._curves = Names(study.settings.curves, "curves")
        self._fixed_classes = {each.factor_class for held in portfolio.holdings for each in held.valuation.fixed_inputs}
        self._classes = {*DEFAULT_CLASSES.values(), *(factor.factor_class for factor in portfolio.factors)}
        self._classes |= {source.factor_class for source in study.settings.data if source.factor_class}
        self._class_names = Names(self._classes, "classes")

    def resolve(self, name: str, stress: Stress) -> Target:
        """A known target that is not held today is no error: it moves nothing."""
        size = stress.shocks[name]
        place = stress.at("shocks")
        meanings = [
            *self._series(name, size, place),
            *self._currency(name, size, place),
            *self._curve(name, size, place),
            *self._class(name, size),
        ]
        meanings = meanings or list(self._with_prefix(name, size, place))
        if not meanings:
            raise self._unknown(name, place)
        return self._only(name, meanings, stress)

    def series_id(self, name: str, place: str) -> FactorId | None:
        """None if the name is neither held nor in the data."""
        canonical = self.study.portfolio.series_names.canonical(name, place)
        if canonical in self._held_series:
            return self._held_series[canonical].id
        return FactorId(self.study.market.kind(canonical), canonical) if canonical in self.study.market else None

    def _only(self, name: str, meanings: list[Target], stress: Stress) -> Target:
        """A meaning that would move nothing gives way, and so does one that is spelt in another case."""
        if len(meanings) > 1:
            meanings = [each for each in meanings if self._has_effect(each, stress)] or meanings[:1]
            meanings = [each for each in meanings if each.spelt_exactly] or meanings
        first, *others = meanings
        for other in others:
            if stress.spread or self._effect(other) != self._effect(first):
                raise InputError(
                    f"{quoted(name)} could mean {first.qualified} or {other.qualified}. Write the one that you mean.",
                    stress.at("shocks"),
                )
        return first

    def _effect(self, target: Target) -> tuple[list[int], float, bool]:
        return self.held.columns_of(target), target.size, target.factor_class in self._fixed_classes

    def _has_effect(self, target: Target, stress: Stress) -> bool:
        if self.held.columns_of(target) or target.factor_class in self._fixed_classes:
            return True
        if target.currency is not None:
            return stress.spread and self.study.market.converts(target.currency, self.study.portfolio.currency)
        proxies = self.study.portfolio.request.proxies.values()
        stands_in = any(proxy.asset == factor.name for proxy in proxies for factor in target.factors)
        return stands_in or (stress.spread and bool(target.factors))

    def _series(self, name: str, size: float, place: str, typed: str | None = None) -> Iterator[Target]:
        factor = self.series_id(name, place)
        # Stated assumptions list their exchange rates among their series.
        if factor is not None and not (factor.kind == "fx" and self._pair(name)):
            qualified = f"series={factor.name}"
            yield Target(name=typed or name, qualified=qualified, breadth=Breadth.FACTOR, size=size, factors=(factor,))

    def _currency(self, name: str, size: float, place: str, typed: str | None = None) -> Iterator[Target]:
        """An exchange rate may be named either way up. A rise of the reporting currency is a fall of all the others."""
        reporting = self.study.portfolio.currency
        inverted = 1 / (1 + size) - 1 if size > -1 else np.inf
        code = major(name.upper())[0]
        exactly = name.isupper()
        if (pair := self._pair(name)) and reporting in pair:
            code, size = (pair[1], inverted) if pair[0] == reporting else (pair[0], size)
        elif code == reporting:
            yield Target(
                name=typed or name,
                qualified=f"fx={code}",
                breadth=Breadth.GROUP,
                size=inverted,
                all_currencies=True,
                spelt_exactly=exactly,
            )
            return
        if self._is_currency(code):
            yield Target(
                name=typed or name,
                qualified=f"fx={name.upper()}",
                breadth=Breadth.FACTOR,
                size=size,
                factors=(exchange_rate_id(code, reporting),),
                currency=code,
                spelt_exactly=exactly,
            )

    def _curve(self, name: str, size: float, place: str, typed: str | None = None) -> Iterator[Target]:
        if (found := self._curves.find(name, place)) is not None:
            tenors = (self.series_id(series, place) for series in self.study.settings.curves[found].tenors)
            yield Target(
                name=typed or name,
                qualified=f"curve={found}",
                breadth=Breadth.GROUP,
                size=size,
                factors=tuple(filter(None, tenors)),
                spelt_exactly=found == name,
            )

    def _class(self, name: str, size: float, typed: str | None = None) -> Iterator[Target]:
        """Classes that differ only in case are one."""
        word = name.casefold()
        found = word if self._class_names.spellings(name) else _CLASS_WORDS.get(word)
        if found is not None:
            yield Target(
                name=typed or name,
                qualified=f"class={found}",
                breadth=Breadth.CLASS,
                size=size,
                factor_class=found,
                spelt_exactly=name in self._classes or name == word,
            )

    def _with_prefix(self, name: str, size: float, place: str) -> Iterator[Target]:
        """book=NAME, TAG=VALUE, or a name after its kind. A tag of the user's own comes before a kind."""
        prefix, equals, value = (part.strip() for part in name.partition("="))
        if not equals or name.endswith("=X"):
            return
        parts = self.study.parts
        kind = prefix.casefold()
        by_kind = {"series": self._series, "fx": self._currency, "curve": self._curve}
        if kind == "currency":
            raise InputError(
                f"{quoted(name)} could mean the exchange rate or the local prices. Write {value}: for the rate; for the"
                " prices, name a book, a tag of your own, or their file's factor_class.",
                place,
            )
        if prefix == "book" or (kind == "book" and not parts.has_tag(prefix)):
            yield self._part(name, parts.book(value, place), size, place)
        elif parts.has_tag(prefix) or kind not in (*by_kind, "class"):
            yield self._part(name, parts.group(prefix, value, place), size, place)
        elif kind == "class":
            yield from self._class(value, size, name)
        else:
            yield from by_kind[kind](value, size, place, name)

    def _part(self, name: str, scope: Scope, size: float, place: str) -> Target:
        holdings = [self.study.portfolio.holdings[member] for member in scope.members]
        funded = [held for held in holdings if not held.instrument.side_terms]
        if not isinstance(size, BasisPoints) and any(each.kind == "price" for held in funded for each in held.factors):
            # A fall in a hedged book's prices is not meant for the curves of its hedges.
            holdings = funded
        factors = {each.id: each for held in holdings for each in held.factors if each.kind in _KINDS_OF_A_PART}
        if factors and all(each.is_rate for each in factors.values()) and not isinstance(size, BasisPoints):
            raise InputError(f"{quoted(name)} moves yields, not values. Write the move like +100bp.", place)
        return Target(name=name, qualified=name, breadth=Breadth.GROUP, size=size, factors=tuple(factors), scope=scope)

    def _is_currency(self, code: str) -> bool:
        portfolio = self.study.portfolio
        return code in CODES or code in portfolio.request.currencies or code == portfolio.currency

    def _pair(self, name: str) -> tuple[str, str] | None:
        """Both halves must be currencies: USDOIS is no pair."""
        if (match := _PAIR.fullmatch(name.upper())) is None:
            return None
        base, quote = filter(None, match.groups())
        return (base, quote) if base != quote and self._is_currency(base) and self._is_currency(quote) else None

    def _unknown(self, name: str, place: str) -> InputError:
        if pair := self._pair(name):
            return InputError(
                f"{quoted(name)} leaves open how each moves against {self.study.portfolio.currency}. Shock {pair[0]} or"
                f" {pair[1]} by itself.",
                place,
            )
        known = [*sorted(self._classes), *self.study.settings.curves, *(factor.name for factor in self.held.factors)]
        return InputError(f"{quoted(name)} is no factor, class or curve. {suggestion(name, known)}", place)
