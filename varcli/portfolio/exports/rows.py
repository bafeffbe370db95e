"""The rows of an export that could be positions. A row with a size is never passed over."""

import math
import re

import numpy as np
from msgspec import Struct

from varcli.config.convert import fields_of
from varcli.config.settings import PositionsFile
from varcli.errors import InputError
from varcli.market.markets import Market
from varcli.market.reading.numbers import MISSING, NumberStyle, read_numbers
from varcli.market.reading.reader import read_grid
from varcli.market.reading.scales import scale_of
from varcli.market.reading.vocabulary import folded
from varcli.portfolio.exports.headings import (
    NUMERIC_ROLES,
    OWN_HEADINGS,
    SIDES,
    find_headings,
    is_heading,
    symbol_columns,
)
from varcli.portfolio.instruments import instrument_names, load_instrument

_AMOUNT = re.compile(r"[^\w]*(?:[A-Z]{1,3}\W*)?\d[\d.,'\s]*(?:[eE][-+]?\d+)?\W*(?:[A-Z]{3}\W*)?")
_NOT_A_SIDE = re.compile(r"(?i)term|period|duration|maturity|horizon|rating|recommend|consensus|analyst")
_SYMBOL = re.compile(r"[A-Z0-9^][A-Z0-9.=/-]{0,11}")


class Row(Struct):
    """`texts` and `numbers` are by role; `others` holds the remaining cells by heading."""

    line: int
    texts: dict[str, str]
    numbers: dict[str, float]
    others: dict[str, str]
    unreadable: set[str]
    under_short_title: bool

    def text(self, role: str) -> str:
        return self.texts.get(role) or self.texts[f"short_{role}"]

    @property
    def label(self) -> str:
        return self.texts.get("asset") or self.texts.get("id") or self.texts.get("description", "")


