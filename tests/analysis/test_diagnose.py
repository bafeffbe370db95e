import io

import numpy as np
import polars as pl
import pytest
from scipy import stats

from tests.simulated import garch_losses
from tests.support import SIZES, book, stock_returns, wide_csv


def diagnosed(cli, write, losses, *flags):
    write("d.csv", wide_csv(None, A=losses))
    return cli("diagnose", "d.csv", "--kind", "losses", "-f", "json", *flags).json


def test_the_statistics_against_scipy_and_statsmodels(cli):
    from statsmodels.stats.diagnostic import acorr_ljungbox, lilliefors
    from statsmodels.tsa.ar_model import AutoReg

    found, gains = (
        cli("diagnose", book(), "-m", "normal", "--simulations", 1999, "-f", "json").json,
        stock_returns() @ SIZES,
    )
    tests, (normal,) = found["tests"], found["models"]
    assert (found["moments"]["skewness"], found["moments"]["excess_kurtosis"]) == pytest.approx(
        (stats.skew(gains), stats.kurtosis(gains))
    )
    assert tests["jarque_bera"]["p_value"] == pytest.approx(stats.jarque_bera(gains).pvalue)
    for name, series in (("returns", gains), ("squares", (gains - gains.mean()) ** 2)):
        assert tests[f"ljung_box_{name}"]["p_value"] == pytest.approx(acorr_ljungbox(series, [10])["lb_pvalue"].item())
    distance, p_value = lilliefors(gains)
    assert normal["tests"]["kolmogorov_smirnov"]["statistic"] == pytest.approx(distance)
    assert normal["tests"]["kolmogorov_smirnov"]["p_value"] == pytest.approx(p_value, abs=0.04)
    # Re-estimation brings the critical value down from Kolmogorov's 1.358 to Lilliefors's 0.895.
    assert normal["ks_critical_value"] * 500**0.5 == pytest.approx(0.895, abs=0.03)
    scores = stats.zscore(-gains, ddof=1)
    ratio = 2 * (AutoReg(scores, 1).fit().llf - stats.norm.logpdf(scores[1:]).sum())
    assert normal["tests"]["berkowitz"]["statistic"] == pytest.approx(ratio)
    assert found["fan"]["quantiles"][-1][-1] == pytest.approx(
        stats.norm.ppf(0.99, -10 * gains.mean(), gains.std() * 10**0.5), rel=0.02
    )
    first = found["thresholds"][0]
    excesses = -gains[-gains > first["threshold"] + 1e-6] - first["threshold"]
    assert (first["mean_excess"], first["xi"]) == pytest.approx(
        (excesses.mean(), stats.genpareto.fit(excesses / 1e4, floc=0)[0]), abs=1e-3
    )


def test_it_finds_the_model_that_made_the_data(cli, write):
    random = np.random.default_rng(4)
    made = {
        "normal": random.standard_normal(1500),
        "student-t": random.standard_t(4, 1500),
        "garch-t": garch_losses(1500, random, 5)[0],
    }
    for name, losses in made.items():
        found = diagnosed(cli, write, losses, "--simulations", 39)
        assert found["best"] == name and f"{name} fits best" in found["conclusions"][-1]
        assert ("Volatility clusters" in found["conclusions"][1]) == (name == "garch-t")


def test_the_page_the_csv_and_the_refusals(cli):
    flags = ("-m", "normal", "-m", "historical", "--simulations", 39, "--horizon", 12)
    outcome = cli("diagnose", book(), *flags)
    assert outcome.code == 4 and "no density of its own" in outcome.err and "12 days" in outcome.out
    assert max(map(len, outcome.out.splitlines())) <= 80
    sections = pl.read_csv(io.StringIO(cli("diagnose", book(), *flags, "-f", "csv").out))["scope"]
    assert set(sections) == {"moments", "tests", "thresholds", "models", "qq", "density", "fan"}
    cli("diagnose", book(window=10)).refuses("at least 30")


def test_the_correlogram_against_statsmodels(cli):
    from statsmodels.tsa.stattools import acf, pacf

    found, gains = cli("diagnose", book(), "-m", "normal", "-f", "json").json["correlogram"], stock_returns() @ SIZES
    assert found["returns"] == pytest.approx(acf(gains, nlags=10)[1:])
    assert found["partial"] == pytest.approx(pacf(gains, 10, "ywm")[1:])
    assert found["squares"] == pytest.approx(acf((gains - gains.mean()) ** 2, nlags=10)[1:])
