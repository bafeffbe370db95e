"""Whether a row of a trades file buys or sells."""

import re
from math import isnan

import numpy as np

from varcli.arrays import Mask
from varcli.errors import InputError
from varcli.inputs.trades.blotter import Blotter
from varcli.phrases import quoted
from varcli.tables.vocabulary import folded, words

_BUYING = words("buy bought bot purchase cover bto btc kauf kaufen achat compra koop")
_SELLING = words("sell sold sld sale ss sto stc verkauf verkaufen vente venta venda verkoop")
_ACTIONS = dict.fromkeys(_BUYING, 1) | dict.fromkeys(_SELLING, -1)
# These could also be a ticker, a rating or a description of the holding.
_SIDES = _ACTIONS | {"b": 1, "l": 1, "long": 1, "s": -1, "short": -1}
_SIDE_HEADINGS = words("side action orderaction tradeaction trans transaction transactiontype activity instruction")
_NAMES = re.compile(r"(?i)(?!.*(side|action)).*(name|issuer|exchange|venue|market)")
_REMARKS = re.compile(
    r"(?i)(?!.*(side|action)).*(comment|note|remark|reason|memo|rationale|\brating|recommend|consensus)"
)


def side_cells(blotter: Blotter, negative: Mask) -> list[str]:
    """Each row's side as it is written, or blanks if no column gives one. `negative` marks the rows with a minus.

    A column that says buy or sell is the side, whatever its heading, or sales would pass for purchases.
    """
    headings = blotter.headings
    roles = blotter.roles
    taken = {roles.get(role) for role in ("id", "asset", "book", "currency", "value", "quantity")}
    columns = {
        at: blotter.cells(at) for at, heading in enumerate(headings) if at not in taken and not _NAMES.match(heading)
    }
    side_words = {
        at: said for at, cells in columns.items() if (said := {_side_word(cell) for cell in set(cells)} - {""})
    }
    remarks = [at for at in side_words if _REMARKS.match(headings[at])]
    headed = [at for at in side_words if at == roles.get("side") or folded(headings[at]) in _SIDE_HEADINGS]
    others = [at for at in side_words if at not in headed and at not in remarks]
    only_sides = [at for at in others if side_words[at] <= set(_SIDES)]
    # Beside signed sizes, an "Instruction" with no side in it is about something else.
    headed = [at for at in headed if at == roles.get("side") or side_words[at] & set(_SIDES) or not negative.any()]
    # Long and Short may describe the holding, so they count only if no column says what is done.
    found = [at for at in headed if side_words[at] <= {*_ACTIONS, "b", "s"}]
    found += [at for at in (*headed, *only_sides, *([] if headed else others)) if side_words[at] & set(_ACTIONS)]
    if found := [*found, *headed, *only_sides]:
        return columns[found[0]]
    for at in remarks:
        if any(_side_word(cell) in _SELLING and not sold for cell, sold in zip(columns[at], negative, strict=True)):
            raise InputError(
                f"{quoted(headings[at])} speaks of selling beside a positive size. Add a Side column.", blotter.file
            )
    return [""] * len(blotter.rows)


def _side_word(cell: str) -> str:
    """The word that counts in "Buy to cover", "SELL_SHORT" or "You sold"."""
    parts = words(cell.replace("_", " "))
    return next((word for word in parts[:2] if word in _ACTIONS), folded(cell))


def sign_of(side: str, value: float, quantity: float, place: str) -> float:
    """1 for a purchase and -1 for a sale.

    Beside a quantity and a side, a value may be the cash paid, whose sign is the opposite.
    """
    size = value if isnan(quantity) else quantity
    if not side:
        if value * quantity < 0:
            raise InputError("the value and the quantity have opposite signs. Keep one, or add a Side column.", place)
        return float(np.sign(quantity if isnan(value) else value))
    if _side_word(side) not in _SIDES:
        raise InputError(f"the side is {quoted(side)}. Write buy or sell.", place)
    if size < 0 < _SIDES[_side_word(side)]:
        raise InputError(f"the side is {quoted(side)} and the size is negative. Correct one.", place)
    return _SIDES[_side_word(side)]
