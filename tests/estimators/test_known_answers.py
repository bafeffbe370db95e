"""Each method against figures that varcli did not produce."""

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy import integrate, optimize, stats

from tests.support import SIZES, stock_returns
from varcli.errors import EstimationError
from varcli.estimators.evaluate import evaluate
from varcli.estimators.methods.ewma import Ewma
from varcli.estimators.methods.gpd import Gpd
from varcli.estimators.methods.historical import Historical
from varcli.estimators.methods.kernel import Kernel
from varcli.estimators.methods.normal import Normal
from varcli.estimators.sample import Sample

LOSSES = -stock_returns() @ SIZES


def run(estimator, confidence=0.99, losses=LOSSES, **sample):
    return evaluate(estimator, Sample(np.asarray(losses, float), **sample), confidence)


@pytest.mark.parametrize(("mean", "horizon"), [("sample", 1), ("sample", 10), ("zero", 10)])
def test_normal_against_scipy(mean, horizon):
    law = stats.norm(LOSSES.mean() * horizon * (mean == "sample"), LOSSES.std(ddof=1) * horizon**0.5)
    estimate = run(Normal(mean=mean), horizon=horizon)
    assert estimate.var == pytest.approx(law.ppf(0.99))
    assert estimate.es == pytest.approx(law.expect(lb=estimate.var, ub=20 * estimate.var, conditional=True))


@pytest.mark.parametrize("confidence", [0.9, 0.95, 0.975, 0.99, 0.9973])
def test_historical_against_numpy_scipy_and_skfolio(confidence):
    from skfolio.measures import cvar

    assert run(Historical(), confidence).var == np.quantile(LOSSES, confidence - 1e-12, method="inverted_cdf")
    assert run(Historical(quantile="upper"), confidence).var == np.quantile(
        LOSSES, confidence + 1e-12, method="inverted_cdf"
    )
    assert run(Historical(quantile="linear"), confidence).var == pytest.approx(np.quantile(LOSSES, confidence))
    assert run(Historical(quantile="harrell-davis"), confidence).var == pytest.approx(
        stats.mstats.hdquantiles(LOSSES, confidence)[0]
    )
    assert run(Historical(), confidence).es == pytest.approx(cvar(-LOSSES, beta=confidence))


def test_sheppards_two_bonds():
    bonds = {"losses": [0, 200, 400], "probabilities": np.array([0.9409, 0.0582, 0.0009])}
    estimate = run(Historical(), 0.95, **bonds)
    assert (estimate.var, estimate.es, estimate.parameters["tail_var"]) == pytest.approx((200, 203.6, 400))
    assert run(Historical(shortfall="tail-var"), 0.95, **bonds).es == pytest.approx(400)
    assert run(Historical(shortfall="tail-var"), 0.9999, **bonds).es is None
    with pytest.raises(EstimationError, match="equally likely"):
        run(Historical(quantile="linear"), 0.95, **bonds)


def test_tied_scenarios_share_their_weight():
    estimate = run(Historical(), 0.75, [5, 0, 5, 0, 9, 0, 5, 0])
    assert estimate.var_weights == pytest.approx(np.array([1, 0, 1, 0, 0, 0, 1, 0]) / 3)
    assert estimate.es_weights == pytest.approx(np.array([1, 0, 1, 0, 3, 0, 1, 0]) / 6)


@given(st.lists(st.tuples(st.integers(-9, 9), st.integers(1, 5)), min_size=2, max_size=20), st.integers(50, 99))
def test_probabilities_act_like_repeated_scenarios(scenarios, level):
    losses, repeats = np.array(scenarios).T
    for estimator in (Historical(), Historical(quantile="upper"), Historical(allocation="smoothed")):
        weighted = run(estimator, level / 100, losses, probabilities=repeats / repeats.sum())
        repeated = run(estimator, level / 100, np.repeat(losses, repeats))
        assert (weighted.var, weighted.es) == pytest.approx((repeated.var, repeated.es))
        assert weighted.var_weights @ losses == pytest.approx(weighted.var, abs=1e-9)


def test_smoothed_allocation_uses_many_days_and_names_the_deciding_one():
    estimate = run(Historical(allocation="smoothed"))
    assert np.count_nonzero(estimate.var_weights) > 10
    assert estimate.var_scenarios == (np.argsort(LOSSES)[-6],)


@pytest.mark.parametrize(("rule", "factor"), [("silverman", (4 / 3) ** 0.2), ("scott", 1.0)])
def test_gaussian_kernel_against_scipys_density(rule, factor):
    density = stats.gaussian_kde(LOSSES, factor * 500**-0.2)
    estimate, top = run(Kernel(bandwidth=rule)), 3 * LOSSES.max()
    assert density.integrate_box_1d(estimate.var, np.inf) == pytest.approx(0.01)
    assert integrate.quad(lambda x: x * density(x)[0], estimate.var, top)[0] / 0.01 == pytest.approx(estimate.es)


def test_epanechnikov_kernel_against_quadrature():
    estimate = run(Kernel(kernel="epanechnikov", bandwidth=30_000.0))
    grid = np.linspace(estimate.var, LOSSES.max() + 30_000, 4001)
    density = (0.75 * np.clip(1 - ((grid[:, None] - LOSSES) / 30_000) ** 2, 0, None)).mean(axis=1) / 30_000
    assert np.trapezoid(density, grid) == pytest.approx(0.01, rel=1e-5)
    assert np.trapezoid(grid * density, grid) / 0.01 == pytest.approx(estimate.es, rel=1e-5)


