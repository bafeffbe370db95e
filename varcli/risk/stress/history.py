"""The scenarios of the stress tests that are taken from history."""

from datetime import date, timedelta

import numpy as np
from msgspec.structs import replace

from varcli.errors import EstimationError
from varcli.market.rows import Span
from varcli.market.scenarios import Scenarios
from varcli.notices import Notice
from varcli.risk.study import Study
from varcli.settings.keys import Stress

# Data that starts this soon after the date asked for is taken to cover it.
_LEEWAY_DAYS = 62


def replay_span(start: date, end: date) -> Span:
    return Span(first=start + timedelta(1), last=end, skips_closed=True)


def replayed_move(start: date, end: date, study: Study) -> Scenarios:
    """The one move from the close of `start` to the close of `end`."""
    if study.scenarios.dates is None:
        raise EstimationError("a replay needs history with dates")
    if study.portfolio.as_of is not None and end > study.portfolio.as_of:
        raise EstimationError(f"it ends after {study.portfolio.as_of}, and later data is never used")
    history = study.market.scenarios(study.portfolio.request, replay_span(start, end))
    if not history.count:
        raise EstimationError(f"the data has no move from {start} to {end}")
    if history.frequency not in (None, "daily"):
        assert history.dates is not None
        message = (
            f"the data is {history.frequency}: the whole periods ending {history.dates[0]} to {history.dates[-1]}"
            " are replayed."
        )
        history.notices.append(Notice("whole-periods", message))
    return history.over(history.count)


def searched_history(stress: Stress, study: Study) -> Scenarios:
    """All the history in which a worst window is looked for."""
    history = study.whole_history
    if (start := stress.start) is not None:
        if history.dates is None:
            raise EstimationError("a search from a date needs history with dates")
        first = history.dates[0]
        if first <= np.datetime64(start):
            kept = history.between(int(np.searchsorted(history.dates, np.datetime64(start))), history.count)
            history = replace(kept, cut_by=None, notices=[each for each in kept.notices if each.code != "history-cut"])
        elif not history.cut_by and first > np.datetime64(start) + _LEEWAY_DAYS:
            history = replace(history, cut_by=f"the data starts on {first}.")
    if history.probabilities is not None or history.count < (stress.worst_window or 0):
        raise EstimationError(f"it needs a history of at least {stress.worst_window:,} equally likely scenarios")
    return history
