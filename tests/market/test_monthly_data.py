"""Monthly returns beside daily yields, as a pension fund holds them."""

import numpy as np
import pytest

from tests.support import wide_csv
from varcli.api import open_study

MONTH_ENDS = np.arange("2019-02", "2020-05", dtype="datetime64[M]").astype("datetime64[D]") - 1
RETURNS = np.arange(1, len(MONTH_ENDS) + 1) / 100
# Every day has a yield of its own, weekends too, so that a look ahead would show.
DAYS = np.arange("2019-01-01", "2020-04-21", dtype="datetime64[D]")
YIELDS = 1 + np.arange(len(DAYS)) / 1000
FUND = {"asset": "F", "value": 1000}
OWED = {"id": "Owed", "type": "cash-flows", "asset": "Y", "flows": {"10y": -900}}


@pytest.fixture
def fund(write):
    write("m.csv", wide_csv(MONTH_ENDS, F=RETURNS))
    write("y.csv", wide_csv(DAYS, Y=YIELDS))
    data = [
        {"file": "m.csv", "kind": "returns", "unit": "decimal"},
        {"file": "y.csv", "kind": "yields", "unit": "percent"},
    ]
    return {"data": data, "positions": [FUND, OWED], "methods": "normal"}


def notices(portfolio, code):
    return [each for each in open_study(portfolio, {}).notices if each.code == code]


@pytest.mark.parametrize(("as_of", "material"), [("2020-03-06", False), ("2020-03-09", True), ("2020-03-30", True)])
def test_daily_yields_that_have_moved_on_make_old_data_material(fund, as_of, material):
    (found,) = notices(fund | {"as_of": as_of}, "old-data")
    assert found.material == material
    assert found.positions == (("Owed",) if material else ())
    assert (f"Y from then to {as_of}" in found.message) == material


def test_newer_yields_count_without_as_of(fund):
    (found,) = notices(fund, "old-data")
    assert found.material
    assert "as of 2020-03-31" in found.message
    assert "to 2020-04-20" in found.message


def test_yields_that_are_not_held_or_not_yet_known_do_not_count(fund):
    (found,) = notices(fund | {"as_of": "2020-03-30", "positions": [FUND]}, "old-data")
    assert not found.material
    assert not notices(fund | {"as_of": "2020-01-31"}, "old-data")


@pytest.mark.parametrize(
    ("as_of", "valued_on", "last_return"),
    [
        ("2020-02-27", "2020-01-31", 0.13),
        ("2020-02-28", "2020-02-28", 0.14),
        ("2020-02-29", "2020-02-29", 0.14),
        # June 2019 ends on a Sunday.
        ("2019-06-28", "2019-06-28", 0.06),
        ("2019-06-29", "2019-06-29", 0.06),
    ],
)
def test_a_month_that_ends_at_a_weekend_closed_on_the_friday(fund, as_of, valued_on, last_return):
    study = open_study(fund | {"as_of": as_of}, {})
    codes = {each.code for each in study.notices}
    assert str(study.portfolio.as_of) == valued_on
    assert study.scenarios.moves[-1, 0] == pytest.approx(last_return)
    assert study.scenarios.factors[1].level == pytest.approx(YIELDS[np.datetime64(valued_on) == DAYS][0] / 100)
    assert ("part-period" in codes) == (as_of != valued_on)
    assert ("weekend-close" in codes) == (np.datetime64(valued_on) not in MONTH_ENDS)


def test_a_row_at_a_weekend_inside_its_month_is_not_known_earlier(fund, write):
    write("m.csv", wide_csv(np.append(MONTH_ENDS[:13], np.datetime64("2020-02-22")), F=RETURNS[:14]))
    assert str(open_study(fund | {"as_of": "2020-02-21"}, {}).portfolio.as_of) == "2020-01-31"


@pytest.mark.parametrize(
    ("start", "end", "growth"),
    [("2020-01-31", "2020-02-28", 1.14), ("2020-02-28", "2020-03-31", 1.15), ("2020-02-27", "2020-03-31", 1.14 * 1.15)],
)
def test_a_replay_runs_between_friday_closes(cli, fund, start, end, growth):
    portfolio = fund | {"positions": [FUND], "stress": [{"name": "Then", "from": start, "to": end}]}
    (test,) = cli("report", portfolio, "--format", "json").json["stress"]
    assert test["loss"] == pytest.approx(1000 * (1 - growth))
