"""An instrument is one file: own_instruments/currency_swap.py, of which nothing else knows."""

import sys
from pathlib import Path

import numpy as np
import pytest

from tests.support import walk, weekdays, wide_csv
from varcli.portfolio import instruments

DAYS = 301
EURO = walk(DAYS, 1, 1.1)
SHARE = walk(DAYS, 2)
EURO_YIELD = walk(DAYS, 3, 0.02)
DOLLAR_YIELD = walk(DAYS, 4, 0.04)
# At this rate the swap is worth nothing today.
FAIR_RATE = float(EURO[-1] * np.exp(2 * (DOLLAR_YIELD[-1] - EURO_YIELD[-1])))
SWAP = {
    "type": "currency-swap",
    "receive": "EUR",
    "pay_rate": FAIR_RATE,
    "years": 2,
    "foreign_yield": "EU2",
    "home_yield": "US2",
}


def swap_value(euro=EURO[-1], euro_yield=EURO_YIELD[-1], dollar_yield=DOLLAR_YIELD[-1]):
    return euro * np.exp(-2 * euro_yield) - FAIR_RATE * np.exp(-2 * dollar_yield)


def var_of(swaps):
    """The fourth worst of 300 losses, for 1,000,000 in a euro share and so many euros of swaps."""
    euro = EURO[1:] / EURO[:-1]
    moved = swap_value(EURO[-1] * euro, EURO_YIELD[-1] + np.diff(EURO_YIELD), DOLLAR_YIELD[-1] + np.diff(DOLLAR_YIELD))
    return np.sort(-1e6 * (euro * SHARE[1:] / SHARE[:-1] - 1) - swaps * (moved - swap_value()))[-4]


@pytest.fixture
def portfolio(write, monkeypatch):
    monkeypatch.setattr(
        instruments, "__path__", [*instruments.__path__, str(Path(__file__).parent / "own_instruments")]
    )
    instruments.instrument_names.cache_clear()
    dates = weekdays(DAYS)
    yield {
        "currency": "USD",
        "data": [
            {"file": write("share.csv", wide_csv(dates, ACME=SHARE)), "currency": "EUR"},
            {"file": write("fx.csv", wide_csv(dates, EURUSD=EURO)), "kind": "fx"},
            {"file": write("yields.csv", wide_csv(dates, EU2=EURO_YIELD, US2=DOLLAR_YIELD)), "kind": "yields"},
        ],
        "positions": [
            {"asset": "ACME", "value": 1e6},
            SWAP | {"id": "first", "quantity": -2e5},
            SWAP | {"id": "second", "quantity": -1e5},
        ],
        "methods": "historical",
        "confidence": 0.99,
    }
    instruments.instrument_names.cache_clear()


def test_it_is_reported_and_all_of_its_kind_are_priced_at_once(cli, portfolio):
    report = cli("report", portfolio, "-f", "json").json
    (result,) = report["results"]
    assert report["value"] == pytest.approx(1e6)
    assert result["var"] == pytest.approx(var_of(-3e5))
    assert sum(each["var_contribution"] for each in result["positions"]) == pytest.approx(result["var"])
    assert set(sys.modules["varcli.portfolio.instruments.currency_swap"].BATCHES) == {2}


def test_it_is_stressed(cli, portfolio):
    stress = [{"name": "s", "shocks": {"EUR": "-10%", "US2": "+100bp"}}]
    (result,) = cli("report", portfolio | {"stress": stress}, "-f", "json").json["stress"]
    change = swap_value(0.9 * EURO[-1], dollar_yield=DOLLAR_YIELD[-1] + 0.01) - swap_value()
    assert result["loss"] == pytest.approx(1e5 + 3e5 * change)


def test_it_is_traded(cli, portfolio):
    (result,) = cli("whatif", portfolio, "--trade", "first=+100%", "-f", "json").json["results"]
    assert result["var_after"] == pytest.approx(var_of(-5e5))


def test_it_is_optimised_saved_and_read_from_a_positions_file(cli, portfolio):
    plan = {"fixed": ["ACME", "second"]}
    optimum = cli("optimize", portfolio | {"optimize": plan}, "--save-positions", "new.csv", "-f", "json").json
    swaps = sum(each["size"] for each in optimum["positions"][1:]) / FAIR_RATE
    assert optimum["es"] < optimum["es_before"]
    (result,) = cli("report", portfolio, "--positions", "new.csv", "-f", "json").json["results"]
    assert result["var"] == pytest.approx(var_of(swaps))
    assert result["es"] == pytest.approx(optimum["es"])
