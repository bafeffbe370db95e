"""How each file was understood, and what is wrong with its data."""

from datetime import date

import numpy as np
from msgspec import Struct
from msgspec.structs import replace

from varcli.errors import Exit, InputError
from varcli.inputs.load import PortfolioFile
from varcli.inputs.market_data.loading import TableCache, load_tables
from varcli.inputs.opening import read_inputs
from varcli.market import quality
from varcli.market.gaps import LONGEST_GAP, holes, runs
from varcli.market.table import AMOUNT_KINDS, SeriesTable
from varcli.notices import Notice
from varcli.phrases import counted
from varcli.risk.benchmark import benchmark_of
from varcli.risk.inputs import Inputs, RowEntry
from varcli.risk.limits.prepared import prepare_limits
from varcli.risk.result import Result, provenance
from varcli.risk.stress import prepare_stress
from varcli.risk.study import Study
from varcli.settings.sources import PositionsFile


class SeriesCheck(Struct, frozen=True):
    name: str
    held: bool
    currency: str | None
    first: str | None
    last: str | None
    observations: int
    missing: int
    latest: float | None


class FileCheck(Struct, frozen=True, kw_only=True):
    """`reading` holds what was detected or stated: the encoding, the layout, the columns, the date format."""

    file: str
    kind: str
    rows: int
    rows_skipped: int
    first: date | None = None
    last: date | None = None
    frequency: str | None = None
    reading: dict[str, str]
    series: list[SeriesCheck] = []
    reconciliation: list[RowEntry] = []


class DataFinding(Struct, frozen=True):
    """An error stops a report that needs the rows concerned. A warning does not."""

    file: str
    series: str
    held: bool
    kind: str
    severity: str
    brief: str
    message: str


class Check(Result, frozen=True, kw_only=True):
    """`failures` holds whatever would stop a report."""

    files: list[FileCheck]
    findings: list[DataFinding]
    scenarios: int | None

    def strict_notices(self) -> list[Notice]:
        """A check gives no figures, so it is never strict."""
        return []

    @property
    def exit_code(self) -> Exit:
        return Exit.BAD_INPUT if self.failures else Exit.DONE


def check(file: PortfolioFile) -> Check:
    cache: TableCache = {}
    tables: list[SeriesTable] = []
    failures: list[str] = []
    for source in file.settings.data:
        try:
            tables += load_tables(replace(file, settings=file.settings.changed(data=[source])), cache)[0]
        except InputError as error:
            failures.append(str(error))
    if failures and not tables:
        raise InputError(" ".join(failures))
    inputs = study = None
    try:
        # Yields, volatilities and exchange rates make no portfolio by themselves.
        if not failures and not (file.bare and tables[0].kind in ("yields", "spreads", "volatilities", "fx")):
            inputs = read_inputs(file, cache)
            study = Study(inputs)
            prepare_limits(study, prepare_stress(study), benchmark_of(study))
    except InputError as error:
        failures.append(str(error))
    held = {name.casefold() for name in _held_names(inputs, study)}
    files = [_file_check(table, held) for table in tables]
    if inputs and inputs.statement and isinstance(file.settings.positions, PositionsFile):
        facts = inputs.statement.facts
        skipped = inputs.statement.rows_skipped
        name = file.settings.positions.file
        count = len(inputs.positions) - len(inputs.extra)
        ledger = _reconciliation(inputs.statement.ledger, study)
        files.append(
            FileCheck(
                file=name, kind="positions", rows=count, rows_skipped=skipped, reading=facts, reconciliation=ledger
            )
        )
    findings = [finding for table in tables for finding in _findings(table, held)]
    failures += [each.message for each in findings if each.severity == "error" and not (study or failures)]
    common = provenance(study, "check") if study else {"command": "check", "name": file.settings.name or file.title}
    file_notices = [notice for table in tables for notice in table.notices]
    notices = study.notices if study else [*(inputs.notices if inputs else ()), *file_notices]
    return Check(
        **common,
        files=files,
        findings=sorted(findings, key=lambda finding: (not finding.held, finding.severity)),
        scenarios=study.scenarios.count if study and not study.scenarios.moments_only else None,
        notices=notices,
        failures=failures,
    )


