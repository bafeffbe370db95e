"""The figures and limits before and after some trades."""

from collections.abc import Callable, Iterator
from typing import Any

from msgspec.structs import asdict

from varcli.analysis.whatif.model import BenchmarkEffect, TradeEffect, WhatIf
from varcli.phrases import counted, percent
from varcli.views.formats import Money, dateline, share, span, window_note
from varcli.views.limit_views import limit_table, limit_verdict
from varcli.views.notices import codes_cell, with_notice_rows
from varcli.views.page import Block, Cell, Page, Records, Row, Table, number, text, toned


def page(result: WhatIf, top: int) -> Page:
    lead = next(each for each in result.results if (each.method, each.confidence) == (result.method, result.confidence))
    money = Money(each.var_after for each in result.results)
    basis = f"{result.method}, {percent(result.confidence)}"
    blocks: list[Block] = []
    if result.trades:
        blocks += [_trades(result, money, top), *(_effects(result, measure, money) for measure in ("var", "es"))]
    if result.benchmark is not None:
        blocks.append(_against_benchmark(result.benchmark, lead, basis, money))
    if result.limits:
        blocks.append(
            limit_table(result.limits, money, lead.horizon, "Limits after the trade" if result.trades else "Limits")
        )
    notices_at = len(blocks)
    if lead.candidates:
        blocks.append(_candidates(lead, basis, money, top))
    if result.positions:
        blocks.append(_leeway(result, basis, money))
    verdicts = [
        *_summary(result, lead, money),
        *limit_verdict(result.limits, " after the trade" if result.trades else ""),
    ]
    return Page(
        title=f"{result.name}: what if?",
        subtitle=dateline(result),
        verdicts=verdicts,
        blocks=blocks,
        notices_at=notices_at,
        notes=[window_note(result.window, result)],
    )


def _summary(result: WhatIf, lead: TradeEffect, money: Money) -> list[Cell]:
    if lead.var_before is None or lead.var_after is None:
        return []
    subject = f"{percent(lead.confidence)} VaR over {span(lead.horizon, result)} ({lead.method})"
    if not result.trades:
        return [Cell(f"{subject} is {money(lead.var_before)}.", "strong")]
    return [
        Cell(
            f"{subject} goes from {money(lead.var_before)} to {money(lead.var_after)},"
            f" {money.signed(lead.var_after - lead.var_before)}.",
            "strong",
        )
    ]


def _trades(result: WhatIf, money: Money, top: int) -> Table:
    ranked = sorted(result.trades, key=lambda trade: -abs(trade.trade))
    rows: list[Row] = [
        [each.id, each.book or "", money(each.before), money.signed(each.trade), money(each.after)]
        for each in ranked[:top]
    ]
    if rest := ranked[top:]:
        rows.append(
            toned([counted(len(rest), "other"), "", "", money.signed(sum(each.trade for each in rest)), ""], "faint")
        )
    books = "Book" if any(trade.book for trade in ranked) else ""
    return Table("Trades", [text("Position"), text(books, 1), *map(number, ("Before", "Trade", "After"))], rows)


def _effects(result: WhatIf, measure: str, money: Money) -> Table:
    rows: list[Row] = []
    for each in sorted(result.results, key=lambda each: -each.confidence):
        before, first, second, after = (
            getattr(each, f"{measure}_{part}") for part in ("before", "first_order", "second_order", "after")
        )
        ends: Row = (
            [Cell("failed", "bad"), ""]
            if after is None or before is None
            else [Cell(money(after), "strong"), money.signed(after - before)]
        )
        rows.append([each.method, percent(each.confidence), money(before), money(first), money(second), *ends])
    columns = [
        text("Method"),
        number("Level"),
        number("Before"),
        number("1st order"),
        number("2nd order", 1),
        number("After"),
        number("Change", 2),
    ]
    return Table("VaR" if measure == "var" else "ES", columns, rows)


def _relative_figures(benchmark: BenchmarkEffect, effect: TradeEffect) -> dict[str, tuple[float | None, float | None]]:
    """Before and after, by the name that they have in JSON."""
    holders = dict.fromkeys(("active_var", "active_es", "var_ratio"), effect.relative)
    return {
        name: (getattr(holder, f"{name}_before", None), getattr(holder, f"{name}_after", None))
        for name, holder in {**holders, "tracking_error": benchmark, "beta": benchmark}.items()
    }


