"""Notices about the figures themselves."""

from collections.abc import Iterator
from itertools import pairwise

from varcli.analysis.report.model import MethodRisk
from varcli.market.scenarios import Scenarios
from varcli.notices import Notice
from varcli.phrases import figure, listing, percent
from varcli.risk.engine import RiskEngine
from varcli.risk.losses import RiskMeasure
from varcli.risk.result import by_method

FEWEST_TAIL_SCENARIOS = 5


def cautions(engine: RiskEngine, risk_measures: list[RiskMeasure], results: list[MethodRisk]) -> list[Notice]:
    computed = [pair for pair in zip(risk_measures, results, strict=True) if pair[1].var is not None]
    remarks: dict[str, list[tuple[str, float, str]]] = {}
    for risk_measure, result in computed:
        of_fit = [("model-fit", each) for each in engine.attribution(risk_measure).estimate.warnings]
        of_ruin = [("beyond-ruin", each) for each in _beyond_ruin(engine, result)]
        for code, remark in (*of_fit, *_oddities(result), *of_ruin):
            remarks.setdefault(code, []).append((result.method, result.confidence, remark))
    levels = len(engine.study.confidences)
    return [
        *(Notice("thin-tail", message) for message in _thin_tails(engine, computed)),
        *_curvature(engine, computed),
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


def _thin_tails(engine: RiskEngine, computed: list[tuple[RiskMeasure, MethodRisk]]) -> list[str]:
    thin: dict[tuple[float, float, int, bool], list[str]] = {}
    for risk_measure, result in computed:
        scenarios = engine.attribution(risk_measure).model.scenarios
        if engine.model(risk_measure).plan.source == "resampled":
            # Paths drawn from history know no more than it does.
            scenarios = engine.study.scenarios
        # Overlapping moves share their days, so they count for fewer.
        shared = scenarios.periods if isinstance(scenarios, Scenarios) else 1
        tail = round(scenarios.count / shared * (1 - result.confidence), 6)
        if risk_measure.method.traits.reads_tail and scenarios.probabilities is None and tail < FEWEST_TAIL_SCENARIOS:
            thin.setdefault((result.confidence, tail, shared, isinstance(scenarios, Scenarios)), []).append(
                result.method
            )
    warnings = []
    for (level, tail, shared, historical), methods in thin.items():
        unit = "path" if not historical else "scenario" if engine.study.period == "period" else engine.study.period
        counted = "separate tail moves" if shared > 1 else f"tail {unit}s"
        warnings.append(
            f"{percent(level)} rests on only {tail:.3g} {counted} for {listing(methods)}"
            f"{', so it lies beyond the data' if tail < 1 else ''};"
            f" {FEWEST_TAIL_SCENARIOS} would take {round(shared * FEWEST_TAIL_SCENARIOS / (1 - level)):,} {unit}s."
        )
    return warnings


def _curvature(engine: RiskEngine, computed: list[tuple[RiskMeasure, MethodRisk]]) -> list[Notice]:
    """Where a shortcut passes over what makes options and bonds non-linear."""
    curved = [holding.id for holding in engine.study.portfolio.holdings if holding.valuation.model and holding.size]
    linearised, scaled = {}, {}
    for risk_measure, result in computed if curved else ():
        model = engine.attribution(risk_measure).model
        if model.linearised:
            linearised[result.method] = True
        elif model.scenarios.periods < result.horizon:
            scaled[result.method] = True
    shortcuts = [
        ("linearised", linearised, "only first-order sensitivities are used; monte-carlo reprices in full"),
        (
            "stretched",
            scaled,
            "one period's repricing is stretched to the horizon; horizon_rule: overlapping reprices over all of it",
        ),
    ]
    return [
        Notice(code, f"The risk of {listing(curved, 3)} is not linear, and for {listing(list(methods))} {shortcut}.")
        for code, methods, shortcut in shortcuts
        if methods
    ]
