"""Signals in the volatility filters, and fits of many windows at once."""

import numpy as np
import pytest
from scipy.optimize import minimize

from tests.support import SIZES, stock_returns
from varcli.errors import EstimationError
from varcli.estimators.evaluate import evaluate
from varcli.estimators.methods.auto import Auto, SignalledGjr
from varcli.estimators.methods.garch import Garch
from varcli.estimators.numerics.recursion import Recursions, recur
from varcli.estimators.run import Run
from varcli.estimators.sample import Sample

RETURNS = stock_returns(window=1400, until="2020-12-31")
LOSSES = -RETURNS @ SIZES
DISPERSION = (np.abs(RETURNS) @ np.abs(SIZES)) ** 2


class Given:
    """One signal, under any name."""

    def __init__(self, values):
        self.values = values

    def named(self, name):
        return self.values

    def offered(self):
        return ("x",)


def estimate(estimator, losses, signal, **sample):
    return evaluate(estimator, Sample(losses, signals=Given(signal), **sample), 0.99)


def test_the_fit_is_the_peak_of_the_likelihood_as_written():
    returns = -LOSSES[:600] / 1e5
    signal = DISPERSION[:600] / DISPERSION[:600].mean()

    def variances(point):
        mean, omega, alpha, delta, beta = point
        squares = (returns - mean) ** 2
        found = [omega + (alpha + beta) * squares.mean() + delta]
        for square, value in zip(squares, signal, strict=True):
            found.append(omega + alpha * square + delta * value + beta * found[-1])
        return squares, np.array(found)

    def cost(point):
        squares, found = variances(point)
        return np.sum(np.log(found[:-1]) + squares / found[:-1])

    best = minimize(cost, [0, 0.02, 0.05, 0.02, 0.8], method="SLSQP", bounds=[(-1, 1), *[(1e-9, 1)] * 4], tol=1e-11)
    ours = estimate(Garch(signal="x"), LOSSES[:600], DISPERSION[:600])
    assert best.x[3] > 0.001
    assert ours.parameters["x_coefficient"] == pytest.approx(1e10 * best.x[3], rel=2e-3)
    assert ours.var == pytest.approx(1e5 * (2.326348 * np.sqrt(variances(best.x)[1][-1]) - best.x[0]), rel=2e-4)


@pytest.mark.parametrize(
    "estimator",
    [
        Garch(signal="x"),
        Garch(model="tarch", residuals="skew-t", signal="x"),
        SignalledGjr(model="gjr", residuals="gpd", allocation="exact", names=("x",)),
        SignalledGjr(model="tarch", residuals="t", names=("x",)),
    ],
)
def test_the_weights_are_the_derivatives_by_the_losses_and_by_the_signal(estimator):
    losses = LOSSES[:900]
    roots = np.sqrt(DISPERSION[:900])
    found = estimate(estimator, losses, roots**2)
    nudge = np.random.default_rng(1).standard_normal(900)
    up, down = (estimate(estimator, losses + step * nudge, roots**2).es for step in (1, -1))
    assert found.es_weights @ nudge == pytest.approx((up - down) / 2, rel=2e-3)
    up, down = (estimate(estimator, losses, (roots + step * nudge) ** 2).es for step in (1, -1))
    assert found.signal_weights["es", "x"] @ nudge == pytest.approx((up - down) / 2, rel=2e-3)
    assert found.es_weights @ losses == pytest.approx(found.es)


def test_over_several_days_a_signal_follows_the_path():
    """The truth is a GARCH model whose news is the signal: the variance times a draw with a mean of 1."""
    random = np.random.default_rng(5)

    def simulated(variance, days):
        for _ in range(days):
            signal = variance * random.gamma(4, 0.25, np.shape(variance))
            loss = np.sqrt(variance) * random.standard_normal(np.shape(variance))
            variance = 0.03 + 0.35 * signal + 0.62 * variance
            yield loss, signal, variance

    losses, signal, variances = np.array(list(simulated(1.0, 12_000))).T
    for days in (8000 + np.argmax(variances[8000:]) + 1, 8000 + np.argmin(variances[8000:]) + 1):
        truth = sum(loss for loss, _, _ in simulated(np.full(40_000, variances[days - 1]), 10))
        found = estimate(Garch(signal="x", paths=40_000), losses[:days], signal[:days], horizon=10)
        assert found.var - 10 * found.parameters["mean_loss"] == pytest.approx(np.quantile(truth, 0.99), rel=0.08)
        assert found.var_weights @ losses[:days] == pytest.approx(found.var)


