"""Payment dates, for many instruments at once. They are not moved for holidays."""

import numpy as np

from varcli.arrays import Dates, Indices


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
