"""Do exceptions come independently, or could they have been foreseen?"""

from typing import Literal

import numpy as np
from scipy.special import log_expit, log_ndtr, logit, ndtri

from varcli.arrays import Matrix, Vector
from varcli.statistics.coverage import bernoulli_log_likelihood, kupiec_ratio
from varcli.statistics.null import Exceptions, Null, under_null
from varcli.statistics.outcome import Outcome, chi_square, not_applicable

LAGS = 4
_FEWEST_DAYS = 20
_UNFORESEEN = "neither the VaR nor recent exceptions foretell an exception"


def markov_ratio(series: Exceptions) -> Vector:
    """Christoffersen's (1998) likelihood ratio, from the transition counts."""
    repeats = (series.pairs(1) >= 0).sum(axis=1)
    after_hit = series.counts - (series.positions == series.days - 1).sum(axis=1)
    hits = series.counts - (series.positions[:, 0] == 0)
    steps = np.array(series.days - 1)
    apart = bernoulli_log_likelihood(repeats, after_hit) + bernoulli_log_likelihood(hits - repeats, steps - after_hit)
    return 2 * (apart - bernoulli_log_likelihood(hits, steps))


def independence(series: Exceptions, null: Null) -> Outcome:
    """Christoffersen's test of independence, against a first-order Markov chain."""
    hypothesis = "an exception is no likelier after an exception"
    if series.counts[0] in (0, series.days):
        return not_applicable(hypothesis, "it needs days with and without an exception")
    return chi_square(markov_ratio(series)[0], 1, hypothesis).refined(under_null(null, markov_ratio))


def conditional_coverage(series: Exceptions, null: Null) -> Outcome:
    """Christoffersen's joint test of the rate and of independence."""
    ratio = kupiec_ratio(series.counts, series.days, null.tail) + markov_ratio(series)
    simulated = kupiec_ratio(null.counts, null.days, null.tail) + under_null(null, markov_ratio)
    return chi_square(ratio[0], 2, "exceptions come at the stated rate, and independently").refined(simulated)


def _lag_products(series: Exceptions) -> Matrix:
    """Sums of hit[t - i] hit[t - j] over the days of the regression, for i and j from 0 to LAGS."""
    products = np.empty((len(series.positions), LAGS + 1, LAGS + 1))
    for distance in range(LAGS + 1):
        paired = series.real if distance == 0 else series.pairs(distance) >= 0
        for near in range(LAGS + 1 - distance):
            day = series.positions + distance + near
            count = (paired & (day >= LAGS) & (day < series.days)).sum(axis=1)
            products[:, near, near + distance] = products[:, near + distance, near] = count
    return products


def _explained(series: Exceptions, products: Matrix, var: Vector, tail: float) -> tuple[Vector, Vector]:
    """The regression's statistic and its rank, from cross products alone. `var` is centred and 0 on the first days."""
    days = series.days - LAGS
    counts = np.einsum("sii->si", products)
    with_var = np.column_stack([series.total(var, lag) for lag in range(LAGS + 1)])
    gram = np.zeros((len(products), LAGS + 2, LAGS + 2))
    gram[:, 0, 0] = days
    gram[:, 1, 1] = var @ var
    gram[:, 2:, 2:] = products[:, 1:, 1:]
    gram[:, 0, 2:] = gram[:, 2:, 0] = counts[:, 1:]
    gram[:, 1, 2:] = gram[:, 2:, 1] = with_var[:, 1:]
    with_hit = np.column_stack([counts[:, 0] - tail * days, with_var[:, 0], products[:, 0, 1:] - tail * counts[:, 1:]])
    values, vectors = np.linalg.eigh(gram)
    kept = values > 1e-10 * days
    squares = np.einsum("sij,si->sj", vectors, with_hit) ** 2 / np.where(kept, values, np.inf)
    return squares.sum(axis=1) / (tail * (1 - tail)), kept.sum(axis=1)


def _standardised(var: Vector) -> Vector:
    """VaR as a regressor. A missing forecast takes the mean, and a constant one drops out."""
    known = var[np.isfinite(var)]
    if not known.size or known.std() <= 1e-12 * np.abs(known).max():
        return np.zeros(len(var))
    return np.nan_to_num((var - known.mean()) / known.std())


