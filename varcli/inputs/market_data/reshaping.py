"""Brings a long table to one row for each date and ticker, with the ticker written in it."""

import numpy as np
import polars as pl

from varcli.inputs.vocabulary import field_role
from varcli.notices import Notice
from varcli.phrases import counted
from varcli.tables.block import Block, rebuilt


def unmelted(block: Block) -> Block:
    """The block with a column for each field, if it has a row for each of a ticker's open, close and volume."""
    if not block.date_columns or len(block.headings) < 1 or block.width > 8:
        return block
    names = block.headings[-1]
    words = [column for column in block.word_columns() if column not in block.date_columns]
    figures = [column for column in range(block.width) if column not in (*words, *block.date_columns) and names[column]]
    field_column = next((column for column in words if names_fields(block.text(column))), None)
    if field_column is None or len(words) < 2 or len(figures) != 1:
        return block
    fields = block.text(field_column)
    values = block.text(figures[0])
    kept = [column for column in (*block.date_columns, *words) if column != field_column]
    columns = [(names[column], block.text(column)) for column in kept]
    blank = pl.Series([""] * len(block))
    columns += [(field, values.zip_with(fields == field, blank)) for field in fields.unique(maintain_order=True)]
    wide = rebuilt(block, [[name for name, _ in columns]], [cells for _, cells in columns], np.arange(len(block)))
    wide.date_columns = list(range(len(block.date_columns)))
    return wide


def names_fields(cells: pl.Series) -> bool:
    """Whether a column's cells are the fields of a price download, a close among them."""
    distinct = cells.unique()
    if not 1 < len(distinct) < 16:
        return False
    roles = set(map(field_role, distinct))
    return None not in roles and bool({"close", "adjusted"} & roles)


def with_every_ticker(block: Block, ticker_column: int, date_columns: list[int], file: str) -> Block:
    """The block without blank tickers. They are filled in where cells were merged, and else their rows are left out."""
    tickers = block.text(ticker_column)
    blank = (tickers == "").to_numpy()
    if not blank.any() or blank.all():
        return block
    columns = [block.text(column) for column in range(block.width)]
    carried = tickers.replace("", None).forward_fill()
    written_once = not blank[0] and tickers.n_unique() - 1 == np.count_nonzero(~blank) <= blank.sum()
    keys = pl.DataFrame({"ticker": carried, **{str(column): columns[column] for column in date_columns}})
    if written_once and date_columns and keys.n_unique() == len(block):
        columns[ticker_column] = carried
        return rebuilt(block, block.headings, columns, np.arange(len(block)))
    named = rebuilt(block, block.headings, columns, np.flatnonzero(~blank))
    rows = counted(int(blank.sum()), "row")
    message = f"{file} has {rows} without a ticker (line {block.lines[blank][0]} first), which no series uses."
    named.notices.append(Notice("rows-left-out", message))
    return named


def with_joined_keys(block: Block, ticker_column: int, date_column: int, word_columns: list[int]) -> Block:
    """The block with tickers such as "CHF 10Y", if it takes several columns to tell the rows of a date apart."""
    keys = pl.DataFrame({"date": block.text(date_column), "first": block.text(ticker_column)})
    if len(word_columns) < 2 or keys.n_unique() > 0.75 * len(block):
        return block
    for column in word_columns:
        finer = keys.with_columns(block.text(column).alias(str(column)))
        if finer.n_unique() > keys.n_unique():
            keys = finer
    parts = [cells for cells in keys.drop("date") if cells.n_unique() > 1]
    if keys.n_unique() < len(block) or not parts:
        return block
    columns = [block.text(column) for column in range(block.width)]
    columns[ticker_column] = pl.DataFrame(parts).select(pl.concat_str(pl.all(), separator=" ")).to_series()
    return rebuilt(block, block.headings, columns, np.arange(len(block)))
