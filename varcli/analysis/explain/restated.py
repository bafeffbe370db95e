"""A saved report's figures on an earlier date, from the past losses that it holds."""

import contextlib
import math
from bisect import bisect_right

import numpy as np

from varcli.analysis.report.model import MethodRisk, Report
from varcli.errors import EstimationError, InputError
from varcli.estimators.sample import Sample
from varcli.risk.horizon import plan_on_past_losses
from varcli.risk.losses import RiskMeasure, estimate_at_horizon
from varcli.risk.methods import method_named
from varcli.risk.scenario_models.base import ScenarioModel


def on_old_market(old: Report, new: Report, result: MethodRisk) -> dict[str, float | None] | None:
    """VaR and ES of the new positions as of the old date.

    None if the losses do not reach back that far, lack the old last scenario, or are not all that the method rests on.
    """
    past = new.past_losses
    earlier = old.window
    count = new.window.observations
    if not (past and count and earlier.last and earlier.observations) or result.var is None:
        return None
    stop = bisect_right(past.dates, earlier.last)
    if earlier.last >= past.dates[-1] or stop < earlier.observations:
        return None
    # An old report from inside a week or month had that part as a scenario, and the new one holds no loss for it.
    if new.period != "day" and past.dates[stop - 1] != earlier.last:
        return None
    with contextlib.suppress(EstimationError, InputError):
        if math.isclose(_figures(new, result, past.losses[-count:])["var"] or 0.0, result.var, rel_tol=1e-6):
            # With no window, closing a young position lengthens the history, and that is the trade's doing.
            closed = {each.id for each in old.positions} - {each.id for each in new.positions}
            start = 0 if closed and new.settings.get("window") is None else stop - earlier.observations
            return _figures(new, result, past.losses[start:stop])
    return None


def _figures(report: Report, result: MethodRisk, losses: list[float]) -> dict[str, float | None]:
    described = next(each for each in report.settings["methods"] if each["label"] == result.method)
    measure = RiskMeasure(method_named(**described), result.confidence, result.horizon)
    if isinstance(measure.method.estimator, ScenarioModel):
        raise EstimationError("it rests on the factors' moves, which a report does not hold")
    plan = plan_on_past_losses(result.horizon, result.horizon_rule)
    sample = Sample(np.array(losses), horizon=plan.estimator_periods, wants_weights=False, value=report.value)
    estimate = estimate_at_horizon(measure, plan, sample)
    return {"var": estimate.var, "es": estimate.es}
