"""Positions from a broker's or custodian's export.

The steps: `sections`, `columns` from the `evidence` of the cells, the `choice` of sections, their `rows`, the `rules`
of `map`, a `ledger` that sets lots and totals aside, and `positions`.
"""

from msgspec import Struct
from msgspec.structs import replace

from varcli.errors import InputError
from varcli.inputs.convert import convert
from varcli.inputs.holdings.choice import choose_sections
from varcli.inputs.holdings.headings import OWN_HEADINGS
from varcli.inputs.holdings.ledger import Ledger, check_one_date
from varcli.inputs.holdings.positions import PositionMaker
from varcli.inputs.holdings.rows import Row, Sheet
from varcli.inputs.holdings.rules import apply_rules
from varcli.inputs.holdings.symbols import Symbols
from varcli.inputs.nodes import parse_yaml
from varcli.market.markets import Market
from varcli.notices import Notice
from varcli.phrases import listing
from varcli.portfolio.holdings import Holding
from varcli.risk.inputs import RowEntry
from varcli.settings.keys import Position
from varcli.settings.sources import PositionsFile
from varcli.tables.files import decode
from varcli.tables.reader import read_grid
from varcli.tables.sources import Content

# Wide enough for an old as_of, or a bond priced for 100 of its quantity; short of thousands, and pence for pounds.
_LEAST_RATIO, _MOST_RATIO = 1 / 300, 50


class PositionsRead(Struct):
    """`quantities` is by line: the quantity beside a value that was used, and whether it is held on margin."""

    positions: list[Position]
    facts: dict[str, str] = {}
    rows_skipped: int = 0
    notices: list[Notice] = []
    quantities: dict[int, tuple[float, bool]] = {}
    ledger: list[RowEntry] = []

    def mismatches(self, holdings: list[Holding]) -> list[Notice]:
        """A value far from the quantity beside it, at the data's price, is in another unit, or is only a margin."""
        names = [
            holding.id
            for holding in holdings
            if (stated := self.quantities.get(holding.position.origin.line or 0))
            and holding.quantity
            and not (0.5 if stated[1] else _LEAST_RATIO) < abs(holding.quantity / stated[0]) < _MOST_RATIO
        ]
        advice = "The values are used; check their unit, or state size: quantity."
        return (
            [Notice("unit-doubt", f"Value and quantity times price are far apart for {listing(names, 4)}. {advice}")]
            if names
            else []
        )


def read_positions(content: Content, source: PositionsFile, market: Market, reporting: str | None) -> PositionsRead:
    if isinstance(content, bytes) and source.file.lower().endswith((".yaml", ".yml")):
        root = parse_yaml(decode(content, source.file, source.encoding)[0], source.file)
        listed = root.value.get("positions", root) if isinstance(root.value, dict) else root
        if not isinstance(listed.value, list):
            raise InputError("it must be a list of positions.", source.file)
        return PositionsRead([convert(node, Position, "positions") for node in listed.value], {"format": "YAML"})
    sheets, facts, notices = read_sheets(content, source, market, reporting)
    read = PositionsRead([], notices=notices)
    for sheet in sheets:
        part = positions_of(sheet, sheet.rows, reporting)
        held = {entry.line for entry in part.ledger if entry.fate in ("position", "cash")}
        check_one_date([row for row in sheet.rows if row.line in held], sheet)
        read.positions += part.positions
        read.notices += part.notices
        read.quantities |= part.quantities
        read.ledger += part.ledger
    if not read.positions:
        raise InputError("it has headings but no positions.", source.file)
    grid = sheets[0].grid
    used = {position.origin.line for position in read.positions}
    below = slice(sheets[0].top + 1, None)
    skipped = [line for line in grid.lines[below][grid.filled[below] > 0].tolist() if line not in used]
    read.facts = facts | max(sheets, key=lambda sheet: len(sheet.rows)).facts
    if skipped:
        read.facts["skipped_lines"] = ", ".join(map(str, skipped[:20]))
    read.rows_skipped = int((grid.filled > 0).sum()) - len(read.positions) - 1
    return read


def read_sheets(
    content: Content, source: PositionsFile, market: Market, reporting: str | None
) -> tuple[list[Sheet], dict[str, str], list[Notice]]:
    """The sections that list holdings, with their columns decided and `map` applied; how the file was read; notices."""
    if isinstance(content, bytes) and content.startswith(",".join(OWN_HEADINGS).encode()):
        # varcli wrote this file, so the options for the portfolio's usual export do not apply.
        source = PositionsFile(file=source.file, decimal=".")
    if "local_value" in source.columns:
        columns = {"value" if role == "local_value" else role: name for role, name in source.columns.items()}
        source = replace(source, columns=columns, values_in="local")
    reading = read_grid(content, source, source.file)
    tables, left_out = choose_sections(reading.grid, source, Symbols(market))
    sheets = [Sheet(reading.grid, columns, reporting) for columns in tables]
    return sheets, reading.facts, [*reading.notices, *left_out, *apply_rules(sheets)]


def positions_of(sheet: Sheet, rows: list[Row], reporting: str | None) -> PositionsRead:
    """The positions in some of a sheet's rows, such as those of one date."""
    ledger = Ledger(sheet, rows)
    maker = PositionMaker(ledger, reporting)
    positions = maker.positions()
    entries = sorted(ledger.entries, key=lambda entry: entry.line)
    return PositionsRead(positions, notices=ledger.notices, quantities=maker.quantities, ledger=entries)
