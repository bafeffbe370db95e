"""The rows of an export that could be positions. A row with a size is never passed over."""

import math
import re
from datetime import date

import numpy as np
import polars as pl
from msgspec import Struct

from varcli.arrays import Indices
from varcli.errors import InputError
from varcli.inputs.convert import fields_of
from varcli.inputs.holdings import guesses
from varcli.inputs.holdings.headings import (
    NUMERIC_ROLES,
    OWN_HEADINGS,
    find_headings,
    is_heading,
)
from varcli.market.markets import Market
from varcli.notices import Notice
from varcli.phrases import quoted
from varcli.portfolio.instruments import instrument_names, load_instrument
from varcli.settings.sources import PositionsFile
from varcli.tables.dates import listed_dates
from varcli.tables.grid import unguarded
from varcli.tables.numbers import MISSING, NumberStyle
from varcli.tables.reader import read_grid
from varcli.tables.scales import scale_of
from varcli.tables.sources import Content
from varcli.tables.vocabulary import folded

_AMOUNT = re.compile(r"[^\w]*(?:[A-Z]{1,3}\W*)?\d[\d.,'\s]*(?:[eE][-+]?\d+)?\W*(?:[A-Z]{3}\W*)?")
_SYMBOL = re.compile(r"[A-Z0-9^][A-Z0-9.=/-]{0,11}")


class Row(Struct):
    """`texts` and `numbers` are by role; `others` holds the remaining cells by heading.

    `under_short_title` is None if another title has come between, which may or may not end the shorts.
    """

    line: int
    texts: dict[str, str]
    numbers: dict[str, float]
    others: dict[str, str]
    unreadable: set[str]
    under_short_title: bool | None

    def text(self, role: str) -> str:
        return self.texts.get(role) or self.texts[f"short_{role}"]

    @property
    def label(self) -> str:
        return self.texts.get("asset") or self.texts.get("id") or self.texts.get("description", "")


class Sheet:
    def __init__(self, content: Content, source: PositionsFile, market: Market) -> None:
        if isinstance(content, bytes) and content.startswith(",".join(OWN_HEADINGS).encode()):
            # varcli wrote this file, so the options for the portfolio's usual export do not apply.
            source = PositionsFile(file=source.file, decimal=".")
        self.source, self.file, self.market = source, source.file, market
        reading = read_grid(content, source, source.file)
        self.grid = reading.grid
        self.facts = reading.facts
        self.notices = reading.notices
        self.top, self.headings, self.roles = find_headings(self.grid, source)
        if "asset" in self.roles and "asset" not in source.columns:
            self.roles["asset"] = guesses.symbol_column(self.grid, self.top, self.roles, market)
        self.scales: dict[str, float] = {}
        self.dates: dict[str, dict[str, set[date]]] = {}
        self.filled_rows = int(np.count_nonzero(self.grid.filled))
        self.lines_below_headings = self.grid.lines[self.top + 1 :][self.grid.filled[self.top + 1 :] > 0].tolist()
        self.percent_signs = self.side_guessed = False
        found = self._candidates()
        if found and "side" not in {*self.roles, *source.columns}:
            self._guess_side(np.array(list(found)))
        self.facts |= {f"{role}_column": self.headings[column] for role, column in self.roles.items()}
        self.rows = self._read(found) if found else []

    def place(self, row: Row) -> str:
        return f"{self.file}:{row.line}"

    def heading(self, role: str) -> str:
        return self.headings[self.roles[role]]

    def scale(self, role: str) -> float:
        if role not in self.scales:
            heading, of_money = self.heading(role), role in ("value", "notional")
            self.scales[role] = (
                guesses.value_scale(self.grid, self.top, heading, self.source) if of_money else scale_of(heading)
            )
        return self.scales[role]

    def term(self, row: Row, heading: str) -> str:
        """A cell with one of an instrument's terms, as a portfolio file would spell it."""
        if heading in row.numbers:
            return f"{row.numbers[heading]:.17g}"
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
        rows_before, subtitled = 0, False
        for index in range(self.top + 1, len(self.grid)):
            cells, place = self.grid.row(index), f"{self.file}:{self.grid.lines[index]}"
            by_role = {role: cells[at] for role, at in self.roles.items() if at < len(cells)}
            symbol, filled = by_role.get("asset", ""), self.grid.filled[index]
            sized = any(_AMOUNT.fullmatch(by_role.get(role, "")) for role in NUMERIC_ROLES)
            # A forward has its size among its terms.
            sized = sized or (filled > 2 and folded(by_role.get("type", "")) == "fxforward")
            if not cells or cells == self.headings:
                continue
            if not sized and symbol not in self.market and is_heading(cells):
                if not any(re.search(r"(?i)trade|transaction|settle", cell) for cell in cells):
                    raise InputError("a second table starts here, with other headings. Keep one table a file.", place)
                self.notices.append(
                    Notice("rows-left-out", f"{place}: the table of transactions from here on is not read.")
                )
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
                short, rows_before, subtitled = title[1].lower() == "short", len(found), False
            elif filled == 1 and short:
                # A title straight under "Short" shows that the shorts have sections of their own.
                subtitled = subtitled or len(found) == rows_before
                short = (subtitled and "cash" not in cells[-1].lower()) or None
        return found

    def _guess_side(self, rows: Indices) -> None:
        if (column := guesses.side_column(self.grid, rows, self.headings, self.roles)) is not None:
            self.roles = {role: at for role, at in self.roles.items() if at != column} | {"side": column}
            self.side_guessed = not guesses.SAYS_SIDE.search(self.headings[column])

    def _read(self, found: dict[int, bool | None]) -> list[Row]:
        terms = {folded(key) for name in instrument_names() for key in fields_of(load_instrument(name))}
        numeric = {role: at for role, at in self.roles.items() if role in NUMERIC_ROLES}
        numeric |= {
            name: at for at, name in enumerate(self.headings) if folded(name) in terms and at not in self.roles.values()
        }
        style = NumberStyle(self.file, self.grid.separator, self.source.decimal)
        read = self.grid.numbers(np.array(list(found)), list(numeric.values()), style)
        values = read.values.tolist()
        unreadable = read.unreadable.tolist()
        self.percent_signs = "weight" in numeric and bool(read.percent[:, list(numeric).index("weight")].any())
        self.facts["decimal"] = read.decimal
        rows = []
        for (index, short), figures, faults in zip(found.items(), values, unreadable, strict=True):
            cells = dict(enumerate(map(unguarded, self.grid.row(index))))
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
