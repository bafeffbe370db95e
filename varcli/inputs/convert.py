"""Fills typed settings from nodes. The target type decides how each piece of text is read."""

import contextlib
import operator
from collections.abc import Callable, Iterable
from functools import cache, lru_cache, partial
from typing import Any, TypeVar

from msgspec import Struct
from msgspec import inspect as types

from varcli.errors import InputError
from varcli.inputs.nodes import NamedFrame, Node
from varcli.phrases import listing, quoted, suggestion
from varcli.settings import scalars
from varcli.settings.located import Located
from varcli.settings.sources import TableFile

Target = TypeVar("Target", bound=Struct)

NO_VALUE = ("", "~", "null")
KEYS_OF_FILES_ONLY = ("file", "encoding", "separator", "sheet", "skip_rows", "table", "header")
_BOUNDS = [
    ("gt", operator.gt, "above"),
    ("ge", operator.ge, "at least"),
    ("lt", operator.lt, "below"),
    ("le", operator.le, "at most"),
]
_MOST_REMEMBERED = 1000


@cache
def fields_of(target: type[Struct]) -> dict[str, types.Field]:
    info = types.type_info(target)
    assert isinstance(info, types.StructType)
    return {field.encode_name: field for field in info.fields if field.name != getattr(target, "others", None)}


def convert(node: Node, target: type[Target], what: str, other_keys: Iterable[str] = ()) -> Target:
    """`what` names the entry in messages; `other_keys` are keys read elsewhere, offered as suggestions."""
    if issubclass(target, TableFile) and _offers_frame(node):
        return _frame_entry(node, target, what)
    fields = fields_of(target)
    shorthand = getattr(target, "shorthand", None)
    others = getattr(target, "others", None)
    entries = {shorthand: node} if shorthand and isinstance(node.value, str) else node.value
    if not isinstance(entries, dict):
        keys = listing(list(fields), 3)
        raise InputError(f"{what} must be keys with values ({keys}), not {_describe(node)}.", node.place)
    values: dict[str, Any] = {others: {}} if others else {}
    for key, item in entries.items():
        if key in fields:
            if item.value not in NO_VALUE:
                values[fields[key].name] = _field_value(item, target, key)
        elif others:
            values[others][key] = item
        else:
            hint = "Put a space after the colon." if ":" in key else suggestion(key, [*fields, *other_keys], 30)
            raise InputError(f"unknown key {quoted(key)} in {what}. {hint}", item.place)
    for key, field in fields.items():
        if field.required and field.name not in values:
            raise InputError(f"{what} needs the key {quoted(key)}.", node.place)
    try:
        built = target(**values)
    except ValueError as error:
        raise InputError(f"in {what}, {error}.", node.place) from None
    return built.located(node) if isinstance(built, Located) else built


def _field_value(node: Node, target: type[Struct], key: str) -> Any:
    if isinstance(node.value, str) and (read := _text_reader(target, key)):
        # A text that cannot be read goes the long way, which says why.
        with contextlib.suppress(ValueError):
            return read(node.value.strip())
    return _value(node, fields_of(target)[key].type, key, {})


@cache
def _text_reader(target: type[Struct], key: str) -> Callable[[str], Any] | None:
    """A short way for a field of one kind of scalar. Thousands of positions repeat a few texts, so it remembers."""
    info = fields_of(target)[key].type
    hints: dict[str, Any] = {}
    while "read" not in hints and isinstance(info, types.Metadata | types.UnionType):
        if isinstance(info, types.Metadata):
            hints |= info.extra or {}
            info = info.type
            continue
        choices = [choice for choice in info.types if not isinstance(choice, types.NoneType)]
        if len(choices) > 1:
            return None
        (info,) = choices
    if isinstance(info, types.StructType | types.ListType | types.VarTupleType | types.DictType):
        return None
    return lru_cache(_MOST_REMEMBERED)(partial(_scalar, info=info, hints=hints))


def _offers_frame(node: Node) -> bool:
    """In YAML, whose nodes have lines, `frame` is an unknown key like any other."""
    if isinstance(node.value, dict):
        return "frame" in node.value and not node.value["frame"].line
    return isinstance(node.value, NamedFrame)


