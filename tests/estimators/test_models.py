"""The fitted models against arch, SciPy and statsmodels."""

import numpy as np
import pytest
from arch import arch_model
from scipy import integrate, optimize, stats

from tests.support import SIZES, stock_returns
from varcli.errors import EstimationError
from varcli.estimators.evaluate import evaluate
from varcli.estimators.methods.caviar import Caviar
from varcli.estimators.methods.cornish_fisher import CornishFisher
from varcli.estimators.methods.filtered_historical import FilteredHistorical
from varcli.estimators.methods.garch import Garch
from varcli.estimators.methods.lognormal import Lognormal
from varcli.estimators.methods.student_t import StudentT
from varcli.estimators.methods.weighted_historical import WeightedHistorical
from varcli.estimators.numerics.quantile_models.regression import quantile_regression
from varcli.estimators.numerics.volatility.filters import FILTERS
from varcli.estimators.numerics.volatility.likelihood import Likelihood
from varcli.estimators.numerics.volatility.shocks import SHOCKS, AsLosses
from varcli.estimators.sample import Sample

LOSSES = -stock_returns() @ SIZES
INDEX = -100 * stock_returns(["SP500"], window=2000)[:, 0]


def run(estimator, losses=LOSSES, confidence=0.99, **sample):
    return evaluate(estimator, Sample(losses, **sample), confidence)


def arch_fit(losses, model, residuals, estimate):
    """From the same pre-sample variance as ours."""
    options = {"o": int(model != "garch"), "power": 1 if model == "tarch" else 2, "dist": residuals.replace("-", "")}
    start = np.mean((losses - estimate.parameters["mean_loss"]) ** 2)
    return arch_model(-losses, rescale=False, **options).fit(disp="off", backcast=start, show_warning=False)


@pytest.mark.parametrize("degrees", [None, 4.0])
def test_student_t_against_scipy(degrees):
    law = stats.t(*stats.t.fit(INDEX, **({"f0": degrees} if degrees else {})))
    estimate = run(StudentT(degrees_of_freedom=degrees), INDEX)
    assert estimate.parameters["log_likelihood"] == pytest.approx(law.logpdf(INDEX).sum(), abs=1e-4)
    assert (estimate.var, estimate.es) == pytest.approx(
        (law.ppf(0.99), law.expect(lb=law.ppf(0.99), conditional=True)), rel=1e-4
    )


@pytest.mark.parametrize("value", [3.3e6, -3.3e6])
def test_a_lognormal_value_against_scipy(value):
    logs = np.log(1 - LOSSES / value)
    growth = stats.lognorm(logs.std(ddof=1) * 10**0.5, scale=np.exp(10 * logs.mean()))
    edge = growth.ppf(0.01 if value > 0 else 0.99)
    tail = growth.expect(**{"ub" if value > 0 else "lb": edge}, conditional=True)
    estimate = run(Lognormal(), value=value, horizon=10)
    assert (estimate.var, estimate.es) == pytest.approx((value * (1 - edge), value * (1 - tail)))


def test_lognormal_losses_and_their_weights():
    claims = stats.lognorm(0.8).rvs(300, random_state=1)
    law, estimate = stats.lognorm(np.log(claims).std(ddof=1), scale=stats.gmean(claims)), run(Lognormal(), claims)
    assert (estimate.var, estimate.es) == pytest.approx((law.ppf(0.99), law.expect(lb=law.ppf(0.99), conditional=True)))
    assert run(Lognormal(), claims + 1e-7).es - estimate.es == pytest.approx(1e-7 * estimate.es_weights.sum(), rel=1e-4)
    with pytest.raises(EstimationError, match="must all be positive"):
        run(Lognormal(of="losses"), value=3e6)
    with pytest.raises(EstimationError, match="more than its net value"):
        run(Lognormal(), value=10.0)


def test_cornish_fisher_es_is_the_tail_mean_of_its_quantile():
    skew, kurtosis = stats.skew(LOSSES), stats.kurtosis(LOSSES)

    def quantile(level):
        z = stats.norm.ppf(level)
        return LOSSES.mean() + LOSSES.std(ddof=1) * (
            z + (z * z - 1) * skew / 6 + (z**3 - 3 * z) * kurtosis / 24 - (2 * z**3 - 5 * z) * skew**2 / 36
        )

    estimate = run(CornishFisher())
    assert (estimate.var, estimate.es) == pytest.approx((quantile(0.99), integrate.quad(quantile, 0.99, 1)[0] / 0.01))
    with pytest.raises(EstimationError, match="not a quantile"):
        run(CornishFisher(), INDEX)
    assert "not a quantile" in run(CornishFisher(outside_domain="warn"), INDEX).warnings[0]


