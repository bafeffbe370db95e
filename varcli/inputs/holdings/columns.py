"""Decides what each column of a section is. The cells are the evidence, and headings are hints that break ties."""

import itertools
import json
import re
from functools import cached_property

import numpy as np

from varcli.errors import InputError
from varcli.inputs.holdings.evidence import MOST_ROWS, Product, Sample, agree, code_in, share_of
from varcli.inputs.holdings.headings import NO_COLUMN, SIZE_ROLES, hinted_roles, is_amount_in_doubt, term_keys
from varcli.inputs.holdings.sections import Section
from varcli.inputs.holdings.symbols import Symbols
from varcli.phrases import quoted
from varcli.settings.sources import PositionsFile
from varcli.tables.grid import Grid
from varcli.tables.vocabulary import folded

# What was paid, and what was gained, are also a quantity times a price.
_NOT_TODAYS = re.compile(
    r"(?i)cost|paid|purchase|\bbuy|av(era)?ge?\b|invested|basis|book ?val|open|prev|prior|einstand|kauf|revient|achat"
    r"|gain|loss|p\W?n?l\b|change|chg|income|dividend|accrued"
)
_PRICE = re.compile(r"(?i)price|kurs|koers|cours|precio|prezzo|^(last|close|mark|ltp)$")
_CASH_BALANCE = re.compile(r"(?i)^(ending ?cash|cash( ?balance)?|balance)$")
_NOTIONAL = re.compile(r"(?i)notional|exposure")
_MARKED_AMOUNT = re.compile(r"\D{0,5}\d[\d.,'\s]*\D{0,4}")
_WORDS = re.compile(r"[^\W\d]{3}")
_NEAR_THE_DATA = 0.03
_CLEARLY_FARTHER = 2.5
_ANOTHER_CURRENCY = 0.1
_DEAREST_CURRENCY = 4


