"""Where a result goes: standard output or files, with its warnings and its exit code."""

import os
import re
import shutil
import sys
from pathlib import Path
from typing import NoReturn

import typer

from varcli import progress
from varcli.analysis.result import Result
from varcli.cli.atomic import write_files
from varcli.cli.messages import is_terminal, say, wants_colour
from varcli.errors import InputError
from varcli.phrases import listing, quoted, suggestion
from varcli.render import Options, format_for, format_names, render

_PLACEHOLDERS = ("as_of", "name")


class Delivery:
    """Made before the work starts, so that a bad --output costs no waiting."""

    def __init__(
        self, format: str | None, outputs: list[str] | None = None, top: int = 10, quiet: bool = False
    ) -> None:
        if format is not None and format not in format_names():
            raise InputError(f"there is no format {quoted(format)}. {suggestion(format, format_names())}", "--format")
        self.top, self.quiet = top, quiet
        self.attachments: dict[str, str] = {}
        named = [output for output in outputs or [] if output != "-"]
        self.files = {output: _format_of(output, format, len(named)) for output in named}
        self.printed = (format or "table") if "-" in (outputs or []) or not (named or quiet) else None
        progress.shown.set(is_terminal(sys.stderr) and not quiet)

    @property
    def draws(self) -> bool:
        """Whether any output shows charts."""
        return "html" in (self.printed, *self.files.values())

    def attach(self, output: str, text: str) -> None:
        """Another file, written together with the result's."""
        self.attachments[output] = text

    def finish(self, result: Result) -> NoReturn:
        self.write(result)
        self.show(result)
        raise typer.Exit(int(result.exit_code))

    def write(self, result: Result) -> None:
        """Every file is rendered before any is replaced."""
        write_files(self.rendered(result))

    def rendered(self, result: Result) -> dict[Path, bytes]:
        texts = {output: render(result, name, Options(top=self.top, width=100)) for output, name in self.files.items()}
        return {_expanded(output, result): text.encode() for output, text in (texts | self.attachments).items()}

    def show(self, result: Result) -> None:
        on_screen = self.printed == "table" and is_terminal(sys.stdout)
        if self.printed:
            print_text(render(result, self.printed, self._terminal()), utf8=self.printed != "table")
        if not (on_screen and is_terminal(sys.stderr)):
            for warning in [] if self.quiet else result.warnings:
                say("warning", warning)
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


def _format_of(output: str, stated: str | None, count: int) -> str:
    for placeholder in re.findall(r"\{([^{}]*)\}", output):
        if placeholder not in _PLACEHOLDERS:
            raise InputError(f"{{{placeholder}}} is not filled in. Use {{as_of}} or {{name}}.", "--output")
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
