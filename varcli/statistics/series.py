"""Tests of a series' shape and memory."""

import numpy as np

from varcli.arrays import Vector
from varcli.statistics.outcome import Outcome, chi_square, not_applicable

LAGS = 10


def shape_moments(values: Vector) -> tuple[float, float]:
    """Population skewness and excess kurtosis."""
    unit = (values - values.mean()) / values.std()
    return float(np.mean(unit**3)), float(np.mean(unit**4)) - 3


def jarque_bera(values: Vector) -> Outcome:
    skewness, excess = shape_moments(values)
    return chi_square(len(values) * (skewness**2 / 6 + excess**2 / 24), 2, "the returns are normal")


def autocorrelations(values: Vector) -> Vector:
    centred = values - values.mean()
    return np.array([centred[lag:] @ centred[:-lag] for lag in range(1, LAGS + 1)]) / (centred @ centred or 1)


def partial_autocorrelations(correlations: Vector) -> Vector:
    """The last Yule-Walker coefficient of each order."""
    lags = np.arange(len(correlations))
    matrix = np.append(1, correlations)[np.abs(lags[:, None] - lags)]
    return np.array([np.linalg.solve(matrix[:order, :order], correlations[:order])[-1] for order in lags + 1])


def ljung_box(values: Vector, null: str) -> Outcome:
    count = len(values)
    lags = np.arange(1, LAGS + 1)
    if count <= 2 * LAGS or not np.ptp(values):
        return not_applicable(null, "the series is too short, or constant")
    weighted_squares = float(np.sum(autocorrelations(values) ** 2 / (count - lags)))
    return chi_square(count * (count + 2) * weighted_squares, LAGS, null)
