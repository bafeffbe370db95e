"""Writes files so that a failure, a full disk or a kill leaves the old ones whole."""

import contextlib
import os
import stat
from pathlib import Path

from varcli.errors import InputError

_OPEN_STREAMS = ("/dev/std", "/dev/fd/", "/proc/self/fd/")


def write_file(path: Path, content: bytes) -> None:
    try:
        if (path.exists() and not path.is_file()) or str(path).startswith(_OPEN_STREAMS):
            # A device, a pipe or the log behind /dev/stdout must not be replaced. Its reader may stop early.
            with contextlib.suppress(BrokenPipeError), path.open("ab") as stream:
                stream.write(content)
        else:
            _replace(Path(os.path.realpath(path)), content)
    except OSError as error:
        raise InputError(
            f"cannot write {path}: {error.strerror}. Any earlier file of that name is unchanged."
        ) from None


def _replace(target: Path, content: bytes) -> None:
    """The content is written beside the target first, and only then renamed into place."""
    # A file in a folder's place is better reported by the opening below, as "Not a directory".
    with contextlib.suppress(FileExistsError):
        target.parent.mkdir(parents=True, exist_ok=True)
    temporary = target.with_name(f".{target.name[:50]}.{os.urandom(6).hex()}.tmp")
    try:
        with temporary.open("xb") as stream:
            if target.exists():
                temporary.chmod(stat.S_IMODE(target.stat().st_mode))
            stream.write(content)
            stream.flush()
            os.fsync(stream.fileno())
        os.replace(temporary, target)
    finally:
        with contextlib.suppress(OSError):
            temporary.unlink()
