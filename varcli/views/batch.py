"""Several portfolios, a row each."""

from collections import Counter
from collections.abc import Iterator
from itertools import chain
from typing import Any

from varcli.analysis.batch import Batch, Entry
from varcli.errors import Exit
from varcli.phrases import counted, percent
from varcli.views import records_of
from varcli.views.formats import NOTHING, ZONE_TONES, Money, share, span
from varcli.views.notices import MARK, MARK_NOTE, NOTICE_COLUMNS
from varcli.views.page import Cell, Page, Records, Row, Table, Tone, number, text

_STATUS: dict[int, tuple[str, Tone]] = {
    Exit.BUG: ("BUG", "bad"),
    Exit.BREACH: ("BREACHED", "bad"),
    Exit.BAD_INPUT: ("failed", "bad"),
    Exit.INCOMPLETE: ("incomplete", "caution"),
    Exit.DONE: ("ok", "good"),
}


def page(result: Batch, top: int) -> Page:
    entries = sorted(result.portfolios, key=lambda entry: list(_STATUS).index(entry.exit_code))
    counts = {word: sum(entry.exit_code == code for entry in entries) for code, (word, _) in _STATUS.items()}
    tally = ", ".join(f"{count:,} {word}" for word, count in counts.items() if count)
    tone = _STATUS[result.exit_code][1]
    table = _reports(entries) if result.of == "report" else _backtests(entries)
    if doubted := sum(map(_in_doubt, entries)):
        tally += f"; {doubted:,} in doubt"
        tone = "caution" if tone == "good" else tone
        table.note = MARK_NOTE
    verdict = Cell(f"{counted(len(entries), 'portfolio')}: {tally}.", tone)
    return Page(
        title=f"{result.of.capitalize()}s",
        subtitle=f"as of {result.as_of}" if result.as_of else "",
        verdicts=[verdict, *(Cell(breach, "bad") for breach in result.breaches()[:top])],
        blocks=[table],
        notices_at=1,
    )


def _in_doubt(entry: Entry) -> bool:
    return bool(entry.result and entry.result.material_notices())


def _status(entry: Entry) -> Cell:
    word, tone = _STATUS[entry.exit_code]
    if not _in_doubt(entry):
        return Cell(word, tone)
    return Cell(word + MARK, "caution" if tone == "good" else tone)


def _names(entries: list[Entry]) -> list[str]:
    """A portfolio's name, or its file where that would not tell it from another."""
    counts = Counter(entry.result.name for entry in entries if entry.result)
    return [entry.result.name if entry.result and counts[entry.result.name] == 1 else entry.file for entry in entries]


def _reports(entries: list[Entry]) -> Table:
    rows: list[Row] = []
    reports = [entry.result for entry in entries if entry.result]
    dates = {each.as_of for each in reports if each.as_of}
    currencies = {each.currency for each in reports}
    for entry, name in zip(entries, _names(entries), strict=True):
        status = _status(entry)
        report = entry.result
        if report is None:
            rows.append([name, *[""] * 7, status])
            continue
        lead = report.headline()
        uses = [limit.utilisation for limit in report.limits if limit.utilisation is not None]
        money = Money([lead.var])
        horizon = f", {span(lead.horizon, report)}" if lead.horizon > 1 else ""
        figures = [money(lead.var), share(lead.var_fraction), money(lead.es), share(max(uses), 0) if uses else NOTHING]
        unit = f" {report.currency}" if len(currencies) > 1 and report.currency else ""
        rows.append(
            [
                name,
                str(report.as_of or ""),
                f"{lead.method} {percent(lead.confidence)}{horizon}",
                figures[0] + unit,
                *figures[1:],
                str(len(report.warnings) or ""),
                status,
            ]
        )
    columns = [
        text("Portfolio"),
        text("As of", 5 if len(dates) < 2 else 0),
        text("Measure"),
        number("VaR"),
        number("VaR %", 2),
        number("ES", 3),
    ]
    return Table("", [*columns, number("Limits"), number("Warnings", 4), text("Status")], rows)


def _backtests(entries: list[Entry]) -> Table:
    rows: list[Row] = []
    for entry, name in zip(entries, _names(entries), strict=True):
        status = _status(entry)
        backtest = entry.result
        if backtest is None:
            rows.append([name, *[""] * 5, status])
            continue
        lead = backtest.lead()
        figures: Row = [f"{lead.exceptions:,}", f"{lead.expected:,.1f}", Cell(lead.zone, ZONE_TONES[lead.zone])]
        rows.append([name, f"{lead.method} {percent(lead.confidence)}", *figures, lead.verdict, status])
    columns = [
        text("Portfolio"),
        text("Best method"),
        number("Exceptions"),
        number("Expected", 2),
        text("Zone", 1),
        text("Verdict"),
        text("Status"),
    ]
    return Table("", columns, rows)


def records(result: Batch) -> Records:
    """Every portfolio's own rows, one under another."""
    parts = [(entry, records_of(entry.result)) for entry in result.portfolios if entry.result]
    columns = parts[0][1].columns if parts else []

    def rows() -> Iterator[dict[str, Any]]:
        for entry, part in parts:
            yield from (row | {"file": entry.file, "exit_code": entry.exit_code} for row in part.rows)

    errors = [
        {"file": entry.file, "exit_code": entry.exit_code, "error": entry.error}
        for entry in result.portfolios
        if entry.error
    ]
    # A column keeps its place from one release to the next, so `error` stays ahead of all that came after it.
    later = next((at for at, column in enumerate(columns) if column in NOTICE_COLUMNS), len(columns))
    return Records(["file", "exit_code", *columns[:later], "error", *columns[later:]], chain(errors, rows()))
