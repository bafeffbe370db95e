"""The lowest, highest, average and median of a daily figure, and the figures that a report gives for them."""

import statistics
from collections.abc import Mapping
from datetime import date

from varcli.analysis.record.model import FigureName, Summary
from varcli.analysis.record.saved_day import SavedDay
from varcli.phrases import counted, percent

# A figure's terms, and its amount.
Figures = dict[FigureName, tuple[str, float]]


def summary(amounts: Mapping[date, float]) -> Summary:
    lowest_on = min(amounts, key=amounts.__getitem__)
    highest_on = max(amounts, key=amounts.__getitem__)
    return Summary(
        days=len(amounts),
        lowest=amounts[lowest_on],
        lowest_on=lowest_on,
        highest=amounts[highest_on],
        highest_on=highest_on,
        average=statistics.fmean(amounts.values()),
        median=statistics.median(amounts.values()),
    )


def figures_of(report: SavedDay) -> Figures:
    """VaR is the first VaR rule's, or else the first method's at its highest confidence. So is the ratio."""
    rules = [limit for limit in report.limits if limit.rule and limit.method]
    first_method = [result for result in report.results if result.method == report.results[0].method]
    lead = max(first_method, key=lambda result: result.confidence)
    figures: Figures = {}

    source = rules[0] if rules else lead
    var = rules[0].used if rules else lead.var
    if var is not None:
        terms = _terms(source.method, source.confidence, source.horizon)
        figures["var"] = terms, var
        if report.net_assets:
            figures["var_fraction"] = terms, var / report.net_assets

    if relative := next((rule for rule in rules if str(rule.rule).endswith("relative")), None):
        if relative.used is not None and relative.benchmark_var:
            terms = _terms(relative.method, relative.confidence, relative.horizon)
            figures["var_ratio"] = terms, relative.used / relative.benchmark_var
    elif lead.relative and lead.relative.var_ratio is not None:
        figures["var_ratio"] = _terms(lead.method, lead.confidence, lead.horizon), lead.relative.var_ratio

    if report.leverage and report.leverage.fraction is not None:
        figures["leverage"] = "sum of notionals", report.leverage.fraction
    return figures


def _terms(method: str | None, confidence: float | None, horizon: int | None) -> str:
    return f"{percent(confidence or 0)} {method}, {counted(horizon or 1, 'day')}"
