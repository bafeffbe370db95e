"""The studentised block bootstrap, for methods that are smooth in the losses and ignore their order.

A sample that happens to lack large losses gives both a low figure and a small standard error. Percentiles of the
replicates miss that. The error over its own standard error is much nearer to a pivot.
"""

import numpy as np

from varcli.arrays import Matrix, Vector
from varcli.errors import EstimationError
from varcli.estimators.bootstrap import block_rows
from varcli.estimators.contract import Estimator
from varcli.estimators.evaluate import evaluate
from varcli.estimators.intervals.request import Ends, IntervalRequest
from varcli.estimators.sample import Sample


def studentised_ends(estimator: Estimator, sample: Sample, request: IntervalRequest) -> Ends:
    random = request.random()
    figures, errors = _with_errors(estimator, sample, sample.losses, request.confidences)
    draws = []
    for _ in request.rounds():
        losses = sample.losses[block_rows(len(sample), 2 * request.overlap - 1, random)]
        drawn, drawn_errors = _with_errors(estimator, sample, losses, request.confidences)
        draws.append(figures - errors * (drawn - figures) / drawn_errors)
    return request.ends(np.array(draws))


def standard_error(ascending: Vector, weights: Vector) -> float:
    """A figure's standard error on independent losses. Its scenario weights are the slope of its influence function."""
    influence = np.append(0.0, np.cumsum(np.diff(ascending) * (weights[1:] + weights[:-1]) / 2))
    return float(influence.std() * np.sqrt(len(ascending)))


def _with_errors(
    estimator: Estimator, sample: Sample, losses: Vector, confidences: list[float]
) -> tuple[Matrix, Matrix]:
    """VaR and ES at each confidence, and their standard errors; NaN where the method fails."""
    ordered = Sample(np.sort(losses), horizon=sample.horizon, value=sample.value)
    figures, errors = np.full((2, len(confidences), 2), np.nan)
    for at, confidence in enumerate(confidences):
        try:
            estimate = evaluate(estimator, ordered, confidence)
        except EstimationError:
            continue
        assert estimate.var_weights is not None and estimate.es_weights is not None
        figures[at] = estimate.var, estimate.es
        errors[at] = [standard_error(ordered.losses, each) for each in (estimate.var_weights, estimate.es_weights)]
    return figures, errors
