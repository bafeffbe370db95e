"""The UCITS commitment: the sum of absolute equivalent positions, after netting and declared hedges."""

import math
from collections import defaultdict

import numpy as np

from varcli.arrays import Vector
from varcli.portfolio.instrument import Underlying
from varcli.risk.rules.conversions import Conversions, Leg
from varcli.risk.rules.hedges import DeclaredHedge
from varcli.risk.rules.offsets import Offsets, by_hedged_risk


def commitments(conversions: Conversions, hedges: list[DeclaredHedge], sizes: Vector) -> Vector:
    """Each position's share of the commitment. What lowers its netting set's amount has a negative share.

    A set's derivatives net at any maturity. Holdings then bring the rest towards zero, and never add to it.
    """
    offsets = Offsets(conversions.portfolio, sizes)
    shares = np.zeros(len(sizes))
    for underlying, legs, holdings in _netting_sets(conversions, hedges, sizes):
        net = math.fsum(leg.amount for leg in legs)
        side = -1.0 if net < 0 else 1.0
        for leg in legs:
            shares[leg.position] += side * leg.amount
        for at, offset in offsets.take(holdings, underlying, net).items():
            shares[at] -= offset
    return shares


def _netting_sets(
    conversions: Conversions, hedges: list[DeclaredHedge], sizes: Vector
) -> list[tuple[Underlying, list[Leg], list[int]]]:
    """Each set's underlying, derivatives and holdings. Declared hedges come last, and get what is left."""
    declared = {at for hedge in hedges for at in hedge.derivatives}
    legs = defaultdict(list)
    for leg in conversions.legs([at for at in conversions.derivatives if at not in declared], sizes):
        legs[leg.underlying].append(leg)
    holdings = defaultdict(list)
    for leg in conversions.legs(conversions.holdings, sizes):
        holdings[leg.underlying].append(leg.position)
    sets = [(underlying, own, holdings[underlying]) for underlying, own in legs.items()]
    for hedge in hedges:
        groups = by_hedged_risk(conversions.legs(hedge.derivatives, sizes))
        sets += [(risk, own, hedge.hedged) for risk, own in groups.items()]
    return sets