def _frame_entry(node: Node, target: type[Target], what: str) -> Target:
    """The entry for a frame, given bare or under `frame`. The frame's name takes the place of the file's."""
    keys = dict(node.value) if isinstance(node.value, dict) else {"frame": node}
    given = keys.pop("frame")
    if not isinstance(given.value, NamedFrame):
        problem = f"frame must be a polars or pandas frame, not {_describe(given)}"
        raise InputError(f"in {what}, {problem}. A path goes under file.", given.place)
    for key in KEYS_OF_FILES_ONLY:
        if key in keys and keys[key].value not in NO_VALUE:
            raise InputError(f"{key} belongs to a file, and {given.value.name} is a frame. Remove it.", node.place)
    keys["file"] = Node(given.value.name, given.source)
    entry = convert(Node(keys, node.source), target, what)
    assert isinstance(entry, TableFile)
    entry.holding(given.value.frame)
    return entry


def _value(node: Node, info: types.Type, key: str, hints: dict[str, Any]) -> Any:
    if isinstance(info, types.Metadata):
        return _value(node, info.type, key, hints | (info.extra or {}))
    if isinstance(info, types.UnionType):
        return _one_of(node, info, key, hints)
    if isinstance(info, types.StructType):
        return convert(node, info.cls, key)
    if isinstance(info, types.ListType | types.VarTupleType):
        items = node.value if isinstance(node.value, list) else [node]
        if len(items) < (info.min_length or 0):
            raise InputError(f"{key} is empty. List at least one.", node.place)
        values = [_value(item, info.item_type, key, hints) for item in items]
        return values if isinstance(info, types.ListType) else tuple(values)
    if isinstance(info, types.DictType):
        if not isinstance(node.value, dict):
            raise InputError(f"{key} must be names with values, not {_describe(node)}.", node.place)
        return {name: _value(item, info.value_type, f"{key}.{name}", hints) for name, item in node.value.items()}
    return _scalar_of(node, [info], key, hints)


def _one_of(node: Node, union: types.UnionType, key: str, hints: dict[str, Any]) -> Any:
    choices = [choice for choice in union.types if not isinstance(choice, types.NoneType)]
    if len(choices) == 1:
        return _value(node, choices[0], key, hints)
    shaped: dict[type, list[types.Type]] = {list: [], dict: [], str: []}
    for choice in choices:
        bare = choice.type if isinstance(choice, types.Metadata) else choice
        is_list = isinstance(bare, types.ListType | types.VarTupleType)
        shaped[list if is_list else dict if isinstance(bare, types.StructType | types.DictType) else str].append(choice)
    if isinstance(node.value, str) and shaped[str]:
        return _scalar_of(node, shaped[str], key, hints)
    return _value(node, (shaped.get(type(node.value)) or shaped[dict] or choices)[0], key, hints)


def _scalar_of(node: Node, choices: list[types.Type], key: str, hints: dict[str, Any]) -> Any:
    if not isinstance(node.value, str):
        raise InputError(f"{key} takes one value, not {_describe(node)}.", node.place)
    expected = []
    for choice in choices:
        try:
            return _scalar(node.value.strip(), choice, hints)
        except ValueError as error:
            expected.append(str(error))
    raise InputError(f"{key} is {quoted(node.value)}, but must be {', or '.join(dict.fromkeys(expected))}.", node.place)


def _scalar(text: str, info: types.Type, hints: dict[str, Any]) -> Any:
    if isinstance(info, types.Metadata):
        return _scalar(text, info.type, hints | (info.extra or {}))
    if "read" in hints:
        return hints["read"](text)
    if isinstance(info, types.FloatType):
        return _within(scalars.read_amount(text) if hints.get("amount") else scalars.read_number(text), info)
    if isinstance(info, types.IntType):
        return _within(scalars.read_whole(text), info)
    if isinstance(info, types.BoolType):
        return scalars.read_switch(text)
    if isinstance(info, types.DateType):
        return scalars.read_date(text)
    if isinstance(info, types.LiteralType):
        for choice in info.values:
            if str(choice).casefold().replace("_", "-") == text.casefold().replace("_", "-"):
                return choice
        raise ValueError(listing([quoted(str(choice)) for choice in info.values], 12, "or"))
    return text


def _within(number: float, info: types.FloatType | types.IntType) -> float:
    bounds = [(bound, holds, words) for name, holds, words in _BOUNDS if (bound := getattr(info, name)) is not None]
    if all(holds(number, bound) for bound, holds, _ in bounds):
        return number
    is_rate = number >= 1 and (info.lt or info.le or 100) <= 5
    raise ValueError(
        " and ".join(f"{words} {bound:,.10g}" for bound, _, words in bounds)
        + is_rate * f" ({number:g}% is {number / 100:g})"
    )


def _describe(node: Node) -> str:
    if isinstance(node.value, str):
        return quoted(node.value)
    return {list: "a list", NamedFrame: "a frame"}.get(type(node.value), "keys")
