"""The one table reader. Any content becomes a grid of text cells, or a block of figures with its headings."""

from msgspec import Struct

from varcli.errors import InputError
from varcli.notices import Notice
from varcli.phrases import listing, quoted
from varcli.settings.sources import DataFile, TableFile
from varcli.tables.block import Block, GridBlock
from varcli.tables.bulk import bulk_block
from varcli.tables.files import is_workbook, unpack
from varcli.tables.frames import Frame, is_parquet, read_parquet
from varcli.tables.grid import Grid, text_grid
from varcli.tables.locate import locate_table
from varcli.tables.sources import Content
from varcli.tables.typed import clean_csv, typed_block
from varcli.tables.vocabulary import KnownHeadings

_SEPARATOR_WORDS = {"\t": "tab", " ": "space", "\x00": "none (one column)"}


class Reading(Struct):
    """A source's cells, the facts of how they were read, and the guesses that the user should hear of."""

    grid: Grid
    facts: dict[str, str]
    notices: list[Notice] = []


def read_grid(content: Content, source: TableFile, file: str) -> Reading:
    """Every cell as text, titles and footers too. It suits lists, whose reader knows its own headings."""
    return _cells(_opened(content, source, file), source, file)


def read_block(content: Content, source: DataFile, file: str, known: KnownHeadings) -> Block:
    """The table of figures, without the titles and footers around it. It suits series."""
    opened = _opened(content, source, file)
    if (typed := _without_grid(opened, source, file, known)) is not None:
        return typed
    return _located(opened, source, file, known)


def _located(opened: Content, source: DataFile, file: str, known: KnownHeadings) -> GridBlock:
    """The general reader, which looks at every cell as text."""
    reading = _cells(opened, source, file)
    block = locate_table(reading.grid, source, file, known)
    block.facts = reading.facts | block.facts
    block.notices = reading.notices + block.notices
    return block


def _opened(content: Content, source: TableFile, file: str) -> Content:
    """What is inside any container: text, a workbook, or typed columns."""
    if isinstance(content, Frame):
        return content
    content = unpack(content, file)
    return read_parquet(content, file) if is_parquet(content) else content


def _without_grid(opened: Content, source: DataFile, file: str, known: KnownHeadings) -> Block | None:
    """The fast paths, for a table whose rows are regular."""
    if isinstance(opened, Frame):
        return typed_block(opened, file, known)
    if is_workbook(opened) or source.sheet:
        return None
    if (clean := clean_csv(opened, source, file, known)) is not None:
        return clean
    return bulk_block(opened, source.date_format, lambda text: _located(text, source, file, known))


def _cells(opened: Content, source: TableFile, file: str) -> Reading:
    if isinstance(opened, bytes) and is_workbook(opened):
        return _workbook_cells(opened, source, file)
    if source.sheet:
        raise InputError(f"{file} is not a workbook. Remove sheet.", source.at("sheet"))
    if isinstance(opened, Frame):
        return Reading(opened.grid(source.decimal), {"format": opened.format})
    return _text_cells(opened, source, file)


def _workbook_cells(content: bytes, source: TableFile, file: str) -> Reading:
    from varcli.tables.workbook import read_sheet

    chosen = read_sheet(content, source, file)
    name = str(chosen.grid.sheet)
    reading = Reading(chosen.grid, {"format": "workbook", "sheet": name})
    if chosen.others and not source.sheet:
        sheet = "hidden sheet" if chosen.hidden else "sheet"
        passed_over = listing(chosen.others, 3, "or")
        guess = Notice(
            "table-chosen", f"{file}: the {sheet} {quoted(name)} is used, not {passed_over}; sheet: picks one."
        )
        reading.notices.append(guess)
    return reading


def _text_cells(content: bytes, source: TableFile, file: str) -> Reading:
    grid = text_grid(content, source, file)
    separator = _SEPARATOR_WORDS.get(str(grid.separator), str(grid.separator))
    reading = Reading(grid, {"format": "CSV", "encoding": str(grid.encoding), "separator": separator})
    if grid.encoding == "cp1252" and not source.encoding:
        guess = Notice(
            "file-encoding",
            f"{file} is not UTF-8 and was read as Windows-1252; if names look wrong, state its encoding.",
        )
        reading.notices.append(guess)
    return reading
