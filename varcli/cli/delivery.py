"""Where a result goes: standard output or files, with its warnings and its exit code."""

import os
import re
import shutil
import sys
from collections.abc import Callable
from functools import partial
from pathlib import Path
from typing import NoReturn

import typer

from varcli import progress
from varcli.analysis.batch import Batch
from varcli.cli.atomic import write_files
from varcli.cli.messages import is_terminal, say, wants_colour
from varcli.errors import InputError
from varcli.phrases import listing, quoted
from varcli.render import Options, format_for, format_names, load_format, render
from varcli.risk.result import Result
from varcli.tables.files import fingerprint

_PLACEHOLDERS = ("as_of", "name")


class Delivery:
    """Made before the work starts, so that a bad --output costs no waiting."""

    def __init__(
        self, format: str | None, outputs: list[str] | None = None, top: int = 10, quiet: bool = False
    ) -> None:
        self.top, self.quiet = top, quiet
        named = [output for output in outputs or [] if output != "-"]
        formats = {output: _format_of(output, format, len(named)) for output in named}
        self.files: dict[str, Callable[[Result], str]] = {
            output: partial(render, name=name, options=Options(top=top, width=100)) for output, name in formats.items()
        }
        self.printed = (format or "table") if "-" in (outputs or []) or not (named or (quiet and not format)) else None
        for name in {self.printed, *formats.values()} - {None}:
            load_format(str(name))
        self.draws_charts = "html" in (self.printed, *formats.values())
        progress.shown.set(is_terminal(sys.stderr) and not quiet)

    def attach(self, output: str, text_of: Callable[[Result], str]) -> None:
        """Another file, written together with the result's."""
        _check_placeholders(output)
        if output == "-":
            raise InputError('"-" is for --output alone. Name a file.')
        if output in self.files:
            raise _named_twice(output)
        self.files[output] = text_of

    def finish(self, result: Result) -> NoReturn:
        """Every file is rendered before any is replaced."""
        write_files(_rendered(result, self.files, _inputs(result)))
        self.show(result)
        raise typer.Exit(int(result.exit_code))

    def finish_any(self, batch: Result) -> NoReturn:
        """In a batch an output with {name} is written for each portfolio, and any other holds them all."""
        if not isinstance(batch, Batch):
            self.finish(batch)
        own, inputs = {output: text_of for output, text_of in self.files.items() if "{name}" in output}, _inputs(batch)
        # With no result at all, yesterday's files stay.
        worked = any(entry.result for entry in batch.portfolios)
        self.files = {output: text_of for output, text_of in self.files.items() if output not in own and worked}
        written: dict[Path, str] = {}
        for at, entry in enumerate(batch.portfolios):
            try:
                files = {} if entry.result is None else _rendered(entry.result, own, inputs)
                if taken := next((path for path in files if path in written), None):
                    raise InputError(
                        f"{taken} is already written for {written[taken]}. Give the portfolios different names."
                    )
                write_files(files)
                written |= dict.fromkeys(files, entry.file)
            except InputError as error:
                batch = batch.with_error(at, str(error))
        self.finish(batch)

    def show(self, result: Result) -> None:
        on_screen = self.printed == "table" and is_terminal(sys.stdout)
        if self.printed:
            print_text(render(result, self.printed, self._terminal()), utf8=self.printed != "table")
        strict_notices = result.strict_notices()
        if on_screen and is_terminal(sys.stderr):
            # The page has said everything but why the run fails.
            if codes := list(dict.fromkeys(notice.code for notice in strict_notices)):
                say("strict", f"not accepted: {', '.join(codes)}.")
            return
        failing = {notice.code for notice in strict_notices}
        said_below = {each.message for each in result.material_notices() if each.code in failing and not each.accepted}
        for warning in [] if self.quiet else result.warnings:
            if warning not in said_below:
                say("warning", warning)
        for notice in strict_notices:
            say("strict", f"{notice.code}: {notice.message}")
        for failure in result.failures:
            say("failed", failure)
        for breach in result.breaches():
            say("breach", breach)

    def _terminal(self) -> Options:
        encoding = (getattr(sys.stdout, "encoding", None) or "utf-8").lower()
        width = shutil.get_terminal_size((80, 24)).columns
        return Options(top=self.top, width=width, colour=wants_colour(sys.stdout), unicode=encoding.startswith("utf"))


def print_text(text: str, utf8: bool = True) -> None:
    """Data formats are always UTF-8. A reader that stops early, such as head, is no error."""
    if sys.stdout is None:
        return
    try:
        sys.stdout.buffer.write(text.encode("utf-8" if utf8 else sys.stdout.encoding, "backslashreplace"))
        sys.stdout.buffer.flush()
    except BrokenPipeError:
        pass
    except OSError as error:
        raise InputError(f"cannot write to standard output: {error.strerror}.") from None


def _inputs(result: Result) -> set[str | None]:
    """Digests of the files that no output may replace. A report may replace the one that it is compared with."""
    if isinstance(result, Batch):
        return {
            digest
            for entry in result.portfolios
            for digest in (_inputs(entry.result) if entry.result else {_digest(Path(entry.file))})
        } - {None}
    return {each.sha256 for each in result.inputs if each.role != "report" or result.command != "report"}


def _digest(path: Path) -> str | None:
    return fingerprint("", "", path.read_bytes()).sha256 if os.path.isfile(path) and os.access(path, os.R_OK) else None


def _rendered(result: Result, files: dict[str, Callable[[Result], str]], inputs: set[str | None]) -> dict[Path, bytes]:
    paths = {output: _expanded(output, result) for output in files}
    places: set[str] = set()
    for output, path in paths.items():
        if os.path.realpath(path) in places:
            raise _named_twice(output)
        places.add(os.path.realpath(path))
        if output.endswith(("/", os.sep)):
            raise InputError(f"{quoted(output)} is a folder. Name a file in it.")
        if _digest(path) in inputs:
            raise InputError(f"{path} is an input of this run, and would be lost. Choose another name.")
    return {paths[output]: text_of(result).encode() for output, text_of in files.items()}


def _named_twice(output: str) -> InputError:
    return InputError(f"{quoted(output)} is named for two outputs. Change one.")


def _check_placeholders(output: str) -> None:
    for placeholder in re.findall(r"\{([^{}]*)\}", output):
        if placeholder not in _PLACEHOLDERS:
            raise InputError(f"{{{placeholder}}} is not filled in. Use {{as_of}} or {{name}}.", output)


def _format_of(output: str, stated: str | None, count: int) -> str:
    _check_placeholders(output)
    implied = format_for(os.path.splitext(output)[1])
    name = (stated or implied) if count == 1 else (implied or stated)
    if name is None:
        extensions = listing([f".{name}" if name != "table" else ".txt" for name in format_names()], last="or")
        raise InputError(
            f"{quoted(output)} does not say its format. End it in {extensions}, or add --format.", "--output"
        )
    return name


def _expanded(output: str, result: Result) -> Path:
    """A portfolio's name becomes one harmless piece of a file name."""
    name = re.sub(r"[^\w.+&-]+", "-", result.name).strip("-.")[:100] or "portfolio"
    return Path(os.path.expanduser(output.replace("{as_of}", str(result.as_of or "undated")).replace("{name}", name)))
