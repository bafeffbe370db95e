"""The process. It imports the commands itself, so that Ctrl-C is quiet from the start."""

import gc
import sys

from varcli.cli.signals import StopSignals
from varcli.cli.streams import Outlet, guard_streams

_INTERRUPTED = 130
_SIGNALLED = 128


def main() -> None:
    # Imports make most of a run's objects, and none of them is garbage.
    gc.set_threshold(200_000)
    output = guard_streams()
    signals = StopSignals()
    try:
        signals.install()
        code = _run(output)
        signals.disarm()
    except KeyboardInterrupt:
        code = _INTERRUPTED
    if signals.received is not None:
        code = _SIGNALLED + signals.received
    # Only an interrupted run has anything left to print, and it must not wait for a reader.
    output.abandon()
    gc.freeze()
    sys.exit(code)


def _run(output: Outlet) -> int:
    from varcli.cli.main import run
    from varcli.cli.messages import say
    from varcli.errors import Exit, gravest

    code = run(sys.argv[1:])
    if code >= _SIGNALLED:
        return code
    sys.stdout.flush()
    # A reader that stops early, such as head, is no error.
    if output.error is None or isinstance(output.error, BrokenPipeError):
        return code
    say("error", f"cannot write to standard output: {output.error.strerror}.")
    return gravest([Exit(code), Exit.BAD_INPUT])


if __name__ == "__main__":
    main()
