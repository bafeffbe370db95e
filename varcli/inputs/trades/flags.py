"""A trade as --trade writes it."""

from varcli.errors import InputError
from varcli.phrases import quoted
from varcli.portfolio.trades import Trade
from varcli.settings import scalars


def trade_from_flag(text: str, book: str | None) -> Trade:
    """The trade in ID=+250000, ID=-50% or ID=close. A ticker may itself hold an equals sign."""
    name, _, amount = (part.strip() for part in text.rpartition("="))
    try:
        if not name:
            raise ValueError
        if amount.lower() == "close":
            return Trade(name, -1.0, "share", book, "--trade")
        if amount.endswith("%"):
            return Trade(name, scalars.read_number(amount), "share", book, "--trade")
        return Trade(name, scalars.read_amount(amount), "value", book, "--trade")
    except ValueError:
        raise InputError(
            f"{quoted(text)} is not a trade. Write AAPL=+250000, AAPL=-50% or AAPL=close.", "--trade"
        ) from None
