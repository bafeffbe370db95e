"""The ledger of an export: which rows are holdings, and which only repeat them, as lots and totals do."""

import math
import re
from bisect import bisect

import numpy as np

from varcli.currencies import named_currency
from varcli.inputs.holdings.row_types import is_cash
from varcli.inputs.holdings.rows import Row, Sheet
from varcli.inputs.holdings.symbols import option_terms
from varcli.notices import Notice
from varcli.phrases import quoted
from varcli.risk.inputs import RowEntry
from varcli.tables.vocabulary import folded

_TOTAL_WORDS = r"(sub-?|grand )?(totals?|sum|summe|gesamt\w*|totaal|totale)"
_TOTAL = re.compile(rf"(?i)^\W*{_TOTAL_WORDS}\b|\b{_TOTAL_WORDS}\W*$")
_FILLER = re.compile(
    rf"(?i)\b({_TOTAL_WORDS}|account|portfolio|fund|net|market|value|assets|holdings|positions|for|of)\b"
)
_DATE = re.compile(r"(?i)\d{1,4}[-/. ](\d\d?|[a-z]{3})[-/. ]\d{2,4}|[a-z]{3} \d\d?, \d{4}|(tax )?lot\b.*")
_SUMMED = ("value", "weight", "quantity")
_ROUNDING = 1e-3


class Ledger:
    """`held` are the rows that may become positions. Every other row has an entry."""

    def __init__(self, sheet: Sheet, rows: list[Row]) -> None:
        self.sheet = sheet
        self.entries: list[RowEntry] = []
        self.notices: list[Notice] = []
        self.held: list[Row] = []
        # Running sums of the rows held, so that a total is compared with every run above it at once.
        self._sums = {role: np.zeros(len(rows) + 1) for role in _SUMMED}
        self._groups: set[str] = set()
        self._grouped = 0
        totals = []
        lots = _lots(rows)
        summaries = _group_heads(rows) | _closing_totals(rows) if "quantity" in sheet.roles else set()
        for row in rows:
            role = next((role for role in _SUMMED if role in row.numbers), "")
            if row.line in lots:
                self.enter(row, "lot")
            elif row.line in summaries:
                self.enter(row, "total")
            elif self._is_total(row, role):
                totals.append((row, role))
            elif row.label or row.numbers:
                self._hold(row)
        self._check_totals(totals)

    def enter(self, row: Row, fate: str, reason: str = "") -> None:
        amount = row.numbers["value"] * self.sheet.scale("value") if "value" in row.numbers else None
        self.entries.append(RowEntry(row.line, row.label, fate, amount, reason))

    def _hold(self, row: Row) -> None:
        count = len(self.held)
        for role, sums in self._sums.items():
            sums[count + 1] = sums[count] + row.numbers.get(role, 0.0)
        self.held.append(row)

    def _is_total(self, row: Row, role: str) -> bool:
        """A total is known by its label, or by having none and adding up. But TOTAL is also a company."""
        if self.sheet.symbols.series(row.label):
            return False
        if self.sheet.columns.is_cash:
            return not named_currency(row.texts.get("currency", ""))
        labels = [row.label] if "asset" in row.texts else [*row.texts.values(), *row.others.values()]
        subjects = [folded(_FILLER.sub("", label)) for label in labels if _TOTAL.search(label)]
        if not subjects:
            # In any language, a row that has no quantity and is the sum of all above it is their total.
            is_bare = "quantity" in self.sheet.roles and "quantity" not in row.numbers
            if row.label and not (is_bare and not is_cash(row, self.sheet)):
                return False
            return len(self._rows_summed(row, role, 1e-6 if row.label else _ROUNDING)) > 1
        run = self._rows_summed(row, role, _ROUNDING)
        if not role or not subjects[0]:
            return bool(run) or not (row.label == "TOTAL" and {"quantity", "value"} <= set(row.numbers))
        book = next((each.texts["book"] for each in run if folded(each.texts.get("book", "")) == subjects[0]), None)
        for each in run if book else ():
            # A pivot table names a book once, on its first row.
            each.texts.setdefault("book", str(book))
        return len(run) > 1 or self._is_group(subjects[0]) or (bool(run) and subjects[0] == folded(run[0].label))

    def _is_group(self, subject: str) -> bool:
        for row in self.held[self._grouped :]:
            cells = row.texts | row.others
            self._groups |= {folded(text) for key, text in cells.items() if key not in ("asset", "description")}
        self._grouped = len(self.held)
        return subject in self._groups

    def _rows_summed(self, row: Row, role: str, tolerance: float) -> list[Row]:
        """The longest run of rows just above that adds up to this one."""
        if not role:
            return []
        sums = self._sums[role][: len(self.held) + 1]
        starts = np.flatnonzero(np.isclose(sums[-1] - sums[:-1], row.numbers[role], rtol=tolerance))
        return self.held[starts[0] :] if starts.size else []

    def _check_totals(self, totals: list[tuple[Row, str]]) -> None:
        """The last total must be the whole, or else all totals together must; or each is the sum of a run of rows."""
        lines = [row.line for row in self.held]
        stated = [(row, role) for row, role in totals if role in ("value", "weight")]
        checked = set()
        for row, role in stated:
            sums = self._sums[role][: bisect(lines, row.line) + 1]
            if np.isclose(sums[-1] - sums[:-1], row.numbers[role], rtol=_ROUNDING).any():
                checked.add(row.line)
        if stated and not self.sheet.columns.is_cash:
            row, role = stated[-1]
            whole = self._sums[role][bisect(lines, row.line)]
            together = sum(each.numbers.get(role, 0.0) for each, _ in stated)
            if np.isclose([row.numbers[role], together], whole, rtol=_ROUNDING).any():
                checked.add(row.line)
            elif len(stated) == 1 or len(checked) < len(stated):
                checked.discard(row.line)
                message = (
                    f"{self.sheet.place(row)}: {quoted(row.label or 'this row')} is skipped as a total, but"
                    f" {row.numbers[role]:,.2f} is not the sum of the rows above, {whole:,.2f}."
                )
                self.notices.append(Notice("total-mismatch", message, material=True))
        for row, _ in totals:
            if row.line in checked:
                self.enter(row, "total")
            else:
                self.enter(row, "excluded", "a total that the rows above do not confirm")


