"""Warnings about the figures themselves."""

from varcli.analysis.engine import Engine, Question
from varcli.analysis.report.model import MethodRisk
from varcli.analysis.result import by_method
from varcli.phrases import figure, listing, percent

FEWEST_TAIL_SCENARIOS = 5


def cautions(engine: Engine, questions: list[Question], results: list[MethodRisk]) -> list[str]:
    computed = [
        (question, result) for question, result in zip(questions, results, strict=True) if result.var is not None
    ]
    remarks = [
        (result.method, result.confidence, remark)
        for question, result in computed
        for remark in (*engine.attribution(question).estimate.warnings, *_oddities(result))
    ]
    return [*_thin_tails(engine, computed), *by_method(remarks, len(engine.study.confidences))]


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


def _thin_tails(engine: Engine, computed: list[tuple[Question, MethodRisk]]) -> list[str]:
    thin: dict[tuple[float, float], list[str]] = {}
    for question, result in computed:
        scenarios = engine.attribution(question).lens.revaluation.scenarios
        tail = round(result.observations * (1 - result.confidence), 6)
        if question.method.traits.reads_tail and scenarios.probabilities is None and tail < FEWEST_TAIL_SCENARIOS:
            thin.setdefault((result.confidence, tail), []).append(result.method)
    period = engine.study.period
    return [
        f"{percent(level)} rests on only {tail:.3g} tail {period}s for {listing(methods)}"
        f"{', so it lies beyond the data' if tail < 1 else ''};"
        f" {FEWEST_TAIL_SCENARIOS} would take {round(FEWEST_TAIL_SCENARIOS / (1 - level)):,} {period}s of history."
        for (level, tail), methods in thin.items()
    ]
