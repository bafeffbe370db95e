"""Intervals against exact ones, and quick counts of their coverage. tests/benchmarks/intervals.py has the study."""

import numpy as np
import pytest
from scipy import stats

from tests.coverage import held, histories, outcomes
from tests.simulated import chosen
from varcli.estimators.bootstrap import figures_of
from varcli.estimators.intervals.choice import interval_ends
from varcli.estimators.intervals.request import IntervalRequest
from varcli.estimators.intervals.studentised import standard_error
from varcli.estimators.intervals.tail import clustering, pareto_draws, simulated_samples
from varcli.estimators.sample import Sample


def ends_of(flag, losses, confidences=(0.99,), level=0.9, replicates=100, horizon=1, overlap=1):
    request = IntervalRequest(
        confidences=list(confidences), level=level, replicates=replicates, seed=0, overlap=overlap
    )
    return interval_ends(chosen(flag).estimator, Sample(losses, horizon=horizon, wants_weights=False), request)


@pytest.mark.parametrize("level", [0.5, 0.9, 0.99])
def test_historical_var_ends_on_the_binomial_ranks(level):
    # Each loss is its own rank, and the large ones are evenly spread over time.
    ranks = 1.0 + np.arange(1000) * 381 % 1000
    low, high = ends_of("historical", ranks, [0.95], level, replicates=2000)[0, 0]
    exact = stats.binom.ppf([(1 - level) / 2, (1 + level) / 2], 1000, 0.95) + 0.5
    assert [low, high] == pytest.approx(exact, abs=1)


def test_a_short_sample_allows_for_losses_beyond_its_worst():
    """The worst of 100 days is below the 99% VaR 37% of the time."""
    losses = np.random.default_rng(0).standard_t(4, 100)
    assert (ends_of("historical", losses)[0, :, 1] > losses.max()).all()


def test_pareto_draws_match_the_asymptotic_law_of_the_fit():
    random = np.random.default_rng(0)
    excesses = stats.genpareto.ppf((np.arange(1000) + 0.5) / 1000, 0.25, scale=3)
    shapes, scales = pareto_draws(excesses, 1.0, 4000, random)
    assert [shapes.mean(), scales.mean()] == pytest.approx([0.25, 3], abs=0.02)
    assert shapes.std() == pytest.approx(1.25 / np.sqrt(1000), rel=0.08)


def test_a_simulated_sample_has_the_figures_claimed_for_it():
    random = np.random.default_rng(0)
    losses = random.standard_normal(300)
    tails = [
        [(drawn > truth[0, 0]).mean(), np.maximum(drawn - truth[0, 0], 0).mean() / (truth[0, 1] - truth[0, 0])]
        for drawn, truth in simulated_samples(losses, [0.975], 600, random)
    ]
    assert np.mean(tails, axis=0) == pytest.approx([0.025, 0.025], rel=0.08)


def test_the_standard_error_of_normal_var_is_the_textbook_one():
    losses = stats.norm.ppf((np.arange(2000) + 0.5) / 2000)
    weights = chosen("normal").estimator.estimate(Sample(losses), 0.99).var_weights
    assert standard_error(losses, weights) == pytest.approx(np.sqrt((1 + 2.3263**2 / 2) / 2000), rel=0.01)


def test_days_that_repeat_count_once():
    losses = np.random.default_rng(0).standard_normal(1000)
    repeated = np.repeat(losses, 5)
    assert clustering(repeated, 0.95, 5) == pytest.approx(5, rel=0.2)
    widths = [
        np.diff(ends_of("historical", *each, replicates=400)[0, 1]) for each in ((losses, [0.95]), (repeated, [0.95]))
    ]
    assert widths[1] == pytest.approx(widths[0], rel=0.25)


@pytest.mark.parametrize(
    ("flag", "law", "days", "confidence", "level", "runs"),
    [
        ("historical", "t4", 250, 0.99, 0.9, 300),
        ("historical", "skewed", 500, 0.975, 0.6, 200),
        ("kernel", "normal", 1000, 0.95, 0.9, 200),
        ("gpd", "skewed", 500, 0.99, 0.8, 200),
        ("normal", "laplace", 250, 0.99, 0.9, 150),
        ("weighted-historical", "t4", 500, 0.99, 0.8, 60),
        ("filtered-historical:model=garch", "t4", 500, 0.99, 0.8, 50),
    ],
)
def test_intervals_hold_the_truth_as_often_as_their_level_says(flag, law, days, confidence, level, runs):
    shares = held(outcomes(flag, law, days, runs, 19, [confidence], level))[0]
    assert shares == pytest.approx([level, level], abs=3 * np.sqrt(level * (1 - level) / runs))


@pytest.mark.parametrize("flag", ["historical", "kernel", "gpd", "student-t", "ewma", "filtered-historical", "auto"])
def test_intervals_hold_the_estimate_and_scale_with_the_losses(flag):
    losses = histories("t4", 1, 400, True, np.random.default_rng(1))[0][0]
    ends = ends_of(flag, losses, [0.5, 0.99] if flag == "historical" else [0.95, 0.99], replicates=20)
    figures = figures_of(chosen(flag).estimator, Sample(losses, wants_weights=False), [0.99])[0]
    assert (ends[..., 0] < ends[..., 1]).all()
    assert (ends[1, :, 0] <= figures).all() and (figures <= ends[1, :, 1]).all()
    assert ends_of(flag, 1e6 * losses, replicates=20)[0] == pytest.approx(1e6 * ends[1], rel=1e-3)


def test_an_interval_follows_the_square_root_of_time():
    losses = np.random.default_rng(0).standard_normal(300)
    assert ends_of("kernel", losses, horizon=4) == pytest.approx(2 * ends_of("kernel", losses))


def test_losses_with_few_values_get_no_pareto_tail():
    defaults = np.where(np.arange(500) % 50 == 0, 100.0, 0.0)
    ends = ends_of("historical", defaults, [0.95])[0]
    assert ends[0].tolist() == [0, 0]
    assert 15 < ends[1, 0] < 40 < ends[1, 1] < 70
