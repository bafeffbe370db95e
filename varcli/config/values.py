"""The kinds of value that settings hold."""

import re
from typing import Annotated

from msgspec import Meta

from varcli.config import scalars

# Prices are often quoted in these hundredths of a currency.
MINOR_UNITS = {"GBX": "GBP", "ZAC": "ZAR", "ILA": "ILS"}


def read_currency(text: str) -> str:
    if not re.fullmatch("[A-Za-z]{3,5}", text):
        raise ValueError("a currency code such as USD")
    return "GBX" if text == "GBp" else text.upper()


def read_book(text: str) -> str:
    path = "/".join(part.strip() for part in text.split("/") if part.strip())
    if not path:
        raise ValueError("a name such as Equities/Tech")
    return path


def read_amount_or_percent(text: str) -> float | str:
    """A percentage stays text, since what it is a percentage of is known only later."""
    number = scalars.read_number(text) if text.endswith("%") else scalars.read_amount(text)
    if number < 0:
        raise ValueError("a positive amount or percentage: losses are positive here")
    return text if text.endswith("%") else number


Amount = Annotated[float, Meta(extra={"amount": True})]
PositiveAmount = Annotated[float, Meta(gt=0, extra={"amount": True})]
AmountOrPercent = Annotated[float | str, Meta(extra={"read": read_amount_or_percent})]
Confidence = Annotated[float, Meta(extra={"read": scalars.read_confidence})]
Currency = Annotated[str, Meta(extra={"read": read_currency})]
BookPath = Annotated[str, Meta(extra={"read": read_book})]
Horizon = Annotated[int, Meta(ge=1, le=10_000)]
Seed = Annotated[int, Meta(ge=0)]
