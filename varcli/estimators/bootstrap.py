"""Bootstrap replicates of any method's figures."""

from collections.abc import Callable
from functools import partial

import numpy as np
from numpy.random import Generator

from varcli.arrays import Indices, Matrix
from varcli.errors import EstimationError
from varcli.estimators.contract import Estimate, Estimator
from varcli.estimators.evaluate import by_square_root, evaluate
from varcli.estimators.sample import Sample


def block_length(count: int, shortest: int) -> int:
    return min(max(round(count ** (1 / 3)), shortest), count)


def block_rows(count: int, shortest: int, random: Generator) -> Indices:
    """Circular blocks of about T^(1/3) days, which keep the clustering of volatility."""
    length = block_length(count, shortest)
    starts = random.integers(0, count, -(-count // length))
    return (starts[:, None] + np.arange(length)).ravel()[:count] % count


def replicate(
    estimator: Estimator, sample: Sample, confidences: list[float], shortest_block: int, random: Generator
) -> Matrix:
    """One replicate's VaR and ES at each confidence; NaN where it fails."""
    with np.errstate(all="ignore"):
        try:
            at = estimator.replica(sample, random)
        except EstimationError:
            return np.full((len(confidences), 2), np.nan)
        if at is None:
            resampled = sample.like(sample.losses[block_rows(len(sample), shortest_block, random)])
            return figures_of(estimator, resampled, confidences)
        return _figures(at, confidences, sample.horizon)


def figures_of(estimator: Estimator, sample: Sample, confidences: list[float]) -> Matrix:
    """A method's VaR and ES at each confidence; NaN where it fails."""
    return _figures(partial(evaluate, estimator, sample), confidences, sample.horizon)


def _figures(at: Callable[[float], Estimate], confidences: list[float], horizon: int) -> Matrix:
    figures = np.full((len(confidences), 2), np.nan)
    for row, confidence in zip(figures, confidences, strict=True):
        try:
            estimate = at(confidence)
        except EstimationError:
            continue
        if estimate.horizon_rule is None:
            estimate = by_square_root(estimate, horizon)
        row[:] = estimate.var, np.nan if estimate.es is None else estimate.es
    return figures
