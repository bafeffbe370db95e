"""Trades, in each of the forms that `whatif` takes."""

import os
from collections.abc import Mapping

from varcli.api.arguments import table_or_path
from varcli.errors import InputError
from varcli.inputs.python_values import plain
from varcli.inputs.trades.files import trades_from_file
from varcli.inputs.trades.flags import trade_from_flag
from varcli.portfolio.trades import Trade
from varcli.risk.inputs import Inputs


def read_trades(given: object, book: str | None, inputs: Inputs, flag: str) -> list[Trade]:
    """From {"AAPL": 250_000}, from text as --trade writes it, or from a file or a frame."""
    value = plain(given, flag)
    if value is None or (isinstance(value, str) and not value):
        return []
    if isinstance(value, Mapping):
        return [trade_from_flag(f"{name}={amount}", book) for name, amount in value.items()]
    if isinstance(value, list):
        return [trade_from_flag(str(text), book) for text in value]
    if isinstance(given, str) and not os.path.exists(given) and _reads_as_trade(given):
        return [trade_from_flag(given, book)]
    return trades_from_file(table_or_path(value, flag), book, inputs, flag)


def _reads_as_trade(text: str) -> bool:
    try:
        trade_from_flag(text, None)
    except InputError:
        return False
    return True
