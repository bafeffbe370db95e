"""Trades, and the positions that they fall on."""

import numpy as np
from msgspec import Struct

from varcli.arrays import Indices, Vector
from varcli.currencies import CODES
from varcli.errors import InputError
from varcli.notices import Notice
from varcli.phrases import figure, listing, quoted, suggestion
from varcli.portfolio.contracts import Contract
from varcli.portfolio.instruments.asset import Asset
from varcli.portfolio.instruments.cash import Cash
from varcli.portfolio.trades import Trade
from varcli.risk.inputs import Inputs
from varcli.risk.study import Study
from varcli.settings.keys import Position
from varcli.settings.located import Place
from varcli.settings.values import read_book

Key = tuple[str, str | None]
# Holidays in another market cost a few days.
_LEAST_HISTORY = 0.95

# A debt may be paid off with a rounded amount.
_DEBT_SLACK = 0.01


class Placed(Struct):
    """The study with any new assets in it at size 0, and each trade's position and amount."""

    study: Study
    indices: Indices
    amounts: Vector
    failures: list[str]


def place_trades(inputs: Inputs, trades: list[Trade], candidates: list[Trade]) -> Placed:
    """A candidate in an asset without enough history is left out by name, and the rest go on."""
    plain = Study(inputs)
    every = [*trades, *candidates]
    by_id = {name: index for index, name in enumerate(plain.portfolio.ids)}
    by_asset: dict[str, list[int]] = {}
    for index, holding in enumerate(plain.portfolio.holdings):
        if holding.instrument.traded_by_symbol:
            by_asset.setdefault(_symbol(str(holding.position.asset or holding.currency), plain), []).append(index)
    found: dict[Key, int] = {}
    added: dict[Key, Position] = {}
    for trade in every:
        if trade.key not in found and trade.key not in added:
            if (match := _held_index(trade, by_id, by_asset, plain)) is None:
                added[trade.key] = _new_position(trade, plain)
            else:
                found[trade.key] = match
    made = dict.fromkeys(trade.key for trade in trades)
    unfit = _unfit(plain, {key: position for key, position in added.items() if key not in made})
    added = {key: position for key, position in added.items() if key not in unfit}
    study = _widened(plain, list(added.values())) if added else plain
    study.notices += _cautions(plain, study, list(added.values())) if added else []
    study.notices += [
        Notice(
            "trade-ambiguous",
            f"{quoted(name)} is held more than once, and only the position with that id is traded; --book picks"
            f" another.",
        )
        for name, book in made
        if book is None and name in by_id and len(by_asset.get(_symbol(name, plain), ())) > 1
    ]
    found |= {key: index for index, key in enumerate(added, len(by_id))}
    kept = [trade for trade in every if trade.key in found]
    return Placed(
        study,
        np.array([found[trade.key] for trade in kept], np.intp),
        np.array([_amount(trade, study, found[trade.key]) for trade in kept]),
        [f"{quoted(name)} is not screened: {reason}" for (name, _), reason in unfit.items()],
    )


def _widened(plain: Study, added: list[Position]) -> Study:
    """A short history would change every figure and limit, however small the trade."""
    study = Study(plain.inputs, [Contract(each, Asset() if each.asset else Cash()) for each in added])
    if study.scenarios.count < _LEAST_HISTORY * plain.scenarios.count:
        raise InputError(
            f"with {listing([str(each.asset or each.currency) for each in added], 3)} the history shrinks from"
            f" {plain.scenarios.count:,} scenarios to {study.scenarios.count:,}. Name a stand-in under proxies:,"
            " or set a window.",
            added[0].at(),
        )
    return study


def _unfit(plain: Study, positions: dict[Key, Position]) -> dict[Key, str]:
    """Why each cannot be added, found by halving."""
    try:
        if positions:
            _widened(plain, list(positions.values()))
    except InputError as error:
        if len(positions) == 1:
            return dict.fromkeys(positions, str(error))
        pairs = list(positions.items())
        return _unfit(plain, dict(pairs[::2])) | _unfit(plain, dict(pairs[1::2]))
    return {}


