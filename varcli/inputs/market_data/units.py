"""The units that a file's figures are in: percent, a currency, or an exchange rate for many units."""

import re
from collections import Counter

import numpy as np

from varcli.arrays import Indices, Matrix
from varcli.currencies import CODES, named_currency
from varcli.errors import InputError
from varcli.inputs import vocabulary
from varcli.inputs.market_data.columns import Layout, SeriesColumn
from varcli.market.table import RETURN_KINDS, SeriesTable
from varcli.phrases import quoted
from varcli.settings.sources import DataFile
from varcli.tables.block import Block, TableFigures
from varcli.tables.vocabulary import folded

_DIVISORS = {"decimal": 1, "percent": 100, "bp": 10_000}
_RETURN_SENTINELS = (-99.99, -999.0, -9999.0)
# "Top 10%" names a series, and "Return (%)" its unit.
_PERCENT = re.compile(r"(?i)(?<![\d\s])\s*%|^%|(?<!\d )\bper ?cent\b|\b(bps?|basis points)\)")
_CURRENCY_TITLE = re.compile(r"(?:^|[.-] )(?:[Cc]urrency|Währung|Devise)(?: in|:)? (\w{3})\W*$")
_VAGUE_LOTS = ("amount", "quantity", "lot")
_MANY = re.compile(r"(?<![\d.])10{2,4}(?!\d)")
_RATE_NAME = re.compile(r"(?:FXR?)?([A-Z]{3})(?:[/_. -]?([A-Z]{3}))?(?![A-Z])")
_COUNTED = re.compile(r"(?P<before>10*) ?([A-Z]{3}(?:/?[A-Z]{3})?)|([A-Z]{3}) ?\(?(?P<after>10*)\)?")


def to_decimals(figures: TableFigures, source: DataFile) -> None:
    """Divides percent and basis points out of the figures, and blanks the numbers that stand for a missing value."""
    values = figures.values
    stated = [float(token) for token in source.missing if re.fullmatch(r"-?\d+\.?\d*", token)]
    for sentinel in (*stated, *(_RETURN_SENTINELS if source.kind in RETURN_KINDS and source.unit != "bp" else ())):
        values[values == sentinel] = np.nan
    if source.unit in ("percent", "bp"):
        values /= (
            _DIVISORS[source.unit] if figures.percent is None else np.where(figures.percent, 1, _DIVISORS[source.unit])
        )


def headed_percent(block: Block, layout: Layout, picks: list[SeriesColumn]) -> dict[int, str]:
    """By series: its heading, or a title above all, where that speaks of percent."""
    titles = [row for row in block.headings if 2 * sum(map(bool, row)) <= len(row) or "unit" in "".join(row).lower()]
    title = next((cell for row in titles if row is not layout.names for cell in row if _PERCENT.search(cell)), None)
    headings = (layout.names[pick.column] for pick in picks)
    return {at: text for at, heading in enumerate(headings) if (text := heading if _PERCENT.search(heading) else title)}


def signs_by_series(block: Block, pick: SeriesColumn, series_of_row: Indices) -> dict[int, str]:
    """By series of a long table: the currency of the sign in its first cell."""
    if not re.search(r"[^\d.,+eE-]", block.first_text(pick.column)):
        return {}
    cells = block.text(pick.column).gather(np.unique(series_of_row, return_index=True)[1]).to_list()
    return {series: code for series, cell in enumerate(cells) if (code := named_currency(cell))}


def currency_of(block: Block, layout: Layout, picks: list[SeriesColumn]) -> dict[int, str]:
    """By series: the currency in a heading such as "Close (EUR)", in a row of units, or of the sign in a cell."""
    units = [row for row in block.headings if row is not layout.names and named_currency(" ".join(row))]
    titles = (" ".join(filter(None, row)) for row in block.headings if row is not layout.names)
    title = next((stated[1] for text in titles if (stated := _CURRENCY_TITLE.search(text))), "")
    found = {}
    for at, pick in enumerate(picks):
        heading = layout.names[pick.column]
        of_field = layout.kind != "wide" and vocabulary.field_role(heading)
        clues = [heading if of_field else heading[heading.find("(") :] if "(" in heading else ""]
        clues += [block.first_text(pick.column)] if layout.kind != "long" else []
        clues += [row[pick.column] for row in units if len(row[pick.column]) <= 3 and row[pick.column] != pick.name]
        if (title or any(clues)) and (code := named_currency(" ".join(clues)) or named_currency(title)):
            found[at] = code
    return found


