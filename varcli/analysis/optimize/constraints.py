"""The linear constraints on the sizes."""

import numpy as np
from msgspec import Struct
from msgspec.structs import replace
from scipy.optimize import linprog

from varcli.arrays import Mask, Matrix, Vector
from varcli.errors import InputError
from varcli.phrases import quoted
from varcli.risk.study import Study
from varcli.settings.keys import Optimize
from varcli.settings.values import amount_of

_SLACK = 1e-7


class Constraints(Struct, kw_only=True):
    """low ≤ sizes ≤ high, floors ≤ rows @ sizes ≤ ceilings, and perhaps a cap on the sum of the trades.

    `costs` is what a unit of each size takes of the budget, and `base` what percentages are of.
    """

    held: Vector
    low: Vector
    high: Vector
    rows: Matrix
    floors: Vector
    ceilings: Vector
    turnover: float | None
    costs: Vector
    budget: float
    base: float
    long_only: bool

    def with_floor(self, row: Vector, floor: float) -> "Constraints":
        return replace(
            self,
            rows=np.vstack([self.rows, row]),
            floors=np.append(self.floors, floor),
            ceilings=np.append(self.ceilings, np.inf),
        )

    def allows(self, sizes: Vector) -> bool:
        slack, sums = _SLACK * max(self.base, float(np.abs(sizes).max())), self.rows @ sizes
        row_slack = slack * np.abs(self.rows).max(axis=1)
        inside = (self.low - slack <= sizes).all() and (sizes <= self.high + slack).all()
        traded = self.turnover is None or np.abs(sizes - self.held).sum() <= self.turnover + slack
        return bool(
            inside and traded and (self.floors - row_slack <= sums).all() and (sums <= self.ceilings + row_slack).all()
        )

    def free(self, sizes: Vector) -> Mask:
        slack = _SLACK * self.base
        untraded = np.abs(sizes - self.held) < slack if self.turnover is not None else False
        return (sizes > self.low + slack) & (sizes < self.high - slack) & ~np.asarray(untraded)


class Space:
    """The constraints in the form that solvers take, over variables of about size 1.

    The variables are the sizes over `scale`; or, under a turnover cap, the purchases and then the sales.
    """

    def __init__(self, constraints: Constraints, scale: float) -> None:
        self.constraints, self.scale, self.split = constraints, scale, constraints.turnover is not None
        self.origin = constraints.held if self.split else np.zeros(len(constraints.held))
        low, high = (constraints.low - self.origin) / scale, (constraints.high - self.origin) / scale
        self.bounds = np.column_stack([low, high])
        if self.split:
            self.bounds = np.maximum(np.vstack([self.bounds, -self.bounds[:, ::-1]]), 0)
        norms = np.maximum(np.abs(constraints.rows).max(axis=1, initial=0), 1e-300)
        rows = self.lift(constraints.rows / norms[:, None])
        floors, ceilings = (
            (side - constraints.rows @ self.origin) / (scale * norms)
            for side in (constraints.floors, constraints.ceilings)
        )
        equal = floors == ceilings
        self.equalities = rows[equal], floors[equal]
        upper, limits = np.vstack([rows[~equal], -rows[~equal]]), np.append(ceilings[~equal], -floors[~equal])
        if constraints.turnover is not None:
            upper, limits = (
                np.vstack([upper, np.ones(len(self.bounds))]),
                np.append(limits, constraints.turnover / scale),
            )
        self.inequalities = upper[np.isfinite(limits)], limits[np.isfinite(limits)]

    def lift(self, by_size: Matrix) -> Matrix:
        """Slopes by size as slopes by variable, apart from the scale."""
        return np.concatenate([by_size, -by_size], axis=-1) if self.split else by_size

    def sizes(self, point: Vector) -> Vector:
        moves = point[: len(self.origin)] - point[len(self.origin) :] if self.split else point
        sizes = self.origin + self.scale * moves
        # Solvers stop a rounding error away from a bound.
        for edge in (self.constraints.low, self.constraints.high, self.origin):
            sizes = np.where(np.abs(sizes - edge) < 1e-11 * self.scale, edge, sizes)
        return np.asarray(np.clip(sizes, self.constraints.low, self.constraints.high))

    def point(self, sizes: Vector) -> Vector:
        moves = (sizes - self.origin) / self.scale
        return np.clip(np.append(moves, -moves) if self.split else moves, *self.bounds.T)

    def most(self, gains: Vector) -> Vector | None:
        """The sizes with the most of a linear gain, or None if there is no most."""
        solved = linprog(
            -self.lift(gains) / (np.abs(gains).max() or 1), *self.inequalities, *self.equalities, bounds=self.bounds
        )
        return self.sizes(solved.x) if solved.status == 0 else None