def _group_heads(rows: list[Row]) -> set[int]:
    """The lines that give an underlying and no quantity, and the sum of the options on it that follow."""
    heads = set()
    for at, head in enumerate(rows):
        if "quantity" in head.numbers or not head.label:
            continue
        end = at + 1
        while end < len(rows) and option_terms(rows[end].label).get("asset") == head.label:
            end += 1
        total = sum(row.numbers.get("value", 0.0) for row in rows[at + 1 : end])
        if end > at + 1 and math.isclose(total, head.numbers.get("value", total), rel_tol=_ROUNDING):
            heads.add(head.line)
    return heads


def _closing_totals(rows: list[Row]) -> set[int]:
    """The last lines, if they have no name or quantity and together are the whole, as totals by currency are."""
    start = len(rows)
    while start and not rows[start - 1].label and "quantity" not in rows[start - 1].numbers:
        start -= 1
    if len(rows) - start < 2:
        return set()
    values = [row.numbers.get("value", 0.0) for row in rows]
    is_whole = math.isclose(sum(values[:start]), sum(values[start:]), rel_tol=1e-6)
    return {row.line for row in rows[start:]} if is_whole else set()


def _lots(rows: list[Row]) -> set[int]:
    """The lines of tax lots: rows that are called so, and runs of rows that add up to the position above them."""
    levels = [{text.lower() for text in row.others.values()} & {"summary", "lot"} for row in rows]
    summarised = {row.label for row, level in zip(rows, levels, strict=True) if level == {"summary"}}
    lots = {row.line for row, level in zip(rows, levels, strict=True) if level == {"lot"} and row.label in summarised}
    for at, parent in enumerate(rows):
        if parent.line in lots or "asset" not in parent.texts or _DATE.fullmatch(parent.label):
            continue
        end = at + 1
        while end < len(rows) and _may_be_lot(rows[end], parent):
            end += 1
            if _add_up(rows[at + 1 : end], parent):
                lots |= {row.line for row in rows[at + 1 : end]}
                break
    return lots


def _may_be_lot(row: Row, parent: Row) -> bool:
    """A lot has no symbol or a date in its place, or else repeats the symbol and tells more than its position."""
    symbol = row.texts.get("asset", "")
    if symbol == parent.label:
        return bool(row.others.keys() - parent.others.keys())
    is_unnamed = not symbol and row.label in ("", parent.texts.get("description"))
    return is_unnamed or bool(_DATE.fullmatch(symbol or row.label))


def _add_up(lots: list[Row], parent: Row) -> bool:
    roles = [role for role in ("quantity", "value") if role in parent.numbers and role in lots[-1].numbers]
    is_dated = any(_DATE.fullmatch(cell) for cell in lots[0].cells if cell not in parent.cells)
    if not roles or not (len(lots) > 1 or is_dated or ("quantity" in roles and "asset" not in lots[0].texts)):
        return False
    sums = {role: sum(lot.numbers.get(role, 0.0) for lot in lots) for role in roles}
    return all(math.isclose(sums[role], parent.numbers[role], rel_tol=_ROUNDING) for role in roles)
