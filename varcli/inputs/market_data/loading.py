"""Reads the data files and frames that a portfolio names."""

import os
from concurrent.futures import ThreadPoolExecutor

import msgspec
from msgspec.structs import replace

from varcli.inputs.load import PortfolioFile
from varcli.inputs.market_data.reader import read_tables
from varcli.market.periods import dated_at_ends
from varcli.market.table import SeriesTable
from varcli.settings.sources import DataFile
from varcli.tables.files import STANDARD_INPUT, InputFile, locate
from varcli.tables.sources import fingerprint_of, matching_files, read_source

# Lets the portfolios of a batch share files that have been parsed.
TableCache = dict[tuple[str, bool, bytes], tuple[list[SeriesTable], InputFile]]


def load_tables(portfolio: PortfolioFile, cache: TableCache | None = None) -> tuple[list[SeriesTable], list[InputFile]]:
    """Every series of the portfolio's files and frames, with their fingerprints."""
    tables: list[SeriesTable] = []
    inputs: list[InputFile] = []
    for source in portfolio.settings.data:
        for name in matching_files(source, portfolio.folder):
            read, record = _read_once(name, source, portfolio, cache)
            # A cached table must point at this portfolio's entry.
            tables += [table if table.source is source else replace(table, source=source) for table in read]
            inputs.append(record)
    return tables, inputs


def _read_once(
    name: str, source: DataFile, portfolio: PortfolioFile, cache: TableCache | None
) -> tuple[list[SeriesTable], InputFile]:
    # A frame's name says nothing of its content, so frames are not cached.
    if cache is None or source.frame is not None:
        return _read(name, source, portfolio)
    key = os.path.abspath(locate(name, portfolio.folder)), portfolio.guesses_kind, msgspec.json.encode(source)
    if key not in cache:
        cache[key] = _read(name, source, portfolio)
    return cache[key]


def _read(name: str, source: DataFile, portfolio: PortfolioFile) -> tuple[list[SeriesTable], InputFile]:
    already_read = portfolio.contents.pop(name, None)
    content = read_source(source.changed(file=name), portfolio.folder) if already_read is None else already_read
    shown = "standard input" if name == STANDARD_INPUT else name
    with ThreadPoolExecutor(1) as hashing:
        record = hashing.submit(fingerprint_of, name, "data", content)
        read = read_tables(content, source, shown, bare=portfolio.guesses_kind)
        tables = [dated_at_ends(table) for table in read]
    return tables, record.result()
