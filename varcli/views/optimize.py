"""The best portfolio, and the trades that reach it."""

from collections.abc import Iterator
from typing import Any

from msgspec.structs import asdict

from varcli.analysis.optimize.model import Optimum
from varcli.inputs.holdings.headings import OWN_HEADINGS
from varcli.phrases import counted, percent
from varcli.risk.limits.model import MEASURE_NAMES
from varcli.views.formats import NOTHING, Money, dateline, ratio, span, statistic, window_note
from varcli.views.limit_views import limit_table
from varcli.views.notices import codes_cell, with_notice_rows
from varcli.views.page import Block, Cell, Chart, Page, Records, Row, Table, Trace, number, text, toned

_AIMS = {
    "min-risk": "The least {}",
    "max-return": "The most return under a limit on {}",
    "risk-parity": "Budgeted shares of {}",
}


def page(result: Optimum, top: int) -> Page:
    money = Money([result.var, result.es, result.var_before])
    name = MEASURE_NAMES[result.measure]
    before = getattr(result, f"{result.field}_before")
    after = getattr(result, result.field)
    aim = _AIMS[result.objective].format(
        f"{percent(result.confidence)} {name} over {span(result.horizon, result)} ({result.method})"
    )
    verdicts = [
        Cell(
            f"{aim}: {name} goes from {money(before)} to {money(after)}, by trading {money(result.turnover)}.", "strong"
        )
    ]
    if result.local:
        verdicts.append(
            Cell(
                f"This measure is not convex, so the optimum is local: the best of {counted(result.starts, 'start')}.",
                "caution",
            )
        )
    blocks: list[Block] = [_figures(result, money), _trades(result, money, 2 * top)]
    if result.first_order and result.first_order.multiplier:
        blocks.append(_first_order(result, top))
    if result.limits:
        blocks.append(limit_table(result.limits, money, result.horizon, "Limits afterwards"))
    notices_at = len(blocks)
    if result.frontier:
        blocks += _frontier(result, money, before, after)
    facts = [("Budget", money(result.budget)), ("Shorts", "no" if result.long_only else "allowed")]
    facts += [("Limit", money(result.limit))] if result.limit is not None else []
    if result.gross_cap is not None:
        facts.append(("Gross cap", money(result.gross_cap)))
    notes = [f"{window_note(result.window, result)} Solved by {result.solver}."]
    notes[0] += f" The first-order condition holds to {result.first_order.residual:.0e}." if result.first_order else ""
    notes.append(
        "The figures are in sample, and flatter the optimum: most of all the expected return, which is the"
        " window's mean."
    )
    return Page(
        title=f"{result.name}: optimised",
        subtitle=dateline(result),
        facts=facts,
        verdicts=verdicts,
        blocks=blocks,
        notices_at=notices_at,
        notes=notes,
    )


def _figures(result: Optimum, money: Money) -> Table:
    gains = Money([result.expected_return, result.expected_return_before])
    rows: list[Row] = [
        ["VaR", money(result.var_before), money(result.var)],
        ["ES", money(result.es_before), money(result.es)],
        [f"Expected return a {result.period}", gains(result.expected_return_before), gains(result.expected_return)],
    ]
    if result.active_var is not None:
        rows.append(["Active VaR", money(result.active_var_before), money(result.active_var)])
        rows.append(["Active ES", money(result.active_es_before), money(result.active_es)])
    if result.gross_cap is not None:
        rows.append(["Gross exposure", money(result.gross_before), money(result.gross)])
    return Table("", [text(""), number("Before"), number("After")], rows)


def _trades(result: Optimum, money: Money, most: int) -> Table:
    ranked = sorted(result.positions, key=lambda each: -abs(each.trade))
    total = getattr(result, result.field)
    rows: list[Row] = [
        [
            each.id,
            money(each.size_before),
            Cell(money.signed(each.trade), "strong"),
            money(each.size),
            NOTHING if each.quantity_traded is None else Money([each.quantity_traded]).signed(each.quantity_traded),
            ratio(each.contribution, total),
        ]
        for each in ranked[:most]
    ]
    if rest := ranked[most:]:
        held, traded, risk = (
            sum(getattr(each, field) for each in rest) for field in ("size_before", "trade", "contribution")
        )
        rows.append(
            toned(
                [
                    counted(len(rest), "other"),
                    money(held),
                    money.signed(traded),
                    money(held + traded),
                    "",
                    ratio(risk, total),
                ],
                "faint",
            )
        )
    if result.risk_free_value:
        rows.append(toned(["Risk-free", "", "", money(result.risk_free_value), "", ""], "faint"))
    return Table(
        "Trades",
        [
            text("Position"),
            number("Before"),
            number("Trade"),
            number("After"),
            number("Quantity", 1),
            number("Risk share", 2),
        ],
        rows,
    )