def dynamic_quantile(series: Exceptions, var: Vector, null: Null) -> Outcome:
    """Engle and Manganelli's regression of the hits on a constant, the day's VaR and four lags."""
    if series.days < _FEWEST_DAYS:
        return not_applicable(_UNFORESEEN, f"it needs {_FEWEST_DAYS} days")
    regressor = np.append(np.zeros(LAGS), _standardised(var[LAGS:]))
    (statistic,), (rank,) = _explained(series, _lag_products(series), regressor, null.tail)
    simulated, _ = _explained(null, under_null(null, _lag_products), regressor, null.tail)
    return chi_square(statistic, rank, _UNFORESEEN).refined(simulated)


def hit_model(hits: Vector, var: Vector, tail: float, link: Literal["logit", "probit"]) -> Outcome:
    """The same question as a logit or probit, on the VaR and the number of exceptions in the last four days."""
    if len(hits) < _FEWEST_DAYS or hits[LAGS:].sum() in (0, len(hits) - LAGS):
        return not_applicable(_UNFORESEEN, f"it needs {_FEWEST_DAYS} days, with and without an exception")
    recent = np.convolve(hits, np.ones(LAGS), "valid")[:-1]
    design = np.column_stack([np.ones(len(recent)), _standardised(var[LAGS:]), recent])
    outcomes = hits[LAGS:].astype(float)

    log_cdf, inverse = (log_expit, logit) if link == "logit" else (log_ndtr, ndtri)

    def value(index: Vector) -> float:
        return float(log_cdf((2 * outcomes - 1) * index).sum())

    # Fisher scoring. Under separation the coefficients run off, but the likelihood settles.
    index = np.full(len(outcomes), inverse(outcomes.mean()))
    for _ in range(60):
        log_hit = log_cdf(index)
        log_miss = log_cdf(-index)
        log_density = log_hit + log_miss if link == "logit" else -(index**2 + np.log(2 * np.pi)) / 2
        information = np.exp(2 * log_density - log_hit - log_miss)
        score = (2 * outcomes - 1) * np.exp(log_density - np.where(outcomes, log_hit, log_miss))
        step = design @ np.linalg.lstsq((design.T * information) @ design, design.T @ score)[0]
        while value(index + step) < value(index) - 1e-12:
            step /= 2
        gain = value(index + step) - value(index)
        index = index + step
        if gain < 1e-9:
            break
    ratio = 2 * (value(index) - value(np.full(len(outcomes), inverse(tail))))
    return chi_square(ratio, int(np.linalg.matrix_rank(design)), _UNFORESEEN)


def weibull_ratio(series: Exceptions) -> Vector:
    """Christoffersen and Pelletier (2004). The spells before the first exception and after the last are censored."""
    spells = np.diff(np.minimum(series.positions, series.days - 1), axis=1, prepend=-1).astype(float)
    spells[:, 0] *= series.positions[:, 0] > 0
    whole = series.real & (np.arange(spells.shape[1]) > 0)
    logs = np.log(np.maximum(spells, 1))
    count = np.maximum(whole.sum(axis=1), 1)
    observed = (logs * whole).sum(axis=1)

    def profile(shape: Vector) -> tuple[Vector, Vector, Vector]:
        powers = np.exp(shape[:, None] * logs) * (spells > 0)
        total = np.maximum(powers.sum(axis=1), 1e-300)
        mean = (powers * logs).sum(axis=1) / total
        square = (powers * logs**2).sum(axis=1) / total
        value = count * np.log(shape / total) + (shape - 1) * observed
        return value, count * (1 / shape - mean) + observed, count * (1 / shape**2 + square - mean**2)

    shape = np.ones(len(spells))
    memoryless, slope, bend = profile(shape)
    for _ in range(30):
        last = shape
        shape = np.clip(np.maximum(last + slope / bend, last / 2), 0.05, 10)
        value, slope, bend = profile(shape)
        if np.abs(shape - last).max() < 1e-6:
            break
    return np.where(series.counts > 2, 2 * (value - memoryless), np.nan)


def duration(series: Exceptions, null: Null) -> Outcome:
    """The test of the spells between exceptions, against a Weibull law."""
    hypothesis = "the time to the next exception has no memory"
    if not 2 < series.counts[0] < series.days:
        return not_applicable(hypothesis, "it needs three exceptions, and days without one")
    simulated = under_null(null, weibull_ratio)
    return chi_square(weibull_ratio(series)[0], 1, hypothesis).refined(simulated[np.isfinite(simulated)])
