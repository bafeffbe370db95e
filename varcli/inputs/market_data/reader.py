"""Reads one source of market data."""

from varcli.inputs.market_data.layout import decide_layout
from varcli.inputs.market_data.series import build_tables
from varcli.inputs.vocabulary import CURRENCY, PROBABILITY, TICKER
from varcli.market.table import Table
from varcli.settings.sources import DataFile
from varcli.tables.reader import read_block
from varcli.tables.sources import Content
from varcli.tables.vocabulary import KnownHeadings

_KNOWN_HEADINGS = KnownHeadings(keys=TICKER, labels=CURRENCY, figures=PROBABILITY)


def read_tables(content: Content, source: DataFile, file: str, cell_remedy: str | None = None) -> list[Table]:
    """The series in a file or a frame: one table, or one for each download where several stand side by side.

    `cell_remedy` is the advice for a cell that cannot be read, where the user has no entry to add keys to.
    """
    block = read_block(content, source, file, _KNOWN_HEADINGS)
    return build_tables(block, decide_layout(block, source, file), source, file, cell_remedy)