class Sheet:
    def __init__(self, content: bytes, source: PositionsFile, market: Market) -> None:
        if content.startswith(",".join(OWN_HEADINGS).encode()):
            # varcli wrote this file, so the options for the portfolio's usual export do not apply.
            source = PositionsFile(file=source.file, decimal=".")
        self.source, self.file, self.market = source, source.file, market
        self.grid, self.facts, self.warnings = read_grid(content, source, source.file)
        self.top, self.headings, self.roles = find_headings(self.grid, source)
        if "asset" not in source.columns:
            self._find_symbol_column()
        self.value_scale = self._scale_in_title()
        self.filled_rows = int(np.count_nonzero(self.grid.filled))
        self.lines_below_headings = self.grid.lines[self.top + 1 :][self.grid.filled[self.top + 1 :] > 0].tolist()
        self.percent_signs = False
        found = self._candidates()
        self._find_side_column(list(found))
        self.facts |= {f"{role}_column": self.headings[column] for role, column in self.roles.items()}
        self.rows = self._read(found) if found else []

    def place(self, row: Row) -> str:
        return f"{self.file}:{row.line}"

    def heading(self, role: str) -> str:
        return self.headings[self.roles[role if role in self.roles else f"short_{role}"]]

    def _find_symbol_column(self) -> None:
        """Of Code, Stock and ISIN, the symbol is the one that the data knows."""
        below = np.arange(self.top + 1, len(self.grid))
        rivals = [at for at in symbol_columns(self.headings) if at not in self.roles.values()]
        if rivals and below.size and "asset" in self.roles:
            self.roles["asset"] = max(
                (self.roles["asset"], *rivals),
                key=lambda at: sum(cell in self.market for cell in self.grid.take(below, [at]).to_list()),
            )

    def _scale_in_title(self) -> float:
        """As in "Holdings (USD in thousands)". A line with a figure after it speaks of that figure alone."""
        for cells in (self.grid.row(row) for row in range(self.top) if self.grid.filled[row] == 1):
            found = re.search(r"(?i)\bin (thousands|millions)\b\D*$|\(\D{0,5}000s?\)\D*$", "".join(cells))
            if found and "value" in self.roles and scale_of(self.headings[self.roles["value"]]) == 1:
                unit = (found[1] or "thousands").lower()
                self.warnings.append(f"The values in {self.file} are taken as {unit}, as its title says.")
                return scale_of(f"({unit})")
        return 1.0

    def _candidates(self) -> dict[int, bool]:
        """The rows to read, and whether each stands under a title such as "Short positions"."""
        found, short = {}, False
        for index in range(self.top + 1, len(self.grid)):
            cells, place = self.grid.row(index), f"{self.file}:{self.grid.lines[index]}"
            by_role = {role: cells[at] for role, at in self.roles.items() if at < len(cells)}
            symbol, filled = by_role.get("asset", ""), self.grid.filled[index]
            sized = any(_AMOUNT.fullmatch(by_role.get(role, "")) for role in NUMERIC_ROLES)
            if not cells or cells == self.headings:
                continue
            if not sized and symbol not in self.market and is_heading(cells):
                if not any(re.search(r"(?i)trade|transaction|settle", cell) for cell in cells):
                    raise InputError("a second table starts here, with other headings. Keep one table a file.", place)
                self.warnings.append(f"{place}: the table of transactions from here on is not read.")
                break
            looks_held = _SYMBOL.fullmatch(symbol) and (
                filled > 1 or (len(symbol) <= 5 and self.grid.lengths[index] > 1)
            )
            if (
                sized
                or looks_held
                or symbol in self.market
                or (filled > 2 and len(cells) == len(self.headings) and symbol.strip("-=_"))
            ):
                if len(cells) > len(self.headings):
                    counts = f"{len(cells)} cells and the table {len(self.headings)}"
                    raise InputError(f"this row has {counts}. Quote numbers that hold the separator.", place)
                found[index] = short
            elif filled == 1 and (
                title := re.fullmatch(r"(?i)\W*(long|short)s?( (positions?|book|stocks?|equit\w+))?\W*", cells[-1])
            ):
                short = title[1].lower() == "short"
        return found

    def _find_side_column(self, indices: list[int]) -> None:
        """Long and Short say what they are, unless their heading speaks of time or of an opinion."""
        for column in range(len(self.headings)) if indices and "side" not in self.roles else ():
            cells = set(self.grid.take(np.array(indices), [column]).str.to_lowercase().to_list()) - set(MISSING)
            values = set(map(folded, cells))
            says_short = any(SIDES.get(value) == -1 and len(value) > 1 for value in values)
            other = self.roles.get("book") == column or _NOT_A_SIDE.search(self.headings[column])
            if says_short and values <= set(SIDES) and not other:
                self.roles = {role: at for role, at in self.roles.items() if at != column} | {"side": column}
                return

    def _read(self, found: dict[int, bool]) -> list[Row]:
        terms = {folded(key) for name in instrument_names() for key in fields_of(load_instrument(name))}
        numeric = {role: at for role, at in self.roles.items() if role in NUMERIC_ROLES}
        numeric |= {
            name: at for at, name in enumerate(self.headings) if folded(name) in terms and at not in self.roles.values()
        }
        style = NumberStyle(self.file, self.grid.separator, self.source.decimal)
        read = read_numbers(self.grid.take(np.array(list(found)), list(numeric.values())), style, len(numeric))
        shape = len(numeric), len(found)
        values, unreadable = read.values.reshape(shape).T.tolist(), read.unreadable.reshape(shape).T.tolist()
        self.percent_signs = "weight" in numeric and bool(
            read.percent.reshape(shape)[list(numeric).index("weight")].any()
        )
        self.facts["decimal"] = read.decimal
        rows = []
        for (index, short), figures, faults in zip(found.items(), values, unreadable, strict=True):
            # An apostrophe keeps a spreadsheet from taking a name for a formula.
            cells = {at: re.sub(r"^'(?=[=+@-])", "", cell) for at, cell in enumerate(self.grid.row(index))}
            known = {at: cell for at, cell in cells.items() if cell.lower() not in MISSING}
            # NA and NAN are tickers.
            known |= {
                at: cells[at]
                for role, at in self.roles.items()
                if role in ("asset", "id") and cells.get(at, "").strip("-—")
            }
            rows.append(
                Row(
                    line=int(self.grid.lines[index]),
                    texts={role: known[at] for role, at in self.roles.items() if at in known},
                    numbers=_netted(
                        {key: figure for key, figure in zip(numeric, figures, strict=True) if not math.isnan(figure)}
                    ),
                    others={
                        name: known[at]
                        for at, name in enumerate(self.headings)
                        if name and at in known and at not in self.roles.values()
                    },
                    unreadable={
                        key.removeprefix("short_") for key, fault in zip(numeric, faults, strict=True) if fault
                    },
                    under_short_title=short,
                )
            )
        return rows


def _netted(numbers: dict[str, float]) -> dict[str, float]:
    """Longs and shorts may have a column each."""
    for role in ("value", "quantity"):
        if short := numbers.pop(f"short_{role}", 0):
            numbers[role] = numbers.get(role, 0) - abs(short)
    return numbers
