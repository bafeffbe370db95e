"""Intervals for tomorrow's figures, given today's volatility."""

import numpy as np

from varcli.arrays import Matrix, Vector
from varcli.errors import EstimationError
from varcli.estimators.bootstrap import figures_of
from varcli.estimators.contract import Estimator
from varcli.estimators.intervals.request import Ends, IntervalRequest
from varcli.estimators.intervals.tail import simulated_samples, tail_draws
from varcli.estimators.methods.garch import Garch
from varcli.estimators.methods.gpd import Gpd
from varcli.estimators.numerics.gaussian import normal_multiples
from varcli.estimators.numerics.volatility.fitting import Fit, refit
from varcli.estimators.sample import Sample

REFERENCE = Garch(model="gjr")
_TAILS_A_REFIT = 10


def filter_and_tail_ends(fit: Fit, tail: Estimator, request: IntervalRequest) -> Ends:
    """For a fitted filter whose residuals give the tail: refits of the filter, times draws of that tail.

    A filter that is too high throughout leaves residuals that are too small, and the two errors cancel. So each
    refit moves the tail's draws to the mean and deviation of its own residuals on the real history.
    """
    random = request.random()
    residuals = fit.residuals
    fitted = None
    if isinstance(tail, Gpd):
        fitted = int(tail.estimate(Sample(residuals), max(request.confidences)).parameters["exceedances"] or 0)
    tails = tail_draws(residuals, request.confidences, _TAILS_A_REFIT * request.replicates, random, fitted=fitted)
    standard = (tails - residuals.mean()) / residuals.std()
    draws = np.full(tails.shape, np.nan)
    for at in request.rounds():
        history = fit.history_from(random.choice(residuals, len(residuals)))
        try:
            other = Fit(fit.likelihood, refit(fit, history), fit.unit)
        except EstimationError:
            continue
        rows = slice(at, None, request.replicates)
        moved = other.residuals.mean() + other.residuals.std() * standard[rows]
        draws[rows] = fit.unit * (other.path.deviations[-1] * moved - other.point[0])
    return request.ends(draws)


def reference_ends(
    estimator: Estimator, sample: Sample, figures: Matrix, request: IntervalRequest, normal: bool = False
) -> Ends:
    """For a method that follows volatility but cannot simulate it: its errors where the truth is known.

    Histories come from a GJR model of the losses, with its own residuals and a drawn tail. The ratio of the model's
    next figure to the method's holds both noise and the lag of a fixed decay. With `normal`, the truth is the normal
    figure at the true volatility.
    """
    random = request.random()
    fit = REFERENCE.fit(sample)
    residuals = fit.residuals / np.sqrt(np.mean(fit.residuals**2))
    mean = 0.0 if normal else -fit.unit * fit.point[0]
    worlds = simulated_samples(residuals, request.confidences, request.replicates, random)
    if normal:
        of_normal = np.array([normal_multiples(confidence) for confidence in request.confidences])
        worlds = ((random.choice(residuals, len(residuals)), of_normal) for _ in range(request.replicates))
    ratios = []
    for _, (shocks, multiples) in zip(request.rounds(), worlds, strict=True):
        history, deviation = _history(fit, shocks)
        truth = mean + deviation * multiples
        found = figures_of(estimator, Sample(history, wants_weights=False), request.confidences)
        ratios.append(np.where((found > 0) & (truth > 0), truth / found, np.nan))
    return request.ends(np.where(figures > 0, figures, np.nan) * np.array(ratios))


def _history(fit: Fit, residuals: Vector) -> tuple[Vector, float]:
    """The losses that these residuals lead to, and the next day's deviation: its loss at a residual of 1."""
    losses = fit.history_from(np.append(residuals, 1.0))
    return losses[:-1], float(losses[-1] + fit.unit * fit.point[0])
