"""Decides what each column of a table is: the date, the ticker, or a field of some series."""

import re

import polars as pl

from varcli.errors import InputError
from varcli.inputs import vocabulary
from varcli.inputs.market_data.columns import Layout, SeriesColumn, column_named
from varcli.inputs.market_data.date_columns import counts_rows, find_dates, is_row_index
from varcli.inputs.market_data.fields import choose_field, fields_by_ticker, is_one_asset, unknown_close
from varcli.inputs.market_data.headings import find_headings
from varcli.inputs.market_data.reshaping import names_fields
from varcli.notices import Notice
from varcli.phrases import quoted
from varcli.settings.sources import DataFile
from varcli.tables.block import Block
from varcli.tables.numbers import is_missing
from varcli.tables.vocabulary import folded


def decide_layout(block: Block, source: DataFile, file: str) -> Layout:
    """The layout of a block, from its headings and cells and the entry's overrides."""
    names, tickers = find_headings(block, source, file)
    layout = Layout(names=names, date_format=source.date_format)
    keys = [folded(name) for name in names]
    find_dates(block, layout, keys, source, file)
    layout.word_columns = [column for column in block.word_columns() if column not in block.date_columns]
    if source.kind == "fx":
        # "JPY100" would pass for an amount of yen.
        coded = (at for at in range(block.width) if re.fullmatch("[A-Z]{3}10*", block.first_text(at)))
        layout.word_columns = sorted({*layout.word_columns, *coded})
    layout.ticker_column = None if tickers else _ticker_column(block, layout, keys, source, file)
    if source.kind != "prices" or not layout.date_columns:
        layout.probability_column = next((i for i, key in enumerate(keys) if key in vocabulary.PROBABILITY), None)
    if source.kind == "fx":
        layout.lot_column = next((at for at in range(block.width) if _holds_lots(block, at, keys)), None)
    taken = {*layout.date_columns, *block.date_columns, *layout.word_columns}
    taken |= {
        column for column in (layout.ticker_column, layout.probability_column, layout.lot_column) if column is not None
    }
    columns = [column for column in range(block.width) if column not in taken]
    columns = [at for at in columns if not (counts_rows(block, at, keys) or is_row_index(block, at, keys))]
    layout.figure_columns = columns
    if not columns:
        raise InputError("it has no column of figures. Check the download, or state its separator.", file)
    if source.layout != "wide" and source.value_column is None and (close := unknown_close(block, names, columns)):
        source = source.changed(value_column=close)
    if source.layout != "wide" and (by_ticker := fields_by_ticker(names, tickers, columns)):
        layout.kind = "fields by ticker"
        layout.series = [choose_field(ticker, fields, source, file) for ticker, fields in by_ticker.items()]
    elif layout.ticker_column is not None or is_one_asset([names[column] for column in columns], source):
        layout.kind = "single" if layout.ticker_column is None else "long"
        _check_not_melted(block, layout, file)
        currencies = [column for column in layout.word_columns if keys[column] in vocabulary.CURRENCY]
        if source.kind != "fx" and currencies and currencies[0] != layout.ticker_column:
            layout.currency_column = currencies[0]
        fields = {column: names[column] for column in columns}
        layout.series = [choose_field(None, fields, source, file, layout.currency_column is not None)]
    else:
        layout.series = _wide_series(block, names, columns, file)
    if len(block.date_columns) > 1 and layout.kind in ("wide", "fields by ticker") and source.date_column is None:
        # Downloads pasted side by side each have their own dates.
        layout.date_columns += [
            column
            for column in block.date_columns
            if columns[0] < column < columns[-1] and column > layout.date_columns[0]
        ]
    return layout


def _check_not_melted(block: Block, layout: Layout, file: str) -> None:
    """Refuses a row for each of open, close and volume, as those would pass for several values of one date."""
    for column in (at for at in layout.word_columns if at != layout.ticker_column):
        if names_fields(block.text(column)):
            raise InputError(
                f"{quoted(layout.names[column])} gives each field its own rows. Keep those of one field.", file
            )


def _holds_lots(block: Block, column: int, keys: list[str]) -> bool:
    """Whether a column holds the units that rates are quoted for: powers of ten, so headed or differing by row."""
    cells = block.text(column)
    cells = cells.filter(pl.Series(~is_missing(cells)))
    if not (len(cells) and cells.str.contains(r"^10{0,4}([.,]0+)?$").all()):
        return False
    return keys[column] in vocabulary.LOT or (cells.n_unique() > 1 and cells.str.contains(r"^1([.,]|$)").any())


def _ticker_column(block: Block, layout: Layout, keys: list[str], source: DataFile, file: str) -> int | None:
    """The column that says whose row it is, in a long table."""
    if source.ticker_column is not None:
        return column_named(layout.names, source.ticker_column, "ticker_column", source, file)
    if source.layout in ("wide", "single") or (not layout.date_columns and source.layout is None):
        return None
    dates = block.text(layout.date_columns[0]) if layout.date_columns else pl.Series(range(len(block)))
    repeats = len(block) >= 1.3 * dates.n_unique() and layout.date_format != "parts"
    headings = (*(("currency", "basecur") if source.kind == "fx" else ()), *vocabulary.TICKER)
    named = [keys.index(word) for word in headings if word in keys]
    candidates = [
        column
        for column in named
        if column in layout.word_columns
        or (block.text(column).n_unique() * 3 <= len(block) and (repeats or block.text(column).n_unique() == 1))
    ]
    if (repeats and source.kind not in ("pnl", "losses")) or source.layout == "long":
        candidates += layout.word_columns
    for column in candidates:
        pairs = pl.DataFrame({"date": dates, "ticker": block.text(column)})
        if pairs["ticker"].n_unique() * 2 > len(block) and source.layout is None:
            continue
        if source.kind not in ("pnl", "losses") or source.layout == "long" or pairs.n_unique() == len(block):
            return column
    if source.layout == "long":
        raise InputError(f"no column of {file} holds tickers. Name it with ticker_column.", source.at("layout"))
    return None


def _wide_series(block: Block, names: list[str], columns: list[int], file: str) -> list[SeriesColumn]:
    """A series for each column, named by its heading or else by its number."""
    if not any(names[column] for column in columns):
        block.notices.append(
            Notice("no-headings", f"{file} has no headings, so its series are column_1 and so on; columns: names them.")
        )
        return [SeriesColumn(f"column_{number}", column) for number, column in enumerate(columns, 1)]
    # A spacer column has neither heading nor figures.
    return [
        SeriesColumn(names[column] or f"column_{number}", column)
        for number, column in enumerate(columns, 1)
        if names[column] or (block.text(column) != "").any()
    ]
