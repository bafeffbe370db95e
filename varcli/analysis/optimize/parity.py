"""Risk parity: the sizes at which each position contributes a given share of the risk."""

import numpy as np
from scipy.optimize import minimize

from varcli.analysis.optimize.constraints import SLACK, Constraints
from varcli.analysis.optimize.problem import Problem, Unbounded
from varcli.analysis.optimize.smooth import FAILED
from varcli.arrays import Vector
from varcli.errors import InputError
from varcli.phrases import figure, quoted
from varcli.risk.study import Study
from varcli.settings.keys import Optimize


def risk_shares(study: Study, plan: Optimize, problem: Problem, constraints: Constraints) -> Vector:
    """Each position's share of the risk. Those that `risk_budgets` leaves out share the rest equally."""
    risky = problem.deviations > 0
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
        open_ones = [at for at in members if risky[at] and not shares[at]]
        left = plan.risk_budgets[name] - shares[members].sum()
        fits = left > 0 if open_ones else abs(left) <= 1e-9
        if not fits:
            raise InputError(f"the share of {quoted(name)} does not fit those of its parts.", plan.at("risk_budgets"))
        shares[open_ones] = left / max(len(open_ones), 1)
    if (shares[~risky] > 0).any():
        raise InputError("a position without risk cannot have a share of it.", plan.at("risk_budgets"))
    if (rest := risky & (shares == 0)).any():
        if shares.sum() >= 1:
            raise InputError("the shares leave nothing for the positions that are not listed.", plan.at("risk_budgets"))
        shares[rest] = (1 - shares.sum()) / rest.sum()
    return shares / shares.sum()


def parity_sizes(problem: Problem, constraints: Constraints, shares: Vector, plan: Optimize) -> Vector:
    """The shares set the proportions, so the constraints can only scale the answer or refuse it."""
    held = constraints.held
    signs = np.ones(len(held)) if constraints.long_only else np.where(held < 0, -1.0, 1.0)
    shape = _balanced_shape(problem, signs, shares)
    idle = np.where(shares > 0, 0, held)
    sizes = idle + shape * _scale(shape, idle, constraints, plan)
    if constraints.allows(sizes):
        return sizes
    gross = constraints.gross_of(sizes)
    if constraints.gross is not None and gross > constraints.gross + SLACK * constraints.scale:
        raise InputError(
            f"infeasible: risk parity for the whole budget has a gross exposure of {figure(gross)}. Raise gross, or"
            f" set fully_invested: false.",
            plan.at("gross"),
        )
    raise InputError("infeasible: risk-parity sets every size, and these break the bounds or the turnover.", plan.at())


def _scale(shape: Vector, idle: Vector, constraints: Constraints, plan: Optimize) -> float:
    """The multiple of `shape` that spends the budget or keeps today's total size, or less for a gross cap."""
    net = float(constraints.costs @ shape)
    to_spend = constraints.budget - float(constraints.costs @ idle)
    if plan.fully_invested:
        if net * to_spend <= 0:
            raise InputError(
                "infeasible: with these longs and shorts, balanced risk cannot add up to the budget. Set long_only:"
                " true, or fully_invested: false to keep the gross size.",
                plan.at(),
            )
        return to_spend / net
    if constraints.long_only and net:
        scale = to_spend / net
    else:
        scale = float(np.abs(constraints.held - idle).sum() / np.abs(shape).sum())
    if constraints.gross is None or not constraints.gross_of(shape):
        return scale
    room = constraints.gross - constraints.gross_of(idle)
    return min(scale, room / constraints.gross_of(shape))


def _balanced_shape(problem: Problem, signs: Vector, shares: Vector) -> Vector:
    """Sizes, up to scale, whose contributions are in the given shares: they minimise risk - Σ share · log size."""
    active = shares > 0
    start = shares[active] / np.maximum(problem.deviations[active], 1e-300)

    def sizes_of(logs: Vector) -> Vector:
        sizes = np.zeros(len(shares))
        sizes[active] = signs[active] * start * np.exp(logs)
        return sizes

    def objective(logs: Vector) -> tuple[float, Vector]:
        risk, gradient = problem.risk(sizes_of(logs))
        return min(risk, FAILED) - float(shares[active] @ logs), (gradient * sizes_of(logs))[active] - shares[active]

    options = {"maxiter": 2000, "ftol": 1e-16, "gtol": 1e-11}
    logs = minimize(
        objective,
        np.zeros(active.sum()),
        jac=True,
        method="L-BFGS-B",
        bounds=[(-20, 20)] * active.sum(),
        options=options,
    ).x
    if logs.max() > 19:
        raise Unbounded
    return sizes_of(logs)
