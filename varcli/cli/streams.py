"""Standard output and error that never raise, so that a full or closed one cannot cut a run short."""

import io
import os
import select
import sys
from typing import Any


class Outlet(io.RawIOBase):
    """The bytes of a standard stream. After the first `error` it discards the rest."""

    def __init__(self, raw: Any) -> None:
        self._raw = raw
        self._discards = False
        self.error: OSError | None = None

    def writable(self) -> bool:
        return True

    def fileno(self) -> int:
        return int(self._raw.fileno())

    def isatty(self) -> bool:
        return bool(self._raw.isatty())

    def abandon(self) -> None:
        self._discards = True

    def write(self, content: Any) -> int:
        if self._discards:
            return len(content)
        try:
            while (count := self._raw.write(content)) is None:
                # The caller left the stream non-blocking, and its reader is behind.
                select.select([], [self._raw], [])
        except OSError as error:
            self.error = error
            self.abandon()
            return len(content)
        return int(count)


def guard_streams() -> Outlet:
    """Puts an outlet under standard output and standard error, and returns that of standard output."""
    # The next file to be opened would take a closed stream's number, and receive what is meant for the stream.
    while (descriptor := os.open(os.devnull, os.O_RDWR)) <= 2:
        os.set_inheritable(descriptor, True)
    os.close(descriptor)
    _guard("stderr", 2)
    return _guard("stdout", 1)


def _guard(name: str, descriptor: int) -> Outlet:
    stream = getattr(sys, name)
    if stream is None:
        outlet = Outlet(io.FileIO(descriptor, "w", closefd=False))
    else:
        outlet = Outlet(getattr(stream.buffer, "raw", stream.buffer))
    encoding = getattr(stream, "encoding", "utf-8")
    setattr(sys, name, io.TextIOWrapper(io.BufferedWriter(outlet), encoding, "backslashreplace", line_buffering=True))
    return outlet
