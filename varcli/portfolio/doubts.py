"""Terms that can be valued as they stand, but are more likely a slip of a sign or a unit."""

from msgspec.structs import replace

from varcli.notices import Notice
from varcli.settings.keys import Position

# A bond's price at or below this is more likely for 1 of face than for 100.
_HIGHEST_PRICE_FOR_ONE = 1.5
# A swap's rate this far above its curve is more likely a percentage without its sign, as 0.45 for 0.45%.
_WIDEST_SWAP_GAP = 0.08
# A stated price this far from the data's may be an old one. Beyond a factor of two it is taken for that of another
# underlying, which follows the series.
_PRICE_SLACK = 0.10

_TWO_MINUS_SIGNS = Notice(
    "side-assumed",
    "the size and the duration are both negative, so it loses as rates rise, like a long. For a short, make the"
    " duration positive.",
    material=True,
)
_PRICE_FOR_ONE = Notice(
    "unit-doubt", "price is read as for 100 of face, which is next to nothing. Write 98.5, not 0.985.", material=True
)
_NO_MULTIPLIER = Notice(
    "unit-doubt",
    "there is no multiplier, so a contract's notional is just its price. Add multiplier:, even if it is 1.",
)
_RATE_WITHOUT_SIGN = Notice(
    "unit-doubt", "rate is over 8 points above the curve. If it is a percentage, write 0.45%, not 0.45.", material=True
)


def sign_doubts(duration: float | None, position: Position) -> tuple[Notice, ...]:
    """Exports often give a short a negative duration as well as a negative size, and the two cancel."""
    if duration is None or duration >= 0:
        return ()
    sizes = (position.value, position.local_value, position.quantity, position.weight)
    return (_TWO_MINUS_SIGNS,) if any((size or 0) < 0 for size in sizes) else ()


def old_price_doubts(key: str, stated: float | None, level: float | None) -> tuple[Notice, ...]:
    """`key` is the term that states a price in place of the data's `level`."""
    if stated is None or not level or abs(stated / level - 1) <= _PRICE_SLACK or not 0.5 < stated / level < 2:
        return ()
    message = f"the stated {key} is over {_PRICE_SLACK:.0%} from the data's last price, and may be old."
    return (Notice("spot-doubt", f"{message} Update it, or leave it out.", material=True),)


def bond_price_doubts(price: float | None) -> tuple[Notice, ...]:
    return (_PRICE_FOR_ONE,) if price is not None and price <= _HIGHEST_PRICE_FOR_ONE else ()


def multiplier_doubts(multiplier: float | None, position: Position, *, on_bond: bool) -> tuple[Notice, ...]:
    """A quantity of any other future may well be in units of its underlying, so its notice is small print."""
    if multiplier is not None or not position.quantity:
        return ()
    return (replace(_NO_MULTIPLIER, material=on_bond),)


def swap_rate_doubts(rate: float, highest_yield: float) -> tuple[Notice, ...]:
    return (_RATE_WITHOUT_SIGN,) if rate - highest_yield > _WIDEST_SWAP_GAP else ()
