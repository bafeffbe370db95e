"""Runs any estimator under the contract: checks, the horizon and missing weights."""

import math

import numpy as np
from msgspec.structs import replace

from varcli.arrays import Vector
from varcli.errors import EstimationError
from varcli.estimators.contract import Estimate, Estimator
from varcli.estimators.sample import Sample
from varcli.phrases import counted

SQUARE_ROOT = "square root of time"
# Parameters that stand beside VaR and ES. All others describe one period.
_AT_THE_HORIZON = ("tail_var", "var_standard_error", "es_standard_error")


def evaluate(estimator: Estimator, sample: Sample, confidence: float) -> Estimate:
    """A finite estimate at the sample's horizon, with weights if they are wanted; or EstimationError."""
    _check_applies(estimator, sample)
    possible = sample.losses if sample.probabilities is None else sample.losses[sample.probabilities > 0]
    if possible.min() == possible.max():
        return _riskless(float(possible[0]), sample)
    estimate = _guarded(estimator, sample, confidence)
    if sample.wants_weights:
        if estimate.var_weights is None or (estimate.es is not None and estimate.es_weights is None):
            var_weights, es_weights = finite_difference_weights(estimator, sample, confidence)
            estimate = replace(estimate, var_weights=var_weights, es_weights=es_weights)
        _check_weights(estimate, len(sample))
    if sample.horizon > 1 and estimate.horizon_rule is None:
        return by_square_root(estimate, sample.horizon)
    return estimate


def by_square_root(estimate: Estimate, horizon: int) -> Estimate:
    factor = math.sqrt(horizon)
    return replace(
        estimate,
        var=estimate.var * factor,
        es=None if estimate.es is None else estimate.es * factor,
        var_weights=None if estimate.var_weights is None else estimate.var_weights * factor,
        es_weights=None if estimate.es_weights is None else estimate.es_weights * factor,
        signal_weights={key: weights * factor for key, weights in estimate.signal_weights.items()},
        parameters={
            name: value * factor if value is not None and name in _AT_THE_HORIZON else value
            for name, value in estimate.parameters.items()
        },
        horizon_rule=SQUARE_ROOT,
        law=None,
    )


def finite_difference_weights(estimator: Estimator, sample: Sample, confidence: float) -> tuple[Vector, Vector]:
    """Central differences in each scenario's loss: 2T estimates."""
    step = 1e-6 * sample.deviation
    slopes = np.zeros((2, len(sample)))
    for scenario in range(len(sample)):
        for sign in (1, -1):
            losses = sample.losses.copy()
            losses[scenario] += sign * step
            moved = _guarded(estimator, sample.like(losses), confidence)
            slopes[:, scenario] += sign * np.array([moved.var, moved.es or 0.0]) / (2 * step)
    return slopes[0], slopes[1]


def _check_applies(estimator: Estimator, sample: Sample) -> None:
    traits = estimator.traits()
    if sample.probabilities is not None and not traits.takes_probabilities:
        raise EstimationError("it needs equally likely scenarios, and these have probabilities")
    if len(sample) < traits.minimum_scenarios:
        raise EstimationError(
            f"it needs at least {traits.minimum_scenarios} scenarios and has {counted(len(sample), 'scenario')}"
        )


def _riskless(each_period: float, sample: Sample) -> Estimate:
    """The same loss in every scenario, as in a perfect hedge: no model is needed, and none could be fitted."""
    loss = each_period * sample.horizon + 0.0
    weights = sample.mass * (sample.horizon if loss else 0)
    return Estimate(var=loss, es=loss, var_weights=weights, es_weights=weights)


def _guarded(estimator: Estimator, sample: Sample, confidence: float) -> Estimate:
    try:
        with np.errstate(all="ignore"):
            estimate = estimator.estimate(sample, confidence)
        var = float(estimate.var)
        es = None if estimate.es is None else float(estimate.es)
        parameters = {name: None if value is None else float(value) for name, value in estimate.parameters.items()}
    except EstimationError:
        raise
    except Exception as error:  # A fault in one method, perhaps an outside one, must not cost the others.
        raise EstimationError(f"it raised {type(error).__name__}: {error}") from error
    if not math.isfinite(var) or not math.isfinite(es or 0.0):
        raise EstimationError("its figure is not a finite number")
    reason = (estimate.no_es_reason or "the method gives no ES") if es is None else None
    return replace(estimate, var=var, es=es, parameters=parameters, no_es_reason=reason)


def _check_weights(estimate: Estimate, scenarios: int) -> None:
    for figure, weights in ((estimate.var, estimate.var_weights), (estimate.es, estimate.es_weights)):
        if figure is not None and (
            np.asarray(weights).shape != (scenarios,) or not np.isfinite(np.asarray(weights)).all()
        ):
            raise EstimationError("its scenario weights are not one finite number a scenario")
