"""Each method's exceptions, tests and verdict."""

from collections.abc import Iterator
from datetime import date
from typing import Any

from msgspec.structs import asdict

from varcli.analysis.backtest.model import Backtest, MethodRecord
from varcli.phrases import counted, percent
from varcli.views.formats import NOTHING, ZONE_TONES, Money, dateline, ratio, scenario_noun, span, tested
from varcli.views.notices import codes_cell
from varcli.views.page import Block, Cell, Chart, Page, Records, Row, Table, number, text
from varcli.views.pnl_chart import pnl_chart

_TEST_FIELDS = ("statistic", "p_value", "finite_sample_p_value")
_VAR_TESTS = {
    "binomial": "Binom.",
    "kupiec": "Kupiec",
    "independence": "Indep.",
    "conditional_coverage": "Cond.",
    "dynamic_quantile": "DQ",
    "hit_logit": "Logit",
    "hit_probit": "Probit",
    "duration": "Durat.",
}
_TAIL_TESTS = {
    "acerbi_szekely_z1": "Z1",
    "acerbi_szekely_z2": "Z2",
    "mcneil_frey": "M-Frey",
    "es_regression": "Regr.",
    "du_escanciano": "Du-Esc.",
    "berkowitz": "Berk.",
    "kolmogorov_smirnov": "KS",
}


def page(result: Backtest, top: int) -> Page:
    ranked = sorted(result.results, key=lambda record: (-record.confidence, record.rank or len(result.results) + 1))
    scored = [record for record in ranked if record.daily]
    lead = result.lead()
    money = Money(lead.daily.var if lead.daily else [])
    blocks: list[Block] = [
        _summary(ranked),
        *(_chart(result, record) for record in scored if record.confidence == lead.confidence),
    ]
    if len({record.method for record in scored}) > 1:
        blocks.append(_ranking(scored))
    blocks.append(_test_table("Tests of VaR (p-values)", _VAR_TESTS, scored))
    if any(record.tests[name].p_value is not None for record in scored for name in _TAIL_TESTS):
        blocks.append(_test_table("Tests of ES and the density (p-values)", _TAIL_TESTS, scored))
    if any(record.basel for record in scored):
        blocks.append(_basel(scored))
    if lead.exception_days:
        blocks.append(_exceptions(lead, money, top))
    tested_over = counted(len(result.dates), scenario_noun(result) if lead.horizon == 1 else "period")
    facts = [
        ("Tested", f"{tested_over}, {result.dates[0]} to {result.dates[-1]}"),
        ("Horizon", span(lead.horizon, result)),
    ]
    facts += (
        [
            ("Window", f"{result.window:,}"),
            ("Refit every", span(result.refit * lead.horizon, result).removeprefix("1 ")),
        ]
        if result.refit
        else []
    )
    return Page(
        title=f"{result.name}: backtest",
        subtitle=dateline(result),
        facts=facts,
        verdicts=[_advice(result, lead, scored)],
        blocks=blocks,
        notes=_notes(result),
    )


def _advice(result: Backtest, lead: MethodRecord, scored: list[MethodRecord]) -> Cell:
    level = percent(lead.confidence)
    counts = f"{counted(lead.exceptions or 0, 'exception')} where {lead.expected:,.1f} are expected"
    alone = len({record.method for record in scored}) == 1
    if result.recommended:
        merit = "passes" if alone else "has the lowest tick loss of the methods that pass"
        return Cell(f"At {level}, {lead.method} {merit}, with {counts}.", "good")
    if not any(record.rejected for record in scored if record.confidence == lead.confidence):
        return Cell(f"The test is too short to judge a VaR at {level}: {counts}.", "caution")
    if alone:
        return Cell(f"At {level}, {lead.method} is rejected ({lead.verdict}), with {counts}.", "bad")
    untried = (
        ""
        if any(method["name"] == "auto" for method in result.settings["methods"])
        else " Try --method auto:signals=true."
    )
    return Cell(f"No method passes at {level}; {lead.method} has the lowest tick loss.{untried}", "bad")


def _names(record: MethodRecord) -> list[str]:
    return [record.method, percent(record.confidence)]


def _summary(ranked: list[MethodRecord]) -> Table:
    gaps = any(record.missing for record in ranked)
    rows: list[Row] = [
        [
            *_names(record),
            NOTHING if record.exceptions is None else f"{record.exceptions:,}",
            *([f"{record.missing:,}"] if gaps else []),
            NOTHING if record.expected is None else f"{record.expected:,.1f}",
            ratio(record.exceptions, record.observations, 2),
            Cell(record.zone or NOTHING, ZONE_TONES.get(str(record.zone), "plain")),
            Cell(
                record.verdict,
                "good" if record.verdict == "passes" else "caution" if record.rejected is False else "bad",
            ),
        ]
        for record in ranked
    ]
    columns = [
        text("Method"),
        number("Level"),
        number("Exceptions"),
        *([number("Missing")] if gaps else []),
        number("Expected", 1),
        number("Rate", 2),
        text("Zone"),
        text("Verdict"),
    ]
    return Table("Verdicts, best score first", columns, rows)


