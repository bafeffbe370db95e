"""The rows of an export that could be positions. A row with a size is never passed over."""

import math
import re
from datetime import date

import numpy as np
import polars as pl
from msgspec import Struct

from varcli.arrays import Indices
from varcli.errors import InputError
from varcli.inputs.holdings import guesses
from varcli.inputs.holdings.columns import Columns
from varcli.inputs.holdings.columns.currencies import values_in
from varcli.inputs.holdings.evidence import code_in
from varcli.inputs.holdings.headings import (
    HEADINGS,
    NUMERIC_ROLES,
    term_keys,
)
from varcli.inputs.holdings.symbols import option_under
from varcli.phrases import quoted
from varcli.tables.dates import listed_dates
from varcli.tables.grid import Grid
from varcli.tables.numbers import MISSING, NumberStyle
from varcli.tables.scales import scale_of
from varcli.tables.vocabulary import folded

MARKET_PRICE = "market price"
_AMOUNT = re.compile(r"[^\w]*(?:[A-Z]{1,3}\W*)?\d[\d.,'\s]*(?:[eE][-+]?\d+)?\W*(?:[A-Z]{3}\W*)?")
_SYMBOL = re.compile(r"[A-Z0-9^][A-Z0-9.=/-]{0,11}")
_NARROW = 6
_MARKERS = ("BOF", "BOA", "BOS", "EOS", "EOA", "EOF")


class Row(Struct):
    """`texts` and `numbers` are by role; `others` holds the remaining cells by heading, and `stated` what `map` sets.

    `under_short_title` is None if another title has come between, which may or may not end the shorts.
    """

    line: int
    texts: dict[str, str]
    numbers: dict[str, float]
    others: dict[str, str]
    unreadable: set[str]
    under_short_title: bool | None
    cells: list[str]
    stated: dict[str, str] = {}

    def text(self, role: str) -> str:
        return self.texts.get(role) or self.texts[f"short_{role}"]

    @property
    def label(self) -> str:
        return self.texts.get("asset") or self.texts.get("id") or self.texts.get("description", "")


