"""Where the headline figure comes from: books, tags and positions."""

from collections.abc import Sequence

from varcli.analysis.report.model import MethodRisk, PartRisk, PositionRisk, Report
from varcli.phrases import counted, percent
from varcli.views.formats import Money, ratio
from varcli.views.page import Bar, Cell, Row, Table, bars, number, text, toned

_PART_NOTE = "Alone is the VaR of that part by itself; the benefit of diversification is that less its contribution."


def basis(result: MethodRisk) -> str:
    return f"{result.method}, {percent(result.confidence)}"


def book_table(result: MethodRisk, money: Money, top: int) -> Table:
    """Sub-books are shown to the depth that fits."""
    books = result.books
    depth = max(book.book.count("/") for book in books)
    while depth and sum(book.book.count("/") <= depth for book in books) > 2 * top:
        depth -= 1
    shown = [
        (Cell(book.book.split("/")[-1], indent=book.book.count("/")), book)
        for book in books
        if book.book.count("/") <= depth
    ]
    table = _part_table(f"Books ({basis(result)})", "Book", shown, result, money, 2 * top, ranked=len(shown) > 2 * top)
    table.note = _PART_NOTE
    return table


def group_tables(result: MethodRisk, money: Money, top: int) -> list[Table]:
    tables = []
    for tag in dict.fromkeys(group.tag for group in result.groups):
        parts = [(Cell(group.group), group) for group in result.groups if group.tag == tag]
        tables.append(
            _part_table(
                f"By {tag} ({basis(result)})", tag[:1].upper() + tag[1:], parts, result, money, top, ranked=True
            )
        )
    if tables and not result.books:
        tables[0].note = _PART_NOTE
    return tables


def _part_table(
    title: str,
    heading: str,
    parts: Sequence[tuple[Cell, PartRisk]],
    result: MethodRisk,
    money: Money,
    most: int,
    ranked: bool,
) -> Table:
    if ranked:
        parts = sorted(parts, key=lambda pair: -abs(pair[1].var_contribution))
    if len(parts) == most + 1:
        most += 1
    rows: list[Row] = [[name, *_part_cells([part], result, money)] for name, part in parts[:most]]
    if rest := [part for _, part in parts[most:]]:
        cells = _part_cells(rest, result, money)
        rows.append(toned([counted(len(rest), "other"), cells[0], "", *cells[2:5], "", cells[6]], "faint"))
    cells = _part_cells([part for name, part in parts if not name.indent], result, money)
    rows.append(toned(["Total", *cells], "strong"))
    columns = [
        *(text(heading), number("Value", 1), number("VaR alone"), number("VaR contrib."), number("Share", 2)),
        *(number("Benefit"), number("ES alone", 4), number("ES contrib.", 3)),
    ]
    return Table(title, columns, rows)


def _part_cells(parts: list[PartRisk], result: MethodRisk, money: Money) -> list[str]:
    value, var, contribution, benefit, es, es_contribution = (
        _total([getattr(part, field) for part in parts])
        for field in ("value", "var", "var_contribution", "var_diversification", "es", "es_contribution")
    )
    return [
        *map(money, (value, var, contribution)),
        ratio(contribution, result.var),
        *map(money, (benefit, es, es_contribution)),
    ]


def _total(amounts: list[float | None]) -> float | None:
    return None if None in amounts else sum(amount or 0.0 for amount in amounts)


