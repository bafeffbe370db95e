"""Opens the source of a table, which is a file or a caller's polars or pandas frame."""

import glob
import os
import sys
from pathlib import Path
from typing import TYPE_CHECKING, TypeAlias, TypeVar

from varcli.errors import InputError
from varcli.phrases import quoted
from varcli.settings.sources import TableFile
from varcli.tables.files import InputFile, fingerprint, locate, read_file

if TYPE_CHECKING:
    from varcli.tables.frames import Frame

Content: TypeAlias = "bytes | Frame"
Entry = TypeVar("Entry", bound=TableFile)

_FRAME_CLASSES = {"polars": ("DataFrame", "LazyFrame", "Series"), "pandas": ("DataFrame", "Series")}


def is_frame(value: object) -> bool:
    """Whether a value is a polars or pandas frame or series. A caller who has one has imported its library."""
    return any(
        isinstance(value, getattr(sys.modules.get(library), name, ()))
        for library, names in _FRAME_CLASSES.items()
        for name in names
    )


def entry_for(given: object, role: str, entry: Entry) -> Entry:
    """`entry`, pointed at a path or a frame that was given as an argument. A frame is named after its role."""
    if is_frame(given):
        return entry.changed(file=f"{role} frame").holding(given)
    if not isinstance(given, str | os.PathLike):
        raise InputError(f"give a file's path, or a polars or pandas frame, not a {type(given).__name__}.", role)
    return entry.changed(file=os.fspath(given))


def open_source(entry: TableFile, folder: Path, role: str) -> tuple[Content, InputFile]:
    """The content that an entry names, and the fingerprint that a result lists under `inputs`."""
    content = read_source(entry, folder)
    return content, fingerprint_of(entry.file, role, content)


def read_source(entry: TableFile, folder: Path) -> Content:
    """A file's bytes, with its path taken from `folder`; or the entry's frame, in varcli's own form."""
    if entry.frame is None:
        return read_file(entry.file, folder, entry.at("file"))
    from varcli.tables.frames import adopt_frame

    return adopt_frame(entry.frame, entry.file)


def fingerprint_of(name: str, role: str, content: Content) -> InputFile:
    """The SHA-256 of a file's bytes, or of a frame's headings and cells."""
    if isinstance(content, bytes):
        return fingerprint(name, role, content)
    return InputFile(name, role, content.digest())


def matching_files(source: TableFile, folder: Path) -> list[str]:
    """The files that an entry's path or glob names."""
    if source.frame is not None or not glob.has_magic(source.file) or os.path.exists(locate(source.file, folder)):
        return [source.file]
    found = glob.glob(os.path.expanduser(source.file.replace("\\", "/")), root_dir=folder, recursive=True)
    # Excel leaves a lock file beside an open workbook.
    names = sorted(name for name in found if (folder / name).is_file() and not Path(name).name.startswith("~$"))
    if not names:
        raise InputError(
            f"no file matches {quoted(source.file)}. Paths are relative to the portfolio.", source.at("file")
        )
    return names
