"""The constraints that a portfolio's `optimize` section states or implies."""

from typing import NamedTuple

import numpy as np
from msgspec.structs import replace

from varcli.analysis.optimize.constraints import SLACK, Constraints
from varcli.analysis.optimize.space import is_feasible
from varcli.arrays import Mask, Vector
from varcli.errors import InputError
from varcli.phrases import figure, quoted
from varcli.portfolio.holdings import Portfolio
from varcli.portfolio.percent_base import in_deficit
from varcli.risk.study import Study
from varcli.settings.keys import Optimize
from varcli.settings.values import amount_of

# A thin surplus says nothing of how large the positions are, so the scale is at least this share of their sizes.
_LEAST_SCALE = 0.01


class _Range(NamedTuple):
    floor: float = -np.inf
    ceiling: float = np.inf

    def within(self, other: "_Range") -> "_Range":
        return _Range(max(self.floor, other.floor), min(self.ceiling, other.ceiling))


class _Bounds:
    """The stated bounds: the `general` one on every position, positions' `own`, and those on the sums of `groups`."""

    def __init__(self, study: Study, plan: Optimize, base: float) -> None:
        self.general = _Range()
        self.own: dict[int, _Range] = {}
        self.groups: list[tuple[Mask, _Range]] = []
        for bound in plan.bounds:
            scope = study.parts.scope(bound)
            floor = -np.inf if bound.min is None else stated_amount(bound.min, base, bound.at("min"))
            ceiling = np.inf if bound.max is None else stated_amount(bound.max, base, bound.at("max"))
            stated = _Range(floor, ceiling)
            if scope is None:
                self.general = self.general.within(stated)
            elif bound.position is not None:
                at = scope.members[0]
                self.own[at] = self.own.get(at, _Range()).within(stated)
            else:
                members = np.isin(np.arange(len(study.portfolio.holdings)), scope.members)
                self.groups.append((members, stated))


def constraints_of(study: Study, plan: Optimize) -> Constraints:
    """Raises InputError if no portfolio meets them."""
    portfolio = study.portfolio
    held = portfolio.sizes
    # Columns of P&L have no value and no exposure, so their quantities stand in.
    costs = portfolio.unit_values if portfolio.unit_values.any() else np.ones(len(held))
    exposures = np.abs(portfolio.unit_exposures) if portfolio.unit_exposures.any() else np.ones(len(held))
    budget = float(costs @ held) if plan.budget is None else plan.budget
    base = _base(study, plan)
    bounds = _Bounds(study, plan, base)
    long_only = plan.long_only
    if long_only is None:
        invites_shorts = any(
            study.parts.scope(bound) is None and amount_of(bound.min or 0.0, 1) < 0 for bound in plan.bounds
        )
        long_only = bool((held >= 0).all()) and not invites_shorts
    low, high = _size_ranges(study, plan, bounds, long_only)
    fixed = _fixed(study, plan, bounds, base)
    sides = _sides(portfolio)
    sums = [(costs, _budget_range(plan, budget, long_only))]
    sums += [(np.where(members, sides, 0.0), allowed) for members, allowed in bounds.groups]
    constraints = Constraints(
        held=held,
        low=np.where(fixed, held, low),
        high=np.where(fixed, held, high),
        rows=np.array([row for row, _ in sums], dtype=float),
        floors=np.array([allowed.floor for _, allowed in sums]),
        ceilings=np.array([allowed.ceiling for _, allowed in sums]),
        turnover=None if plan.turnover is None else stated_amount(plan.turnover, base, plan.at("turnover")),
        gross=None if plan.gross is None else _gross_cap(plan.gross, base, plan.at("gross")),
        costs=costs,
        exposures=exposures,
        budget=budget,
        base=base,
        scale=base if plan.budget else max(base, _LEAST_SCALE * float(np.abs(held).sum())),
        long_only=long_only,
    )
    _check_feasible(constraints, plan)
    return constraints


def stated_amount(stated: float | str, base: float, place: str) -> float:
    if not isinstance(stated, str) and 0 < abs(stated) <= 1 < base / 100:
        raise InputError(f'{stated:g} is an amount of money. For a share, write "{100 * stated:g}%".', place)
    return amount_of(stated, base)


def _gross_cap(stated: float | str, base: float, place: str) -> float:
    """Leverage is often quoted as a multiple, such as 1.6, which here would be a small amount."""
    if not isinstance(stated, str) and 0 < stated <= 20 and stated < base / 100:
        raise InputError(f'{stated:g} is an amount of money. For a multiple, write "{100 * stated:g}%".', place)
    return amount_of(stated, base)


