"""For each position: the change if it is closed, its best hedge, and the room left under the limits."""

from collections.abc import Callable

import numpy as np
from scipy.optimize import brentq, minimize_scalar

from varcli.analysis.whatif.model import Leeway
from varcli.arrays import Vector
from varcli.errors import EstimationError
from varcli.progress import track
from varcli.risk.engine import Figures, RiskEngine, figures_of
from varcli.risk.limits.checking import limit_excess
from varcli.risk.limits.prepared import PreparedLimit
from varcli.risk.losses import RiskMeasure
from varcli.risk.rules.rule import Rule

_FARTHEST = 1000


def leeways(
    engine: RiskEngine, risk_measure: RiskMeasure, limits: list[PreparedLimit | Rule], indices: list[int]
) -> list[Leeway]:
    """Every figure is a full recomputation."""
    model = engine.model(risk_measure)
    now = engine.attribution(risk_measure).estimate
    losses = engine.sample(model).losses
    steps = np.zeros((len(engine.sizes), len(indices)))
    steps[indices, range(len(indices))] = 1
    # The first column tells simulated scenarios which of their paths to keep.
    unit_losses = model.revaluation.losses(np.column_stack([engine.sizes, steps]))[:, 1:]
    rows = []
    for at, index in enumerate(track(indices, "Positions")):

        def after(trade: float, at: int = at) -> Figures:
            moved = losses + trade * unit_losses[:, at]
            hedged = np.abs(moved).max() < 1e-12 * np.abs(losses).max()
            sample = model.sample(engine.sizes + trade * steps[:, at], np.zeros_like(moved) if hedged else moved)
            return figures_of(risk_measure, model, sample)

        closed = after(-engine.sizes[index])
        hedge = _best_hedge(after, losses, unit_losses[:, at])
        touched = [each for each in limits if isinstance(each, Rule) or each.depends_on(index)]
        buy, sell = (_room(engine, touched, sign * steps[:, at]) for sign in (1, -1))
        rows.append(
            Leeway(
                id=engine.study.portfolio.ids[index],
                size=float(engine.sizes[index]),
                var_change_if_closed=_change(closed.var, now.var),
                es_change_if_closed=_change(closed.es, now.es),
                best_hedge=hedge,
                var_change_if_hedged=None if hedge is None else _change(after(hedge).var, now.var),
                room_to_buy=buy,
                room_to_sell=sell,
            )
        )
    return rows


def _change(after: float | None, before: float | None) -> float | None:
    return None if after is None or before is None else after - before


def _best_hedge(after: Callable[[float], Figures], losses: Vector, unit_losses: Vector) -> float | None:
    """The trade with the least VaR, searched around the one with the least variance."""
    if not unit_losses.std() or not losses.std():
        return None if not unit_losses.std() else 0.0
    centre = -float(np.cov(losses, unit_losses)[0, 1] / unit_losses.var(ddof=1))
    grid = centre + losses.std() / unit_losses.std() * np.linspace(-1, 1, 9)

    def var(trade: float) -> float:
        found = after(trade).var
        return 1e300 if found is None else found

    best = int(np.argmin([var(trade) for trade in grid]))
    bounds = grid[max(best - 1, 0)], grid[min(best + 1, len(grid) - 1)]
    with np.errstate(all="ignore"):
        refined = minimize_scalar(var, bounds=bounds, method="bounded", options={"xatol": 1e-7 * np.ptp(grid)}).x
    return float(min((0.0, grid[best], refined), key=var))


def _room(engine: RiskEngine, limits: list[PreparedLimit | Rule], step: Vector) -> float | None:
    """How far the position can move one way before it reaches a limit, or makes a breach worse."""
    if not limits:
        return None
    gross = float(np.abs(engine.sizes).sum()) or 1.0
    tolerance = 1e-9 * gross

    def excesses(distance: float) -> Vector:
        moved = engine.resized(engine.sizes + distance * step)
        try:
            return np.array([limit_excess(limit, moved) for limit in limits])
        except EstimationError:
            return np.full(len(limits), 1e300)

    now = excesses(0)
    allowed = np.where(now >= 0, now + 1e-3 * tolerance, 0)

    def excess(distance: float) -> float:
        return float((excesses(distance) - allowed).max())

    near = 1e3 * tolerance
    far = gross / 64
    if excess(near) >= 0:
        return 0.0
    while excess(far) < 0:
        if far > _FARTHEST * gross:
            return None
        near = far
        far = 2 * far
    return float(brentq(excess, near, far, xtol=tolerance, maxiter=200)) - 2 * tolerance
