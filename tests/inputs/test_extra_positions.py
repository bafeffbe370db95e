"""Positions that are held beside those of a file."""

import pytest

import varcli
from tests.support import book

HOLDINGS = "Symbol,Quantity,Value\nKO,100,6300\nJPM,10,1300\n"
OWED = {"id": "Owed", "asset": "AAPL", "value": -2000}
LISTED = [{"asset": "KO", "value": 6300}, {"asset": "JPM", "value": 1300}, OWED]


@pytest.fixture
def fund(write):
    return book(positions=write("h.csv", HOLDINGS), extra_positions=[OWED], methods=["historical"])


def test_they_count_as_if_all_were_in_one_list(fund):
    report, listed = varcli.report(fund), varcli.report(book(positions=LISTED, methods=["historical"]))
    assert (report.value, report.results[0].var, report.warnings) == (5600, listed.results[0].var, [])


def test_they_stay_beside_another_file(cli, write, fund):
    other = write("other.csv", "Symbol,Value\nKO,9000\n")
    assert cli("report", fund, "--positions", other, "-f", "json").json["value"] == 7000


@pytest.mark.parametrize("saved", ["saved.csv", "saved.yaml"])
def test_saved_positions_do_not_hold_them_twice(cli, fund, saved):
    assert (
        cli("optimize", fund | {"optimize": {"long_only": False, "fixed": ["Owed"]}}, "--save-positions", saved).code
        == 0
    )
    outcome = cli("report", fund, "--positions", saved, "-f", "json")
    assert outcome.json["value"] == pytest.approx(5600) and "Owed of extra_positions" in outcome.err


def test_they_are_held_on_every_date_of_a_history(write, fund):
    history = write("h.csv", "As of,Symbol,Value\n2022-12-01,KO,6300\n2022-12-01,JPM,1300\n2022-12-28,KO,1\n")
    dated = varcli.backtest(fund | {"positions": history}, days=15)
    assert dated.losses == pytest.approx(
        varcli.backtest(book(positions=LISTED, methods=["historical"]), days=15).losses
    )


def test_each_needs_an_id(cli, fund):
    cli("report", fund | {"extra_positions": [{"asset": "KO", "value": 1}]}).refuses("needs an id")


def test_an_overdraft_is_not_taken_for_the_cash_row_of_an_export(cli, write, fund):
    export = write("export.csv", "Symbol,Value\nKO,6300\nCash,1000\n")
    overdraft = {"id": "Cash", "type": "cash", "value": -3000}
    cli("report", fund | {"positions": export, "extra_positions": [overdraft]}).refuses("another id")
