import re
import sys
from html.parser import HTMLParser

import pytest

from tests.support import BOOK, book

NAME = '<b>$x$ [/red] & "_q" </style></svg><script>\x07'


class Parsed(HTMLParser):
    def __init__(self, text):
        super().__init__()
        self.tags, self.texts, self.drawn, self.links = [], [], [], []
        self.feed(text)

    def handle_starttag(self, tag, attributes):
        self.tags.append(tag)
        self.links += [value for name, value in attributes if name.endswith(("href", "src"))]

    def handle_data(self, data):
        (self.drawn if self.tags[-1:] == ["text"] else self.texts).append(data)


@pytest.mark.parametrize(
    ("arguments", "charts"),
    [
        (["report"], 1),
        (["backtest", "--days", 100], 1),
        (["diagnose", "--simulations", 39, "-m", f"normal:label={NAME}"], 8),
        (["sensitivity"], 6),
        (["optimize"], 1),
        (["whatif", "--trade", "KO=5"], 0),
        (["check"], 0),
    ],
    ids=lambda value: value[0] if isinstance(value, list) else "",
)
def test_a_page_is_self_contained_repeatable_and_keeps_text_as_text(cli, arguments, charts):
    positions = [
        {"id": NAME, "asset": "AAPL", "value": 5e6},
        *({"asset": each["asset"], "value": 1e6} for each in BOOK[1:]),
    ]
    portfolio = book(name=NAME, positions=positions, methods=[{"name": "normal", "label": NAME}])
    text = cli(arguments[0], portfolio, *arguments[1:], "-f", "html").out
    page, shown = Parsed(text), NAME.replace("\x07", "\\x07")
    drawn_again_for_phones = text.count('<div class="for-phones"')
    assert page.tags.count("svg") == charts + drawn_again_for_phones
    assert "script" not in page.tags and page.tags.count("style") == 1
    assert all(link.startswith("#") for link in page.links) and not re.search(r"https?:|@import|url\((?!#)", text)
    assert any(shown in each for each in page.texts) and "\x07" not in text
    assert arguments[0] not in ("sensitivity", "diagnose") or shown in page.drawn
    assert cli(arguments[0], "p.yaml", *arguments[1:], "-f", "html").out == text


def test_the_page_shows_the_tables_figures(cli):
    page, table = Parsed(cli("report", book(), "-f", "html").out), cli("report", book()).out
    assert set(re.findall(r"\d{1,3}(?:,\d{3})+", table)) <= set(re.findall(r"\d{1,3}(?:,\d{3})+", " ".join(page.texts)))
    assert any(each.startswith("VaR ") for each in page.drawn) and any(each.startswith("ES ") for each in page.drawn)


def test_without_the_extra_there_is_one_line_with_the_install_command(cli, monkeypatch):
    monkeypatch.delitem(sys.modules, "varcli.render.html", raising=False)
    monkeypatch.setitem(sys.modules, "jinja2", None)
    cli("report", book(), "-o", "r.html").refuses('pip install ".[html]"')
