"""The report's pictures. Each function gives one, or none if the report has nothing to draw."""

from collections.abc import Sequence
from datetime import date
from typing import Any

from varcli.analysis.report.model import MethodRisk, Report
from varcli.phrases import counted
from varcli.views.formats import Money, span
from varcli.views.page import Bar, BarList, Chart, LabelledBar, Trace
from varcli.views.pnl_chart import pnl_chart
from varcli.views.report.breakdowns import basis, ranked_contributors


def distribution(report: Report, money: Money) -> list[Chart]:
    headline = report.headline()
    histogram = report.distribution
    if histogram is None or headline.var is None:
        return []
    bins = zip(histogram.losses, histogram.probabilities, strict=True)
    tail = [chance if loss > headline.var else 0 for loss, chance in bins]
    curves = [
        Trace("", histogram.losses, histogram.probabilities, "bars", "faint"),
        Trace("", histogram.losses, tail, "bars", "bad"),
    ]
    measures = {"VaR": headline.var, "ES": headline.es}
    rules = [(f"{name} {money(amount)}", amount) for name, amount in measures.items() if amount is not None]
    title = f"Distribution of the loss over {span(headline.horizon, report)} ({basis(headline)})"
    note = "The scenarios are stretched by the square root of time." if histogram.stretched else ""
    return [Chart(title, "Loss (gains are negative)", "Probability", curves, rules, note=note, wide=True)]


def contributions(headline: MethodRisk, money: Money, top: int) -> list[BarList]:
    if len(headline.positions) < 2:
        return []
    largest, rest, hedges = ranked_contributors(headline, top)
    amounts = [(position.id, position.var_contribution) for position in largest]
    if rest:
        amounts.append((counted(len(rest), "other"), sum(position.var_contribution for position in rest)))
    amounts += [(position.id, position.var_contribution) for position in hedges]
    if headline.var_residual:
        amounts.append(("Residual", headline.var_residual))
    return [BarList(f"Contributions to VaR ({basis(headline)})", _loss_bars(amounts, money))]


def stress_losses(report: Report, money: Money) -> list[BarList]:
    amounts = []
    for test in report.stress:
        if test.kind == "worst-window":
            amounts += [(f"{test.name}, VaR", test.var), (f"{test.name}, ES", test.es)]
        else:
            amounts.append((test.name, test.loss))
    return [BarList("Loss in each stress test", _loss_bars(amounts, money))] if amounts else []


def _loss_bars(amounts: Sequence[tuple[str, float | None]], money: Money) -> list[LabelledBar]:
    longest = max(abs(amount or 0) for _, amount in amounts) or 1.0
    return [
        LabelledBar(label, Bar(0, "bad"), "failed")
        if amount is None
        else LabelledBar(label, Bar(amount / longest, "good" if amount < 0 else "plain"), money(amount))
        for label, amount in amounts
    ]


def track_record(report: Report) -> list[Chart]:
    """Of the one result that keeps its daily figures. A report saved without them has no such chart."""
    for result in report.results:
        record = result.track_record
        if record is None or record.daily is None:
            continue
        daily = record.daily
        days: Sequence[Any] = range(1, record.days + 1)
        if report.window.last is not None:
            days = [date.fromisoformat(day) for day in daily.dates]
        title = (
            f"P&L against VaR ({basis(result)}): {counted(record.exceptions, 'exception')}"
            f" in {counted(record.days, report.period)}, {record.zone}"
        )
        return [pnl_chart(title, days, daily.losses, daily.var)]
    return []
