"""Opens saved JSON reports."""

from datetime import date
from pathlib import Path

import msgspec

from varcli.analysis.report.model import Report
from varcli.analysis.result import SCHEMA
from varcli.config.files import InputFile, decode, fingerprint, read_file, unpack
from varcli.errors import InputError


class Label(msgspec.Struct):
    """Enough of a saved result to tell what it is."""

    schema: int = 0
    command: str = ""
    name: str = ""
    as_of: date | None = None


def open_report(file: str, here: Path) -> tuple[Report, InputFile]:
    content = read_file(file, here, "")
    text, _ = decode(unpack(content, file), file)
    label = _label(text)
    if label is None or label.command != "report":
        raise InputError("this is not a report saved by `varcli report --format json`.", file)
    if label.schema > SCHEMA:
        raise InputError(f"this report is in format {label.schema}, from a later varcli. Upgrade to read it.", file)
    try:
        return msgspec.json.decode(text, type=Report), fingerprint(file, "report", content)
    except msgspec.DecodeError as error:
        raise InputError(f"this report is damaged: {error}.", file) from None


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
