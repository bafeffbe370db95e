"""Trades from flags and files, and the positions that they fall on."""

from pathlib import Path

import numpy as np
from msgspec import Struct

from varcli.analysis.study import Inputs, Study
from varcli.arrays import Indices, Vector
from varcli.config import scalars
from varcli.config.files import fingerprint, read_file, unpack
from varcli.config.nodes import Node
from varcli.config.settings import Position, PositionsFile
from varcli.config.values import read_book
from varcli.errors import InputError
from varcli.market.reading.numbers import NumberStyle, read_numbers
from varcli.market.reading.reader import read_grid
from varcli.phrases import quoted, suggestion
from varcli.portfolio.exports.headings import SIDES, find_headings, scale_of


class Trade(Struct, gc=False):
    """`unit` is "value", "quantity", or "share" of the position as it stands."""

    name: str
    amount: float
    unit: str
    book: str | None
    place: str


def trade_from_flag(text: str, book: str | None) -> Trade:
    """ID=+250000, ID=-50% or ID=close. A ticker may itself hold an equals sign."""
    name, _, amount = (part.strip() for part in text.rpartition("="))
    try:
        if not name:
            raise ValueError
        if amount.lower() == "close" or amount.endswith("%"):
            return Trade(
                name, -1.0 if amount.lower() == "close" else scalars.read_number(amount), "share", book, "--trade"
            )
        return Trade(name, scalars.read_amount(amount), "value", book, "--trade")
    except ValueError:
        raise InputError(
            f"{quoted(text)} is not a trade. Write AAPL=+250000, AAPL=-50% or AAPL=close.", "--trade"
        ) from None


def trades_from_file(name: str, book: str | None, inputs: Inputs, flag: str) -> list[Trade]:
    """A row a trade: a symbol or id, a value or quantity, and perhaps a side and a book."""
    content, source = read_file(name, Path(), flag), PositionsFile(file=name)
    inputs.files.append(fingerprint(name, "trades", content))
    grid, _, warnings = read_grid(unpack(content, name), source, name)
    inputs.warnings += warnings
    top, headings, roles = find_headings(grid, source, {"value": ("trade",)})
    rows = np.flatnonzero((np.arange(len(grid)) > top) & (grid.filled > 0))
    sizes = [role for role in ("value", "quantity") if role in roles]
    if not rows.size or not sizes:
        raise InputError("it needs rows with a symbol, and a value or a quantity.", name)
    texts = {
        role: grid.take(rows, [roles[role]]).to_list() if role in roles else [""] * len(rows)
        for role in ("id", "asset", "book", "side", "currency")
    }
    read = read_numbers(grid.take(rows, [roles[role] for role in sizes]), NumberStyle(name, grid.separator), len(sizes))
    amounts = np.where(read.percent | read.unreadable, np.inf, read.values).reshape(len(sizes), -1)
    which = np.isnan(amounts).argmin(axis=0)
    chosen = amounts[which, np.arange(len(rows))] * np.array([scale_of(headings[roles[role]]) for role in sizes])[which]
    overlong = [row for row in rows[grid.lengths[rows] > len(headings)] if len(grid.row(row)) > len(headings)]
    for row in [*overlong, *rows[~np.isfinite(chosen)]][:1]:
        raise InputError("this row has no readable value or quantity. Correct it.", f"{name}:{grid.lines[row]}")
    trades = []
    for at, (line, amount, unit) in enumerate(
        zip(grid.lines[rows].tolist(), chosen.tolist(), which.tolist(), strict=True)
    ):
        place, side, currency = f"{name}:{line}", texts["side"][at].lower(), texts["currency"][at].upper()
        if side and side not in SIDES:
            raise InputError(f"the side is {quoted(side)}. Write buy or sell.", place)
        if sizes[unit] == "value" and currency not in ("", inputs.settings.currency or currency):
            raise InputError(
                f"a trade's value is in {inputs.settings.currency}, and this says {currency}. Give its quantity.", place
            )
        signed = -abs(amount) if side and SIDES[side] < 0 else amount
        trades.append(
            Trade(texts["id"][at] or texts["asset"][at], signed, sizes[unit], texts["book"][at] or book, place)
        )
    return trades


