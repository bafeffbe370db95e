"""The first-order P&L for a standard move of each factor, and the net exposure to each currency, in all and by book."""

from collections import defaultdict
from collections.abc import Iterator
from contextlib import suppress
from typing import NamedTuple

import numpy as np

from varcli.analysis.report.model import CurrencyExposure, FactorSensitivity, SensitivityKind
from varcli.errors import InputError
from varcli.market.curves import tenors_of
from varcli.market.factors import FactorId
from varcli.portfolio.holdings import Holding
from varcli.risk.study import Study

_PERCENT = 0.01
_BASIS_POINT = 0.0001
# In the order of the report. A column of P&L has no standard move, and so no sensitivity.
_KINDS: dict[str, SensitivityKind] = {
    "price": "delta",
    "yield": "DV01",
    "spread": "CS01",
    "volatility": "vega",
    "fx": "currency",
}


class _Node(NamedTuple):
    """A series' place on a curve."""

    curve: str
    tenor: float


class _SensitivityTotals:
    """Amounts by column, summed for the portfolio and for each book. Only what is held is ever laid out."""

    def __init__(self, entries: list[dict[int, float]], study: Study) -> None:
        """`entries` has each position's amounts for a size of 1."""
        counts = np.array([len(each) for each in entries], np.intp)
        columns = np.array([column for each in entries for column in each], np.intp)
        amounts = np.array([amount for each in entries for amount in each.values()], float)
        amounts *= np.repeat(study.portfolio.sizes, counts)
        self.whole: list[float] = np.bincount(columns, amounts, len(study.portfolio.factors)).tolist()
        self._by_book: dict[int, dict[str, float]] = defaultdict(dict)
        books = study.parts.books
        if not books:
            return
        # Each position's entries, once for each book that holds it.
        members = np.concatenate([book.indices for book in books])
        lengths = counts[members]
        shifts = (np.cumsum(counts) - counts)[members] - (np.cumsum(lengths) - lengths)
        picked = np.arange(lengths.sum()) + np.repeat(shifts, lengths)
        owners = np.repeat(np.repeat(np.arange(len(books)), [len(book.members) for book in books]), lengths)
        cells, cell_of = np.unique(columns[picked] * len(books) + owners, return_inverse=True)
        for cell, amount in zip(cells.tolist(), np.bincount(cell_of, amounts[picked]).tolist(), strict=True):
            if amount:
                column, book = divmod(cell, len(books))
                self._by_book[column][books[book].name] = amount

    def books(self, column: int) -> dict[str, float]:
        return self._by_book.get(column, {})


def sensitivities(study: Study) -> list[FactorSensitivity]:
    nodes = _curve_nodes(study)
    rows = [*_of_factors(study, nodes), *_of_fixed_inputs(study, nodes)]
    ranks = {kind: rank for rank, kind in enumerate(_KINDS.values())}
    rows.sort(key=lambda row: (ranks[row.kind], row.curve or "", row.tenor or 0))
    # A price may be named like an exchange rate, or like the row of a fixed input.
    taken: set[str] = set()
    for row in rows:
        while row.factor in taken:
            row.factor += f" ({row.kind})"
        taken.add(row.factor)
    return rows


def currency_exposures(study: Study) -> list[CurrencyExposure]:
    """Each foreign currency, and then the reporting currency, which has the rest of the value."""
    portfolio = study.portfolio
    rates = [factor.id for factor in portfolio.factors if factor.kind == "fx"]
    if not rates or portfolio.currency is None:
        return []
    entries = []
    for holding in portfolio.holdings:
        slopes = _slopes(holding)
        foreign = {column: slopes[rate] for column, rate in enumerate(rates) if rate in slopes}
        entries.append(foreign | {len(rates): holding.valuation.value - sum(foreign.values())})
    totals = _SensitivityTotals(entries, study)
    currencies = [*(rate.name.split("/")[0] for rate in rates), portfolio.currency]
    return [CurrencyExposure(code, totals.whole[at], totals.books(at)) for at, code in enumerate(currencies)]


