"""The roles of a section's columns while they are being decided."""

import json
import re
from functools import cached_property

import numpy as np

from varcli.arrays import Mask, Vector
from varcli.errors import InputError
from varcli.inputs.holdings.evidence import CellSample, Product
from varcli.inputs.holdings.headings import hinted_roles
from varcli.inputs.holdings.sections import Section
from varcli.inputs.holdings.symbols import Symbols
from varcli.phrases import quoted
from varcli.settings.sources import PositionsFile
from varcli.tables.grid import Grid
from varcli.tables.vocabulary import folded

# What was paid, and what was gained, are also a quantity times a price.
NOT_TODAYS = re.compile(
    r"(?i)cost|paid|purchase|\bbuy|av(era)?ge?\b|invested|basis|book ?val|open|prev|prior|einstand|kauf|revient|achat"
    r"|gain|loss|p\W?n?l\b|change|chg|income|dividend|accrued"
)
WORDS = re.compile(r"[^\W\d]{3}")
NEAR_THE_DATA = 0.03


class Draft:
    """`roles` has the column of each role so far, starting from what the headings hint at.

    `price` and `underlying` are columns that also stay tags or terms. `inferred` are the roles that no heading named.
    """

    def __init__(self, grid: Grid, section: Section, source: PositionsFile, symbols: Symbols) -> None:
        self.section = section
        self.headings = section.headings
        self.source = source
        self.symbols = symbols
        self.sample = CellSample(grid, section, source)
        self.roles = hinted_roles(self.headings, source)
        self.inferred: list[str] = []
        if self._has_unnamed_index():
            self.roles["asset"] = 0
        self.doubts: list[InputError] = []
        self.underlying = next((at for at, name in enumerate(self.headings) if _is_underlying(name)), None)
        self.products: list[Product] = []
        self.price: int | None = None

    def is_open(self, role: str) -> bool:
        return role not in self.roles and role not in self.source.columns

    def free(self) -> list[int]:
        return [at for at in range(len(self.headings)) if at not in self.roles.values()]

    def infer(self, role: str, column: int) -> None:
        self.roles = {other: at for other, at in self.roles.items() if at != column} | {role: column}
        self.inferred.append(role)

    def doubt(self, role: str, columns: list[int]) -> None:
        readings = []
        for at in columns[:3]:
            cells = ", ".join([cell for cell in self.sample.texts[at] if cell][:2])
            stated = json.dumps(self.source.columns | {role: self.headings[at]}, ensure_ascii=False)
            entry = f"positions: {{file: {json.dumps(self.source.file, ensure_ascii=False)}, columns: {stated}}}"
            readings.append(f"for {quoted(self.headings[at])} ({cells}) write {entry}")
        finding = f"more than one column could be the {role}" if readings[1:] else f"too few rows prove the {role}"
        message = f"{finding}: {'; '.join(readings)}"
        self.doubts.append(InputError(message, self.source.file))

    def per_unit(self, value: int, quantity: int) -> Vector:
        units = self.sample.figures[quantity]
        return self.sample.figures[value] / np.where(units == 0, np.nan, units)

    def distance_from_data(self, column: int, rows: Mask | bool = True) -> float:
        """How far a column typically is from the latest prices of its rows' series, as a log ratio."""
        distances = self.distances(self.sample.figures[column])
        usable = np.isfinite(distances) & rows
        return float(np.median(distances[usable])) if usable.any() else np.inf

    def distances(self, prices: Vector) -> Vector:
        """Each row's absolute log ratio to the latest price of its series; NaN without either."""
        if "asset" not in self.roles:
            return np.full(len(prices), np.nan)
        usable = (self._latest_prices > 0) & (prices > 0)
        return np.abs(np.log(np.where(usable, prices, np.nan) / self._latest_prices))

    def _has_unnamed_index(self) -> bool:
        """pandas leaves an unnamed index without a heading. If it holds words, they are the symbols."""
        is_unnamed = self.section.top == 0 and not self.headings[0] and 0 not in self.sample.figures
        return is_unnamed and not self.roles.keys() & {"asset", "id", "description"}

    @cached_property
    def _latest_prices(self) -> Vector:
        return np.array([self.symbols.latest_price(cell) for cell in self.sample.texts[self.roles["asset"]]])


def _is_underlying(heading: str) -> bool:
    return folded(heading) in ("underlying", "underlyingsymbol", "underlyingticker")
