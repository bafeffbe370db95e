"""The installed methods and their options, read from the code."""

import inspect

from msgspec import NODEFAULT, Struct
from msgspec import inspect as types

from varcli.errors import EstimationError, InputError
from varcli.estimators.registry import load_estimator, method_names
from varcli.inputs.convert import fields_of
from varcli.phrases import quoted, suggestion
from varcli.risk.result import Result

_CAVEATS = {
    "held_fixed": "Held fixed in contributions",
    "leaves_residual": "Contributions leave a residual",
    "es_may_fall_below_var": "ES may fall below VaR",
    "noisy_contributions": "Contributions are noisy",
}


class MethodOption(Struct, frozen=True):
    name: str
    default: str | None
    values: str
    description: str


class MethodEntry(Struct, frozen=True):
    name: str
    summary: str
    details: str
    options: list[MethodOption]
    caveats: list[str]


class MethodList(Result, frozen=True, kw_only=True):
    methods: list[MethodEntry]


def list_methods(only: str | None = None) -> MethodList:
    if only is not None and only not in method_names():
        raise InputError(f"there is no method {quoted(only)}. {suggestion(only, method_names(), 20)}")
    entries = []
    failures = []
    for name in [only] if only else method_names():
        try:
            entries.append(_entry(name))
        except EstimationError as fault:
            failures.append(f"{name}: {fault}.")
    return MethodList(command="methods", name="Methods", methods=entries, failures=failures)


def _entry(name: str) -> MethodEntry:
    kind = load_estimator(name)
    summary, _, details = inspect.cleandoc(kind.__doc__ or "").partition("\n")
    fields = fields_of(kind)
    options = [
        MethodOption(
            key,
            None if field.default in (None, NODEFAULT) else str(field.default).lower(),
            _values(field.type),
            (getattr(field.type, "extra_json_schema", None) or {}).get("description", ""),
        )
        for key, field in fields.items()
    ]
    traits = None if any(field.required for field in fields.values()) else kind().traits()
    caveats = [f"{words}: {reason}." for key, words in _CAVEATS.items() if (reason := getattr(traits, key, None))]
    return MethodEntry(name, summary, " ".join(details.split()), options, caveats)


def _values(info: types.Type) -> str:
    if isinstance(info, types.Metadata):
        return _values(info.type)
    if isinstance(info, types.UnionType):
        return " | ".join(_values(choice) for choice in info.types if not isinstance(choice, types.NoneType))
    if isinstance(info, types.LiteralType):
        return " | ".join(map(str, info.values))
    words = {types.FloatType: "NUMBER", types.IntType: "INTEGER", types.BoolType: "true | false"}
    return words.get(type(info), "TEXT")
