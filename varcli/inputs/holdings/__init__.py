"""Positions from a broker's or custodian's export.

The steps: `sections`, `columns` from the `evidence` of the cells, the `choice` of sections, their `rows`, the `rules`
of `map`, a `ledger` that sets lots and totals aside, and `positions`, with `bonds` for a bond's price and size.
"""

from msgspec import Struct
from msgspec.structs import replace

from varcli.errors import InputError
from varcli.inputs.convert import convert
from varcli.inputs.holdings.choice import choose_sections
from varcli.inputs.holdings.headings import OWN_HEADINGS
from varcli.inputs.holdings.ledger import Ledger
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
from varcli.tables.reader import Reading, read_grid
from varcli.tables.sources import Content

# Wide enough for an old as_of, or a bond priced for 100 of its quantity; short of thousands, and pence for pounds.
_LEAST_RATIO = 1 / 300
_MOST_RATIO = 50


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
    """The positions in a file that is no history."""
    if isinstance(content, bytes) and is_yaml(content, source):
        root = parse_yaml(decode(content, source.file, source.encoding)[0], source.file)
        listed = root.value.get("positions", root) if isinstance(root.value, dict) else root
        if not isinstance(listed.value, list):
            raise InputError("it must be a list of positions.", source.file)
        return PositionsRead([convert(node, Position, "positions") for node in listed.value], {"format": "YAML"})
    return read_table(*open_table(content, source), Symbols(market), reporting)


def is_yaml(content: Content, source: PositionsFile) -> bool:
    return isinstance(content, bytes) and source.file.lower().endswith((".yaml", ".yml"))


def open_table(content: Content, source: PositionsFile) -> tuple[Reading, PositionsFile]:
    """A table's cells, and the options that apply to them."""
    if isinstance(content, bytes) and content.startswith(",".join(OWN_HEADINGS).encode()):
        # varcli wrote this file, so the options for the portfolio's usual export do not apply.
        source = PositionsFile(file=source.file, decimal=".")
    if "local_value" in source.columns:
        columns = {"value" if role == "local_value" else role: name for role, name in source.columns.items()}
        source = replace(source, columns=columns, values_in="local")
    return read_grid(content, source, source.file), source


def read_table(reading: Reading, source: PositionsFile, symbols: Symbols, reporting: str | None) -> PositionsRead:
    """The positions in cells that are all of one date."""
    tables, left_out = choose_sections(reading.grid, source, symbols)
    sheets = [Sheet(reading.grid, columns, reporting) for columns in tables]
    read = PositionsRead([], notices=[*reading.notices, *left_out, *apply_rules(sheets)])
    for sheet in sheets:
        part = positions_of(sheet, sheet.rows, reporting)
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
    read.facts = reading.facts | max(sheets, key=lambda sheet: len(sheet.rows)).facts
    if skipped:
        read.facts["skipped_lines"] = ", ".join(map(str, skipped[:20]))
    read.rows_skipped = int((grid.filled > 0).sum()) - len(read.positions) - 1
    return read


def positions_of(sheet: Sheet, rows: list[Row], reporting: str | None) -> PositionsRead:
    """The positions in some of a sheet's rows."""
    ledger = Ledger(sheet, rows)
    maker = PositionMaker(ledger, reporting)
    positions = maker.positions()
    entries = sorted(ledger.entries, key=lambda entry: entry.line)
    return PositionsRead(positions, notices=ledger.notices, quantities=maker.quantities, ledger=entries)