@pytest.mark.parametrize(
    ("rows", "value", "reason"),
    [
        (slice(-1, None), np.nan, "no recent value"),
        (slice(200), np.nan, "most of the window"),
        (slice(5, 6), -1, "below zero"),
        (slice(None), 0, "zero throughout"),
    ],
)
def test_a_signal_that_cannot_serve_is_a_named_failure(rows, value, reason):
    signal = DISPERSION[:300].copy()
    signal[rows] = value
    with pytest.raises(EstimationError, match=f"its signal x .*{reason}"):
        estimate(Garch(signal="x"), LOSSES[:300], signal)


def test_auto_with_signals_is_the_mean_of_its_members_and_a_margin():
    members = [SignalledGjr(model="gjr", residuals=law, names=("x",)) for law in ("skew-t", "gpd")]
    mean = np.mean([estimate(member, LOSSES[:400], DISPERSION[:400]).var for member in members])
    found = estimate(Auto(signals=True), LOSSES[:400], DISPERSION[:400])
    assert found.var == pytest.approx(1.035 * mean)
    assert found.law.quantile(np.array([0.99])) == pytest.approx([found.var])


def test_auto_says_so_when_it_has_no_signal():
    found = evaluate(Auto(signals=True), Sample(LOSSES[:500]), 0.99)
    assert found.var == evaluate(Auto(), Sample(LOSSES[:500]), 0.99).var
    assert found.warnings[0].startswith("it uses no signal")


@pytest.mark.parametrize("backwards", [False, True])
@pytest.mark.parametrize("length", [20, 64, 1001])
def test_recursions_in_blocks_equal_those_step_by_step(length, backwards):
    persistences = np.array([0, 1e-12, 0.3, 0.97, 1.0])
    drive = np.random.default_rng(0).random((2, 5, length))
    recursions = Recursions(persistences, length)
    room = recursions.blank(2)
    room[..., :length] = drive
    expected = np.stack([recur(each, drive[:, at], backwards) for at, each in enumerate(persistences)], axis=1)
    assert recursions.solve(room, backwards) == pytest.approx(expected, rel=1e-12)


def rolled(estimator, first, last=900):
    run = Run(LOSSES, Given(DISPERSION), np.arange(first, last), 500, 1)
    return estimator.roll_run(run, LOSSES[500 + first : 500 + last], [0.99])


@pytest.mark.parametrize(
    "estimator",
    [
        Garch(),
        Garch(model="gjr", residuals="skew-t", signal="x"),
        Garch(model="tarch", residuals="ged"),
        SignalledGjr(model="gjr", residuals="t", names=("x",)),
    ],
)
def test_many_windows_at_once_give_the_forecasts_of_single_fits(estimator):
    together = rolled(estimator, 660, 780)
    starts = range(660, 780, 7)
    alone = [estimate(estimator, LOSSES[start : start + 500], DISPERSION[start : start + 500]) for start in starts]
    assert together.var[0, ::7] == pytest.approx([each.var for each in alone], rel=3e-4)
    assert together.es[0, ::7] == pytest.approx([each.es for each in alone], rel=3e-4)
    transforms = [each.law.cdf(LOSSES[[start + 500]])[0] for each, start in zip(alone, starts, strict=True)]
    assert together.transforms[::7] == pytest.approx(transforms, abs=1e-4)


def test_without_clustering_each_window_finds_the_peak_of_a_single_fit():
    losses = np.random.default_rng(0).standard_t(6, 310)
    together = Garch().roll_run(Run(losses, None, np.arange(60), 250, 1), losses[250:], [0.99])
    alone = [
        evaluate(Garch(), Sample(losses[day : day + 250], wants_weights=False), 0.99).var for day in range(0, 60, 3)
    ]
    assert together.var[0, ::3] == pytest.approx(alone, rel=1e-3)


def test_a_fit_depends_neither_on_the_first_day_nor_on_the_cores(monkeypatch):
    estimator = Garch(model="gjr", signal="x")
    whole = rolled(estimator, 0).var[0]
    assert rolled(estimator, 817).var[0] == pytest.approx(whole[817:], rel=1e-12)
    monkeypatch.setattr("varcli.estimators.numerics.volatility.refits._BLOCK_CELLS", 1)
    monkeypatch.setattr("os.cpu_count", lambda: 1)
    assert rolled(estimator, 0).var[0] == pytest.approx(whole, rel=1e-12)