def test_weighted_historical_against_numpy():
    weights = 0.99 ** np.arange(499, -1, -1)
    assert run(WeightedHistorical(decay=0.99)).var == np.quantile(LOSSES, 0.99, weights=weights, method="inverted_cdf")


@pytest.mark.parametrize("model", FILTERS)
@pytest.mark.parametrize("residuals", SHOCKS)
def test_the_likelihoods_derivatives_against_finite_differences(model, residuals):
    likelihood = Likelihood(FILTERS[model], SHOCKS[residuals], -INDEX[:400])
    shape = {"normal": [], "t": [0.15], "skew-t": [0.15, -0.2], "ged": [1.4]}[residuals]
    point = np.array([0.05, 0.06, *([0.1] if model == "garch" else [0.03, 0.2]), 0.8, *shape])
    _, gradient, hessian = likelihood.derivatives(point)
    for at, step in enumerate(1e-7 * np.eye(len(point))):
        up, down = likelihood.derivatives(point + step), likelihood.derivatives(point - step)
        assert gradient[at] == pytest.approx((up[0] - down[0]) / 2e-7, rel=1e-5, abs=1e-5)
        assert hessian[at] == pytest.approx((up[1] - down[1]) / 2e-7, rel=1e-3, abs=1e-2)


@pytest.mark.parametrize(
    ("name", "shape", "theirs"),
    [("t", [0.2], [5]), ("skew-t", [0.2, 0.6], [5, 0.6]), ("skew-t", [0.1, -0.3], [10, -0.3]), ("ged", [1.3], [1.3])],
)
@pytest.mark.parametrize("confidence", [0.6, 0.99])
def test_shock_laws_against_arch(name, shape, theirs, confidence):
    law, ours = arch_model(INDEX, dist=name.replace("-", "")).distribution, AsLosses(SHOCKS[name](np.array(shape)))
    edge = law.ppf(1 - confidence, theirs)
    assert ours.multiples(confidence) == pytest.approx([-edge, -law.partial_moment(1, edge, theirs) / (1 - confidence)])
    assert ours.cdf(np.array([-1.5, 0.1, 2.0])) == pytest.approx(1 - law.cdf(np.array([1.5, -0.1, -2.0]), theirs))


@pytest.mark.parametrize(
    "until", ["2007-06-30", "2008-12-31", "2011-12-31", "2014-06-30", "2017-12-31", "2020-04-30", "2022-12-28"]
)
def test_our_likelihood_is_never_materially_worse_than_archs(until):
    """7 dates by 16 series are 112 real windows, and the models take turns."""
    names = [
        "SP500",
        "AAPL",
        "AMD",
        "BAC",
        "BBY",
        "CVX",
        "GE",
        "HD",
        "JNJ",
        "JPM",
        "KO",
        "LLY",
        "MRK",
        "MSFT",
        "PFE",
        "XOM",
    ]
    models = [(model, residuals) for model in FILTERS for residuals in SHOCKS]
    for at, losses in enumerate(-100 * stock_returns(names, window=750, until=until).T):
        model, residuals = models[(at + int(until[:4])) % len(models)]
        estimate = run(Garch(model=model, residuals=residuals), losses)
        assert estimate.parameters["log_likelihood"] > arch_fit(losses, model, residuals, estimate).loglikelihood - 0.05


@pytest.mark.parametrize(
    ("model", "residuals"), [("garch", "normal"), ("gjr", "skew-t"), ("tarch", "t"), ("gjr", "ged")]
)
def test_forecasts_over_one_and_ten_days_against_arch(model, residuals):
    losses = -100 * stock_returns(["KO"], window=2000)[:, 0]
    one, ten = (run(Garch(model=model, residuals=residuals, paths=200_000), losses, horizon=days) for days in (1, 10))
    theirs = arch_fit(losses, model, residuals, one)
    law, count = theirs.model.distribution, theirs.model.distribution.num_params
    shape = theirs.params.to_numpy()[len(theirs.params) - count :]
    assert one.var == pytest.approx(
        -theirs.params["mu"] - theirs.forecast().variance.iloc[-1, 0] ** 0.5 * law.ppf(0.01, shape), rel=2e-3
    )
    assert [one.parameters["omega"], one.parameters["beta"]] == pytest.approx(
        theirs.params[["omega", "beta[1]"]].tolist(), rel=0.02
    )
    draw = type(law)(seed=1).simulate(shape)
    sums = (
        -theirs.forecast(horizon=10, method="simulation", simulations=200_000, rng=draw)
        .simulations.values[-1]
        .sum(axis=1)
    )
    assert (ten.var, ten.es) == pytest.approx((np.quantile(sums, 0.99), np.sort(sums)[-2000:].mean()), rel=0.025)