def _ranking(scored: list[MethodRecord]) -> Table:
    money = Money(record.tick_loss for record in scored)
    best = {each.confidence: each.tick_loss for each in scored if each.rank == 1}
    rows: list[Row] = [
        [
            *_names(record),
            money(record.tick_loss),
            NOTHING if not (lowest := best.get(record.confidence)) else f"{(record.tick_loss or 0) / lowest:.3f}",
            tested(record.tests["diebold_mariano"]),
            NOTHING if record.fissler_ziegel is None else f"{record.fissler_ziegel:.3f}",
            tested(record.tests["diebold_mariano_fz"]),
        ]
        for record in scored
        if record.rank
    ]
    columns = [text("Method"), *map(number, ("Level", "Tick loss", "To best", "DM p ", "FZ score", "DM p "))]
    return Table(
        "Scores, lower is better", columns, rows, "DM is the Diebold-Mariano test against the best at that level."
    )


def _test_table(title: str, names: dict[str, str], scored: list[MethodRecord]) -> Table:
    rows: list[Row] = [[*_names(record), *(tested(record.tests[name]) for name in names)] for record in scored]
    # Where width is short, the tests that repeat another's question go first.
    spare = {"hit_probit": 3, "hit_logit": 2, "conditional_coverage": 1, "es_regression": 2, "mcneil_frey": 1}
    return Table(
        title,
        [text("Method"), number("Level"), *(number(f"{title} ", spare.get(name, 0)) for name, title in names.items())],
        rows,
    )


def _basel(scored: list[MethodRecord]) -> Table:
    rows: list[Row] = [
        [
            record.method,
            str(basel.exceptions),
            Cell(basel.zone, ZONE_TONES[basel.zone]),
            f"{basel.plus_factor:.2f}",
            f"{basel.frtb_multiplier:.2f}",
        ]
        for record in scored
        if (basel := record.basel)
    ]
    return Table(
        "Basel: the last 250 days at 99%",
        [text("Method"), number("Exceptions"), text("Zone"), number("Plus factor"), number("FRTB multiplier")],
        rows,
    )


def _exceptions(record: MethodRecord, money: Money, top: int) -> Table:
    rows: list[Row] = [
        [
            day.date,
            money(day.loss),
            money(day.var),
            f"{day.loss / day.var:.2f}" if day.loss and day.var and day.var > 0 else NOTHING,
            day.missing or "",
        ]
        for day in record.exception_days[::-1][:top]
    ]
    columns = [text("Date"), number("Loss"), number("VaR"), number("Loss / VaR"), text("")]
    earlier = len(record.exception_days) - top
    more = f"{earlier:,} earlier ones; --top or --series shows them." if earlier > 0 else ""
    return Table(f"Latest exceptions ({', '.join(_names(record))})", columns, rows, more)


def _chart(result: Backtest, record: MethodRecord) -> Chart:
    assert record.daily is not None
    x: list[Any] = [date.fromisoformat(name) if result.as_of else at for at, name in enumerate(result.dates, 1)]
    title = f"P&L against VaR: {', '.join(_names(record))}, {record.verdict}"
    return pnl_chart(title, x, result.losses, record.daily.var)


def _notes(result: Backtest) -> list[str]:
    notes = [
        "A star marks a rejection at 5% by that test alone, and - a test that does not apply. The verdict joins"
        " the binomial, DQ, duration and Z1 tests at 5% overall. P-values are finite-sample ones where a test has them."
    ]
    if result.holdings == "dated":
        notes.append("The P&L is hypothetical: the holdings and prices of each close, under the move that followed.")
    elif result.window:
        notes.append(
            "The P&L is hypothetical: today's positions, with today's strikes and times to maturity, under each"
            " past move."
        )
    return notes


def records(result: Backtest) -> Records:
    tests = [*_VAR_TESTS, *_TAIL_TESTS, "du_escanciano_conditional", "diebold_mariano", "diebold_mariano_fz"]
    columns = [
        *("portfolio", "method", "confidence", "horizon", "observations", "exceptions", "expected", "missing", "zone"),
        *("verdict", "p_value", "tick_loss", "fissler_ziegel", "rank", "failure"),
        *(f"{name}_{part}" for name in tests for part in _TEST_FIELDS),
        *("notices", "minor_notices"),
    ]
    # Every row is a method's, and no scope could set a notice's row apart, so the codes go in columns.
    codes = {
        "notices": codes_cell([notice.code for notice in result.material_notices()]),
        "minor_notices": codes_cell([notice.code for notice in result.notices if not notice.material]),
    }
    rows = [
        asdict(record)
        | {"portfolio": result.name}
        | codes
        | {f"{name}_{part}": getattr(test, part) for name, test in record.tests.items() for part in _TEST_FIELDS}
        for record in result.results
    ]
    return Records(columns, rows)


def daily_records(results: list[Backtest]) -> Records:
    columns = ["portfolio", "date", "method", "confidence", "pnl", "var", "es", "exception"]
    return Records(columns, (row for result in results for record in result.results for row in _days(result, record)))


def _days(result: Backtest, record: MethodRecord) -> Iterator[dict[str, Any]]:
    shared = {"portfolio": result.name, "method": record.method, "confidence": record.confidence}
    for day, loss, var, es in (
        zip(result.dates, result.losses, record.daily.var, record.daily.es, strict=True) if record.daily else ()
    ):
        yield shared | {
            "date": day,
            "pnl": None if loss is None else 0.0 - loss,
            "var": var,
            "es": es,
            "exception": loss is None or var is None or loss > var,
        }
