"""Positions from a broker's or custodian's export."""

from msgspec import Struct

from varcli.errors import InputError
from varcli.inputs.convert import convert
from varcli.inputs.holdings.meaning import Meaning
from varcli.inputs.holdings.rows import Sheet
from varcli.inputs.holdings.totals import without_repeats
from varcli.inputs.nodes import parse_yaml
from varcli.market.markets import Market
from varcli.notices import Notice
from varcli.phrases import listing
from varcli.portfolio.holdings import Holding
from varcli.settings.keys import Position
from varcli.settings.sources import PositionsFile
from varcli.tables.files import decode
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
    sheet = Sheet(content, source, market)
    meaning = Meaning(sheet, reporting)
    positions = meaning.positions(without_repeats(sheet))
    if not positions:
        raise InputError("it has headings but no positions.", source.file)
    used = {position.origin.line for position in positions}
    skipped = [line for line in sheet.lines_below_headings if line not in used]
    facts = sheet.facts | ({"skipped_lines": ", ".join(map(str, skipped[:20]))} if skipped else {})
    return PositionsRead(positions, facts, sheet.filled_rows - len(positions) - 1, sheet.notices, meaning.quantities)
