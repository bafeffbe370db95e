"""The files that a run names, whether or not it came to read them, so that no output takes their place."""

import glob
import os
import re
import stat
from collections.abc import Iterator, Sequence
from fnmatch import fnmatch
from pathlib import Path

from varcli.errors import InputError
from varcli.inputs.nodes import Node, parse_yaml
from varcli.phrases import quoted
from varcli.tables.files import MOST_YAML_BYTES, STANDARD_INPUT, decode, locate

_FILE_KEYS = ("data", "positions", "benchmark")
_FILE_KEY = re.compile(rb"""(data|positions)["']?\s*:""")
_COMMENT = re.compile(r"(^|\s)#.*")
_QUOTED = re.compile(r""""([^"]*)"|'([^']*)'""")
# Ever finer ways to cut up a line, as a file's name may itself hold spaces, commas or brackets.
_SEPARATORS = (
    re.compile(r":\s|^\s*-\s"),
    re.compile(r":\s|^\s*-\s|[,{}]"),
    re.compile(r":\s|^\s*-\s|[,{}\[\]]"),
    re.compile(r"""[\s:=,{}\[\]"']"""),
)


class NamedFiles:
    """Paths and globs, each with the portfolio or flag that names it. A file is known under any of its links."""

    def __init__(self) -> None:
        self._namers: dict[str | tuple[int, int], str] = {}
        # For each folder that a glob leads through: the rest of the glob, and the glob in words.
        self._globs: dict[Path, dict[tuple[str, ...], str]] = {}
        self._expanded: set[tuple[Path, str]] = set()

    def add_file(self, name: str, namer: str, folder: Path = Path()) -> None:
        if name and name != STANDARD_INPUT:
            for identity in _identities(locate(name, folder)):
                self._namers.setdefault(identity, namer)

    def add_file_or_glob(self, name: str, namer: str, folder: Path = Path()) -> None:
        self.add_file(name, namer, folder)
        if not glob.has_magic(name) or os.path.exists(locate(name, folder)) or (folder, name) in self._expanded:
            return
        self._expanded.add((folder, name))
        pattern = os.path.expanduser(name.replace("\\", "/"))
        for match in _matches(pattern, folder):
            self.add_file(match, namer, folder)
        parts = Path(pattern).parts
        for depth in range(len(parts)):
            for match in _matches(os.path.join(*parts[:depth], ""), folder) if depth else ["."]:
                start = Path(os.path.realpath(folder / match))
                self._globs.setdefault(start, {}).setdefault(parts[depth:], f"{quoted(name, 200)} in {namer}")

    def add_portfolio(self, name: str, failed: bool) -> None:
        """A portfolio and the files that it names. In one that failed, any word may have been meant as a file."""
        self.add_file(name, "the command")
        text = _portfolio_text(name)
        folder = Path(name).parent
        for stated in _stated_names(text):
            self.add_file_or_glob(stated, name, folder)
        for word in _possible_names(text) if failed else ():
            # A lone * is likelier to mean every book than every file.
            if "." in word or "/" in word:
                self.add_file_or_glob(word, name, folder)
            else:
                self.add_file(word, name, folder)

    def check_free(self, output: Path) -> None:
        """Refuses an output that is a named file, or that a glob would take for one in the next run."""
        identities = _identities(output)
        for identity in identities:
            if namer := self._namers.get(identity):
                raise InputError(f"{output} is an input of this run, named by {namer}. Choose another name.")
        if not identities:
            return
        as_named = Path(os.path.realpath(output.parent), output.name)
        for place in (as_named, Path(os.path.realpath(output))):
            for start in place.parents:
                for rest, described in self._globs.get(start, {}).items():
                    if _fits(place.relative_to(start).parts, rest):
                        raise InputError(
                            f"{output} matches {described}, so the next run would read it as an input."
                            " Write it elsewhere, or narrow the pattern."
                        )


def _identities(path: Path) -> list[str | tuple[int, int]]:
    """Where a path leads and, if a file is there, its device and inode. A pipe or a device has nothing to lose."""
    try:
        place = os.path.realpath(path)
    except (OSError, ValueError):
        return []
    try:
        status = os.stat(place)
    except OSError:
        return [place]
    return [place, (status.st_dev, status.st_ino)] if stat.S_ISREG(status.st_mode) else []


def _matches(pattern: str, folder: Path) -> list[str]:
    try:
        return glob.glob(pattern, root_dir=folder, recursive=True)
    except (OSError, ValueError):
        return []


def _fits(names: Sequence[str], patterns: Sequence[str]) -> bool:
    """Whether glob would find a path that need not exist yet. Both are given as their parts."""
    if not names or not patterns:
        return not names and not patterns
    hidden = names[0].startswith(".") and not patterns[0].startswith(".")
    if patterns[0] != "**":
        return not hidden and fnmatch(names[0], patterns[0]) and _fits(names[1:], patterns[1:])
    if _fits(names, patterns[1:]):
        return True
    return not hidden and (len(names) == len(patterns) == 1 or _fits(names[1:], patterns))


def _portfolio_text(name: str) -> str:
    """Empty for a bare data file, and for a pipe, which cannot be read twice."""
    path = locate(name, Path())
    if name == STANDARD_INPUT or not os.path.isfile(path):
        return ""
    try:
        with path.open("rb") as stream:
            head = stream.read(100_000)
            if path.suffix.lower() not in (".yaml", ".yml", ".json") and not _FILE_KEY.search(head):
                return ""
            content = head + stream.read(MOST_YAML_BYTES)
    except OSError:
        return ""
    try:
        return decode(content, name)[0]
    except InputError:
        return content.replace(b"\0", b"").decode(errors="replace")


def _stated_names(text: str) -> list[str]:
    """The paths and globs under data, positions and benchmark, if the text is YAML."""
    try:
        keys = parse_yaml(text, "").value
    except InputError:
        return []
    if not isinstance(keys, dict):
        return []
    return [name for key in _FILE_KEYS if key in keys for name in _files_of(keys[key])]


def _files_of(node: Node) -> Iterator[str]:
    if isinstance(node.value, str):
        yield node.value.strip()
    elif isinstance(node.value, list):
        for entry in node.value:
            yield from _files_of(entry)
    else:
        for key in node.value.keys() & {"file", "positions"}:
            yield from _files_of(node.value[key])


def _possible_names(text: str) -> list[str]:
    """Every piece of the text outside comments that could be a file's name. It need not be YAML."""
    pieces: set[str] = set()
    for line in text.splitlines():
        uncommented = _COMMENT.sub("", line)
        if uncommented.strip():
            pieces.update(double.replace("\\\\", "\\") or single for double, single in _QUOTED.findall(line))
        for separator in _SEPARATORS:
            pieces.update(piece.strip(" \t\"'") for piece in separator.split(uncommented))
    return sorted(pieces)