def ranked_contributors(
    result: MethodRisk, top: int
) -> tuple[list[PositionRisk], list[PositionRisk], list[PositionRisk]]:
    """The largest contributors, the rest, and the best hedges. A short list is given whole, as the first."""
    ranked = sorted(result.positions, key=lambda position: -position.var_contribution)
    largest = [position for position in ranked[:top] if position.var_contribution >= 0]
    hedges = [position for position in ranked[-((top + 1) // 2) :] if position.var_contribution < 0]
    rest = ranked[len(largest) : len(ranked) - len(hedges)]
    if len(rest) <= 1 or len(ranked) <= top:
        return ranked, [], []
    return largest, rest, hedges


def contributor_table(result: MethodRisk, money: Money, top: int) -> Table:
    """The largest contributors, then the best hedges, with the rest between them."""
    largest, rest, hedges = ranked_contributors(result, top)
    ranked = [*largest, *rest, *hedges]
    longest = max(abs(position.var_contribution) for position in ranked) or 1.0

    def cells(positions: list[PositionRisk]) -> list[str]:
        contribution = sum(position.var_contribution for position in positions)
        es = _total([position.es_contribution for position in positions])
        return [
            money(sum(position.value for position in positions)),
            money(contribution),
            ratio(contribution, result.var),
            money(es),
        ]

    def row(position: PositionRisk) -> Row:
        length = position.var_contribution / longest
        return [
            position.id,
            *cells([position]),
            f"{position.var_marginal:z.4f}",
            Bar(length, "good" if length < 0 else "plain"),
        ]

    rows = [
        *map(row, largest),
        *([toned([counted(len(rest), "other"), *cells(rest), "", ""], "faint")] if rest else []),
        *map(row, hedges),
    ]
    if result.var_residual or result.es_residual:
        residual = [
            "Residual",
            "",
            money(result.var_residual),
            ratio(result.var_residual, result.var),
            money(result.es_residual),
        ]
        rows.append(toned([*residual, "", ""], "faint"))
    rows.append(
        toned(
            ["Total", cells(ranked)[0], money(result.var), ratio(result.var, result.var), money(result.es), "", ""],
            "strong",
        )
    )
    columns = [
        text("Position"),
        number("Value", 1),
        number("VaR contrib."),
        number("Share"),
        number("ES contrib.", 2),
        number("Marginal", 4),
        bars(3),
    ]
    hedged = " and best hedges" if ranked[-1].var_contribution < 0 else ""
    return Table(f"Largest contributors{hedged} ({basis(result)})", columns, rows)


def class_shares(result: MethodRisk) -> list[str]:
    """The table of factors in one sentence."""
    amounts = {group.factor_class: group.var_contribution for group in result.factor_classes}
    ranked = sorted(amounts.items(), key=lambda pair: -pair[1])
    remainders = {"non-linear": result.var_nonlinear, "residual": result.var_residual}
    ranked += [(name, amount) for name, amount in remainders.items() if amount]
    shares = ", ".join(f"{name} {ratio(amount, result.var)}" for name, amount in ranked)
    return [f"VaR by factor: {shares}."] if shares else []


def factor_tables(report: Report, result: MethodRisk, money: Money, top: int) -> list[Table]:
    """Shown when it says more than the table of positions does."""
    # A position without terms is worth its exposure, or is cash and has none.
    plain = all(not held.terms and held.exposure in (held.value, 0) for held in report.positions)
    if result.var is None or (plain and len(result.factor_classes) < 2):
        return []

    def cells(var: float | None, es: float | None) -> list[str]:
        return [money(var), ratio(var, result.var), money(es)]

    rows: list[Row] = []
    most = max(2, top // len(result.factor_classes or [0]))
    for group in sorted(result.factor_classes, key=lambda group: -group.var_contribution):
        members = [factor for factor in result.factors if factor.factor_class == group.factor_class]
        lone = f" ({members.pop().factor})" if len(members) == 1 else ""
        rows.append([group.factor_class + lone, *cells(group.var_contribution, group.es_contribution)])
        members.sort(key=lambda factor: -abs(factor.var_contribution))
        cut = len(members) if len(members) == most + 1 else most
        parts = [(factor.factor, [factor]) for factor in members[:cut]]
        for name, factors in parts + ([(counted(len(members) - cut, "other"), members[cut:])] if members[cut:] else []):
            sums = (
                _total([getattr(each, field) for each in factors]) for field in ("var_contribution", "es_contribution")
            )
            rows.append([Cell(name, "faint", indent=1), *toned(cells(*sums), "faint")])
    if result.var_nonlinear or result.es_nonlinear:
        rows.append(["non-linear remainder", *cells(result.var_nonlinear, result.es_nonlinear)])
    if result.var_residual or result.es_residual:
        rows.append(toned(["Residual", *cells(result.var_residual, result.es_residual)], "faint"))
    rows.append(toned(["Total", *cells(result.var, result.es)], "strong"))
    columns = [text("Factor"), number("VaR contrib."), number("Share"), number("ES contrib.")]
    return [Table(f"Risk factors ({basis(result)})", columns, rows)]
