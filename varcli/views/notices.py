"""Notices on a page and in a rectangle. Material ones and exclusions get a section; the rest are small print."""

from collections.abc import Iterator
from itertools import chain
from typing import Any

from varcli.notices import Notice
from varcli.phrases import listing
from varcli.risk.result import Result
from varcli.views.page import Cell, Page, Prose, Records

SECTION_TITLE = "Not in these figures"
MARK = "*"
MARK_NOTE = f'{MARK} Rests on a figure that may be far off: see "{SECTION_TITLE}".'

# These follow all the columns of the first release, in a batch too.
NOTICE_COLUMNS = ("code", "material", "accepted", "notice_amount", "notices", "minor_notices")


def prominent_notices(result: Result) -> list[Notice]:
    """The material notices, and then any exclusion that is too small to be material."""
    small_exclusions = [notice for notice in result.notices if notice.code == "excluded" and not notice.material]
    return [*result.material_notices(), *small_exclusions]


def add_notices(page: Page, result: Result) -> None:
    """Shows each of a result's notices once."""
    prominent = prominent_notices(result)
    in_section = {notice.message for notice in prominent}
    page.warnings = [warning for warning in result.warnings if warning not in in_section]
    if not prominent:
        return
    sentences = list(dict.fromkeys(map(_sentence, prominent)))
    page.blocks.insert(page.notices_at, Prose(SECTION_TITLE, sentences, "caution"))
    codes = list(dict.fromkeys(notice.code for notice in result.material_notices()))
    if codes and page.notices_at:
        # The codes stand here too, as a long table may come between this line and the section.
        page.verdicts.append(Cell(f'The figures may be far off: see "{SECTION_TITLE}" ({listing(codes)}).', "caution"))


def _sentence(notice: Notice) -> str:
    label = f"{notice.code} (accepted)" if notice.accepted else notice.code
    if not notice.limits:
        return f"{label}: {notice.message}"
    names = list(dict.fromkeys(notice.limits))
    noun = "Limit" if len(notice.limits) == 1 else "Limits"
    return f"{label}: {notice.message} {noun} touched: {listing(names, 4)}."


def with_notice_rows(records: Records, result: Result, message_column: str = "note") -> Records:
    """The rectangle, and then a row of scope `warning` for each notice."""
    columns = [*records.columns, message_column, "code", "material", "accepted", "notice_amount"]
    return Records(list(dict.fromkeys(columns)), chain(records.rows, _notice_rows(result, message_column)))


def _notice_rows(result: Result, message_column: str) -> Iterator[dict[str, Any]]:
    if not result.notices:
        # A report saved before there were notices has the messages alone.
        yield from ({"scope": "warning", message_column: warning} for warning in result.warnings)
    for notice in result.notices:
        yield {
            "scope": "warning",
            message_column: notice.message,
            "code": notice.code,
            "material": notice.material,
            "accepted": notice.accepted,
            "notice_amount": notice.amount,
        }


def codes_cell(codes: list[str]) -> str:
    """Several codes in one cell of a rectangle."""
    return " ".join(dict.fromkeys(codes))
