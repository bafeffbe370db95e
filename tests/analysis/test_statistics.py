"""The backtest's tests: against other implementations, and by simulation for size and power."""

import numpy as np
import pytest
import statsmodels.api as sm
from scipy import stats

from tests.simulated import rejection_rates, track_of
from varcli.analysis.backtest.assess import Assessor
from varcli.statistics.scores import diebold_mariano, fissler_ziegel

TRACK = track_of("static", 1500, 0.95, np.random.default_rng(3))
HITS = TRACK.hits.astype(float)
TRACK.var = TRACK.var * (1 + 1e-9 * np.sin(np.arange(1500) / 9))
TESTS = Assessor([""] * 1500, 1, 0).tests(TRACK)


def test_coverage_and_independence_against_scipy():
    assert TESTS["binomial"].p_value == pytest.approx(stats.binomtest(int(HITS.sum()), 1500, 0.05).pvalue)
    counts = [HITS.sum(), 1500 - HITS.sum()]
    assert TESTS["kupiec"].p_value == pytest.approx(stats.power_divergence(counts, [75, 1425], lambda_=0).pvalue)
    transitions = stats.contingency.crosstab(HITS[:-1], HITS[1:]).count
    assert TESTS["independence"].statistic == pytest.approx(
        stats.chi2_contingency(transitions, False, lambda_=0).statistic
    )


def test_the_hit_regressions_against_statsmodels():
    lags = np.column_stack([HITS[4 - lag : -lag] for lag in range(1, 5)])
    var = stats.zscore(TRACK.var[4:])
    fitted = sm.OLS(HITS[4:] - 0.05, np.column_stack([np.ones(1496), var, lags])).fit().fittedvalues
    assert TESTS["dynamic_quantile"].statistic == pytest.approx(fitted @ fitted / (0.05 * 0.95), rel=1e-5)
    for name, model in (("hit_logit", sm.Logit), ("hit_probit", sm.Probit)):
        free = model(HITS[4:], np.column_stack([np.ones(1496), var, lags.sum(axis=1)])).fit(disp=0).llf
        assert TESTS[name].statistic == pytest.approx(
            2 * (free - stats.bernoulli(0.05).logpmf(HITS[4:]).sum()), rel=1e-5
        )


def test_the_duration_test_against_scipys_censored_fit():
    days = np.flatnonzero(HITS)
    whole, censored = np.diff(days), [days[0] + 1, 1499 - days[-1]]

    def log_likelihood(**fixed):
        law = stats.weibull_min(*stats.weibull_min.fit(stats.CensoredData(whole, right=censored), floc=0, **fixed))
        return law.logpdf(whole).sum() + law.logsf(censored).sum()

    assert TESTS["duration"].statistic == pytest.approx(2 * (log_likelihood() - log_likelihood(f0=1)), rel=1e-4)


def test_the_tail_and_density_tests_against_their_definitions():
    ratios = (TRACK.losses / TRACK.es)[TRACK.hits]
    assert TESTS["acerbi_szekely_z1"].statistic == pytest.approx(1 - ratios.mean())
    assert TESTS["acerbi_szekely_z2"].statistic == pytest.approx(1 - ratios.sum() / 75)
    assert TESTS["mcneil_frey"].statistic == pytest.approx(stats.ttest_1samp(ratios, 1).statistic)
    centred = np.maximum(TRACK.transforms - 0.95, 0) / 0.05 - 0.025
    correlations = [np.mean(centred[lag:] * centred[:-lag]) / np.mean(centred**2) for lag in range(1, 6)]
    assert TESTS["du_escanciano_conditional"].statistic == pytest.approx(1500 * np.sum(np.square(correlations)))
    assert TESTS["kolmogorov_smirnov"].p_value == pytest.approx(
        stats.kstest(TRACK.transforms, "uniform").pvalue, rel=0.1
    )


def test_diebold_mariano_against_statsmodels():
    gaps = np.random.default_rng(1).normal(0.05, 1, 1001).cumsum()[::-1][:1000] % 3 - 1.4
    theirs = sm.OLS(gaps, np.ones(1000)).fit(cov_type="HAC", cov_kwds={"maxlags": 9, "use_correction": False})
    assert diebold_mariano(gaps, np.zeros(1000)).p_value == pytest.approx(theirs.pvalues[0])


def test_the_joint_score_is_least_at_the_truth():
    losses = stats.norm.ppf((np.arange(50_000) + 0.5) / 50_000)
    scores = {
        (v, e): fissler_ziegel(losses, np.array(1.96 * v), np.array(2.338 * e), 0.025).mean()
        for v in (0.9, 1, 1.1)
        for e in (0.9, 1, 1.1)
    }
    assert min(scores, key=scores.get) == (1, 1)


@pytest.mark.parametrize(("days", "confidence"), [(250, 0.99), (1000, 0.975)])
def test_a_right_model_is_rejected_about_five_times_in_a_hundred(days, confidence):
    rates = rejection_rates("right", days, confidence, runs=300)
    assert rates.pop("verdict") <= 0.065 and max(rates.values()) <= 0.095
    assert days < 1000 or min(rates.values()) >= 0.015


@pytest.mark.parametrize(
    ("fault", "detectors"),
    [
        (
            "too low",
            [
                "binomial",
                "kupiec",
                "conditional_coverage",
                "acerbi_szekely_z2",
                "du_escanciano",
                "berkowitz",
                "kolmogorov_smirnov",
            ],
        ),
        ("static", ["independence", "dynamic_quantile", "hit_logit", "duration", "du_escanciano_conditional"]),
        ("thin tail", ["acerbi_szekely_z1", "mcneil_frey", "es_regression"]),
    ],
)
def test_each_test_has_power_against_the_fault_that_it_is_for(fault, detectors):
    rates = rejection_rates(fault, 3000, 0.95, runs=25)
    assert min(rates[name] for name in (*detectors, "verdict")) >= 0.6
