"""How VaR and ES respond to the positions' sizes."""

from collections.abc import Iterator
from typing import Any

from varcli.analysis.sensitivity.model import Conditions, Pair, Sensitivity
from varcli.phrases import listing, percent
from varcli.views.formats import NOTHING, Money, dateline, share, span, statistic, window_note
from varcli.views.notices import with_notice_rows
from varcli.views.page import Block, Cell, Chart, Contours, Page, Prose, Records, Row, Table, Trace, number, text

_MOST_HESSIAN_COLUMNS = 6


def page(result: Sensitivity, top: int) -> Page:
    money = Money(each.var for each in result.results)
    blocks: list[Block] = [_methods(result, money), _derivatives(result, money, top), *_hessians(result)]
    if result.conditions:
        blocks.append(_conditions(result.conditions, money))
    if result.pair:
        blocks += [_mix(result.pair, money), _efficient(result.pair, money)]
    blocks += [*_mix_charts(result.pair), *_condition_charts(result.conditions), *_iso_charts(result.pair)]
    notes = [f"{window_note(result.window, result)} After Gouriéroux, Laurent and Scaillet (2000)."]
    if any(each.method == "property-1" for each in result.results):
        notes.append(
            "property-1 is their kernel estimator as published, at a fixed bandwidth; kernel also follows the"
            " bandwidth."
        )
    return Page(
        title=f"{result.name}: sensitivity",
        subtitle=dateline(result),
        verdicts=_verdicts(result, money),
        blocks=blocks,
        notes=notes,
    )


def _verdicts(result: Sensitivity, money: Money) -> list[Cell]:
    bent = [each.method for each in result.results if each.convex is False]
    bent = [method for method in bent if method != "property-1"] or bent
    convex = [each.method for each in result.results if each.convex]
    verdicts = []
    if bent:
        verdicts.append(
            Cell(
                f"At this allocation VaR is not convex by {listing(bent)}: an optimiser may stop at a local optimum.",
                "caution",
            )
        )
    elif convex:
        verdicts.append(Cell(f"At this allocation VaR is convex by {listing(convex)}.", "good"))
    verdicts += [
        Cell(
            f"VaR is not subadditive for {listing(each.parts)}: {money(each.together)} together,"
            f" {money(each.apart)} apart"
            f" ({each.method}, {percent(each.confidence)}).",
            "bad",
        )
        for each in result.not_subadditive[:5]
    ]
    return verdicts + ([] if result.not_subadditive else [Cell("No books have more VaR together than apart.", "good")])


def _methods(result: Sensitivity, money: Money) -> Table:
    words = {True: "yes", False: "no", None: NOTHING}
    rows: list[Row] = [
        [
            each.method,
            money(each.var),
            statistic(_denoised(each.lowest_eigenvalue, each.highest_eigenvalue), 3),
            statistic(each.highest_eigenvalue, 3),
            words[each.convex],
        ]
        for each in result.results
    ]
    columns = [text("Method"), *map(number, ("VaR", "Lowest eigenvalue", "Highest")), text("Convex")]
    return Table(
        f"{percent(result.confidence)} VaR over {span(result.horizon, result)}, and its Hessian", columns, rows
    )


def _denoised(lowest: float | None, highest: float | None) -> float | None:
    return 0.0 if lowest is not None and highest is not None and abs(lowest) < 1e-7 * abs(highest) else lowest


def _derivatives(result: Sensitivity, money: Money, top: int) -> Table:
    sloped = [each for each in result.results if each.gradient]
    shown = ([each for each in sloped if each.hessian_diagonal] or sloped)[:2]
    order = sorted(range(len(result.positions)), key=lambda at: -abs(result.positions[at].size * shown[0].gradient[at]))
    rows: list[Row] = [
        [
            result.positions[at].id,
            money(result.positions[at].size),
            *(f"{each.gradient[at]:z.4f}" for each in shown),
            *(statistic(each.hessian_diagonal[at], 3) for each in shown if each.hessian_diagonal),
        ]
        for at in order[:top]
    ]
    columns = [text("Position"), number("Size", 1), *(number(f"1st {each.method}") for each in shown)]
    columns += [number(f"2nd {each.method}") for each in shown if each.hessian_diagonal]
    more = f" {len(order) - top:,} more; --top shows them." if len(order) > top else ""
    return Table("Derivatives of VaR by each position", columns, rows, f"Per unit of currency.{more}")


def _hessians(result: Sensitivity) -> Iterator[Block]:
    for each in result.results:
        if each.hessian and len(result.positions) > _MOST_HESSIAN_COLUMNS:
            yield Prose("", ["The Hessians are too wide for a page; --format json or csv holds them."])
            return
        if each.hessian:
            rows: list[Row] = [
                [name, *(statistic(value, 3) for value in row)]
                for name, row in zip(result.ids, each.hessian, strict=True)
            ]
            yield Table(f"Hessian ({each.method})", [text(""), *map(number, result.ids)], rows)


def _conditions(conditions: Conditions, money: Money) -> Table:
    def held(flag: bool) -> Cell:
        return Cell("holds", "good") if flag else Cell("fails", "caution")

    rows: list[Row] = [
        ["1. The density of the P&L rises", held(conditions.first_holds), held(conditions.first_holds_at_var)],
        ["2. The conditional covariance rises", held(conditions.second_holds), held(conditions.second_holds_at_var)],
    ]
    note = (
        f"The tail runs from a one-period P&L of {money(conditions.pnl[0])} to {money(conditions.pnl[-1])}."
        " Together the two"
        " are enough for convexity, but it can hold without them."
    )
    return Table("Conditions for convexity", [text("Condition"), text("Over the tail"), text("At VaR")], rows, note)