def _cautions(plain: Study, study: Study, added: list[Position]) -> list[Notice]:
    """How new assets make the figures before differ from the report's, and which limits pass them over."""
    limits = study.settings.limits
    changes = []
    if not np.array_equal(np.asarray(study.scenarios.dates), np.asarray(plain.scenarios.dates)):
        changes.append("The new assets change the window's dates, so the figures before differ from the report's.")
    if {limit.stress for limit in limits} & {stress.name for stress in study.settings.stress if stress.spread}:
        changes.append(
            "A shock to a class also spreads from the new assets, so its loss before may differ from the report's."
        )
    gaps = []
    if any(position.book is None for position in added) and any(limit.book for limit in limits):
        gaps.append("A new asset without a book counts towards no book's limit; --book places it.")
    if any(limit.tags for limit in limits):
        gaps.append("A new asset has no tags, so limits on tags pass it over; list it in the portfolio at value 0.")
    named = {limit.position.casefold() for limit in limits if limit.position}
    held = [each.position.asset for each in plain.portfolio.holdings if each.id.casefold() in named]
    limited = {_symbol(asset, plain) for asset in held if asset}
    if twice := [each.asset for each in added if each.asset and _symbol(each.asset, plain) in limited]:
        gaps.append(
            f"{listing(twice, 3)} in another book is a new position, outside the limit on the one that is held."
        )
    return [
        *(Notice("trade-changes-history", message) for message in changes),
        *(Notice("trade-outside-limit", message) for message in gaps),
    ]


def _symbol(name: str, study: Study, place: str = "") -> str:
    """The same for every spelling of one series or currency."""
    return study.market.find(name, place) or name.upper()


def _held_index(trade: Trade, by_id: dict[str, int], by_asset: dict[str, list[int]], study: Study) -> int | None:
    """A book includes the books under it, though a position in the book itself comes first."""
    holdings = study.portfolio.holdings
    matches = by_asset.get(_symbol(trade.name, study, trade.place), [])
    if trade.name in by_id and (by_id[trade.name] not in matches or trade.book is None):
        return by_id[trade.name]
    if trade.book is not None:
        book = read_book(trade.book).casefold()
        books = {at: (holdings[at].position.book or "").casefold() for at in matches}
        matches = [at for at in books if books[at] == book] or [at for at in books if books[at].startswith(f"{book}/")]
    if len(matches) > 1:
        ids = [holdings[index].id for index in matches]
        raise InputError(f"{quoted(trade.name)} is held more than once. {suggestion('', ids)}", trade.place)
    return matches[0] if matches else None


def _new_position(trade: Trade, study: Study) -> Position:
    market = study.market
    code = trade.name.upper()
    has_series = trade.name in market or code in {name.upper() for name in study.settings.proxies}
    if not has_series and not (code in CODES and study.portfolio.currency):
        hint = suggestion(trade.name, dict.fromkeys([*study.portfolio.ids, *market.names]))
        raise InputError(f"{quoted(trade.name)} is no position, and no series in {market.origin}. {hint}", trade.place)
    if has_series and market.converts(code, study.portfolio.currency):
        raise InputError(
            f"{quoted(trade.name)} could mean the series or the currency {code}. List the one that you mean in the"
            " portfolio, with value: 0.",
            trade.place,
        )
    if trade.unit == "share":
        raise InputError(
            f"{quoted(trade.name)} is not held{' in that book' if trade.book else ''}, so give an amount.", trade.place
        )
    book = None if trade.book is None else read_book(trade.book)
    if book is not None and (
        study.parts.find_book(book, trade.place) or any(each.book for each in study.settings.limits)
    ):
        book = study.parts.book(book, trade.place).name
    if not has_series:
        position = Position(type="cash", currency=code, book=book, value=0.0)
    elif trade.name in market and market.kind(trade.name) == "amount":
        position = Position(asset=trade.name, book=book, quantity=0.0)
    else:
        position = Position(asset=trade.name, book=book, value=0.0)
    return position.located(Place(trade.place))


def _amount(trade: Trade, study: Study, index: int) -> float:
    holding = study.portfolio.holdings[index]
    unit = holding.unit_size
    if trade.quantity and unit and not 0.5 < abs(trade.amount / (trade.quantity * unit)) < 2:
        raise InputError(
            f"{figure(trade.quantity)} of {quoted(holding.id)} come to {figure(abs(trade.quantity * unit))}, not"
            f" {figure(abs(trade.amount))}. Keep one of the value and the quantity.",
            trade.place,
        )
    is_debt = unit is not None and unit < 0
    if is_debt and trade.unit == "value" and trade.amount > -holding.size * (1 + _DEBT_SLACK):
        raise InputError(
            f"{quoted(holding.id)} is owed, and adding {figure(trade.amount)} would make it an asset. To owe more, give"
            " a negative amount.",
            trade.place,
        )
    if trade.unit != "quantity":
        return trade.amount * (holding.size if trade.unit == "share" else 1)
    if unit is None:
        raise InputError(f"a quantity needs a price, and {quoted(holding.id)} has none. Give a value.", trade.place)
    return trade.amount * unit