def divide_by_lots(block: Block, figures: TableFigures, layout: Layout, source: DataFile, file: str) -> None:
    """Makes exchange rates the price of one unit.

    Central banks quote some currencies for 100 units, and say so in a column, a row or the series' names.
    """
    columns = layout.figure_columns
    rows = [
        row
        for row in block.headings
        if folded(row[0]) in vocabulary.LOT or all(re.fullmatch("(?i)10* units?", row[at]) for at in columns)
    ]
    if source.value_column and re.search("(?i)unit", source.value_column):
        lots = np.ones((1, 1))
    elif layout.lot_column is not None:
        lots = block.figures([layout.lot_column]).values
    elif source.quote and source.per is None and {"BASE_CUR", "UNIT_MULT"} <= set(layout.names):
        # The power of ten of the base currency's units.
        lots = 10 ** block.figures([layout.names.index("UNIT_MULT")]).values
    elif rows and all(re.match(r"10*\b", rows[0][at]) for at in columns):
        lots = np.array([[float(re.split(r"\D", rows[0][at])[0]) for at in columns]])
    else:
        lots = _named_lots(block, layout, source)
    if source.per is not None and np.nanmax(lots) > np.nanmin(lots):
        raise InputError(f"{file} says itself which rates are for many units. Remove per.", source.at("per"))
    vague = layout.lot_column is not None and folded(layout.names[layout.lot_column]) in _VAGUE_LOTS
    if source.per is None and np.nanmax(lots) > 1 and (source.base or (vague and np.nanmin(lots) > 1)):
        raise InputError(
            f"{file} seems to quote rates for {np.nanmax(lots):g} units. State per: (1 if not), in a file with one such"
            " number; or use quote: if its rates are the price of that many.",
            source.at(),
        )
    figures.values /= source.per or lots
    undivided = np.broadcast_to(np.nanmax(lots, axis=0) == 1, len(columns)) & (source.per is None)
    for at, heading in ((at, layout.names[columns[at]]) for at in np.flatnonzero(undivided)):
        multiplied = folded(heading) == "unitmult" and np.nan_to_num(figures.values[:, at]).any()
        if multiplied or (_MANY.search(heading) and (layout.kind != "wide" or any(code in heading for code in CODES))):
            raise _many_units(heading, file)


def without_lot(name: str, source: DataFile) -> tuple[str, int]:
    """A rate's name and the units that it is quoted for: JPY and 100 for "100 JPY" or "JPY100"."""
    counted = _COUNTED.fullmatch(name)
    if counted and (source.quote or len(counted[2] or "") > 3):
        return counted[2] or counted[3], int(counted["before"] or counted["after"])
    return name, 1


def rate_names(block: Block, picks: list[SeriesColumn], table: SeriesTable, source: DataFile) -> list[str]:
    """The rates' names. One under a bank's own code takes that of the one other currency that its headings mention."""
    home = source.base or source.quote
    if home is None or source.name or source.columns:
        return table.names
    found = {}
    covered = set()
    for at, pick in enumerate(picks):
        named = _RATE_NAME.match(table.names[at].upper())
        if named and (codes := {code for code in named.groups() if code in CODES}):
            covered |= codes
            continue
        headings = " ".join(row[pick.column] for row in block.headings)
        others = {word for word in re.findall(r"\b[A-Z]{3}\b", headings) if word in CODES} - {home}
        for_one_unit = source.per is not None or not _MANY.search(headings)
        if len(others) == 1 and for_one_unit and not np.isnan(table.values[:, at]).all():
            found[at] = others.pop()
    claims = Counter([*found.values(), *covered])
    return [found[at] if at in found and claims[found[at]] == 1 else name for at, name in enumerate(table.names)]


def _named_lots(block: Block, layout: Layout, source: DataFile) -> Matrix:
    """The units that the series' names give, by column or, in a long table, by row."""
    if layout.ticker_column is None:
        return np.array([[without_lot(layout.names[at], source)[1] for at in layout.figure_columns]], float)
    tickers = block.text(layout.ticker_column)
    lots = {name: without_lot(name, source)[1] for name in tickers.unique()}
    for name in (name for name, lot in lots.items() if lot == 1 and _MANY.search(name) and source.per is None):
        raise _many_units(name, source.file)
    return tickers.replace_strict(lots).to_numpy()[:, None].astype(float)


def _many_units(heading: str, file: str) -> InputError:
    return InputError(
        f"{quoted(heading)} says that a rate is for many units. Keep such rates in a file of their own, with per: 100.",
        file,
    )
