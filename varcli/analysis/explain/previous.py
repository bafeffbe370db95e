"""Adds the change since a saved report to a new one."""

from pathlib import Path

from msgspec.structs import replace

from varcli.analysis.explain.attribution import changes
from varcli.analysis.explain.build import cautions
from varcli.analysis.explain.saved import open_report, reports_in
from varcli.analysis.report.model import Change, Report, SincePrevious
from varcli.errors import InputError


def with_previous(report: Report, path: str, here: Path) -> Report:
    """In a folder, the latest earlier report of the same name. Trouble with it never costs today's report."""
    files = [path] if (here / path).is_file() else []
    if (here / path).is_dir():
        earlier = (
            pair
            for pair in reports_in(path, here)[0]
            if not (pair[0].as_of and report.as_of) or pair[0].as_of < report.as_of
        )
        files = [file for label, file in earlier if label.name == report.name]
    if not files:
        return replace(report, warnings=[*report.warnings, f"There is no earlier report in {path} to compare with."])
    try:
        old, record = open_report(files[-1], here)
        steps = [
            Change(**{field: getattr(each, field) for field in Change.__struct_fields__})
            for each in changes(old, report)
        ]
    except InputError as error:
        return replace(report, failures=[*report.failures, f"The change since the previous report: {error}"])
    return replace(
        report,
        previous=SincePrevious(old.as_of, steps),
        inputs=[*report.inputs, record],
        warnings=[*report.warnings, *cautions(old, report)],
    )
