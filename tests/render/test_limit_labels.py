"""Limits' rows can be told apart on a page, and keep their names in JSON."""

import numpy as np
import pytest

from tests.support import walk, wide_csv


@pytest.fixture
def portfolio(write):
    write("d.csv", wide_csv(np.busday_offset("2019-01-01", np.arange(600)), A=walk(600), C=walk(600, 1)))
    positions = [
        {"asset": "A", "value": 1000, "book": "Credit", "tags": {"rating": "B"}},
        {"asset": "C", "value": 1000, "tags": {"class": "B"}},
    ]
    return {"data": "d.csv", "positions": positions, "methods": "normal"}


def test_a_limit_on_a_tag_shows_the_tag(cli, portfolio):
    portfolio["limits"] = [
        {"tags": {"rating": "B"}, "max": 1},
        {"tags": {"class": "B"}, "max": 500},
        {"book": "Credit", "tags": {"rating": "B"}, "max": 500},
        {"name": "Junk", "tags": {"rating": "B"}, "max": 500},
    ]
    page = cli("report", portfolio, columns=140).out
    for label in ("BREACHED (rating: B)", "class: B", "Credit, rating: B", "Junk "):
        assert label in page
    names = [limit["name"] for limit in cli("report", portfolio, "--format", "json").json["limits"]]
    assert names == ["B", "B", "Credit, B", "Junk"]


@pytest.mark.parametrize(
    ("key", "values", "labels"),
    [
        ("window", (250, 500), ("window 250", "window 500")),
        ("method", ("normal", "historical"), ("normal", "historical")),
    ],
)
def test_variants_of_a_rule_show_what_differs(cli, portfolio, key, values, labels):
    portfolio["rules"] = [{"name": "ucits-absolute", key: value} for value in values]
    page = cli("report", portfolio, columns=140).out
    for label in labels:
        assert f"\nucits-absolute ({label})  " in page
    names = [limit["name"] for limit in cli("report", portfolio, "--format", "json").json["limits"]]
    assert names == ["ucits-absolute", "ucits-absolute"]
