"""A replay of whole months, beside the move between its own dates."""

import numpy as np
import pytest

from tests.support import walk, wide_csv

DAYS = np.busday_offset("2019-01-01", np.arange(350))
CRASH = {"name": "Crash", "from": "2020-02-19", "to": "2020-03-23"}


def prices(at_peak):
    """100 at January's end, `at_peak` when the replay starts, and 80 when it ends."""
    values = walk(len(DAYS))
    for day, price in {"2020-01-31": 100, "2020-02-19": at_peak, "2020-03-23": 80}.items():
        values[np.datetime64(day) == DAYS] = price
    return values


def report(cli, limit, **changes):
    positions = [{"asset": "A", "value": 1000, "book": "X"}, {"asset": "B", "value": 1000, "book": "Y"}]
    portfolio = {"data": "d.csv", "frequency": "monthly", "positions": positions, "methods": "normal"}
    portfolio |= {"stress": [CRASH], "limits": [{"stress": "Crash"} | limit]} | changes
    result = cli("report", portfolio, "--format", "json").json
    return result, [each for each in result["notices"] if each["code"] == "whole-periods"]


@pytest.mark.parametrize(("peak", "material"), [(125, True), (100.6, True), (100.4, False), (90, False)])
def test_a_larger_loss_on_the_exact_dates_is_material(cli, write, peak, material):
    write("d.csv", wide_csv(DAYS, A=prices(peak), B=prices(peak)))
    result, (notice,) = report(cli, {"max": 600})
    assert result["stress"][0]["loss"] == pytest.approx(400)
    assert notice["amount"] == pytest.approx(2000 * (1 - 80 / peak))
    assert notice["material"] == material
    assert ("whole-periods" in result["limits"][0]["notices"]) == material


def test_a_limited_book_may_lose_more_although_the_whole_does_not(cli, write):
    write("d.csv", wide_csv(DAYS, A=prices(125), B=prices(80)))
    result, (of_whole, of_book) = report(cli, {"book": "X", "max": 300})
    assert not of_whole["material"]
    assert (of_book["material"], of_book["positions"]) == (True, ["A"])
    assert "the loss of X is 360.00, against 200.00" in of_book["message"]
    assert "whole-periods" in result["limits"][0]["notices"]


def test_a_monthly_series_has_no_exact_dates(cli, write):
    month_ends = np.arange("2019-02", "2020-06", dtype="datetime64[M]").astype("datetime64[D]") - 1
    write("d.csv", wide_csv(DAYS, A=prices(125)))
    write("m.csv", wide_csv(month_ends, B=walk(len(month_ends))))
    _, (notice,) = report(cli, {"max": 600}, data=["d.csv", "m.csv"])
    assert (notice["material"], notice["amount"]) == (False, None)
