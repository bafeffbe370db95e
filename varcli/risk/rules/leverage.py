"""Lays out leverage, commitment and derivatives exposure by position, so that they can be audited."""

import math
from collections.abc import Sequence

from varcli.arrays import Vector
from varcli.risk.rules.conversions import Conversions, Leg
from varcli.risk.rules.exposure_rule import ExposureRule
from varcli.risk.rules.model import Equivalent, Leverage, PositionLeverage
from varcli.risk.rules.offsets import hedged_risk
from varcli.risk.rules.rule import Rule, net_assets
from varcli.risk.study import Study


def leverage_of(study: Study, rules: Sequence[Rule]) -> Leverage | None:
    """None without rules. Where two rules limit one amount, it is the first's."""
    if not rules:
        return None
    portfolio = study.portfolio
    sizes = portfolio.sizes
    conversions = Conversions(portfolio)
    by_measure = {rule.measure: rule for rule in reversed(rules) if isinstance(rule, ExposureRule)}
    shares = {measure: rule.by_position(sizes) for measure, rule in by_measure.items()}
    commitments = shares.get("commitment")
    exposures = shares.get("derivatives-exposure")
    declared = {at for rule in by_measure.values() for hedge in rule.hedges for at in hedge.derivatives}
    netted_hedges = by_measure["commitment"].hedges if "commitment" in by_measure else []
    hedge_names = {at: hedge.name for hedge in netted_hedges for at in hedge.derivatives}
    unknown = conversions.unknown(sizes)
    positions = []
    for at, name in enumerate(portfolio.ids):
        if at in unknown:
            positions.append(PositionLeverage(id=name, notional=None, equivalent=None, netting_set=None, hedge=False))
        elif at in conversions.known and (portfolio.derivatives[at] or any(each[at] for each in shares.values())):
            legs = [_equivalent(leg, hedge_names.get(at)) for leg in conversions.legs([at], sizes)]
            only = legs[0] if len(legs) == 1 else None
            positions.append(
                PositionLeverage(
                    id=name,
                    notional=conversions.notional(at, sizes),
                    equivalent=only.amount if only else None,
                    netting_set=only.netting_set if only else None,
                    hedge=at in declared,
                    legs=legs,
                    commitment=None if commitments is None else float(commitments[at]),
                    derivatives_exposure=None if exposures is None else float(exposures[at]),
                )
            )
    assets = net_assets(study)
    notionals = None if unknown else math.fsum(conversions.notional(at, sizes) for at in conversions.derivatives)
    return Leverage(
        net_assets=assets.amount if assets else None,
        notionals=notionals,
        fraction=notionals / assets.amount if assets and notionals is not None else None,
        commitment=None if unknown else _total(commitments),
        derivatives_exposure=None if unknown else _total(exposures),
        positions=positions,
    )


def _equivalent(leg: Leg, hedge: str | None) -> Equivalent:
    netting_set = leg.underlying.name if hedge is None else f"{hedge}: {hedged_risk(leg.underlying).name}"
    return Equivalent(netting_set, leg.amount)


def _total(shares: Vector | None) -> float | None:
    return None if shares is None else max(math.fsum(shares.tolist()), 0.0)
