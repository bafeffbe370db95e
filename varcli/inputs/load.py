"""Reads a portfolio file, or stands one up for a bare data file, and applies the flags over it."""

import re
from collections.abc import Mapping
from pathlib import Path
from typing import Any

from msgspec import Struct

from varcli.errors import InputError
from varcli.inputs.convert import convert
from varcli.inputs.flags import flag_nodes, methods_node, optimize_node, positions_node
from varcli.inputs.nodes import Node, node_of, parse_yaml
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

_DATA_FLAGS = ("kind", "unit")
_LIMIT_TERMS = {"methods", "confidence", "horizon"}
_PLAN_FLAGS = ("objective", "measure", "limit")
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
        root.value["methods"] = methods_node(listed)
    if "positions" in changes:
        changes["positions"] = positions_node(changes["positions"], root.value.get("positions"), found["folder"], here)
    if plan_flags := {key: changes.pop(key) for key in _PLAN_FLAGS if key in changes}:
        changes["optimize"] = optimize_node(plan_flags, root.value.get("optimize"))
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
