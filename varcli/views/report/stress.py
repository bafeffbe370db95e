"""Stress tests on the report's page."""

from varcli.analysis.report.model import Report
from varcli.phrases import percent
from varcli.risk.stress import StressResult
from varcli.views.formats import Money, ratio
from varcli.views.page import Cell, Row, Table, number, text

_MOST_BOOK_COLUMNS = 3


def stress_tables(report: Report, money: Money, top: int) -> list[Table]:
    """A few books fit side by side. More go underneath each test, worst first."""
    if not report.stress:
        return []
    names = [book.book for book in report.headline().books if "/" not in book.book]
    side_by_side = len(names) <= _MOST_BOOK_COLUMNS and all(len(name) <= 14 for name in names)
    base = report.percent_base.amount if report.percent_base else None
    rows: list[Row] = []
    for test in report.stress:
        for measure, suffix in (("var", ", VaR"), ("es", ", ES")) if test.kind == "worst-window" else (("loss", ""),):
            total = getattr(test, measure)
            by_book = {book.book: getattr(book, measure) for book in test.books if "/" not in book.book}
            row: list[str | Cell] = [
                test.name + suffix,
                Cell("failed", "bad") if total is None else money(total),
                ratio(total, base, 2),
            ]
            if side_by_side:
                rows.append([*row, *(money(by_book.get(name)) for name in names)])
                continue
            rows.append(row)
            moved = [name for name, amount in by_book.items() if amount != 0]
            for name in sorted(moved, key=lambda name: -(by_book[name] or 0))[: max(top // 2, 1)]:
                rows.append([Cell(name, "faint", indent=1), Cell(money(by_book[name]), "faint"), ""])
    columns = [text("Test"), number("Loss"), number("Loss %", 1), *(number(name) for name in names if side_by_side)]
    return [Table("Stress tests", columns, rows, " ".join(filter(None, map(_note, report.stress))))]


def _note(test: StressResult) -> str:
    if test.start is None:
        return ""
    note = f"{test.name}: {test.start} to {test.end}"
    if test.confidence:
        note += f", {test.method} {percent(test.confidence)}, books alone, searched since {test.searched_from}"
    if test.horizon_rule:
        note += f"; horizon by {test.horizon_rule}"
    return f"{note}."
