"""The process. It imports the commands itself, so that Ctrl-C is quiet from the start."""

import gc
import os
import sys

from varcli.cli.signals import StopSignals

_INTERRUPTED = 130
_SIGNALLED = 128


def main() -> None:
    # Imports make most of a run's objects, and none of them is garbage.
    gc.set_threshold(200_000)
    signals = StopSignals()
    try:
        signals.install()
        from varcli.cli.main import run

        code = run(sys.argv[1:])
    except KeyboardInterrupt:
        code = _INTERRUPTED
    if signals.received is not None:
        code = _SIGNALLED + signals.received
    try:
        if sys.stdout is not None:
            sys.stdout.flush()
    except OSError:
        # The reader has gone, and the interpreter would say so again on its way out.
        os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stdout.fileno())
    gc.freeze()
    sys.exit(code)


if __name__ == "__main__":
    main()
