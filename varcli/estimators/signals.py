"""Signals: what is known of each period's turbulence, beyond the portfolio's own loss."""

from typing import Protocol

import numpy as np

from varcli.arrays import Vector
from varcli.notices import Notice

RANGE = "range"
DISPERSION = "dispersion"
SIGNALS_FIXED = "the signals do not move with the positions"


class Signals(Protocol):
    """The signals of one sample: `range`, `dispersion`, and the series of the data. Each is worked out on demand."""

    def named(self, name: str) -> Vector:
        """Each scenario's value, known when it ends, in proportion to a variance; or NaN. Raises EstimationError."""

    def offered(self) -> tuple[str, ...]:
        """The best that the data has: `range`, or `dispersion` without highs and lows; and a volatility, if any."""

    def slopes(self, name: str, weights: Vector) -> Vector:
        """The derivative of weights @ √signal by each position's size."""

    def notices(self, name: str) -> list[Notice]:
        """What stands in for the signal's missing data."""


def unusable(values: Vector) -> str | None:
    """Why a signal cannot drive a forecast, if it cannot."""
    if np.isnan(values[-1]):
        return "has no recent value on the last date"
    if 2 * np.isnan(values).sum() > len(values):
        return "has no value for most of the window; shorten the window"
    if np.nanmin(values) < 0:
        return "has values below zero, which no variance can follow"
    if np.nanmax(values) == 0:
        return "is zero throughout the window"
    return None
