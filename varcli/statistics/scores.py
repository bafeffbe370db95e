"""Losses that rank forecasts, and the test of a difference between two."""

import numpy as np
from scipy.special import ndtr

from varcli.arrays import Vector
from varcli.statistics.outcome import Outcome, not_applicable, outcome


def tick_losses(losses: Vector, var: Vector, tail: float) -> Vector:
    """Each day's quantile score, whose mean the true VaR minimises."""
    return (losses - var) * ((losses > var) - tail)


def fissler_ziegel(losses: Vector, var: Vector, es: Vector, tail: float) -> Vector:
    """FZ0 of Patton, Ziegel and Chen (2019), which scores VaR and ES together. NaN unless ES is positive."""
    es = np.where(es > 0, es, np.nan)
    return (np.maximum(losses - var, 0) / tail + var) / es + np.log(es) - 1


def diebold_mariano(scores: Vector, best: Vector) -> Outcome:
    """The two-sided test of equal scores, with a Newey-West variance. Positive means worse than the best."""
    null = "it scores as well as the best method"
    gaps = (scores - best)[np.isfinite(scores - best)]
    if len(gaps) < 20 or not np.ptp(gaps):
        return not_applicable(null, "it needs 20 days on which the two differ")
    centred = gaps - gaps.mean()
    lags = int(len(gaps) ** (1 / 3))
    products = [(2 - 2 * lag / (lags + 1)) * (centred[lag:] @ centred[:-lag]) for lag in range(1, lags + 1)]
    statistic = gaps.sum() / np.sqrt(centred @ centred + sum(products))
    return outcome(statistic, 2 * ndtr(-abs(statistic)), null)


def holm(tests: dict[str, Outcome], significance: float) -> tuple[list[str], float | None]:
    """The tests that still reject when their number is allowed for, and the p-value of them all together."""
    ranked = sorted((test.deciding_p_value, name) for name, test in tests.items() if test.deciding_p_value is not None)
    adjusted = np.maximum.accumulate([p_value * (len(ranked) - at) for at, (p_value, _) in enumerate(ranked)])
    rejecting = [name for (_, name), p_value in zip(ranked, adjusted, strict=True) if p_value <= significance]
    return rejecting, min(float(adjusted[0]), 1.0) if ranked else None
