"""Puts an optimisation together."""

import contextlib

import numpy as np

from varcli.analysis.optimize.constraints import Constraints, Space, constraints_of, stated_amount
from varcli.analysis.optimize.model import Allocation, FrontierPoint, Optimum
from varcli.analysis.optimize.problem import Infeasible, Problem, Unbounded
from varcli.analysis.optimize.smooth import first_order, solve_parity
from varcli.analysis.optimize.solver import Solver
from varcli.arrays import Vector
from varcli.errors import EstimationError, InputError
from varcli.market.scenarios import Scenarios
from varcli.notices import Notice
from varcli.phrases import figure, listing, quoted
from varcli.progress import track
from varcli.risk.engine import RiskEngine
from varcli.risk.limits.model import unchecked
from varcli.risk.limits.prepared import prepare_limits
from varcli.risk.losses import RiskMeasure
from varcli.risk.result import nothing_computed, provenance, window_of
from varcli.risk.review import review
from varcli.risk.stress import prepare_stress
from varcli.risk.study import Study
from varcli.settings.keys import Optimize

_NEAR_ENOUGH = 0.01


def optimize(study: Study, frontier_points: int = 0) -> Optimum:
    plan = study.settings.optimize or Optimize().located(study.settings.origin)
    risk_measure = RiskMeasure(study.methods[0], study.confidences[0], study.settings.horizon)
    try:
        return _optimum(study, plan, risk_measure, frontier_points)
    except EstimationError as failure:
        raise nothing_computed([f"{risk_measure.method.label}: {failure}."]) from None
    except Unbounded:
        if plan.objective == "risk-parity":
            raise InputError(
                "there is no risk parity: by this method some mix of the positions shows no risk, as a hedge does."
                " Leave hedges out, or use another method.",
                plan.at(),
            ) from None
        gain = "return rises" if plan.objective == "max-return" else "risk falls"
        raise InputError(
            f"unbounded: the {gain} without end, as some long-short mix shows no risk in these scenarios. Add bounds,"
            " a turnover cap or long_only, or use a longer window.",
            plan.at(),
        ) from None


def _optimum(study: Study, plan: Optimize, risk_measure: RiskMeasure, frontier_points: int) -> Optimum:
    rate_notices = _check_rate(study, plan)
    before, constraints = RiskEngine(study), constraints_of(study, plan)
    rules, scenarios = prepare_limits(study, prepare_stress(study)), study.scenarios
    # Theta and carry are no risk, but they are return.
    aged = study.revalue(scenarios, ages=study.settings.time_decay, linearised=scenarios.moments_only)
    means = -aged.marginals(scenarios.mass[None])[0][0]
    problem = Problem(before, risk_measure, plan.measure, means - plan.risk_free * constraints.costs)
    solver, riskless = Solver(problem, study.settings.seed), plan.risk_free * constraints.budget
    limit = None if plan.limit is None else stated_amount(plan.limit, constraints.base, plan.at("limit"))
    binding = constraints
    if plan.min_return is not None:
        binding = constraints.with_floor(
            problem.gains, stated_amount(plan.min_return, constraints.base, plan.at("min_return")) - riskless
        )
    parity = plan.objective == "risk-parity"
    shares = _risk_shares(study, plan, problem, constraints) if parity else None
    sizes = _solve(solver, binding, limit, plan) if shares is None else _parity(problem, constraints, shares, plan)
    after = before.resized(sizes)
    attribution, (old,) = after.attribution(risk_measure), before.figures([risk_measure], [before.sizes], "")[0]
    if plan.measure not in attribution.marginals:
        raise EstimationError(attribution.estimate.no_es_reason)
    cash = 0.0 if plan.fully_invested else constraints.budget - float(constraints.costs @ sizes)
    whole = study.percent_base(sizes=sizes, cash=cash)
    marginals = attribution.marginals[plan.measure]
    reviewed = review(after, [risk_measure], rules, whole=whole)
    limits = reviewed.limits
    condition = None if parity or solver.mass is not None else first_order(problem, binding, sizes, limit)
    notices = [
        *reviewed.notices,
        *rate_notices,
        *_without_carry(study),
        *(Notice("limit-unchecked", message) for message in unchecked(limits)),
        *(
            Notice("limit-breached", f"Afterwards a limit is breached. {each.breach()}")
            for each in limits
            if each.breached
        ),
        *_cautions(study, sizes, marginals, shares, constraints),
    ]
    if condition and condition.residual > _NEAR_ENOUGH:
        message = "The search ended where the measure has a kink, so a better portfolio may lie nearby."
        notices.append(Notice("not-optimal", message))
    return Optimum(
        **provenance(study, "optimize"),
        objective=plan.objective,
        measure=plan.measure,
        method=risk_measure.method.label,
        confidence=risk_measure.confidence,
        horizon=risk_measure.horizon,
        window=window_of(scenarios),
        solver="quasi-Newton (L-BFGS-B)" if parity else solver.name,
        local=solver.local,
        starts=solver.starts,
        long_only=constraints.long_only,
        budget=constraints.budget,
        limit=limit,
        var_before=old.var,
        var=attribution.estimate.var,
        es_before=old.es,
        es=attribution.estimate.es,
        expected_return_before=float(problem.gains @ before.sizes) + riskless,
        expected_return=float(problem.gains @ sizes) + riskless,
        risk_free_value=cash,
        turnover=float(np.abs(sizes - before.sizes).sum()),
        first_order=condition,
        positions=_allocations(study, sizes, problem.gains, marginals, constraints),
        limits=limits,
        frontier=_frontier(solver, constraints, sizes, frontier_points, riskless) if frontier_points else [],
        notices=notices,
    )