def test_scaillets_formulas():
    width = (4 / 3) ** 0.2 * LOSSES.std(ddof=1) * 500**-0.2
    var = optimize.brentq(lambda v: stats.norm.cdf((LOSSES - v) / width).mean() - 0.01, 0, 1e6)
    estimate, near = run(Kernel(formula="scaillet")), stats.norm.pdf((LOSSES - var) / width)
    assert estimate.es == pytest.approx((LOSSES * stats.norm.cdf((LOSSES - var) / width)).mean() / 0.01)
    assert estimate.var_weights == pytest.approx(near / near.sum())


@given(st.integers(0, 10_000), st.sampled_from(["gaussian", "epanechnikov"]), st.sampled_from([1e-6, 0.01, 50.0]))
def test_the_kernel_solve_survives_sparse_tails(seed, kernel, bandwidth):
    losses = np.random.default_rng(seed).standard_cauchy(100)
    for confidence in (0.95, 0.999):
        estimate = run(Kernel(kernel=kernel, bandwidth=bandwidth), confidence, losses)
        assert estimate.law.cdf(np.array([estimate.var]))[0] == pytest.approx(confidence, abs=1e-7)
        assert estimate.var_weights @ losses == pytest.approx(estimate.var, rel=1e-6)


@pytest.mark.parametrize("decay", [0.94, 0.995])
def test_ewma_against_pandas(decay):
    import pandas as pd

    deviation = np.sqrt(pd.Series(LOSSES**2).ewm(alpha=1 - decay).mean().iloc[-1])
    assert run(Ewma(decay=decay)).var == pytest.approx(stats.norm.ppf(0.99) * deviation)


@pytest.mark.parametrize("xi", [-0.4, 0.0, 0.3, 0.7])
def test_gpd_against_scipy(xi):
    losses = np.concatenate([np.zeros(1600), 1 + stats.genpareto(xi).rvs(400, random_state=3)])
    shape, _, scale = stats.genpareto.fit(losses[1600:] - 1, floc=0)
    estimate, law = run(Gpd(threshold=1.0), losses=losses), stats.genpareto(shape, 1, scale)
    assert (estimate.parameters["xi"], estimate.parameters["scale"]) == pytest.approx((shape, scale), abs=2e-4)
    assert estimate.var == pytest.approx(law.ppf(0.95), rel=1e-3)
    assert estimate.es == pytest.approx(law.expect(lb=law.ppf(0.95), conditional=True), rel=2e-3)


def test_gpd_moments_reproduce_the_excesses_mean_and_variance():
    fitted, ranked = run(Gpd(fit="moments", tail=0.08)).parameters, np.sort(LOSSES)
    law, excesses = stats.genpareto(fitted["xi"], 0, fitted["scale"]), ranked[-40:] - ranked[-41]
    assert (fitted["threshold"], law.mean(), law.var()) == pytest.approx(
        (ranked[-41], excesses.mean(), excesses.var(ddof=1))
    )


def test_gpd_at_xi_zero_is_exponential():
    """The moments fit gives xi = 0 when the excesses' mean equals their deviation."""
    base = stats.expon.ppf((np.arange(50) + 0.5) / 50)
    excesses = base ** optimize.brentq(lambda power: (base**power).mean() - (base**power).std(ddof=1), 0.5, 2)
    estimate, mean = run(Gpd(fit="moments"), losses=np.append(np.zeros(450), excesses)), excesses.mean()
    assert (estimate.var, estimate.es) == pytest.approx((mean * np.log(10), mean * (np.log(10) + 1)))


def test_gpd_failures_are_named():
    with pytest.raises(EstimationError, match="inside the threshold"):
        run(Gpd(), 0.8)
    with pytest.raises(EstimationError, match="leaves 5 losses"):
        run(Gpd(tail=0.01))
    heavy = run(Gpd(), losses=stats.genpareto(1.6).rvs(2000, random_state=1))
    assert heavy.es is None and "no mean" in heavy.no_es_reason


@pytest.mark.parametrize("year", range(2006, 2023))
def test_gpd_works_on_a_year_of_real_data(year):
    for losses in -stock_returns(window=250, until=f"{year}-12-31").T:
        estimate = run(Gpd(), losses=losses)
        assert np.quantile(losses, 0.96) < estimate.var < 1.5 * losses.max()


def test_losses_that_tie_with_the_threshold_do_not_exceed_it():
    losses = np.append(np.zeros(970), stats.expon(scale=100).rvs(30, random_state=1))
    assert run(Gpd(), losses=losses).var == run(Gpd(threshold=0.0), losses=losses).var
    basis_points = np.diff(np.cumsum(np.random.default_rng(0).normal(0, 0.02, 501)).round(2))
    assert run(Gpd(), losses=basis_points).var == pytest.approx(0.02 * 2.33, rel=0.25)


def test_impossible_scenarios_are_no_risk():
    assert run(Kernel(), losses=[1, 1, 5], probabilities=np.array([0.5, 0.5, 0])).es == 1
