"""Notices are data: each has a documented code, and the warnings are their messages."""

import re

from tests.support import ROOT, book
from varcli.notices import NOTICE_CODES


def test_the_codes_in_the_source_are_those_of_the_manual():
    source = "".join(path.read_text() for path in (ROOT / "varcli").rglob("*.py") if path.name != "notices.py")
    raised = set(re.findall(r'(?:Notice|_note)\(\s*"([a-z-]+)"', source))
    rows = re.findall(r"(?m)^\| (`.*?) \|", (ROOT / "docs" / "notices.md").read_text())
    assert raised <= NOTICE_CODES
    assert {code for code in NOTICE_CODES if f'"{code}"' not in source} == set()
    assert {code for row in rows for code in re.findall("`(.*?)`", row)} >= NOTICE_CODES


def test_warnings_are_the_messages_of_the_notices(cli):
    positions = [{"asset": "KO", "value": 1e6}, {"asset": "NEWCO", "value": 5e5}]
    report = cli("report", book(positions=positions, without_data="exclude", window=100), "-f", "json").json
    assert report["warnings"] == [notice["message"] for notice in report["notices"]]
    assert {notice["code"] for notice in report["notices"]} == {"excluded", "thin-tail"}
    assert report["notices"][0]["positions"] == ["NEWCO"]