def _without_carry(study: Study) -> list[Notice]:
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


def _check_rate(study: Study, plan: Optimize) -> list[Notice]:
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


def _solve(solver: Solver, constraints: Constraints, limit: float | None, plan: Optimize) -> Vector:
    if plan.min_return is not None and Space(constraints, constraints.base).most(0 * constraints.held) is None:
        raise InputError("infeasible: no allowed portfolio expects that much return. Lower it.", plan.at("min_return"))
    try:
        return solver.solve(constraints, limit)
    except Infeasible:
        if limit is None:
            solver.problem.engine.attribution(solver.problem.risk_measure)
            raise EstimationError("it fails on every portfolio that the search tried") from None
    least = solver.problem.risk(_solve(solver, constraints, None, plan))[0]
    raise InputError(
        f"infeasible: the limit is {figure(limit)}, and the least risk allowed is {figure(least)}.", plan.at("limit")
    )


def _risk_shares(study: Study, plan: Optimize, problem: Problem, constraints: Constraints) -> Vector:
    """Positions that `risk_budgets` leaves out share the rest equally."""
    risky = problem.unit_losses.std(axis=0) > 0
    if not risky.any() or (risky & (constraints.low == constraints.high)).any():
        raise InputError(
            "risk-parity sets the size of every position with risk, so it needs some, and none fixed.", plan.at()
        )
    shares = np.zeros(len(risky))
    place = plan.at("risk_budgets")
    parts = {name: study.parts.position_or_book(name, place) for name in plan.risk_budgets}
    # The narrower name takes its share first, and a book's other positions split what it has left.
    for name in sorted(parts, key=lambda name: (parts[name][1], len(parts[name][0].members))):
        scope, is_book = parts[name]
        members = list(scope.members)
        if not is_book:
            shares[members] = plan.risk_budgets[name]
            continue
        open_ones, left = (
            [at for at in members if risky[at] and not shares[at]],
            plan.risk_budgets[name] - shares[members].sum(),
        )
        if left <= 0 if open_ones else abs(left) > 1e-9:
            raise InputError(f"the share of {quoted(name)} does not fit those of its parts.", plan.at("risk_budgets"))
        shares[open_ones] = left / max(len(open_ones), 1)
    if (shares[~risky] > 0).any():
        raise InputError("a position without risk cannot have a share of it.", plan.at("risk_budgets"))
    if (rest := risky & (shares == 0)).any():
        if shares.sum() >= 1:
            raise InputError("the shares leave nothing for the positions that are not listed.", plan.at("risk_budgets"))
        shares[rest] = (1 - shares.sum()) / rest.sum()
    return shares / shares.sum()


