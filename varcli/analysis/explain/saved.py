"""Opens saved JSON reports, alone or in a batch."""

import math
from datetime import date
from functools import lru_cache
from pathlib import Path
from typing import TypeVar

import msgspec

from varcli.analysis.report.model import Report
from varcli.errors import InputError
from varcli.notices import Notice
from varcli.phrases import listing, quoted, suggestion
from varcli.risk.result import SCHEMA
from varcli.tables.files import InputFile, decode, fingerprint, read_file, unpack

Part = TypeVar("Part", bound=msgspec.Struct)

_NO_REPORT = "this is not a report saved by `varcli report --format json`"


class Label(msgspec.Struct):
    """Enough of a saved result to tell what it is."""

    schema: int = 0
    command: str = ""
    name: str = ""
    as_of: date | None = None
    period: str = "day"


class _Entry(msgspec.Struct):
    result: msgspec.Raw


class _Batch(msgspec.Struct):
    portfolios: list[_Entry]


class _Method(msgspec.Struct):
    label: str


def open_report(file: str | Report, here: Path, name: str | None = None) -> tuple[Report, InputFile]:
    """`name` picks one report of a batch."""
    if isinstance(file, Report):
        return _as_if_saved(file)
    report, record = open_part(file, here, name, Report)
    try:
        _check_whole(report)
    except (msgspec.DecodeError, ValueError) as error:
        raise _damaged(error, file) from None
    return report, record


def open_part(file: str, here: Path, name: str | None, part: type[Part]) -> tuple[Part, InputFile]:
    """Those fields of a saved report that `part` has."""
    found, record, is_batch = _contents(file, here, _stamp(here / file))
    if not found:
        raise InputError(f"{_NO_REPORT}.", file)
    chosen = [pair for pair in found if pair[0].name == name or (len(found) == 1 and not (is_batch and name))]
    if len(chosen) > 1:
        raise InputError(f"it holds {len(chosen)} reports named {quoted(str(name))}. Give each its own name.", file)
    if not chosen:
        raise which_portfolio(name, [label.name for label, _ in found], file)
    label, text = chosen[0]
    if label.schema > SCHEMA:
        raise InputError(f"this report is in format {label.schema}, from a later varcli. Upgrade to read it.", file)
    try:
        return msgspec.json.decode(text, type=part), record
    except (msgspec.DecodeError, ValueError, RecursionError) as error:
        raise _damaged(error, file) from None


def _damaged(error: Exception, file: str) -> InputError:
    return InputError(f"this report is damaged: {error}.", file)


def _as_if_saved(report: Report) -> tuple[Report, InputFile]:
    """Through JSON, so that its settings compare with a saved report's, and its digest is the one it would have."""
    content = msgspec.json.format(msgspec.json.encode(report), indent=2) + b"\n"
    return msgspec.json.decode(content, type=Report), fingerprint("<report>", "report", content)


def which_portfolio(name: str | None, names: list[str], place: str) -> InputError:
    fault = "say which portfolio with --name" if name is None else f"it holds no report named {quoted(name)}"
    return InputError(f"{fault}. {suggestion(name or '', sorted(set(names)))}", place)


def _check_whole(report: Report) -> None:
    """Valid JSON may still have been cut down or edited."""
    labels = {each.label for each in msgspec.convert(report.settings.get("methods"), list[_Method])}
    if report.past_losses and not len(report.past_losses.dates) == len(report.past_losses.losses) > 0:
        raise ValueError("its past losses do not match their dates")
    for result, measure in ((result, measure) for result in report.results for measure in ("var", "es")):
        if (figure := getattr(result, measure)) is None:
            continue
        residual = getattr(result, f"{measure}_residual")
        marginals = [getattr(each, f"{measure}_marginal") for each in result.positions]
        if (
            result.method not in labels
            or result.horizon < 1
            or len(marginals) != len(report.positions)
            or None in (residual, *marginals)
        ):
            raise ValueError(f"parts of {result.method} are missing")
        parts = [held.size * marginal for held, marginal in zip(report.positions, marginals, strict=True)]
        if abs(math.fsum([*parts, residual, -figure])) > 1e-6 * math.fsum(map(abs, [*parts, figure])):
            raise ValueError(f"the contributions of {result.method} do not add up")


def passed_over(files: list[str]) -> list[Notice]:
    message = f"Not read, as they are damaged or not JSON: {listing(files, 3)}."
    return [Notice("unreadable-report", message)] if files else []


def reports_in(folder: str, here: Path) -> tuple[list[tuple[Label, str]], list[str]]:
    """A folder's reports, oldest first, and its JSON files that cannot be read."""
    found = []
    unreadable = []
    for path in sorted(
        each for each in (here / folder).iterdir() if each.name.endswith((".json", ".json.gz")) and each.is_file()
    ):
        file = str(Path(folder) / path.name)
        labels = _labels(file, here, _stamp(path))
        if labels is None:
            unreadable.append(file)
        else:
            found += [(label, file) for label in labels]
    return sorted(found, key=lambda pair: pair[0].as_of or date.min), unreadable


def _stamp(path: Path) -> object:
    """Changes with the file. Each portfolio of a batch looks through the same folder, so files are read once."""
    try:
        status = path.stat()
    except (OSError, ValueError):
        return object()
    return path.absolute(), status.st_ino, status.st_size, status.st_ctime_ns


@lru_cache(maxsize=200_000)
def _labels(file: str, here: Path, stamp: object) -> list[Label] | None:
    try:
        return [label for label, _ in _contents(file, here, stamp)[0]]
    except InputError:
        return None


@lru_cache(maxsize=1)
def _contents(file: str, here: Path, stamp: object) -> tuple[list[tuple[Label, bytes]], InputFile, bool]:
    """The reports in a file: one, a batch's, or none. Also whether it is a batch."""
    content = read_file(file, here, "")
    record = fingerprint(file, "report", content)
    parts = [decode(unpack(content, file), file)[0].encode()]
    try:
        labels = [msgspec.json.decode(parts[0], type=Label)]
        if is_batch := labels[0].command == "batch":
            results = (bytes(entry.result) for entry in msgspec.json.decode(parts[0], type=_Batch).portfolios)
            parts = [result for result in results if result != b"null"]
            labels = [msgspec.json.decode(part, type=Label) for part in parts]
    except (msgspec.DecodeError, RecursionError) as error:
        raise InputError(f"{_NO_REPORT}: {error}.", file) from None
    return [pair for pair in zip(labels, parts, strict=True) if pair[0].command == "report"], record, is_batch
