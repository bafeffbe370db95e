"""A bond row's clean price, and its size with accrued interest, from whichever of par, price and value it has."""

import math
from collections import defaultdict
from collections.abc import Callable
from datetime import date
from functools import cached_property

import numpy as np
from msgspec import Struct

from varcli.inputs.convert import convert
from varcli.inputs.holdings.columns.bonds import (
    ACCRUED,
    CLEAN_PRICE,
    DIRTY_PRICE,
    EXCHANGE_RATE,
    LOCAL_VALUE,
    SAYS_CLEAN,
    SAYS_DIRTY,
)
from varcli.inputs.holdings.rows import Row, Sheet
from varcli.inputs.nodes import node_of
from varcli.market.markets import HistoricalMarket
from varcli.notices import Notice
from varcli.phrases import listing
from varcli.portfolio.instruments.bond import Bond
from varcli.portfolio.schedules import months_before
from varcli.tables.vocabulary import folded

# Beyond these, a figure is more likely for one bond of 1,000, or for a par in thousands, than for 100 of face.
_LOWEST_PRICE = 2.5
_HIGHEST_PRICE = 250
# So near to maturity, a small doubt about the accrued interest would be an enormous spread.
_SHORTEST_LIFE = 1 / 12
_RATE_ROUNDING = 1e-4

_CLEAN_VALUE = "values are taken to leave out accrued interest, which is added (size: value keeps them as they are)"
_FROM_VALUE = "there is no price, so value over par sets the spread"
_NO_PRICE = (
    "no price for 100 of face can be told from the row, so its spread is not taken from it. Name one under columns"
)


class BondReading(Struct):
    """`price` is clean. If given, `role` is the column that sizes the row, or `local_value` is its size."""

    price: float | None = None
    role: str | None = None
    local_value: float | None = None


