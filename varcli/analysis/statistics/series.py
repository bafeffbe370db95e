"""Tests of a series' shape and memory."""

import numpy as np

from varcli.analysis.statistics.outcome import Outcome, chi_square, not_applicable
from varcli.arrays import Vector

LAGS = 10


def shape_moments(values: Vector) -> tuple[float, float]:
    """Population skewness and excess kurtosis."""
    unit = (values - values.mean()) / values.std()
    return float(np.mean(unit**3)), float(np.mean(unit**4)) - 3


def jarque_bera(values: Vector) -> Outcome:
    skewness, excess = shape_moments(values)
    return chi_square(len(values) * (skewness**2 / 6 + excess**2 / 24), 2, "the returns are normal")


def ljung_box(values: Vector, null: str) -> Outcome:
    centred, count = values - values.mean(), len(values)
    if count <= 2 * LAGS or not centred.any():
        return not_applicable(null, "the series is too short, or constant")
    lags = np.arange(1, LAGS + 1)
    correlations = np.array([centred[lag:] @ centred[:-lag] for lag in lags]) / (centred @ centred)
    return chi_square(count * (count + 2) * float(np.sum(correlations**2 / (count - lags))), LAGS, null)
