"""One-line messages on standard error."""

import contextlib
import os
import sys
from contextvars import ContextVar
from typing import TextIO

from varcli.errors import Exit, InputError
from varcli.phrases import visible

shows_tracebacks: ContextVar[bool] = ContextVar("shows_tracebacks", default=False)

_COLOURS = {"warning": "33", "error": "1;31", "failed": "1;31", "breach": "1;31", "strict": "1;31"}


def is_terminal(stream: TextIO | None) -> bool:
    return stream is not None and stream.isatty() and os.environ.get("TERM") != "dumb"


def wants_colour(stream: TextIO | None) -> bool:
    return is_terminal(stream) and not os.environ.get("NO_COLOR")


def say(kind: str, message: str) -> None:
    label = f"\x1b[{_COLOURS[kind]}m{kind}:\x1b[0m" if wants_colour(sys.stderr) and kind in _COLOURS else f"{kind}:"
    if sys.stderr is not None:
        with contextlib.suppress(OSError):
            print(label, visible(message), file=sys.stderr)


def say_error(error: Exception) -> Exit:
    """Tells of an error, and returns the exit code that it calls for."""
    if shows_tracebacks.get():
        import traceback

        traceback.print_exception(error)
    if isinstance(error, InputError):
        say("error", str(error))
        return Exit.BAD_INPUT
    if isinstance(error, MemoryError):
        say("error", "out of memory. Use a shorter window or fewer paths.")
        return Exit.BAD_INPUT
    say("error", f"this is a bug in varcli ({type(error).__name__}: {error}). --debug shows where.")
    return Exit.BUG
