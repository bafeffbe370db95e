"""Unix times: counts of seconds, or of their thousandths and finer parts, from the start of 1970."""

import re
from collections.abc import Callable
from contextlib import suppress
from datetime import date, timedelta

import numpy as np
import polars as pl

# From March 1973 on, the number of digits shows both that it is a time and its unit.
RECENT = r"^\d{9,10}(\d{3}){0,3}(\.0)?$"
_EPOCH = date(1970, 1, 1)
_HOUR = 3600
_DAY = 24 * _HOUR


def steps_like_unix_times(cells: pl.Series) -> bool:
    """Whether whole numbers lie days apart, to the hour. Near 1970 and before, only that shows them to be times."""
    numbers = cells.cast(pl.Float64, strict=False).to_numpy()
    if not (numbers == np.round(numbers)).all():
        return False
    steps = np.diff(np.unique(numbers))
    if len(steps) < 2 or np.median(steps) < _DAY - _HOUR:
        return False
    # The time of a day's last trade varies a little, and it takes more rows to tell that from chance.
    near_whole_days = (steps + _HOUR) % _DAY <= 2 * _HOUR
    return bool((steps % _HOUR == 0).mean() > 0.9 or (len(steps) >= 10 and near_whole_days.mean() > 0.9))


def unix_reader(texts: list[str]) -> Callable[[str], date]:
    """A reader for one column, whose unit and time zone are decided from all its cells."""
    # One download may change its unit midway, which recent times show each for itself.
    ticks = None if all(re.match(RECENT, text) for text in texts) else _ticks_a_second(texts)

    def day(text: str, hours_east: int) -> date:
        seconds = float(text) / (ticks or 1)
        while ticks is None and seconds > 1e11:
            seconds /= 1000
        return _EPOCH + timedelta((seconds + _HOUR * hours_east) // _DAY)

    weekdays = set()
    for text in texts:
        with suppress(ValueError, OverflowError):
            weekdays.add(day(text, 0).weekday())
    # Midnight in Tokyo shows in UTC as Sundays, and never as Fridays.
    far_east = 6 in weekdays and not weekdays & {4, 5} and len(weekdays) > 2
    return lambda text: day(text, 14 if far_east else 0)


def _ticks_a_second(texts: list[str]) -> int:
    """The coarsest unit in which the times lie within three centuries of 1970, and about a year apart at most."""
    numbers = pl.Series(texts).cast(pl.Float64, strict=False).to_numpy()
    numbers = np.unique(numbers[np.isfinite(numbers)])
    if not numbers.size:
        return 1
    step = np.median(np.diff(numbers)) if numbers.size > 1 else 0
    size = np.median(np.abs(numbers))
    return next((ticks for ticks in (1, 10**3, 10**6) if size < 1e10 * ticks and step < 400 * _DAY * ticks), 10**9)
