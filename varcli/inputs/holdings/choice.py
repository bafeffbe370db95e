"""Chooses the sections of an export that list holdings, and names those that are left out."""

import re

from varcli.errors import InputError
from varcli.inputs.holdings.columns import Columns
from varcli.inputs.holdings.headings import check_roles, find_headings, no_headings_error
from varcli.inputs.holdings.sections import split_sections
from varcli.inputs.holdings.symbols import Symbols
from varcli.notices import Notice
from varcli.phrases import counted, listing, quoted
from varcli.settings.sources import PositionsFile
from varcli.tables.grid import Grid

_TRANSACTIONS = re.compile(r"(?i)trade ?(date|price)|transaction|settle(ment)? ?date|proceeds|date/time")
_CASH = re.compile(r"(?i)\bcash\b")


def choose_sections(grid: Grid, source: PositionsFile, symbols: Symbols) -> tuple[list[Columns], list[Notice]]:
    """The best table of holdings, and every other that adds to it."""
    check_roles(source)
    try:
        known_top = find_headings(grid, PositionsFile(file=source.file, columns=_own_roles(source)))[0]
    except InputError:
        known_top = None
    sections = [each for each in split_sections(grid, symbols.market, known_top) if each.rows or each.top == known_top]
    tables = [Columns(grid, section, source, symbols) for section in sections]
    candidates = [table for table in tables if table.lists_holdings]
    if not candidates:
        raise no_headings_error(source)
    main = max(candidates, key=_merit)
    if source.size and source.size not in main.roles:
        raise InputError(f"{source.file} has no {source.size} column.", source.at("size"))
    chosen = [table for table in candidates if table is main or _adds_to(main, table)]
    for table in chosen:
        if table.doubts:
            raise table.doubts[0]
    others = [table for table in tables if table not in chosen and table.sample.figures]
    # A few facts above the first table are its title.
    others = [table for table in others if table.section.top > main.section.top or len(table.headings) > 2]
    notices = [_left_out(grid, table, main) for table in others]
    return chosen, [*_cash_in_title(grid, chosen), *notices]


def _cash_in_title(grid: Grid, chosen: list[Columns]) -> list[Notice]:
    """Some brokers give the balance among the facts above the table, and no row for it."""
    if any(table.is_cash or _mentions_cash(table) for table in chosen):
        return []
    for index in range(chosen[0].section.top):
        cells = [cell for cell in grid.row(index) if cell]
        if (
            len(cells) == 2
            and _CASH.search(cells[0])
            and re.fullmatch(r"\D{0,4}[\d.,' ]*[1-9][\d.,' ]*\D{0,4}", cells[1])
        ):
            place = f"{chosen[0].source.file}:{grid.lines[index]}"
            message = f"{place}: {quoted(cells[0])} {quoted(cells[1])} stands above the table, and is not read."
            return [Notice("rows-left-out", message, material=True)]
    return []


def _mentions_cash(table: Columns) -> bool:
    return any(_CASH.search(cell) for column in table.sample.texts for cell in column)


def _own_roles(source: PositionsFile) -> dict[str, str]:
    return {role: name for role, name in source.columns.items() if role in ("asset", "value", "quantity", "weight")}


def _is_transactions(table: Columns) -> bool:
    return any(_TRANSACTIONS.search(heading) for heading in table.headings)


def _merit(table: Columns) -> tuple[bool, bool, bool, int]:
    return not table.is_cash, not _is_transactions(table), "value" in table.roles, table.known_symbols


def _symbols_of(table: Columns) -> set[str]:
    return table.sample.distinct(table.roles["asset"]) if "asset" in table.roles else set()


def _adds_to(main: Columns, table: Columns) -> bool:
    """Another view of the same holdings would count them twice, and so would a summary by class."""
    if table.is_cash:
        return not _mentions_cash(main)
    is_sized = "value" in table.roles or "value" not in main.roles
    is_itemised = "asset" in table.roles or "quantity" in table.roles
    return is_sized and is_itemised and not _is_transactions(table) and not _symbols_of(table) & _symbols_of(main)


def _left_out(grid: Grid, table: Columns, main: Columns) -> Notice:
    place = f"{table.source.file}:{grid.lines[table.section.top]}"
    if _is_transactions(table):
        return Notice("rows-left-out", f"{place}: the table of transactions from here on is not read.")
    has_cash = _mentions_cash(table)
    has_others = table.known_symbols and not _symbols_of(table) <= _symbols_of(main)
    headings = listing([heading for heading in table.headings if heading], 4)
    message = f"{place}: the section of {counted(len(table.section.rows), 'row')} under {headings} is not read."
    return Notice("rows-left-out", message, material=bool("value" in table.roles or has_cash or has_others))