def test_ten_day_weights_match_finite_differences_when_the_law_has_no_shape():
    unit_losses, method = -stock_returns(window=1000), Garch(model="gjr", paths=5000)
    losses = unit_losses @ SIZES
    estimate = run(method, losses, horizon=10)
    for direction in unit_losses.T:
        up, down = (run(method, losses + step * direction, horizon=10).es for step in (30, -30))
        assert estimate.es_weights @ direction == pytest.approx((up - down) / 60, rel=1e-3)
    assert run(Garch(model="gjr", paths=5000, seed=1), losses, horizon=10).var != estimate.var


def test_filtered_historical_is_garch_with_empirical_residuals_or_the_ewma_filter():
    assert run(FilteredHistorical()).es == run(Garch(model="gjr", residuals="empirical")).es
    variances = [np.mean(LOSSES**2)]
    for loss in LOSSES:
        variances.append(0.97 * variances[-1] + 0.03 * loss**2)
    rescaled = LOSSES * np.sqrt(variances[-1] / np.array(variances[:-1]))
    assert run(FilteredHistorical(model="ewma", decay=0.97)).var == pytest.approx(np.sort(rescaled)[-6])


def test_boundary_solutions_are_named_and_a_hopeless_fit_fails():
    random = np.random.default_rng(2)
    explosive = random.standard_normal(600) * np.exp(np.linspace(0, 4, 600))
    assert "stationarity" in run(Garch(), explosive).warnings[0]
    alternating = random.standard_normal(600) * np.tile([1, 3], 300)
    assert "no clustering" in run(Garch(), alternating).warnings[0]
    with pytest.raises(EstimationError, match=r"collapses|converge"):
        run(Garch(), np.append(random.standard_normal(100), np.zeros(300)))
    with pytest.raises(EstimationError, match="collapses"):
        run(Garch(model="tarch"), np.append(LOSSES[:440], np.zeros(60)))
    assert (
        "inflates"
        in run(FilteredHistorical(model="ewma"), np.append(np.zeros(150), 1 + random.random(150))).warnings[0]
    )
    with pytest.raises(EstimationError, match="at least 100"):
        run(Garch(), LOSSES[:50])


def test_quantile_regression_against_a_linear_programme():
    columns, targets = np.array([np.ones(499), np.abs(LOSSES[:-1]), LOSSES[:-1]]), LOSSES[1:]
    dual = optimize.linprog(-targets, A_eq=columns, b_eq=np.zeros(3), bounds=(-0.05, 0.95))
    ours, _ = quantile_regression(columns, targets, np.full(499, 0.95), np.full(499, 0.05), None)
    assert ours == pytest.approx(-dual.eqlin.marginals, rel=1e-6)


STEPS = {
    "absolute": lambda p, v, loss: p[0] + p[1] * abs(loss) + p[2] * v,
    "asymmetric": lambda p, v, loss: p[0] + p[1] * abs(loss) + p[2] * max(loss, 0) + p[3] * v,
    "indirect-garch": lambda p, v, loss: abs(p[0] + p[1] * loss**2 + p[2] * v**2) ** 0.5,
    "symmetric": lambda p, v, loss: p[0] + p[1] * ((loss > v) - 0.05) + p[2] * v,
}


@pytest.mark.parametrize("model", STEPS)
def test_caviar_follows_its_recursion_and_beats_a_simplex_search(model):
    losses = INDEX[-800:]

    def by_hand(parameters):
        var, total = np.sort(losses[:300])[-15].item(), 0.0
        for loss in losses.tolist():
            total, var = total + (loss - var) * (0.95 - (loss <= var)), STEPS[model](parameters, var, loss)
        return total, var

    estimate = run(Caviar(model=model), losses, 0.95)
    fitted = [value for name, value in estimate.parameters.items() if name not in ("tick_loss", "es_ratio")]
    assert (estimate.parameters["tick_loss"], estimate.var) == pytest.approx(by_hand(fitted))
    starts = [[0.1, *[news] * (len(fitted) - 2), beta] for news, beta in ((0.2, 0.8), (0.05, 0.9))]
    searched = min(
        optimize.minimize(lambda p: by_hand(p.tolist())[0], start, method="Nelder-Mead").fun for start in starts
    )
    assert estimate.parameters["tick_loss"] <= searched * (1.01 if model == "symmetric" else 1.0001)


def test_caviars_es_ratio_is_right_for_normal_losses():
    estimate = run(Caviar(), np.random.default_rng(1).standard_normal(20_000), 0.95)
    assert estimate.es / estimate.var == pytest.approx(2.0627 / 1.6449, rel=0.02)
    with pytest.raises(EstimationError, match="too few"):
        run(Caviar(), LOSSES[:250])
