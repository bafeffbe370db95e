"""Flags as the nodes that a portfolio file would have held."""

import os
import re
from collections.abc import Mapping
from pathlib import Path
from typing import Any

from varcli.errors import InputError
from varcli.inputs.convert import NO_VALUE
from varcli.inputs.nodes import Node, node_of
from varcli.phrases import quoted
from varcli.settings.scalars import read_confidence
from varcli.tables.files import (
    STANDARD_INPUT,
)

_KEY_OF_OBJECTIVE = {"max-return": "limit", "min-risk": "min_return", "risk-parity": "risk_budgets"}


def positions_node(flag: Node, listed: Node | None, folder: Path, here: Path) -> Node:
    """A flag's path is relative to the working directory. The file's own reading options still apply."""
    name = (
        flag.value
        if flag.value == STANDARD_INPUT or os.path.isabs(flag.value)
        else os.path.relpath(os.path.realpath(here / flag.value), os.path.realpath(folder))
    )
    options = listed.value if listed and isinstance(listed.value, dict) else {}
    return Node(options | {"file": Node(name, flag.source)}, flag.source)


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
    return {key: _flag_node(key, value) for key, value in flags.items() if value not in (None, [], ())}


def _flag_node(key: str, value: Any) -> Node:
    flag = "--method" if key == "methods" else "--" + key.replace("_", "-")
    if key == "methods":
        methods = value if isinstance(value, list | tuple) else [value]
        value = [_method_entry(method) if isinstance(method, str) else method for method in methods]
    elif key == "confidence" and isinstance(value, list):
        value = [level for each in value for level in _levels(each)]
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
