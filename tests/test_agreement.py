"""Every command gives the same figure for the same book, by each method and horizon rule that it shares."""

import numpy as np
import pytest

from tests.coarse import coarse_method, coarsen, method_flag, spare_auto_its_fits
from tests.support import wide_csv
from varcli.estimators.registry import method_names

WINDOW = 150
LAST_DAY = "2022-12-28"
BOOKS = {
    "shares": [
        {"id": "A", "asset": "A", "value": 3e6},
        {"asset": "B", "value": 1e6},
        {"asset": "C", "value": -5e5},
    ],
    "instruments": [
        {"id": "A", "asset": "A", "value": 3e6},
        {"type": "cash", "currency": "EUR", "quantity": 8e5},
        {"type": "bond", "asset": "Y5", "value": 9e5, "duration": 4, "convexity": 20, "currency": "EUR"},
        {"type": "bond", "asset": "Y10", "quantity": 2e6, "coupon": 0.03, "maturity": "9y"},
        {
            "type": "option",
            "asset": "B",
            "quantity": -20_000,
            "right": "put",
            "strike": 100,
            "expiry": "3m",
            "volatility_series": "VOL",
        },
    ],
}
FILES = {
    "prices.csv": ({"kind": "prices"}, {"A": 50, "B": 100, "C": 20}),
    "rates.csv": ({"kind": "fx"}, {"EURUSD": 1.1}),
    "yields.csv": ({"kind": "yields", "unit": "percent"}, {"Y5": 3, "Y10": 4}),
    "volatilities.csv": ({"kind": "volatilities", "unit": "percent"}, {"VOL": 25}),
}
IN_TIME_ORDER = {"ewma", "weighted-historical", "caviar"}
SIMULATING = {"auto", "garch", "filtered-historical", "factor-filtered", "monte-carlo"}
# The horizon, the rule, and the methods that it does not apply to.
RULES = [
    (1, "auto", set()),
    (3, "auto", set()),
    (3, "sqrt", set()),
    (3, "overlapping", IN_TIME_ORDER | SIMULATING),
    (3, "simulation", IN_TIME_ORDER),
]
TESTED_PERIODS = 2


def levels(today, seed):
    """A history that ends at today's level. Its volatility swells and fades, so that the filters have work to do."""
    swell = 1 + 0.4 * np.sin(np.arange(WINDOW + 1) / 12)
    path = np.cumprod(1 + 0.01 * swell * np.random.default_rng(seed).standard_normal(WINDOW + 1))
    return today * path / path[-1]


def write_market(write, later_days=0):
    """With later days, the history moves back to make room for them, and they return to today's levels and date.

    A backtest's first forecast then sees the report's window, and holds the report's book.
    """
    dates = np.busday_offset(LAST_DAY, np.arange(-WINDOW - later_days, 1))
    detour = 1.002 ** np.arange(later_days)[::-1]
    for name, (_, series) in FILES.items():
        columns = {key: np.append(levels(today, list(key.encode())), today * detour) for key, today in series.items()}
        write(name, wide_csv(dates, **columns))


class Desk:
    """One book under one horizon rule, with the methods that the rule applies to."""

    def __init__(self, cli, name, horizon, rule, excluded):
        self.cli = cli
        self.horizon = horizon
        self.methods = [method for method in method_names() if method not in excluded]
        self.portfolio = {
            "data": [{"file": file, **reading} for file, (reading, _) in FILES.items()],
            "currency": "USD",
            "window": WINDOW,
            "confidence": 0.95,
            "horizon": horizon,
            "horizon_rule": rule,
            "methods": [coarse_method(method) for method in self.methods],
            "positions": BOOKS[name],
        }

    def run(self, command, *flags, **changes):
        outcome = self.cli(command, self.portfolio | changes, *flags, "-f", "json")
        assert outcome.code == 0, outcome.err
        return outcome.json

    def report(self, *flags, **changes):
        return figures(self.run("report", *flags, **changes)["results"])

    def limits(self):
        return [
            {"method": method, "measure": measure, "max": 1e9} for method in self.methods for measure in ("var", "es")
        ]


def figures(results, suffix=""):
    return {(each["method"], measure): each[measure + suffix] for each in results for measure in ("var", "es")}


def used(limits):
    return {(each["method"], each["measure"]): each["used"] for each in limits}


def same(expected):
    return pytest.approx(expected, rel=1e-9)


@pytest.fixture(
    params=[pytest.param((name, *rule), id=f"{name}-{rule[1]}{rule[0]}") for name in BOOKS for rule in RULES]
)
def desk(request, cli, write, monkeypatch):
    coarsen(monkeypatch)
    write_market(write)
    return Desk(cli, *request.param)


def test_limits_and_a_what_if_agree_with_reports_before_and_after_the_trade(desk):
    report = desk.run("report", limits=desk.limits())
    before = figures(report["results"])
    assert len(before) == 2 * len(desk.methods)
    assert used(report["limits"]) == same(before)

    first, *others = desk.portfolio["positions"]
    after = desk.report(positions=[first | {"value": 2e6}, *others])
    what_if = desk.run("whatif", "--trade", "A=-1000000", "--most", 0, limits=desk.limits())
    assert figures(what_if["results"], "_before") == same(before)
    assert used(what_if["limits_before"]) == same(before)
    assert figures(what_if["results"], "_after") == same(after)
    assert used(what_if["limits"]) == same(after)


def test_sensitivity_agrees_with_the_report_on_var_and_its_contributions(desk, monkeypatch):
    spare_auto_its_fits(monkeypatch)
    # Sensitivity has default methods of its own, and takes others only by flag.
    sensitivity = desk.run("sensitivity", *[f"--method={method_flag(method)}" for method in desk.methods])
    sizes = np.array([each["size"] for each in sensitivity["positions"]])
    for found, reported in zip(sensitivity["results"], desk.run("report")["results"], strict=True):
        assert (found["method"], found["var"]) == (reported["method"], same(reported["var"]))
        assert sizes * found["gradient"] == same([each["var_contribution"] for each in reported["positions"]])


def test_the_optimiser_agrees_with_reports_on_the_old_and_the_saved_positions(desk, monkeypatch):
    spare_auto_its_fits(monkeypatch)
    before = desk.report()
    turnovers = []
    for method in desk.methods:
        alone = {"methods": [coarse_method(method)], "optimize": {"turnover": "5%"}}
        optimum = desk.run("optimize", "--save-positions", "new.yaml", **alone)
        turnovers.append(optimum["turnover"])
        assert figures([optimum], "_before") == same({key: before[key] for key in figures([optimum])})
        assert figures([optimum]) == same(desk.report("--positions", "new.yaml", **alone))
    # A search of a few steps may stay where it is, which would leave the second check idle.
    assert np.count_nonzero(turnovers) >= len(turnovers) - 1


def test_a_backtests_forecast_agrees_with_the_report_on_the_same_window(desk, write):
    # A backtest does not age positions.
    reported = desk.report(time_decay=False)
    write_market(write, later_days=TESTED_PERIODS * desk.horizon)
    records = desk.run("backtest", time_decay=False)["results"]
    assert [record["observations"] for record in records] == [TESTED_PERIODS] * len(desk.methods)
    first_forecasts = {
        (record["method"], measure): record["daily"][measure][0] for record in records for measure in ("var", "es")
    }
    assert first_forecasts == same(reported)