def _slopes(holding: Holding) -> dict[FactorId, float]:
    """The P&L in the reporting currency, for a size of 1 and a move of 1. A foreign value moves with its rate."""
    slopes = holding.valuation.sensitivities
    if holding.exchange_rate is None:
        return slopes
    rate = holding.exchange_rate.id
    return slopes | {rate: slopes.get(rate, 0.0) + holding.valuation.value}


def _of_factors(study: Study, nodes: dict[str, _Node]) -> Iterator[FactorSensitivity]:
    factors = study.portfolio.factors
    columns = {factor.id: column for column, factor in enumerate(factors)}
    moves = {factor.id: _BASIS_POINT if factor.is_rate else _PERCENT for factor in factors}
    entries = [
        {columns[factor]: slope * moves[factor] for factor, slope in _slopes(holding).items()}
        for holding in study.portfolio.holdings
    ]
    totals = _SensitivityTotals(entries, study)
    for column, factor in enumerate(factors):
        if factor.kind not in _KINDS:
            continue
        row = FactorSensitivity(
            factor=factor.name,
            kind=_KINDS[factor.kind],
            unit="1 bp" if factor.is_rate else "1%",
            amount=float(totals.whole[column]),
            books=totals.books(column),
        )
        if factor.name in nodes:
            row.curve, row.tenor = nodes[factor.name]
        if factor.kind == "volatility" and factor.level:
            row.per_point = row.amount / factor.level
            row.books_per_point = {book: amount / factor.level for book, amount in row.books.items()}
        yield row


def _of_fixed_inputs(study: Study, nodes: dict[str, _Node]) -> Iterator[FactorSensitivity]:
    """Stated volatilities are summed by underlying, and fixed spreads by the curve or the yield that they are over."""
    names, totals = _fixed_totals(study, "credit", nodes, _BASIS_POINT)
    for column, name in enumerate(names):
        yield FactorSensitivity(
            factor=f"fixed spread over {name}",
            kind="CS01",
            unit="1 bp",
            amount=totals.whole[column],
            fixed=True,
            books=totals.books(column),
        )
    names, by_point = _fixed_totals(study, "volatility", nodes, _PERCENT)
    _, relative = _fixed_totals(study, "volatility", nodes, _PERCENT, of_level=True)
    for column, name in enumerate(names):
        yield FactorSensitivity(
            factor=f"stated volatility of {name}",
            kind="vega",
            unit="1%",
            amount=relative.whole[column],
            per_point=by_point.whole[column],
            fixed=True,
            books=relative.books(column),
            books_per_point=by_point.books(column),
        )


def _fixed_totals(
    study: Study, factor_class: str, nodes: dict[str, _Node], move: float, of_level: bool = False
) -> tuple[list[str], _SensitivityTotals]:
    """For a `move` of each fixed input of one class, which is relative if it is `of_level`."""
    columns: dict[str, int] = {}
    entries: list[dict[int, float]] = []
    for holding in study.portfolio.holdings:
        fixed = holding.fixed_input(factor_class) if holding.valuation.fixed_inputs else None
        if fixed is None or fixed.sensitivity is None or fixed.level is None:
            entries.append({})
            continue
        column = columns.setdefault(_reference(holding, nodes), len(columns))
        entries.append({column: fixed.sensitivity * move * (fixed.level if of_level else 1.0)})
    return list(columns), _SensitivityTotals(entries, study)


def _reference(holding: Holding, nodes: dict[str, _Node]) -> str:
    """The series that a position names, or else its curve."""
    first = holding.factors[0]
    return nodes[first.name].curve if holding.position.asset is None and first.name in nodes else first.name


def _curve_nodes(study: Study) -> dict[str, _Node]:
    """By series. One that is on several curves belongs to the longest of those that are used in full."""
    portfolio = study.portfolio
    used = {factor.name for factor in portfolio.factors}
    curves = []
    for name, curve in study.settings.curves.items():
        # A curve that no position is priced on need not be sound.
        with suppress(InputError):
            tenors = tenors_of(curve).items()
            curves.append({portfolio.series_names.canonical(each): _Node(name, years) for each, years in tenors})
    curves.sort(key=lambda nodes: (nodes.keys() <= used, len(nodes)))
    return {series: node for nodes in curves for series, node in nodes.items()}
