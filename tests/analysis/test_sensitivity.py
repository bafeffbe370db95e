import io

import numpy as np
import polars as pl
import pytest
from scipy import optimize, stats

from tests.support import ROOT, SIZES, book, stock_returns, walk, weekdays, wide_csv
from varcli.estimators.methods.kernel import Kernel
from varcli.estimators.sample import Sample

RETURNS = stock_returns()
EXAMPLES = ROOT / "configs" / "examples"


def by_method(found):
    return {each["method"]: each for each in found["results"]}


def second_differences(function, point, step):
    steps = step * np.eye(len(point))
    return np.array(
        [[sum(s * t * function(point + s * a + t * b) for s in (1, -1) for t in (1, -1)) for a in steps] for b in steps]
    ) / (4 * step**2)


def test_the_gaussian_hessian_is_the_papers_2_5(cli):
    covariance = np.cov(RETURNS.T)
    variance = SIZES @ covariance @ SIZES
    expected = (
        stats.norm.ppf(0.99)
        / variance**0.5
        * (covariance - np.outer(covariance @ SIZES, covariance @ SIZES) / variance)
    )
    normal = by_method(cli("sensitivity", book(), "--hessian", "-f", "json").json)["normal"]
    assert np.array(normal["hessian"]) * 1e9 == pytest.approx(expected * 1e9) and normal["convex"]
    plain = by_method(cli("sensitivity", book(), "-f", "json").json)["normal"]
    assert plain["hessian"] is None and plain["hessian_diagonal"] == pytest.approx(np.diag(expected), rel=1e-9, abs=0)


def test_property_1_and_both_conditions_against_the_papers_estimators(cli):
    found, pnl = cli("sensitivity", book(), "--hessian", "-f", "json").json, RETURNS @ SIZES
    width = (4 / 3) ** 0.2 * pnl.std(ddof=1) * 500**-0.2

    def slopes(z):
        near = [stats.norm.pdf((pnl - z - step) / width) for step in (1, -1)]
        up, down = (np.cov(RETURNS.T, aweights=each, ddof=0) for each in near)
        return np.log(near[0].sum() / near[1].sum()) / 2, (up + down) / 2, (up - down) / 2

    published, conditions = by_method(found)["property-1"], found["conditions"]
    log_slope, variance, variance_slope = slopes(-published["var"])
    assert np.array(published["hessian"]) * 1e9 == pytest.approx(
        (log_slope * variance + variance_slope) * 1e9, rel=1e-5
    )
    log_slope, _, variance_slope = slopes(conditions["pnl"][9])
    assert conditions["log_density_slope"][9] == pytest.approx(log_slope, rel=1e-5)
    assert conditions["lowest_variance_slope"][9] == pytest.approx(
        np.linalg.eigvalsh(variance_slope)[0], rel=1e-5, abs=0
    )


def test_the_kernel_hessian_against_the_exact_var_of_a_gaussian_mixture():
    """The kernel estimate converges to the Hessian of the mixture widened by the bandwidth."""
    parts = [
        (0.85, np.zeros(2), np.array([[1, 0.2], [0.2, 1]])),
        (0.15, np.array([0.5, -0.2]), np.array([[6, 3], [3, 4.0]])),
    ]
    random, sizes, width = np.random.default_rng(0), np.array([0.6, 0.4]), 0.35
    unit_losses = np.vstack(
        [random.multivariate_normal(mean, covariance, int(1e6 * share)) for share, mean, covariance in parts]
    )

    def exact(at):
        laws = [
            (share, stats.norm(mean @ at, np.sqrt(at @ covariance @ at + width**2)))
            for share, mean, covariance in parts
        ]
        return optimize.brentq(lambda var: sum(share * law.sf(var) for share, law in laws) - 0.05, 0, 20, xtol=1e-13)

    form = Kernel(formula="scaillet", bandwidth=width).curvature(Sample(unit_losses @ sizes), 0.95, unit_losses)["var"]
    assert form.matrix() == pytest.approx(second_differences(exact, sizes, 1e-3), rel=0.05)


