"""Rows that would count a holding twice: totals, tax lots and older snapshots."""

import re
from collections import defaultdict

import numpy as np

from varcli.errors import InputError
from varcli.inputs.holdings.rows import Row, Sheet
from varcli.notices import Notice
from varcli.phrases import listing, quoted
from varcli.tables.vocabulary import folded, words

_TOTAL_WORDS = r"(sub-?|grand )?(totals?|sum|summe|gesamt\w*|totaal|totale)"
_TOTAL = re.compile(rf"(?i)^\W*{_TOTAL_WORDS}\b|\b{_TOTAL_WORDS}\W*$")
_FILLER = re.compile(
    rf"(?i)\b({_TOTAL_WORDS}|account|portfolio|fund|net|market|value|assets|holdings|positions|for|of)\b"
)
_SNAPSHOT_DATES = words("date asof asofdate reportdate positiondate valuationdate datum")


def without_repeats(sheet: Sheet) -> list[Row]:
    kept: list[Row] = []
    totals: list[tuple[Row, str]] = []
    for row in _without_lots(sheet.rows):
        role = next((role for role in ("value", "weight", "quantity") if role in row.numbers), "")
        if _is_total(row, role, kept, sheet):
            totals.append((row, role))
        elif row.label or row.numbers:
            kept.append(row)
    _check_totals(totals, kept, sheet)
    _check_one_date(kept, sheet)
    return kept


def _without_lots(rows: list[Row]) -> list[Row]:
    def level(row: Row) -> set[str]:
        return {text.lower() for text in row.others.values()} & {"summary", "lot"}

    summarised = {row.label for row in rows if level(row) == {"summary"}}
    return [row for row in rows if level(row) != {"lot"} or row.label not in summarised]


def _is_total(row: Row, role: str, kept: list[Row], sheet: Sheet) -> bool:
    """A total is known by its label, or by having none and adding up. But TOTAL is also a company."""
    if row.label in sheet.market:
        return False
    labels = [row.label] if "asset" in row.texts else [*row.texts.values(), *row.others.values()]
    subjects = [folded(_FILLER.sub("", label)) for label in labels if _TOTAL.search(label)]
    if not subjects and row.label:
        return False
    run = _rows_summed(row, role, kept)
    if not subjects:
        return len(run) > 1
    if not role or not subjects[0]:
        return bool(run) or not (row.label == "TOTAL" and {"quantity", "value"} <= set(row.numbers))
    book = next((each.texts["book"] for each in run if folded(each.texts.get("book", "")) == subjects[0]), None)
    for each in run if book else ():
        # A pivot table names a book once, on its first row.
        each.texts.setdefault("book", str(book))
    groups = {
        folded(text)
        for each in kept
        for key, text in (each.texts | each.others).items()
        if key not in ("asset", "description")
    }
    return len(run) > 1 or subjects[0] in groups or (bool(run) and subjects[0] == folded(run[0].label))


def _rows_summed(row: Row, role: str, kept: list[Row]) -> list[Row]:
    """The longest run of rows just above that adds up to this one."""
    sums = np.cumsum([each.numbers.get(role, 0.0) for each in reversed(kept)])
    matches = np.flatnonzero(np.isclose(sums, row.numbers.get(role, np.nan), rtol=1e-3))
    return kept[len(kept) - 1 - matches[-1] :] if matches.size else []


def _check_totals(totals: list[tuple[Row, str]], kept: list[Row], sheet: Sheet) -> None:
    """The last total must be the whole; or else all of them together."""
    stated = [(row, role) for row, role in totals if role in ("value", "weight")]
    if stated:
        row, role = stated[-1]
        whole = sum(each.numbers.get(role, 0.0) for each in kept if each.line < row.line)
        if not np.isclose(
            [row.numbers[role], sum(each.numbers.get(role, 0.0) for each, _ in stated)], whole, rtol=1e-3
        ).any():
            sheet.notices.append(
                Notice(
                    "total-mismatch",
                    f"{sheet.place(row)}: {quoted(row.label or 'this row')} is skipped as a total, but"
                    f" {row.numbers[role]:,.2f} is"
                    f" not the sum of the rows above, {whole:,.2f}.",
                )
            )


def _check_one_date(rows: list[Row], sheet: Sheet) -> None:
    for heading in (name for name in sheet.headings if folded(name) in _SNAPSHOT_DATES):
        dates: dict[str, set[str]] = defaultdict(set)
        for row in rows:
            dates[row.label].add(row.others.get(heading, ""))
        if repeated := [label for label, found in dates.items() if len(found) > 1]:
            raise InputError(
                f"{listing(repeated, 3)} stands under several dates, as if the file held several days' positions. Keep"
                f" one day; or, if they are purchase dates, rename {quoted(heading)} to Acquired.",
                sheet.file,
            )
