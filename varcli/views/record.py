"""A fund's record as a page and as a rectangle."""

import json
from collections.abc import Callable, Iterator
from datetime import date
from typing import Any

from msgspec.structs import asdict

from varcli.analysis.record.model import BACKTEST_DAYS, BreachRun, LimitRecord, Record, Summary
from varcli.phrases import counted, listing
from varcli.views.formats import NOTHING, Money, ratio, share
from varcli.views.notices import with_notice_rows
from varcli.views.page import Block, Cell, Chart, Page, Records, Row, Table, Tone, Trace, number, text

_FIGURE_NAMES = {
    "var": "VaR",
    "var_fraction": "VaR / net assets",
    "var_ratio": "VaR / reference",
    "leverage": "Leverage",
}
_SUMMARY = [number("Lowest"), number("Highest"), number("Average"), number("Median")]
_PASSED_FIVE = {True: Cell("yes", "bad"), False: Cell("no"), None: Cell("perhaps", "caution")}
_LIMITS_A_CHART = 4
_COLUMNS = [
    *("scope", "name", "rule", "terms", "date", "first", "last", "days", "lowest", "highest", "average", "median"),
    *("lowest_on", "highest_on", "ok_days", "warning_days", "breached_days", "unchecked_days", "unknown_days"),
    *("back_inside", "passed_five", "count", "in_period", "must_report", "untested_days", "approximate_days"),
    *("status", "utilisation", "var", "var_fraction", "var_ratio", "leverage", "method", "pnl", "pnl_basis"),
    *("overshooting", "excess", "before", "after", "file"),
]


def page(result: Record, top: int) -> Page:
    money = Money([*(day.var for day in result.comparisons), *(day.var for day in result.daily)])
    blocks: list[Block] = [
        _use(result),
        _statuses(result),
        *_use_charts(result, top),
        _runs(result, top),
        _figures(result, money),
        *_figure_charts(result),
        _overshootings(result, money, top),
        *_backtest_chart(result),
        _settings(result, top),
    ]
    shown = [block for block in blocks if not isinstance(block, Table) or block.rows]
    coverage = f"{counted(len(result.daily), 'report')} for {counted(result.business_days, 'business day')}"
    return Page(
        title=f"{result.name}: the record",
        subtitle=" · ".join(filter(None, [f"{result.first} to {result.as_of}", coverage, result.currency])),
        verdicts=[_breach_verdict(result), *_overshooting_verdicts(result)],
        blocks=shown,
        notices_at=len(shown),
        notes=[_pnl_note(result), "varcli computes these figures. It does not certify compliance."],
    )


def _breach_verdict(result: Record) -> Cell:
    if not result.limits:
        return Cell("The reports have no limits.")
    runs = [run for limit in result.limits for run in limit.runs]
    if not runs:
        if result.missing_days or any(limit.unchecked_days for limit in result.limits):
            return Cell("No breach was found, but some days are missing or unchecked.", "caution")
        return Cell("No limit was breached.", "good")
    passed = sum(run.passed_five is True for run in runs)
    unsure = sum(run.passed_five is None for run in runs)
    perhaps = f", and {unsure:,} may have" if unsure else ""
    return Cell(
        f"{counted(len(runs), 'run')} of breaches: {passed or 'none'} passed five business days{perhaps}.", "bad"
    )


def _overshooting_verdicts(result: Record) -> list[Cell]:
    found = result.overshootings
    if found.days == found.untested_days:
        return [Cell("No day could be tested for an overshooting.", "caution")]
    outcomes: dict[bool | None, tuple[str, Tone]] = {
        True: ("more than four, which must be reported", "bad"),
        False: ("not more than four, so no report is due", "good"),
        None: (f"{counted(found.untested_days, 'untested day')} could make it more than four", "caution"),
    }
    outcome, tone = outcomes[found.must_report]
    span = f"the last {found.days} days" if found.days == BACKTEST_DAYS else f"{counted(found.days, 'day')} on record"
    verdicts = [Cell(f"{counted(found.count, 'overshooting')} in {span}, by {found.pnl} P&L: {outcome}.", tone)]
    if found.in_period != found.count:
        verdicts.append(Cell(f"{counted(found.in_period, 'overshooting')} from {result.first} to {result.as_of}."))
    if found.reportable_on and not found.must_report:
        dates = listing([str(day) for day in found.reportable_on], 4)
        verdicts.append(Cell(f"There were more than four in {BACKTEST_DAYS} days on {dates}.", "caution"))
    return verdicts


