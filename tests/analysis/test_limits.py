import pytest

import varcli
from tests.support import book


@pytest.fixture(scope="module")
def plain():
    return varcli.report(book(group_by="desk"))


def checked(**limit):
    return varcli.report(book(limits=[limit])).limits[0]


def test_what_each_limit_measures(plain):
    normal, historical = plain.result("normal", 0.99), plain.result("historical", 0.95)
    assert checked(max=1).used == normal.var
    assert checked(max=1, measure="es", method="historical", confidence=95, book="Equities").used == pytest.approx(
        historical.books[0].es
    )
    assert checked(max=1, measure="es-contribution", position="JPM").used == pytest.approx(
        normal.positions[2].es_contribution
    )
    assert checked(max=1, tags={"desk": "New York"}).used == pytest.approx(normal.groups[0].var)
    assert checked(max=1, method="ewma", horizon=4).used == pytest.approx(2 * plain.result("ewma", 0.99).var)
    assert checked(max=1, name="Mandate").name == "Mandate"


def test_what_a_percentage_is_of(plain):
    assert checked(max="2%").max == pytest.approx(0.02 * 3.3e6)
    assert checked(max="2%", book="Other").max == pytest.approx(0.02 * 7e5)
    assert checked(max="2%", book="Other", of="portfolio").max == pytest.approx(0.02 * 3.3e6)
    assert checked(max="50%", book="Other", measure="var-contribution").max == pytest.approx(plain.headline().var / 2)


def test_the_warning_level(plain):
    var = plain.headline().var
    statuses = [checked(max=var * room).status for room in (0.999, 1, 1.2, 1.3)]
    assert statuses == ["breached", "warning", "warning", "ok"]
    assert checked(max=var * 1.2, warn="90%").status == "ok"
    assert checked(max=var * 5, warn=var / 2).status == "warning"


def test_a_breach_wins_over_a_failure_and_the_report_is_still_written(cli):
    methods = ["normal", {"name": "gpd", "threshold": 1e9}]
    outcome = cli("report", book(methods=methods, limits=[{"max": 1}, {"max": 1, "method": "gpd"}]), "-f", "json")
    assert outcome.code == 3 and "breach:" in outcome.err
    assert [limit["breached"] for limit in outcome.json["limits"]] == [True, None]


def test_flags_do_not_switch_limits_off(cli):
    portfolio = book(methods=[{"name": "ewma", "decay": 0.97, "label": "slow"}], limits=[{"max": 1, "method": "slow"}])
    assert cli("report", portfolio, "-m", "normal").code == 3
    failing = book(limits=[{"max": 1, "method": "gpd", "confidence": 0.8}])
    assert cli("report", failing).code == 4


@pytest.mark.parametrize("flags", [["-c", 90], ["--horizon", 10], ["-m", "normal"], ["-m", "ewma:decay=0.5"]])
def test_flags_do_not_change_what_a_limit_measures(cli, flags):
    limits = [{"max": 1e5}, {"max": 1e5, "method": "ewma"}, {"max": 1e5, "stress": "worst"}]
    portfolio = book(methods="historical", limits=limits, stress=[{"name": "worst", "worst_window": 250}])
    plain, flagged = (cli("report", portfolio, *each, "-f", "json").json["limits"] for each in ([], flags))
    assert [each | {"method": each["method"].removesuffix(":default")} for each in flagged] == plain


def test_levering_a_book_up_does_not_widen_its_limit(cli):
    pair = [{"asset": "AAPL", "value": 1e6, "book": "A"}, {"asset": "MSFT", "value": -815e3, "book": "A"}]
    portfolio = book(positions=pair, methods="normal", limits=[{"book": "A", "max": "3%"}])
    outcome = cli("whatif", portfolio, "--trade", "AAPL=190k", "--trade", "MSFT=-200k", "-f", "json")
    assert outcome.code == 3 and outcome.json["limits"][0]["max"] == pytest.approx(0.03 * 175e3)
