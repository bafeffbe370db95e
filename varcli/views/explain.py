"""Why VaR and ES moved between saved reports."""

from collections.abc import Iterator, Sequence
from typing import Any

from msgspec.structs import asdict

from varcli.analysis.explain.model import ExplainedChange, Explanation, PartChange
from varcli.analysis.report.model import Change
from varcli.phrases import counted, listing, percent
from varcli.risk.limits.model import MEASURE_NAMES
from varcli.views.formats import Money
from varcli.views.notices import with_notice_rows
from varcli.views.page import Bar, Block, Cell, Chart, Page, Records, Row, Table, Trace, bars, number, text, toned

_FIGURES = [number("Before", 1), number("After", 2), number("Change"), number("Exposure"), number("Market")]


def page(result: Explanation, top: int) -> Page:
    lead = next(each for each in result.results if (each.method, each.confidence) == (result.method, result.confidence))
    money = Money([lead.before, lead.after])
    basis = f"{lead.method}, {percent(lead.confidence)}"
    blocks: list[Block] = [
        *_trend(result, basis, money, top),
        *(_by_method(result, measure, money) for measure in ("var", "es")),
    ]
    if lead.books:
        rows: list[Row] = [
            [Cell(each.book.split("/")[-1], indent=each.book.count("/")), *_cells([each], money)]
            for each in lead.books
            if len(lead.books) <= 2 * top or "/" not in each.book
        ]
        blocks.append(Table(f"Contributions to VaR by book ({basis})", [text("Book"), *_FIGURES], rows))
    blocks.append(_positions(lead, basis, money, top))
    if result.setting_changes:
        changed: list[Row] = [
            [each.key, *("-" if value is None else str(value) for value in (each.before, each.after))]
            for each in result.setting_changes[: 2 * top]
        ]
        blocks.append(Table("Settings that differ", [text("Setting"), text("Before"), text("After")], changed))
    relative = f" ({lead.change / lead.before:+.2%})" if lead.before > 0 else ""
    verdict = (
        f"{percent(lead.confidence)} VaR ({lead.method}) went from {money(lead.before)} to"
        f" {money(lead.after)}{relative}:"
        f" {effects(lead, money)}."
    )
    dates = f"{result.previous_as_of} to {result.as_of}" if result.as_of else ""
    note = (
        "Exposure is the change in each position's size, from trades or from its price. Market is the change in"
        " its risk per unit."
    )
    return Page(
        title=f"{result.name}: why VaR moved",
        subtitle=" · ".join(filter(None, [dates, result.currency])),
        verdicts=[Cell(verdict, "strong")],
        blocks=blocks,
        notes=[note],
    )


def effects(change: Change, money: Money) -> str:
    parts = [
        f"{money.signed(change.exposure_effect)} from changed exposure",
        f"{money.signed(change.market_effect)} from changed market risk",
    ]
    if change.residual_change:
        parts.append(f"{money.signed(change.residual_change)} from the residual")
    return listing(parts)


def _cells(parts: Sequence[PartChange | ExplainedChange], money: Money) -> list[str]:
    before, after, exposure, market = (
        sum(getattr(each, field) for each in parts) for field in ("before", "after", "exposure_effect", "market_effect")
    )
    return [money(before), money(after), *map(money.signed, (after - before, exposure, market))]


def _by_method(result: Explanation, measure: str, money: Money) -> Table:
    changes = sorted((each for each in result.results if each.measure == measure), key=lambda each: -each.confidence)
    residual = any(each.residual_change for each in changes)
    rows: list[Row] = [
        [
            each.method,
            percent(each.confidence),
            *_cells([each], money),
            *([money.signed(each.residual_change)] if residual else []),
        ]
        for each in changes
    ]
    columns = [text("Method"), number("Level"), *_FIGURES]
    if residual:
        columns.append(number("Residual"))
    return Table(MEASURE_NAMES[measure], columns, rows)


def _positions(lead: ExplainedChange, basis: str, money: Money, top: int) -> Table:
    ranked = sorted(lead.positions, key=lambda each: -abs(each.after - each.before))
    longest = abs(ranked[0].after - ranked[0].before) or 1.0
    rows: list[Row] = [
        [
            each.id,
            "" if each.status == "held" else each.status,
            *_cells([each], money),
            Bar((each.after - each.before) / longest, "plain" if each.after > each.before else "good"),
        ]
        for each in ranked[:top]
    ]
    if rest := ranked[top:]:
        rows.append(toned([counted(len(rest), "other"), "", *_cells(rest, money), ""], "faint"))
    rows.append(toned(["Total", "", *_cells(ranked, money), ""], "strong"))
    return Table(f"Contributions to VaR by position ({basis})", [text("Position"), text(""), *_FIGURES, bars(3)], rows)


def _trend(result: Explanation, basis: str, money: Money, top: int) -> list[Block]:
    points = [each for each in result.trend if (each.method, each.confidence) == (result.method, result.confidence)]
    if not points:
        return []
    highest = max(each.var or 0 for each in points) or 1.0
    rows: list[Row] = [
        [
            str(each.as_of or each.file),
            money(each.var),
            money(each.es),
            money.signed(each.exposure_effect),
            money.signed(each.market_effect),
            Bar(max((each.var or 0) / highest, 0)),
        ]
        for each in points[-2 * top :]
    ]
    x: list[Any] = (
        [each.as_of for each in points] if all(each.as_of for each in points) else list(range(1, len(points) + 1))
    )
    curves = [Trace("VaR", x, [each.var for each in points]), Trace("ES", x, [each.es for each in points], "dashed")]
    columns = [text("As of"), *map(number, ("VaR", "ES", "Exposure", "Market")), bars()]
    unlisted = len(points) - 2 * top
    earlier = f"{counted(unlisted, 'earlier report')}; --top shows them." if unlisted > 0 else ""
    return [
        Chart(f"VaR and ES over time ({basis})", "", "Loss", curves, wide=True),
        Table(f"Trend ({basis})", columns, rows, earlier),
    ]


def records(result: Explanation) -> Records:
    columns = ["scope", "name", "book", "status", "as_of", "method", "confidence", "measure", "before", "after"]
    return with_notice_rows(
        Records([*columns, "exposure_effect", "market_effect", "residual_change", "approximate"], _rows(result)), result
    )


def _rows(result: Explanation) -> Iterator[dict[str, Any]]:
    yield from (
        asdict(each) | {"scope": "portfolio", "name": result.name, "as_of": result.as_of} for each in result.results
    )
    for change in result.results:
        asked = {
            "as_of": result.as_of,
            "method": change.method,
            "confidence": change.confidence,
            "measure": change.measure,
        }
        yield from (asdict(each) | asked | {"scope": "book", "name": each.book} for each in change.books)
        yield from (asdict(each) | asked | {"scope": "position", "name": each.id} for each in change.positions)
    for point in result.trend:
        shared = {"scope": "trend", "name": point.file}
        yield asdict(point) | shared | {"measure": "var", "after": point.var}
        yield (
            asdict(point)
            | shared
            | {"measure": "es", "after": point.es, "exposure_effect": None, "market_effect": None}
        )
