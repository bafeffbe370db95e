"""Each row as a position: its size and sign, the currency of that size, and its terms and tags."""

import re

from varcli.currencies import major, named_currency
from varcli.errors import InputError
from varcli.inputs.convert import convert, fields_of
from varcli.inputs.holdings.headings import SIDES, SIZE_ROLES
from varcli.inputs.holdings.row_types import is_cash, stated_rights, type_of
from varcli.inputs.holdings.rows import Row, Sheet
from varcli.inputs.nodes import node_of
from varcli.notices import Notice
from varcli.phrases import listing, quoted
from varcli.portfolio.instruments import load_instrument
from varcli.settings.keys import Position
from varcli.tables.scales import spelt_out
from varcli.tables.vocabulary import folded

_MOST_LEVERAGE = 3


class Meaning:
    def __init__(self, sheet: Sheet, reporting: str | None) -> None:
        self.sheet, self.source, self.market, self.reporting = sheet, sheet.source, sheet.market, reporting
        self.cash: list[str] = []
        self.bare_options: list[str] = []
        self.turned_short: list[str] = []
        self.signed = any(
            row.numbers.get(role, 0) < 0 for row in sheet.rows if row.under_short_title for role in SIZE_ROLES
        )
        self.quantities: dict[int, tuple[float, bool]] = {}
        self.value_currencies: set[str] = set()

    def positions(self, rows: list[Row]) -> list[Position]:
        self.weight_unit = self._weight_unit([row for row in rows if self._size_role(row) == "weight"])
        positions = [self._position(row) for row in rows if not self._is_closed(row)]
        for names, remark in ((self.cash, "Read as cash"), (self.bare_options, "Options without their terms")):
            if names:
                self.sheet.notices.append(
                    Notice("type-assumed", f"{remark} in {self.sheet.file}: {listing(names, 4)}.")
                )
        if self.turned_short:
            self.sheet.notices.append(
                Notice(
                    "side-assumed",
                    f"{quoted(self.sheet.heading('side'))} in {self.sheet.file} is taken as the side, which makes"
                    f" {listing(self.turned_short, 3)} short. Confirm or undo that with"
                    f" columns: {{side: {self.sheet.heading('side')}}} or {{side: none}}.",
                )
            )
        return positions

    def _size_role(self, row: Row) -> str | None:
        """The export's own valuation comes first: it is right whatever the unit of the quantity."""
        order = [self.source.size, *["value"] * is_cash(row, self.sheet)] if self.source.size else list(SIZE_ROLES)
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
        net, gross = sum(row.numbers["weight"] for row in rows), sum(abs(row.numbers["weight"]) for row in rows)
        headed_percent = bool(re.search(r"(?i)%|percent|pct", self.sheet.heading("weight")))
        unit = self.source.weight_unit or ("percent" if headed_percent or abs(net - 100) < 2 else "decimal")
        if not self.source.weight_unit and (gross > _MOST_LEVERAGE if unit == "decimal" else abs(net - 1) < 0.02):
            message = f"the weights add up to {gross:,.4g} gross. State weight_unit: percent or weight_unit: decimal."
            raise InputError(message, self.sheet.file)
        self.sheet.facts["weight_unit"] = unit
        return 0.01 if unit == "percent" else 1.0

    def _is_closed(self, row: Row) -> bool:
        sizes = [row.numbers[role] for role in (*SIZE_ROLES, "notional") if role in row.numbers]
        return bool(sizes) and not any(sizes) and row.label not in self.market and "id" not in row.texts

    def _position(self, row: Row) -> Position:
        kind = type_of(row, self.sheet, self.bare_options)
        if load_instrument(kind).side_terms:
            return self._exchange(row, kind)
        role = self._future_role(row) if kind == "future" else self._size_role(row)
        if role is None:
            sizes = self.source.size or "value, quantity or weight"
            raise InputError(f"{quoted(row.label)} has no {sizes}. Fill it in.", self.sheet.place(row))
        currency = (
            row.texts.get("market_currency")
            or row.texts.get("currency")
            or (named_currency(row.label) if kind == "cash" else None)
        )
        size = self._signed(row, row.numbers[role], kind) * self.sheet.scale(role)
        if role in ("value", "notional"):
            if kind == "asset" and row.numbers.get("quantity"):
                on_margin = any(re.fullmatch("(?i)cfds?", row.texts.get(each, "")) for each in ("type", "class"))
                self.quantities[row.line] = row.numbers["quantity"] * self.sheet.scale("quantity"), on_margin
            role, currency = self._value_key(row, role, currency, kind)
        entry: dict[str, object] = {key: row.texts[key] for key in ("id", "book", "proxy") if key in row.texts}
        entry |= self._identity(row, kind) | self._terms_and_tags(row, kind, role)
        entry |= {"type": kind, role: repr(size * self.weight_unit if role == "weight" else size), "currency": currency}
        return convert(node_of(entry, self.sheet.file, row.line), Position, "this row")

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
        entry |= self._terms_and_tags(row, kind, "quantity") | {"type": kind}
        return convert(node_of(entry, self.sheet.file, row.line), Position, "this row")

    def _future_role(self, row: Row) -> str | None:
        """A future's market value is only its margin."""
        if row.numbers.get("notional"):
            return "notional"
        if "quantity" in row.numbers and any(folded(name) == "multiplier" for name in row.others):
            return "quantity"
        if row.texts.get("type") == "future" and sum(role in row.numbers for role in SIZE_ROLES) == 1:
            return self._size_role(row)
        raise InputError(
            f"{quoted(row.label)} is a future: it needs a notional, or a quantity and a multiplier.",
            self.sheet.place(row),
        )

    def _identity(self, row: Row, kind: str) -> dict[str, str]:
        if kind == "cash":
            self.cash.append(row.label or "cash")
            return {"id": row.label} if "id" not in row.texts and row.label and self.cash.count(row.label) == 1 else {}
        if kind == "asset" and not row.label:
            raise InputError("this row has a size but no symbol. Fill it in, or remove the row.", self.sheet.place(row))
        return {"asset": row.label} if kind == "asset" or "asset" in row.texts else {}

    def _terms_and_tags(self, row: Row, kind: str, role: str) -> dict[str, object]:
        keys = {folded(key): key for key in fields_of(load_instrument(kind))}
        if kind in ("asset", "future") and (role != "quantity" or self.market.has_level(row.label)):
            keys.pop("price")
        described = [each for each in ("description", "class", "type", "side") if each in row.texts]
        tags = {self.sheet.heading(each): row.texts[each] for each in described}
        terms: dict[str, object] = {}
        rights = [row.texts.get("type", ""), *stated_rights(row)]
        if kind == "option" and (right := next((text for text in rights if text.lower() in ("call", "put")), None)):
            terms["right"] = right
        for name, text in row.others.items():
            if folded(name) not in keys:
                tags[name] = text
            else:
                terms[keys[folded(name)]] = self.sheet.term(row, name)
        return terms | {"tags": {name: text for name, text in tags.items() if name != "type"}}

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
        heading, place = self.sheet.heading(role), self.sheet.place(row)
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
            raise InputError(
                f"is {quoted(heading)} in {currency} or in {self.reporting}? Write"
                f" positions: {{file: {self.sheet.file}, values_in: local}} or values_in: reporting.",
                place,
            )
        return "value", currency
