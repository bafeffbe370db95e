"""The analyses. Each takes its command's flags as keywords, and raises InputError where the command exits with 2.

docs/python.md describes the arguments. An analysis is imported when it is called, to keep a report's start-up short.
"""

from __future__ import annotations

import os
from typing import TYPE_CHECKING, TypeVar

from msgspec.structs import replace

from varcli.analysis.report.model import Report
from varcli.api.arguments import (
    AnyFrame,
    Data,
    Day,
    File,
    Labelled,
    Levels,
    Methods,
    Names,
    Number,
    Portfolio,
    Positions,
    Trades,
    Whole,
    day_of,
    names,
    overrides_among,
    path_of,
    switch,
    table_or_path,
    whole,
)
from varcli.api.opening import open_file, open_inputs, open_study, working_directory
from varcli.errors import InputError
from varcli.inputs.python_values import plain
from varcli.risk.result import Result

if TYPE_CHECKING:
    from varcli.analysis.backtest.model import Backtest
    from varcli.analysis.check import Check
    from varcli.analysis.diagnose.model import Diagnosis
    from varcli.analysis.explain.model import Explanation
    from varcli.analysis.optimize.model import Optimum
    from varcli.analysis.record.model import Record
    from varcli.analysis.sensitivity.model import Sensitivity
    from varcli.analysis.whatif.model import WhatIf

AnyResult = TypeVar("AnyResult", bound=Result)


def report(
    portfolio: Portfolio | None = None,
    *,
    data: Data | None = None,
    positions: Positions | None = None,
    group_by: Names | None = None,
    intervals: bool | None = None,
    track_record: bool | None = None,
    previous: File | Report | None = None,
    methods: Methods | None = None,
    confidence: Levels | None = None,
    horizon: Whole | None = None,
    horizon_rule: str | None = None,
    window: Whole | None = None,
    as_of: Day | None = None,
    seed: Whole | None = None,
    kind: str | None = None,
    unit: str | None = None,
    strict: bool | None = None,
) -> Report:
    """VaR, ES, contributions, limits and stress tests.

    `portfolio` is a portfolio file, a mapping with such a file's keys, or a bare table of returns. `data` and
    `positions` replace its keys of those names, or stand alone. `previous` adds the change since an earlier report.
    """
    from varcli.analysis.report.build import build_report

    result = build_report(open_study(portfolio, overrides_among(locals())))
    if previous is None:
        return result
    from varcli.analysis.explain.previous import with_previous

    return with_previous(result, _report_or_path(previous, "--previous"), working_directory(portfolio))


def check(
    portfolio: Portfolio | None = None,
    *,
    data: Data | None = None,
    positions: Positions | None = None,
    window: Whole | None = None,
    as_of: Day | None = None,
    kind: str | None = None,
    unit: str | None = None,
) -> Check:
    """How each table was understood, and the quality of its data. `failures` says why a report would be refused."""
    from varcli.analysis.check import check as check_files

    return check_files(open_file(portfolio, overrides_among(locals())))


def backtest(
    portfolio: Portfolio | None = None,
    *,
    data: Data | None = None,
    positions: Positions | None = None,
    days: Whole | None = None,
    refit: Whole = 1,
    forecasts: File | AnyFrame | None = None,
    methods: Methods | None = None,
    confidence: Levels | None = None,
    horizon: Whole | None = None,
    horizon_rule: str | None = None,
    window: Whole | None = None,
    as_of: Day | None = None,
    seed: Whole | None = None,
    kind: str | None = None,
    unit: str | None = None,
    strict: bool | None = None,
) -> Backtest:
    """Each method rolled through the last `days` of history, and estimated again every `refit` forecasts.

    In place of a portfolio, `forecasts` holds another system's figures at one `confidence`: date, pnl, var and
    perhaps es.
    """
    overrides = overrides_among(locals())
    last_days = None if days is None else whole(days, "--days", least=1)
    refit_every = whole(refit, "--refit", least=1)
    has_portfolio = portfolio is not None or data is not None
    if has_portfolio == (forecasts is not None):
        raise InputError("give a portfolio, or --forecasts FILE with --confidence.")
    if has_portfolio:
        from varcli.analysis.backtest.build import backtest as roll

        return roll(open_study(portfolio, overrides), last_days, refit_every)
    from varcli.analysis.backtest.outside import backtest_file

    if refit_every > 1:
        overrides["refit"] = refit_every
    overrides.pop("strict", None)
    return _with_strictness(backtest_file(table_or_path(forecasts, "--forecasts"), last_days, overrides), strict)


def diagnose(
    portfolio: Portfolio | None = None,
    *,
    data: Data | None = None,
    positions: Positions | None = None,
    simulations: Whole = 199,
    methods: Methods | None = None,
    confidence: Levels | None = None,
    horizon: Whole | None = None,
    window: Whole | None = None,
    as_of: Day | None = None,
    seed: Whole | None = None,
    kind: str | None = None,
    unit: str | None = None,
    strict: bool | None = None,
) -> Diagnosis:
    """Which model fits the losses: moments, density tests and the tail, with `simulations` refits behind a p-value.

    Without `methods` it tries the usual candidates and the portfolio's own.
    """
    from varcli.analysis.diagnose.build import diagnose as diagnose_study

    overrides = overrides_among(locals())
    refits = whole(simulations, "--simulations", least=39)
    return diagnose_study(open_study(portfolio, overrides), refits, only_listed="methods" in overrides)


