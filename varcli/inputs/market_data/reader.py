"""Reads one file, by whichever route its content calls for."""

from varcli.errors import InputError
from varcli.inputs.market_data.layout import decide_layout
from varcli.inputs.market_data.series import build_tables
from varcli.market.table import Table
from varcli.phrases import listing, quoted
from varcli.settings.sources import DataFile, TableFile
from varcli.tables import frames, vocabulary
from varcli.tables.block import Block
from varcli.tables.files import unpack
from varcli.tables.grid import Grid, text_grid
from varcli.tables.locate import locate_table
from varcli.tables.workbook import is_workbook, workbook_grid

_SEPARATOR_WORDS = {"\t": "tab", " ": "space", "\x00": "none (one column)"}


def read_tables(content: bytes, source: DataFile, file: str) -> list[Table]:
    block = read_block(content, source, file)
    return build_tables(block, decide_layout(block, source, file), source, file)


def read_block(content: bytes, source: DataFile, file: str) -> Block:
    content = unpack(content, file)
    block: Block | None = None
    if frames.is_parquet(content):
        frame = frames.read_parquet(content, file)
        typed = frames.FrameBlock(frame, frame.columns, file)
        labels = (*vocabulary.TICKER, *vocabulary.CURRENCY)
        if all(at in typed.date_columns or vocabulary.folded(frame.columns[at]) in labels for at in typed.texts):
            block, typed.facts = typed, {"format": "Parquet"}
    elif not is_workbook(content) and not source.sheet:
        block = frames.clean_csv(content, source, file)
    if block is None:
        grid, facts, warnings = read_grid(content, source, file)
        block = locate_table(grid, source, file)
        block.facts, block.warnings = facts | block.facts, warnings + block.warnings
    return block


def read_grid(content: bytes, source: TableFile, file: str) -> tuple[Grid, dict[str, str], list[str]]:
    """The cells of an unpacked file, how they were read, and any guess that the user should hear of."""
    if is_workbook(content):
        grid, others = workbook_grid(content, source, file)
        guess = (
            f"{file}: the sheet {quoted(str(grid.sheet))} is used, not {listing(others, 3, 'or')}; sheet: picks one."
        )
        return grid, {"format": "workbook", "sheet": str(grid.sheet)}, [guess] if others and not source.sheet else []
    if source.sheet:
        raise InputError(f"{file} is not a workbook. Remove sheet.", source.at("sheet"))
    if frames.is_parquet(content):
        return frames.frame_grid(frames.read_parquet(content, file)), {"format": "Parquet"}, []
    grid = text_grid(content, source, file)
    separator = str(grid.separator)
    facts = {"format": "CSV", "encoding": str(grid.encoding), "separator": _SEPARATOR_WORDS.get(separator, separator)}
    guess = f"{file} is not UTF-8 and was read as Windows-1252; if names look wrong, state its encoding."
    return grid, facts, [guess] if grid.encoding == "cp1252" and not source.encoding else []
