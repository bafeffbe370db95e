"""A priced portfolio, and the parts of it that can be measured alone."""

from collections import defaultdict
from datetime import date
from functools import cached_property
from typing import Literal

import numpy as np
from msgspec import Struct

from varcli.arrays import Vector
from varcli.errors import InputError
from varcli.market.markets import Request
from varcli.phrases import quoted, suggestion
from varcli.portfolio.pricing import Instrument, Pricing
from varcli.settings.keys import Bound, Limit, Position, Settings

NO_BOOK = "(no book)"
UNTAGGED = "(none)"
BUILT_IN_TAGS = ("asset", "currency", "type")
# Below this share of the gross, percentages of the net value say nothing.
NEUTRAL_SHARE = 0.10


def book_paths(book: str | None) -> list[str]:
    """A book's parents from the top down, and then itself."""
    parts = (book or NO_BOOK).split("/")
    return ["/".join(parts[:depth]) for depth in range(1, len(parts) + 1)]


class Holding(Struct, kw_only=True):
    """`size` is in the reporting currency, and marginals are per unit of it. `rate` converts from `currency`."""

    id: str
    position: Position
    instrument: Instrument
    pricing: Pricing
    size: float
    currency: str | None
    rate: float
    columns: tuple[int, ...]
    fx_column: int | None

    @property
    def value(self) -> float:
        return self.size * self.pricing.value + 0.0

    @property
    def unit_exposure(self) -> float:
        """Foreign cash is exposed to its currency."""
        return 1.0 if self.fx_column is not None and not self.columns else self.pricing.exposure

    @property
    def unit_size(self) -> float | None:
        """The size of a quantity of 1, in the reporting currency."""
        return self.pricing.unit_size and self.pricing.unit_size * self.rate

    @property
    def quantity(self) -> float | None:
        if self.position.quantity is not None:
            return self.position.quantity
        return self.size / self.unit_size if self.unit_size else None

    def tag(self, name: str) -> str | None:
        built_in = {"asset": self.position.asset, "currency": self.currency, "type": self.position.type}
        return self.position.tags.get(name, built_in.get(name))


class Excluded(Struct):
    """A position left out for want of data."""

    id: str
    value: float | None
    book: str | None


class Scope(Struct, frozen=True):
    """Some of the positions, by index. `tag` is None for a book."""

    name: str
    members: tuple[int, ...]
    tag: str | None = None


class PercentBase(Struct):
    kind: Literal["stated value", "net value", "gross exposure"]
    amount: float


class Portfolio(Struct, kw_only=True, dict=True):
    holdings: list[Holding]
    request: Request
    as_of: date | None
    currency: str | None
    excluded: list[Excluded]
    warnings: list[str]

    @cached_property
    def ids(self) -> list[str]:
        return [holding.id for holding in self.holdings]

    @cached_property
    def sizes(self) -> Vector:
        return np.array([holding.size for holding in self.holdings])

    @cached_property
    def unit_values(self) -> Vector:
        return np.array([holding.pricing.value for holding in self.holdings])

    @cached_property
    def unit_exposures(self) -> Vector:
        return np.array([holding.unit_exposure for holding in self.holdings])

    @cached_property
    def values(self) -> Vector:
        return self.sizes * self.unit_values + 0.0

    @cached_property
    def exposures(self) -> Vector:
        return self.sizes * self.unit_exposures + 0.0

    @cached_property
    def books(self) -> list[Scope]:
        """Every book and its parents, each parent before its children."""
        members: dict[str, list[int]] = defaultdict(list)
        for index, holding in enumerate(self.holdings):
            for path in book_paths(holding.position.book):
                members[path].append(index)
        if list(members) == [NO_BOOK]:
            return []

        def first_seen(path: str) -> list[int]:
            return [members[each][0] for each in book_paths(path)]

        return [Scope(path, tuple(members[path])) for path in sorted(members, key=first_seen)]

    def book(self, path: str, place: str) -> Scope:
        for book in self.books:
            if book.name == path:
                return book
        names = [book.name for book in self.books]
        hint = suggestion(path, names) if names else "No position has a book."
        raise InputError(f"there is no book {quoted(path)}. {hint}", place)

    def index(self, position: str, place: str) -> int:
        if position not in self.ids:
            raise InputError(f"there is no position {quoted(position)}. {suggestion(position, self.ids)}", place)
        return self.ids.index(position)

    def groups(self, tag: str, place: str) -> list[Scope]:
        known = sorted({name for holding in self.holdings for name in holding.position.tags} | set(BUILT_IN_TAGS))
        match = tag if tag in known else next((name for name in known if name.casefold() == tag.casefold()), None)
        if match is None:
            raise InputError(f"no position has the tag {quoted(tag)}. {suggestion(tag, known)}", place)
        members: dict[str, list[int]] = defaultdict(list)
        for index, holding in enumerate(self.holdings):
            members[holding.tag(match) or UNTAGGED].append(index)
        return [Scope(name, tuple(indices), match) for name, indices in members.items()]

    def group(self, tag: str, value: str, place: str) -> Scope:
        groups = {group.name: group for group in self.groups(tag, place)}
        if value not in groups:
            raise InputError(f"no position has {tag}: {quoted(value)}. {suggestion(value, groups)}", place)
        return groups[value]

    def scope(self, entry: Limit | Bound) -> Scope | None:
        """The positions that match all of an entry's book, position and tags; None if it names none."""
        parts = [self.book(entry.book, entry.at("book"))] if entry.book is not None else []
        if entry.position is not None:
            parts.append(Scope(entry.position, (self.index(entry.position, entry.at("position")),)))
        parts += [self.group(tag, value, entry.at("tags")) for tag, value in entry.tags.items()]
        if not parts:
            return None
        members, name = set.intersection(*(set(part.members) for part in parts)), ", ".join(part.name for part in parts)
        if not members:
            raise InputError(f"no position is in all of {name}, so this would cover nothing.", entry.at())
        return Scope(name, tuple(sorted(members)))

    def percent_base(
        self, settings: Settings, scope: Scope | None = None, sizes: Vector | None = None, cash: float = 0.0
    ) -> PercentBase | None:
        """What percentages are taken of; None when the positions have no value, as with columns of P&L."""
        members = slice(None) if scope is None else list(scope.members)
        held = (self.sizes if sizes is None else sizes)[members]
        net, gross = (
            abs(float(held @ self.unit_values[members]) + (cash if self.unit_values.any() else 0.0)),
            float(np.abs(held * self.unit_exposures[members]).sum()),
        )
        if scope is None and settings.value is not None and settings.percent_of != "gross":
            return PercentBase("stated value", settings.value)
        on_gross = settings.percent_of == "gross" or (settings.percent_of is None and net < NEUTRAL_SHARE * gross)
        base = PercentBase("gross exposure", gross) if on_gross else PercentBase("net value", net)
        return base if base.amount > 1e-12 * gross else None