def whatif(
    portfolio: Portfolio | None = None,
    *,
    data: Data | None = None,
    positions: Positions | None = None,
    trade: Names | None = None,
    trades: Trades | None = None,
    screen: Trades | None = None,
    book: str | None = None,
    most: Whole = 25,
    methods: Methods | None = None,
    confidence: Levels | None = None,
    horizon: Whole | None = None,
    horizon_rule: str | None = None,
    window: Whole | None = None,
    as_of: Day | None = None,
    seed: Whole | None = None,
    kind: str | None = None,
    unit: str | None = None,
    strict: bool | None = None,
) -> WhatIf:
    """What trades would do to VaR, ES and the limits. With no trade, what the `most` largest positions could do.

    `trades` are made together, with any `trade` written as the flag is. Each candidate of `screen` is tried alone.
    Both take {"AAPL": 250_000, "KO": "close"}, ["AAPL=-50%"], a file or a frame.
    """
    from varcli.analysis.whatif.build import what_if
    from varcli.api.trades import read_trades

    worked_through = whole(most, "--most", least=0)
    inputs = open_inputs(portfolio, overrides_among(locals()))
    made = read_trades([trade] if isinstance(trade, str) else trade, book, inputs, "--trade")
    made += read_trades(trades, book, inputs, "--trades")
    candidates = read_trades(screen, book, inputs, "--screen")
    return what_if(inputs, made, candidates, worked_through)


def sensitivity(
    portfolio: Portfolio | None = None,
    *,
    data: Data | None = None,
    positions: Positions | None = None,
    between: Names | None = None,
    hessian: bool = False,
    methods: Methods | None = None,
    confidence: Levels | None = None,
    horizon: Whole | None = None,
    horizon_rule: str | None = None,
    window: Whole | None = None,
    as_of: Day | None = None,
    seed: Whole | None = None,
    kind: str | None = None,
    unit: str | None = None,
    strict: bool | None = None,
) -> Sensitivity:
    """The gradient and convexity of VaR, along the mix `between` two positions or books, and perhaps its whole Hessian.

    Without `methods` it uses the normal, kernel and historical methods.
    """
    from varcli.analysis.sensitivity.build import sensitivity as analyse

    overrides = overrides_among(locals())
    return analyse(open_study(portfolio, overrides), names(between), bool(hessian), only_listed="methods" in overrides)


def optimize(
    portfolio: Portfolio | None = None,
    *,
    data: Data | None = None,
    positions: Positions | None = None,
    objective: str | None = None,
    measure: str | None = None,
    limit: Number | None = None,
    frontier: Whole = 0,
    methods: Methods | None = None,
    confidence: Levels | None = None,
    horizon: Whole | None = None,
    horizon_rule: str | None = None,
    window: Whole | None = None,
    as_of: Day | None = None,
    seed: Whole | None = None,
    kind: str | None = None,
    unit: str | None = None,
    strict: bool | None = None,
) -> Optimum:
    """The least risk, the most return within `limit`, or risk parity, and `frontier` points of the efficient frontier.

    It follows the portfolio's optimize section, by the first method and confidence.
    """
    from varcli.analysis.optimize.build import optimize as solve

    points = whole(frontier, "--frontier", least=0, most=1000)
    return solve(open_study(portfolio, overrides_among(locals())), points)


def explain(
    old: File | Report, new: File | Report | None = None, *, name: str | None = None, strict: bool | None = None
) -> Explanation:
    """Why VaR moved between two reports, or through a folder of saved ones. `name` picks one portfolio of several."""
    from varcli.analysis.explain.build import explain_folder, explain_pair

    first = _report_or_path(old, "explain")
    is_folder = isinstance(first, str) and os.path.isdir(first)
    if is_folder != (new is None):
        raise InputError("give two saved reports, or one folder of them.")
    if new is None:
        return _with_strictness(explain_folder(str(first), name), strict)
    return _with_strictness(explain_pair(first, _report_or_path(new, "explain"), name), strict)


def record(
    folder: File,
    *,
    name: str | None = None,
    from_: Day | None = None,
    to: Day | None = None,
    pnl: File | AnyFrame | Labelled | None = None,
    strict: bool | None = None,
) -> Record:
    """What a fund's filings ask for, from a folder of saved daily reports: use of limits, overshootings, breaches.

    `name` picks one portfolio of several. `pnl` is the fund's actual daily P&L; without it the P&L is hypothetical.
    """
    from varcli.analysis.record.build import build_record

    path = path_of(folder, "the path of a folder of saved reports", "record")
    actual = None if pnl is None else table_or_path(plain(pnl, "frame"), "--pnl")
    return _with_strictness(build_record(path, name, day_of(from_, "--from"), day_of(to, "--to"), actual), strict)


def _with_strictness(result: AnyResult, strict: bool | None) -> AnyResult:
    """For an analysis that opens no portfolio, and so has no other way to get the setting."""
    if strict is None or not switch(strict, "--strict"):
        return result
    return replace(result, settings=result.settings | {"strict": True})


def _report_or_path(value: File | Report, flag: str) -> str | Report:
    return value if isinstance(value, Report) else path_of(value, "a report, or the path of a saved one", flag)
