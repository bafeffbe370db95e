"""What every registered method must do, under every choice of its options, unless its traits say otherwise."""

from itertools import product

import numpy as np
import pytest
from msgspec import inspect as types
from scipy import stats

from tests.support import SIZES, stock_returns
from varcli.estimators.evaluate import evaluate
from varcli.estimators.registry import load_estimator, method_names
from varcli.estimators.sample import Sample
from varcli.inputs.convert import fields_of


def choices(info):
    if isinstance(info, types.Metadata):
        return choices(info.type)
    if isinstance(info, types.UnionType):
        return [choice for each in info.types for choice in choices(each)]
    return list(info.values) if isinstance(info, types.LiteralType) else []


def variants():
    for name in method_names():
        kind = load_estimator(name)
        yield pytest.param(kind(), id=name)
        for key, field in fields_of(kind).items():
            for choice in choices(field.type):
                if choice != field.default and (name, choice) != ("lognormal", "losses"):
                    yield pytest.param(kind(**{key: choice}), id=f"{name}:{key}={choice}")
    yield pytest.param(load_estimator("gpd")(fit="moments", allocation="exact"), id="gpd:moments,exact")
    for options in product(("gjr", "tarch"), ("skew-t", "ged", "empirical", "gpd")):
        yield pytest.param(
            load_estimator("garch")(model=options[0], residuals=options[1], allocation="exact"),
            id="garch:" + ",".join(options),
        )
    yield pytest.param(
        load_estimator("filtered-historical")(model="ewma", allocation="exact"), id="filtered:ewma,exact"
    )
    yield pytest.param(load_estimator("gpd")(threshold=60_000.0), id="gpd:threshold")
    yield pytest.param(load_estimator("kernel")(bandwidth=20_000.0), id="kernel:bandwidth")


every_method = pytest.mark.parametrize("estimator", list(variants()))
UNIT_LOSSES = -stock_returns(window=650)
LOSSES, VALUE = UNIT_LOSSES @ SIZES, SIZES.sum()


@every_method
@pytest.mark.parametrize("horizon", [1, 10])
def test_contributions_add_up_and_es_is_at_least_var(estimator, horizon):
    sample, traits = Sample(LOSSES, horizon=horizon, value=VALUE), estimator.traits()
    for confidence in (0.95, 0.99):
        estimate = evaluate(estimator, sample, confidence)
        assert (estimate.es_weights @ UNIT_LOSSES) @ SIZES == pytest.approx(estimate.es, rel=1e-9)
        if not traits.leaves_residual:
            assert (estimate.var_weights @ UNIT_LOSSES) @ SIZES == pytest.approx(estimate.var, rel=1e-9)
        if not traits.es_may_fall_below_var:
            assert estimate.es >= estimate.var > 0


@every_method
def test_scaling_the_book_scales_the_figures(estimator):
    if estimator.traits().has_amounts:
        pytest.skip(f"declared: {estimator.traits().has_amounts} is an amount")
    plain = evaluate(estimator, Sample(LOSSES, value=VALUE), 0.99)
    for scale in (1e-9, 1e7):
        scaled = evaluate(estimator, Sample(LOSSES * scale, value=VALUE * scale), 0.99)
        assert (scaled.var / scale, scaled.es / scale) == pytest.approx((plain.var, plain.es), rel=1e-6)
        assert scaled.es_weights @ UNIT_LOSSES == pytest.approx(plain.es_weights @ UNIT_LOSSES, rel=1e-4)


@every_method
def test_weights_match_finite_differences(estimator):
    if estimator.traits().held_fixed:
        pytest.skip(f"declared: {estimator.traits().held_fixed}")
    estimate, step = evaluate(estimator, Sample(LOSSES), 0.975), 30.0
    for direction in UNIT_LOSSES.T:
        up, down = (evaluate(estimator, Sample(LOSSES + sign * step * direction), 0.975) for sign in (1, -1))
        assert estimate.var_weights @ direction == pytest.approx((up.var - down.var) / (2 * step), rel=2e-4)
        assert estimate.es_weights @ direction == pytest.approx((up.es - down.es) / (2 * step), rel=2e-4)


@every_method
def test_contributions_approach_the_truth_on_student_t(estimator):
    """For an elliptical law each position's share of any such figure is its share of the variance."""
    if estimator.traits().noisy_contributions:
        pytest.skip(f"declared: {estimator.traits().noisy_contributions}")
    shape = np.array([[1, 0.5, 0.2], [0.5, 2, -0.3], [0.2, -0.3, 1.5]]) * 1e-4
    sizes = np.array([3e6, 2e6, -1e6])
    unit_losses = stats.multivariate_t(shape=shape, df=8, seed=5).rvs(60_000)
    estimate = evaluate(estimator, Sample(unit_losses @ sizes, value=sizes.sum()), 0.975)
    truth = sizes * (shape @ sizes) / (sizes @ shape @ sizes)
    for weights, figure in ((estimate.var_weights, estimate.var), (estimate.es_weights, estimate.es)):
        tolerance = 0.08 if getattr(estimator, "quantile", "") == "harrell-davis" else 0.04
        assert weights @ unit_losses * sizes / figure == pytest.approx(truth, abs=tolerance)


@every_method
def test_a_perfect_hedge_has_no_risk(estimator):
    estimate = evaluate(estimator, Sample(np.zeros(650)), 0.99)
    assert (estimate.var, estimate.es, np.abs(estimate.var_weights).sum()) == (0, 0, 0)


@every_method
def test_the_law_agrees_with_the_var(estimator):
    estimate = evaluate(estimator, Sample(LOSSES, value=VALUE), 0.975)
    if estimate.law is None:
        pytest.skip("it forecasts no whole distribution")
    # The quantile rules differ by up to one scenario.
    below, above = estimate.law.quantile(0.975 + np.array([-1, 1]) / len(LOSSES))
    assert below <= estimate.var <= above
    just_below, just_above = estimate.law.cdf(estimate.var * np.array([1 - 1e-9, 1 + 1e-9]))
    assert just_below - 0.003 < 0.975 < just_above + 0.003
