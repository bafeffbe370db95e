"""The one-day 99% VaR of a saved report, and what its positions made on the next day.

The P&L is that of the earlier report's positions, untraded, under the later report's market moves. As in a one-day
VaR, no time passes.
"""

import math
from bisect import bisect_left
from datetime import date

import numpy as np
from msgspec import Struct

from varcli.analysis.record.model import Comparison, PnlBasis
from varcli.analysis.record.saved_day import SavedDay, SavedPosition
from varcli.analysis.report.close_model import OVERSHOOTING_CONFIDENCE, Close
from varcli.errors import EstimationError, InputError
from varcli.estimators.evaluate import evaluate
from varcli.estimators.sample import Sample
from varcli.phrases import listing
from varcli.risk.methods import method_named
from varcli.risk.scenario_models.base import ScenarioModel

# These terms are quotes, which change from day to day while the contract stays the same.
_QUOTES = ("price", "volatility", "spread", "yield", "fixing")
_LINEAR_TYPES = ("asset", "cash")


class _Pnl(Struct):
    amount: float | None
    basis: PnlBasis | None
    note: str | None = None


def next_day(earlier: SavedDay, later: SavedDay, day: date) -> Comparison:
    """The VaR and the P&L for `day`, the first business day after the earlier report. It is not yet judged."""
    method, var = _one_day_var(earlier)
    if earlier.close and later.close and (later.close.since, later.as_of) == (earlier.as_of, day):
        pnl = _from_moves(earlier, earlier.close, later, later.close)
    else:
        pnl = _from_past_losses(earlier, later, day)
    return Comparison(date=day, var=var, method=method, pnl=pnl.amount, pnl_basis=pnl.basis, note=pnl.note)


def _one_day_var(report: SavedDay) -> tuple[str, float | None]:
    if report.close and (report.close.var is not None or report.limits):
        return report.close.method, report.close.var
    method = report.results[0].method
    for result in report.results:
        if (result.method, result.confidence, result.horizon) == (method, OVERSHOOTING_CONFIDENCE, 1):
            return method, result.var
    return method, _estimated_again(report, method)


def _estimated_again(report: SavedDay, label: str) -> float | None:
    """From the losses of the report's window, which are all that a method rests on unless it simulates factors."""
    described = next((each for each in report.settings["methods"] if each["label"] == label), None)
    if not (described and report.past_losses and report.window.observations):
        return None
    losses = np.array(report.past_losses.losses[-report.window.observations :])
    try:
        estimator = method_named(**described).estimator
        if isinstance(estimator, ScenarioModel):
            return None
        sample = Sample(losses, wants_weights=False, value=report.value)
        return evaluate(estimator, sample, OVERSHOOTING_CONFIDENCE).var
    except (EstimationError, InputError):
        return None


def _from_moves(earlier: SavedDay, held: Close, later: SavedDay, market: Close) -> _Pnl:
    """Exposures times moves, plus the cross effects of currencies and the curvature of what has a pricing model."""
    parts = []
    unknown = []
    for kind, exposures in held.exposures.items():
        moves = market.moves.get(kind, {})
        parts += [exposure * moves.get(name, 0.0) for name, exposure in exposures.items()]
        unknown += [name for name, exposure in exposures.items() if exposure and name not in moves]
    for cross in held.cross_exposures:
        move = market.moves.get(cross.kind, {}).get(cross.factor, 0.0)
        parts.append(cross.amount * move * market.moves.get("fx", {}).get(cross.exchange_rate, 0.0))
    first_order_only = []
    now = {position.id: position for position in later.positions} if held.curvature else {}
    for position in earlier.positions if held.curvature else ():
        if position.id not in held.curvature or not position.size:
            continue
        scale = _held_before(position, now.get(position.id))
        if scale is None or position.id not in market.curvature:
            first_order_only.append(position.id)
        else:
            parts.append(scale * market.curvature[position.id])
    doubts = []
    if unknown:
        doubts.append(f"the later report has no move for {listing(unknown, 3)}, taken as 0")
    if first_order_only:
        doubts.append(f"only the first order is known for {listing(first_order_only, 3)}")
    if doubts:
        return _Pnl(math.fsum(parts), "approximate", "; ".join(doubts))
    return _Pnl(math.fsum(parts), "repriced" if held.curvature else "exact")


def _held_before(before: SavedPosition, after: SavedPosition | None) -> float | None:
    """The earlier holding as a multiple of the later. None if the later report does not hold the same contract."""
    if after is None or _contract(before) != _contract(after):
        return None
    if before.quantity and after.quantity:
        return before.quantity / after.quantity
    return before.size / after.size if after.size else None


def _contract(position: SavedPosition) -> tuple[object, ...]:
    terms = {key: term for key, term in position.terms.items() if key not in _QUOTES}
    return position.type, position.asset, position.currency, terms


def _from_past_losses(earlier: SavedDay, later: SavedDay, day: date) -> _Pnl:
    """What the later report's positions would have made. That is exact only if they are the same linear amounts."""
    past = later.past_losses
    row = bisect_left(past.dates, day) if past else 0
    if past is None or past.dates[row : row + 1] != [day]:
        return _Pnl(None, None, "no later report holds that day's market")
    pnl = -past.losses[row] + 0.0
    spans_one_day = row > 0 and past.dates[row - 1] == earlier.as_of
    is_linear = all(position.type in _LINEAR_TYPES for position in earlier.positions)
    if spans_one_day and is_linear and _amounts(earlier) == _amounts(later):
        return _Pnl(pnl, "exact")
    return _Pnl(pnl, "approximate", "it is the P&L of the next report's positions")


def _amounts(report: SavedDay) -> dict[str, tuple[object, ...]]:
    return {each.id: (each.type, each.asset, each.currency, each.size) for each in report.positions}
