"""Other systems' forecasts, as they are exported."""

import numpy as np
import pytest

from tests.support import weekdays, wide_csv

DAYS, PNL, VAR = weekdays(500), np.random.default_rng(3).standard_normal(500), np.full(500, 2.0)
HITS = int((-PNL > VAR).sum())


@pytest.fixture
def backtested(cli, write):
    def run(*flags, dates=DAYS, **columns):
        return cli(
            "backtest", "--forecasts", write("f.csv", wide_csv(dates, **columns)), "-c", 99, "-f", "json", *flags
        )

    return run


def counts(outcome):
    (record,) = outcome.json["results"]
    return record["observations"], record["exceptions"]


@pytest.mark.parametrize(
    "columns",
    [
        {"P&L (USD)": PNL, "VaR 99%": VAR},
        {"Gain/Loss": PNL, "Value at Risk (VaR)": VAR},
        {"PnL ($)": 1000 * PNL, "VaR ($000)": VAR},
        {"pnl": PNL, "VaR 5%": VAR / 2, "VaR 1%": VAR},
        {"pnl": PNL, "VaR_0.05": VAR / 2, "VaR_0.01": VAR, "confidence": np.full(500, 0.99)},
        {"pnl": PNL, "VaR1": VAR, "VaR10": 3 * VAR},
        {"pnl": PNL, "VaR_250": VAR, "VaR (stressed)": 2 * VAR, "VaR (weekly)": 3 * VAR},
        {"Hypo P&L": PNL, "1d VaR": VAR},
        {"Profit and Loss": PNL, "VAR_0.99": VAR},
        {"Daily loss": -PNL, "var95": VAR / 2, "var99": VAR},
        {"pnl": PNL, "var": np.append(-VAR[1:], 0.0 if PNL[-1] > 0 else -2.0)},
    ],
)
def test_headings_and_signs(backtested, columns):
    assert counts(backtested(**columns)) == (500, HITS)


def test_a_heading_at_another_level_or_horizon(backtested):
    backtested(pnl=PNL, VaR95=VAR).refuses("VaR95", "99%")
    backtested(pnl=PNL, **{"VaR 10d": VAR}).refuses("--horizon")
    assert "ES is not tested" in backtested(pnl=PNL, var=VAR, **{"ES 97.5%": VAR}).err
    backtested(pnl=PNL, var=VAR, confidence=np.full(500, 0.95)).refuses("0.95", "--confidence")
    backtested(**{"PnL (USD)": PNL, "VaR (EUR)": VAR}).refuses("EUR and USD")
    assert "same unit" in backtested(**{"return": PNL / 100, "VaR %": VAR}).err
    backtested(pnl=PNL, var=VAR * np.sign(PNL)).refuses("one sign")


def test_overlapping_periods_are_thinned(backtested):
    outcome = backtested("--horizon", 10, pnl=PNL, var=VAR)
    assert counts(outcome) == (50, (-PNL[9::10] > 2).sum()) and "one row in 10" in outcome.err
    assert counts(backtested("--horizon", 10, dates=DAYS[::10], pnl=PNL[:50], var=VAR[:50]))[0] == 50


def test_a_long_gap_counts_and_a_holiday_does_not(backtested):
    kept = np.setdiff1d(np.arange(500), [5, *range(100, 130)])
    outcome = backtested(dates=DAYS[kept], pnl=PNL[kept], var=VAR[kept])
    assert counts(outcome) == (499, (-PNL[kept] > 2).sum() + 30) and "1 weekday without a row" in outcome.err


def test_blank_weekends_and_tomorrows_row_are_no_exceptions(backtested):
    dates = np.arange(DAYS[0], DAYS[-1] + 4)
    pnl = np.full(len(dates), np.nan)
    pnl[np.searchsorted(dates, DAYS)] = PNL
    assert counts(backtested(dates=dates, pnl=pnl, var=np.full(len(dates), 2.0))) == (500, HITS)


def test_a_warm_up_counts_until_it_is_left_out(backtested):
    outcome = backtested(pnl=PNL, var=np.append([np.nan] * 100, VAR[100:]))
    assert outcome.json["results"][0]["missing"] == 100 and "--days 400" in outcome.err
