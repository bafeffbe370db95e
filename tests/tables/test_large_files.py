"""Large text files: the fast path reads what the general reader does, and gzip members cost no more than their rows."""

import gzip

import numpy as np
import pytest

from tests.support import weekdays
from varcli.errors import InputError
from varcli.settings.sources import DataFile
from varcli.tables import bulk, reader
from varcli.tables.files import unpack
from varcli.tables.vocabulary import KnownHeadings

VALUES = np.random.default_rng(1).normal(0, 0.01, (300, 3)).round(5)
ROWS = [
    f"{day}," + ",".join(f"{value:.5f}" for value in row)
    for day, row in zip(weekdays(300, "2020-01-06"), VALUES, strict=True)
]
TEXT = "Daily returns\ndate,A,B,C\n" + "\n".join(ROWS) + "\n"
SPELLINGS = {
    "title": lambda text: text,
    "preamble": lambda text: "As of,2022-12-28\n\n" + text,
    "footer": lambda text: text + "\nTotal,1,2,3\nSource: the vendor",
    "decimal commas": lambda text: text.replace(",", ";").replace(".", ","),
    "BOM and CRLF": lambda text: "\ufeff" + text.replace("\n", "\r\n"),
    "quoted": lambda text: "".join('"' + line.replace(",", '","') + '"\n' for line in text.splitlines()),
    "no dates": lambda text: "".join(line.split(",", 1)[-1] + "\n" for line in text.splitlines()),
}
ODD_CELLS = [
    "",
    "#N/A",
    "nan",
    "-nan",
    "inf",
    "1e999",
    "oops",
    "5%",
    " 1",
    "1 ",
    "(1)",
    "1,2",
    "+1",
    "1e-3",
    '"1"2',
    '"',
    "1\r2",
    "1_0",
    ".",
]
ODD_ROWS = ["", "date,A,B,C", "2020-08-03,1", "2020-13-45x,1,2,3", ",1,2,3", "Other\ndate,D,E,F", ",,,"]


@pytest.fixture(autouse=True)
def small_is_large(monkeypatch):
    monkeypatch.setattr(bulk, "_LEAST_BYTES", 0)
    monkeypatch.setattr(bulk, "_HEAD_BYTES", 0)
    monkeypatch.setattr(bulk, "_CHUNK_BYTES", 4000)


def reading(read, text):
    try:
        block = read(text.encode(), DataFile(file="d.csv"), "d.csv", KnownHeadings())
        figures = block.figures([at for at in range(block.width) if at not in block.date_columns])
    except InputError as error:
        return str(error)
    texts = [block.text(at).to_list() for at in range(block.width)]
    found = block.headings, block.lines, block.facts, block.notices, block.rows_skipped, block.word_columns()
    return [*found, texts, figures.values, figures.unreadable, figures.percent, figures.decimal, figures.guess]


@pytest.mark.parametrize("spelling", SPELLINGS)
def test_only_the_ends_pass_through_text(spelling, monkeypatch):
    text = SPELLINGS[spelling](TEXT.replace(ROWS[150], ROWS[150].rpartition(",")[0] + ",#N/A"))
    sizes = []
    text_grid = reader.text_grid
    monkeypatch.setattr(
        reader, "text_grid", lambda content, *rest: sizes.append(len(content)) or text_grid(content, *rest)
    )
    block = reader.read_block(text.encode(), DataFile(file="d.csv"), "d.csv", KnownHeadings())
    expected = VALUES.copy()
    expected[150, 2] = np.nan
    np.testing.assert_array_equal(block.figures(range(block.width - 3, block.width)).values, expected)
    assert max(sizes) < len(text) / 3


@pytest.mark.parametrize("spelling", ["footer", "decimal commas", "quoted", "no dates"])
def test_an_odd_row_in_the_middle_is_read_as_by_the_general_reader(spelling):
    for row in [*(f"{ROWS[150].rpartition(',')[0]},{cell}" for cell in ODD_CELLS), *ODD_ROWS]:
        text = SPELLINGS[spelling](TEXT.replace(ROWS[150], row))
        np.testing.assert_equal(reading(reader.read_block, text), reading(reader._located, text), repr(row))


def test_a_thousands_point_among_decimal_commas():
    text = SPELLINGS["decimal commas"](TEXT.replace(ROWS[150], ROWS[150][:10] + ",1@234,2,3")).replace("@", ".")
    block = reader.read_block(text.encode(), DataFile(file="d.csv"), "d.csv", KnownHeadings())
    assert block.figures([1, 2, 3]).values[150].tolist() == [1234, 2, 3]


def test_gzip_members_are_unpacked_without_copying_the_rest(monkeypatch):
    monkeypatch.delattr(gzip, "decompress")
    lines = TEXT.encode().splitlines(keepends=True)
    packed = b"".join(gzip.compress(line) + bytes(at % 3) for at, line in enumerate(lines))
    assert unpack(packed, "d.gz") == TEXT.encode()
    for damaged in (packed[:-6], packed + b"junk", packed[:30] + b"x" + packed[31:]):
        with pytest.raises(InputError, match="does not unpack"):
            unpack(damaged, "d.gz")
