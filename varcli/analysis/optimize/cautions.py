"""The notices of an optimisation."""

import numpy as np

from varcli.analysis.optimize.constraints import SLACK, Constraints
from varcli.analysis.optimize.model import FirstOrder
from varcli.arrays import Vector
from varcli.errors import InputError
from varcli.market.scenarios import Scenarios
from varcli.notices import Notice
from varcli.phrases import listing
from varcli.portfolio.holdings import Portfolio
from varcli.portfolio.percent_base import payment_ladders
from varcli.risk.limits.model import LimitResult, unchecked
from varcli.risk.study import Study
from varcli.settings.keys import Optimize

# The first-order residual up to which a search has found an optimum.
_NEAR_ENOUGH = 0.01


def check_rate(study: Study, plan: Optimize) -> list[Notice]:
    """Rates are usually quoted by the year, and this one is by the period."""
    periods = study.periods_a_year
    yearly = plan.risk_free * periods
    remark = (
        f"risk_free is for one {study.period}, so {plan.risk_free:g} is {yearly:,.0%} a year. For a yearly rate"
        f" write {plan.risk_free / periods:.3g}."
    )
    if abs(yearly) > 1 and study.scenarios.frequency:
        raise InputError(remark, plan.at("risk_free"))
    return [Notice("rate-doubt", remark)] if abs(yearly) > 0.3 else []


def carry_notices(study: Study) -> list[Notice]:
    """For the positions that earn or decay with time, but not in their models."""
    holdings = study.portfolio.holdings
    if not any(holding.instrument.has_carry for holding in holdings):
        return []
    ages = study.settings.time_decay and not study.scenarios.moments_only
    no_move = Scenarios(factors=study.scenarios.factors, moves=np.zeros((1, len(study.scenarios.factors))))
    carry = study.revalue(no_move).unit_losses()[0] - study.revalue(no_move, ages=ages).unit_losses()[0]
    ids = tuple(
        each.id for each, earned in zip(holdings, carry, strict=True) if each.instrument.has_carry and not earned
    )
    message = f"The expected returns of {listing(ids, 3)} leave out interest and time decay."
    return [Notice("carry-left-out", message, positions=ids)] if ids else []


def answer_notices(
    study: Study, sizes: Vector, marginals: Vector, shares: Vector | None, constraints: Constraints
) -> list[Notice]:
    """For an answer that misses its risk shares, is extreme, or trades fixed payments."""
    found = []
    if shares is not None and (miss := np.abs(marginals * sizes / (marginals @ sizes) - shares).max()) > 1e-3:
        message = f"This measure is not smooth, so the contributions miss their shares by up to {miss:.1%}."
        found.append(Notice("not-optimal", message))
    if np.abs(sizes).sum() < 0.01 * np.abs(constraints.held).sum():
        message = "The least risk is to hold next to nothing. Fix a position, or set bounds, a budget or min_return."
        found.append(Notice("extreme-optimum", message))
    elif np.abs(sizes).sum() > 3 * max(np.abs(constraints.held).sum(), constraints.base):
        message = "The gross size more than triples. Bounds, or a cap on gross or turnover, would restrain it."
        found.append(Notice("extreme-optimum", message))
    return found + _traded_payments(study.portfolio, sizes)


def _traded_payments(portfolio: Portfolio, sizes: Vector) -> list[Notice]:
    """Material if the answer rests on owing less, or on a change of side: a fund can seldom trade its promises."""
    held = portfolio.sizes
    traded = payment_ladders(portfolio) & ~np.isclose(sizes, held, rtol=SLACK, atol=0.0)
    if not traded.any():
        return []
    ids = tuple(portfolio.ids[at] for at in np.flatnonzero(traded))
    changes_side = bool((traded & (held * sizes < 0)).any())
    owes_less = bool((traded & (held < 0) & (sizes > held)).any())
    effect = ""
    if changes_side:
        effect = ", and turns what is owed into what is due or the reverse"
    elif owes_less:
        effect = ", and cuts what is owed"
    message = f"It trades {listing(ids, 3)}{effect}. If that cannot be traded, list it under fixed."
    return [Notice("untradable", message, material=changes_side or owes_less, positions=ids)]


def limit_notices(limits: list[LimitResult]) -> list[Notice]:
    notices = [Notice("limit-unchecked", message) for message in unchecked(limits)]
    for limit in limits:
        if limit.breached:
            notices.append(Notice("limit-breached", f"Afterwards a limit is breached. {limit.breach()}"))
    return notices


def search_notices(condition: FirstOrder | None) -> list[Notice]:
    if condition is None or condition.residual <= _NEAR_ENOUGH:
        return []
    return [
        Notice("not-optimal", "The search ended where the measure has a kink, so a better portfolio may lie nearby.")
    ]
