"""Reads a portfolio file, or stands one up for a bare data file, and applies the flags over it."""

import os
import re
from collections.abc import Mapping
from pathlib import Path
from typing import Any

from msgspec import Struct

from varcli.errors import InputError
from varcli.inputs.convert import convert
from varcli.inputs.flags import data_node, flag_nodes, methods_node, optimize_node, positions_node
from varcli.inputs.nodes import Node, node_of, parse_yaml
from varcli.notices import NOTICE_CODES
from varcli.phrases import quoted, suggestion
from varcli.settings.keys import Settings
from varcli.tables.files import (
    MOST_DATA_BYTES,
    MOST_YAML_BYTES,
    STANDARD_INPUT,
    InputFile,
    decode,
    fingerprint,
    read_file,
)
from varcli.tables.sources import is_frame

_DATA_FLAGS = ("kind", "unit")
_LIMIT_TERMS = {"methods", "confidence", "horizon"}
_RULE_TERMS = {"window", "horizon_rule", "seed"}
_PLAN_FLAGS = ("objective", "measure", "limit")
_YAML_KEY = re.compile(rb"""^[\s{]*["']?(positions|data|assumptions)["']?\s*:""", re.MULTILINE)


class PortfolioFile(Struct, kw_only=True):
    """A portfolio's settings, and where they came from.

    `own` has the file's methods, levels and horizon, which its limits keep even when flags choose others.
    If it has rules, `own` also has its window, horizon rule and seed, which they keep.
    A `bare` one is a table of data with no list of positions. `guesses_kind` says that nothing states what it holds.
    """

    settings: Settings
    folder: Path
    title: str
    own: Settings
    inputs: list[InputFile] = []
    warnings: list[str] = []
    bare: bool = False
    guesses_kind: bool = False
    contents: dict[str, bytes] = {}


def load_portfolio(source: object, overrides: Mapping[str, Any], here: Path = Path()) -> PortfolioFile:
    """`source` is a path, a mapping with a file's keys, a frame of data, or None if the overrides give the data.

    `overrides` maps top-level keys to values or nodes; None changes nothing. `here` stands for the working directory.
    """
    if source is None and "positions" not in overrides and _is_table(overrides.get("data")):
        source = overrides["data"]
        overrides = {**overrides, "data": None}
    changes = flag_nodes(overrides)
    if source is None and "data" not in changes:
        raise InputError("name a portfolio, or give data and positions.")
    data_flags = {key: changes.pop(key) for key in _DATA_FLAGS if key in changes}
    root, found = _open(source, data_flags, here)
    if "data" in changes and found.get("bare"):
        raise InputError("the first argument is already a table of data. Give the data once.", "data")
    if "data" in changes:
        changes["data"] = data_node(changes["data"], data_flags, found["folder"], here)
    elif data_flags and not found.get("bare"):
        key, flag = next(iter(data_flags.items()))
        raise InputError(f"this is for a bare data file. In a portfolio, put {key}: under data.", flag.place)
    if not isinstance(root.value, dict):
        raise InputError(
            "a portfolio is keys with values, such as data: and positions:. See `varcli init`.", root.place
        )
    if (listed := root.value.get("methods")) is not None:
        root.value["methods"] = methods_node(listed)
    if "positions" in changes:
        changes["positions"] = positions_node(changes["positions"], root.value.get("positions"), found["folder"], here)
        if isinstance(changes["positions"].value, list):
            found["bare"] = False
    if plan_flags := {key: changes.pop(key) for key in _PLAN_FLAGS if key in changes}:
        changes["optimize"] = optimize_node(plan_flags, root.value.get("optimize"))
    settings = own = convert(Node(root.value | changes, root.source), Settings, "the portfolio")
    _check_accepted(settings)
    own_terms = _LIMIT_TERMS | _RULE_TERMS if settings.rules else _LIMIT_TERMS
    if changes.keys() & own_terms:
        kept = {key: node for key, node in changes.items() if key not in own_terms}
        # Positions are slow to convert, and play no part here.
        own = convert(
            Node(root.value | kept | {"positions": node_of([{}], "")}, root.source), Settings, "the portfolio"
        )
    return PortfolioFile(settings=settings, own=own, **found)


def _check_accepted(settings: Settings) -> None:
    for code in settings.accept:
        if code not in NOTICE_CODES:
            hint = suggestion(code, sorted(NOTICE_CODES))
            raise InputError(f"accept lists {quoted(code)}, and no notice has that code. {hint}", settings.at("accept"))


def _is_table(value: object) -> bool:
    return isinstance(value, str | os.PathLike) or is_frame(value)


def _open(source: object, data_flags: dict[str, Node], here: Path) -> tuple[Node, dict[str, Any]]:
    """The portfolio's keys, and the fields of its PortfolioFile that depend on where they came from."""
    if isinstance(source, str | os.PathLike):
        return _open_file(os.fspath(source), data_flags, here)
    found: dict[str, Any] = {"folder": here, "title": "Portfolio"}
    if source is None or isinstance(source, Mapping):
        return node_of(source or {}, "portfolio"), found
    if not is_frame(source):
        problem = f"a portfolio is a path, a mapping or a frame, not a value of type {type(source).__name__}"
        raise InputError(f"{problem}. Several go in one call each.")
    return _around_table({"frame": source}, data_flags, "data", found)


def _around_table(
    entry: dict[str, object], data_flags: dict[str, Node], shown: str, found: dict[str, Any]
) -> tuple[Node, dict[str, Any]]:
    data = node_of({**entry, "kind": "returns", **data_flags}, shown)
    # Stands in until the table has been read and its series are known.
    positions = node_of([{}], shown)
    root = Node({"data": data, "positions": positions}, shown)
    return root, found | {"bare": True, "guesses_kind": "kind" not in data_flags}


def _open_file(name: str, data_flags: dict[str, Node], here: Path) -> tuple[Node, dict[str, Any]]:
    path = Path(name)
    piped = name == STANDARD_INPUT
    named_yaml = path.suffix.lower() in (".yaml", ".yml", ".json")
    content = read_file(name, here, "", MOST_YAML_BYTES if named_yaml else MOST_DATA_BYTES)
    found: dict[str, Any] = {"folder": here / path.parent, "title": "Standard input" if piped else path.stem}
    shown = "standard input" if piped else name
    if not named_yaml and not (len(content) <= MOST_YAML_BYTES and _YAML_KEY.search(content[:100_000])):
        found["contents"] = {path.name: content}
        return _around_table({"file": path.name}, data_flags, shown, found)
    text, encoding = decode(content, shown)
    if encoding == "cp1252":
        found["warnings"] = [f"{path.name} is not UTF-8 and was read as Windows-1252; if names look wrong, resave it."]
    return parse_yaml(text, shown), found | {"inputs": [fingerprint(path.name, "portfolio", content)]}
