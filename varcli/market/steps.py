"""The steps of a path into the future: the one in which a term ends, and the points at which a path is read."""

import math
from datetime import date, timedelta
from typing import NamedTuple

import numpy as np

from varcli.arrays import Dates
from varcli.market.factors import FactorId

# Months and quarters differ in length: 31 days are one month, and not the start of a second.
_PERIOD_SLACK = 0.05


class Waypoint(NamedTuple):
    """A factor's move from today to the end of one step of a path. Step 1 is the next period."""

    step: int
    factor: FactorId


def steps_by_days(terms: list[float], today: date, past_days: Dates) -> list[int]:
    """The step in which each term, in years, ends. A step is a weekday, or any day if the past has weekends."""
    open_days = "1111100" if np.is_busday(past_days).all() else "1111111"
    tomorrow = today + timedelta(1)
    days = np.array([math.ceil(round(years * 365, 6)) for years in terms], "timedelta64[D]")
    counts = np.busday_count(tomorrow, np.datetime64(tomorrow) + days, open_days)
    return [max(int(count), 1) for count in counts]


def steps_by_periods(terms: list[float], periods_a_year: int) -> list[int]:
    """The step in which each term, in years, ends, where all steps are of one length."""
    return [max(math.ceil(years * periods_a_year - _PERIOD_SLACK), 1) for years in terms]
