"""The sensitivities that matter: by factor, by book, and along each curve."""

from collections import defaultdict
from collections.abc import Sequence

from varcli.analysis.report.model import FactorSensitivity, Report
from varcli.phrases import counted
from varcli.views.formats import Money
from varcli.views.page import Chart, Row, Table, Trace, number, text, toned

_TITLES = {"delta": "Delta", "DV01": "DV01", "CS01": "CS01", "vega": "Vega", "currency": "Currency"}
_MOST_LADDERS = 4


def sensitivity_tables(report: Report, top: int) -> list[Table]:
    """A share's delta is its value over again, so deltas are shown only if other positions have some."""
    only_shares = all(held.type in ("asset", "cash") for held in report.positions)
    by_kind: dict[str, list[FactorSensitivity]] = defaultdict(list)
    for each in report.sensitivities:
        if (each.amount or each.books or each.curve or each.per_point) and not (only_shares and each.kind == "delta"):
            by_kind[each.kind].append(each)
    if not by_kind:
        return []
    return [_factor_table(report, by_kind, top), *_book_table(report, by_kind, top)]


def _in_points(rows: Sequence[FactorSensitivity]) -> bool:
    """Vega is shown for a volatility point, unless some volatility has no level to take a point of."""
    return all(each.per_point is not None for each in rows)


def _move(rows: Sequence[FactorSensitivity]) -> str:
    return "+1 point" if _in_points(rows) else f"+{rows[0].unit}"


def _amounts(rows: Sequence[FactorSensitivity]) -> list[float]:
    return [each.per_point or 0.0 for each in rows] if _in_points(rows) else [each.amount for each in rows]


def _tenor(years: float) -> str:
    if years >= 1:
        return f"{years:.3g}y"
    months = 12 * years
    return f"{months:.0f}m" if months > 0.9 and abs(months - round(months)) < 0.1 else f"{365 * years:.0f}d"


def _factor_table(report: Report, by_kind: dict[str, list[FactorSensitivity]], top: int) -> Table:
    """A curve takes one line, ranked by its gross amount so that a steepener is not lost."""
    exposures = {each.currency: each.amount for each in report.currency_exposures}
    whole = Money(exposures.values())
    money = Money(amount for members in by_kind.values() for amount in _amounts(members))
    rows: list[Row] = []
    for kind, members in by_kind.items():
        lines: dict[tuple[str, bool], list[tuple[float, FactorSensitivity]]] = defaultdict(list)
        for amount, each in zip(_amounts(members), members, strict=True):
            lines[each.curve or each.factor, each.curve is None].append((amount, each))
        ranked = sorted(lines.items(), key=lambda line: -sum(abs(amount) for amount, _ in line[1]))
        most = max(2, top // 3)
        if len(ranked) == most + 1:
            most += 1
        for rank, ((name, _), nodes) in enumerate(ranked[:most]):
            peak, largest = max(nodes, key=lambda node: abs(node[0]))
            detail = "" if largest.tenor is None else f"{money(peak)} at {_tenor(largest.tenor)}"
            if kind == "currency":
                code = largest.factor.split("/")[0]
                detail = f"{whole(exposures.get(code))} net in {code}"
            net = money(sum(amount for amount, _ in nodes))
            rows.append(["" if rank else _TITLES[kind], name, _move(members), net, detail])
        if rest := ranked[most:]:
            net = money(sum(amount for _, nodes in rest for amount, _ in nodes))
            rows.append(toned(["", counted(len(rest), "other"), _move(members), net, ""], "faint"))
    columns = [text("Kind"), text("Factor"), text("Move"), number("P&L"), number("Detail", 1)]
    if not any(each.curve or kind == "currency" for kind, members in by_kind.items() for each in members):
        columns.pop()
    note = "First order, and gains are positive."
    if any(each.curve for each in report.sensitivities):
        note += " A curve moves in parallel, and its largest tenor is beside it."
    return Table("Sensitivities", columns, [row[: len(columns)] for row in rows], note)


def _book_table(report: Report, by_kind: dict[str, list[FactorSensitivity]], top: int) -> list[Table]:
    """The sum of each kind, for the highest level of books at which there are several."""
    totals: dict[str, dict[str, float]] = {kind: defaultdict(float) for kind in by_kind}
    for kind, members in by_kind.items():
        in_points = _in_points(members)
        for each in members:
            for book, amount in (each.books_per_point if in_points else each.books).items():
                totals[kind][book] += amount
    books = list(dict.fromkeys(book for by_book in totals.values() for book in by_book))
    shown = [book for book in books if "/" not in book]
    while len(shown) == 1:
        shown = [book for book in books if book.rpartition("/")[0] == shown[0]]
    if not shown:
        return []
    largest = {kind: max(map(abs, by_book.values()), default=0.0) for kind, by_book in totals.items()}
    shown.sort(key=lambda book: -max(abs(totals[kind][book]) / (largest[kind] or 1.0) for kind in totals))

    money = Money(largest.values())

    def cells(some: list[str]) -> list[str]:
        return [money(sum(totals[kind][book] for book in some)) for kind in totals]

    rows: list[Row] = [[book, *cells([book])] for book in shown[:top]]
    if rest := shown[top:]:
        rows.append(toned([counted(len(rest), "other"), *cells(rest)], "faint"))
    columns = [text("Book"), *(number(_TITLES[kind]) for kind in totals)]
    return [Table("Sensitivities by book", columns, rows, "Each is the sum over its factors, for the moves above.")]


def ladders(report: Report) -> list[Chart]:
    curves: dict[tuple[str, str], list[FactorSensitivity]] = defaultdict(list)
    for each in report.sensitivities:
        if each.curve is not None:
            curves[each.kind, each.curve].append(each)
    drawn = [nodes for nodes in curves.values() if len(nodes) > 1 and any(_amounts(nodes))]
    drawn.sort(key=lambda nodes: (nodes[0].kind != "DV01", -sum(map(abs, _amounts(nodes)))))
    return [
        Chart(
            f"{_TITLES[nodes[0].kind]} of {nodes[0].curve} by tenor",
            "Tenor",
            f"P&L for {_move(nodes)}",
            [Trace("", range(len(nodes)), _amounts(nodes), "bars", "plain")],
            x_names=[_tenor(each.tenor or 0.0) for each in nodes],
            wide=len(drawn) == 1,
        )
        for nodes in drawn[:_MOST_LADDERS]
    ]
