"""Every series that a portfolio's data holds, by name."""

from collections import defaultdict

from varcli.market.joining import join
from varcli.market.table import Series, SeriesTable
from varcli.names import Names
from varcli.phrases import listing


class Catalogue:
    """The series of some tables. One that stands in several is joined when it is first asked for."""

    def __init__(self, tables: list[SeriesTable]) -> None:
        self.tables = tables
        self._parts: dict[str, list[Series]] = defaultdict(list)
        aliases: dict[str, set[str]] = defaultdict(set)
        for table in tables:
            if table.kind != "fx":
                for column, name in enumerate(table.names):
                    self._parts[name].append(Series(table, column))
                for alias, column in table.aliases.items():
                    aliases[alias.casefold()].add(table.names[column])
        self._names = Names(self._parts, "series")
        # An alias that several series share, such as the heading Close, names none of them.
        self._aliases = {alias: names.pop() for alias, names in aliases.items() if len(names) == 1}

    @property
    def names(self) -> list[str]:
        return list(self._parts)

    @property
    def files(self) -> str:
        return listing(list(dict.fromkeys(table.file for table in self.tables)), 3, "or")

    def find(self, name: str, place: str = "") -> str | None:
        """The data's own name for the series that is meant, or None."""
        return self._names.find(name, place) or self._aliases.get(name.casefold())

    def __contains__(self, name: str) -> bool:
        return bool(self._names.spellings(name)) or name.casefold() in self._aliases

    def __getitem__(self, name: str) -> Series:
        own_name = self.find(name)
        if own_name is None:
            raise KeyError(name)
        if len(self._parts[own_name]) > 1:
            self._parts[own_name] = [join(own_name, self._parts[own_name])]
        return self._parts[own_name][0]
