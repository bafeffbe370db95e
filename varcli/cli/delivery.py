"""Where a result goes: standard output or files, with its warnings and its exit code."""

import os
import re
import shutil
import sys
from collections import Counter
from collections.abc import Callable, Sequence
from functools import partial
from pathlib import Path
from typing import NoReturn

import typer
from msgspec.structs import replace

from varcli import progress
from varcli.analysis.batch import Batch
from varcli.cli.atomic import write_file
from varcli.cli.messages import is_terminal, say, say_error, wants_colour
from varcli.cli.protection import Protection
from varcli.errors import InputError, gravest
from varcli.phrases import listing, quoted
from varcli.render import Options, format_for, format_names, load_format, render
from varcli.risk.result import Result

_PLACEHOLDERS = ("as_of", "name")


class Delivery:
    """Made before the work starts, so that a bad --output costs no waiting."""

    def __init__(
        self,
        format: str | None,
        outputs: list[str] | None = None,
        top: int | None = None,
        quiet: bool = False,
        detail: bool = False,
    ) -> None:
        self.options = Options(top=top, detail=detail)
        self.quiet = quiet
        named = [output for output in outputs or [] if output != "-"]
        formats = {output: _format_of(output, format, len(named)) for output in named}
        self.files: dict[str, Callable[[Result], str]] = {
            output: partial(render, name=name, options=replace(self.options, width=100))
            for output, name in formats.items()
        }
        silent = bool(named) or (quiet and not format)
        self.printed = (format or "table") if "-" in (outputs or []) or not silent else None
        for name in {self.printed, *formats.values()} - {None}:
            load_format(str(name))
        self.draws_charts = "html" in (self.printed, *formats.values())
        self._json_outputs = {output for output, name in formats.items() if name == "json"}
        self._prints_on_request = "-" in (outputs or [])
        self._portfolios: Sequence[str] = ()
        self._input_files: dict[str, str] = {}
        # Each place that has been written, and the portfolio that it was written for.
        self._written: dict[str, str] = {}
        self._errors: list[Exception] = []
        self._refused = False
        progress.shown.set(is_terminal(sys.stderr) and not quiet)

    def protect(self, portfolios: Sequence[str] | None, **flags: str | None) -> None:
        """Names the inputs that no output may replace: the portfolios, and the files that flags read."""
        self._portfolios = portfolios or ()
        self._input_files = {name: f"--{flag}" for flag, name in flags.items() if name is not None}

    def protect_reports(self, files: Sequence[str]) -> None:
        """Names saved reports that no output may replace."""
        self._input_files |= dict.fromkeys(files, "the command")

    def attach(self, output: str, text_of: Callable[[Result], str]) -> None:
        """Another file, written together with the result's."""
        _check_placeholders(output)
        if output == "-":
            raise InputError('"-" is for --output alone. Name a file.')
        if output in self.files:
            raise _named_twice(output)
        self.files[output] = text_of

    def finish(self, result: Result) -> NoReturn:
        """Each output stands or falls alone, and breaches are named whatever becomes of them."""
        on_screen = False
        try:
            try:
                result = self._write_files(result)
            except Exception as error:
                self._errors.append(error)
            printed = self._print(result)
            on_screen = printed and self.printed == "table" and is_terminal(sys.stdout) and is_terminal(sys.stderr)
            if on_screen:
                # The page has said everything but why the run fails.
                if codes := list(dict.fromkeys(notice.code for notice in result.strict_notices())):
                    say("strict", f"not accepted: {', '.join(codes)}.")
            else:
                # Warnings are about figures, so they go unsaid when none reached the user.
                undelivered = bool(self._errors) and not (printed or self._written)
                _say_remarks(result, with_warnings=not (self.quiet or undelivered))
        finally:
            for breach in [] if on_screen else result.breaches():
                say("breach", breach)
        raise typer.Exit(int(gravest([result.exit_code, *map(say_error, self._errors)])))

    def _write_files(self, result: Result) -> Result:
        """In a batch an output with {name} is written for each portfolio, and any other holds them all.

        Returns the result, with the errors of a portfolio's own files under that portfolio.
        """
        if not self.files:
            return result
        protection = Protection(result, self._portfolios, self._input_files)
        if not isinstance(result, Batch):
            self._errors += self._write_each(list(self.files), result, result.name, protection)
            return result
        own = [output for output in self.files if "{name}" in output]
        batch = result
        for index, entry in enumerate(result.portfolios):
            errors = [] if entry.result is None else self._write_each(own, entry.result, entry.file, protection)
            self._errors += [error for error in errors if not isinstance(error, InputError)]
            if messages := [str(error) for error in errors if isinstance(error, InputError)]:
                batch = batch.with_error(index, " ".join(messages))
        # With no result at all, yesterday's files stay.
        if any(entry.result for entry in batch.portfolios):
            shared = [output for output in self.files if output not in own]
            self._errors += self._write_each(shared, batch, "the batch", protection)
        return batch

    def _write_each(self, outputs: list[str], result: Result, owner: str, protection: Protection) -> list[Exception]:
        """Writes those of the outputs that can be written, and returns the errors of the rest."""
        paths = {output: _expanded(output, result) for output in outputs}
        places = {output: os.path.realpath(path) for output, path in paths.items()}
        claims = Counter(places.values())
        errors: list[Exception] = []
        # Two outputs in one place make one error, and neither is written.
        for place, output in {place: output for output, place in places.items()}.items():
            path = paths[output]
            content = None
            try:
                if claims[place] > 1:
                    raise _named_twice(output)
                if output.endswith(("/", os.sep)):
                    raise InputError(f"{quoted(output)} is a folder. Name a file in it.")
                if place in self._written:
                    raise InputError(
                        f"{path} is already written for {self._written[place]}. Give the portfolios different names."
                    )
                protection.check_free(path, is_json=output in self._json_outputs)
                content = self.files[output](result).encode()
                write_file(path, content)
                self._written[place] = owner
            except Exception as error:
                errors.append(error)
                if content is None and isinstance(error, InputError) and "{name}" not in output:
                    self._refused = True
        return errors

    def _print(self, result: Result) -> bool:
        """Whether the result was printed. A command with a refused file prints it only for `-o -`."""
        if self.printed is None or (self._refused and not self._prints_on_request):
            return False
        try:
            print_text(render(result, self.printed, self._terminal()), utf8=self.printed != "table")
        except Exception as error:
            self._errors.append(error)
            return False
        return True

    def _terminal(self) -> Options:
        encoding = (getattr(sys.stdout, "encoding", None) or "utf-8").lower()
        width = shutil.get_terminal_size((80, 24)).columns
        return replace(self.options, width=width, colour=wants_colour(sys.stdout), unicode=encoding.startswith("utf"))


def print_text(text: str, utf8: bool = True) -> None:
    """Data formats are always UTF-8."""
    sys.stdout.buffer.write(text.encode("utf-8" if utf8 else sys.stdout.encoding, "backslashreplace"))
    sys.stdout.buffer.flush()


def _say_remarks(result: Result, with_warnings: bool) -> None:
    strict_notices = result.strict_notices()
    failing = {notice.code for notice in strict_notices}
    said_below = {each.message for each in result.material_notices() if each.code in failing and not each.accepted}
    for warning in result.warnings if with_warnings else []:
        if warning not in said_below:
            say("warning", warning)
    for notice in strict_notices:
        say("strict", f"{notice.code}: {notice.message}")
    for failure in result.failures:
        say("failed", failure)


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
