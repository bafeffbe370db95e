"""Warnings about the figures themselves."""

from itertools import pairwise

from varcli.analysis.report.model import MethodRisk
from varcli.market.scenarios import Scenarios
from varcli.phrases import figure, listing, percent
from varcli.risk.engine import Engine, Question
from varcli.risk.result import by_method

FEWEST_TAIL_SCENARIOS = 5


def cautions(engine: Engine, questions: list[Question], results: list[MethodRisk]) -> list[str]:
    computed = [
        (question, result) for question, result in zip(questions, results, strict=True) if result.var is not None
    ]
    remarks = [
        (result.method, result.confidence, remark)
        for question, result in computed
        for remark in (
            *engine.attribution(question).estimate.warnings,
            *_oddities(result),
            *_beyond_ruin(engine, result),
        )
    ]
    return [
        *_thin_tails(engine, computed),
        *_curvature(engine, computed),
        *_crossings(results),
        *by_method(remarks, len(engine.study.confidences)),
    ]


def _oddities(result: MethodRisk) -> list[str]:
    assert result.var is not None
    found = []
    if result.es is not None and result.es < result.var - 1e-9 * abs(result.var):
        found.append(f"its ES ({figure(result.es)}) is below its VaR ({figure(result.var)}), which no true ES is")
    if result.var_residual or result.es_residual:
        found.append("its contributions leave a residual")
    failed = [part for part in (*result.books, *result.groups) if part.failure and part.failure != result.failure]
    if failed:
        names = [getattr(part, "book", None) or getattr(part, "group", "") for part in failed]
        found.append(f"no stand-alone figure for {listing(names, 3)}: {failed[0].failure}")
    return found


def _beyond_ruin(engine: Engine, result: MethodRisk) -> list[str]:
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


def _thin_tails(engine: Engine, computed: list[tuple[Question, MethodRisk]]) -> list[str]:
    thin: dict[tuple[float, float, int, bool], list[str]] = {}
    for question, result in computed:
        scenarios = engine.attribution(question).lens.revaluation.scenarios
        if question.method.estimator.factor_model() is None and not isinstance(scenarios, Scenarios):
            # Paths drawn from history know no more than it does.
            scenarios = engine.study.scenarios
        # Overlapping moves share their days, so they count for fewer.
        shared = scenarios.periods if isinstance(scenarios, Scenarios) else 1
        tail = round(scenarios.count / shared * (1 - result.confidence), 6)
        if question.method.traits.reads_tail and scenarios.probabilities is None and tail < FEWEST_TAIL_SCENARIOS:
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


def _curvature(engine: Engine, computed: list[tuple[Question, MethodRisk]]) -> list[str]:
    """Where a shortcut passes over what makes options and bonds non-linear."""
    curved = [holding.id for holding in engine.study.portfolio.holdings if holding.pricing.reprice and holding.size]
    linearised, scaled = {}, {}
    for question, result in computed if curved else ():
        lens = engine.attribution(question).lens
        if lens.revaluation.linearised:
            linearised[result.method] = True
        elif lens.revaluation.scenarios.periods < result.horizon:
            scaled[result.method] = True
    shortcuts = [
        (linearised, "only first-order sensitivities are used; monte-carlo reprices in full"),
        (
            scaled,
            "one period's repricing is stretched to the horizon; horizon_rule: overlapping reprices over all of it",
        ),
    ]
    return [
        f"The risk of {listing(curved, 3)} is not linear, and for {listing(list(methods))} {shortcut}."
        for methods, shortcut in shortcuts
        if methods
    ]
