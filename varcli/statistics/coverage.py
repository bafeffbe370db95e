"""Are there as many exceptions as there should be?"""

from typing import Literal

import numpy as np
from msgspec import Struct
from msgspec.structs import replace
from scipy.special import bdtr, gammaln, xlogy

from varcli.arrays import Vector
from varcli.statistics.outcome import SIGNIFICANCE, Outcome, chi_square, outcome

Zone = Literal["green", "amber", "red"]

BASEL_DAYS = 250
BASEL_CONFIDENCE = 0.99
_PLUS_FACTORS = (0.0, 0.40, 0.50, 0.65, 0.75, 0.85, 1.00)
_FRTB_MULTIPLIERS = (1.50, 1.70, 1.76, 1.83, 1.88, 1.92, 2.00)
_NULL = "exceptions come at the stated rate"


class Basel(Struct, frozen=True):
    """The supervisory reading of the last 250 days at 99%."""

    exceptions: int
    zone: Zone
    plus_factor: float
    frtb_multiplier: float


def zone(exceptions: int, days: int, tail: float) -> Zone:
    """Basel's traffic light, from the binomial probability of at most this many exceptions."""
    reached = bdtr(exceptions, days, tail) if exceptions > days * tail else 0.0
    if reached >= 0.9999:
        return "red"
    return "amber" if reached >= 0.95 else "green"


def basel(hits: Vector) -> Basel:
    exceptions = int(hits[-BASEL_DAYS:].sum())
    step = min(max(exceptions - 4, 0), len(_PLUS_FACTORS) - 1)
    light = zone(exceptions, BASEL_DAYS, 1 - BASEL_CONFIDENCE)
    return Basel(exceptions, light, _PLUS_FACTORS[step], _FRTB_MULTIPLIERS[step])


def bernoulli_log_likelihood(hits: Vector, days: Vector, rate: Vector | float | None = None) -> Vector:
    """The log likelihood of so many hits in so many days: at the given rate, or else at the observed one."""
    rate = hits / np.maximum(days, 1) if rate is None else rate
    return np.asarray(xlogy(hits, rate) + xlogy(days - hits, 1 - rate))


def kupiec_ratio(exceptions: Vector, days: int, tail: float) -> Vector:
    total = np.array(days)
    return 2 * (bernoulli_log_likelihood(exceptions, total) - bernoulli_log_likelihood(exceptions, total, tail))


def binomial(exceptions: int, days: int, tail: float) -> Outcome:
    """The exact two-sided binomial test: the probability of all counts that are no more likely than this one."""
    masses = _masses(days, tail)
    return outcome(exceptions, min(masses[masses <= masses[exceptions] * (1 + 1e-7)].sum(), 1.0), _NULL)


def kupiec(exceptions: int, days: int, tail: float) -> Outcome:
    """Kupiec's test of the proportion of failures, decided by its exact p-value."""
    ratios = kupiec_ratio(np.arange(days + 1), days, tail)
    exact = min(float(_masses(days, tail)[ratios >= ratios[exceptions] - 1e-9].sum()), 1.0)
    return replace(
        chi_square(ratios[exceptions], 1, _NULL), rejected=exact <= SIGNIFICANCE, finite_sample_p_value=exact
    )


def _masses(days: int, tail: float) -> Vector:
    """The binomial probability of each count, from 0 to `days`."""
    counts = np.arange(days + 1)
    ways = gammaln(days + 1) - gammaln(counts + 1) - gammaln(days - counts + 1)
    return np.exp(ways + bernoulli_log_likelihood(counts, np.array(days), tail))
