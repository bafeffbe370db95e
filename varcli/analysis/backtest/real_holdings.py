"""Rolls methods through a history of holdings. A forecast and its outcome use the holdings of the close before."""

from collections import Counter
from collections.abc import Sequence

import numpy as np

from varcli.analysis.backtest.forecasts import Estimates, Forecasts, estimates_of, shape_days, tail_shapes
from varcli.analysis.backtest.past_books import PastBook, PastBooks
from varcli.arrays import Dates
from varcli.errors import EstimationError, InputError
from varcli.estimators.contract import Estimate
from varcli.market.markets import HistoricalMarket
from varcli.market.rows import Span
from varcli.notices import Notice
from varcli.phrases import counted
from varcli.progress import track
from varcli.risk.holdings_history import HoldingsHistory, is_stale, latest_index
from varcli.risk.losses import LossModels
from varcli.risk.methods import Method
from varcli.risk.signals import signal_notices
from varcli.risk.study import Study


class HeldDays:
    """The calendar of today's positions, and how much of it has holdings."""

    def __init__(self, study: Study, history: HoldingsHistory) -> None:
        market = study.market
        span = Span(last=study.settings.as_of)
        dates = market.calendar(study.portfolio.request, span) if isinstance(market, HistoricalMarket) else None
        if dates is None:
            raise InputError("dated holdings need data with dates.", study.settings.at("data"))
        self.history = history
        self.calendar: Dates = dates
        self._first_held = int(np.searchsorted(dates, np.datetime64(history.dates[0])))

    def available(self, window: int) -> int:
        """The periods that have both holdings and a whole window at the close before them."""
        return len(self.calendar) - 1 - max(self._first_held, window)


class RealTimeline:
    """The forecasts of some methods for the last `periods` horizons. All are made at once, as each book is valued."""

    def __init__(
        self, study: Study, days: HeldDays, window: int, periods: int, horizon: int, methods: Sequence[Method]
    ) -> None:
        self.horizon = horizon
        self._study = study
        closes = len(days.calendar) - 1 - horizon * np.arange(periods, 0, -1)
        self.dates: list[str] = days.calendar[closes + horizon].astype(str).tolist()
        self.outcomes = np.empty(periods)
        methods = [method for method in study.applying(methods, horizon) if method.loaded]
        self._forecasts = {method.label: Forecasts.blank(len(study.confidences), periods) for method in methods}
        self._samples: dict[str, list[Estimates]] = {method.label: [] for method in methods}
        sampled_days = set(shape_days(periods).tolist())
        doubts: dict[str, Notice] = {}
        doubtful_days: Counter[str] = Counter()
        books = PastBooks(study, days.history, days.calendar, window, horizon).at(closes.tolist())
        for day, book in zip(track(range(periods), "holdings"), books, strict=True):
            self.outcomes[day] = book.outcome
            models = LossModels(book.study, book.window, time_passes=False)
            for method in methods:
                estimates = self._estimates(method, models, book)
                self._forecasts[method.label].enter(day, estimates, book.outcome)
                if day == periods - 1 and isinstance(estimates[0], Estimate):
                    signals = models.one_period.signals(book.sizes)
                    self._forecasts[method.label].notices = signal_notices(method, signals)
                if day in sampled_days:
                    self._samples[method.label].append(estimates)
            material = {notice.code: notice for notice in book.notices if notice.material}
            doubts = material | doubts
            doubtful_days.update(material.keys())
        self.notices = _stale_notices(days, days.calendar[closes]) + [
            Notice("past-holdings", f"On up to {counted(doubtful_days[code], 'past day')}: {first.message}", True)
            for code, first in doubts.items()
        ]

    def forecast(self, method: Method, confidences: list[float], refit: int = 1) -> Forecasts:
        """Raises EstimationError for a method that does not apply at all."""
        self._study.horizon_plan(method, self.horizon)
        return self._forecasts[method.label]

    def tail_shapes(self, method: Method, confidences: list[float]) -> list[float | None]:
        return tail_shapes(self._samples[method.label], confidences)

    def _estimates(self, method: Method, models: LossModels, book: PastBook) -> Estimates:
        confidences = self._study.confidences
        try:
            model = models.of(method, self.horizon)
            return estimates_of(method, model, model.sample(book.sizes), confidences, self.horizon)
        except EstimationError as failure:
            return [failure for _ in confidences]


def _stale_notices(days: HeldDays, closes: Dates) -> list[Notice]:
    history = days.history
    stale = sum(is_stale(history.dates[latest_index(history, close)], close) for close in closes.tolist())
    if not stale:
        return []
    message = f"On {stale:,} of {counted(len(closes), 'past day')}, the latest holdings were over a week old."
    return [Notice("past-holdings", message)]
