"""What must hold for any book, tried through the public API on seeded random ones."""

import numpy as np
import polars as pl
import pytest

import varcli
from tests.random_books import (
    HISTORY,
    INSTRUMENTS,
    SERIES,
    approximated_option,
    option,
    option_by_greeks,
    pick,
    portfolio,
    random_positions,
    scaled,
    share,
)

SIMULATION = {"name": "monte-carlo", "paths": 2000}
MEASUREMENTS = {
    "one day": {"methods": ["historical", "normal", "kernel", "ewma", SIMULATION]},
    "square root": {"methods": ["historical", "normal"], "horizon": 10, "horizon_rule": "sqrt"},
    "overlapping": {"methods": ["historical", "normal"], "horizon": 10, "horizon_rule": "overlapping"},
    "resampled": {"methods": ["historical"], "horizon": 5, "horizon_rule": "simulation"},
    "simulated": {"methods": [SIMULATION], "horizon": 10},
}
STRESS = [
    {"name": "Crash", "shocks": {"equity": "-30%", "volatility": "+50%", "rates": "-100bp"}},
    {"name": "Boom", "shocks": {"equity": "+30%", "volatility": "-30%", "rates": "+200bp"}},
    {"name": "Replay", "from": "2021-03-01", "to": "2021-09-01"},
]

each_measurement = pytest.mark.parametrize("measurement", MEASUREMENTS)


@pytest.fixture(params=range(2))
def rng(request):
    """A stream of its own for each test and each of its cases."""
    return np.random.default_rng(list(request.node.name.encode()))


def measured(positions, measurement="one day", **keys):
    report = varcli.report(portfolio(positions, **{"stress": STRESS} | MEASUREMENTS[measurement] | keys))
    assert report.failures == []
    return report


def figures(report):
    """The figures of the portfolio, its books, its desks and its stress tests, by name."""
    found = {("value",): report.value}
    for result in report.results:
        parts = {book.book: book for book in result.books} | {group.group: group for group in result.groups}
        for measure in ("var", "es"):
            found[result.method, measure] = getattr(result, measure)
            for name, part in parts.items():
                found[result.method, measure, name] = getattr(part, measure)
                found[result.method, measure, name, "contribution"] = getattr(part, f"{measure}_contribution")
    for test in report.stress:
        found[test.name,] = test.loss
        found |= {(test.name, book.book): book.loss for book in test.books}
    return found


def to_the_cent(expected):
    return pytest.approx(expected, rel=1e-7, abs=0.01)


@each_measurement
def test_splitting_positions_changes_no_figure(rng, measurement):
    whole = random_positions(rng)
    split = []
    for position in whole:
        fraction = float(rng.uniform(0.1, 0.9))
        split += [scaled(position, fraction, "a"), scaled(position, 1 - fraction, "b")]
    assert figures(measured(split, measurement)) == to_the_cent(figures(measured(whole, measurement)))


@each_measurement
def test_renaming_series_changes_no_figure(rng, measurement):
    positions = random_positions(rng)
    # An exchange rate's name is its meaning.
    series = [name for name, each in SERIES.items() if each.entry["kind"] != "fx"]
    names = {name: f"Series {number}" for name, number in zip(series, rng.permutation(len(series)), strict=True)}
    renamed = measured(positions, measurement, names=names)
    assert figures(renamed) == to_the_cent(figures(measured(positions, measurement)))


@each_measurement
def test_positions_and_their_opposites_cancel(rng, measurement):
    positions = random_positions(rng)
    opposites = [scaled(position, -1, " reversed") for position in positions]
    # A book with no risk at all has no distribution to fit, so shares are left over in each part.
    rest = [share(rng) | {"book": held["book"], "tags": held["tags"]} for held in positions]
    offset = measured([*rest, *positions, *opposites], measurement)
    # Simulated draws depend on which factors are held, so the other book holds a trace of each.
    traces = [scaled(position, 1e-12) for position in positions]
    assert figures(offset) == to_the_cent(figures(measured([*rest, *traces], measurement)))


