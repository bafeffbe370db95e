"""Opens saved JSON reports."""

import math
from datetime import date
from pathlib import Path

import msgspec

from varcli.analysis.report.model import Report
from varcli.analysis.result import SCHEMA
from varcli.config.files import InputFile, decode, fingerprint, read_file, unpack
from varcli.errors import InputError
from varcli.phrases import listing


class Label(msgspec.Struct):
    """Enough of a saved result to tell what it is."""

    schema: int = 0
    command: str = ""
    name: str = ""
    as_of: date | None = None


class _Method(msgspec.Struct):
    label: str


def open_report(file: str, here: Path) -> tuple[Report, InputFile]:
    content = read_file(file, here, "")
    text, _ = decode(unpack(content, file), file)
    label = _label(text)
    if label is None or label.command != "report":
        raise InputError("this is not a report saved by `varcli report --format json`.", file)
    if label.schema > SCHEMA:
        raise InputError(f"this report is in format {label.schema}, from a later varcli. Upgrade to read it.", file)
    try:
        report = msgspec.json.decode(text, type=Report)
        _check_whole(report)
    except (msgspec.DecodeError, ValueError) as error:
        raise InputError(f"this report is damaged: {error}.", file) from None
    return report, fingerprint(file, "report", content)


def _check_whole(report: Report) -> None:
    """Valid JSON may still have been cut down or edited."""
    labels = {each.label for each in msgspec.convert(report.settings.get("methods"), list[_Method])}
    if report.past_losses and not len(report.past_losses.dates) == len(report.past_losses.losses) > 0:
        raise ValueError("its past losses do not match their dates")
    for result, measure in ((result, measure) for result in report.results for measure in ("var", "es")):
        if (figure := getattr(result, measure)) is None:
            continue
        residual, marginals = (
            getattr(result, f"{measure}_residual"),
            [getattr(each, f"{measure}_marginal") for each in result.positions],
        )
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


def passed_over(files: list[str]) -> list[str]:
    return [f"Not read, as they are damaged or not JSON: {listing(files, 3)}."] if files else []


def reports_in(folder: str, here: Path) -> tuple[list[tuple[Label, str]], list[str]]:
    """A folder's reports, oldest first, and its JSON files that cannot be read."""
    found, unreadable = [], []
    for path in sorted(
        each for each in (here / folder).iterdir() if each.name.endswith((".json", ".json.gz")) and each.is_file()
    ):
        file = str(Path(folder) / path.name)
        try:
            label = _label(decode(unpack(read_file(file, here, ""), file), file)[0])
        except InputError:
            label = None
        if label is None:
            unreadable.append(file)
        elif label.command == "report":
            found.append((label, file))
    return sorted(found, key=lambda pair: pair[0].as_of or date.min), unreadable


def _label(text: str) -> Label | None:
    try:
        return msgspec.json.decode(text, type=Label)
    except (msgspec.DecodeError, RecursionError):
        return None
