"""Are the losses beyond VaR as large as ES said?"""

import numpy as np
from msgspec import Struct
from msgspec.structs import replace
from scipy.special import exprel, ndtr

from varcli.arrays import Matrix, Vector
from varcli.statistics.null import DRAWS, Exceptions, Null, under_null
from varcli.statistics.outcome import Outcome, chi_square, not_applicable, outcome, simulated

_LAGS = 5
_FEWEST_EXCEPTIONS = 3
NULLS = {
    "acerbi_szekely_z1": "given an exception, the loss is on average no more than ES",
    "acerbi_szekely_z2": "exceptions are neither more frequent nor larger than ES implies",
    "mcneil_frey": "the residuals of ES on exception days have mean zero",
    "es_regression": "neither a constant nor ES foretells the error of ES on exception days",
}


class _Tail(Struct):
    """The loss and the ES on each exception, a row a series; both 0 in the padding."""

    losses: Matrix
    es: Matrix
    counts: Vector

    @property
    def ratios(self) -> Matrix:
        return self.losses / np.where(self.es > 0, self.es, 1)

    def regression(self) -> Vector:
        """The score form of the regression of loss - ES on a constant and ES, robust to their spread."""
        errors = self.losses - self.es
        centre = self.es.sum(axis=1) / np.maximum(self.counts, 1)
        gaps = self.es - centre[:, None]
        centred = np.where(np.abs(gaps) > 1e-9 * centre[:, None], gaps, 0)
        scores = np.stack([errors, errors * centred / np.maximum(centre[:, None], 1e-300)], axis=1)
        sums = scores.sum(axis=2)
        precision = np.linalg.pinv(scores @ scores.transpose(0, 2, 1), hermitian=True)
        return np.asarray(np.einsum("si,sij,sj->s", sums, precision, sums))


def shortfall_tests(losses: Vector, var: Vector, es: Vector, xi: float, null: Null) -> dict[str, Outcome]:
    """The tests of ES on the days of exceptions, by name.

    In simulations each excess over VaR is generalised Pareto, with shape `xi` and the mean that ES gives.
    """
    if not len(es) or not (es > 0).all():
        return {name: not_applicable(words, "it needs a positive ES for every day") for name, words in NULLS.items()}
    hit = losses > var
    seen = _Tail(losses[hit][None], es[hit][None], np.array([hit.sum()]))
    depth = -np.log1p(-null.depths)
    null_var, null_es = (np.append(series, 0)[null.positions] for series in (var, es))
    excesses = (null_es - null_var) * (1 - xi) * depth * exprel(xi * depth)
    drawn = _Tail(null_var + excesses, null_es, null.counts)
    sums = seen.ratios.sum()
    null_sums = drawn.ratios.sum(axis=1)
    expected = null.days * null.tail
    tests = {name: not_applicable(words, f"it needs {_FEWEST_EXCEPTIONS} exceptions") for name, words in NULLS.items()}
    tests["acerbi_szekely_z1"] = not_applicable(NULLS["acerbi_szekely_z1"], "it needs an exception")
    tests["acerbi_szekely_z2"] = _negative_is_bad(sums / expected, null_sums / expected, NULLS["acerbi_szekely_z2"])
    if hit.any():
        means = null_sums[null.counts > 0] / null.counts[null.counts > 0]
        tests["acerbi_szekely_z1"] = _negative_is_bad(sums / hit.sum(), means, NULLS["acerbi_szekely_z1"])
    if hit.sum() >= _FEWEST_EXCEPTIONS:
        tests["mcneil_frey"] = _mcneil_frey(seen.ratios[0] - 1, null.days)
        regression = chi_square(seen.regression()[0], 2 if np.ptp(es[hit]) else 1, NULLS["es_regression"])
        tests["es_regression"] = regression.refined(drawn.regression()[null.counts >= _FEWEST_EXCEPTIONS])
    return tests


def _negative_is_bad(ratio: float, null_ratios: Vector, null: str) -> Outcome:
    """Acerbi and Székely's form of a test: the statistic is 1 - ratio, so a negative one means too little ES."""
    return replace(simulated(ratio, null_ratios, null), statistic=float(1 - ratio))


def _mcneil_frey(residuals: Vector, seed: int) -> Outcome:
    """One-sided, with the bootstrap of the centred residuals' t statistic."""
    if not np.ptp(residuals):
        return not_applicable(NULLS["mcneil_frey"], "the residuals are all equal")
    draws = np.random.default_rng(seed).choice(residuals - residuals.mean(), (DRAWS, len(residuals)))

    def studentised(values: Matrix) -> Vector:
        deviations = np.maximum(values.std(axis=-1, ddof=1), 1e-300)
        return np.asarray(values.mean(axis=-1) * np.sqrt(len(residuals)) / deviations)

    return simulated(float(studentised(residuals)), studentised(draws), NULLS["mcneil_frey"])


def _box_pierce(series: Exceptions, depths: Matrix, tail: float) -> Vector:
    """The Box-Pierce statistic of the cumulative violations about their known mean, from the exceptions alone."""
    days = series.days
    mean = tail / 2
    total = depths.sum(axis=1)
    variance = ((depths**2).sum(axis=1) - 2 * mean * total) / days + mean**2
    statistic = np.zeros(len(depths))
    for lag in range(1, _LAGS + 1):
        later = series.pairs(lag)
        products = (depths * np.take_along_axis(depths, later, axis=1) * (later >= 0)).sum(axis=1)
        inside = (depths * ((series.positions >= lag).astype(int) + (series.positions < days - lag))).sum(axis=1)
        statistic += days * (((products - mean * inside) / (days - lag) + mean**2) / variance) ** 2
    return statistic


def du_escanciano(transforms: Vector, null: Null) -> dict[str, Outcome]:
    """Du and Escanciano (2017), on the cumulative violations: how deep into the tail each day's transform lies."""
    nulls = {
        "du_escanciano": "the cumulative violations have the right mean",
        "du_escanciano_conditional": "the cumulative violations have no autocorrelation",
    }
    tests = {
        name: not_applicable(words, "it needs 20 forecasts of a whole distribution") for name, words in nulls.items()
    }
    if len(transforms) < 20:
        return tests
    tail = null.tail
    days = len(transforms)
    violations = np.maximum(transforms - (1 - tail), 0) / tail
    error = np.sqrt(tail * (1 / 3 - tail / 4) / days)
    score = (violations.mean() - tail / 2) / error
    exact = simulated(abs(score), np.abs(null.depths.sum(axis=1) / days - tail / 2) / error, "")
    usual = outcome(score, 2 * ndtr(-abs(score)), nulls["du_escanciano"])
    tests["du_escanciano"] = replace(usual, rejected=exact.rejected, finite_sample_p_value=exact.p_value)
    name = "du_escanciano_conditional"
    series = Exceptions.observed(violations > 0)
    tests[name] = not_applicable(nulls[name], "it needs an exception")
    if series.counts[0]:
        statistic = _box_pierce(series, np.append(violations, 0)[series.positions], tail)[0]
        simulations = under_null(null, _box_pierce, null.depths, tail)[null.counts > 0]
        tests[name] = chi_square(statistic, _LAGS, nulls[name]).refined(simulations)
    return tests
