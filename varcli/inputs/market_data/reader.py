"""Reads one source of market data."""

from varcli.inputs.market_data.bare import check_not_holdings, with_guessed_kind
from varcli.inputs.market_data.layout import decide_layout
from varcli.inputs.market_data.reshaping import unmelted, with_every_ticker, with_joined_keys
from varcli.inputs.market_data.series import build_tables
from varcli.inputs.vocabulary import CURRENCY, PROBABILITY, TICKER
from varcli.market.table import SeriesTable
from varcli.settings.sources import DataFile
from varcli.tables.reader import read_block
from varcli.tables.sources import Content
from varcli.tables.vocabulary import KnownHeadings, folded

_KNOWN_HEADINGS = KnownHeadings(keys=TICKER, labels=CURRENCY, figures=PROBABILITY)


def read_tables(
    content: Content, source: DataFile, file: str, cell_remedy: str | None = None, *, bare: bool = False
) -> list[SeriesTable]:
    """The series in a file or a frame: one table, or one for each download where several stand side by side.

    `cell_remedy` is the advice for a cell that cannot be read, where the user has no entry to add keys to.
    A `bare` file is one of which nothing says what it holds.
    """
    block = read_block(content, source, file, _KNOWN_HEADINGS)
    if bare:
        check_not_holdings(block, file)
    if not source.columns:
        block = unmelted(block)
    layout = decide_layout(block, source, file)
    if layout.ticker_column is not None:
        block = with_every_ticker(block, layout.ticker_column, layout.date_columns, file)
        guessed = source.ticker_column is None and folded(layout.names[layout.ticker_column]) not in TICKER
        if guessed and source.duplicates == "error" and len(layout.date_columns) == 1:
            block = with_joined_keys(block, layout.ticker_column, layout.date_columns[0], layout.word_columns)
    tables = build_tables(block, layout, source, file, cell_remedy)
    return [with_guessed_kind(table) for table in tables] if bare else tables