def _first_order(result: Optimum, top: int) -> Table:
    assert result.first_order is not None
    multiplier = result.first_order.multiplier or 0.0
    free = sorted((each for each in result.positions if each.free), key=lambda each: -abs(each.size))
    rows: list[Row] = [
        [
            each.id,
            *(
                f"{1e4 * value:z.3f}"
                for value in (
                    each.expected_return,
                    multiplier * each.marginal,
                    each.expected_return - multiplier * each.marginal,
                )
            ),
        ]
        for each in free[:top]
    ]
    note = (
        f"In basis points, with λ = {statistic(multiplier)}. At an optimum the gap is 0, or the price of a"
        " constraint that binds."
    )
    return Table(
        "First-order condition (Gouriéroux et al., 3.7)",
        [text("Position"), *map(number, ("Expected return", "λ × marginal", "Gap"))],
        rows,
        note,
    )


def _frontier(result: Optimum, money: Money, before: float | None, after: float) -> list[Block]:
    gains = Money(point.expected_return for point in result.frontier)
    name = MEASURE_NAMES[result.measure]
    rows: list[Row] = [[money(point.risk), gains(point.expected_return)] for point in result.frontier]
    curves = [
        Trace(
            "frontier", [point.risk for point in result.frontier], [point.expected_return for point in result.frontier]
        ),
        *(
            [Trace("held now", [before], [result.expected_return_before], "marks", "strong")]
            if before is not None
            else []
        ),
        Trace("optimum", [after], [result.expected_return], "marks", "bad"),
    ]
    return [
        Chart("Efficient frontier", name, f"Expected return a {result.period}", curves, wide=True),
        Table("Frontier", [number(name), number("Expected return")], rows),
    ]


def records(result: Optimum) -> Records:
    columns = [
        "scope",
        "name",
        "book",
        "value_before",
        "value",
        "size_before",
        "size",
        "trade",
        "quantity_traded",
        "marginal",
    ]
    columns += ["contribution", "expected_return", "var_before", "var", "es_before", "es"]
    rectangle = with_notice_rows(Records(columns, _rows(result)), result)
    limit_columns = ["measure", "method", "confidence", "horizon", "stress", "used", "max", "status", "notices"]
    active_columns = ["active_var_before", "active_var", "active_es_before", "active_es"]
    return Records([*rectangle.columns, *limit_columns, "gross_before", "gross", *active_columns], rectangle.rows)


def _rows(result: Optimum) -> Iterator[dict[str, Any]]:
    yield asdict(result) | {"scope": "portfolio", "notices": None}
    for limit in result.limits:
        yield asdict(limit) | {"scope": "limit", "note": limit.failure, "notices": codes_cell(limit.notices)}
    yield from (asdict(each) | {"scope": "position", "name": each.id} for each in result.positions)
    if result.risk_free_value:
        yield {"scope": "risk-free", "value": result.risk_free_value}
    yield from (
        {"scope": "frontier", result.field: point.risk, "expected_return": point.expected_return}
        for point in result.frontier
    )


def position_records(entries: list[dict[str, Any]]) -> Records:
    """A positions file as one rectangle: terms and tags become columns."""
    rows = []
    for entry in entries:
        row = {
            ("reporting value" if key == "value" else key): value
            for key, value in entry.items()
            if key not in ("tags", "proxy")
        }
        rows.append(entry.get("tags", {}) | row | ({"proxy": entry["proxy"]["asset"]} if "proxy" in entry else {}))
    return Records(list(dict.fromkeys([*OWN_HEADINGS, *(key for row in rows for key in row)])), rows)
