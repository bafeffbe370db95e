"""A position's size in the reporting currency, from whichever of its keys states it."""

from varcli.currencies import major
from varcli.errors import InputError
from varcli.notices import Notice
from varcli.phrases import listing, quoted
from varcli.portfolio.contracts import stated_value
from varcli.portfolio.instrument import Valuation
from varcli.portfolio.resolution import Resolved
from varcli.settings.keys import Position, Settings

SIZE_KEYS = ("value", "quantity", "weight", "local_value")
# Weights that add up to this were surely meant as percentages.
_MOST_GROSS_WEIGHT = 20


def size_of(resolved: Resolved, valuation: Valuation, rate: float, settings: Settings) -> float:
    """`rate` converts from the currency of the position's prices."""
    position = resolved.position
    default_quantity = resolved.instrument.default_quantity
    given = [key for key in SIZE_KEYS if getattr(position, key) is not None]
    if resolved.instrument.side_terms:
        _check_notional(resolved, given)
    if not given and default_quantity is not None and valuation.unit_size is not None:
        return default_quantity * valuation.unit_size * rate
    if len(given) != 1:
        found = f"has {listing(given)}" if given else "has no size"
        raise InputError(f"{quoted(resolved.id)} {found}. Give one of value, quantity or weight.", position.at())
    _check_signs(resolved, valuation, given[0])
    if position.quantity is not None:
        if valuation.unit_size is None:
            message = (
                f"a quantity needs a price, and the data has none for {quoted(resolved.id)}. Give value, or add price."
            )
            raise InputError(message, position.at("quantity"))
        return position.quantity * valuation.unit_size * rate
    if valuation.sized_by_quantity:
        message = f"{quoted(resolved.id)} has no price, so {given[0]} cannot size it. Use quantity."
        raise InputError(message, position.at(given[0]))
    if position.local_value is not None:
        # A value stated in pounds stays in pounds when the prices are in pence.
        stated_unit = major(position.currency or resolved.currency or "")[1]
        priced_unit = major(resolved.currency or "")[1]
        return position.local_value * rate * stated_unit / priced_unit
    return stated_value(position, settings) or 0.0


def _check_notional(resolved: Resolved, given: list[str]) -> None:
    """A market value must not pass for a notional, nor a minus sign turn round the side that the terms state."""
    position = resolved.position
    instrument = resolved.instrument
    name = quoted(resolved.id)
    remedy = "Its amounts size it." if instrument.default_quantity else "Give its notional as quantity."
    if others := [key for key in given if key != "quantity"]:
        message = f"{name} cannot be sized by {others[0]}, as its value says nothing of its size. {remedy}"
        raise InputError(message, position.at(others[0]))
    if not given and instrument.default_quantity is None:
        raise InputError(f"{name} has no size. {remedy}", position.at())
    if (position.quantity or 0) < 0:
        message = f"{name} has a negative quantity. Make it positive, and state the side with {instrument.side_terms}."
        raise InputError(message, position.at("quantity"))


def _check_signs(resolved: Resolved, valuation: Valuation, key: str) -> None:
    """Terms that carry a minus sign must not be turned round by the size, or a debt would pass for an asset."""
    position = resolved.position
    stated = getattr(position, key)
    name = quoted(resolved.id)
    if key == "quantity" and stated < 0 and valuation.short_by:
        raise InputError(
            f"{name} has a minus sign in both {valuation.short_by} and quantity, and the two would cancel. Keep one.",
            position.at(key),
        )
    if key != "quantity" and stated > 0 and (valuation.unit_size or 0) < 0:
        raise InputError(
            f"{name} is owed, as its payments are worth less than nothing, but its {key} is positive. Make the {key}"
            " negative, or leave it out.",
            position.at(key),
        )


def weight_notices(positions: list[Position], settings: Settings) -> list[Notice]:
    gross = sum(abs(position.weight or 0) for position in positions)
    has_amounts = any(each.quantity or abs(each.value or each.local_value or 0) > 10 for each in positions)
    if gross and settings.value is None and has_amounts:
        message = (
            "Weights are of 1, and count for next to nothing beside the amounts. State the total as value: at the top."
        )
    elif gross >= _MOST_GROSS_WEIGHT:
        message = f'The weights add up to {gross:,.0%} gross. If they are percentages, write them as 0.25 or "25%".'
    else:
        return []
    return [Notice("weights-doubt", message)]
