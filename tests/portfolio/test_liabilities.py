"""What a report says of payments that have fallen due, and of a fund in deficit."""

import numpy as np
import pytest

from tests.support import walk, wide_csv

DAYS = np.busday_offset("2020-01-01", np.arange(200))


@pytest.fixture
def report(cli, write):
    write("d.csv", wide_csv(DAYS, A=walk(200)))
    write("y.csv", wide_csv(DAYS, Y=walk(200, 1, start=2.0)))

    def run(flows, terms=None, **changes):
        owed = {"id": "Owed", "type": "cash-flows", "asset": "Y", "flows": flows, "book": "Fund"} | (terms or {})
        data = ["d.csv", {"file": "y.csv", "kind": "yields", "unit": "percent"}]
        positions = [{"asset": "A", "value": 1000, "book": "Fund"}, owed]
        return cli(
            "report", {"data": data, "positions": positions, "methods": "normal"} | changes, "--format", "json"
        ).json

    return run


@pytest.mark.parametrize(
    ("as_of", "terms", "words"),
    [
        ("2020-06-29", {}, None),
        ("2020-06-30", {}, "-5,000 of the flows fell due on 2020-06-30"),
        ("2020-06-30", {"quantity": 2}, "-5,000 of the flows, times the quantity of 2, fell due"),
        ("2020-07-30", {}, "-7,000 of the flows fell due in 2 payments up to 2020-07-15"),
        ("2020-07-31", {}, "-2,000 of the flows fell due on 2020-07-15"),
        ("2020-08-31", {}, None),
    ],
)
def test_payments_that_recently_fell_due_are_named(report, as_of, terms, words):
    result = report({"2020-06-30": -5000, "2020-07-15": -2000, "10y": -100}, terms, as_of=as_of)
    found = [
        (each["positions"], words in each["message"]) for each in result["notices"] if each["code"] == "payments-past"
    ]
    assert found == ([(["Owed"], True)] if words else [])


@pytest.mark.parametrize(
    ("limit", "words", "remedy"),
    [({}, "the liabilities leave no surplus", {}), ({"book": "Fund"}, "of Fund leave no surplus", {"of": "portfolio"})],
)
def test_a_percent_limit_in_a_deficit_says_why_it_is_unchecked(report, limit, words, remedy):
    (unchecked,) = report({"10y": -5000}, limits=[{"max": "30%"} | limit])["limits"]
    assert unchecked["status"] == "unchecked"
    assert words in unchecked["failure"]
    (mended,) = report({"10y": -5000}, value=1000, limits=[{"max": "30%"} | limit | remedy])["limits"]
    assert mended["max"] == pytest.approx(300)