def test_many_positions_take_the_iterative_eigenvalues(cli, write):
    write("d.csv", wide_csv(weekdays(300), **{f"S{n}": walk(300, n) for n in range(60)}))
    kernel = by_method(cli("sensitivity", "d.csv", "--hessian", "-f", "json").json)["kernel"]
    values = np.linalg.eigvalsh(kernel["hessian"])
    assert (kernel["lowest_eigenvalue"], kernel["highest_eigenvalue"]) == pytest.approx(
        (values[0], values[-1]), rel=1e-2
    )
    assert kernel["convex"] is False


def test_the_papers_section_5_on_two_stocks(cli):
    pair = cli("sensitivity", EXAMPLES / "two-stocks.yaml", "-f", "json").json["pair"]
    returns = stock_returns(["GE", "PG"], window=546, until="2016-12-30")
    normal, kernel, historical = pair["mixes"]
    assert historical["var"][10] == pytest.approx(np.sort(-returns @ [2e5, 8e5])[-6])
    assert all(low < high for low, high in zip(normal["var"], kernel["var"], strict=True))
    least = int(np.argmin(kernel["var"]))
    assert kernel["first_marginal"][least] == pytest.approx(kernel["second_marginal"][least], rel=0.03)
    assert kernel["curvature"][25] == pytest.approx(np.diff(kernel["var"][24:27], 2)[0] / 0.02**2, rel=0.02)
    assert pair["iso_var"][0]["var"][3][27] == pytest.approx(
        stats.norm.ppf(0.99, *(f(-returns @ [pair["amounts"][27], pair["amounts"][3]]) for f in (np.mean, stats.tstd)))
    )
    point, tangent = pair["iso_var"][0]["efficient"], np.linalg.solve(np.cov(returns.T), returns.mean(axis=0))
    assert max(abs(point["first"]), abs(point["second"])) < pair["amounts"][-1]
    assert point["first"] / point["second"] == pytest.approx(tangent[0] / tangent[1], rel=1e-4)
    optimum, point = cli("optimize", EXAMPLES / "two-stocks.yaml", "-f", "json").json, pair["iso_var"][1]["efficient"]
    assert optimum["positions"][0]["value"] / 20_000 == pytest.approx(point["first"] / pair["var_limit"], rel=1e-3)


def test_books_as_legs_and_var_that_is_not_subadditive(cli):
    pair = cli(
        "sensitivity", book(), "--between", "Equities/Tech", "--between", "KO", "-m", "normal", "-f", "json"
    ).json["pair"]
    losses = -RETURNS[:, :2] @ SIZES[:2] * 3.1 / 2.4
    assert pair["mixes"][0]["var"][-1] == pytest.approx(stats.norm.ppf(0.99, losses.mean(), losses.std(ddof=1)))
    cli("sensitivity", book(), "--between", "KO").refuses("two different")
    found = cli("sensitivity", EXAMPLES / "two-bonds.yaml", "-f", "json").json["not_subadditive"][0]
    assert found["method"] == "historical"
    assert (found["parts"], found["together"], found["apart"]) == (["First", "Second"], pytest.approx(200), 0)
    assert "not subadditive" in cli("sensitivity", EXAMPLES / "two-bonds.yaml").out
    assert "iso-var" in set(pl.read_csv(io.StringIO(cli("sensitivity", book(), "-f", "csv").out))["scope"])


def test_a_short_leg_stays_short_and_legs_may_not_overlap(cli):
    pair = cli("sensitivity", book(), "--between", "AAPL", "--between", "AMD", "-m", "normal", "-f", "json").json[
        "pair"
    ]
    losses = -RETURNS[:, :2] @ [1.2e6, -1.2e6]
    assert pair["second"] == "AMD (short)"
    assert pair["mixes"][0]["var"][25] == pytest.approx(stats.norm.ppf(0.99, losses.mean(), losses.std(ddof=1)))
    cli("sensitivity", book(), "--between", "Equities", "--between", "AAPL").refuses("share a position")
