"""What an export truly holds, a market to hold it in, and the differences between that and a report.

A reading is judged from outside, by a stress test of each series and each currency, so that it does not matter how
the rows became positions.
"""

from dataclasses import dataclass, field

import pytest

import varcli
from tests.support import walk, weekdays, wide_csv

PRICES = {"AAPL": 150, "KO": 60, "MSFT": 240, "JPM": 130, "XOM": 110, "ES": 3800, "SAP": 100, "ASML": 500, "ENB": 50}
PRICES |= {"SHEL": 23, "VOD": 0.85, "VOLV B": 190, "BHP": 45, "CBA": 100, "TLS": 4, "PFE": 51.2, "GE": 83.7}
PRICES |= {"INFY": 1500, "RELIANCE": 2550, "M&M": 1250, "7203": 1800, "9432": 150}
ISINS = {"AAPL": "US0378331005", "KO": "US1912161007", "MSFT": "US5949181045", "JPM": "US46625H1005"}
ISINS |= {"SAP": "DE0007164600", "ASML": "NL0010273215", "PFE": "US7170811035", "GE": "US3696043013"}
ISINS |= {"SHEL": "GB00BP6MXD84"}
PRICES |= {isin: PRICES[ticker] for ticker, isin in ISINS.items()} | {"DE0008404005": 200}
PER_EURO = {"EUR": 1, "USD": 1.25, "GBP": 0.8, "SEK": 10, "CAD": 1.5}
DAYS = weekdays(120, "2022-07-14")
SHOCK = 0.01


@dataclass
class Truth:
    """Amounts are in the reporting `currency`.

    `exposures` is by series, `foreign` by currency, and `options` gives the sign of the delta by underlying. `value`
    is that of all rows, of which `without_data` has no series. No cell says whether `cash_or_left_out` is free of
    risk: it may be held as cash or be named as left out, but may not vanish. `cash_in_notice` stands outside the
    tables of holdings, and is not in `value`: a material notice must say that it was not read.
    """

    exposures: dict
    value: float
    currency: str = "USD"
    foreign: dict = field(default_factory=dict)
    options: dict = field(default_factory=dict)
    without_data: float = 0
    cash_or_left_out: float = 0
    cash_in_notice: float = 0
    weights: bool = False


def ending_at(level, seed):
    path = walk(len(DAYS), seed)
    return path / path[-1] * level


def portfolio(write, truth, positions):
    """A portfolio file for an export. JPM is always in the data, so that a series which is not held can be."""
    names = sorted({*truth.exposures, *truth.options, "JPM"})
    prices = {name: ending_at(PRICES[name], seed) for seed, name in enumerate(names)}
    rates = {code: ending_at(rate, 100 + seed) for seed, (code, rate) in enumerate(PER_EURO.items()) if code != "EUR"}
    data = [write("prices.csv", wide_csv(DAYS, **prices))]
    if truth.foreign:
        data.append({"file": write("rates.csv", wide_csv(DAYS, **rates)), "kind": "fx", "base": "EUR"})
    settings = {
        "data": data,
        "currency": truth.currency,
        "positions": positions,
        "methods": "normal",
        "stress": [{"name": name, "shocks": {name: f"{-SHOCK:.0%}"}} for name in [*names, *truth.foreign]],
    }
    if truth.without_data or truth.cash_or_left_out:
        settings["without_data"] = "exclude"
    if truth.weights:
        settings["value"] = truth.value
    return settings


def differences(settings, truth):
    """How the report departs from the truth: nothing, if the export is read right."""
    report = varcli.report(settings)
    found = {test.name: test.loss / SHOCK for test in report.stress}
    faults = [
        f"the options on {name} have an exposure of {found[name]:,.0f}"
        for name, sign in truth.options.items()
        if found[name] * sign <= 0
    ]
    if truth.cash_in_notice and not any(each.code == "rows-left-out" and each.material for each in report.notices):
        faults.append("the cash vanishes without a notice")
    expected = {name: 0 for name in found if name not in truth.options} | truth.exposures | truth.foreign
    left_out = sum(each.value or 0 for each in report.excluded)
    found["all rows"] = report.value + left_out
    expected["all rows"] = truth.value
    if left_out != pytest.approx(truth.without_data + truth.cash_or_left_out, abs=0.1):
        found["left out"] = left_out
        expected["left out"] = truth.without_data
    return faults + [
        f"{name} is {found[name]:,.2f} for {amount:,.2f}"
        for name, amount in expected.items()
        if found[name] != pytest.approx(amount, rel=2e-4, abs=0.5)
    ]
