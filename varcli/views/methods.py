"""The list of methods, and their options."""

from msgspec.structs import asdict

from varcli.analysis.method_list import MethodEntry, MethodList
from varcli.views.page import Page, Prose, Records, Row, Table, text


def page(result: MethodList, top: int) -> Page:
    if len(result.methods) == 1:
        (method,) = result.methods
        rows: list[Row] = [[each.name, each.default or "", each.values, each.description] for each in method.options]
        options = Table("Options", [text("Option"), text("Default"), text("Values"), text("Meaning")], rows)
        about = Prose("", list(filter(None, [method.summary, method.details, *method.caveats])))
        return Page(title=method.name, blocks=[about, *([options] if rows else [])])
    return Page(
        title="Methods",
        blocks=[Prose(method.name, [method.summary, *_option_lines(method)]) for method in result.methods],
        notes=["Defaults come first. Use as --method ewma:decay=0.97. `varcli methods NAME` says more."],
    )


def _option_lines(method: MethodEntry) -> list[str]:
    lines = []
    for option in method.options:
        others = [value for value in option.values.split(" | ") if value != option.default]
        lines.append(f"  {option.name}: {' | '.join(filter(None, [option.default, *others]))}")
    return lines


def records(result: MethodList) -> Records:
    rows = [
        {"method": method.name, "summary": method.summary} | option
        for method in result.methods
        for option in [asdict(each) | {"option": each.name} for each in method.options] or [{}]
    ]
    return Records(["method", "summary", "option", "default", "values", "description"], rows)
