"""Numbers, dates and switches as people type them. Each reader raises ValueError with what it expected."""

import math
import re
from datetime import date
from decimal import Decimal

_NUMBER = re.compile(
    r"[+-]?(?:(?:\d+(?:_\d+)*|[1-9]\d{0,2}(?:[,' ]\d{3})+)(?:\.\d*)?|\.\d+)(?:[eE][+-]?\d{1,3})?", re.ASCII
)
_DATE = re.compile(r"(\d{4})([-/.]?)(\d{1,2})\2(\d{1,2})(?:[T ]\d\d?:\d\d.*)?", re.ASCII)
_SUFFIXES = {"%": 100, "bp": 10_000, "bps": 10_000}
_MULTIPLES = {"k": 10**3, "m": 10**6, "mm": 10**6, "mn": 10**6, "bn": 10**9}
_SWITCHES = {"true": True, "yes": True, "on": True, "false": False, "no": False, "off": False}


def read_plain(text: str) -> float:
    text = text.replace("−", "-").replace("\u00a0", " ").replace("\u202f", " ")
    if not _NUMBER.fullmatch(text):
        raise ValueError("a number such as 1500000, 1.5e6 or 0.25")
    number = float(re.sub("[,' _]", "", text))
    if not math.isfinite(number) or abs(number) > 1e100:
        raise ValueError("a number below 1e100")
    return number


def read_amount(text: str) -> float:
    """250k, 1.5m and 2bn too. Counts and rates take no such suffix: a window of 6m would mean months."""
    digits = text.rstrip("kKmMnNbB")
    if multiple := _MULTIPLES.get(text[len(digits) :].lower()):
        return float(Decimal(repr(read_plain(digits.rstrip()))) * multiple)
    return read_plain(text)


def read_number(text: str) -> float:
    """A number, a percentage or basis points: 99% is 0.99."""
    for suffix, divisor in _SUFFIXES.items():
        if text.endswith(suffix):
            return _divided(read_plain(text.removesuffix(suffix).rstrip()), divisor)
    return read_plain(text)


def read_confidence(text: str) -> float:
    try:
        level = read_number(text)
    except ValueError:
        level = 0.0
    if level > 1 and not text.endswith("%"):
        level = _divided(level, 100)
    if not 0.5 <= level <= 1 - 1e-9:
        raise ValueError("a level from 50% to below 100%, such as 0.99, 99 or 99%")
    return level


def read_whole(text: str) -> int:
    try:
        number = read_plain(text)
    except ValueError:
        number = math.nan
    if not number.is_integer():
        raise ValueError("a whole number")
    return int(text) if text.isdigit() else int(number)


def read_switch(text: str) -> bool:
    if text.lower() not in _SWITCHES:
        raise ValueError("true or false")
    return _SWITCHES[text.lower()]


def read_date(text: str) -> date:
    match = _DATE.fullmatch(text)
    try:
        if match and (match[2] or len(text) == 8):
            return date(int(match[1]), int(match[3]), int(match[4]))
    except ValueError:
        pass
    raise ValueError("a date such as 2022-12-28")


def _divided(number: float, divisor: int) -> float:
    """In decimal, so that 99.9% is exactly the number 0.999."""
    return float(Decimal(repr(number)) / divisor)
