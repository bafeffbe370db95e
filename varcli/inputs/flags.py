"""Flags as the nodes that a portfolio file would have held."""

import os
import re
from collections.abc import Mapping
from pathlib import Path
from typing import Any

from varcli.errors import InputError
from varcli.inputs.convert import KEYS_OF_FILES_ONLY, NO_VALUE
from varcli.inputs.nodes import NamedFrame, Node, node_of
from varcli.phrases import quoted
from varcli.settings.scalars import read_confidence
from varcli.tables.files import STANDARD_INPUT

# No flag gives the data; only Python does.
_PLACES = {"methods": "--method", "data": "data"}
_KEY_OF_OBJECTIVE = {"max-return": "limit", "min-risk": "min_return", "risk-parity": "risk_budgets"}


def positions_node(flag: Node, listed: Node | None, folder: Path, here: Path) -> Node:
    """Positions in place of the portfolio's. Its own reading options still apply to a bare path or frame."""
    if isinstance(flag.value, list):
        return flag
    if isinstance(flag.value, dict) and not flag.value.keys() & {"file", "frame"}:
        return node_of([{"asset": asset, "value": value} for asset, value in flag.value.items()], flag.source)
    entry = _table_entry(flag, folder, here)
    if isinstance(flag.value, dict) or listed is None or not isinstance(listed.value, dict):
        return Node(entry, flag.source)
    dropped = ("frame", *KEYS_OF_FILES_ONLY) if "frame" in entry else ("frame",)
    options = {key: node for key, node in listed.value.items() if key not in dropped}
    return Node(options | entry, flag.source)


def data_node(flag: Node, defaults: dict[str, Node], folder: Path, here: Path) -> Node:
    """Data in place of the portfolio's. `defaults` are keys for each entry that does not state them."""
    entries = flag.value if isinstance(flag.value, list) else [flag]
    return Node([Node(defaults | _table_entry(each, folder, here), flag.source) for each in entries], flag.source)


def _table_entry(flag: Node, folder: Path, here: Path) -> dict[str, Node]:
    """The keys of a table. A flag's path starts from the working directory, and a portfolio's from its `folder`."""
    if isinstance(flag.value, NamedFrame):
        return {"frame": flag}
    entry = dict(flag.value) if isinstance(flag.value, dict) else {"file": flag}
    path = entry["file"].value if "file" in entry else None
    if isinstance(path, str) and path != STANDARD_INPUT and not os.path.isabs(os.path.expanduser(path)):
        entry["file"] = Node(os.path.relpath(os.path.realpath(here / path), os.path.realpath(folder)), flag.source)
    return entry


def optimize_node(flags: dict[str, Node], listed: Node | None) -> Node:
    """The optimize section under its flags. The file's constraints stay; what only another objective uses goes."""
    first = next(iter(flags.values()))
    keys = {} if listed is None or listed.value in NO_VALUE else listed.value
    if not isinstance(keys, dict):
        raise InputError("optimize must be keys with values, such as objective: min-risk.", (listed or first).place)
    if "limit" in flags:
        flags = {"objective": Node("max-return", flags["limit"].source)} | flags
    if "objective" in flags:
        own = _KEY_OF_OBJECTIVE.get(flags["objective"].value.lower().replace("_", "-"))
        keys = {key: item for key, item in keys.items() if key == own or key not in _KEY_OF_OBJECTIVE.values()}
    return Node(keys | flags, first.source)


def methods_node(methods: Node) -> Node:
    """A file may write a method as the flag does: ewma:decay=0.97."""
    if isinstance(methods.value, list):
        return Node([methods_node(each) for each in methods.value], methods.source, methods.line)
    if isinstance(methods.value, str) and ":" in methods.value and "=" in methods.value:
        return node_of(_method_entry(methods.value, methods.place), methods.source, methods.line)
    return methods


def flag_nodes(flags: Mapping[str, Any]) -> dict[str, Node]:
    return {key: _flag_node(key, value) for key, value in flags.items() if value is not None}


def _flag_node(key: str, value: Any) -> Node:
    flag = _PLACES.get(key, "--" + key.replace("_", "-"))
    if key == "methods":
        methods = value if isinstance(value, list | tuple) else [value]
        value = [_method_entry(method) if isinstance(method, str) else method for method in methods]
    elif key == "confidence":
        levels = value if isinstance(value, list | tuple) else [value]
        value = [level for each in levels for level in _levels(each)]
    return node_of(value, flag)


def _levels(level: Any) -> list[Any]:
    """95,99 is two levels. 97,5 and 99,95 could be one with a decimal comma, and are left to be refused."""
    parts = [part.strip() for part in level.split(",")] if isinstance(level, str) else [level]
    try:
        levels = [read_confidence(str(part)) for part in parts]
    except ValueError:
        return [level]
    return parts if levels == sorted(levels) else [level]


def _method_entry(text: str, place: str = "--method") -> dict[str, str]:
    """NAME[:key=value,...]"""
    name, _, options = text.partition(":")
    entry = {"name": name}
    # A comma before a digit is a thousands mark, as in threshold=1,000,000.
    for option in filter(None, re.split(r",(?!\d)", options)):
        key, equals, value = (part.strip() for part in option.partition("="))
        if not equals or not value:
            raise InputError(f"{quoted(option)} needs a value. Write it like ewma:decay=0.97.", place)
        if key in entry:
            raise InputError(f"{quoted(key)} is given twice in {quoted(text)}. Keep one.", place)
        entry[key] = value
    return entry
