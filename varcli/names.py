"""The one rule for looking up a name that a user has typed."""

from collections.abc import Iterable

from varcli.errors import InputError
from varcli.phrases import listing, quoted


class Names:
    """The known names of one kind, such as the series or the books. A name may be typed in any case.

    `plural` names the kind in messages.
    """

    def __init__(self, names: Iterable[str], plural: str) -> None:
        self.plural = plural
        self._spellings: dict[str, list[str]] = {}
        for name in dict.fromkeys(names):
            self._spellings.setdefault(name.casefold(), []).append(name)

    def spellings(self, name: str) -> list[str]:
        """The known names that differ from this one in case at most."""
        return self._spellings.get(name.casefold(), [])

    def find(self, name: str, place: str = "") -> str | None:
        """The known name that is meant, or None. Where several differ only in case, the exact one is meant."""
        if name in self.spellings(name):
            return name
        return self._only(name, place, "Write one of them exactly.")

    def find_whole(self, name: str, place: str = "") -> str | None:
        """As `find`, for the name of a part that a limit or a shock must cover whole.

        Parts whose names differ only in case are most likely one part, so to take either would leave positions out.
        """
        return self._only(name, place, "Spell them alike if they are one, or else rename one.")

    def _only(self, name: str, place: str, remedy: str) -> str | None:
        found = self.spellings(name)
        if len(found) > 1:
            choices = listing([quoted(each) for each in found], last="or")
            raise InputError(f"{quoted(name)} could be either of the {self.plural} {choices}. {remedy}", place)
        return found[0] if found else None
