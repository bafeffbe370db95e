"""Writes files so that a failure, a full disk or a kill leaves the old ones whole."""

import contextlib
import os
import stat
from pathlib import Path

from varcli.errors import InputError

_OPEN_STREAMS = ("/dev/std", "/dev/fd/", "/proc/self/fd/")


def write_files(contents: dict[Path, bytes]) -> None:
    """All are written beside their targets first, and only then renamed into place."""
    staged: dict[Path, Path] = {}
    path = Path()
    try:
        for path, content in contents.items():
            if (path.exists() and not path.is_file()) or str(path).startswith(_OPEN_STREAMS):
                # A device, a pipe or the log behind /dev/stdout must not be replaced.
                with path.open("ab") as stream:
                    stream.write(content)
                continue
            target = Path(os.path.realpath(path))
            target.parent.mkdir(parents=True, exist_ok=True)
            staged[target] = target.with_name(f".{target.name[:200]}.{os.getpid()}.tmp")
            _write_durably(staged[target], content, target)
        for path, temporary in staged.items():
            os.replace(temporary, path)
    except OSError as error:
        raise InputError(
            f"cannot write {path}: {error.strerror}. Any earlier file of that name is unchanged."
        ) from None
    finally:
        for temporary in staged.values():
            with contextlib.suppress(OSError):
                temporary.unlink()


def _write_durably(temporary: Path, content: bytes, target: Path) -> None:
    with temporary.open("wb") as stream:
        if target.exists():
            temporary.chmod(stat.S_IMODE(target.stat().st_mode))
        stream.write(content)
        stream.flush()
        os.fsync(stream.fileno())
