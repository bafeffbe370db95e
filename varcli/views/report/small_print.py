"""The notes at the foot of the report."""

from varcli.analysis.report.model import Report
from varcli.phrases import listing, percent
from varcli.views.formats import Money, scenario_noun, statistic, window_note


def conventions(report: Report, money: Money) -> list[str]:
    """What no figure can be read without: the window, the sign, the base of percentages and the horizon's rule."""
    basis = f"{window_note(report.window, report)} Losses are positive."
    if base := report.percent_base:
        basis += f" Percentages are of the {base.kind}, {money(base.amount)}."
    methods_by_rule: dict[str, list[str]] = {}
    for result in report.results:
        if result.horizon_rule and result.method not in methods_by_rule.setdefault(result.horizon_rule, []):
            methods_by_rule[result.horizon_rule].append(result.method)
    if not methods_by_rule:
        return [basis]
    rules = "; ".join(f"{rule} ({listing(methods)})" for rule, methods in methods_by_rule.items())
    return [basis, f"Horizon: {rules}."]


def method_notes(report: Report, money: Money) -> list[str]:
    """Each method's options, a simulation's error, and the scenarios that decide a VaR."""
    methods = "; ".join(map(_method_note, report.settings["methods"]))
    notes = [f"Methods: {methods}."]
    errors = [
        f"{money(result.parameters['var_standard_error'])} on VaR and"
        f" {money(result.parameters['es_standard_error'])} on ES"
        f" ({result.method} {percent(result.confidence)})"
        for result in report.results
        if "var_standard_error" in result.parameters
    ]
    if errors:
        notes.append(f"Standard error of the simulation: {'; '.join(errors)}.")
    exact = [method["label"] for method in report.settings["methods"] if method.get("allocation") != "smoothed"]
    deciding = [
        f"{listing(result.var_scenarios, 2)} ({result.method} {percent(result.confidence)})"
        for result in report.results
        if result.var_scenarios
    ]
    if deciding:
        unsmoothed = any(result.var_scenarios and result.method in exact for result in report.results)
        note = f"VaR is the loss of {listing(deciding, 4)}."
        if unsmoothed:
            note += f" Its contributions rest on that one {scenario_noun(report)}; allocation: smoothed steadies them."
        notes.append(note)
    return notes


def _written(option: object) -> str:
    """An option's value, as a portfolio file spells it."""
    if isinstance(option, bool):
        return str(option).lower()
    return statistic(option, 7) if isinstance(option, float) else str(option)


def _method_note(method: dict[str, object]) -> str:
    options = [
        f"{key} {_written(value)}"
        for key, value in method.items()
        if key not in ("name", "label") and value is not None
    ]
    named = [str(method["name"])] if method["name"] != method["label"] else []
    return f"{method['label']} ({', '.join([*named, *options])})" if options or named else str(method["label"])
