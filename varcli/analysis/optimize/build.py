"""The optimize command: states the problem, solves it, and measures the answer."""

import numpy as np
from msgspec.structs import replace

from varcli.analysis.optimize.cautions import answer_notices, carry_notices, check_rate, limit_notices, search_notices
from varcli.analysis.optimize.constraints import Constraints
from varcli.analysis.optimize.first_order import first_order
from varcli.analysis.optimize.frontier import trace_frontier
from varcli.analysis.optimize.model import Allocation, Optimum
from varcli.analysis.optimize.parity import parity_sizes, risk_shares
from varcli.analysis.optimize.problem import Infeasible, Problem, Unbounded
from varcli.analysis.optimize.solver import Solver
from varcli.analysis.optimize.space import is_feasible
from varcli.analysis.optimize.stated import constraints_of, stated_amount
from varcli.arrays import Vector
from varcli.errors import EstimationError, InputError
from varcli.phrases import figure
from varcli.risk.benchmark import Benchmark, benchmark_of
from varcli.risk.engine import Figures, RiskEngine
from varcli.risk.limits.prepared import prepare_limits
from varcli.risk.losses import RiskMeasure
from varcli.risk.result import nothing_computed, provenance, window_of
from varcli.risk.review import review
from varcli.risk.stress import prepare_stress
from varcli.risk.study import Study
from varcli.settings.keys import Optimize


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
            " a cap on gross or turnover, or long_only, or use a longer window.",
            plan.at(),
        ) from None


def _optimum(study: Study, plan: Optimize, risk_measure: RiskMeasure, frontier_points: int) -> Optimum:
    rate_notices = check_rate(study, plan)
    before = RiskEngine(study)
    own_constraints = constraints_of(study, plan)
    benchmark = benchmark_of(study)
    rules = prepare_limits(study, prepare_stress(study), benchmark)
    gains = _mean_returns(study) - plan.risk_free * own_constraints.costs
    # For active risk the search also holds the benchmark, short and fixed, after the portfolio's own positions.
    own = slice(len(gains))
    active = _active_against(benchmark, plan)
    searched = active.active(before.sizes) if active else before
    constraints = own_constraints.with_fixed(searched.sizes[len(gains) :])
    figure_name = plan.measure.removeprefix("active-")
    problem = Problem(searched, risk_measure, figure_name, np.pad(gains, (0, len(searched.sizes) - len(gains))))
    solver = Solver(problem, study.settings.seed)
    riskless = plan.risk_free * constraints.budget
    limit = None if plan.limit is None else stated_amount(plan.limit, constraints.base, plan.at("limit"))
    # The frontier sets floors of its own, so it takes the constraints without this one.
    with_min_return = constraints
    if plan.min_return is not None:
        min_return = stated_amount(plan.min_return, constraints.base, plan.at("min_return"))
        with_min_return = constraints.with_floor(problem.gains, min_return - riskless)

    parity = plan.objective == "risk-parity"
    shares = None
    if parity:
        shares = risk_shares(study, plan, problem, constraints)
        sizes = parity_sizes(problem, constraints, shares, plan)
    else:
        sizes = _solve(solver, with_min_return, limit, plan)

    condition = None if parity or solver.is_linear else first_order(problem, with_min_return, sizes, limit)
    frontier = trace_frontier(solver, constraints, sizes, frontier_points, riskless) if frontier_points else []
    sizes = sizes[own]
    constraints = own_constraints
    after = before.resized(sizes)
    old = before.whole(risk_measure)
    new = after.attribution(risk_measure).estimate
    old_active = searched.whole(risk_measure) if active else Figures()
    optimised = (active.active(sizes) if active else after).attribution(risk_measure)
    if figure_name not in optimised.marginals:
        raise EstimationError(optimised.estimate.no_es_reason)
    marginals = optimised.marginals[figure_name][own]
    cash = 0.0 if plan.fully_invested else constraints.budget - float(constraints.costs @ sizes)
    reviewed = review(after, [risk_measure], rules, whole=study.percent_base(sizes=sizes, cash=cash))
    notices = [
        *reviewed.notices,
        *(active.notices if active else ()),
        *rate_notices,
        *carry_notices(study),
        *limit_notices(reviewed.limits),
        *answer_notices(study, sizes, marginals, shares, constraints),
        *search_notices(condition),
    ]
    return Optimum(
        **provenance(study, "optimize"),
        objective=plan.objective,
        measure=plan.measure,
        method=risk_measure.method.label,
        confidence=risk_measure.confidence,
        horizon=risk_measure.horizon,
        window=window_of(study.scenarios),
        solver="quasi-Newton (L-BFGS-B)" if parity else solver.name,
        local=solver.local,
        starts=solver.starts,
        long_only=constraints.long_only,
        budget=constraints.budget,
        limit=limit,
        var_before=old.var,
        var=new.var,
        es_before=old.es,
        es=new.es,
        active_var_before=old_active.var,
        active_var=optimised.estimate.var if active else None,
        active_es_before=old_active.es,
        active_es=optimised.estimate.es if active else None,
        expected_return_before=float(gains @ before.sizes) + riskless,
        expected_return=float(gains @ sizes) + riskless,
        risk_free_value=cash,
        turnover=constraints.turnover_of(sizes),
        gross_before=constraints.gross_of(before.sizes),
        gross=constraints.gross_of(sizes),
        gross_cap=constraints.gross,
        first_order=condition,
        positions=_allocations(study, sizes, gains, marginals, constraints),
        limits=reviewed.limits,
        frontier=[replace(point, sizes=point.sizes[own]) for point in frontier],
        notices=notices,
    )


def _active_against(benchmark: Benchmark | None, plan: Optimize) -> Benchmark | None:
    """The benchmark, if it is active risk that is to be optimised."""
    if not plan.measure.startswith("active-"):
        return None
    if benchmark is None:
        raise InputError(f"{plan.measure} needs a benchmark, such as benchmark: {{asset: SP500}}.", plan.at("measure"))
    return benchmark


def _mean_returns(study: Study) -> Vector:
    """For a unit of each size. Theta and carry are no risk, but they are return, so here the positions age."""
    scenarios = study.scenarios
    aged = study.revalue(scenarios, ages=study.settings.time_decay, linearised=scenarios.moments_only)
    return np.asarray(-aged.marginals(scenarios.mass[None])[0][0])


def _solve(solver: Solver, constraints: Constraints, limit: float | None, plan: Optimize) -> Vector:
    """The optimal sizes, or an error that says which demand cannot be met."""
    if plan.min_return is not None and not is_feasible(constraints):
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
