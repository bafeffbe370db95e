"""The report's short page, its first screen, and --detail."""

import json
import re
from pathlib import Path

import pytest

import varcli
from tests.support import BOOK, ROOT, book
from varcli.analysis.explain.saved import open_report

MULTI_ASSET = ROOT / "configs" / "multi-asset.yaml"
SCREEN = 24
NO_DATA = {"id": "Unlisted", "asset": "UNLISTED", "value": 5e6}
FUTURE = {"id": "Hedge", "type": "future", "asset": "SP500", "quantity": -1, "multiplier": 50}
ROOMY_LIMITS = [{"name": f"Roomy {at}", "max": 1e9} for at in range(40)]


@pytest.fixture(scope="module")
def fund():
    return varcli.report(MULTI_ASSET)


def first_screen(text):
    return "\n".join(text.splitlines()[:SCREEN])


def test_the_multi_asset_fund_takes_about_a_page_and_says_what_it_does_not_show(fund):
    short = varcli.dumps(fund, "table")
    whole = varcli.dumps(fund, "table", detail=True)
    assert len(short.splitlines()) <= 64 and max(map(len, short.splitlines())) <= 80
    assert short.splitlines()[-1] == "--detail adds contributors, factors, sensitivities, worst days and notes."
    for title in ("Euro deposit", "\nRisk factors", "\nSensitivities", "\nWorst days", "\nMethods:"):
        assert title in whole and title not in short
    assert "--detail" not in whole
    for asked in ("Exceptions", *(test.name for test in fund.stress), *(warning[:40] for warning in fund.warnings)):
        assert asked in short


def test_top_lengthens_the_short_page(fund):
    assert "4 others" in varcli.dumps(fund, "table")
    assert "Euro deposit" in varcli.dumps(fund, "table", top=10)


def test_the_flag_reaches_the_screen_and_files_but_no_data(cli):
    portfolio = book(positions=[*BOOK, FUTURE], methods="normal")
    assert "Worst days" not in cli("report", portfolio).out
    assert "Worst days" in cli("report", portfolio, "--detail", "-o", "-", "-o", "r.txt").out
    assert "Worst days" in Path("r.txt").read_text()
    for format in ("json", "csv"):
        assert cli("report", portfolio, "-f", format).out == cli("report", portfolio, "-f", format, "--detail").out


def test_what_is_asked_for_is_on_the_short_page(cli):
    positions = [each | {"tags": {"desk": each["asset"]}} for each in [*BOOK, FUTURE]]
    portfolio = book(positions=positions, methods="normal", drivers=["SP500"], benchmark="SP500")
    short = cli("report", portfolio, "--group-by", "desk", "--intervals", "--track-record").out
    for asked in ("By desk", "Drivers (", "\nAgainst SP500\n", "% intervals", " in 250", "--detail adds"):
        assert asked in short


def test_a_plain_book_of_shares_is_shown_in_full(cli):
    assert cli("report", book()).out == cli("report", book(), "--detail").out


@pytest.mark.parametrize("flags", [[], ["--detail"]])
def test_many_sound_limits_push_nothing_off_the_first_screen(cli, flags):
    limits = [*ROOMY_LIMITS, {"name": "Tight", "max": 1}]
    portfolio = book(
        positions=[*BOOK, FUTURE, NO_DATA], without_data="exclude", limits=limits, rules=["ucits-absolute"]
    )
    text = cli("report", portfolio | {"window": 100}, *flags).out
    screen = first_screen(text)
    assert "the loss over 1 day is at most" in screen
    assert re.search(r"(?m)^Tight .* BREACHED", screen) and re.search(r"(?m)^ucits-absolute .* unchecked", screen)
    assert "excluded: Excluded for want of data" in screen
    assert text.index("Failed: The limit on ucits-absolute") < text.index("\nRoomy 0 ") < text.index("\nRoomy 39 ")


def test_many_breaches_leave_the_notice_named_on_the_first_screen(cli):
    limits = [limit | {"max": 1} for limit in ROOMY_LIMITS]
    screen = first_screen(cli("report", book(positions=[*BOOK, NO_DATA], without_data="exclude", limits=limits)).out)
    assert "40 BREACHED" in screen and '"Not in these figures" (excluded)' in screen


def test_a_small_exclusion_is_on_the_first_screen_without_alarm(cli):
    portfolio = book(positions=[*BOOK, NO_DATA | {"value": 10}], without_data="exclude", limits=ROOMY_LIMITS)
    screen = first_screen(cli("report", portfolio).out)
    assert "(Unlisted)" in screen and "far off" not in screen


def test_html_draws_the_pictures_and_folds_the_tables_behind_them(fund):
    page = varcli.dumps(fund, "html")
    folded = "".join(re.findall(r"(?s)<details>.*?</details>", page))
    for title in ("Use of limits", "Distribution of", "Contributions to", "Loss in each", "DV01 of", "P&amp;L against"):
        assert f"<h2>{title}" in page and f"<h2>{title}" not in folded
    assert "Risk factors" in folded and "Worst days" in folded
    assert f'width:{fund.limits[0].utilisation:.1%}"' in page
    amounts = set(re.findall(r"\d{1,3}(?:,\d{3})+", varcli.dumps(fund, "table", detail=True)))
    assert all(amount in page for amount in amounts)
    assert "<details>" not in varcli.dumps(fund, "html", detail=True)


def test_html_never_folds_a_breach(cli):
    page = cli("report", book(limits=[{"max": 1}, *ROOMY_LIMITS[:2]]), "-f", "html").out
    assert page.index(">BREACHED<") < page.index("<details")


def test_the_daily_figures_are_the_backtests_and_a_saved_report_may_lack_them(cli):
    portfolio = book(methods=["normal", "historical"], confidence=[0.9, 0.95], window=500)
    saved = cli("report", portfolio, "--track-record", "-f", "json").json
    (drawn,) = [result for result in saved["results"] if result["track_record"]["daily"]]
    assert (drawn["method"], drawn["confidence"]) == ("normal", 0.95)
    daily = drawn["track_record"].pop("daily")
    backtest = varcli.backtest(portfolio | {"methods": "normal", "confidence": 0.95}, days=250)
    assert daily["dates"] == backtest.dates and daily["losses"] == pytest.approx(backtest.losses)
    beyond = sum(loss > var for loss, var in zip(daily["losses"], daily["var"], strict=True))
    assert beyond == drawn["track_record"]["exceptions"] > 0
    Path("old.json").write_text(json.dumps(saved))
    assert "against VaR" not in varcli.dumps(open_report("old.json", Path())[0], "html")
