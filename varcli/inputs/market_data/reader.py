"""Reads one source of market data."""

from varcli.inputs.market_data.layout import decide_layout
from varcli.inputs.market_data.series import build_tables
from varcli.market.table import Table
from varcli.settings.sources import DataFile
from varcli.tables.reader import read_block
from varcli.tables.sources import Content


def read_tables(content: Content, source: DataFile, file: str) -> list[Table]:
    """The series in a file or a frame: one table, or one for each download where several stand side by side."""
    block = read_block(content, source, file)
    return build_tables(block, decide_layout(block, source, file), source, file)
