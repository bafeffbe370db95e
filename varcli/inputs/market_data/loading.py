"""Reads the data files that a portfolio names."""

import glob
import os
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path

import msgspec
import numpy as np

from varcli.errors import InputError
from varcli.inputs.load import PortfolioFile
from varcli.inputs.market_data.reader import read_tables
from varcli.market.catalogue import Catalogue
from varcli.market.periods import dated_at_ends
from varcli.market.quality import looks_like_prices
from varcli.market.table import Table
from varcli.phrases import quoted
from varcli.settings.sources import DataFile
from varcli.tables.files import STANDARD_INPUT, InputFile, fingerprint, locate, read_file

# Lets the portfolios of a batch share files that have been parsed.
TableCache = dict[tuple[str, bool, bytes], tuple[list[Table], InputFile]]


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
    if portfolio.bare and source.origin.value["kind"].source != "--kind":  # type: ignore[attr-defined]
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
