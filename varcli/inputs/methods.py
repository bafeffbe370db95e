"""Reads the methods that a portfolio names, and their options."""

import msgspec

from varcli.errors import EstimationError, InputError
from varcli.estimators.registry import load_estimator, method_names
from varcli.inputs.convert import convert, fields_of
from varcli.inputs.nodes import Node, node_of
from varcli.phrases import quoted, suggestion
from varcli.risk.methods import Method
from varcli.settings.keys import MethodSetting


def read_methods(methods: list[MethodSetting], seed: int) -> list[Method]:
    """A name used twice is told apart by its options; a stated label must be unique as it stands."""
    chosen: dict[str, Method] = {}
    for method in methods:
        each = _read_method(method, seed)
        if each.label in chosen and method.label is None and chosen[each.label] != each:
            options = ",".join(f"{key}={node.value}" for key, node in method.options.items())
            each = msgspec.structs.replace(each, label=f"{each.name}:{options or 'default'}")
        if chosen.setdefault(each.label, each) != each:
            raise InputError(f"two methods have the label {quoted(each.label)}. Change one.", method.at("label"))
    return list(chosen.values())


def _read_method(method: MethodSetting, seed: int = 0) -> Method:
    """`seed` goes to a method that takes one and states none."""
    name = method.name.lower() if method.name not in method_names() else method.name
    if name not in method_names():
        hint = suggestion(method.name, method_names(), 20)
        raise InputError(f"there is no method {quoted(method.name)}. {hint}", method.at("name"))
    try:
        kind = load_estimator(name)
    except EstimationError as fault:
        return Method(method.label or name, name, None, str(fault))
    seeded = {"seed": node_of(seed, "seed")} if seed and "seed" in fields_of(kind) else {}
    options = Node(seeded | method.options, method.origin.source, method.origin.line)
    return Method(method.label or name, name, convert(options, kind, f"the method {name}", ["label"]))
