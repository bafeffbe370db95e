"""Makes a request to stop unwind the run as Ctrl-C does, so that workers end and temporary files are removed."""

import signal
from types import FrameType


class Terminated(KeyboardInterrupt):
    """SIGTERM or SIGHUP arrived."""


class StopSignals:
    """Handles SIGTERM and SIGHUP. It keeps the one received, as typer turns any KeyboardInterrupt into code 130."""

    def __init__(self) -> None:
        self.received: int | None = None
        self._armed = True

    def install(self) -> None:
        for name in ("SIGTERM", "SIGHUP"):
            number = getattr(signal, name, None)
            # What the caller ignores, as nohup does, stays ignored.
            if number is not None and signal.getsignal(number) is not signal.SIG_IGN:
                signal.signal(number, self._stop)

    def disarm(self) -> None:
        """The run is over, and there is nothing left to unwind."""
        self._armed = False

    def _stop(self, number: int, frame: FrameType | None) -> None:
        # A second signal must not cut the cleaning up short.
        if self._armed:
            self.disarm()
            self.received = number
            raise Terminated
