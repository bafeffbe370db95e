import numpy as np
import pytest
from scipy import stats

import varcli
from tests.support import SIZES, book, stock_returns


def test_intervals_are_seeded_and_as_wide_as_theory_says(cli):
    portfolio = book(methods="normal", confidence=0.99, intervals=True, replicates=1000, interval_level="80%")
    interval = varcli.report(portfolio).results[0].var_interval
    losses, z = -stock_returns() @ SIZES, stats.norm.ppf(0.99)
    error = losses.std() * np.sqrt((1 + z * z * (stats.kurtosis(losses) + 2) / 4) / 500)
    assert interval.high - interval.low == pytest.approx(2 * stats.norm.ppf(0.9) * error, rel=0.3)
    assert varcli.report(portfolio).results[0].var_interval == interval
    assert varcli.report(portfolio | {"seed": 1}).results[0].var_interval != interval
    assert "90% intervals" in cli("report", book(methods="normal"), "--intervals").out


def test_every_method_has_intervals_or_says_why_not():
    from varcli.estimators.registry import method_names

    report = varcli.report(book(methods=method_names(), confidence=0.95, intervals=True, replicates=20, horizon=2))
    for result in report.results:
        if result.var_interval is None:
            assert any(warning.startswith(f"{result.method} has no intervals") for warning in report.warnings)
        else:
            assert 0.5 * result.var < result.var_interval.low < result.var_interval.high < 1.6 * result.var
            assert result.var_interval.low <= result.var <= result.var_interval.high
            assert result.es_interval.low <= result.es <= result.es_interval.high
    (spread, _) = report.disagreement
    assert spread.ratio == pytest.approx(
        max(each.var for each in report.results) / min(each.var for each in report.results)
    )


def test_crossing_quantiles_are_detected():
    reports = (
        varcli.report(book(methods="caviar", confidence=[0.97, 0.975], as_of=f"{year}-06-30"))
        for year in range(2008, 2023)
    )
    found = [
        (report.results[1].var < report.results[0].var, any("cross" in each for each in report.warnings))
        for report in reports
    ]
    assert any(crossed for crossed, _ in found) and all(crossed == warned for crossed, warned in found)


@pytest.mark.parametrize(
    ("settings", "words"),
    [
        ({"methods": "garch"}, "82 to 91% of the time on 250 days"),
        ({"methods": "caviar"}, "85% at a confidence of 99%"),
        ({"methods": "garch", "horizon": 2}, "not measured"),
        ({"methods": "historical", "as_of": "2009-06-30"}, "volatility clusters"),
        ({"methods": "ewma", "interval_level": 0.99}, "needs 199 replicates"),
    ],
)
def test_the_report_says_where_coverage_falls_short(settings, words):
    report = varcli.report(book(intervals=True, replicates=20, **settings))
    (message,) = [notice.message for notice in report.notices if notice.code == "interval-coverage"]
    assert words in message
    assert message in report.warnings


def test_intervals_that_keep_their_level_have_no_notice():
    report = varcli.report(book(methods="ewma", intervals=True, replicates=20))
    assert "interval-coverage" not in [notice.code for notice in report.notices]


def test_auto_with_signals_has_intervals_of_its_own():
    methods = [{"name": "auto"}, {"name": "auto", "signals": True, "label": "signalled"}]
    plain, signalled = varcli.report(book(methods=methods, confidence=0.99, intervals=True, replicates=20)).results
    assert signalled.var_interval.low < signalled.var < signalled.var_interval.high
    assert signalled.var_interval != plain.var_interval
