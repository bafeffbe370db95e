"""What a symbol names: a series that the data spells differently, or an option."""

import re
from collections import defaultdict
from datetime import datetime
from functools import cached_property

from varcli.market.markets import HistoricalMarket, Market

_CLASS_MARK = re.compile(r"[-./ ](?=[A-Z]$)")
# Only a US listing goes by its bare ticker: SAN FP and SAN SM are two companies.
_US_LISTING = re.compile(r" U[SNWQ]( EQUITY)?$|^(NYSE|NASDAQ|NYSEARCA):|\.US$")
_ROOT = r"(?P<asset>[A-Z][A-Z./]{0,5})"
_STRIKE = r"(?P<strike>\d+(?:\.\d+)?)"
_OPTION_FORMS = [
    (re.compile(rf"[-+.]?{_ROOT} *(?P<expiry>\d{{6}})(?P<right>[CP]){_STRIKE}"), "%y%m%d"),
    (re.compile(rf"{_ROOT} (?P<expiry>\d\d/\d\d/\d{{4}}) {_STRIKE} (?P<right>[CP])"), "%m/%d/%Y"),
    (re.compile(rf"{_ROOT} (?P<expiry>\d\d[A-Z]{{3}}\d\d) {_STRIKE} (?P<right>[CP])"), "%d%b%y"),
    (re.compile(rf"{_ROOT} (?P<expiry>\w{{3}} \d\d? '\d\d) \${_STRIKE} (?P<right>[CP])(?:all|ut)"), "%b %d '%y"),
]
_OCC_STRIKE_DIGITS = 8
_TERMS_ALONE = re.compile(rf"100 (?:\(\w+\) )?(\d\d?) ([A-Z]{{3}}) (\d\d) {_STRIKE} ([CP])(?:ALL|UT)")


class Symbols:
    """The data's series, by the ways in which an export may spell them."""

    def __init__(self, market: Market) -> None:
        self.market = market
        self._found: dict[str, str | None] = {}

    def series(self, symbol: str) -> str | None:
        """The symbol if the data knows it, or else the one series that differs only in spelling."""
        if symbol not in self._found:
            names = [symbol] if symbol in self.market else self._by_spelling.get(_plain(symbol), [])
            self._found[symbol] = names[0] if len(names) == 1 else None
        return self._found[symbol]

    def latest_price(self, symbol: str) -> float:
        """NaN if the data has none."""
        name = self.series(symbol)
        if not (name and isinstance(self.market, HistoricalMarket) and self.market.has_level(name)):
            return float("nan")
        series = self.market.catalogue[name]
        return float(series.table.values[-1, series.column])

    @cached_property
    def _by_spelling(self) -> dict[str, list[str]]:
        names = defaultdict(list)
        for name in self.market.names:
            names[_plain(name)].append(name)
        return names


def _plain(symbol: str) -> str:
    return _CLASS_MARK.sub("-", _US_LISTING.sub("", symbol.upper()))


def option_under(underlying: str, terms: str) -> str | None:
    """The symbol of an option that is written as "100 17 MAR 23 115 CALL" under its underlying."""
    found = _TERMS_ALONE.fullmatch(terms)
    if not (underlying and found):
        return None
    day, month, year, strike, right = found.groups()
    return f"{underlying} {day:0>2}{month}{year} {strike} {right}"


def option_terms(symbol: str) -> dict[str, str]:
    """The asset, right, strike and expiry in an OCC or a broker's option symbol; nothing for any other symbol."""
    for form, date_format in _OPTION_FORMS:
        if found := form.fullmatch(symbol):
            try:
                expiry = datetime.strptime(found["expiry"], date_format).date()
            except ValueError:
                return {}
            in_thousandths = len(found["strike"]) == _OCC_STRIKE_DIGITS and found["strike"].isdigit()
            return {
                "asset": found["asset"],
                "right": "call" if found["right"] == "C" else "put",
                "strike": repr(float(found["strike"]) / (1000 if in_thousandths else 1)),
                "expiry": expiry.isoformat(),
            }
    return {}
