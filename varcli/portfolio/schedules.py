"""Payment dates, for many instruments at once. They are not moved for holidays."""

from datetime import date

import numpy as np
from msgspec import Struct

from varcli.arrays import Dates, Indices, Mask


class Periods(Struct, frozen=True):
    """The interest periods of some legs, end to end: each period's leg and days, and each leg's first period."""

    owners: Indices
    starts: Dates
    ends: Dates
    firsts: Indices


def periods_after(today: np.datetime64, starts: Dates, ends: Dates, months: Indices, from_start: Mask) -> Periods:
    """The periods of so many `months` that end after today, of which each leg must have one.

    They are counted back from the leg's end, or else on `from_start`. The odd period at the other end is short.
    """
    lengths = (ends.astype("datetime64[M]") - starts.astype("datetime64[M]")).astype(int)
    counts = lengths // months + 2
    owners, following = counted_back(counts)
    steps_back = np.where(from_start[owners], following + 1 - counts[owners], following)
    anchors = np.where(from_start, starts, ends)
    days = months_before(anchors[owners], steps_back * months[owners])
    days = np.minimum(np.maximum(days, starts[owners]), ends[owners])
    is_due = (owners[1:] == owners[:-1]) & (days[1:] > days[:-1]) & (days[1:] > today)
    owners = owners[1:][is_due]
    return Periods(owners, days[:-1][is_due], days[1:][is_due], np.searchsorted(owners, np.arange(len(counts))))


def written_term(term: date | float) -> str:
    """A date, or a time such as 10y, 6m or 30d."""
    if isinstance(term, date):
        return term.isoformat()
    months = round(12 * term)
    if abs(12 * term - months) > 1e-9:
        return f"{round(365 * term)}d"
    return f"{months}m" if months % 12 else f"{months // 12}y"


def months_before(days: Dates, months: Indices) -> Dates:
    """Each day, so many months earlier. The last day of a month goes to the last day of a month."""
    own_month = days.astype("datetime64[M]")
    month = own_month - months
    last_day = _last_day(month)
    same_day = month.astype("datetime64[D]") + (days - own_month.astype("datetime64[D]"))
    return np.where(days == _last_day(own_month), last_day, np.minimum(same_day, last_day))


def counted_back(counts: Indices) -> tuple[Indices, Indices]:
    """For runs of these lengths, end to end: each item's run, and how many items follow it in that run."""
    owners = np.repeat(np.arange(len(counts)), counts)
    return owners, np.cumsum(counts)[owners] - 1 - np.arange(len(owners))


def _last_day(months: Dates) -> Dates:
    return (months + 1).astype("datetime64[D]") - 1
