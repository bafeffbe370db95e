"""YAML as a tree of text with line numbers.

Scalars stay text here. What a value means is decided by the setting that it fills, so the ticker ON is not
a boolean and 0700 is not an octal number.
"""

from collections.abc import Iterator, Mapping
from typing import Any

import yaml
from msgspec import Struct

from varcli.errors import InputError
from varcli.phrases import quoted
from varcli.tables.sources import is_frame

MOST_NODES = 3_000_000
MOST_DEPTH = 32


class NamedFrame(Struct, frozen=True, eq=False):
    """A caller's polars or pandas frame, and what messages and results call it, such as "data frame 2"."""

    frame: object
    name: str


class Node(Struct):
    """Text, a NamedFrame, a list of nodes, or a mapping to nodes. A mapping's values carry their key's line."""

    value: Any
    source: str
    line: int = 0

    @property
    def place(self) -> str:
        return f"{self.source}:{self.line}" if self.line else self.source

    def place_of(self, key: str) -> str:
        return (self.value.get(key, self) if isinstance(self.value, dict) else self).place


def node_of(value: Any, source: str, line: int = 0, frame_name: str = "") -> Node:
    """Python values or command-line flags, as if they had been typed in a file.

    A frame is named after the key that it stands under, and its number in a list.
    """
    if isinstance(value, Node):
        return value
    if value is None or isinstance(value, str | int | float):
        return Node("" if value is None else str(value), source, line)
    frame_name = frame_name or f"{source.lstrip('-')} frame"
    if isinstance(value, Mapping):
        entries = {
            str(key): node_of(item, source, line, frame_name if key == "frame" else f"{key} frame")
            for key, item in value.items()
        }
        return Node(entries, source, line)
    if is_frame(value):
        return Node(NamedFrame(value, frame_name), source, line)
    is_array = getattr(value, "ndim", 0) > 0
    if isinstance(value, list | tuple) or is_array:
        items = [node_of(item, source, line, f"{frame_name} {number}") for number, item in enumerate(value, 1)]
        return Node(items, source, line)
    return Node(str(value), source, line)


def parse_yaml(text: str, source: str) -> Node:
    loader = getattr(yaml, "CBaseLoader", yaml.BaseLoader)
    try:
        return _NodeBuilder(yaml.parse(text, Loader=loader), source).document()
    except yaml.MarkedYAMLError as error:
        line = error.problem_mark.line + 1 if error.problem_mark else 1
        begun = error.context_mark.line + 1 if error.context_mark else line
        context = f" ({error.context} from line {begun})" if begun != line else ""
        tabs = "\t" in "".join(text.split("\n")[line - 1 : line])
        fix = "Indent with spaces, not tabs." if tabs else "Check the indentation, brackets and quotes."
        raise InputError(f"this is not valid YAML: {error.problem}{context}. {fix}", f"{source}:{line}") from None
    except yaml.YAMLError as error:
        reason = str(error).splitlines()[0]
        raise InputError(f"this is not valid YAML: {reason}. Save it as plain text.", source) from None


class _NodeBuilder:
    def __init__(self, events: Iterator[Any], source: str) -> None:
        self.events = events
        self.source = source
        self.anchors: dict[str, tuple[Node, int]] = {}
        self.size = 0

    def document(self) -> Node:
        roots = [self.node(next(self.events), 0) for event in self.events if isinstance(event, yaml.DocumentStartEvent)]
        roots = [root for root in roots if root.value]
        if len(roots) > 1:
            raise InputError("a second YAML document starts here. Keep one portfolio a file.", roots[1].place)
        if not roots:
            raise InputError("the file is empty. `varcli init` writes an example.", self.source)
        return roots[0]

    def node(self, event: Any, depth: int) -> Node:
        node = Node("", self.source, event.start_mark.line + 1)
        size_before = self.size
        self.size += 1
        if isinstance(event, yaml.ScalarEvent):
            node.value = event.value
        elif isinstance(event, yaml.AliasEvent):
            if event.anchor not in self.anchors:
                raise InputError(f"no anchor &{event.anchor} stands before this. Quote text with a *.", node.place)
            target, size = self.anchors[event.anchor]
            node.value = target.value
            self.size += size
        elif depth >= MOST_DEPTH:
            raise InputError(f"lists and mappings nest more than {MOST_DEPTH} deep, which is the limit.", node.place)
        elif isinstance(event, yaml.SequenceStartEvent):
            node.value = list(self.children(depth))
        else:
            node.value = self.mapping(depth)
        if self.size > MOST_NODES:
            raise InputError(f"with aliases expanded the file passes the limit of {MOST_NODES:,} values.", node.place)
        if event.anchor and not isinstance(event, yaml.AliasEvent):
            self.anchors[event.anchor] = node, self.size - size_before
        return node

    def children(self, depth: int) -> Iterator[Node]:
        while not isinstance(event := next(self.events), yaml.CollectionEndEvent):
            yield self.node(event, depth + 1)

    def mapping(self, depth: int) -> dict[str, Node]:
        entries: dict[str, Node] = {}
        inherited: dict[str, Node] = {}
        children = self.children(depth)
        for key in children:
            item = next(children)
            item.line = key.line
            if not isinstance(key.value, str):
                raise InputError("a key must be plain text.", key.place)
            name = key.value.strip()
            if name == "<<":
                for parent in item.value if isinstance(item.value, list) else [item]:
                    if not isinstance(parent.value, dict):
                        raise InputError("<< merges mappings only.", key.place)
                    inherited = parent.value | inherited
            elif item.value == "" and name[:1].isdigit() and entries:
                raise InputError(
                    f"{quoted(name)} stands alone. Inside {{ }} a comma ends a value, so quote such numbers:"
                    ' "1,000,000".',
                    key.place,
                )
            elif name in entries:
                first = entries[name].line
                raise InputError(f"the key {quoted(name)} is repeated (first on line {first}). Keep one.", key.place)
            else:
                entries[name] = item
        return inherited | entries if inherited else entries
