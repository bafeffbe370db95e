"""How each file was read, and what is wrong with its data."""

from collections.abc import Iterator
from typing import Any

from msgspec.structs import asdict

from varcli.analysis.check import Check, FileCheck
from varcli.phrases import counted, listing
from varcli.risk.inputs import RowEntry
from varcli.views.formats import NOTHING, dateline, statistic
from varcli.views.notices import with_notice_rows
from varcli.views.page import Block, Cell, Page, Prose, Records, Row, Table, number, text


def page(result: Check, top: int) -> Page:
    blocks: list[Block] = [Prose(file.file, _reading(file)) for file in result.files[: 2 * top]]
    if len(result.files) > 2 * top:
        blocks.append(Prose("", [f"{counted(len(result.files) - 2 * top, 'more file')}; --top shows them."]))
    blocks += [_reconciliation_table(file, 2 * top) for file in result.files if file.reconciliation]
    if any(file.series for file in result.files):
        blocks.append(_series_table(result, 2 * top))
    if result.findings:
        blocks.append(_findings_table(result, 2 * top))
    return Page(title=result.name, subtitle=dateline(result), verdicts=[_verdict(result)], blocks=blocks)


def _verdict(result: Check) -> Cell:
    if result.failures:
        return Cell("A report would be refused; the reason is at the foot.", "bad")
    held = sum(finding.held for finding in result.findings)
    ready = "Ready to report" + (f" on {counted(result.scenarios, 'scenario')}" if result.scenarios else "")
    found = (
        f"{counted(held, 'finding')} in the whole history of the held series"
        if held
        else "nothing is amiss in the held series"
    )
    return Cell(f"{ready}; {found}.", "caution" if held or result.warnings else "good")


def _reading(file: FileCheck) -> list[str]:
    dates = f", {file.first} to {file.last}" if file.first else ""
    held = [file.kind, *([counted(len(file.series), "series", "series")] if file.series else [])]
    rows = f"{file.rows:,} {file.frequency + ' ' if file.frequency else ''}rows{dates}"
    skipped = f"; {counted(file.rows_skipped, 'other row')} skipped" if file.rows_skipped else ""
    spelt = (
        key.replace("_", " ") + (f' "{value}"' if "column" in key or len(value) == 1 else f" {value}")
        for key, value in file.reading.items()
    )
    return [f"  {', '.join(held)}, {rows}{skipped}", f"  Read as: {'; '.join(spelt)}"]


def _reconciliation_table(file: FileCheck, most: int) -> Table:
    def summed(name: str, entries: list[RowEntry]) -> Row:
        amounts = [entry.amount for entry in entries if entry.amount is not None]
        return [name, f"{len(entries):,}", f"{sum(amounts):,.2f}" if amounts else NOTHING]

    names = {"position": "Positions", "cash": "Cash", "lot": "Lots of positions", "total": "Totals, checked"}
    by_fate = {fate: [entry for entry in file.reconciliation if entry.fate == fate] for fate in (*names, "excluded")}
    rows = [summed(name, by_fate[fate]) for fate, name in names.items() if by_fate[fate]]
    excluded = by_fate["excluded"]
    rows += [summed(f"Excluded: {each.name} (line {each.line}), {each.reason}", [each]) for each in excluded[:most]]
    if excluded[most:]:
        rows.append(summed("Other exclusions; --top shows them", excluded[most:]))
    columns = [text("Read as"), number("Rows"), number("Amount")]
    return Table(f"Rows of {file.file}", columns, rows, "Amounts are the file's own values, not converted.")


def _series_table(result: Check, most: int) -> Table:
    series = [each for file in result.files for each in file.series]
    held = [each for each in series if each.held] or series
    rows: list[Row] = [
        [
            each.name,
            each.currency or "",
            each.first or NOTHING,
            each.last or NOTHING,
            f"{each.observations:,}",
            f"{each.missing:,}",
            statistic(each.latest, 6),
        ]
        for each in sorted(held, key=lambda each: each.observations)[:most]
    ]
    columns = [
        text("Series"),
        text("Currency" if any(each.currency for each in held) else "", 1),
        text("First"),
        text("Last"),
        number("Values"),
        number("Missing"),
        number("Latest"),
    ]
    unheld = [each.name for each in series if not each.held] if held is not series else []
    notes = [f"{len(held) - most:,} more; --top shows them."] if len(held) > most else []
    notes += [f"Not held: {listing(unheld, 8)}."] if unheld else []
    return Table("Series" if held is series else "Held series", columns, rows, " ".join(notes))


def _findings_table(result: Check, most: int) -> Table:
    rows: list[Row] = [
        [
            finding.series,
            Cell(finding.severity, "bad" if finding.severity == "error" else "caution")
            if finding.held
            else Cell("not held", "faint"),
            finding.kind,
            finding.brief,
        ]
        for finding in result.findings[:most]
    ]
    more = f"{len(result.findings) - most:,} more; --top shows them. " if len(result.findings) > most else ""
    note = more + "An error stops a report only if its window takes in those rows."
    return Table("Findings", [text("Series"), text("Severity"), text("What"), text("Where")], rows, note)


def records(result: Check) -> Records:
    columns = [
        "scope",
        "file",
        "series",
        "held",
        "kind",
        "severity",
        "first",
        "last",
        "observations",
        "missing",
        "latest",
        "message",
    ]
    return with_notice_rows(Records(columns, _rows(result)), result, "message")


def _rows(result: Check) -> Iterator[dict[str, Any]]:
    for file in result.files:
        yield asdict(file) | {
            "scope": "file",
            "series": None,
            "observations": file.rows,
            "message": _reading(file)[1].strip(),
        }
        for series in file.series:
            yield asdict(series) | {"scope": "series", "file": file.file, "series": series.name, "kind": file.kind}
    for finding in result.findings:
        yield asdict(finding) | {"scope": "finding"}
    for failure in result.failures:
        yield {"scope": "failure", "severity": "error", "message": failure}