class Columns:
    """`roles` has the column of each role. `sizes` are the roles that may size a row, the best first.

    `price` and `underlying` are columns that also stay tags or terms. `inferred` are the roles that no heading named.
    """

    def __init__(self, grid: Grid, section: Section, source: PositionsFile, symbols: Symbols) -> None:
        self.section = section
        self.headings = section.headings
        self.source = source
        self.symbols = symbols
        self.sample = Sample(grid, section, source)
        self.roles = hinted_roles(self.headings, source)
        self.inferred: list[str] = []
        if self._has_unnamed_index():
            self.roles["asset"] = 0
        self.doubts: list[InputError] = []
        self.underlying = next((at for at, name in enumerate(self.headings) if _is_underlying(name)), None)
        self.known_symbols = self._find_symbols()
        self._find_currencies()
        self._drop_zeros()
        self._drop_words()
        self.products = self.sample.products()
        self._find_value()
        self._find_quantity_of_stated_value()
        self.price = self._find_price()
        self._find_notional()
        self._find_weight()
        self._find_currency_beside_amounts()
        self.is_cash = self._find_cash_balance()
        self._find_description()
        # A size that a heading names outranks one that is inferred, unless only the latter can be in money.
        self.sizes = sorted(SIZE_ROLES, key=lambda role: role in self.inferred and role != "value")
        if "value" in self.inferred and any(role in self.roles and role not in self.inferred for role in SIZE_ROLES):
            self.sizes = [*self.sizes[1:], "value"]
            if self.sizes[0] == "quantity":
                # A weight is no amount of money, so it cannot stand in for a missing quantity.
                self.sizes = ["quantity", "value", "weight"]

    @property
    def lists_holdings(self) -> bool:
        stated = all(role in self.roles or name == NO_COLUMN for role, name in self.source.columns.items())
        named = self.is_cash or self.roles.keys() & {"asset", "id", "description"}
        sized = self.roles.keys() & set(SIZE_ROLES) or "buyamount" in map(folded, self.headings)
        return bool(stated and named and (self.doubts or sized))

    def values_in(self, reporting: str | None) -> str | None:
        """Whether the values of foreign rows are `local` or in the `reporting` currency, if the cells prove it."""
        column = self.roles.get("market_currency", self.roles.get("currency"))
        figures = self.sample.figures
        value = self.roles.get("value", -1)
        if column is None or value not in figures:
            return None
        codes = np.array([code_in(cell) for cell in self.sample.texts[column]])
        home = codes == reporting
        foreign = ~home & (codes != "")
        weight = self.roles.get("weight", -1)
        if weight in figures and len(set(codes) - {""}) > 1:
            by_currency = [rows for rows in (home, foreign) if rows.any()]
            if all(self.sample.in_proportion(value, weight, rows) for rows in by_currency):
                # The values share one currency, but only home rows can tell that it is the reporting one.
                return "reporting" if home.any() else None
        if self.roles.get("quantity") not in figures:
            return None
        if self.price not in figures:
            return self._values_in_by_data(home, foreign)
        worth = np.abs(figures[self.roles["quantity"]] * figures[self.price])
        unconverted = agree(np.abs(figures[value]), worth)
        if share_of(unconverted, worth * foreign) < MOST_ROWS:
            # A price for 100, or a contract's multiplier, also parts a value from its quantity times its price.
            size = np.abs(figures[value])
            in_other_units = share_of(agree(size, worth / 100) | (size > _DEAREST_CURRENCY * worth), worth * foreign)
            return "reporting" if share_of(unconverted, worth * home) >= MOST_ROWS and not in_other_units else None
        has_conversion = any(
            share_of(agree(cells, figures[value]), cells * home) > 0.9
            and share_of(agree(cells, figures[value]), cells * foreign) < 0.1
            for at, cells in figures.items()
            if not re.search(r"(?i)lo[ck]al", self.headings[at])
        )
        return "local" if has_conversion or self._distance_from_data(self.price, foreign) < _NEAR_THE_DATA else None

    def _values_in_by_data(self, home: np.ndarray, foreign: np.ndarray) -> str | None:
        """With no price in the file, values are converted if only those of home rows match the data's prices."""
        distances = self._distances(self._per_unit(self.roles["value"], self.roles["quantity"]))
        known = np.isfinite(distances)
        if not (known & home).any() or not (known & foreign).any():
            return None
        is_current = np.median(distances[known & home]) < _NEAR_THE_DATA
        is_converted = np.median(distances[known & foreign]) > _ANOTHER_CURRENCY
        return "reporting" if is_current and is_converted else None

    def _has_unnamed_index(self) -> bool:
        """pandas leaves an unnamed index without a heading. If it holds words, they are the symbols."""
        is_unnamed = self.section.top == 0 and not self.headings[0] and 0 not in self.sample.figures
        return is_unnamed and not self.roles.keys() & {"asset", "id", "description"}

    def _is_open(self, role: str) -> bool:
        return role not in self.roles and role not in self.source.columns

    def _free(self) -> list[int]:
        return [at for at in range(len(self.headings)) if at not in self.roles.values()]

    def _infer(self, role: str, column: int) -> None:
        self.roles = {other: at for other, at in self.roles.items() if at != column} | {role: column}
        self.inferred.append(role)

    def _doubt(self, role: str, columns: list[int]) -> None:
        readings = []
        for at in columns[:3]:
            cells = ", ".join([cell for cell in self.sample.texts[at] if cell][:2])
            stated = json.dumps(self.source.columns | {role: self.headings[at]}, ensure_ascii=False)
            entry = f"positions: {{file: {json.dumps(self.source.file, ensure_ascii=False)}, columns: {stated}}}"
            readings.append(f"for {quoted(self.headings[at])} ({cells}) write {entry}")
        finding = f"more than one column could be the {role}" if readings[1:] else f"too few rows prove the {role}"
        message = f"{finding}: {'; '.join(readings)}"
        self.doubts.append(InputError(message, self.source.file))

    def _find_symbols(self) -> int:
        """The symbols are the column that names most series of the data. Returns how many it names."""
        hinted = self.roles.get("asset")
        rivals = [*self._free(), *(at for role, at in self.roles.items() if role in ("asset", "description"))]
        named = {
            at: {name for cell in self.sample.distinct(at) if (name := self.symbols.series(cell))} for at in rivals
        }
        own = len(named[hinted]) if hinted is not None else 0
        if "asset" in self.source.columns or (hinted is not None and self.headings[hinted] == "asset"):
            return own
        counts = {at: len(names) for at, names in named.items() if names and self._may_be_symbols(at, len(names))}
        most = max(counts.values(), default=0)
        if most <= 2 * own:
            return own
        best = [at for at, count in counts.items() if count == most]
        if any(named[at] != named[best[0]] for at in best):
            self._doubt("asset", best)
        self._infer("asset", best[0])
        return most

    def _may_be_symbols(self, column: int, known: int) -> bool:
        """A fund's own ticker, a currency or a grade may be a series too, but is the same on many rows."""
        if column == self.underlying or self.sample.holds_currencies(column):
            return False
        if "asset" in hinted_roles([self.headings[column]], self.source):
            return True
        distinct = len(self.sample.distinct(column))
        if column in self.sample.figures and 2 * known <= distinct:
            return False
        return "asset" not in self.roles or 2 * distinct > len(self.sample.distinct(self.roles["asset"]))

    def _find_currencies(self) -> None:
        """Of two columns of codes, one that never changes is the values' currency, and the other the holdings'."""
        if not self._is_open("market_currency") or "currency" in self.source.columns:
            return
        coded = [at for at in self._free() if self.sample.holds_currencies(at)]
        coded = [at for at in coded if folded(self.headings[at]) not in ("buy", "sell")]
        # The currency of what was paid is not that of today's value.
        coded = [at for at in coded if not _NOT_TODAYS.search(self.headings[at])] or coded
        varying = [at for at in coded if len(self.sample.distinct(at)) > 1]
        if "currency" in self.roles:
            if varying and len(self.sample.distinct(self.roles["currency"])) == 1:
                self._infer("market_currency", varying[0])
        elif coded:
            best = varying or coded
            if any(self.sample.distinct(at) != self.sample.distinct(best[0]) for at in best):
                self._doubt("currency", best)
            steady = [at for at in coded if at not in varying]
            if varying and steady:
                self._infer("market_currency", varying[0])
            self._infer("currency", (steady or varying)[0])

    def _find_currency_beside_amounts(self) -> None:
        """A local value or a price such as "USD 120.50" tells the holding's currency, if no column of codes does."""
        if self._is_open("currency") and self._is_open("market_currency"):
            for at in self._free():
                # Such amounts may have another decimal mark than the file's own numbers, so they go by their shape.
                amounts = [cell for cell in self.sample.texts[at] if _MARKED_AMOUNT.fullmatch(cell)]
                codes = set(map(code_in, amounts))
                is_amounts = at in self.sample.figures or len(amounts) == sum(map(bool, self.sample.texts[at]))
                if is_amounts and len(codes) > 1 and all(codes):
                    self._infer("market_currency", at)
                    return

    def _drop_words(self) -> None:
        """A "Holding" or a "Position" may be a name, and is then no quantity."""
        column = self.roles.get("quantity")
        if column is not None and "quantity" not in self.source.columns and column not in self.sample.figures:
            cells = self.sample.distinct(column)
            if len(cells) > 2 and all(_WORDS.search(cell) and not cell[0].isdigit() for cell in cells):
                del self.roles["quantity"]

    def _drop_zeros(self) -> None:
        """A column of zeros sizes nothing."""
        weight = self.roles.get("weight")
        is_zeros = weight in self.sample.figures and not np.nansum(np.abs(self.sample.whole_column(weight or 0)))
        if is_zeros and "weight" not in self.source.columns and self.source.size != "weight":
            del self.roles["weight"]

    def _find_value(self) -> None:
        """The value is a quantity times today's price. Weights, or else the data's prices, choose among several."""
        if not self._is_open("value"):
            return
        quantity = self.roles.get("quantity")
        products = [
            each
            for each in sorted(self.products, key=lambda each: -each.share)
            if each.value in self._free()
            and (quantity is None or quantity in each.factors)
            and not any(_NOT_TODAYS.search(self.headings[at]) for at in (each.value, *each.factors))
            and any(np.nanmin(self.sample.figures[at]) >= 0 for at in each.factors if at != quantity)
        ]
        rivals: list[Product] = []
        for each in products:
            if not any(self.sample.alike(each.value, rival.value) for rival in rivals):
                rivals.append(each)
        # The only product may be the cost, in a file that gives no price for today.
        if not self._current(rivals) and self._find_value_without_price():
            return
        if len(rivals) > 1:
            weights = [at for at in self.sample.figures if self.sample.holds_weights(at)]
            weighted = [each for each in rivals if any(self.sample.in_proportion(each.value, at) for at in weights)]
            rivals = next((few for few in (weighted, self._current(rivals)) if len(few) == 1), rivals)
        if len(rivals) == 1:
            self._infer("value", rivals[0].value)
        elif rivals and not self._sizes_every_row(rivals):
            self._doubt("value", [each.value for each in rivals])
        elif not self.roles.keys() & set(SIZE_ROLES) and (hinted := self._shares_at_data_prices(self._free())):
            self._doubt("value", list(dict.fromkeys(value for value, _ in hinted)))

    def _current(self, rivals: list[Product]) -> list[Product]:
        """The products whose price is near the data's, leaving out those that are clearly farther than the nearest."""
        distances = [min(map(self._distance_from_data, each.factors)) for each in rivals]
        if min(distances, default=np.inf) >= _NEAR_THE_DATA:
            return []
        reach = max(_CLEARLY_FARTHER * min(distances), _NEAR_THE_DATA / 6)
        return [each for each, distance in zip(rivals, distances, strict=True) if distance < reach]

    def _sizes_every_row(self, rivals: list[Product]) -> bool:
        """Whether the headed sizes will do without a value. They will not for cash, a value with no cost beside it."""
        if not self.roles.keys() & set(SIZE_ROLES):
            return False
        if self.roles.get("quantity") not in self.sample.figures:
            return True
        filled = np.array([self.sample.has_figure(each.value) for each in rivals])
        is_balance = filled.any(axis=0) & ~filled.all(axis=0) & ~self.sample.has_figure(self.roles["quantity"])
        return not is_balance.any()

    def _find_value_without_price(self) -> bool:
        """A value needs no price beside it, if it is a quantity times the data's price, or follows the weights."""
        shares = self._shares_at_data_prices(self._free())
        proved = [pair for pair, (count, share) in shares.items() if count > 1 and share > 0.5]
        if proved and all(self.sample.alike(value, proved[0][0]) for value, _ in proved):
            value, quantity = proved[0]
            self._infer("value", value)
            if self._is_open("quantity"):
                self._infer("quantity", quantity)
            return True
        weights = [at for at in self.sample.figures if self.sample.holds_weights(at)]
        free = [at for at in self._free() if at in self.sample.figures and at not in weights]
        weighted = [value for value in free if any(self.sample.in_proportion(value, at) for at in weights)]
        if len(weighted) == 1 and self.sample.has_figure(weighted[0]).sum() > 2:
            self._infer("value", weighted[0])
            return True
        return False

    def _find_quantity_of_stated_value(self) -> None:
        """With no price in the file, the quantity is what brings the value to the data's price."""
        if "value" in self.source.columns and "value" in self.roles and self._is_open("quantity"):
            pairs = list(self._shares_at_data_prices([self.roles["value"]]))
            if len(pairs) == 1 and not self.products:
                self._infer("quantity", pairs[0][1])

    def _shares_at_data_prices(self, values: list[int]) -> dict[tuple[int, int], tuple[int, float]]:
        """For a value and a quantity, the number and share of rows whose ratio is near the data's price, if any is."""
        quantities = [self.roles["quantity"]] if "quantity" in self.roles else self._free()
        shares = {}
        for value, quantity in itertools.product(values, quantities):
            if value == quantity or not {value, quantity} <= self.sample.figures.keys():
                continue
            distances = self._distances(self._per_unit(value, quantity))
            count = int((distances < _NEAR_THE_DATA).sum())
            if count and not _NOT_TODAYS.search(self.headings[value]):
                shares[value, quantity] = count, count / np.isfinite(distances).sum()
        return shares

    def _per_unit(self, value: int, quantity: int) -> np.ndarray:
        units = self.sample.figures[quantity]
        return self.sample.figures[value] / np.where(units == 0, np.nan, units)

    def _find_price(self) -> int | None:
        """Of the two factors of the value, the price is the one so headed, or the one near the data's prices."""
        if "price" in self.roles:
            return self.roles["price"]
        headed = [
            at
            for at, name in enumerate(self.headings)
            if at in self.sample.figures and _PRICE.search(name) and not _NOT_TODAYS.search(name) and at in self._free()
        ]
        for product in sorted(self.products, key=lambda each: -each.share):
            if product.value != self.roles.get("value"):
                continue
            for price, quantity in (product.factors, product.factors[::-1]):
                if self.roles.get("quantity") == quantity:
                    return price
                is_price = price in headed or self._distance_from_data(price) < min(
                    0.3, self._distance_from_data(quantity)
                )
                if is_price and quantity not in headed and quantity in self._free() and self._is_open("quantity"):
                    self._infer("quantity", quantity)
                    return price
        if is_amount_in_doubt(self.headings, self.roles, self.source):
            message = "is Amount a number of units or of money? Write columns: {quantity: Amount} or {value: Amount}."
            self.doubts.append(InputError(message, self.source.file))
        return headed[0] if headed else None

    def _find_notional(self) -> None:
        """A notional repeats the value, but for derivatives, which are worth nothing; or it stands in its place."""
        value = self.roles.get("value", -1)
        if self._is_open("notional") and value in self.sample.figures:
            for at in self._free():
                is_twin = at in self.sample.figures and self.sample.alike(value, at)
                if is_twin and not _NOT_TODAYS.search(self.headings[at]):
                    worthless = self.sample.whole_column(value) == 0
                    if np.nansum(np.abs(self.sample.whole_column(at)[worthless])):
                        return self._infer("notional", at)
            for at in self._free():
                if at in self.sample.figures and _NOTIONAL.search(self.headings[at]):
                    has_no_value = np.isnan(self.sample.whole_column(value))
                    if np.nansum(np.abs(self.sample.whole_column(at)[has_no_value])):
                        return self._infer("notional", at)
        return None

    def _find_description(self) -> None:
        """Rows without a symbol go by the column of words that best tells the rows apart."""
        if not self._is_open("description") or "asset" not in self.roles:
            return
        unnamed = [row for row, cell in enumerate(self.sample.texts[self.roles["asset"]]) if not cell.strip("-—")]
        terms = set(map(folded, term_keys()))
        counts = {
            at: sum(bool(_WORDS.search(cell)) for cell in self.sample.distinct(at))
            for at in self._free()
            if at not in self.sample.figures and at != self.underlying and folded(self.headings[at]) not in terms
        }
        best = max(counts, key=lambda at: counts[at], default=None)
        if best is None or counts[best] < len(self.sample.distinct(self.roles["asset"])) * MOST_ROWS:
            return
        if any(self.sample.texts[best][row] for row in unnamed):
            self._infer("description", best)

    def _find_weight(self) -> None:
        """Weights sum to 1 or 100. Beside values they follow them; alone, 100 could as well be a count of shares."""
        if not self._is_open("weight") or ("quantity" in self.roles and "value" not in self.roles):
            return
        found = [at for at in self._free() if at in self.sample.figures and self.sample.holds_weights(at)]
        if "value" in self.roles:
            value = self.roles["value"]
            found = [at for at in found if value in self.sample.figures and self.sample.in_proportion(value, at)][:1]
        else:
            found = [at for at in found if np.nansum(self.sample.figures[at] % 1) or "%" in self.headings[at]]
        if len(found) > 1:
            self._doubt("weight", found)
        elif found:
            self._infer("weight", found[0])

    def _find_cash_balance(self) -> bool:
        """A section of cash has balances by currency, and no symbols."""
        balances = [at for at in self._free() if _CASH_BALANCE.search(self.headings[at]) and at in self.sample.figures]
        if not balances or "currency" not in self.roles or self.roles.keys() & {"asset", *SIZE_ROLES}:
            return False
        self.roles["value"] = balances[-1]
        return True

    def _distance_from_data(self, column: int, rows: np.ndarray | bool = True) -> float:
        """How far a column typically is from the latest prices of its rows' series, as a log ratio."""
        distances = self._distances(self.sample.figures[column])
        usable = np.isfinite(distances) & rows
        return float(np.median(distances[usable])) if usable.any() else np.inf

    def _distances(self, prices: np.ndarray) -> np.ndarray:
        """Each row's absolute log ratio to the latest price of its series; NaN without either."""
        if "asset" not in self.roles:
            return np.full(len(prices), np.nan)
        usable = (self._latest_prices > 0) & (prices > 0)
        return np.abs(np.log(np.where(usable, prices, np.nan) / self._latest_prices))

    @cached_property
    def _latest_prices(self) -> np.ndarray:
        return np.array([self.symbols.latest_price(cell) for cell in self.sample.texts[self.roles["asset"]]])


def _is_underlying(heading: str) -> bool:
    return folded(heading) in ("underlying", "underlyingsymbol", "underlyingticker")