def _pnl_note(result: Record) -> str:
    methods = listing(list(dict.fromkeys(day.method for day in result.comparisons if day.method)))
    test = (
        f"An overshooting is a loss above the one-day 99% VaR{f' ({methods})' if methods else ''} of the close before."
    )
    if result.overshootings.pnl == "actual":
        return f"{test} The P&L is the actual one, from {result.inputs[-1].file}."
    return (
        f"{test} The P&L is hypothetical: that close's positions under the day's moves, with no trades, fees or carry."
    )


def _summary_cells(summary: Summary | None, written: Callable[[float], str]) -> list[str]:
    if summary is None:
        return [NOTHING] * len(_SUMMARY)
    return [written(each) for each in (summary.lowest, summary.highest, summary.average, summary.median)]


def _label(limit: LimitRecord, result: Record) -> str:
    is_unique = sum(each.name == limit.name for each in result.limits) == 1
    return limit.name if is_unique else f"{limit.name}, {limit.terms}"


def _use(result: Record) -> Table:
    rows: list[Row] = [
        [_label(limit, result), limit.terms, *_summary_cells(limit.use, lambda use: share(use, 1))]
        for limit in result.limits
    ]
    return Table("Use of limits, on the days checked", [text("Limit"), text("Measure", 1), *_SUMMARY], rows)


def _statuses(result: Record) -> Table:
    rows: list[Row] = [
        [
            _label(limit, result),
            f"{limit.ok_days:,}",
            f"{limit.warning_days:,}",
            Cell(f"{limit.breached_days:,}", "bad" if limit.breached_days else "plain"),
            Cell(f"{limit.unchecked_days:,}", "caution" if limit.unchecked_days else "plain"),
        ]
        for limit in result.limits
    ]
    return Table("Days by status", [text("Limit"), *map(number, ("Ok", "Warning", "Breached", "Unchecked"))], rows)


def _calendar(result: Record) -> list[date]:
    """With the missing days, so that a line breaks there."""
    return sorted([*(day.date for day in result.daily), *result.missing_days])


def _curve(label: str, calendar: list[date], fractions: dict[date, float | None]) -> Trace:
    percents = [None if (fraction := fractions.get(day)) is None else 100 * fraction for day in calendar]
    return Trace(label, calendar, percents, "line" if len(calendar) > 1 else "marks")


def _use_charts(result: Record, top: int) -> Iterator[Chart]:
    calendar = _calendar(result)
    ranked = sorted(result.limits, key=lambda limit: -limit.use.highest if limit.use else 0.0)
    limits = [limit for limit in ranked if limit.use][:top]
    for start in range(0, len(limits), _LIMITS_A_CHART):
        curves = [
            _curve(_label(limit, result), calendar, {day.date: day.utilisation for day in limit.daily})
            for limit in limits[start : start + _LIMITS_A_CHART]
        ]
        ceiling = Trace("", [calendar[0], calendar[-1]], [100, 100], "dashed", "bad")
        title = "Use of limits over time" + (f" ({start // _LIMITS_A_CHART + 1})" if start else "")
        yield Chart(title, "", "% of the limit", [*curves, ceiling], wide=True)


def _figure_charts(result: Record) -> Iterator[Chart]:
    for name, unit in (("var_fraction", "% of net assets"), ("leverage", "% of net assets")):
        fractions = {day.date: getattr(day, name) for day in result.daily}
        if any(fractions.values()):
            yield Chart(f"{_FIGURE_NAMES[name]} over time", "", unit, [_curve("", _calendar(result), fractions)])


def _runs(result: Record, top: int) -> Table:
    runs = [(limit, run) for limit in result.limits for run in limit.runs]
    longest = sorted(runs, key=lambda pair: -pair[1].days)[: 2 * top]
    rows: list[Row] = [
        [_label(limit, result), *_run_cells(run)] for limit, run in sorted(longest, key=lambda pair: pair[1].first)
    ]
    columns = [text("Limit"), text("First"), text("Last"), number("Days"), text("Over five")]
    notes = []
    if any(run.unknown_days for _, run in longest):
        notes.append("In brackets: days without a report or a check, which do not end a run.")
    if any(run.back_inside is None for _, run in longest):
        notes.append("+ The limit was not seen to hold again.")
    if len(runs) > len(longest):
        notes.append(f"{counted(len(runs) - len(longest), 'shorter run')}; --top shows them.")
    return Table("Runs of breaches", [*columns, number("Highest use", 1)], rows, " ".join(notes))


def _run_cells(run: BreachRun) -> list[str | Cell]:
    unknown = f" ({run.unknown_days:,})" if run.unknown_days else ""
    last = f"{run.last}{'' if run.back_inside else '+'}"
    return [str(run.first), last, f"{run.days:,}{unknown}", _PASSED_FIVE[run.passed_five], share(run.highest_use, 1)]


