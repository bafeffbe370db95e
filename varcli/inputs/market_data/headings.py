"""Finds, among the rows above the figures, the one that names the columns and any that names their tickers."""

import polars as pl

from varcli.errors import InputError
from varcli.inputs import vocabulary
from varcli.inputs.vocabulary import field_role
from varcli.settings.sources import DataFile
from varcli.tables.block import Block
from varcli.tables.dates import written_as_dates
from varcli.tables.vocabulary import DATE, folded


def find_headings(block: Block, source: DataFile, file: str) -> tuple[list[str], list[str] | None]:
    """Each column's heading, and its ticker if a second heading row gives one."""
    if source.columns:
        if len(source.columns) != block.width:
            counts = f"{len(source.columns)} names, and {file} has {block.width} columns"
            raise InputError(f"columns lists {counts}. Name every one, the date too.", source.at("columns"))
        return source.columns, None
    lead = min(block.date_columns, default=0) if block.width > 1 else -1
    inner = [column for column in range(block.width) if column != lead and column not in block.date_columns]
    rows = block.headings

    def filled(row: list[str]) -> list[str]:
        return [row[column] for column in inner if row[column]]

    for at in range(len(rows) - 1, -1, -1) if len(rows) > 1 else ():
        fields = filled(rows[at])
        # Fields may be grouped, so the sample is from the whole row.
        sample = set(fields) if 2 * len(set(fields)) <= len(fields) else fields[:: len(fields) // 200 + 1]
        if any(map(field_role, sample)) and 2 * sum(field_role(cell) is not None for cell in fields) > len(fields):
            repeated = len(set(fields)) < len(fields)
            # Bloomberg names each field twice, in words and in code.
            above = [row for row in rows[:at] if not repeated or not all(map(field_role, filled(row) or [""]))]
            if len(above) > 1 and [*map(field_role, filled(above[-1]))] == [*map(field_role, fields)]:
                above.pop()
            for other in (*rows[at + 1 : at + 2], *above[-1:]):
                labelled = folded(other[lead]) in (*vocabulary.TICKER, "symbols", "")
                if repeated and len(block.date_columns) > 1 and all(other[column] for column in block.date_columns):
                    return rows[at], _carried(other, list(range(block.width)))
                if filled(other) and (repeated or (labelled and len(filled(other)) == len(inner))):
                    return _carried(rows[at], inner), _carried(other, inner)
    usable = [row for row in rows if 2 * len(filled(row)) >= max(len(inner), 1)]
    # A row such as "Last update" says when, not what.
    usable = [row for row in usable if len(usable) == 1 or not _all_dates(filled(row))] or usable
    distinct = [row for row in usable if len(set(filled(row))) == len(filled(row))] or usable
    if distinct and 2 * len(filled(distinct[-1])) <= len(inner):
        # Units and sources are given for the figures alone, and names for their columns of flags too.
        distinct = [row for row in distinct if len(filled(row)) == len(inner)] or distinct
    dated = [row for row in usable if folded(row[lead]) in DATE]
    coded = [row for row in distinct if folded(row[lead]) in ("code", "ticker", "symbol")]
    return (dated or coded or distinct or [[""] * block.width])[-1], None


def _all_dates(cells: list[str]) -> bool:
    """Whether cells are days. A month, as in "Mar 24", may name a future."""
    texts = pl.Series(cells[:20], dtype=pl.String)
    return bool(written_as_dates(texts).all() and texts.str.contains(r"^\d+\D+\d.*\d\d").all())


def _carried(row: list[str], inner: list[int]) -> list[str]:
    """A row of headings with each merged one repeated over the columns that it spans."""
    cells = list(row)
    last = ""
    for column in inner:
        cells[column] = last = row[column] or last
    return cells
