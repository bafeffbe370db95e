"""The outcome of a stress test, in total and by book."""

from datetime import date
from typing import Any, Literal

from msgspec import Struct

from varcli.errors import EstimationError
from varcli.portfolio.parts import Scope
from varcli.risk.engine import RiskEngine
from varcli.risk.stress.prepared import StressTest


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


def stress_result(test: StressTest, engine: RiskEngine) -> StressResult:
    stress = test.stress
    measure = test.measure
    figures = ("var", "es") if measure else ("loss",)
    fields: dict[str, Any] = {"name": stress.name, "start": stress.start, "end": stress.end}
    fields["kind"] = "worst-window" if measure else "shock" if stress.shocks else "replay"
    if measure:
        fields |= {"method": measure.method.label, "confidence": measure.confidence, "horizon": measure.horizon}
    try:
        for figure in figures:
            fields[figure] = test.figure(engine, None, figure)
    except EstimationError as failure:
        return StressResult(**fields, failure=str(failure))
    scenarios = test.scenarios
    assert scenarios is not None
    if measure is None:
        moves = scenarios.moves[0]
        fields["moves"] = {scenarios.factors[at].name: float(moves[at]) for at in moves.nonzero()[0]}
    elif measure.horizon > 1:
        fields["horizon_rule"] = test.estimate(engine, None).horizon_rule
    if measure is not None and scenarios.dates is not None:
        fields["start"], fields["end"] = scenarios.dates[test.window(engine.sizes)][[0, -1]].tolist()
        fields["searched_from"] = scenarios.dates[0].item()
    books = [
        StressedBook(book.name, **{figure: _if_any(test, engine, book, figure) for figure in figures})
        for book in engine.study.parts.books
    ]
    return StressResult(**fields, books=books)


def _if_any(test: StressTest, engine: RiskEngine, book: Scope, figure: str) -> float | None:
    try:
        return test.figure(engine, book, figure)
    except EstimationError:
        return None
