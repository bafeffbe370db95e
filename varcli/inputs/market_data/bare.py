"""What a file holds when nothing says so: returns or prices, or something that needs a portfolio around it."""

import re

import numpy as np
from msgspec.structs import replace

from varcli.arrays import Vector
from varcli.errors import InputError
from varcli.inputs.vocabulary import TICKER
from varcli.market.quality import looks_like_prices
from varcli.market.table import SeriesTable
from varcli.notices import Notice
from varcli.phrases import listing
from varcli.tables.block import Block
from varcli.tables.months import MONTHS
from varcli.tables.vocabulary import folded

_TENOR = re.compile(r"(?i)\d+(\.\d+)? ?(m|mo|months?|y|yr|years?|j|w|wk)")
_NAME_OR_ISIN = r"^(\D+|[A-Z]{2}[A-Z\d]{9}\d)$"
_SERIES_SAMPLED = 50
_HIGHEST_YIELD_PERCENT = 20


def check_not_holdings(block: Block, file: str) -> None:
    """Refuses a list of holdings: no run of dates, another name in each row, and sizes that are seldom negative."""
    if len(block) < 2 or block.width > 200 or any(block.text(at).n_unique() > 1 for at in block.date_columns[:1]):
        return
    words = block.word_columns()
    figures = [column for column in range(block.width) if column not in (*words, *block.date_columns)]
    labels = next((column for column in words if _names_each_row(block, column)), None)
    if labels is None or not figures:
        return
    values = block.figures(figures).values
    if any(_could_be_sizes(column[~np.isnan(column)]) for column in values.T) and (values < 0).mean() < 0.25:
        raise InputError(
            f"it looks like a list of holdings ({listing(block.text(labels).head(50).to_list(), 2)}), not a history."
            f" Give it as positions, beside a file of their prices: varcli report prices.csv --positions {file}."
            " If each row is a scenario, say what it holds with --kind.",
            file,
        )


def _names_each_row(block: Block, column: int) -> bool:
    cells = block.text(column)
    if cells.n_unique() < 0.8 * len(cells) or all(folded(cell) in MONTHS for cell in cells):
        return False
    headed = any(folded(row[column]) in TICKER and folded(row[column]) != "id" for row in block.headings[-1:])
    return headed or cells.str.contains(_NAME_OR_ISIN).to_numpy().mean() > 0.7


def _could_be_sizes(values: Vector) -> bool:
    """Whether numbers are amounts, or weights that add up to 1. A column of row numbers is neither."""
    if not values.size or (values[0] in (0, 1) and (np.diff(values) == 1).all()):
        return False
    return bool(np.median(values) > 0.5 or abs(values.sum() - 1) < 0.02)


def with_guessed_kind(table: SeriesTable) -> SeriesTable:
    """A bare file holds returns, unless its series are plainly prices. Levels of another kind are refused."""
    columns = [column[~np.isnan(column)] for column in table.values.T[:_SERIES_SAMPLED]]
    tenors = _most([_is_tenor(name, column) for name, column in zip(table.names, columns, strict=False)])
    prices = not table.unit_known and _most([looks_like_prices(column) for column in columns])
    levels = _most([_wanders(column, 0.8 if tenors else 0.4) for column in columns])
    if (levels and not prices) or (prices and tenors):
        raise InputError(
            "each value is close to the one before, so these look like levels such as yields, not returns. Name the"
            f" file in a portfolio, as data: {{file: {table.file}, kind: yields, unit: percent}}, with the bonds or"
            " sensitivities that you hold. If they are returns or prices, say so with --kind.",
            table.file,
        )
    if not prices:
        return table
    guess = Notice("kind-assumed", f"{table.file} looks like prices and is read as such; --kind says otherwise.")
    return replace(table, kind="prices", notices=[*table.notices, guess])


def _is_tenor(name: str, values: Vector) -> bool:
    """USD_10Y may also be a bond index, whose level is far above any yield."""
    ends_in_tenor = any(_TENOR.fullmatch(name[start:]) for start in range(1, len(name)))
    return bool(_TENOR.fullmatch(name)) or (ends_in_tenor and values.max(initial=0) < _HIGHEST_YIELD_PERCENT)


def _most(flags: list[bool]) -> bool:
    return 2 * sum(flags) > len(flags)


def _wanders(values: Vector, most: float) -> bool:
    """Whether a series' steps are small beside its range. Those of returns are 1.4 times it, unless they are sorted."""
    steps = np.diff(values)
    return len(values) >= 20 and bool(steps.min() < 0 < steps.max() and steps.std() < most * values.std())
