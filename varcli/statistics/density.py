"""Tests of probability integral transforms, which a right density forecast makes independent and uniform."""

import numpy as np
from scipy.special import kolmogorov, ndtri

from varcli.arrays import Vector
from varcli.statistics.outcome import Outcome, chi_square, not_applicable, outcome

KS_NULL = "the transforms are uniform"
BERKOWITZ_NULL = "the transforms, made normal, have mean 0, variance 1 and no autocorrelation"
# An outcome that a law rules out altogether would otherwise be infinitely far out.
_EDGE = 1e-12


def ks_distance(transforms: Vector) -> float:
    """The largest gap between the transforms' distribution function and the uniform one."""
    above = np.arange(1, len(transforms) + 1) / len(transforms) - np.sort(transforms)
    return float(max(above.max(), 1 / len(transforms) - above.min()))


def berkowitz_ratio(transforms: Vector) -> float:
    """The likelihood ratio of a Gaussian AR(1) against white noise, given the first value."""
    scores = ndtri(np.clip(transforms, _EDGE, 1 - _EDGE))
    now = scores[1:]
    design = np.column_stack([np.ones(len(scores) - 1), scores[:-1]])
    errors = now - design @ np.linalg.lstsq(design, now)[0]
    return float(now @ now - len(now) * (1 + np.log(max(errors @ errors / len(now), 1e-300))))


def kolmogorov_smirnov(transforms: Vector) -> Outcome:
    """The test of uniformity for forecasts made out of sample, with Stephens's (1970) correction for their number."""
    if len(transforms) < 20:
        return not_applicable(KS_NULL, "it needs 20 forecasts of a whole distribution")
    distance = ks_distance(transforms)
    root = np.sqrt(len(transforms))
    return outcome(distance, kolmogorov((root + 0.12 + 0.11 / root) * distance), KS_NULL)


def berkowitz(transforms: Vector) -> Outcome:
    if len(transforms) < 20:
        return not_applicable(BERKOWITZ_NULL, "it needs 20 forecasts of a whole distribution")
    return chi_square(berkowitz_ratio(transforms), 3, BERKOWITZ_NULL)
