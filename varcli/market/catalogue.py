"""Every series that a portfolio's data files hold, by name."""

import glob
import os
from collections import defaultdict
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path

import msgspec
import numpy as np

from varcli.config.files import STANDARD_INPUT, InputFile, fingerprint, locate, read_file
from varcli.config.load import PortfolioFile
from varcli.config.settings import DataFile
from varcli.errors import InputError
from varcli.market.joining import join
from varcli.market.periods import dated_at_ends
from varcli.market.quality import looks_like_prices
from varcli.market.reading.reader import read_tables
from varcli.market.table import Series, Table
from varcli.phrases import listing, quoted

# Lets the portfolios of a batch share files that have been parsed.
TableCache = dict[tuple[str, bool, bytes], tuple[list[Table], InputFile]]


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


def load_catalogue(portfolio: PortfolioFile, cache: TableCache | None = None) -> Catalogue:
    tables: list[Table] = []
    inputs: list[InputFile] = []
    for source in portfolio.settings.data:
        for name in _matching(source, portfolio.folder):
            key = os.path.abspath(locate(name, portfolio.folder)), portfolio.bare, msgspec.json.encode(source)
            found = cache.get(key) if cache is not None else None
            if found is None:
                found = _read(name, source, portfolio)
                if cache is not None:
                    cache[key] = found
            tables += [
                table if table.source is source else msgspec.structs.replace(table, source=source) for table in found[0]
            ]
            inputs.append(found[1])
    return Catalogue(tables, inputs)


def _read(name: str, source: DataFile, portfolio: PortfolioFile) -> tuple[list[Table], InputFile]:
    content = portfolio.contents.pop(name, None)
    if content is None:
        content = read_file(name, portfolio.folder, source.at("file"))
    shown = "standard input" if name == STANDARD_INPUT else name
    with ThreadPoolExecutor(1) as hashing:
        record = hashing.submit(fingerprint, name, "data", content)
        tables = [dated_at_ends(table) for table in read_tables(content, source, shown)]
    if portfolio.bare and source.node.value["kind"].source != "--kind":
        tables = [_as_prices_if_plain(table) for table in tables]
    return tables, record.result()


def _as_prices_if_plain(table: Table) -> Table:
    """A bare file holds returns, unless its series are plainly prices."""
    columns = [column[~np.isnan(column)] for column in table.values.T[:50]]
    if table.unit_known or 2 * sum(map(looks_like_prices, columns)) <= len(columns):
        return table
    guess = f"{table.file} looks like prices and is read as such; --kind says otherwise."
    return msgspec.structs.replace(table, kind="prices", warnings=[*table.warnings, guess])


def _matching(source: DataFile, folder: Path) -> list[str]:
    if not glob.has_magic(source.file) or os.path.exists(locate(source.file, folder)):
        return [source.file]
    found = glob.glob(os.path.expanduser(source.file.replace("\\", "/")), root_dir=folder, recursive=True)
    # Excel leaves a lock file beside an open workbook.
    names = sorted(name for name in found if (folder / name).is_file() and not Path(name).name.startswith("~$"))
    if not names:
        raise InputError(
            f"no file matches {quoted(source.file)}. Paths are relative to the portfolio.", source.at("file")
        )
    return names