def _figures(result: Record, money: Money) -> Table:
    rows: list[Row] = []
    for each in result.figures:
        is_unique = sum(other.figure == each.figure for other in result.figures) == 1
        name = _FIGURE_NAMES[each.figure] + ("" if is_unique else f", {each.terms}")
        written: Callable[[float], str] = money if each.figure == "var" else share
        rows.append([name, f"{each.summary.days:,}", *_summary_cells(each.summary, written)])
    terms = {each.figure: each.terms for each in result.figures if each.figure != "var_fraction"}
    note = " ".join(f"{_FIGURE_NAMES[figure]}: {latest}." for figure, latest in terms.items())
    return Table("Daily figures", [text("Figure"), number("Days", 1), *_SUMMARY], rows, note)


def _overshootings(result: Record, money: Money, top: int) -> Table:
    found = [day for day in result.comparisons if day.overshooting]
    rows: list[Row] = [
        [
            str(day.date),
            money(-(day.pnl or 0.0)),
            money(day.var),
            money(day.excess),
            ratio(day.excess, day.var),
            str(day.pnl_basis),
        ]
        for day in found[-2 * top :]
    ]
    columns = [text("Date"), *map(number, ("Loss", "VaR", "Excess")), number("Of VaR", 1), text("P&L")]
    earlier = len(found) - len(rows)
    return Table("Overshootings", columns, rows, f"{earlier:,} earlier; --top shows them." if earlier else "")


def _backtest_chart(result: Record) -> Iterator[Chart]:
    days = result.comparisons
    if all(day.overshooting is None for day in days):
        return
    dates = [day.date for day in days]
    losses = [None if day.pnl is None else -day.pnl for day in days]
    curves = [Trace("Loss", dates, losses, "dots", "faint"), Trace("VaR", dates, [day.var for day in days])]
    if over := [row for row, day in enumerate(days) if day.overshooting]:
        curves.append(
            Trace("Overshooting", [dates[row] for row in over], [losses[row] for row in over], "marks", "bad")
        )
    yield Chart(f"One-day 99% VaR and {result.overshootings.pnl} losses", "", "Loss", curves, wide=True)


def _settings(result: Record, top: int) -> Table:
    rows: list[Row] = [
        [str(each.date), each.key, _setting(each.before) or NOTHING, _setting(each.after) or NOTHING]
        for each in result.setting_changes[-2 * top :]
    ]
    earlier = len(result.setting_changes) - len(rows)
    columns = [text("Date"), text("Setting"), text("Before"), text("After")]
    return Table("Changed settings", columns, rows, f"{earlier:,} earlier; --top shows them." if earlier else "")


def _setting(value: Any) -> str:
    if value is None or value == []:
        return ""
    return value if isinstance(value, str) else json.dumps(value, ensure_ascii=False)


def records(result: Record) -> Records:
    return with_notice_rows(Records(_COLUMNS, _rows(result)), result)


def _rows(result: Record) -> Iterator[dict[str, Any]]:
    period = {"first": result.first, "last": result.as_of}
    yield {"scope": "period", "name": result.name, "days": result.business_days, **period}
    for limit in result.limits:
        yield {"scope": "limit", **period, **asdict(limit), **(asdict(limit.use) if limit.use else {})}
    for each in result.figures:
        yield {"scope": "figure", "name": each.figure, "terms": each.terms, **period, **asdict(each.summary)}
    for limit in result.limits:
        for run in limit.runs:
            yield {"scope": "breach-run", **_names(limit), **asdict(run), "highest": run.highest_use}
    found = result.overshootings
    yield asdict(found) | {"scope": "overshootings", "name": found.pnl, "last": result.as_of, "pnl": None}
    yield from ({"scope": "overshooting", **asdict(day)} for day in found.found)
    yield from ({"scope": "missing-day", "date": day} for day in result.missing_days)
    for change in result.setting_changes:
        values = {"before": _setting(change.before), "after": _setting(change.after)}
        yield {"scope": "setting", "name": change.key, "date": change.date, **values}
    yield from ({"scope": "day", **asdict(day)} for day in result.daily)
    for limit in result.limits:
        yield from ({"scope": "limit-day", **_names(limit), **asdict(day)} for day in limit.daily)
    yield from ({"scope": "comparison", **asdict(day)} for day in result.comparisons)


def _names(limit: LimitRecord) -> dict[str, Any]:
    return {"name": limit.name, "rule": limit.rule, "terms": limit.terms}
