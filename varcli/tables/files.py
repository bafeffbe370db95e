"""Opens input files: the one place for size limits, decompression and text encodings."""

import codecs
import os
import sys
import zlib
from collections.abc import Iterator
from io import BytesIO
from pathlib import Path
from typing import IO

from varcli.errors import InputError
from varcli.phrases import closest, quoted
from varcli.provenance import InputFile

MEGABYTE = 2**20
MOST_YAML_BYTES = 32 * MEGABYTE
MOST_DATA_BYTES = 2048 * MEGABYTE
STANDARD_INPUT = "-"

_GZIP_STEP = 8192
_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
)


def fingerprint(name: str, role: str, content: bytes) -> InputFile:
    from hashlib import sha256

    return InputFile(name, role, sha256(content).hexdigest())


def locate(name: str, folder: Path) -> Path:
    """The path of a file named in a portfolio, which may have been written on Windows."""
    path = folder / os.path.expanduser(name)
    return folder / name.replace("\\", "/") if "\\" in name and not os.path.exists(path) else path


def read_file(name: str, folder: Path, place: str, most: int = MOST_DATA_BYTES) -> bytes:
    """The bytes of a file, or of standard input for "-". `place` is where it was named, for errors."""
    if name == STANDARD_INPUT:
        if sys.stdin is None or sys.stdin.isatty():
            raise InputError('"-" reads standard input, and nothing is piped in.', place)
        return _at_most(sys.stdin.buffer, most, "standard input", place)
    path = locate(name, folder)
    try:
        with path.open("rb") as stream:
            size = os.fstat(stream.fileno()).st_size
            if size > most:
                raise _too_large(name, most, place)
            return stream.read() if size else _at_most(stream, most, name, place)
    except FileNotFoundError:
        raise InputError(f"there is no file {quoted(name, 200)}. {_nearby(path, bool(place))}", place) from None
    except (OSError, ValueError) as error:
        reason = getattr(error, "strerror", None) or error
        raise InputError(f"cannot read {quoted(name, 200)}: {reason}.", place) from None


def unpack(content: bytes, name: str) -> bytes:
    """The content of a gzip file or of a zip with one file in it. Anything else, a workbook too, is returned as is."""
    if not content.startswith((b"\x1f\x8b", b"PK\x03\x04")):
        return content
    import zipfile

    try:
        if content.startswith(b"\x1f\x8b"):
            return _gunzip(content, name)
        archive = zipfile.ZipFile(BytesIO(content))
        members = [each for each in archive.infolist() if not each.is_dir() and "__MACOSX" not in each.filename]
        if sum(member.file_size for member in members) > MOST_DATA_BYTES:
            raise _too_large(name, MOST_DATA_BYTES, "")
        if {"[Content_Types].xml", "mimetype"} & set(archive.namelist()):
            return content
        if len(members) != 1:
            raise InputError(f"the archive holds {len(members)} files. Unpack it and name the one to read.", name)
        return archive.read(members[0])
    except (OSError, EOFError, RuntimeError, zlib.error, zipfile.BadZipFile) as error:
        raise InputError(f"it does not unpack ({error}). Download or save it again.", name) from None


def is_workbook(content: bytes) -> bool:
    """Whether unpacked content is a workbook: a zip archive still, or an xls file."""
    return content.startswith((b"PK\x03\x04", b"\xd0\xcf\x11\xe0"))


def _gunzip(content: bytes, name: str) -> bytes:
    # Measure first, so that a file that unpacks to too much never fills memory.
    size = 0
    for piece in _gzip_pieces(content):
        size += len(piece)
        if size > MOST_DATA_BYTES:
            raise _too_large(name, MOST_DATA_BYTES, "")
    unpacked = BytesIO()
    unpacked.writelines(_gzip_pieces(content))
    return unpacked.getvalue()


def _gzip_pieces(content: bytes) -> Iterator[bytes]:
    """The content of every member in turn. `gzip.decompress` would copy the rest of the file after each."""
    member = None
    for start in range(0, len(content), _GZIP_STEP):
        packed = content[start : start + _GZIP_STEP]
        # Zeros may pad a member.
        while packed := packed if member else packed.lstrip(b"\x00"):
            member = member or zlib.decompressobj(zlib.MAX_WBITS + 16)
            yield member.decompress(packed)
            packed = member.unused_data
            if member.eof:
                member = None
    if member:
        raise EOFError("it ends too soon")


def decode(content: bytes, name: str, stated: str | None = None) -> tuple[str, str]:
    """The text with Unix line ends, and its encoding. Text that is not Unicode is taken as Windows-1252."""
    encoding = stated or _marked_encoding(content)
    try:
        text = content.decode(encoding)
    except LookupError:
        raise InputError(f"{quoted(encoding)} is no encoding. Use one such as utf-8 or cp1250.", name) from None
    except UnicodeError as error:
        if encoding != "utf-8" or stated:
            raise InputError(f"it is not {encoding} text ({error}). Save it as UTF-8.", name) from None
        text = content.decode("cp1252", errors="replace")
        encoding = "cp1252"
    text = text.rstrip("\x00\x1a").replace("\ufeff", "")
    if "\x00" in text:
        raise InputError("it is not a text file. Save it as CSV, or as YAML for a portfolio.", name)
    if "\r" in text:
        text = text.replace("\r\r\n", "\n").replace("\r\n", "\n").replace("\r", "\n")
    return text, encoding


def _marked_encoding(content: bytes) -> str:
    """The encoding that a byte-order mark shows, or the zero bytes of UTF-16; or else UTF-8."""
    for mark, encoding in _MARKS:
        if content.startswith(mark):
            return encoding
    head = content[:400]
    for offset, encoding in ((1, "utf-16-le"), (0, "utf-16-be")):
        if head[offset::2].count(0) > len(head) / 3 and head[1 - offset :: 2].count(0) < len(head) / 20:
            return encoding
    return "utf-8"


def _at_most(stream: IO[bytes], most: int, name: str, place: str) -> bytes:
    content = BytesIO()
    while block := stream.read(4 * MEGABYTE):
        content.write(block)
        if content.tell() > most:
            raise _too_large(name, most, place)
    return content.getvalue()


def _too_large(name: str, most: int, place: str) -> InputError:
    return InputError(f"{name} is over the limit of {most // MEGABYTE:,} MB. Split it, or keep what is needed.", place)


def _nearby(path: Path, named_in_file: bool) -> str:
    try:
        match = closest(path.name, [name for name in os.listdir(path.parent) if name.endswith(path.suffix)])
    except OSError:
        match = None
    if match:
        return f"Did you mean {quoted(match)}?"
    return "Paths in a portfolio are relative to its file." if named_in_file else "`varcli init` writes an example."