@pytest.mark.parametrize(
    "instrument", [each for each in INSTRUMENTS if each.derivative], ids=lambda each: each.draw.__name__
)
def test_no_derivative_widens_a_percent_limit_beyond_its_own_value(rng, instrument):
    part = {"book": "Fund/Core", "tags": {"desk": "North"}}
    funded = [each for each in INSTRUMENTS if not each.derivative]
    positions = [*random_positions(rng, funded), {"asset": "BIRCH", "value": 2e7, **part}]
    derivative = scaled(instrument.draw(rng) | part | {"id": "Overlay"}, pick(rng, 1, 300, 1000))
    limits = [{"max": "3%"} | scope for scope in ({}, {"book": "Fund"}, {"tags": part["tags"]})]
    before = varcli.report(portfolio(positions, limits=limits))
    after = varcli.report(portfolio([*positions, derivative], limits=limits))
    own_value = abs(after.positions[-1].value)
    for old, new in zip(before.limits, after.limits, strict=True):
        if new.max is None:
            # Written options that cost more than a fund's whole surplus leave it no base.
            assert new.status == "unchecked" and after.positions[-1].value < -old.max / 0.03
        else:
            assert new.max <= old.max + 0.03 * own_value + 0.01


@pytest.mark.parametrize("draw", [option, approximated_option, option_by_greeks])
@pytest.mark.parametrize("measurement", ["overlapping", "resampled", "simulated"])
def test_a_long_option_never_loses_more_than_its_premium(rng, draw, measurement):
    held = draw(rng)
    held["quantity"] = abs(held["quantity"])
    methods = [method for method in MEASUREMENTS[measurement]["methods"] if method != "normal"]
    report = measured([held], measurement, methods=methods, confidence=0.99, group_by=[])
    (result,) = report.results
    losses = [result.var, result.es, *report.past_losses.losses, *(test.loss for test in report.stress)]
    assert report.value > 0
    assert max(losses) <= report.value + 0.01


@pytest.mark.parametrize("draw", [option, approximated_option, option_by_greeks])
def test_a_fitted_or_stretched_figure_says_when_it_exceeds_the_premium(rng, draw):
    """A normal curve and the square root of time know no floor, so here the bound is a notice."""
    held = draw(rng)
    held["quantity"] = abs(held["quantity"])
    report = measured([held], "square root", horizon=250, confidence=0.99, group_by=[])
    assert max(result.es for result in report.results) > report.value
    assert "beyond-ruin" in [notice.code for notice in report.notices]


def test_a_stress_is_the_difference_of_two_valuations(rng):
    positions = random_positions(rng, [each for each in INSTRUMENTS if each.priced])
    shocks = {}
    shocked = {name: levels.copy() for name, levels in HISTORY.items()}
    for name, series in SERIES.items():
        if series.entry["kind"] == "yields":
            basis_points = int(rng.integers(-150, 150))
            shocks[name] = f"{basis_points:+}bp"
            shocked[name][-1] += basis_points / 1e4
        else:
            percent = int(rng.integers(-25, 25))
            shocks[name] = f"{percent:+}%"
            shocked[name][-1] *= 1 + percent / 100
    before = varcli.report(portfolio(positions, stress=[{"name": "Shock", "shocks": shocks}]))
    after = varcli.report(portfolio(positions, history=shocked))

    def worth(report, book=""):
        """A future has no value, and gains what its notional does."""
        held = [each for each in report.positions if each.book.startswith(book)]
        return sum(each.exposure if each.type == "future" else each.value for each in held)

    (test,) = before.stress
    assert test.loss == to_the_cent(worth(before) - worth(after))
    assert {each.book: each.loss for each in test.books} == to_the_cent(
        {each.book: worth(before, each.book) - worth(after, each.book) for each in test.books}
    )


@pytest.mark.parametrize("currency", ["EUR", "GBP"])
def test_another_reporting_currency_agrees_with_converting_by_hand(rng, currency):
    positions = random_positions(rng)
    in_dollars = varcli.report(portfolio(positions))
    converted = varcli.report(portfolio(positions, currency=currency))
    rates = HISTORY[currency]
    scenario_rates = rates[-1] * rates[1:] / rates[:-1]
    scenario_values = in_dollars.value - np.array(in_dollars.past_losses.losses)
    losses = in_dollars.value / rates[-1] - scenario_values / scenario_rates
    by_hand = varcli.report(pl.DataFrame({"loss": losses}), kind="losses", methods="historical", confidence=0.95)
    assert converted.value == to_the_cent(in_dollars.value / rates[-1])
    assert list(converted.past_losses.losses) == to_the_cent(losses.tolist())
    assert converted.results[0].var == to_the_cent(by_hand.results[0].var)
    assert converted.results[0].es == to_the_cent(by_hand.results[0].es)
