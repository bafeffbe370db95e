"""Finds the sheets that are too large to load.

The Excel reader allots memory to every cell up to the farthest one, and aborts the process if there is not enough.
So a workbook is measured first: an ordinary xlsx file from its cells' addresses, and any other in a process of its own.
"""

import json
import re
import subprocess
import sys
import zipfile
import zlib
from io import BytesIO
from pathlib import Path
from typing import IO

from varcli.errors import InputError
from varcli.tables.files import MEGABYTE
from varcli.tables.grid import MOST_CELLS

STRAY_REMEDY = "Look for a stray cell far from the table (Ctrl+End goes there) and delete it, or save the table as CSV."
# A whole sheet of an xls file has 16.8 million cells.
_CELLS_OF_ANY_SHEET = 17_000_000
_CELLS_PER_FILE_BYTE = 4
_MEMORY_PER_CELL = 64
_MEMORY_TO_START = 512 * MEGABYTE
_CELL_COLUMN = re.compile(rb'<(?:\w+:)?c[\s>](?:r="([A-Z]+))?')
_ROW_NUMBER = re.compile(rb'<(?:\w+:)?row r="(\d{1,10})')


def most_cells(content: bytes) -> int:
    """The cells that a sheet may span, blank ones too. A larger file can fill more of them."""
    return min(_CELLS_OF_ANY_SHEET + _CELLS_PER_FILE_BYTE * len(content), MOST_CELLS)


def oversized_sheets(content: bytes, library_folder: Path, file: str) -> set[str]:
    """The sheets that must not be loaded. A workbook that cannot even be opened safely is refused."""
    most = most_cells(content)
    if _is_plainly_small(content, most):
        return set()
    names, sizes = _probe(content, library_folder, 0, file)
    while len(sizes) < len(names):
        # The probe died of this sheet, and another goes on from the next.
        sizes.append(most + 1)
        if len(sizes) < len(names):
            sizes += _probe(content, library_folder, len(sizes), file)[1]
    return {name for name, cells in zip(names, sizes, strict=True) if cells > most}


def _probe(content: bytes, library_folder: Path, first_sheet: int, file: str) -> tuple[list[str], list[int]]:
    """The names of all sheets, and the sizes of those from `first_sheet` on that the probe lived to measure."""
    memory = _MEMORY_TO_START + _MEMORY_PER_CELL * most_cells(content)
    script = Path(__file__).with_name("sheet_probe.py")
    command = [sys.executable, "-P", str(script), str(library_folder), str(memory), str(first_sheet)]
    try:
        printed = subprocess.run(command, input=content, capture_output=True, check=False).stdout
    except OSError:
        printed = b""
    if not printed:
        raise InputError(f"{sys.executable} could not be started to measure its sheets. Save the table as CSV.", file)
    answers = [json.loads(line) for line in printed.splitlines()[1:]]
    if not answers:
        raise InputError(f"it is damaged, or one of its sheets is too large to open. {STRAY_REMEDY}", file)
    names, *sizes = answers
    if isinstance(names, str):
        raise InputError(f"it does not open as a workbook: {names.splitlines()[0]}.", file)
    return names, sizes


def _is_plainly_small(content: bytes, most: int) -> bool:
    """Whether this is an xlsx file whose addresses show that no sheet spans more than `most` cells."""
    try:
        archive = zipfile.ZipFile(BytesIO(content))
        parts = archive.namelist()
        sheets = [part for part in parts if re.fullmatch(r"xl/worksheets/[^/]+", part)]
        if "xl/workbook.xml" not in parts or not sheets:
            return False
        return all(_spans_at_most(archive.open(sheet), most) for sheet in sheets)
    except (OSError, EOFError, RuntimeError, zlib.error, zipfile.BadZipFile):
        return False


def _spans_at_most(sheet: IO[bytes], most: int) -> bool:
    """Whether every cell of a sheet's XML has an address, and the farthest are near enough."""
    columns: set[bytes] = set()
    last_row = 0
    unfinished = b""
    while block := sheet.read(4 * MEGABYTE):
        tags, _, rest = (unfinished + block).rpartition(b"<")
        unfinished = b"<" + rest[:100]
        columns.update(_CELL_COLUMN.findall(tags))
        last_row = max([last_row, *map(int, _ROW_NUMBER.findall(tags))])
    if not columns:
        return True
    return b"" not in columns and 0 < last_row * max(map(_column_number, columns)) <= most


def _column_number(letters: bytes) -> int:
    """1 for A, and 27 for AA."""
    number = 0
    for letter in letters:
        number = 26 * number + letter - ord("A") + 1
    return number
