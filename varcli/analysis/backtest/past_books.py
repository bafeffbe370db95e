"""What was really held at each past close, valued at that close, with the scenarios before it and the loss after it."""

from collections.abc import Iterator
from datetime import date

import numpy as np
from msgspec import Struct
from msgspec.structs import replace

from varcli.arrays import Dates, Indices, Mask, Matrix, Vector
from varcli.errors import InputError
from varcli.market.markets import HistoricalMarket
from varcli.market.past_levels import PastLevels
from varcli.market.rows import Span
from varcli.market.scenarios import Scenarios
from varcli.notices import Notice
from varcli.portfolio.contracts import Contract
from varcli.risk.holdings_history import Amounts, HoldingsHistory, holdings_on, latest_index
from varcli.risk.study import Study


class PastBook(Struct, frozen=True):
    """One close. The holdings are `sizes` of the study's positions, and lose `outcome` over the horizon."""

    study: Study
    sizes: Vector
    window: Scenarios
    outcome: float
    notices: list[Notice]


class PastBooks:
    """The books at rows of a `calendar`, each as a report of that day would have had it.

    Days on which only timeless positions are held share one study, which is much quicker and gives the same figures.
    """

    def __init__(self, today: Study, history: HoldingsHistory, calendar: Dates, window: int, horizon: int) -> None:
        assert isinstance(today.market, HistoricalMarket)
        self._today = today
        self._market = today.market
        self._history = history
        self._calendar = calendar
        self._window = window
        self._horizon = horizon

    def at(self, closes: list[int]) -> Iterator[PastBook]:
        shared = self._shared(closes)
        if shared is not None:
            yield from shared
        elif len(closes) == 1:
            yield self._alone(closes[0])
        else:
            middle = len(closes) // 2
            yield from self.at(closes[:middle])
            yield from self.at(closes[middle:])

    def _day(self, row: int) -> date:
        day: date = self._calendar[row].item()
        return day

    def _study(self, contracts: list[Contract], close: int, window: int) -> Study:
        settings = self._today.settings.changed(as_of=self._day(close), window=window, max_data_age=None)
        market = self._market.under(settings)
        today = self._today.inputs
        return Study(replace(today, settings=settings, market=market, contracts=contracts, statement=None, notices=[]))

    def _alone(self, close: int) -> PastBook:
        day = self._day(close)
        try:
            contracts = [*holdings_on(self._history, day).contracts, *self._today.inputs.extra]
            study = self._study(contracts, close, self._window)
            sizes = study.portfolio.sizes
            outcome = float(study.revalue(self._path_after(study, close)).portfolio_losses(sizes)[0])
        except InputError as error:
            raise InputError(f"with the holdings of {day}: {error}") from None
        return PastBook(study, sizes, study.scenarios, outcome, study.notices)

    def _path_after(self, study: Study, close: int) -> Scenarios:
        """The one scenario that came true. On a day when none of its markets is open, a book does not move."""
        start = self._calendar[close]
        end = self._day(close + self._horizon)
        latest = self._market.scenarios(study.portfolio.request, Span(last=end, window=2 * self._horizon + 2))
        assert latest.dates is not None
        moves = latest.moves[latest.dates > start]
        still = np.zeros((max(self._horizon - len(moves), 0), len(latest.factors)))
        path = Scenarios(factors=latest.factors, moves=np.vstack([moves, still]), frequency=latest.frequency)
        return path if path.count == 1 else path.over(path.count, study.waypoints(path.count))

    def _shared(self, closes: list[int]) -> list[PastBook] | None:
        """None if some day's book would come out otherwise than alone."""
        if self._today.inputs.extra:
            return None
        days = []
        for close in closes:
            amounts = self._history.amounts(latest_index(self._history, self._day(close)))
            if amounts is None or not amounts.held.size:
                return None
            days.append(amounts)
        contracts, shares = _all_held(days)
        last = closes[-1] + self._horizon
        rows = last - closes[0] + self._window
        try:
            study = self._study(contracts, last, rows)
        except InputError:
            return None
        past = self._market.past_levels(study.portfolio.request, Span(last=self._day(last), window=rows))
        scenarios = study.scenarios
        same_dates = np.array_equal(np.asarray(scenarios.dates), self._calendar[last + 1 - rows : last + 1])
        if not same_dates or any(notice.material for notice in study.notices if notice.code == "excluded"):
            return None
        kept = {id(holding.position) for holding in study.portfolio.holdings}
        shares = shares[:, [id(contract.position) in kept for contract in contracts]]
        origins = np.array(closes) - closes[0] + self._window
        sizes = shares * study.portfolio.sizes * _price_ratios(study, past, np.array(closes) - last - 1, shares != 0)
        if not np.isfinite(sizes).all() or not _keep_calendar(study, past, shares != 0, rows):
            return None
        paths = scenarios if self._horizon == 1 else scenarios.over(self._horizon)
        outcomes = study.revalue(paths).losses(sizes.T)[origins, np.arange(len(closes))]
        return [
            PastBook(study, held, scenarios.between(origin - self._window, origin), float(outcome), study.notices)
            for held, origin, outcome in zip(sizes, origins.tolist(), outcomes, strict=True)
        ]


def _all_held(days: list[Amounts]) -> tuple[list[Contract], Matrix]:
    """Each contract at the most that was held of it, and days by contracts: the share of that which was held."""
    units = days[-1].units
    amounts = np.zeros((len(days), len(units)))
    for row, day in zip(amounts, days, strict=True):
        np.add.at(row, day.held, day.amounts)
    used = np.flatnonzero(amounts.any(axis=0))
    largest = amounts[np.abs(amounts).argmax(axis=0)[used], used]
    contracts = [units[index].sized(amount) for index, amount in zip(used, largest.tolist(), strict=True)]
    return contracts, amounts[:, used] / largest


def _price_ratios(study: Study, past: PastLevels, rows: Indices, held: Mask) -> Matrix:
    """Rows by holdings: the size that a stated amount had then, over its size on the study's date."""
    columns = {factor.id: column for column, factor in enumerate(study.portfolio.factors)}
    growth = past.levels[rows] / past.levels[-1]
    ratios = np.ones(held.shape)
    for at, holding in enumerate(study.portfolio.holdings):
        position = holding.position
        if position.quantity is not None and holding.factors and holding.factors[0].kind == "price":
            ratios[:, at] *= growth[:, columns[holding.factors[0].id]]
        if holding.exchange_rate is not None and (position.quantity, position.local_value) != (None, None):
            ratios[:, at] *= growth[:, columns[holding.exchange_rate.id]]
    return np.where(held, ratios, 1.0)


def _keep_calendar(study: Study, past: PastLevels, held: Mask, rows: int) -> bool:
    """Whether each day's holdings alone have a price on every row, and so would make the same calendar."""
    quoted = past.quoted[-rows:]
    if quoted.all():
        return True
    columns = {factor.id: column for column, factor in enumerate(study.portfolio.factors)}
    follows = np.zeros((held.shape[1], quoted.shape[1]))
    for at, holding in enumerate(study.portfolio.holdings):
        follows[at, [columns[factor.id] for factor in holding.factors if factor.kind in ("price", "amount")]] = 1
    return bool((held @ follows @ quoted.T).all())
