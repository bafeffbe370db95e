"""The fields of a record. Days are business days: those of the reports' market data."""

from datetime import date
from typing import Any, Literal

from msgspec import Struct

from varcli.risk.limits.model import Status
from varcli.risk.result import Result

BACKTEST_DAYS = 250
MOST_OVERSHOOTINGS = 4
MOST_DAYS_IN_BREACH = 5

PnlBasis = Literal["actual", "exact", "repriced", "approximate"]
FigureName = Literal["var", "var_fraction", "var_ratio", "leverage"]


class Summary(Struct, frozen=True, kw_only=True):
    """A daily figure over the `days` that have it."""

    days: int
    lowest: float
    lowest_on: date
    highest: float
    highest_on: date
    average: float
    median: float


class FigureRecord(Struct, frozen=True, kw_only=True):
    """One figure on one set of `terms`. Days with another method, confidence or horizon are summed up apart."""

    figure: FigureName
    terms: str
    summary: Summary


class BreachRun(Struct, frozen=True, kw_only=True):
    """From the `first` day in breach to the `last`. Only a day that is checked and inside the limit ends a run.

    `unknown_days` of its `days` have no report or no check. `passed_five` is None if that depends on such days just
    before or after it. `back_inside` is None if the limit was not seen to hold again.
    """

    first: date
    last: date
    days: int
    unknown_days: int
    back_inside: date | None
    passed_five: bool | None
    highest_use: float | None


class LimitDay(Struct, frozen=True, gc=False):
    date: date
    status: Status
    utilisation: float | None


class LimitRecord(Struct, frozen=True, kw_only=True):
    """`use` is the share of the limit, over the days on which it was checked. `terms` are the latest."""

    name: str
    rule: str | None
    terms: str
    use: Summary | None
    ok_days: int
    warning_days: int
    breached_days: int
    unchecked_days: int
    runs: list[BreachRun]
    daily: list[LimitDay]


class Comparison(Struct, frozen=True, kw_only=True):
    """A day's P&L against the one-day 99% VaR of the close before. `excess` is the loss less that VaR.

    `note` says why the P&L is approximate, or why the day is untested, in which case `overshooting` is None.
    """

    date: date
    var: float | None = None
    method: str | None = None
    pnl: float | None = None
    pnl_basis: PnlBasis | None = None
    overshooting: bool | None = None
    excess: float | None = None
    note: str | None = None


class Overshootings(Struct, frozen=True, kw_only=True):
    """Over the last 250 days, or over the `days` that the reports cover if those are fewer.

    `must_report` is None if the untested days could decide it. `in_period` counts those of the record's own period,
    and `reportable_on` lists the ones among them that were the fifth or later in 250 days.
    """

    pnl: Literal["actual", "hypothetical"]
    first: date | None
    days: int
    untested_days: int
    approximate_days: int
    count: int
    must_report: bool | None
    found: list[Comparison]
    in_period: int
    reportable_on: list[date]


class ChangedSetting(Struct, frozen=True):
    date: date
    key: str
    before: Any
    after: Any


class ReportedDay(Struct, frozen=True, kw_only=True):
    """`leverage` is the derivatives' notionals over net assets."""

    date: date
    file: str
    var: float | None
    var_fraction: float | None
    var_ratio: float | None
    leverage: float | None


class Record(Result, frozen=True, kw_only=True):
    """From `first` to `as_of`. `comparisons` cover both that period and the last 250 days."""

    first: date
    business_days: int
    missing_days: list[date]
    limits: list[LimitRecord]
    figures: list[FigureRecord]
    overshootings: Overshootings
    setting_changes: list[ChangedSetting]
    daily: list[ReportedDay]
    comparisons: list[Comparison]