def _parity(problem: Problem, constraints: Constraints, shares: Vector, plan: Optimize) -> Vector:
    held = constraints.held
    shape = solve_parity(problem, np.where((held < 0) & (not constraints.long_only), -1.0, 1.0), shares)
    idle = np.where(shares > 0, 0, held)
    net, wanted = float(constraints.costs @ shape), constraints.budget - float(constraints.costs @ idle)
    if plan.fully_invested and net * wanted <= 0:
        raise InputError(
            "infeasible: with these longs and shorts, balanced risk cannot add up to the budget. Set long_only:"
            " true, or"
            " fully_invested: false to keep the gross size.",
            plan.at(),
        )
    keeps_net = plan.fully_invested or constraints.long_only
    sizes = idle + shape * (wanted / net if keeps_net and net else np.abs(held - idle).sum() / np.abs(shape).sum())
    if not constraints.allows(sizes):
        raise InputError(
            "infeasible: risk-parity sets every size, and these break the bounds or the turnover.", plan.at()
        )
    return sizes


def _cautions(
    study: Study, sizes: Vector, marginals: Vector, shares: Vector | None, constraints: Constraints
) -> list[Notice]:
    found = []
    if shares is not None and (miss := np.abs(marginals * sizes / (marginals @ sizes) - shares).max()) > 1e-3:
        message = f"This measure is not smooth, so the contributions miss their shares by up to {miss:.1%}."
        found.append(Notice("not-optimal", message))
    if np.abs(sizes).sum() < 0.01 * np.abs(constraints.held).sum():
        message = "The least risk is to hold next to nothing. Fix a position, or set bounds, a budget or min_return."
        found.append(Notice("extreme-optimum", message))
    elif np.abs(sizes).sum() > 3 * max(np.abs(constraints.held).sum(), constraints.base):
        message = "The gross size more than triples. Bounds or a turnover cap would restrain it."
        found.append(Notice("extreme-optimum", message))
    moved = tuple(
        each.id
        for each, size in zip(study.portfolio.holdings, sizes, strict=True)
        if each.instrument.default_quantity and size != each.size
    )
    if moved:
        message = f"It trades {listing(moved, 3)}. If that cannot be traded, list it under fixed."
        found.append(Notice("untradable", message, positions=moved))
    return found


def _allocations(
    study: Study, sizes: Vector, gains: Vector, marginals: Vector, constraints: Constraints
) -> list[Allocation]:
    columns = (each.tolist() for each in (sizes, gains, marginals, constraints.free(sizes)))
    return [
        Allocation(
            id=holding.id,
            book=holding.position.book,
            value_before=holding.value,
            value=size * holding.valuation.value + 0.0,
            size_before=holding.size,
            size=size,
            trade=size - holding.size,
            quantity_traded=(size - holding.size) / holding.unit_size if holding.unit_size else None,
            expected_return=gain + 0.0,
            marginal=marginal,
            contribution=marginal * size + 0.0,
            free=free,
        )
        for holding, size, gain, marginal, free in zip(study.portfolio.holdings, *columns, strict=True)
    ]


def _frontier(
    solver: Solver, constraints: Constraints, chosen: Vector, points: int, riskless: float
) -> list[FrontierPoint]:
    """The least risk for returns from the safest portfolio's to the highest, or, if there is none, past today's."""
    gains, sizes = solver.problem.gains, solver.solve(constraints)
    lowest, boldest = float(gains @ sizes), Space(constraints, constraints.base).most(gains)
    reach = max(
        float(gains @ chosen), float(gains @ constraints.held), lowest + constraints.base * float(np.abs(gains).mean())
    )
    highest = lowest + 1.5 * (reach - lowest) if boldest is None else float(gains @ boldest)
    frontier = []
    for target in track(np.unique(np.linspace(lowest, max(highest, lowest), points)).tolist(), "Frontier"):
        with contextlib.suppress(Infeasible):
            sizes = solver.solve(constraints.with_floor(gains, target - 1e-9 * abs(target)), near=sizes)
            frontier.append(
                FrontierPoint(solver.problem.risk(sizes)[0], float(gains @ sizes) + riskless, sizes.tolist())
            )
    return frontier