def _sides(portfolio: Portfolio) -> Vector:
    """How each size counts in a group's sum. A payer swap or a sold forward has a positive size, and is a short."""
    states_side = np.array([holding.instrument.side_terms is not None for holding in portfolio.holdings])
    return np.where(states_side, np.sign(portfolio.unit_exposures), 1.0)


def _refuse_percentages(plan: Optimize) -> None:
    stated = [(plan, key) for key in ("limit", "min_return", "turnover", "gross")]
    bounded = [(bound, key) for bound in plan.bounds for key in ("min", "max")]
    for section, key in (*stated, *bounded):
        share = getattr(section, key)
        if isinstance(share, str) and amount_of(share, 1):
            raise InputError(
                f"the liabilities leave no surplus to take {share} of. Write an amount, or state the assets as the"
                " portfolio's value.",
                section.at(key),
            )


def _base(study: Study, plan: Optimize) -> float:
    """What percentages are of: a stated budget, or else what the report takes them of."""
    if plan.budget:
        return abs(plan.budget)
    if in_deficit(study.portfolio, study.settings):
        _refuse_percentages(plan)
    base = study.percent_base()
    amount = base.amount if base else float(np.abs(study.portfolio.sizes).sum())
    return amount or 1.0


def _budget_range(plan: Optimize, budget: float, long_only: bool) -> _Range:
    if plan.fully_invested:
        return _Range(budget, budget)
    # A long-only book does not borrow.
    return _Range(ceiling=budget) if long_only else _Range()


def _size_ranges(study: Study, plan: Optimize, bounds: _Bounds, long_only: bool) -> tuple[Vector, Vector]:
    """The lowest and the highest size of each position, were none fixed."""
    default_floor = 0.0 if long_only else -np.inf
    general = bounds.general.within(_Range(floor=default_floor))
    ranges = []
    for at in range(len(study.portfolio.holdings)):
        own = bounds.own.get(at, _Range())
        allowed = _overridden(general, own, default_floor)
        if plan.long_only:
            allowed = allowed.within(_Range(floor=0.0))
        ranges.append(allowed)
    return np.array([each.floor for each in ranges]), np.array([each.ceiling for each in ranges])


def _overridden(general: _Range, own: _Range, default_floor: float) -> _Range:
    """A position's own floor or ceiling replaces the general one, and also the other if it contradicts that."""
    if np.isfinite(own.floor):
        floor = own.floor
    elif own.ceiling >= general.floor:
        floor = general.floor
    else:
        floor = -np.inf if own.ceiling < 0 else default_floor
    replaces_ceiling = np.isfinite(own.ceiling) or own.floor > general.ceiling
    return _Range(floor, own.ceiling if replaces_ceiling else general.ceiling)


def _fixed(study: Study, plan: Optimize, bounds: _Bounds, base: float) -> Mask:
    """The positions that stay as they are."""
    # Idle cash would take the whole of a least-risk portfolio, so it stays unless a bound names it or a group of it.
    idle = np.array([not holding.has_risk for holding in study.portfolio.holdings])
    fixed = idle.copy()
    fixed[list(bounds.own)] = False
    for members, _ in bounds.groups:
        if idle[members].all():
            fixed[members] = False
    slack = SLACK * base
    for name in plan.fixed:
        at = study.parts.index(name, plan.at("fixed"))
        own = bounds.own.get(at, _Range())
        if not own.floor - slack <= study.portfolio.sizes[at] <= own.ceiling + slack:
            raise InputError(f"infeasible: {quoted(name)} is fixed outside its own bound. Drop one.", plan.at("fixed"))
        fixed[at] = True
    return fixed


def _check_feasible(constraints: Constraints, plan: Optimize) -> None:
    if is_feasible(constraints):
        return
    if constraints.gross is not None and is_feasible(replace(constraints, gross=None)):
        raise InputError(
            f"infeasible: the budget, the bounds and the turnover need a gross exposure above"
            f" {figure(constraints.gross)}. Raise gross, or loosen one of them.",
            plan.at("gross"),
        )
    shorts = " It is long-only; long_only: false allows shorts." if constraints.long_only else ""
    raise InputError(
        f"infeasible: no portfolio meets the budget, the bounds and the turnover together. Loosen one.{shorts}",
        plan.at(),
    )
