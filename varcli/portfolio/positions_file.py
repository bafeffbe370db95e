"""Positions from a broker's or custodian's export."""

import math
import re

import numpy as np
from msgspec import Struct

from varcli.config.convert import convert, fields_of
from varcli.config.files import decode, unpack
from varcli.config.nodes import Node, node_of, parse_yaml
from varcli.config.settings import Position, PositionsFile
from varcli.errors import InputError
from varcli.market.markets import Market
from varcli.market.reading.numbers import MISSING, NumberStyle, read_numbers
from varcli.market.reading.reader import read_grid
from varcli.market.reading.vocabulary import folded
from varcli.phrases import listing, quoted, suggestion
from varcli.portfolio.instruments import instrument_names, load_instrument
from varcli.portfolio.position_headings import NUMERIC_ROLES, SIZE_ROLES, find_headings

_TOTAL = re.compile(r"(?i)^\W*(sub-?|grand )?(totals?|sum|summe|gesamt\w*|totaal|totale)\b|\b(sub-?)?totals?\W*$")
_ONLY_TOTAL = re.compile(
    r"(?i)(\W*\b(sub|grand|account|portfolio|fund|net|market|value|assets|holdings|positions|(sub)?totals?|sum|summe"
    r"|gesamt\w*|totaal|totale)\b)+\W*"
)
_CASH = re.compile(r"(?i)\b(cash|money market|kasse|liquidit\w+|espèces|efectivo)\b")
_SHORT_SIDES, _LONG_SIDES = ("short", "s", "sell", "sold"), ("long", "l", "buy", "b", "bought", "")


class PositionsRead(Struct):
    positions: list[Position]
    facts: dict[str, str] = {}
    rows_skipped: int = 0
    warnings: list[str] = []


class _Row(Struct):
    line: int
    texts: dict[str, str]
    numbers: dict[str, float]
    others: dict[str, str]

    @property
    def label(self) -> str:
        return self.texts.get("asset") or self.texts.get("id") or self.texts.get("description", "")


def read_positions(content: bytes, source: PositionsFile, market: Market, reporting: str | None) -> PositionsRead:
    if source.file.lower().endswith((".yaml", ".yml")):
        root = parse_yaml(decode(content, source.file, source.encoding)[0], source.file)
        listed = root.value.get("positions", root) if isinstance(root.value, dict) else root
        if not isinstance(listed.value, list):
            raise InputError("it must be a list of positions.", source.file)
        return PositionsRead([convert(node, Position, "positions") for node in listed.value], {"format": "YAML"})
    return _Export(unpack(content, source.file), source, market, reporting).read()


