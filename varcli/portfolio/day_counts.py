"""Day counts: the part of a year for which a period pays interest, for many periods at once."""

from typing import Literal

import numpy as np

from varcli.arrays import Dates, Vector

DayCount = Literal["act/360", "act/365", "30/360", "act/act"]


def year_fractions(starts: Dates, ends: Dates, day_count: DayCount) -> Vector:
    """30/360 is the bond basis, and act/act is ISDA's."""
    if day_count == "30/360":
        return _days_in_months_of_30(starts, ends) / 360
    if day_count == "act/act":
        return _calendar_years(ends) - _calendar_years(starts)
    days: Vector = (ends - starts).astype(float)
    return days / (360 if day_count == "act/360" else 365)


def _days_in_months_of_30(starts: Dates, ends: Dates) -> Vector:
    start_months = starts.astype("datetime64[M]")
    end_months = ends.astype("datetime64[M]")
    start_days = np.minimum((starts - start_months).astype(float) + 1, 30)
    end_days = (ends - end_months).astype(float) + 1
    end_days = np.where(start_days == 30, np.minimum(end_days, 30), end_days)
    days: Vector = 30 * (end_months - start_months).astype(float) + end_days - start_days
    return days


def _calendar_years(days: Dates) -> Vector:
    """Since 1970, with each day as a part of its own year."""
    years = days.astype("datetime64[Y]")
    lengths = (years + 1).astype("datetime64[D]") - years
    elapsed: Vector = years.astype(float) + (days - years) / lengths
    return elapsed