def _reconciliation(ledger: list[RowEntry], study: Study | None) -> list[RowEntry]:
    """The ledger of a positions file, in which a position that the portfolio left out is an exclusion."""
    if study is None:
        return ledger
    lines = {holding.position.origin.line for holding in study.stated_holdings}
    return [
        replace(entry, fate="excluded", reason="no data")
        if entry.fate == "position" and entry.line not in lines
        else entry
        for entry in ledger
    ]


def _held_names(inputs: Inputs | None, study: Study | None) -> set[str]:
    if study is None:
        return {position.asset for position in inputs.positions if position.asset} if inputs else set()
    request = study.portfolio.request
    currencies = [*request.currencies, request.reporting or ""] if request.currencies else []
    pairs = {f"{one}{mark}{other}" for one in currencies for other in currencies for mark in ("", "/")}
    return {*request.series, *(proxy.asset for proxy in request.proxies.values()), *currencies, *pairs}


def _is_held(table: SeriesTable, name: str, held: set[str]) -> bool:
    return any(each.casefold() in held for each in (*table.aliases, *(table.names if name == "(all)" else [name])))


def _file_check(table: SeriesTable, held: set[str]) -> FileCheck:
    series = []
    for column, name in enumerate(table.names):
        known = np.flatnonzero(~np.isnan(table.values[:, column]))
        begins, ends = (table.when(known[0]), table.when(known[-1])) if known.size else (None, None)
        missing = int(known[-1] - known[0] + 1 - len(known)) if known.size else 0
        latest = float(table.values[known[-1], column]) if known.size else None
        series.append(
            SeriesCheck(
                name, _is_held(table, name, held), table.currency(column), begins, ends, len(known), missing, latest
            )
        )
    first, last = (None, None) if table.dates is None else table.dates[[0, -1]].tolist()
    return FileCheck(
        file=table.file,
        kind=table.kind,
        rows=len(table.values),
        rows_skipped=table.rows_skipped,
        first=first,
        last=last,
        frequency=table.frequency,
        reading=table.facts,
        series=series,
    )


def _findings(table: SeriesTable, held: set[str]) -> list[DataFinding]:
    found = [*quality.inspect(table, np.arange(len(table.names)), 0, len(table.values) - 1), *_gaps(table)]
    return [
        DataFinding(
            table.file,
            each.series,
            _is_held(table, each.series, held),
            each.kind,
            "error" if each.blocks else "warning",
            each.brief,
            each.message,
        )
        for each in found
    ]


def _gaps(table: SeriesTable) -> list[quality.Flaw]:
    """Rows that no series has, such as holidays, are no gap."""
    missing = np.isnan(table.values)
    rows = np.flatnonzero(~missing.all(axis=1))
    findings = []
    if table.dates is not None and table.kind not in AMOUNT_KINDS:
        for blocks, after in zip((True, False), holes(table.dates[rows], table.frequency), strict=True):
            for at in after:
                brief = f"no rows from {table.when(rows[at - 1])} to {table.when(rows[at])}"
                name = table.names[0] if len(table.names) == 1 else "(all)"
                findings.append(quality.Flaw(name, "gaps", blocks, brief, f"{table.file} has {brief}."))
    for column in np.flatnonzero(missing[rows].any(axis=0)):
        inner = [(start, stop) for start, stop in runs(missing[rows, column]) if start]
        if inner:
            start, stop = max(inner, key=lambda run: run[1] - run[0])
            brief = (
                f"{counted(len(inner), 'gap')}, the longest {counted(stop - start, 'row')} from"
                f" {table.when(rows[start])}"
            )
            name = table.names[column]
            findings.append(
                quality.Flaw(name, "gaps", stop - start > LONGEST_GAP, brief, f"{table.file}: {name} has {brief}.")
            )
    return findings