def _against_benchmark(benchmark: BenchmarkEffect, lead: TradeEffect, basis: str, money: Money) -> Table:
    def plain(number: float | None) -> str:
        return "" if number is None else f"{number:.2f}"

    shown: dict[str, tuple[str, Callable[[float | None], str]]] = {
        "active_var": ("Active VaR", money),
        "active_es": ("Active ES", money),
        "var_ratio": ("VaR ratio", plain),
        "tracking_error": ("Tracking error", share),
        "beta": ("Beta", plain),
    }
    figures = _relative_figures(benchmark, lead)
    rows: list[Row] = [[title, *map(written, figures[name])] for name, (title, written) in shown.items()]
    return Table(f"Against {benchmark.name} ({basis})", [text("Figure"), number("Before"), number("After")], rows)


def _candidates(lead: TradeEffect, basis: str, money: Money, top: int) -> Table:
    ranked = sorted(lead.candidates, key=lambda candidate: candidate.var_change)
    rows: list[Row] = [
        [each.id, money.signed(each.trade), money.signed(each.var_change), money.signed(each.es_change)]
        for each in (ranked if len(ranked) <= 2 * top else [*ranked[:top], *ranked[-top:]])
    ]
    if len(ranked) > 2 * top:
        rows.insert(top, toned([counted(len(ranked) - 2 * top, "other"), "", "", ""], "faint"))
    columns = [text("Position"), *map(number, ("Trade", "VaR change", "ES change"))]
    return Table(
        f"Candidate trades, each alone and to first order ({basis})",
        columns,
        rows,
        "Check a large one exactly with --trade.",
    )


def _leeway(result: WhatIf, basis: str, money: Money) -> Table:
    def room(amount: float | None) -> str:
        return "any" if amount is None else money(amount)

    rows: list[Row] = [
        [
            each.id,
            money(each.size),
            *map(money.signed, (each.var_change_if_closed, each.best_hedge, each.var_change_if_hedged)),
        ]
        + ([room(each.room_to_buy), room(each.room_to_sell)] if result.limits else [])
        for each in result.positions
    ]
    columns = [text("Position"), number("Size", 2), number("If closed"), number("Best hedge"), number("If hedged", 1)]
    columns += [number("Can buy"), number("Can sell")] if result.limits else []
    note = (
        "If closed and If hedged are changes in VaR. The best hedge is the trade in that position with the least VaR."
    )
    note += " Can buy and Can sell stop where a limit is reached or a breach gets worse." if result.limits else ""
    return Table(f"Each position{', after the trade' if result.trades else ''} ({basis})", columns, rows, note)


def records(result: WhatIf) -> Records:
    columns = ["scope", "name", "method", "confidence", "horizon"]
    columns += [
        f"{measure}_{part}" for measure in ("var", "es") for part in ("before", "first_order", "second_order", "after")
    ]
    columns += [
        "before",
        "trade",
        "after",
        "var_change",
        "es_change",
        "size",
        "var_change_if_closed",
        "es_change_if_closed",
    ]
    columns += [
        "best_hedge",
        "var_change_if_hedged",
        "room_to_buy",
        "room_to_sell",
        "measure",
        "used",
        "max",
        "status",
        "failure",
    ]
    rectangle = with_notice_rows(Records(columns, _rows(result)), result)
    return Records([*rectangle.columns, "notices"], rectangle.rows)


def _rows(result: WhatIf) -> Iterator[dict[str, Any]]:
    yield from (asdict(each) | {"scope": "portfolio", "name": result.name} for each in result.results)
    yield from (asdict(limit) | {"scope": "limit", "notices": codes_cell(limit.notices)} for limit in result.limits)
    basis = {"method": result.method, "confidence": result.confidence}
    yield from (asdict(each) | basis | {"scope": "position", "name": each.id} for each in result.positions)
    yield from (asdict(each) | {"scope": "trade", "name": each.id} for each in result.trades)
    for effect in result.results:
        for name, (before, after) in _relative_figures(result.benchmark, effect).items() if result.benchmark else ():
            measured = {"method": effect.method, "confidence": effect.confidence, "horizon": effect.horizon}
            yield measured | {"scope": "relative", "name": name, "before": before, "after": after}
        asked = {
            "scope": "candidate",
            "method": effect.method,
            "confidence": effect.confidence,
            "horizon": effect.horizon,
        }
        yield from (asdict(each) | asked | {"name": each.id} for each in effect.candidates)
