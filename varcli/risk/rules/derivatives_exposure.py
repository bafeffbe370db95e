"""Rule 18f-4's derivatives exposure: gross notionals and assets sold short, less currency and rate hedges."""

import math

import numpy as np

from varcli.arrays import Vector
from varcli.errors import InputError
from varcli.phrases import quoted
from varcli.risk.rules.conversions import Conversions
from varcli.risk.rules.hedges import DeclaredHedge
from varcli.risk.rules.offsets import Offsets, by_hedged_risk

# A hedge's notional may be this many times what it hedges.
_MOST_COVER = 1.10


def derivatives_exposures(
    conversions: Conversions, hedges: list[DeclaredHedge], sizes: Vector, delta_adjust: bool
) -> Vector:
    """Each position's share of the exposure."""
    shares = np.zeros(len(sizes))
    for at in conversions.holdings:
        shares[at] = conversions.short_sale(at, sizes)
    for at in conversions.derivatives:
        delta = abs(conversions.known[at].delta) if delta_adjust else 1.0
        shares[at] = delta * conversions.notional(at, sizes)
    offsets = Offsets(conversions.portfolio, sizes)
    for hedge in hedges:
        shares[_left_out(conversions, hedge, sizes, offsets)] = 0.0
    return shares


def check_excludable(conversions: Conversions, hedges: list[DeclaredHedge]) -> None:
    """Raises InputError for a hedge of a kind that the rule never leaves out."""
    for hedge in hedges:
        if not hedge.hedged:
            raise InputError("this rule needs the holdings that are hedged. Name them under of.", hedge.place)
        for at in hedge.derivatives:
            if any(underlying.risk == "price" for underlying, _ in conversions.known[at].equivalents):
                name = quoted(conversions.portfolio.ids[at])
                message = (
                    f"only currency and rate hedges are left out, and {name} is on a price. Remove it from hedges."
                )
                raise InputError(message, hedge.place)


def _left_out(conversions: Conversions, hedge: DeclaredHedge, sizes: Vector, offsets: Offsets) -> list[int]:
    """The derivatives whose every leg is within the cover. Those on a risk that is hedged further count in full."""
    counted: set[int] = set()
    for risk, legs in by_hedged_risk(conversions.legs(hedge.derivatives, sizes)).items():
        net = math.fsum(leg.amount for leg in legs)
        notional = math.fsum(conversions.notional(leg.position, sizes) for leg in legs)
        if notional <= _MOST_COVER * offsets.available(hedge.hedged, risk, net) * (1 + 1e-12):
            offsets.take(hedge.hedged, risk, math.copysign(notional / _MOST_COVER, net))
        else:
            counted.update(leg.position for leg in legs)
    return [at for at in hedge.derivatives if at not in counted]
