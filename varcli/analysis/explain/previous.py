"""Adds the change since a saved report to a new one."""

import os
from pathlib import Path

from msgspec.structs import replace

from varcli.analysis.explain.attribution import changes
from varcli.analysis.explain.build import cautions
from varcli.analysis.explain.saved import open_report, passed_over, reports_in
from varcli.analysis.report.model import Change, Report, SincePrevious
from varcli.errors import InputError
from varcli.notices import Notice


def with_previous(report: Report, path: str | Report, here: Path) -> Report:
    """In a folder, the latest earlier report of the same name. Trouble with it never costs today's report."""
    files = [path]
    # On its first day a folder need not be there yet, but a named file must.
    if isinstance(path, str) and not os.path.isfile(here / path) and not path.endswith((".json", ".json.gz")):
        found, unreadable = reports_in(path, here) if os.path.isdir(here / path) else ([], [])
        report = report.with_notices(passed_over(unreadable))
        files = [
            file
            for label, file in found
            if label.name == report.name and not (label.as_of and report.as_of and label.as_of >= report.as_of)
        ]
    if not files:
        return report.with_notices([Notice("no-previous", f"There is no earlier report in {path} to compare with.")])
    try:
        old, record = open_report(files[-1], here, report.name)
        steps = [
            Change(**{field: getattr(each, field) for field in Change.__struct_fields__})
            for each in changes(old, report)
        ]
    except InputError as error:
        return replace(report, failures=[*report.failures, f"The change since the previous report: {error}"])
    compared = replace(report, previous=SincePrevious(old.as_of, steps), inputs=[*report.inputs, record])
    return compared.with_notices(cautions(old, report, steps))
