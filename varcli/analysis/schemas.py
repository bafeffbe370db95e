"""JSON Schemas, made from the same types that read the portfolio and write the results."""

import contextlib
from importlib import import_module
from typing import Any

import msgspec
from msgspec import inspect as types

from varcli.errors import EstimationError, InputError
from varcli.estimators.registry import load_estimator, method_names
from varcli.inputs.convert import fields_of
from varcli.phrases import quoted, suggestion
from varcli.portfolio.instruments import instrument_names, load_instrument
from varcli.settings.keys import MethodSetting, Position, Settings

Schema = dict[str, Any]

_DIALECT = {"$schema": "https://json-schema.org/draft/2020-12/schema"}
_RESULTS = {
    "report": "report.model:Report",
    "backtest": "backtest.model:Backtest",
    "check": "check:Check",
    "diagnose": "diagnose.model:Diagnosis",
    "whatif": "whatif.model:WhatIf",
    "sensitivity": "sensitivity.model:Sensitivity",
    "optimize": "optimize.model:Optimum",
    "explain": "explain.model:Explanation",
    "record": "record.model:Record",
    "batch": "batch:Batch",
    "methods": "method_list:MethodList",
}
_SPELT_NUMBER = {
    "type": "string",
    "pattern": r"^[-+−]?[\d.][\d.,_' ]*([eE][-+]?\d+)? ?(%|bps?|[kK]|[mM][mMnN]?|[bB][nN])?$",
}


def schema_of(name: str) -> Schema:
    if name == "portfolio":
        return _DIALECT | {"title": "varcli portfolio"} | _struct(Settings)
    if name not in _RESULTS:
        raise InputError(f"there is no schema {quoted(name)}. {suggestion(name, ['portfolio', *_RESULTS])}")
    module, _, result = _RESULTS[name].partition(":")
    return _DIALECT | msgspec.json.schema(getattr(import_module(f"varcli.analysis.{module}"), result))


def _struct(target: type[msgspec.Struct]) -> Schema:
    fields = fields_of(target)
    schema: Schema = {
        "type": "object",
        "properties": _properties(target),
        "required": [key for key, field in fields.items() if field.required],
    }
    if target is MethodSetting:
        schema["properties"]["name"] = {"enum": method_names()}
        schema["allOf"] = [_when("name", name, target, plugin) for name, plugin in _estimators().items()]
    elif target is Position:
        schema["properties"]["type"] = {"enum": instrument_names()}
        schema["allOf"] = [_when("type", name, target, load_instrument(name)) for name in instrument_names()]
    else:
        schema["additionalProperties"] = False
    shorthand = getattr(target, "shorthand", None)
    return {"anyOf": [schema["properties"][shorthand], schema]} if shorthand else schema


def _estimators() -> dict[str, type[msgspec.Struct]]:
    found: dict[str, type[msgspec.Struct]] = {}
    for name in method_names():
        with contextlib.suppress(EstimationError):
            found[name] = load_estimator(name)
    return found


def _when(key: str, name: str, common: type[msgspec.Struct], own: type[msgspec.Struct]) -> Schema:
    """The further keys that one method or one type of position takes."""
    chosen = {"properties": {key: {"const": name}}, "required": [] if fields_of(common)[key].default == name else [key]}
    keys = dict.fromkeys(fields_of(common), True) | _properties(own)
    return {"if": chosen, "then": {"properties": keys, "additionalProperties": False}}


def _properties(target: type[msgspec.Struct]) -> Schema:
    properties = {}
    for key, field in fields_of(target).items():
        simple_default = isinstance(field.default, str | int | float)
        properties[key] = _type(field.type) | ({"default": field.default} if simple_default else {})
    return properties


def _type(info: types.Type) -> Schema:
    """As lenient as the reader: a YAML editor takes 7203 for a number, and 99% for text."""
    if isinstance(info, types.Metadata):
        return _type(info.type) | (info.extra_json_schema or {})
    if isinstance(info, types.UnionType):
        return {"anyOf": [_type(choice) for choice in info.types]}
    if isinstance(info, types.StructType):
        return _struct(info.cls)
    if isinstance(info, types.ListType | types.VarTupleType):
        return {"anyOf": [{"type": "array", "items": (item := _type(info.item_type))}, item]}
    if isinstance(info, types.DictType):
        return {"type": "object", "additionalProperties": _type(info.value_type)}
    if isinstance(info, types.LiteralType):
        return {"enum": list(info.values)}
    if isinstance(info, types.FloatType | types.IntType):
        names = {"gt": "exclusiveMinimum", "ge": "minimum", "lt": "exclusiveMaximum", "le": "maximum"}
        bounds = {word: bound for name, word in names.items() if (bound := getattr(info, name)) is not None}
        return {
            "anyOf": [{"type": "number" if isinstance(info, types.FloatType) else "integer", **bounds}, _SPELT_NUMBER]
        }
    simple = {types.NoneType: ["null"], types.BoolType: ["boolean"], types.DateType: ["string", "integer"]}
    return {"type": simple.get(type(info), ["string", "number", "boolean"])}
