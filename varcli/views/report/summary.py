"""The head of the report: the portfolio's size, the key figures, and the sentences to read first."""

from varcli.analysis.report.model import MethodRisk, Report
from varcli.phrases import percent
from varcli.views.explain import effects
from varcli.views.formats import Money, scenario_noun, share, span
from varcli.views.page import Cell
from varcli.views.report.relative import benchmark_verdict


def facts(report: Report, money: Money) -> list[tuple[str, str]]:
    exposure = report.exposure
    found = [("Value", money(report.value))] if report.value or exposure.gross else []
    if exposure.short:
        found += [("Long", money(exposure.long)), ("Short", money(exposure.short)), ("Gross", money(exposure.gross))]
    elif money(exposure.gross) != money(report.value):
        found.append(("Exposure", money(exposure.gross)))
    found.append(("Positions", f"{len(report.positions):,}"))
    if report.excluded:
        known = [each.value for each in report.excluded if each.value is not None]
        found.append(("Excluded", f"{len(report.excluded):,}" + (f", worth {money(sum(known))}" if known else "")))
    return found


def loss_verdict(report: Report, money: Money) -> list[Cell]:
    headline = report.headline()
    if headline.var is None:
        return []
    sentence = (
        f"With {percent(headline.confidence)} confidence the loss over {span(headline.horizon, report)} is at most"
        f" {money(headline.var)}"
    )
    if headline.var_fraction is not None:
        sentence += f" ({share(headline.var_fraction)})"
    if headline.es is not None:
        tail = round(1 - headline.confidence, 12)
        sentence += f"; in the worst {percent(tail)} it averages {money(headline.es)}"
    return [Cell(f"{sentence} ({headline.method}).", "strong")]


def remarks(report: Report, money: Money) -> list[Cell]:
    """The headline VaR beside the other methods', the previous report's and the benchmark's."""
    headline = report.headline()
    return [
        *_disagreement(report, headline, money),
        *_since_previous(report, headline, money),
        *benchmark_verdict(report, headline),
    ]


def _disagreement(report: Report, headline: MethodRisk, money: Money) -> list[Cell]:
    for each in report.disagreement:
        if (each.confidence, each.measure) == (headline.confidence, "var") and money(each.low) != money(each.high):
            low = f"{money(each.low)} ({each.low_method})"
            high = f"{money(each.high)} ({each.high_method})"
            if each.ratio and each.ratio < 10:
                high += f", {each.ratio - 1:.0%} more"
            return [Cell(f"The methods put VaR between {low} and {high}.")]
    return []


def _since_previous(report: Report, headline: MethodRisk, money: Money) -> list[Cell]:
    previous = report.previous
    return [
        Cell(
            f"Since {previous.as_of or 'the previous report'} it has moved by {money.signed(each.change)}:"
            f" {effects(each, money)}."
        )
        for each in (previous.changes if previous else ())
        if previous and (each.method, each.confidence, each.measure) == (headline.method, headline.confidence, "var")
    ]


def key_figures(report: Report, money: Money) -> list[tuple[str, str, str]]:
    headline = report.headline()
    terms = f"{percent(headline.confidence)}, {span(headline.horizon, report)}"
    base = report.percent_base
    measures = (("VaR", headline.var, headline.var_fraction), ("ES", headline.es, headline.es_fraction))
    figures = [
        (f"{name}, {terms}", money(amount), f"{share(fraction)} of {base.kind}" if base else headline.method)
        for name, amount, fraction in measures
    ]
    if tests := [test for test in report.stress if test.loss is not None]:
        worst = max(tests, key=lambda test: test.loss or 0)
        figures.append(("Worst stress test", money(worst.loss), worst.name))
    elif report.worst_days:
        day = report.worst_days[0]
        figures.append((f"Worst {scenario_noun(report)}", money(day.loss), day.scenario))
    if checked := [limit for limit in report.limits if limit.utilisation is not None]:
        tightest = max(checked, key=lambda limit: limit.utilisation or 0)
        remark = f"{tightest.name}, in doubt" if tightest.notices and not tightest.breached else tightest.name
        figures.append(("Highest limit use", share(tightest.utilisation, 0), remark))
    return figures