class _Export:
    def __init__(self, content: bytes, source: PositionsFile, market: Market, reporting: str | None) -> None:
        self.source, self.file, self.market, self.reporting = source, source.file, market, reporting
        self.grid, self.facts, self.warnings = read_grid(content, source, source.file)
        self.top, self.headings, self.roles = find_headings(self.grid, source)
        self.terms = {key for name in instrument_names() for key in fields_of(load_instrument(name))}
        self.cash: list[str] = []

    def read(self) -> PositionsRead:
        rows = self._without_totals(self._rows())
        if not rows:
            raise InputError("it has headings but no positions.", self.file)
        self._scale_weights(rows)
        positions = [self._position(row) for row in rows if not self._is_closed(row)]
        if self.cash:
            self.warnings.append(f"Read as cash in {self.file}: {listing(self.cash, 4)}.")
        facts = self.facts | {f"{role} column": self.headings[column] for role, column in self.roles.items()}
        return PositionsRead(
            positions, facts, int(np.count_nonzero(self.grid.filled)) - len(positions) - 1, self.warnings
        )

    def _rows(self) -> list[_Row]:
        grid, roles = self.grid, self.roles
        indices = np.array([row for row in range(self.top + 1, len(grid)) if self._holds_position(row)], dtype=int)
        if not indices.size:
            return []
        numeric = [role for role in roles if role in NUMERIC_ROLES]
        numeric += [name for name in self.headings if folded(name) in map(folded, self.terms) and name not in numeric]
        columns = [roles[role] if role in roles else self.headings.index(role) for role in numeric]
        style = NumberStyle(self.file, grid.separator, self.source.decimal)
        read = read_numbers(grid.take(indices, columns), style, len(columns))
        values, unreadable = read.values.reshape(len(columns), -1).T, read.unreadable.reshape(len(columns), -1).T
        self.percent_signs = "weight" in roles and bool(
            read.percent.reshape(len(columns), -1)[numeric.index("weight")].any()
        )
        self.facts["decimal"] = read.decimal
        rows = []
        for index, figures, faulty in zip(indices.tolist(), values.tolist(), unreadable.tolist(), strict=True):
            cells = dict(enumerate(grid.row(index)))
            for role, column, bad in zip(numeric, columns, faulty, strict=True):
                if bad and role in (*SIZE_ROLES, "notional"):
                    message = (
                        f"{quoted(cells[column])} under {quoted(self.headings[column])} is not a number. Correct it."
                    )
                    raise InputError(message, f"{self.file}:{grid.lines[index]}")
            # NA and NAN are tickers.
            texts = {role: text for role, at in roles.items() if (text := cells.get(at, "")).strip("-—")}
            others = {
                name: cells[at]
                for at, name in enumerate(self.headings)
                if name and at not in roles.values() and cells.get(at, "").lower() not in MISSING
            }
            numbers = {role: figure for role, figure in zip(numeric, figures, strict=True) if not math.isnan(figure)}
            rows.append(_Row(int(grid.lines[index]), texts, numbers, others))
        return rows

    def _holds_position(self, row: int) -> bool:
        """Titles, disclaimers and repeated headings are passed over. A lone ticker is not: it lacks a size."""
        cells = self.grid.row(row)
        if not cells or cells == self.headings or cells[0].startswith("#") or not "".join(cells).strip("-=_ "):
            return False
        if len(cells) > len(self.headings) and (any(map(str.isdigit, "".join(cells[1:]))) and len(cells[0]) < 40):
            raise InputError(
                f"this row has {len(cells)} cells and the table {len(self.headings)}. Quote numbers that hold the"
                " separator.",
                f"{self.file}:{self.grid.lines[row]}",
            )
        sizes = [cells[at] for role, at in self.roles.items() if role in SIZE_ROLES and at < len(cells)]
        if any(cell in self.market for at, cell in enumerate(cells) if at == self.roles.get("asset")):
            return True
        if self.grid.filled[row] == 1:
            return (
                bool(re.fullmatch(r"[A-Z0-9][A-Z0-9.=^-]{0,11}", cells[-1]))
                and self.grid.lengths[row] > 1
                and not _TOTAL.search(cells[-1])
                and (len(cells) - 1 == self.roles.get("asset"))
                and len(cells[-1]) <= 5
            )
        prose = any(len(cell) > 60 for cell in cells[:1]) or cells[0].endswith(":")
        return not prose and (
            any(re.search(r"\d", cell) for cell in sizes) or self.grid.lengths[row] >= len(self.headings)
        )

    def _without_totals(self, rows: list[_Row]) -> list[_Row]:
        """A total is known by its label, or by having none and adding up. TOTAL is also a company."""
        kept: list[_Row] = []
        for row in rows:
            labels = [row.label] if row.texts.get("asset") else [*row.texts.values(), *row.others.values()]
            called_total = any(_TOTAL.search(label) for label in labels)
            role = next((role for role in ("value", "weight", "quantity") if role in row.numbers), None)
            adds_up = False
            if role and (called_total or not row.label):
                sums = np.cumsum([each.numbers.get(role, 0.0) for each in reversed(kept)])
                by_book = sum(
                    each.numbers.get(role, 0.0) for each in kept if each.texts.get("book", "\n") in "".join(labels)
                )
                adds_up = bool(np.isclose([*sums, by_book], row.numbers[role], rtol=1e-3).any())
            only_total = any(_ONLY_TOTAL.fullmatch(label) for label in labels) or role is None
            is_company = row.label in self.market or not (adds_up or only_total)
            is_company |= row.label == "TOTAL" and "quantity" in row.numbers and "value" in row.numbers and not adds_up
            if (called_total and not is_company) or (adds_up and not row.label):
                if role in ("value", "weight") and not adds_up:
                    self.warnings.append(
                        f"{self.file}:{row.line}: {quoted(row.label)} is skipped as a total, but"
                        f" {row.numbers[role]:,.2f}"
                        " is not the sum of the rows above. Are rows missing?"
                    )
            elif row.label or row.numbers:
                kept.append(row)
        return kept

    def _scale_weights(self, rows: list[_Row]) -> None:
        weighted = [row for row in rows if self._size_role(row) == "weight"]
        if not weighted or self.percent_signs:
            return
        net, gross = (sum(measure(row.numbers["weight"]) for row in weighted) for measure in (float, abs))
        unit = self.source.weight_unit
        if unit is None and (
            re.search(r"(?i)%|percent|pct", self.headings[self.roles["weight"]]) or abs(net - 100) < 2
        ):
            unit = "percent"
        if unit is None and gross > 10:
            message = f"the weights add up to {gross:,.4g} gross. State weight_unit: percent or weight_unit: decimal."
            raise InputError(message, self.file)
        self.facts["weight unit"] = unit or "decimal"
        for row in weighted if unit == "percent" else ():
            row.numbers["weight"] /= 100

    def _size_role(self, row: _Row) -> str | None:
        """The export's own valuation comes first: it is right whatever the unit of the quantity."""
        stated = [self.source.size] if self.source.size else []
        order = [*stated, "value"] if stated else list(SIZE_ROLES)
        found = [role for role in order if role in row.numbers]
        if stated and found != stated and stated[0] not in found and not self._is_cash(row):
            return None
        return next((role for role in found if row.numbers[role]), found[0] if found else None)

    def _is_closed(self, row: _Row) -> bool:
        sizes = [row.numbers[role] for role in (*SIZE_ROLES, "notional") if role in row.numbers]
        return bool(sizes) and not any(sizes) and row.label not in self.market and "id" not in row.texts

    def _is_cash(self, row: _Row) -> bool:
        """A row with a series of its own is never cash: brokers also call an account type "Cash"."""
        if row.texts.get("asset", "") in self.market:
            return False
        classed = _CASH.search(row.texts.get("class", "")) and not re.search(
            r"(?i)derivativ", row.texts.get("class", "")
        )
        typed = row.texts.get("type", "").lower() == "cash" and (
            "asset" not in row.texts or row.label == row.texts.get("currency")
        )
        return bool(classed or typed or _CASH.search(row.label.replace("_", " ")))

    def _position(self, row: _Row) -> Position:
        place = f"{self.file}:{row.line}"
        entry: dict[str, object] = {key: row.texts[key] for key in ("asset", "id", "book", "proxy") if key in row.texts}
        role = self._size_role(row)
        if role is None:
            raise InputError(
                f"{quoted(row.label)} has no {self.source.size or 'value, quantity or weight'}. Fill it in.", place
            )
        size, kind = row.numbers[role], self._type(row)
        if kind == "cash":
            self.cash.append(row.label or "cash")
            entry.pop("asset", None)
            if "id" not in entry and row.label and self.cash.count(row.label) == 1:
                entry["id"] = row.label
        elif kind == "future" and row.numbers.get("notional"):
            role, size = "value", row.numbers["notional"]
        elif kind == "future" and "type" not in row.texts:
            raise InputError(f"{quoted(row.label)} is a future, and its exposure needs a notional column.", place)
        elif "asset" not in entry and kind == "asset":
            if not row.label:
                raise InputError("this row has a size but no symbol. Fill it in, or remove the row.", place)
            entry["asset"] = row.label
        currency = row.texts.get("market_currency") or row.texts.get("currency")
        if (
            currency is None
            and kind == "cash"
            and (code := re.fullmatch(r"(?i:cash)?\W*([A-Z]{3})\W*(?i:cash)?", row.label.replace("_", " ")))
        ):
            currency = code[1]
        key = "local_value" if role == "value" and self._is_local(row, currency) else role
        entry |= {"type": kind, key: repr(self._signed(row, size)), "currency": currency}
        own_terms = (
            {folded(key): key for key in fields_of(load_instrument(kind))}
            if kind != "asset" or (role == "quantity" and not self.market.has_level(row.label))
            else {}
        )
        tags = {
            self.headings[self.roles[r]]: row.texts[r]
            for r in ("description", "class", "type", "side")
            if r in row.texts
        }
        for name, text in row.others.items():
            if folded(name) in own_terms:
                entry[own_terms[folded(name)]] = repr(row.numbers[name]) if name in row.numbers else text
            else:
                tags[name] = text
        tags.pop("type", None)
        node = node_of(entry, self.file, row.line)
        node.value["tags"] = Node(
            {name: Node(text, self.file, row.line) for name, text in tags.items()}, self.file, row.line
        )
        return convert(node, Position, "this row")

    def _type(self, row: _Row) -> str:
        if self._is_cash(row):
            return "cash"
        stated = folded(row.texts.get("type", "") or row.texts.get("class", "")).removesuffix("s")
        known = {folded(name).removesuffix("s"): name for name in instrument_names() if name != "cash"}
        if stated not in known:
            return "asset"
        # "Bond" without a duration or a maturity describes a fund with a price of its own.
        own = {folded(key) for key in fields_of(load_instrument(known[stated]))} - {"price"}
        return known[stated] if stated == "future" or any(folded(name) in own for name in row.others) else "asset"

    def _signed(self, row: _Row, size: float) -> float:
        side = row.texts.get("side", "").lower()
        if side not in (*_SHORT_SIDES, *_LONG_SIDES):
            raise InputError(
                f"the side is {quoted(side)}. {suggestion(side, ['long', 'short'])}", f"{self.file}:{row.line}"
            )
        return -abs(size) if side in _SHORT_SIDES or row.numbers.get("quantity", 0) < 0 else size

    def _is_local(self, row: _Row, currency: str | None) -> bool:
        """Whether a foreign position's value is in its own currency. A wrong guess would misstate it by the rate."""
        heading = self.headings[self.roles["value"]]
        if self.source.values_in:
            return self.source.values_in == "local"
        if re.search(r"(?i)local", heading):
            return True
        code = re.search(r"\b[A-Z]{3}\b(?<!MKT)(?<!VAL)(?<!NAV)", heading)
        stated_in = code[0] if code else row.texts.get("currency") if "market_currency" in self.roles else None
        if stated_in and self.reporting and stated_in != self.reporting:
            if stated_in == (currency or "").upper():
                return True
            message = f"the values are in {stated_in} and the report in {self.reporting}. Use size: quantity instead."
            raise InputError(message, f"{self.file}:{row.line}")
        foreign = currency and self.reporting and currency.upper() != self.reporting
        if foreign and not stated_in and not re.search(r"(?i)base|reporting", heading):
            raise InputError(
                f"is {quoted(heading)} in {currency} or in {self.reporting}? Write"
                f" positions: {{file: {self.file}, values_in: local}} or values_in: reporting.",
                f"{self.file}:{row.line}",
            )
        return False
