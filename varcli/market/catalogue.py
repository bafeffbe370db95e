"""Every series that a portfolio's data files hold, by name."""

from collections import defaultdict

from varcli.market.joining import join
from varcli.market.table import Series, Table
from varcli.phrases import listing
from varcli.tables.files import InputFile


class Catalogue:
    """A name matches in any case, so long as only one series answers to it."""

    def __init__(self, tables: list[Table], inputs: list[InputFile]) -> None:
        self.tables, self.inputs = tables, inputs
        self._parts: dict[str, list[Series]] = defaultdict(list)
        aliases: dict[str, set[str]] = defaultdict(set)
        for table in tables:
            if table.kind != "fx":
                for column, name in enumerate(table.names):
                    self._parts[name].append(Series(table, column))
                for alias, column in table.aliases.items():
                    aliases[alias.casefold()].add(table.names[column])
        folded: dict[str, set[str]] = defaultdict(set)
        for name in self._parts:
            folded[name.casefold()].add(name)
        self._aliases = {alias: names.pop() for alias, names in (aliases | folded).items() if len(names) == 1}

    @property
    def names(self) -> list[str]:
        return list(self._parts)

    @property
    def files(self) -> str:
        return listing(list(dict.fromkeys(table.file for table in self.tables)), 3, "or")

    def __contains__(self, name: str) -> bool:
        return name in self._parts or name.casefold() in self._aliases

    def __getitem__(self, name: str) -> Series:
        name = name if name in self._parts else self._aliases[name.casefold()]
        if len(self._parts[name]) > 1:
            self._parts[name] = [join(name, self._parts[name])]
        return self._parts[name][0]
