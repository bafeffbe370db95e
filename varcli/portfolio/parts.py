"""The parts of a portfolio that can be named and measured alone: positions, books and tags."""

from collections import defaultdict
from functools import cached_property

import numpy as np
from msgspec import Struct

from varcli.arrays import Indices
from varcli.errors import InputError
from varcli.names import Names
from varcli.notices import Notice
from varcli.phrases import listing, quoted, suggestion
from varcli.portfolio.holdings import Holding, Portfolio
from varcli.settings.keys import Bound, Limit, Position
from varcli.settings.values import book_path

NO_BOOK = "(no book)"
UNTAGGED = "(none)"
BUILT_IN_TAGS = ("asset", "currency", "type")


class Scope(Struct, frozen=True, dict=True):
    """Some of the positions, by index. `tag` is set if they are those with one value of a tag."""

    name: str
    members: tuple[int, ...]
    tag: str | None = None

    @cached_property
    def indices(self) -> Indices:
        return np.array(self.members, np.intp)


def book_paths(book: str | None) -> list[str]:
    """A book's parents from the top down, and then itself."""
    parts = (book or NO_BOOK).split("/")
    return ["/".join(parts[:depth]) for depth in range(1, len(parts) + 1)]


class Parts:
    """Looks up the parts of one portfolio by name. `place` is where a name was written, for errors."""

    def __init__(self, portfolio: Portfolio) -> None:
        self._portfolio = portfolio
        self._groups: dict[str, tuple[dict[str, Scope], Names]] = {}

    @property
    def books(self) -> list[Scope]:
        """Every book and its parents, each parent before its children."""
        return list(self._books.values())

    def book(self, path: str, place: str) -> Scope:
        if (found := self.find_book(path, place)) is None:
            hint = suggestion(path, self._books) if self._books else "No position has a book."
            raise InputError(f"there is no book {quoted(path)}. {hint}", place)
        return found

    def find_book(self, path: str, place: str) -> Scope | None:
        name = self._book_names.find_whole(book_path(path), place)
        return None if name is None else self._books[name]

    def index(self, position: str, place: str) -> int:
        if (found := self.find_index(position, place)) is None:
            raise InputError(f"there is no position {quoted(position)}. {suggestion(position, self._indices)}", place)
        return found

    def find_index(self, position: str, place: str) -> int | None:
        name = self._position_names.find_whole(position, place)
        return None if name is None else self._indices[name]

    def position_or_book(self, name: str, place: str) -> tuple[Scope, bool]:
        """The part, and whether it is a book. A book whose only position has its name is that position."""
        index = self.find_index(name, place)
        book = self.find_book(name, place)
        if index is None:
            if book is None:
                hint = suggestion(name, [*self._indices, *self._books])
                raise InputError(f"{quoted(name)} is no position and no book. {hint}", place)
            return book, True
        position = Scope(self._portfolio.ids[index], (index,))
        if book is None or book.members == position.members or book.name != name == position.name:
            return position, False
        if position.name != name == book.name:
            return book, True
        raise InputError(
            f"{quoted(name)} could be the position {quoted(position.name)} or the book {quoted(book.name)}. Give the"
            " position another id.",
            place,
        )

    def has_tag(self, tag: str) -> bool:
        return bool(self._tag_names.spellings(tag))

    def groups(self, tag: str, place: str) -> list[Scope]:
        """The positions by their value of a tag."""
        return list(self._groups_of(tag, place)[0].values())

    def group(self, tag: str, value: str, place: str) -> Scope:
        groups, names = self._groups_of(tag, place)
        if self._tag_name(tag, place) == "asset" and not names.spellings(value):
            value = self._portfolio.series_names.canonical(value, place)
        if (name := names.find_whole(value, place)) is None:
            raise InputError(f"no position has {tag}: {quoted(value)}. {suggestion(value, groups)}", place)
        return groups[name]

    def scope(self, entry: Limit | Bound) -> Scope | None:
        """The positions that match all of an entry's book, position and tags; None if it names none."""
        parts = [self.book(entry.book, entry.at("book"))] if entry.book is not None else []
        if entry.position is not None:
            index = self.index(entry.position, entry.at("position"))
            parts.append(Scope(self._portfolio.ids[index], (index,)))
        parts += [self.group(tag, value, entry.at("tags")) for tag, value in entry.tags.items()]
        if not parts:
            return None
        members = set.intersection(*(set(part.members) for part in parts))
        name = ", ".join(part.name for part in parts)
        if not members:
            raise InputError(f"no position is in all of {name}, so this would cover nothing.", entry.at())
        return Scope(name, tuple(sorted(members)))

    @cached_property
    def _books(self) -> dict[str, Scope]:
        members: dict[str, list[int]] = defaultdict(list)
        for index, holding in enumerate(self._portfolio.holdings):
            for path in book_paths(holding.position.book):
                members[path].append(index)
        if list(members) == [NO_BOOK]:
            return {}

        def first_seen(path: str) -> list[int]:
            return [members[each][0] for each in book_paths(path)]

        return {path: Scope(path, tuple(members[path])) for path in sorted(members, key=first_seen)}

    @cached_property
    def _indices(self) -> dict[str, int]:
        return {name: index for index, name in enumerate(self._portfolio.ids)}

    @cached_property
    def _book_names(self) -> Names:
        return Names(self._books, "books")

    @cached_property
    def _position_names(self) -> Names:
        return Names(self._indices, "positions")

    @cached_property
    def _tags(self) -> list[str]:
        own = {name for holding in self._portfolio.holdings for name in holding.position.tags}
        return sorted(own | set(BUILT_IN_TAGS))

    @cached_property
    def _tag_names(self) -> Names:
        return Names(self._tags, "tags")

    def _tag_name(self, tag: str, place: str) -> str:
        spellings = self._tag_names.spellings(tag)
        if not spellings:
            raise InputError(f"no position has the tag {quoted(tag)}. {suggestion(tag, self._tags)}", place)
        return tag if tag in spellings else spellings[0]

    def _groups_of(self, typed: str, place: str) -> tuple[dict[str, Scope], Names]:
        tag = self._tag_name(typed, place)
        if tag not in self._groups:
            members: dict[str, list[int]] = defaultdict(list)
            for index, holding in enumerate(self._portfolio.holdings):
                members[self._value_of(tag, holding) or UNTAGGED].append(index)
            groups = {name: Scope(name, tuple(indices), tag) for name, indices in members.items()}
            self._groups[tag] = groups, Names(groups, f"values of {tag}")
        return self._groups[tag]

    def _value_of(self, tag: str, holding: Holding) -> str | None:
        position = holding.position
        if tag in position.tags:
            return position.tags[tag]
        if tag == "asset":
            return position.asset and self._portfolio.series_names.canonical(position.asset)
        if tag in BUILT_IN_TAGS:
            return holding.currency if tag == "currency" else position.type
        # Sector and sector are one tag.
        return next((position.tags[each] for each in self._tag_names.spellings(tag) if each in position.tags), None)


def book_notices(positions: list[Position]) -> list[Notice]:
    paths = sorted({path for book in {position.book for position in positions} if book for path in book_paths(book)})
    names = Names(paths, "books")
    for path in paths:
        if len(alike := names.spellings(path)) > 1:
            spellings = listing([quoted(name) for name in alike])
            return [Notice("book-case", f"{spellings} differ only in case, and count as separate books.")]
    return []
