"""The units that a file's figures are in: percent, a currency, or an exchange rate for many units."""

import re

import numpy as np

from varcli.config.settings import DataFile
from varcli.errors import InputError
from varcli.market.reading import vocabulary
from varcli.market.reading.block import Block, Figures
from varcli.market.reading.currencies import named_currency
from varcli.market.reading.layout import Layout, Pick
from varcli.market.table import RETURN_KINDS, Table
from varcli.phrases import quoted

_DIVISORS = {"decimal": 1, "percent": 100, "bp": 10_000}
_RETURN_SENTINELS = (-99.99, -999.0, -9999.0)
# "Top 10%" names a series, and "Return (%)" its unit.
_PERCENT = re.compile(r"(?i)(?<![\d\s])\s*%|^%|\bper ?cent\b|\b(bps?|basis points)\)")
_MANY = re.compile(r"(?<![\d.])10{2,4}(?!\d)")
_COUNTED = re.compile(r"(?P<before>10*) ?([A-Z]{3}(?:/?[A-Z]{3})?)|([A-Z]{3}) ?\(?(?P<after>10*)\)?")


def to_decimals(figures: Figures, source: DataFile) -> None:
    values = figures.values
    stated = [float(token) for token in source.missing if re.fullmatch(r"-?\d+\.?\d*", token)]
    for sentinel in (*stated, *(_RETURN_SENTINELS if source.kind in RETURN_KINDS and source.unit != "bp" else ())):
        values[values == sentinel] = np.nan
    if source.unit in ("percent", "bp"):
        values /= (
            _DIVISORS[source.unit] if figures.percent is None else np.where(figures.percent, 1, _DIVISORS[source.unit])
        )


def headed_percent(block: Block, layout: Layout, picks: list[Pick]) -> bool:
    """In the series' own headings, or in a title above them."""
    titles = [row for row in block.headings if 2 * sum(map(bool, row)) <= len(row) or "unit" in "".join(row).lower()]
    cells = [layout.names[pick.column] for pick in picks] + [cell for row in titles for cell in row]
    return any(_PERCENT.search(cell) for cell in cells)


def currency_of(block: Block, layout: Layout, picks: list[Pick]) -> dict[int, str]:
    """By pick: from a heading such as "Close (EUR)", a row of units, or the sign in a cell."""
    units = [row for row in block.headings if row is not layout.names and named_currency(" ".join(row))]
    found = {}
    for at, pick in enumerate(picks):
        heading = layout.names[pick.column]
        of_field = layout.kind != "wide" and vocabulary.field_role(heading)
        clues = [heading if of_field else heading[heading.find("(") :] if "(" in heading else ""]
        clues += [block.first_text(pick.column)] if layout.kind != "long" else []
        clues += [row[pick.column] for row in units if len(row[pick.column]) <= 3 and row[pick.column] != pick.name]
        if any(clues) and (code := named_currency(" ".join(clues))):
            found[at] = code
    return found


def divide_by_lots(block: Block, figures: Figures, layout: Layout, source: DataFile, file: str) -> None:
    """Central banks quote some currencies for 100 units, and say so in a column or a row of units."""
    if source.per is not None:
        figures.values /= source.per
        return
    if layout.lot_column is not None:
        figures.values /= block.figures([layout.lot_column]).values
    rows = [row for row in block.headings if vocabulary.folded(row[0]) in vocabulary.LOT]
    for at, column in enumerate(layout.figure_columns):
        heading = layout.names[column]
        if vocabulary.folded(heading) == "unitmult" and np.nan_to_num(figures.values[:, at]).any():
            raise _many_units(heading, file)
        if rows and re.fullmatch("10*", rows[0][column]):
            figures.values[:, at] /= int(rows[0][column])
        elif layout.kind != "wide" and _MANY.search(heading):
            raise _many_units(heading, file)


def divide_by_named_lots(table: Table) -> None:
    """A series named "100 JPY" or "JPY100" is the price of that many."""
    for column, name in enumerate(table.names):
        counted = _COUNTED.fullmatch(name)
        if counted and (table.source.quote or len(counted[2] or "") > 3):
            table.names[column] = counted[2] or counted[3]
            table.values[:, column] /= 1 if table.source.per else int(counted["before"] or counted["after"])
        elif _MANY.search(name) and not table.source.per:
            raise _many_units(name, table.file)


def _many_units(heading: str, file: str) -> InputError:
    return InputError(
        f"{quoted(heading)} says that a rate is for many units. Keep such rates in a file of their own, with per: 100.",
        file,
    )
