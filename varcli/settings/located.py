"""Settings that remember where they were written, so that an error can point there."""

from typing import Any, ClassVar, Protocol, Self

from msgspec import Struct
from msgspec.structs import replace


class Origin(Protocol):
    """Where an entry was written: a file or a flag, and a line of it, which is 0 if unknown."""

    @property
    def source(self) -> str: ...

    @property
    def line(self) -> int: ...

    def place_of(self, key: str) -> str:
        """The place of one of the entry's keys, or of the whole entry if it has no such key."""


class Place(Struct, frozen=True):
    """The origin of an entry that has no lines of its own, such as one that a flag makes."""

    source: str = ""
    line: int = 0

    def place_of(self, key: str) -> str:
        return f"{self.source}:{self.line}" if self.line else self.source


class Located(Struct, dict=True, kw_only=True):
    """An entry of the settings, with its origin.

    `shorthand` is the field that bare text fills. `others` is the field that collects the remaining keys, for
    the type of a method or an instrument to read.
    """

    shorthand: ClassVar[str | None] = None
    others: ClassVar[str | None] = None

    @property
    def origin(self) -> Origin:
        return self.__dict__.get("_origin") or Place()

    def at(self, key: str = "") -> str:
        """The place of a key, or else of the whole entry."""
        return self.origin.place_of(key)

    def located(self, origin: Origin) -> Self:
        self.__dict__["_origin"] = origin
        return self

    def changed(self, **changes: Any) -> Self:
        return replace(self, **changes).located(self.origin)
