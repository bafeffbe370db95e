"""Reads a portfolio file, or stands one up for a bare data file, and applies the flags over it."""

import os
import re
from collections.abc import Mapping
from pathlib import Path
from typing import Any

from msgspec import Struct

from varcli.config.convert import NO_VALUE, convert
from varcli.config.files import (
    MOST_DATA_BYTES,
    MOST_YAML_BYTES,
    STANDARD_INPUT,
    InputFile,
    decode,
    fingerprint,
    read_file,
)
from varcli.config.nodes import Node, node_of, parse_yaml
from varcli.config.scalars import read_confidence
from varcli.config.settings import Settings
from varcli.errors import InputError
from varcli.phrases import quoted

_DATA_FLAGS = ("kind", "unit")
_LIMIT_TERMS = {"methods", "confidence", "horizon"}
_PLAN_FLAGS = ("objective", "measure", "limit")
_KEY_OF_OBJECTIVE = {"max-return": "limit", "min-risk": "min_return", "risk-parity": "risk_budgets"}
_YAML_KEY = re.compile(rb"""^[\s{]*["']?(positions|data|assumptions)["']?\s*:""", re.MULTILINE)


class PortfolioFile(Struct, kw_only=True):
    """`own` has the file's methods, levels and horizon, which its limits keep even when flags choose others."""

    settings: Settings
    folder: Path
    title: str
    own: Settings
    inputs: list[InputFile] = []
    warnings: list[str] = []
    bare: bool = False
    contents: dict[str, bytes] = {}


def load_portfolio(
    source: str | Path | Mapping[str, Any], overrides: Mapping[str, Any], here: Path = Path()
) -> PortfolioFile:
    """`overrides` maps top-level keys to values or nodes; None and empty lists change nothing.

    `here` stands for the working directory.
    """
    changes = flag_nodes(overrides)
    data_flags = {key: changes.pop(key) for key in _DATA_FLAGS if key in changes}
    if isinstance(source, Mapping):
        root = node_of(source, "portfolio")
        found: dict[str, Any] = {"folder": here, "title": "Portfolio"}
    else:
        root, found = _open(str(source), data_flags, here)
    if data_flags and not found.get("bare"):
        key, flag = next(iter(data_flags.items()))
        raise InputError(f"this is for a bare data file. In a portfolio, put {key}: under data.", flag.place)
    if not isinstance(root.value, dict):
        raise InputError(
            "a portfolio is keys with values, such as data: and positions:. See `varcli init`.", root.place
        )
    if (listed := root.value.get("methods")) is not None:
        root.value["methods"] = _spelt_out(listed)
    if "positions" in changes:
        changes["positions"] = _positions_flag(changes["positions"], root.value.get("positions"), found["folder"], here)
    if plan_flags := {key: changes.pop(key) for key in _PLAN_FLAGS if key in changes}:
        changes["optimize"] = _plan_flags(plan_flags, root.value.get("optimize"))
    settings = own = convert(Node(root.value | changes, root.source), Settings, "the portfolio")
    if changes.keys() & _LIMIT_TERMS:
        kept = {key: node for key, node in changes.items() if key not in _LIMIT_TERMS}
        # Positions are slow to convert, and play no part here.
        own = convert(
            Node(root.value | kept | {"positions": node_of([{}], "")}, root.source), Settings, "the portfolio"
        )
    return PortfolioFile(settings=settings, own=own, **found)


def _open(name: str, data_flags: dict[str, Node], here: Path) -> tuple[Node, dict[str, Any]]:
    path, piped = Path(name), name == STANDARD_INPUT
    named_yaml = path.suffix.lower() in (".yaml", ".yml", ".json")
    content = read_file(name, here, "", MOST_YAML_BYTES if named_yaml else MOST_DATA_BYTES)
    found: dict[str, Any] = {"folder": here / path.parent, "title": "Standard input" if piped else path.stem}
    shown = "standard input" if piped else name
    if not named_yaml and not (len(content) <= MOST_YAML_BYTES and _YAML_KEY.search(content[:100_000])):
        data = node_of({"file": path.name, "kind": "returns", **data_flags}, shown)
        # Stands in until the file has been read and its series are known.
        positions = node_of([{}], shown)
        root = Node({"data": data, "positions": positions}, shown)
        return root, found | {"bare": True, "contents": {path.name: content}}
    text, encoding = decode(content, shown)
    if encoding == "cp1252":
        found["warnings"] = [f"{path.name} is not UTF-8 and was read as Windows-1252; if names look wrong, resave it."]
    return parse_yaml(text, shown), found | {"inputs": [fingerprint(path.name, "portfolio", content)]}


def _positions_flag(flag: Node, listed: Node | None, folder: Path, here: Path) -> Node:
    """A flag's path is relative to the working directory. The file's own reading options still apply."""
    name = (
        flag.value
        if flag.value == STANDARD_INPUT or os.path.isabs(flag.value)
        else os.path.relpath(os.path.realpath(here / flag.value), os.path.realpath(folder))
    )
    options = listed.value if listed and isinstance(listed.value, dict) else {}
    return Node(options | {"file": Node(name, flag.source)}, flag.source)


def _plan_flags(flags: dict[str, Node], listed: Node | None) -> Node:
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


def _spelt_out(methods: Node) -> Node:
    """A file may write a method as the flag does: ewma:decay=0.97."""
    if isinstance(methods.value, list):
        return Node([_spelt_out(each) for each in methods.value], methods.source, methods.line)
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
