"""What the headings of an export leave open, and its cells settle: the side and the scale."""

import re

from varcli.arrays import Indices
from varcli.errors import InputError
from varcli.inputs.holdings.headings import SIDES
from varcli.phrases import quoted
from varcli.settings.sources import PositionsFile
from varcli.tables.grid import Grid
from varcli.tables.numbers import MISSING
from varcli.tables.scales import mentions_scale, scale_of
from varcli.tables.vocabulary import folded

SAYS_SIDE = re.compile(r"(?i)position|side|direction|long\W+short")
_NOT_A_SIDE = re.compile(r"(?i)term|period|duration|maturity|horizon|gain|last|\brating|recommend|consensus|analyst")
_ACCOUNT_TYPES = {"cash", "margin", "short"}


def side_column(grid: Grid, rows: Indices, headings: list[str], roles: dict[str, int]) -> int | None:
    """Long and Short say what they are, unless their heading speaks of time or of an opinion."""
    for column, heading in enumerate(headings):
        cells = set(grid.take(rows, [column]).str.to_lowercase().to_list()) - set(MISSING)
        values = set(map(folded, cells))
        headed = SAYS_SIDE.search(heading)
        says_short = any(SIDES.get(value) == -1 and (len(value) > 1 or headed) for value in values)
        other = column in (roles.get("book"), roles.get("asset")) or (_NOT_A_SIDE.search(heading) and not headed)
        if says_short and (values <= set(SIDES) or values <= _ACCOUNT_TYPES) and not other:
            return column
    return None


def value_scale(grid: Grid, top: int, heading: str, source: PositionsFile) -> float:
    """A title's "in thousands" may speak of any column, so only the column's own heading is followed."""
    if source.value_scale is not None or scale_of(heading) != 1:
        return source.value_scale or scale_of(heading)
    around = [*range(top), *(row for row in range(top + 1, min(top + 2, len(grid))) if grid.filled[row] == 1)]
    for text in (heading, *(" ".join(filter(None, grid.row(row))) for row in around)):
        if mentions_scale(text):
            raise InputError(
                f"{quoted(text)} speaks of thousands or millions. Say what a value of 1 stands for, as in"
                f" positions: {{file: {source.file}, value_scale: 1000}}, or value_scale: 1.",
                source.file,
            )
    return 1.0
