"""Notices about what only a report shows: residuals, parts without a figure, and figures out of order."""

from collections.abc import Iterator
from itertools import pairwise

from varcli.analysis.report.model import MethodRisk
from varcli.notices import Notice
from varcli.phrases import figure, listing, percent
from varcli.risk.engine import RiskEngine
from varcli.risk.result import by_method


def cautions(engine: RiskEngine, results: list[MethodRisk]) -> list[Notice]:
    remarks: dict[str, list[tuple[str, float, str]]] = {}
    for result in (each for each in results if each.var is not None):
        of_ruin = [("beyond-ruin", remark) for remark in _beyond_ruin(engine, result)]
        for code, remark in (*_oddities(result), *of_ruin):
            remarks.setdefault(code, []).append((result.method, result.confidence, remark))
    levels = len(engine.study.confidences)
    return [
        *(Notice("quantiles-cross", message) for message in _crossings(results)),
        *(Notice(code, message) for code, found in remarks.items() for message in by_method(found, levels)),
    ]


def _oddities(result: MethodRisk) -> Iterator[tuple[str, str]]:
    """Codes, each with a remark."""
    assert result.var is not None
    if result.es is not None and result.es < result.var - 1e-9 * abs(result.var):
        yield (
            "es-below-var",
            f"its ES ({figure(result.es)}) is below its VaR ({figure(result.var)}), which no true ES is",
        )
    if result.var_residual or result.es_residual:
        yield "residual", "its contributions leave a residual"
    failed = [part for part in (*result.books, *result.groups) if part.failure and part.failure != result.failure]
    if failed:
        names = [getattr(part, "book", None) or getattr(part, "group", "") for part in failed]
        yield "no-stand-alone", f"no stand-alone figure for {listing(names, 3)}: {failed[0].failure}"


def _beyond_ruin(engine: RiskEngine, result: MethodRisk) -> list[str]:
    portfolio = engine.study.portfolio
    unlevered = (portfolio.values >= 0).all() and (portfolio.unit_values == 1).all()
    if unlevered and max(result.var or 0, result.es or 0) > (1 + 1e-9) * portfolio.values.sum() > 0:
        return ["it gives a loss above the whole value of this long book, as it holds the exposure constant"]
    return []


def _crossings(results: list[MethodRisk]) -> list[str]:
    """Quantiles that are fitted one level at a time can come out in the wrong order."""
    ranked = sorted((each.method, each.confidence, each.var) for each in results if each.var is not None)
    return [
        f"{method}: its quantiles cross. VaR at {percent(high)} ({figure(high_var)}) is below that at {percent(low)}"
        f" ({figure(low_var)}), so at least one is wrong."
        for (method, low, low_var), (other, high, high_var) in pairwise(ranked)
        if method == other and high_var < low_var - 1e-9 * abs(low_var)
    ]