def place_trades(inputs: Inputs, trades: list[Trade]) -> tuple[Study, Indices, Vector]:
    """The study with any new assets in it at size 0, and each trade's position and amount."""
    study = Study(inputs)
    portfolio, held = study.portfolio, len(study.portfolio.holdings)
    by_id = {name: index for index, name in enumerate(portfolio.ids)}
    by_asset: dict[str, list[int]] = {}
    for index, holding in enumerate(portfolio.holdings):
        if holding.position.type == "asset":
            by_asset.setdefault(str(holding.position.asset).casefold(), []).append(index)
    found: dict[tuple[str, str | None], int] = {}
    added: list[Position] = []
    for trade in trades:
        if (trade.name, trade.book) not in found:
            match = _held_index(trade, by_id, by_asset, study)
            found[trade.name, trade.book] = held + len(added) if match is None else match
            added += [_new_position(trade, study)] if match is None else []
    if added:
        study, plain = Study(inputs, added), study
        if not np.array_equal(np.asarray(study.scenarios.dates), np.asarray(plain.scenarios.dates)):
            study.warnings.append(
                "The new assets change the window's dates, so the figures before differ from the report's."
            )
        if any(position.book is None for position in added) and any(limit.book for limit in study.settings.limits):
            study.warnings.append("A new asset without a book counts towards no book's limit; --book places it.")
        if any(limit.tags for limit in study.settings.limits):
            study.warnings.append(
                "A new asset has no tags, so limits on tags pass it over; list it in the portfolio at value 0."
            )
    indices = np.array([found[trade.name, trade.book] for trade in trades], np.intp)
    return (
        study,
        indices,
        np.array([_amount(trade, study, index) for trade, index in zip(trades, indices.tolist(), strict=True)]),
    )


def _held_index(trade: Trade, by_id: dict[str, int], by_asset: dict[str, list[int]], study: Study) -> int | None:
    holdings = study.portfolio.holdings
    matches = by_asset.get(trade.name.casefold(), [])
    if trade.name in by_id and (by_id[trade.name] not in matches or trade.book is None):
        return by_id[trade.name]
    matches = [
        index for index in matches if trade.book is None or holdings[index].position.book == read_book(trade.book)
    ]
    if len(matches) > 1:
        ids = [holdings[index].id for index in matches]
        raise InputError(f"{quoted(trade.name)} is held more than once. {suggestion('', ids)}", trade.place)
    return matches[0] if matches else None


def _new_position(trade: Trade, study: Study) -> Position:
    market = study.market
    if trade.name not in market and trade.name not in study.settings.proxies:
        hint = suggestion(trade.name, [*study.portfolio.ids, *market.names])
        raise InputError(f"{quoted(trade.name)} is no position, and no series in {market.origin}. {hint}", trade.place)
    if trade.unit == "share":
        raise InputError(f"{quoted(trade.name)} is not held, so give an amount.", trade.place)
    book = None if trade.book is None else read_book(trade.book)
    if book is not None and any(limit.book for limit in study.settings.limits):
        study.portfolio.book(book, trade.place)
    by_quantity = trade.name in market and market.kind(trade.name) == "amount"
    position = Position(
        asset=trade.name, book=book, quantity=0.0 if by_quantity else None, value=None if by_quantity else 0.0
    )
    return position.located(Node({}, trade.place))


def _amount(trade: Trade, study: Study, index: int) -> float:
    holding = study.portfolio.holdings[index]
    if trade.unit != "quantity":
        return trade.amount * (holding.size if trade.unit == "share" else 1)
    if holding.pricing.unit_size is None:
        raise InputError(f"a quantity needs a price, and {quoted(holding.id)} has none. Give a value.", trade.place)
    return trade.amount * holding.pricing.unit_size * holding.rate
