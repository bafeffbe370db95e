"""Each row as a position: its size and sign, the currency of that size, and its terms and tags."""

import math
import re
from collections import Counter

from varcli.currencies import CODES, major, named_currency
from varcli.errors import InputError
from varcli.inputs.convert import convert
from varcli.inputs.holdings.bonds import BondReader, BondReading
from varcli.inputs.holdings.columns.bonds import CLEAN_PRICE, DIRTY_PRICE
from varcli.inputs.holdings.evidence import code_in
from varcli.inputs.holdings.headings import SIDES, SIZE_ROLES
from varcli.inputs.holdings.ledger import Ledger
from varcli.inputs.holdings.row_types import is_cash, is_unpriced_contract, type_of
from varcli.inputs.holdings.rows import MARKET_PRICE, Row
from varcli.inputs.holdings.terms import terms_and_tags
from varcli.inputs.nodes import node_of
from varcli.notices import Notice
from varcli.phrases import listing, quoted
from varcli.portfolio.instruments import load_instrument
from varcli.settings.keys import Position
from varcli.tables.scales import spelt_out
from varcli.tables.vocabulary import folded

_MOST_LEVERAGE = 3
_NO_SIZE = "no size"


class PositionMaker:
    """Makes the positions of the rows that a ledger holds, and enters each there."""

    def __init__(self, ledger: Ledger, reporting: str | None) -> None:
        self.ledger = ledger
        self.sheet = ledger.sheet
        self.source = self.sheet.source
        self.market = self.sheet.market
        self.reporting = reporting
        self.named: Counter[str] = Counter()
        self.respelt: dict[str, str] = {}
        self.proved_values_in = False
        self.cash: list[str] = []
        self.bare_options: list[str] = []
        self.turned_short: list[str] = []
        self.signed = any(
            row.numbers.get(role, 0) < 0 for row in ledger.held if row.under_short_title for role in SIZE_ROLES
        )
        self.quantities: dict[int, tuple[float, bool]] = {}
        self.value_currencies: set[str] = set()
        self.bonds = BondReader(self.sheet, ledger.held, reporting)

    def positions(self) -> list[Position]:
        rows = self.ledger.held
        self.weight_unit = self._weight_unit([row for row in rows if self._size_role(row) == "weight"])
        positions = []
        for row in rows:
            if reason := self._reason_to_exclude(row):
                self.ledger.enter(row, "excluded", reason)
            else:
                positions.append(self._position(row))
                self.ledger.enter(row, "cash" if positions[-1].type == "cash" else "position")
        if unsized := [quoted(entry.name) for entry in self.ledger.entries if entry.reason == _NO_SIZE]:
            message = (
                f"Left out of {self.sheet.file}, with figures but no value, quantity or weight: {listing(unsized, 4)}."
                " Name the column that sizes them under columns."
            )
            self.ledger.notices.append(Notice("rows-left-out", message, material=True))
        self.ledger.notices += self.bonds.notices()
        if self.respelt:
            pairs = listing([f"{symbol} as {name}" for symbol, name in self.respelt.items()], 4)
            self.ledger.notices.append(Notice("column-assumed", f"Spelt otherwise in the data, and read so: {pairs}."))
        if self._has_bare_dollars():
            heading = quoted(self.sheet.heading("market_currency"))
            message = (
                f"$ under {heading} in {self.sheet.file} is taken for USD; a rule of map can set another currency."
            )
            self.ledger.notices.append(Notice("column-assumed", message))
        if self.proved_values_in:
            currency = "their own currencies" if self.sheet.values_in == "local" else self.reporting
            message = (
                f"The cells of {self.sheet.file} show foreign values to be in {currency}; values_in overrides that."
            )
            self.ledger.notices.append(Notice("column-assumed", message))
        for names, remark in ((self.cash, "Read as cash"), (self.bare_options, "Options without their terms")):
            if names:
                self.ledger.notices.append(
                    Notice("type-assumed", f"{remark} in {self.sheet.file}: {listing(names, 4)}.")
                )
        if self.turned_short:
            self.ledger.notices.append(
                Notice(
                    "side-assumed",
                    f"{quoted(self.sheet.heading('side'))} in {self.sheet.file} is taken as the side, which makes"
                    f" {listing(self.turned_short, 3)} short. Confirm or undo that with"
                    f" columns: {{side: {self.sheet.heading('side')}}} or {{side: none}}.",
                )
            )
        return positions

    def _has_bare_dollars(self) -> bool:
        column = self.sheet.roles.get("market_currency")
        cells = (
            [] if column is None else [row.cells[column] for row in self.ledger.held if "currency" not in row.stated]
        )
        return any(code_in(cell) and not named_currency(cell) for cell in cells)

    def _size_role(self, row: Row) -> str | None:
        """The export's own valuation comes first: it is right whatever the unit of the quantity."""
        order = self.sheet.columns.sizes
        if order[0] == "quantity" and not self.sheet.symbols.series(row.label):
            # Without a series there is no price to value a quantity at.
            order = ["value", *order]
        if self.source.size:
            order = [self.source.size, "value"] if is_cash(row, self.sheet) else [self.source.size]
        for role in order:
            if role in row.unreadable:
                heading = self.sheet.heading(role)
                raise InputError(
                    f"{quoted(row.text(role))} under {quoted(heading)} is not a number. Correct it.",
                    self.sheet.place(row),
                )
            if row.numbers.get(role):
                return role
        return next((role for role in order if role in row.numbers), None)

    def _weight_unit(self, rows: list[Row]) -> float:
        if not rows or self.sheet.percent_signs:
            return 1.0
        net = sum(row.numbers["weight"] for row in rows)
        gross = sum(abs(row.numbers["weight"]) for row in rows)
        headed_percent = bool(re.search(r"(?i)%|percent|pct", self.sheet.heading("weight")))
        unit = self.source.weight_unit or ("percent" if headed_percent or abs(net - 100) < 2 else "decimal")
        if not self.source.weight_unit and (gross > _MOST_LEVERAGE if unit == "decimal" else abs(net - 1) < 0.02):
            message = f"the weights add up to {gross:,.4g} gross. State weight_unit: percent or weight_unit: decimal."
            raise InputError(message, self.sheet.file)
        self.sheet.facts["weight_unit"] = unit
        return 0.01 if unit == "percent" else 1.0

    def _reason_to_exclude(self, row: Row) -> str | None:
        if row.line in self.sheet.unsized_lines and not row.stated:
            return _NO_SIZE
        if self.sheet.symbols.series(row.label) or "id" in row.texts or row.stated:
            return None
        sizes = [row.numbers[role] for role in (*SIZE_ROLES, "notional") if role in row.numbers]
        if sizes and not any(sizes):
            return "closed"
        is_worthless = row.numbers.get("value") == 0 and row.numbers.get(MARKET_PRICE) == 0
        return "worthless" if is_worthless and not row.numbers.get("notional") else None

    def _position(self, row: Row) -> Position:
        kind = type_of(row, self.sheet, self.bare_options)
        if load_instrument(kind).side_terms:
            return self._exchange(row, kind)
        terms, tags = terms_and_tags(row, self.sheet, kind)
        role = self._future_role(row, terms) if kind == "future" else self._size_role(row)
        by_contracts = kind == "option" and not terms.keys() & {"volatility", "volatility_series", "delta"}
        if by_contracts and "quantity" in row.numbers:
            role = "quantity"
        if kind in ("asset", "future") and (role != "quantity" or self.market.has_level(row.label)):
            price = terms.pop("price", None) if "price" not in row.stated and "duration" not in terms else None
            tags |= {name: text for name, text in row.others.items() if price and folded(name) == "price"}
        bond = self._priced_bond(row, terms, role) if kind == "bond" else BondReading()
        entry: dict[str, object] = {key: row.texts[key] for key in ("id", "book", "proxy") if key in row.texts}
        is_on_curve = kind != "cash" and "curve" in terms | row.stated and "asset" not in row.stated
        if is_on_curve and "asset" in row.texts:
            entry |= self._identity_on_curve(row, kind, tags)
        else:
            entry |= self._identity(row, kind, terms.pop("asset", None))
        entry |= terms | {"type": kind, "tags": tags}
        stated_size = row.stated.keys() & {*SIZE_ROLES, "local_value"}
        if stated_size:
            entry["currency"] = row.texts.get("currency")
        elif bond.local_value is not None:
            sign = math.copysign(1, self._signed(row, row.numbers[str(role)], kind))
            entry |= {"local_value": repr(sign * bond.local_value), "currency": self._currency(row, kind)}
        else:
            sized = self._size(row, bond.role or role, kind)
            if bond.role and row.numbers.get("value", 0) < 0:
                # Some exports sign only the value of a short.
                sized["quantity"] = repr(-abs(float(str(sized["quantity"]))))
            entry |= sized
        return convert(node_of(entry | row.stated, self.sheet.file, row.line), Position, "this row")

    def _priced_bond(self, row: Row, terms: dict[str, str], role: str | None) -> BondReading:
        """Also puts the clean price among the terms."""

        def is_local() -> bool:
            return self._value_key(row, "value", self._currency(row, "bond"), "bond")[0] == "local_value"

        reading = self.bonds.read(row, terms, role, is_local)
        if reading.price is not None:
            terms["price"] = repr(reading.price)
        elif row.numbers.get(DIRTY_PRICE) and CLEAN_PRICE not in row.numbers and "duration" not in terms:
            terms.pop("price", None)
        return reading

    def _currency(self, row: Row, kind: str) -> str | None:
        return (
            row.stated.get("currency")
            or (row.label if kind == "cash" and row.label in CODES else None)
            or row.texts.get("market_currency")
            or row.texts.get("currency")
            or (named_currency(row.label) if kind == "cash" else None)
        )

    def _size(self, row: Row, role: str | None, kind: str) -> dict[str, str | None]:
        if role is None:
            sizes = self.source.size or "value, quantity or weight"
            raise InputError(f"{quoted(row.label)} has no {sizes}. Fill it in.", self.sheet.place(row))
        currency = self._currency(row, kind)
        size = self._signed(row, row.numbers[role], kind) * self.sheet.scale(role)
        if role in ("value", "notional"):
            if kind == "asset" and row.numbers.get("quantity"):
                on_margin = any(re.fullmatch("(?i)cfds?", row.texts.get(each, "")) for each in ("type", "class"))
                self.quantities[row.line] = row.numbers["quantity"] * self.sheet.scale("quantity"), on_margin
            role, currency = self._value_key(row, role, currency, kind)
        return {role: repr(size * self.weight_unit if role == "weight" else size), "currency": currency}

    def _exchange(self, row: Row, kind: str) -> Position:
        """A swap or a forward. Its market value says nothing of its size, and its symbol is a name, or a yield."""
        instrument = load_instrument(kind)
        entry: dict[str, object] = {key: row.texts[key] for key in ("id", "book") if key in row.texts}
        if "asset" in row.texts:
            entry.setdefault("asset" if instrument.has_one_currency and row.label in self.market else "id", row.label)
        if instrument.has_one_currency:
            entry["currency"] = row.texts.get("market_currency") or row.texts.get("currency")
        roles = ("quantity",) if instrument.default_quantity else ("notional", "quantity")
        for role in row.unreadable & set(roles):
            raise InputError(f"{quoted(row.text(role))} is not a number. Correct it.", self.sheet.place(row))
        if stated := [role for role in roles if role in row.numbers]:
            entry["quantity"] = repr(self._signed(row, row.numbers[stated[0]], kind) * self.sheet.scale(stated[0]))
        terms, tags = terms_and_tags(row, self.sheet, kind)
        entry |= terms | {"type": kind, "tags": tags} | row.stated
        return convert(node_of(entry, self.sheet.file, row.line), Position, "this row")

    def _future_role(self, row: Row, terms: dict[str, str]) -> str | None:
        """A future's market value is only its margin."""
        if row.numbers.get("notional"):
            return "notional"
        if "quantity" in row.numbers and "multiplier" in terms | row.stated:
            return "quantity"
        if row.texts.get("type") == "future" and sum(role in row.numbers for role in SIZE_ROLES) == 1:
            return self._size_role(row)
        raise InputError(
            f"{quoted(row.label)} is a future: it needs a notional, or a quantity and a multiplier.",
            self.sheet.place(row),
        )

    def _identity_on_curve(self, row: Row, kind: str, tags: dict[str, str]) -> dict[str, str]:
        """A curve takes the place of a series, so the symbol only names the row. It may be the issuer's."""
        if "id" in row.texts:
            tags[self.sheet.heading("asset")] = row.label
            return {}
        return {"id": self._numbered(f"{row.label} {kind}" if self.sheet.symbols.series(row.label) else row.label)}

    def _numbered(self, name: str) -> str:
        self.named[name] += 1
        return f"{name} ({self.named[name]})" if self.named[name] > 1 else name

    def _identity(self, row: Row, kind: str, underlying: str | None) -> dict[str, str]:
        if kind == "cash":
            self.cash.append(row.label or "cash")
            return {"id": row.label} if "id" not in row.texts and row.label and self.cash.count(row.label) == 1 else {}
        if underlying or "asset" in row.stated:
            # The row's own name tells it from others on the same series, if it is the only one so named.
            own_id = self._numbered(row.label)
            named = {"id": own_id} if row.label and "id" not in row.texts and row.label not in self.market else {}
            return named | {"asset": self.sheet.symbols.series(underlying or "") or underlying or ""}
        if kind == "asset" and is_unpriced_contract(row) and row.label in self.market and "type" not in row.stated:
            return {"asset": f"{row.label} ({row.texts.get('class') or row.texts['type']})"}
        name = self.sheet.symbols.series(row.label) or row.label or f"line {row.line}, with no symbol"
        is_unnamed_future = kind == "future" and "value" not in row.numbers and "notional" in row.numbers
        if row.label and name != row.label:
            self.respelt[row.label] = name
        return {"asset": name} if kind == "asset" or "asset" in row.texts or is_unnamed_future else {}

    def _signed(self, row: Row, size: float, kind: str) -> float:
        side = row.texts.get("side", "long")
        if folded(side) not in SIDES and not self.sheet.side_guessed:
            raise InputError(f"the side is {quoted(side)}. Write long or short.", self.sheet.place(row))
        if size <= 0 or row.under_short_title or row.numbers.get("quantity", 0) < 0:
            return -abs(size) if size else size
        if row.under_short_title is None and kind != "cash" and "side" not in row.texts and not self.signed:
            message = (
                f"is {quoted(row.label)} still among the shorts? Add a Side column, or a title Long or Short above it."
            )
            raise InputError(message, self.sheet.place(row))
        if SIDES.get(folded(side)) == -1 and self.sheet.side_guessed:
            self.turned_short.append(row.label)
        return size * SIDES.get(folded(side), 1)

    def _value_key(self, row: Row, role: str, currency: str | None, kind: str) -> tuple[str, str | None]:
        """Whether a value is in the position's own currency. A wrong guess would misstate it by the rate."""
        heading = self.sheet.heading(role)
        place = self.sheet.place(row)
        own = currency and (named_currency(currency) or currency.upper())
        if self.source.values_in or re.search(r"(?i)local", heading):
            # Pounds in the heading are pounds, though the share trades in pence.
            headed = named_currency(spelt_out(heading))
            unit = headed if headed and own and major(headed)[0] == major(own)[0] else currency
            return "value" if self.source.values_in == "reporting" else "local_value", unit or named_currency(
                row.text(role)
            )
        beside = row.texts.get("currency") if "market_currency" in self.sheet.roles else None
        stated = named_currency(row.text(role)) or named_currency(spelt_out(heading)) or beside
        self.value_currencies |= {stated} if stated else set()
        if self.reporting is None and len(self.value_currencies) > 1:
            raise InputError(
                f"the values are in {listing(sorted(self.value_currencies))}. Add currency: to the portfolio.", place
            )
        if stated and self.reporting and stated != self.reporting:
            if (own and major(stated)[0] == major(own)[0]) or (kind == "cash" and currency is None):
                return "local_value", stated
            raise InputError(
                f"this value is in {stated} and the report in {self.reporting}. If that is the position's own"
                " currency, add a"
                " Currency column; if not, use size: quantity.",
                place,
            )
        foreign = own and self.reporting and own != self.reporting
        if foreign and not stated and not re.search(r"(?i)base|reporting", heading):
            if self.sheet.values_in:
                self.proved_values_in = not self.sheet.columns.is_cash
                return "local_value" if self.sheet.values_in == "local" else "value", currency
            raise InputError(
                f"is {quoted(heading)} in {currency} or in {self.reporting}? Write"
                f" positions: {{file: {self.sheet.file}, values_in: local}} or values_in: reporting.",
                place,
            )
        return "value", currency