class BondReader:
    """Reads the bond rows of a sheet. A position's value includes accrued interest, and an export's often does not."""

    def __init__(self, sheet: Sheet, rows: list[Row], reporting: str | None) -> None:
        self._sheet = sheet
        self._rows = rows
        self._reporting = reporting
        self._remarks: dict[tuple[str, bool], list[str]] = defaultdict(list)

    def notices(self) -> list[Notice]:
        return [
            Notice("column-assumed", f"For {listing(names, 4)} in {self._sheet.file}, {remark}.", material=material)
            for (remark, material), names in self._remarks.items()
        ]

    def read(self, row: Row, terms: dict[str, str], role: str | None, is_local: Callable[[], bool]) -> BondReading:
        """`role` would size the row as any other. `is_local` tells whether a foreign row's value is unconverted."""
        known = terms | row.stated
        if "price" in row.stated or ("spread" in known and "duration" not in known):
            return BondReading()
        if "duration" in known:
            return self._by_duration(row, role)
        if not {"coupon", "maturity"} <= known.keys():
            return BondReading()
        if row.numbers.get(CLEAN_PRICE, 0) > 0:
            return self._at_clean_price(row, known, role)
        if row.numbers.get(DIRTY_PRICE, 0) > 0:
            return self._at_dirty_price(row, known, role)
        if self._par(row) and self._value(row):
            return self._at_value_over_par(row, known, role, is_local)
        return BondReading()

    def _by_duration(self, row: Row, role: str | None) -> BondReading:
        """With no coupons to accrue, the interest can only come from the file."""
        figure = DIRTY_PRICE if row.numbers.get(DIRTY_PRICE, 0) > 0 else CLEAN_PRICE
        needs_price = role == "quantity" or ACCRUED in row.numbers
        if not needs_price or row.numbers.get(figure, 0) <= 0 or not self._par(row):
            return BondReading()
        price = self._for_100(row, figure, role)
        if price is None or not self._may_resize(role):
            return BondReading(price)
        accrued = abs(row.numbers.get(ACCRUED, 0))
        clean = row.numbers.get(CLEAN_PRICE, 0)
        if accrued and role == "value" and self._is_par_at(row, self._value(row), clean):
            self._remark(row, _CLEAN_VALUE)
            return BondReading(price, local_value=self._value(row) + accrued * self._sheet.scale("value"))
        if accrued and role == "quantity" and figure == CLEAN_PRICE and not self._is_foreign(row, row.stated):
            return BondReading(price + 100 * accrued / self._par(row))
        return BondReading(price)

    def _at_clean_price(self, row: Row, known: dict[str, str], role: str | None) -> BondReading:
        price = self._for_100(row, CLEAN_PRICE, role)
        if price is None or role != "value" or not self._par(row) or not self._may_resize(role):
            return BondReading(price)
        # A bond in default trades flat, and its export says so with no accrued interest.
        accrues = row.numbers.get(ACCRUED) != 0 and self._bond(row, known).coupon
        is_clean = self._is_par_at(row, self._value(row), price) or self._is_converted_clean(row, known, price)
        if not (accrues and is_clean):
            return BondReading(price)
        self._remark(row, _CLEAN_VALUE)
        return BondReading(price, role="quantity")

    def _at_dirty_price(self, row: Row, known: dict[str, str], role: str | None) -> BondReading:
        dirty = self._for_100(row, DIRTY_PRICE, role)
        if dirty is None:
            return BondReading()
        reading = BondReading(self._less_accrued(row, known, dirty))
        accrued = abs(row.numbers.get(ACCRUED, 0))
        lacks_accrued = role == "value" and accrued and self._is_par_at(row, self._value(row) + accrued, dirty)
        if role == "quantity" or (lacks_accrued and self._may_resize(role)):
            reading.local_value = self._par(row) * dirty / 100
        return reading

    def _at_value_over_par(
        self, row: Row, known: dict[str, str], role: str | None, is_local: Callable[[], bool]
    ) -> BondReading:
        value = abs(row.numbers.get(LOCAL_VALUE, 0))
        if not value and (not self._is_foreign(row, known) or (role == "value" and is_local())):
            value = self._value(row)
        price = 100 * value / self._par(row)
        if not _LOWEST_PRICE < price < _HIGHEST_PRICE:
            self._remark(row, _NO_PRICE)
            return BondReading()
        self._remark(row, _FROM_VALUE)
        heading = self._sheet.heading("value")
        is_clean = SAYS_CLEAN.search(heading) or (row.numbers.get(ACCRUED) and not SAYS_DIRTY.search(heading))
        if not (is_clean and self._may_resize(role)):
            return BondReading(self._less_accrued(row, known, price), local_value=value if role == "quantity" else None)
        self._remark(row, _CLEAN_VALUE)
        return BondReading(price, role="quantity")

    def _for_100(self, row: Row, figure: str, role: str | None) -> float | None:
        """A row's price for 100 of face. Its value may show that the file's is for 1."""
        price = row.numbers[figure]
        value = self._value(row)
        worth = self._par(row) * price
        if price < _LOWEST_PRICE and worth and 0.9 < value / worth < 1.2:
            return 100 * price
        is_confirmed = worth and 0.9 < 100 * value / worth < 1.2
        is_the_term = "price" in map(folded, row.others)
        if price < _HIGHEST_PRICE or is_confirmed or is_the_term:
            return price
        self._remark(row, _NO_PRICE, material=role == "quantity")
        return None

    def _is_par_at(self, row: Row, value: float, price: float) -> bool:
        """Whether a value is par times a price for 100, but for the rounding of both."""
        par = self._par(row)
        decimals = next((count for count in range(2, 5) if math.isclose(round(price, count), price)), 5)
        rounding = min(0.5 * self._sheet.scale("value"), 1e-3 * value) + par / 100 * 0.51 * 10**-decimals
        return bool(par and price) and abs(value - par * price / 100) <= rounding

    def _is_converted_clean(self, row: Row, known: dict[str, str], price: float) -> bool:
        """The proof is a local value or an exchange rate in the row, or else the file's other bonds."""
        if not self._is_foreign(row, known):
            return False
        if LOCAL_VALUE in row.numbers:
            return self._is_par_at(row, abs(row.numbers[LOCAL_VALUE]), price)
        implied = self._implied_rate(row)
        rate = row.numbers.get(EXCHANGE_RATE)
        if rate and any(math.isclose(implied, each, rel_tol=_RATE_ROUNDING) for each in (rate, 1 / rate)):
            return True
        return self._has_clean_values and (not rate or min(abs(implied / rate - 1), abs(implied * rate - 1)) < 0.05)

    @cached_property
    def _has_clean_values(self) -> bool:
        """Whether the bonds at home are worth par times price, or those in one currency imply one exchange rate."""
        rates: dict[str | None, dict[float, float]] = defaultdict(dict)
        at_home = []
        for row in self._rows:
            price = row.numbers.get(CLEAN_PRICE, 0)
            has_coupon = any(figure for name, figure in row.numbers.items() if name.lower().startswith("coupon"))
            if not (has_coupon and price > 0 and self._par(row) and self._value(row)):
                continue
            if self._is_foreign(row, row.stated):
                rates[self._currency(row, row.stated)][price] = self._implied_rate(row)
            else:
                at_home.append(self._is_par_at(row, self._value(row), price))
        if at_home:
            return 2 * sum(at_home) > len(at_home)
        spans = [max(each.values()) / min(each.values()) - 1 for each in rates.values() if len(each) > 1]
        return bool(spans) and max(spans) < _RATE_ROUNDING

    def _implied_rate(self, row: Row) -> float:
        return 100 * self._value(row) / (self._par(row) * row.numbers[CLEAN_PRICE])

    def _less_accrued(self, row: Row, known: dict[str, str], dirty: float) -> float | None:
        """The clean price on the report's date; None if the bond is about to mature."""
        bond = self._bond(row, known)
        frequency = bond.frequency or 2
        if isinstance(bond.maturity, date):
            life = (bond.maturity - self._today).days / 365 if self._today else 0.0
        else:
            life = bond.maturity or 0.0
        if life < _SHORTEST_LIFE:
            return None
        accrued_part = -life * frequency % 1
        if isinstance(bond.maturity, date):
            months = np.arange(int(life * frequency) + 3) * (12 // frequency)
            paid = months_before(np.full(len(months), np.datetime64(bond.maturity)), months)
            days = (paid - np.datetime64(str(self._today))).astype(int)
            since = -days[days <= 0].max()
            accrued_part = float(since / (since + days[days > 0].min()))
        clean = dirty - 100 * (bond.coupon or 0.0) / frequency * accrued_part
        # Below its accrued interest, a bond is in default and trades flat.
        return clean if clean > _LOWEST_PRICE else dirty

    @cached_property
    def _today(self) -> date | None:
        market = self._sheet.market
        if not isinstance(market, HistoricalMarket):
            return None
        calendars = [table.dates for table in market.catalogue.tables if table.kind == "yields"]
        ends = [dates[-1].item() for dates in calendars if dates is not None and dates.size]
        return market.settings.as_of or max(ends, default=None)

    def _bond(self, row: Row, known: dict[str, str]) -> Bond:
        schedule = {key: known[key] for key in ("coupon", "maturity", "frequency") if key in known}
        return convert(node_of(schedule, self._sheet.file, row.line), Bond, "this row")

    def _currency(self, row: Row, known: dict[str, str]) -> str | None:
        market = self._sheet.market
        curves = market.settings.curves if isinstance(market, HistoricalMarket) else {}
        of_curve = (curve.currency for name, curve in curves.items() if name.lower() == known.get("curve", "").lower())
        own = row.stated.get("currency") or row.texts.get("market_currency") or row.texts.get("currency")
        return own or next(of_curve, None)

    def _is_foreign(self, row: Row, known: dict[str, str]) -> bool:
        currency = self._currency(row, known)
        return bool(currency and self._reporting and currency.upper() != self._reporting)

    def _may_resize(self, role: str | None) -> bool:
        return role in ("value", "quantity") and self._sheet.source.size != "value"

    def _par(self, row: Row) -> float:
        return abs(row.numbers["quantity"]) * self._sheet.scale("quantity") if "quantity" in row.numbers else 0.0

    def _value(self, row: Row) -> float:
        return abs(row.numbers["value"]) * self._sheet.scale("value") if "value" in row.numbers else 0.0

    def _remark(self, row: Row, remark: str, *, material: bool = False) -> None:
        self._remarks[remark, material].append(row.label)
