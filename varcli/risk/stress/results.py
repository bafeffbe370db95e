"""The outcome of a stress test, in total and by book."""

from datetime import date
from typing import Any, Literal

from msgspec import Struct

from varcli.arrays import Vector
from varcli.errors import EstimationError
from varcli.portfolio.holdings import Scope
from varcli.risk.stress.prepared import StressTest
from varcli.risk.study import Study


class StressedBook(Struct, frozen=True):
    book: str
    loss: float | None = None
    var: float | None = None
    es: float | None = None


class StressResult(Struct, frozen=True, kw_only=True, rename={"start": "from", "end": "to"}):
    """Shocks and replays give a `loss`. The worst window since `searched_from` gives VaR and ES."""

    name: str
    kind: Literal["shock", "replay", "worst-window"]
    start: date | None = None
    end: date | None = None
    searched_from: date | None = None
    method: str | None = None
    confidence: float | None = None
    horizon: int | None = None
    horizon_rule: str | None = None
    loss: float | None = None
    var: float | None = None
    es: float | None = None
    books: list[StressedBook] = []
    moves: dict[str, float] = {}
    failure: str | None = None


def stress_result(test: StressTest, study: Study, sizes: Vector) -> StressResult:
    stress, question, scenarios = test.stress, test.question, test.scenarios
    measures = ("var", "es") if question else ("loss",)
    fields: dict[str, Any] = {"name": stress.name, "start": stress.start, "end": stress.end}
    fields["kind"] = "worst-window" if question else "shock" if stress.shocks else "replay"
    if question:
        fields |= {"method": question.method.label, "confidence": question.confidence, "horizon": question.horizon}
    try:
        for measure in measures:
            fields[measure] = test.figure(sizes, None, measure)
    except EstimationError as failure:
        return StressResult(**fields, failure=str(failure))
    assert scenarios is not None
    if question is None:
        moved = zip(scenarios.factors, scenarios.moves[0].tolist(), strict=True)
        fields["moves"] = {factor.name: move for factor, move in moved if move}
    elif question.horizon > 1:
        fields["horizon_rule"] = test.estimate(sizes, sizes).horizon_rule
    if question is not None and scenarios.dates is not None:
        fields["start"], fields["end"] = scenarios.dates[test.window(sizes)][[0, -1]].tolist()
        fields["searched_from"] = scenarios.dates[0].item()
    books = [
        StressedBook(book.name, **{measure: _if_any(test, sizes, book, measure) for measure in measures})
        for book in study.portfolio.books
    ]
    return StressResult(**fields, books=books)


def _if_any(test: StressTest, sizes: Vector, book: Scope, measure: str) -> float | None:
    try:
        return test.figure(sizes, book, measure)
    except EstimationError:
        return None