def stated_amount(stated: float | str, base: float, place: str) -> float:
    if not isinstance(stated, str) and 0 < abs(stated) <= 1 < base / 100:
        raise InputError(f'{stated:g} is an amount of money. For a share, write "{100 * stated:g}%".', place)
    return amount_of(stated, base)


def _base(study: Study, budget: float | None) -> float:
    """What percentages are of: a stated budget, or else what the report takes them of."""
    base = study.percent_base()
    return abs(budget or 0) or (base.amount if base else float(np.abs(study.portfolio.sizes).sum())) or 1.0


def constraints_of(study: Study, plan: Optimize) -> Constraints:
    portfolio, held = study.portfolio, study.portfolio.sizes
    # Columns of P&L have no value, so their quantities share the budget.
    costs = portfolio.unit_values if portfolio.unit_values.any() else np.ones(len(held))
    budget = float(costs @ held) if plan.budget is None else plan.budget
    base = _base(study, plan.budget)
    # A bound that names no position comes first, so that one which does can replace it.
    bounds = sorted(((bound, study.parts.scope(bound)) for bound in plan.bounds), key=lambda pair: pair[1] is not None)
    invites_shorts = any(scope is None and amount_of(bound.min or 0.0, 1) < 0 for bound, scope in bounds)
    long_only = bool((held >= 0).all()) and not invites_shorts if plan.long_only is None else plan.long_only
    low, high = np.full(len(held), 0.0 if long_only else -np.inf), np.full(len(held), np.inf)
    # Idle cash would take the whole of a least-risk portfolio, so it stays as it is unless a bound names it.
    idle = np.array([not holding.has_risk for holding in portfolio.holdings])
    fixed = idle.copy()
    rows = [(costs, budget if plan.fully_invested else -np.inf, budget if plan.fully_invested or long_only else np.inf)]
    own: dict[int, tuple[float, float]] = {}
    for bound, scope in bounds:
        floor = -np.inf if bound.min is None else stated_amount(bound.min, base, bound.at("min"))
        ceiling = np.inf if bound.max is None else stated_amount(bound.max, base, bound.at("max"))
        if scope is None:
            low, high = np.maximum(low, floor), np.minimum(high, ceiling)
        elif bound.position is not None:
            earlier = own.get(scope.members[0], (-np.inf, np.inf))
            own[scope.members[0]] = max(earlier[0], floor), min(earlier[1], ceiling)
        else:
            rows.append((np.isin(np.arange(len(held)), scope.members).astype(float), floor, ceiling))
            fixed[list(scope.members)] &= not idle[list(scope.members)].all()
    for at, (floor, ceiling) in own.items():
        if np.isfinite(floor) or ceiling < 0:
            low[at] = max(floor, 0) if plan.long_only else floor
        elif ceiling < low[at]:
            low[at] = 0 if long_only else -np.inf
        high[at], fixed[at] = ceiling if np.isfinite(ceiling) or floor > high[at] else high[at], False
    for name in plan.fixed:
        floor, ceiling = own.get(at := study.parts.index(name, plan.at("fixed")), (-np.inf, np.inf))
        if not floor - _SLACK * base <= held[at] <= ceiling + _SLACK * base:
            raise InputError(f"infeasible: {quoted(name)} is fixed outside its own bound. Drop one.", plan.at("fixed"))
        fixed[at] = True
    low[fixed] = high[fixed] = held[fixed]
    matrix, floors, ceilings = (np.array(part) for part in zip(*rows, strict=True))
    turnover = None if plan.turnover is None else stated_amount(plan.turnover, base, plan.at("turnover"))
    constraints = Constraints(
        held=held,
        low=low,
        high=high,
        rows=matrix,
        floors=floors,
        ceilings=ceilings,
        turnover=turnover,
        costs=costs,
        budget=budget,
        base=base,
        long_only=long_only,
    )
    if (low > high).any() or Space(constraints, base).most(np.zeros(len(held))) is None:
        shorts = " It is long-only; long_only: false allows shorts." if long_only else ""
        raise InputError(
            f"infeasible: no portfolio meets the budget, the bounds and the turnover together. Loosen one.{shorts}",
            plan.at(),
        )
    return constraints
