"""The kinds of value that settings hold."""

import re
from datetime import date
from typing import Annotated, Literal

from msgspec import Meta

from varcli.settings import scalars

_UNITS_A_YEAR = {"y": 1, "m": 12, "w": 365 / 7, "d": 365}


def read_currency(text: str) -> str:
    if not re.fullmatch("[A-Za-z]{3,5}", text):
        raise ValueError("a currency code such as USD")
    return "GBX" if text == "GBp" else text.upper()


def book_path(text: str) -> str:
    """A book's path without stray spaces and slashes."""
    return "/".join(part.strip() for part in text.split("/") if part.strip())


def read_book(text: str) -> str:
    path = book_path(text)
    if not path:
        raise ValueError("a name such as Equities/Tech")
    return path


def read_amount_or_percent(text: str) -> float | str:
    """A percentage stays text, since what it is a percentage of is known only later."""
    stated = read_signed_amount_or_percent(text)
    if amount_of(stated, 1) < 0:
        raise ValueError("a positive amount or percentage: losses are positive here")
    return stated


def read_signed_amount_or_percent(text: str) -> float | str:
    number = scalars.read_number(text) if text.endswith("%") else scalars.read_amount(text)
    return text if text.endswith("%") else number


def amount_of(stated: float | str, base: float) -> float:
    return scalars.read_number(stated) * base if isinstance(stated, str) else stated


def read_years(text: str) -> float:
    """10, 10y, "3 Mo" or 30d."""
    match = re.fullmatch(r"(?i)([\d.]+) ?(?:(y|m|w|d)[a-z]*)?", text)
    try:
        years = float(match[1]) / _UNITS_A_YEAR[(match[2] or "y").lower()] if match else -1
    except ValueError:
        years = -1
    if not 0 <= years <= 200:
        raise ValueError("a time such as 10y, 6m or 30d")
    return years


def read_term(text: str) -> date | float:
    try:
        return scalars.read_date(text)
    except ValueError:
        pass
    try:
        return read_years(text)
    except ValueError:
        raise ValueError("a date such as 2030-06-15, or a time from now such as 10y, 6m or 30d") from None


def read_expiry(text: str) -> date | float:
    """A term, but a bare 30 is more likely days than the years that it would mean elsewhere."""
    term = read_term(text)
    if isinstance(term, float) and term >= 5 and text.replace(".", "").isdigit():
        raise ValueError(f"in days or years: write {term:g}d or {term:g}y")
    return term


class BasisPoints(float):
    """A decimal that was written in basis points, and so is surely meant for a yield or a spread."""


def read_shock(text: str) -> float:
    size = scalars.read_number(text)
    return BasisPoints(size) if text.endswith(("bp", "bps")) else size


Amount = Annotated[float, Meta(extra={"amount": True})]
# No suffix at all: a duration of 6m is no six million.
Plain = Annotated[float, Meta(extra={"read": scalars.read_plain})]
PositiveAmount = Annotated[float, Meta(gt=0, extra={"amount": True})]
AmountOrPercent = Annotated[float | str, Meta(extra={"read": read_amount_or_percent})]
SignedAmountOrPercent = Annotated[float | str, Meta(extra={"read": read_signed_amount_or_percent})]
Confidence = Annotated[float, Meta(extra={"read": scalars.read_confidence})]
Currency = Annotated[str, Meta(extra={"read": read_currency})]
BookPath = Annotated[str, Meta(extra={"read": read_book})]
Horizon = Annotated[int, Meta(ge=1, le=10_000)]
HorizonRule = Literal["auto", "sqrt", "overlapping", "simulation"]
Term = Annotated[date | float, Meta(extra={"read": read_term})]
Expiry = Annotated[date | float, Meta(extra={"read": read_expiry})]
ShockSize = Annotated[float, Meta(extra={"read": read_shock})]
Years = Annotated[float, Meta(extra={"read": read_years})]
# The bounds catch 5 written for 5%.
Rate = Annotated[float, Meta(gt=-0.5, lt=0.5)]
Seed = Annotated[int, Meta(ge=0)]