class Sheet:
    """One section of an export, read by its columns. `rows` are all that have an amount or a symbol."""

    def __init__(self, grid: Grid, columns: Columns, reporting: str | None) -> None:
        self.grid = grid
        self.columns = columns
        self.source = columns.source
        self.file = self.source.file
        self.symbols = columns.symbols
        self.market = self.symbols.market
        self.top = columns.section.top
        self.headings = list(columns.headings)
        self.roles = {role: at for role, at in columns.roles.items() if role in HEADINGS}
        self.named_terms = {role: at for role, at in columns.roles.items() if role not in HEADINGS}
        self.values_in = "local" if columns.is_cash else values_in(columns, reporting)
        self.facts: dict[str, str] = {}
        self.scales: dict[str, float] = {}
        self.dates: dict[str, dict[str, set[date]]] = {}
        self.percent_signs = False
        self.side_guessed = False
        self.in_percent: set[str] = set()
        self.unsized_lines: set[int] = set()
        found = self._candidates()
        if found and "side" not in {*self.roles, *self.source.columns}:
            self._guess_side(np.array(list(found)))
        self.facts |= {f"{role}_column": self.headings[at] for role, at in (self.roles | self.named_terms).items()}
        self.rows = self._read(found) if found else []
        _name_options_by_title(self.rows)

    def place(self, row: Row) -> str:
        return f"{self.file}:{row.line}"

    def heading(self, role: str) -> str:
        return self.headings[self.roles[role]]

    def scale(self, role: str) -> float:
        if role not in self.scales:
            heading = self.heading(role)
            of_money = role in ("value", "notional")
            self.scales[role] = (
                guesses.value_scale(self.grid, self.top, heading, self.source) if of_money else scale_of(heading)
            )
        return self.scales[role]

    def term(self, row: Row, heading: str) -> str:
        """A cell with one of an instrument's terms, as a portfolio file would spell it."""
        if heading in row.numbers:
            if heading in self.in_percent:
                return f"{row.numbers[heading]:.15g}%"
            is_date = folded(heading) in ("expiry", "maturity") and re.fullmatch(r"\d{8}", row.others[heading])
            text = row.others[heading]
            return f"{text[:4]}-{text[4:6]}-{text[6:]}" if is_date else f"{row.numbers[heading]:.17g}"
        if heading not in self.dates:
            self.dates[heading] = listed_dates(pl.Series([each.others.get(heading, "") for each in self.rows]))
        text = row.others[heading]
        days = sorted(self.dates[heading].get(text, ()))
        if len(days) > 1:
            raise InputError(
                f"{quoted(text)} could be {days[0]} or {days[1]}, and no other date settles it. Write it year first.",
                self.place(row),
            )
        return days[0].isoformat() if days else text

    def _candidates(self) -> dict[int, bool | None]:
        """The rows to read, and whether each stands under a title such as "Short positions"."""
        found: dict[int, bool | None] = {}
        short: bool | None = False
        rows_before = 0
        subtitled = False
        indices = np.array(self.columns.section.rows, dtype=np.intp)
        width = len(self.headings)
        flat = self.grid.take(indices, range(width)).str.replace(r"^'([=+@-])", "${1}").to_list()
        self._cells = {index: flat[at :: len(indices)] for at, index in enumerate(indices.tolist())}
        size_columns = [at for role, at in self.roles.items() if role in NUMERIC_ROLES]
        for index, cells in self._cells.items():
            symbol = cells[self.roles["asset"]] if "asset" in self.roles else ""
            filled = self.grid.filled[index]
            sized = any(_AMOUNT.fullmatch(cells[at]) for at in size_columns)
            # A forward has its size among its terms.
            sized = sized or (filled > 2 and "type" in self.roles and folded(cells[self.roles["type"]]) == "fxforward")
            if self.grid.lengths[index] > width or not sized:
                cells = self.grid.row(index)
            if self._is_marker(index):
                continue
            # Alone in a wide table, a word is a title: a holding would have more than its size to show.
            lacks_only_size = len(symbol) <= 5 and self.grid.lengths[index] > 1 and width <= _NARROW
            looks_held = _SYMBOL.fullmatch(symbol) and (filled > 1 or lacks_only_size)
            if (
                sized
                or looks_held
                or symbol in self.market
                or (filled > 2 and len(cells) == len(self.headings) and symbol.strip("-=_"))
            ):
                if len(cells) > len(self.headings):
                    counts = f"{len(cells)} cells and the table {len(self.headings)}"
                    raise InputError(
                        f"this row has {counts}. Quote numbers that hold the separator.",
                        f"{self.file}:{self.grid.lines[index]}",
                    )
                found[index] = short
            elif filled > 2 and self._has_other_figures(index):
                found[index] = short
                self.unsized_lines.add(int(self.grid.lines[index]))
            elif filled == 1 and (
                title := re.fullmatch(r"(?i)\W*(long|short)s?( (positions?|book|stocks?|equit\w+))?\W*", cells[-1])
            ):
                short = title[1].lower() == "short"
                rows_before = len(found)
                subtitled = False
            elif filled == 1 and short:
                # A title straight under "Short" shows that the shorts have sections of their own.
                subtitled = subtitled or len(found) == rows_before
                short = (subtitled and "cash" not in cells[-1].lower()) or None
        return found

    def _has_other_figures(self, index: int) -> bool:
        """Whether a described row has amounts, though only in columns that size nothing."""
        cells = self._cells[index]
        is_described = "description" in self.roles and bool(cells[self.roles["description"]])
        return is_described and any(_AMOUNT.fullmatch(cells[at]) for at in self.columns.sample.figures)

    def _is_marker(self, index: int) -> bool:
        """The lines that open and close the sections of an Interactive Brokers query carry counts, not amounts."""
        cells = self._cells[index]
        return cells[0] in _MARKERS and self.grid.lengths[index] != len(self.headings) and cells[0] not in self.market

    def _guess_side(self, rows: Indices) -> None:
        if (column := guesses.side_column(self.grid, rows, self.headings, self.roles)) is not None:
            self.roles = {role: at for role, at in self.roles.items() if at != column} | {"side": column}
            self.side_guessed = not guesses.SAYS_SIDE.search(self.headings[column])

    def _read(self, found: dict[int, bool | None]) -> list[Row]:
        terms = {folded(key) for key in term_keys()}
        others = {name: at for at, name in enumerate(self.headings) if name and at not in self.roles.values()}
        # A column that is named for a key takes the place of one that is merely headed so.
        replaced = {folded(key) for key in self.source.columns}
        others = {f"{name} (file)" if folded(name) in replaced & terms else name: at for name, at in others.items()}
        others = {name: at for name, at in others.items() if at not in self.named_terms.values()} | self.named_terms
        numeric = {role: at for role, at in self.roles.items() if role in NUMERIC_ROLES}
        numeric |= {name: at for name, at in others.items() if folded(name) in terms}
        if self.columns.price is not None:
            numeric[MARKET_PRICE] = self.columns.price
        numeric |= self.columns.bond_figures
        style = NumberStyle(self.file, self.grid.separator, self.source.decimal)
        read = self.grid.numbers(np.array(list(found)), list(numeric.values()), style)
        values = read.values.tolist()
        unreadable = read.unreadable.tolist()
        self.percent_signs = "weight" in numeric and bool(read.percent[:, list(numeric).index("weight")].any())
        self.facts["decimal"] = read.decimal
        self.in_percent = {
            name
            for (name, at), signed in zip(numeric.items(), map(np.any, read.percent.T), strict=True)
            if "%" in self.headings[at] and not signed and folded(name) != "price"
        }
        coded = self.roles.get("market_currency", -1) if "market_currency" in self.columns.inferred else -1
        missing = frozenset(MISSING)
        rows = []
        for (index, short), figures, faults in zip(found.items(), values, unreadable, strict=True):
            cells = self._cells.pop(index)
            known = {at: cell for at, cell in enumerate(cells) if cell.lower() not in missing}
            if coded in known:
                known[coded] = code_in(known[coded]) or known[coded]
            # NA and NAN are tickers.
            known |= {
                at: cells[at]
                for role, at in self.roles.items()
                if role in ("asset", "id") and cells[at].strip("-—") and cells[at] != "null"
            }
            rows.append(
                Row(
                    line=int(self.grid.lines[index]),
                    texts={role: known[at] for role, at in self.roles.items() if at in known},
                    numbers=_netted(
                        {key: figure for key, figure in zip(numeric, figures, strict=True) if not math.isnan(figure)}
                    ),
                    others={name: known[at] for name, at in others.items() if at in known},
                    unreadable={
                        key.removeprefix("short_") for key, fault in zip(numeric, faults, strict=True) if fault
                    },
                    under_short_title=short,
                    cells=cells,
                )
            )
        return rows


def _name_options_by_title(rows: list[Row]) -> None:
    """Options that are listed under their underlying give only their terms, so its symbol is put before them."""
    underlying = ""
    for row in rows:
        if symbol := option_under(underlying, row.label):
            row.texts["asset"] = symbol
        elif row.label.isupper() and " " not in row.label:
            underlying = row.label


def _netted(numbers: dict[str, float]) -> dict[str, float]:
    """Longs and shorts may have a column each."""
    for role in ("value", "quantity"):
        if short := numbers.pop(f"short_{role}", 0):
            numbers[role] = numbers.get(role, 0) - abs(short)
    return numbers
