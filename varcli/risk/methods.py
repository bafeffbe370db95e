"""Turns the methods that a portfolio names into estimators."""

from collections.abc import Mapping
from typing import Any

import msgspec
from msgspec import Struct

from varcli.errors import EstimationError, InputError
from varcli.estimators.contract import Estimator, Traits
from varcli.estimators.registry import load_estimator, method_names
from varcli.inputs.convert import convert, fields_of
from varcli.inputs.nodes import Node, node_of
from varcli.phrases import quoted, suggestion
from varcli.settings.keys import Method


class Chosen(Struct, frozen=True):
    """A method with its options. One that does not load keeps its place, and fails when asked for a figure."""

    label: str
    name: str
    loaded: Estimator | None
    fault: str = ""

    @property
    def estimator(self) -> Estimator:
        if self.loaded is None:
            raise EstimationError(self.fault)
        return self.loaded

    @property
    def traits(self) -> Traits:
        return self.loaded.traits() if self.loaded else Traits()

    @property
    def flag(self) -> str:
        """As --method takes it."""
        fields = fields_of(type(self.loaded)).items() if self.loaded else ()
        changed = [
            f"{key}={value}" for key, field in fields if (value := getattr(self.loaded, field.name)) != field.default
        ]
        return f"{self.name}:{','.join(changed)}" if changed else self.name

    def described(self) -> dict[str, Any]:
        options = msgspec.to_builtins(self.loaded, enc_hook=str) if self.loaded else {}
        return {"name": self.name, "label": self.label, **options}


def choose(method: Method, seed: int = 0) -> Chosen:
    """`seed` goes to a method that takes one and states none."""
    name = method.name.lower() if method.name not in method_names() else method.name
    if name not in method_names():
        hint = suggestion(method.name, method_names(), 20)
        raise InputError(f"there is no method {quoted(method.name)}. {hint}", method.at("name"))
    try:
        kind = load_estimator(name)
    except EstimationError as fault:
        return Chosen(method.label or name, name, None, str(fault))
    seeded = {"seed": node_of(seed, "seed")} if seed and "seed" in fields_of(kind) else {}
    options = Node(seeded | method.options, method.origin.source, method.origin.line)
    return Chosen(method.label or name, name, convert(options, kind, f"the method {name}", ["label"]))


def method_from(entry: Mapping[str, Any]) -> Chosen:
    return choose(convert(node_of(entry, "varcli"), Method, "methods"))


def choose_all(methods: list[Method], seed: int) -> list[Chosen]:
    """A name used twice is told apart by its options; a stated label must be unique as it stands."""
    chosen: dict[str, Chosen] = {}
    for method in methods:
        each = choose(method, seed)
        if each.label in chosen and method.label is None and chosen[each.label] != each:
            options = ",".join(f"{key}={node.value}" for key, node in method.options.items())
            each = msgspec.structs.replace(each, label=f"{each.name}:{options or 'default'}")
        if chosen.setdefault(each.label, each) != each:
            raise InputError(f"two methods have the label {quoted(each.label)}. Change one.", method.at("label"))
    return list(chosen.values())
