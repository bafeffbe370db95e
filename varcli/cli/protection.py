"""Decides which files an output may not replace."""

import os
from collections.abc import Mapping, Sequence
from pathlib import Path

from varcli.analysis.batch import Batch
from varcli.errors import InputError
from varcli.inputs.named_files import NamedFiles
from varcli.risk.result import Result
from varcli.tables.files import fingerprint


class Protection:
    """A run's inputs: by name, and by content, which also covers what came through a pipe.

    `portfolios` are the command's arguments, and `files` maps its other inputs to what names them.
    """

    def __init__(self, result: Result, portfolios: Sequence[str], files: Mapping[str, str]) -> None:
        self._named = NamedFiles()
        for name, namer in files.items():
            self._named.add_file(name, namer)
        for name in portfolios:
            self._named.add_file_or_glob(name, "the command")
        if isinstance(result, Batch):
            outcomes = [(entry.file, entry.result) for entry in result.portfolios]
            results = [outcome for _, outcome in outcomes if outcome is not None]
        else:
            outcomes = [(name, result) for name in portfolios]
            results = [result]
        for name, outcome in outcomes:
            self._named.add_portfolio(name, failed=outcome is None)
        self._digests: set[str] = set()
        self._previous_reports: set[str] = set()
        for each in results:
            for file in each.inputs:
                is_previous = file.role == "report" and each.command == "report"
                (self._previous_reports if is_previous else self._digests).add(file.sha256)

    def check_free(self, output: Path, is_json: bool) -> None:
        """A JSON report may replace the one that it is compared with, as it serves the next run in its place."""
        self._named.check_free(output)
        digest = _digest(output)
        if digest in self._digests or (digest in self._previous_reports and not is_json):
            raise InputError(f"{output} is an input of this run, and would be lost. Choose another name.")


def _digest(path: Path) -> str | None:
    place = Path(os.path.realpath(path))
    try:
        return fingerprint("", "", place.read_bytes()).sha256 if place.is_file() else None
    except OSError:
        return None
