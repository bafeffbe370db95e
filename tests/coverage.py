"""How often intervals hold a truth that is known."""

from functools import cache

import numpy as np
from scipy import stats

from tests.simulated import chosen
from varcli.estimators.bootstrap import figures_of
from varcli.estimators.intervals.choice import interval_ends
from varcli.estimators.intervals.request import IntervalRequest
from varcli.estimators.sample import Sample

LAWS = {
    "normal": stats.norm(),
    "t4": stats.t(4),
    "skewed": stats.nct(5, 1),
    # The constructions were chosen on those above, and only checked on these.
    "laplace": stats.laplace(),
    "gamma": stats.gamma(4),
    "johnson": stats.johnsonsu(-0.5, 1.5),
}
PARAMETRIC = ("normal", "lognormal", "student-t")
CONFIDENCES = (0.95, 0.975, 0.99)
VALUE = 100.0


def standardised(law, values):
    mean, deviation = moments(law)
    return (values - mean) / deviation


@cache
def moments(law):
    return LAWS[law].mean(), LAWS[law].std()


@cache
def true_figures(law, confidence):
    edge = LAWS[law].ppf(confidence)
    return standardised(law, np.array([edge, LAWS[law].expect(lb=edge) / (1 - confidence)]))


@cache
def target(flag, law, confidence):
    """VaR and ES of one shock. A method with a law of its own aims at its figure on an endless sample."""
    if flag in ("normal", "ewma", "garch"):
        return true_figures("normal", confidence)
    if flag in PARAMETRIC:
        return figures_of(chosen(flag).estimator, endless(law), [confidence])[0]
    return true_figures(law, confidence)


@cache
def endless(law):
    values = LAWS[law].ppf((np.arange(50_000) + 0.5) / 50_000)
    return Sample(standardised(law, values), wants_weights=False, value=VALUE)


def histories(law, runs, days, clustered, random):
    """A row of losses a run, and each run's true deviation for tomorrow. Clustered losses follow a GARCH(1,1)."""
    shocks = standardised(law, LAWS[law].rvs((days + 200, runs), random_state=random))
    variances = np.ones(runs)
    if clustered:
        for day in shocks:
            day *= np.sqrt(variances)
            variances = 0.03 + 0.09 * day**2 + 0.88 * variances
    return shocks[200:].T, np.sqrt(variances)


def outcomes(flag, law, days, runs, replicates, confidences=CONFIDENCES, level=0.9, seed=0, clustered=False):
    """Runs by confidences by VaR and ES: 0 if the interval held the truth, 1 if that lay above, -1 if below, or NaN."""
    estimator = chosen(flag).estimator
    conditional = estimator.traits().needs_order
    random = np.random.default_rng([seed, days, list(LAWS).index(law)])
    losses, deviations = histories(law, runs, days, conditional or clustered, random)
    multiples = np.array([target(flag, law, confidence) for confidence in confidences])
    if clustered and not conditional:
        deviations = np.ones(runs)
        if flag != "normal":
            long_run = Sample(histories(law, 2000, 1000, True, random)[0].ravel(), wants_weights=False)
            multiples = figures_of(chosen("historical").estimator, long_run, list(confidences))
    found = np.full((runs, len(confidences), 2), np.nan)
    for run in range(runs):
        sample = Sample(losses[run], wants_weights=False, value=VALUE)
        if np.isnan(figures_of(estimator, sample, list(confidences))).all():
            continue
        request = IntervalRequest(confidences=list(confidences), level=level, replicates=replicates, seed=run)
        ends = interval_ends(estimator, sample, request)
        truth = deviations[run] * multiples
        found[run] = (np.sign(truth - ends[..., 0]) + np.sign(truth - ends[..., 1])) / 2
    return found


def held(found):
    """The share of the intervals that held the truth, over the first axis."""
    return (found == 0).sum(axis=0) / np.isfinite(found).sum(axis=0)