def _mix(pair: Pair, money: Money) -> Table:
    step = (len(pair.shares) - 1) // 5
    rows: list[Row] = [
        [share(pair.shares[at], 0), *(money(mix.var[at]) for mix in pair.mixes)]
        for at in range(0, len(pair.shares), step)
    ]
    rows.append([Cell("Least at", "strong"), *(Cell(share(mix.least_var_share, 0), "strong") for mix in pair.mixes)])
    title = f"VaR of {money(pair.total)} shared between {pair.first} and {pair.second}"
    return Table(title, [text(f"In {pair.first}"), *(number(mix.method) for mix in pair.mixes)], rows)


def _efficient(pair: Pair, money: Money) -> Table:
    rows: list[Row] = [[Cell("held now", "faint"), *(Cell(money(amount), "faint") for amount in pair.held), ""]]
    for each in pair.iso_var:
        point = each.efficient
        rows.append(
            [each.method, *(map(money, (point.first, point.second, point.expected_return)) if point else [NOTHING] * 3)]
        )
    columns = [text("Method"), number(pair.first), number(pair.second), number("Expected return")]
    title = f"The most return from the two for a VaR of {money(pair.var_limit)}"
    return Table(title, columns, rows, "A book's amount is its gross size, and it keeps its proportions.")


def _mix_charts(pair: Pair | None) -> Iterator[Chart]:
    if pair is not None:
        label = f"Share in {pair.first}"
        yield Chart(
            "1. VaR along the mix", label, "VaR", [Trace(mix.method, pair.shares, mix.var) for mix in pair.mixes]
        )
        smooth = [mix for mix in pair.mixes if any(mix.curvature)] or pair.mixes[:1]
        curves = [Trace(f"{pair.first}, {mix.method}", pair.shares, mix.first_marginal) for mix in smooth]
        curves += [Trace(f"{pair.second}, {mix.method}", pair.shares, mix.second_marginal, "dashed") for mix in smooth]
        yield Chart("2. Marginal VaR along the mix", label, "Per unit of currency", curves)


def _condition_charts(conditions: Conditions | None) -> Iterator[Chart]:
    if conditions is not None:
        pnl = conditions.pnl
        zero = Trace("", [pnl[0], pnl[-1]], [0, 0], "dashed", "faint")
        yield Chart(
            "3. First condition: above zero",
            "P&L",
            "Slope of the log density",
            [zero, Trace("", pnl, conditions.log_density_slope)],
        )
        curves = [
            zero,
            Trace("highest", pnl, conditions.highest_variance_slope),
            Trace("lowest", pnl, conditions.lowest_variance_slope),
        ]
        yield Chart("4. Second condition: both above zero", "P&L", "Eigenvalue of the covariance's slope", curves)


def _iso_charts(pair: Pair | None) -> Iterator[Chart]:
    for figure, each in enumerate(pair.iso_var if pair else (), 5):
        assert pair is not None
        marks = [Trace("held now", pair.held[:1], pair.held[1:], "marks", "strong")]
        marks += (
            [Trace("efficient", [each.efficient.first], [each.efficient.second], "marks", "bad")]
            if each.efficient
            else []
        )
        yield Chart(
            f"{figure}. IsoVaR curves, {each.method}",
            pair.first,
            pair.second,
            marks,
            contours=Contours(pair.amounts, pair.amounts, each.var),
        )


def records(result: Sensitivity) -> Records:
    """Long form: each row is one figure or one point of a chart."""
    return with_notice_rows(Records(["scope", "method", "name", "other", "x", "y", "value"], _rows(result)), result)


def _rows(result: Sensitivity) -> Iterator[dict[str, Any]]:
    for each in result.results:
        yield {"scope": "var", "method": each.method, "value": each.var}
    if pair := result.pair:
        for iso in pair.iso_var:
            if point := iso.efficient:
                yield {
                    "scope": "efficient",
                    "method": iso.method,
                    "name": pair.first,
                    "other": pair.second,
                    "x": point.first,
                    "y": point.second,
                    "value": point.expected_return,
                }
        for mix in pair.mixes:
            for name in ("var", "first_marginal", "second_marginal", "curvature"):
                yield from (
                    {"scope": "mix", "method": mix.method, "name": name, "x": x, "value": value}
                    for x, value in zip(pair.shares, getattr(mix, name), strict=True)
                )
        for iso in pair.iso_var:
            for y, row in zip(pair.amounts, iso.var, strict=True):
                yield from (
                    {"scope": "iso-var", "method": iso.method, "x": x, "y": y, "value": value}
                    for x, value in zip(pair.amounts, row, strict=True)
                )
    for name in ("log_density_slope", "lowest_variance_slope", "highest_variance_slope") if result.conditions else ():
        assert result.conditions is not None
        yield from (
            {"scope": "conditions", "name": name, "x": x, "value": value}
            for x, value in zip(result.conditions.pnl, getattr(result.conditions, name), strict=True)
        )
    for each in result.results:
        for at, name in enumerate(result.ids if each.gradient else ()):
            yield {"scope": "gradient", "method": each.method, "name": name, "value": each.gradient[at]}
            second = (
                zip(result.ids, each.hessian[at], strict=True)
                if each.hessian
                else [(name, each.hessian_diagonal[at])]
                if each.hessian_diagonal
                else []
            )
            yield from (
                {"scope": "hessian", "method": each.method, "name": name, "other": other, "value": value}
                for other, value in second
            )
    for found in result.not_subadditive:
        yield {
            "scope": "not-subadditive",
            "method": found.method,
            "name": " + ".join(found.parts),
            "x": found.confidence,
            "y": found.apart,
            "value": found.together,
        }
