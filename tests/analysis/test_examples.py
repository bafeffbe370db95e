"""The worked examples of the papers, as shipped in configs/examples."""

import numpy as np
import pytest
from scipy import stats

import varcli
from tests.support import ROOT

EXAMPLES = ROOT / "configs" / "examples"


def example(name, **overrides):
    return varcli.report(EXAMPLES / f"{name}.yaml", **overrides)


@pytest.mark.parametrize("path", sorted((ROOT / "configs").rglob("*.yaml")), ids=lambda path: path.stem)
def test_every_shipped_portfolio_reports(cli, path):
    outcome = cli("report", path)
    assert outcome.code == 0 and max(map(len, outcome.out.splitlines())) <= 80


def test_roncallis_table():
    report = example("roncalli-table")
    table = {0.9: (14.27, 20.83), 0.95: (19.30, 25.09), 0.99: (28.74, 33.44), 0.995: (32.20, 36.58)}
    assert {each.method for each in report.results} == {"normal", "monte-carlo"}
    for level, figures in table.items():
        normal, simulated = report.result("normal", level), report.result("monte-carlo", level)
        assert (normal.var, normal.es) == pytest.approx(figures, abs=0.005)
        assert (simulated.var, simulated.es) == pytest.approx(figures, rel=0.04)


@pytest.mark.parametrize(
    ("name", "var"),
    [("qqq", 16_258.0), ("two-assets", 12_824.5), ("pension-bonds", 111_811.3), ("index-option", 87.158)],
)
def test_closed_forms(name, var):
    assert example(name).headline().var == pytest.approx(var, rel=1e-5)


def test_the_liability_ladder_under_parallel_shifts():
    curve = np.array([5.00, 5.69, 6.09, 6.38, 6.61, 6.79, 6.94, 7.07, 7.19, 7.30]) / 100

    def owed(shift):
        return (1e6 / (1 + curve + shift) ** np.arange(1, 11)).sum()

    report = example("liability-ladder")
    result = report.result("monte-carlo", 0.99)
    assert (report.value, report.stress[0].loss) == pytest.approx((-owed(0), owed(-0.01) - owed(0)))
    exact = owed(0.001 * stats.norm.ppf(0.01)) - owed(0)
    assert result.var == pytest.approx(exact, abs=3 * result.parameters["var_standard_error"])


def test_var_punishes_diversification_and_es_does_not():
    halves = example("two-bonds").headline()
    assert (halves.var, halves.es) == pytest.approx((200, 203.6))
    assert (2 * halves.books[0].var, 2 * halves.books[0].es) == pytest.approx((0, 240))
    one, hundred = example("hundred-bonds").headline().books
    assert (one.var, hundred.var, one.es, hundred.es) == pytest.approx((-500, 25, 3700, 68.4868), rel=1e-6)


def test_a_short_straddle_loses_what_its_gamma_predicts():
    report, width = example("short-straddle"), 0.2 * 0.25**0.5
    gamma = 2 * 10_000 * stats.norm.pdf(np.log(100 / 100.5) / width + width / 2) / (100 * width)
    predicted = gamma / 2 * 1.26**2 * stats.chi2(1).ppf(0.99)
    assert report.result("monte-carlo", 0.99).var == pytest.approx(predicted, rel=0.03)
    assert report.result("normal", 0.99).var < predicted / 100
    assert {notice.code for notice in report.notices if notice.material} == {"linearised", "volatility-fixed"}
