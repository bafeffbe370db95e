"""The report's page, from top to bottom."""

from varcli.analysis.report.model import MethodRisk, Report
from varcli.phrases import listing, percent
from varcli.views.explain import effects
from varcli.views.formats import ZONE_TONES, Money, dateline, scenario_noun, share, span, statistic, window_note
from varcli.views.limit_views import limit_table, limit_verdict
from varcli.views.page import Block, Cell, Chart, Curve, Page, Row, Table, number, text
from varcli.views.report.breakdowns import book_table, contributor_table, factor_tables, group_tables
from varcli.views.report.leverage import leverage_tables
from varcli.views.report.relative import benchmark_verdict, relative_tables
from varcli.views.report.sensitivities import sensitivity_blocks
from varcli.views.report.stress import stress_tables


def page(report: Report, top: int) -> Page:
    headline, money = report.headline(), Money(result.var or result.es for result in report.results)
    blocks: list[Block] = [_risk_table(report, money), *_distribution(report, headline, money)]
    if any(result.var_interval for result in report.results):
        blocks.append(_interval_table(report, money))
    if report.limits:
        blocks.append(limit_table(report.limits, money, headline.horizon))
    notices_at = len(blocks)
    blocks += leverage_tables(report.leverage, money, top)
    blocks += relative_tables(report, headline, money, top)
    if headline.books:
        blocks.append(book_table(headline, money, top))
    blocks += group_tables(headline, money, top)
    if len(headline.positions) > 1:
        blocks.append(contributor_table(headline, money, top))
    blocks += factor_tables(report, headline, money, top)
    blocks += sensitivity_blocks(report, top)
    if report.stress:
        blocks += stress_tables(report, money, top)
    if report.worst_days:
        blocks.append(_worst_days(report, money))
    return Page(
        title=report.name,
        subtitle=dateline(report),
        facts=_facts(report, money),
        key_figures=_key_figures(report, headline, money),
        verdicts=[
            *_summary(report, headline, money),
            *_since_previous(report, headline, money),
            *benchmark_verdict(report, headline),
            *limit_verdict(report.limits),
        ],
        blocks=blocks,
        notices_at=notices_at,
        notes=_notes(report, money),
    )


def _facts(report: Report, money: Money) -> list[tuple[str, str]]:
    exposure = report.exposure
    facts = [("Value", money(report.value))] if report.value or exposure.gross else []
    if exposure.short:
        facts += [("Long", money(exposure.long)), ("Short", money(exposure.short)), ("Gross", money(exposure.gross))]
    elif money(exposure.gross) != money(report.value):
        facts.append(("Exposure", money(exposure.gross)))
    facts.append(("Positions", f"{len(report.positions):,}"))
    if report.excluded:
        known = [each.value for each in report.excluded if each.value is not None]
        facts.append(("Excluded", f"{len(report.excluded):,}" + (f", worth {money(sum(known))}" if known else "")))
    return facts


def _summary(report: Report, headline: MethodRisk, money: Money) -> list[Cell]:
    if headline.var is None:
        return []
    relative = "" if headline.var_fraction is None else f" ({share(headline.var_fraction)})"
    beyond = (
        ""
        if headline.es is None
        else f"; in the worst {percent(round(1 - headline.confidence, 12))} it averages {money(headline.es)}"
    )
    sentence = (
        f"With {percent(headline.confidence)} confidence the loss over {span(headline.horizon, report)} is at most"
        f" {money(headline.var)}{relative}{beyond} ({headline.method})."
    )
    spread = [
        Cell(
            f"The methods put that VaR between {money(each.low)} ({each.low_method}) and {money(each.high)}"
            f" ({each.high_method}){f', {each.ratio - 1:.0%} more' if each.ratio and each.ratio < 10 else ''}."
        )
        for each in report.disagreement
        if (each.confidence, each.measure) == (headline.confidence, "var") and money(each.low) != money(each.high)
    ]
    return [Cell(sentence, "strong"), *spread]


def _key_figures(report: Report, headline: MethodRisk, money: Money) -> list[tuple[str, str, str]]:
    terms, base = f"{percent(headline.confidence)}, {span(headline.horizon, report)}", report.percent_base
    figures = [
        (f"{name}, {terms}", money(amount), f"{share(fraction)} of {base.kind}" if base else headline.method)
        for name, amount, fraction in (
            ("VaR", headline.var, headline.var_fraction),
            ("ES", headline.es, headline.es_fraction),
        )
    ]
    if worst := max(
        (test for test in report.stress if test.loss is not None), key=lambda test: test.loss or 0, default=None
    ):
        figures.append(("Worst stress test", money(worst.loss), worst.name))
    elif report.worst_days:
        figures.append(
            (f"Worst {scenario_noun(report)}", money(report.worst_days[0].loss), report.worst_days[0].scenario)
        )
    if tightest := max(
        (each for each in report.limits if each.utilisation is not None),
        key=lambda each: each.utilisation or 0,
        default=None,
    ):
        remark = f"{tightest.name}, in doubt" if tightest.notices and not tightest.breached else tightest.name
        figures.append(("Highest limit use", share(tightest.utilisation, 0), remark))
    return figures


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


def _distribution(report: Report, headline: MethodRisk, money: Money) -> list[Chart]:
    if (found := report.distribution) is None or headline.var is None:
        return []
    tail = [
        chance if loss > headline.var else 0 for loss, chance in zip(found.losses, found.probabilities, strict=True)
    ]
    curves = [
        Curve("", found.losses, found.probabilities, "bars", "faint"),
        Curve("", found.losses, tail, "bars", "bad"),
    ]
    rules = [
        (f"{name} {money(amount)}", amount)
        for name, amount in (("VaR", headline.var), ("ES", headline.es))
        if amount is not None
    ]
    title = (
        f"Distribution of the loss over {span(headline.horizon, report)} ({headline.method},"
        f" {percent(headline.confidence)})"
    )
    note = "The scenarios are stretched by the square root of time." * found.stretched
    return [Chart(title, "Loss (gains are negative)", "Probability", curves, rules, note=note, wide=True)]


def _risk_table(report: Report, money: Money) -> Table:
    relative = report.percent_base is not None
    tracked = next((result.track_record for result in report.results if result.track_record), None)
    rows: list[Row] = []
    for result in sorted(report.results, key=lambda each: -each.confidence):
        row: list[str | Cell] = [result.method, percent(result.confidence)]
        for figure, fraction in ((result.var, result.var_fraction), (result.es, result.es_fraction)):
            row += [
                Cell("failed", "bad") if figure is None else money(figure),
                *([share(fraction)] if relative else []),
            ]
        if tracked and (record := result.track_record):
            row += [f"{record.exceptions} in {record.days}", Cell(record.zone, ZONE_TONES[record.zone])]
        rows.append(row + [""] * 2 * bool(tracked and not result.track_record))
    columns = [
        text("Method"),
        number("Level"),
        number("VaR"),
        *[number("VaR %", 1)] * relative,
        number("ES"),
        *[number("ES %", 2)] * relative,
    ]
    table = Table(f"Loss over {span(report.results[0].horizon, report)}", columns, rows)
    if tracked:
        table.columns += [number("Exceptions"), text("Zone")]
        held = "the holdings of the close before" if tracked.holdings == "dated" else "today's positions"
        table.note = (
            f"Exceptions are recent {scenario_noun(report)}s on which {held} would have lost more than that"
            f" morning's VaR, from a window of {tracked.window:,}."
        )
    return table


def _interval_table(report: Report, money: Money) -> Table:
    rows: list[Row] = []
    for result in sorted(report.results, key=lambda each: -each.confidence):
        ends = [
            getattr(interval, end, None)
            for interval in (result.var_interval, result.es_interval)
            for end in ("low", "high")
        ]
        rows.append([result.method, percent(result.confidence), *map(money, ends)])
    columns = [text("Method"), *map(number, ("Level", "VaR from", "to", "ES from", "to"))]
    note = f"From {report.settings['replicates']:,} replicates. They cover sampling error, not a wrong model."
    return Table(f"{percent(report.settings['interval_level'])} intervals", columns, rows, note)


def _worst_days(report: Report, money: Money) -> Table:
    dated = report.window.last is not None
    columns = [
        text("Date" if dated else "Scenario"),
        number("Loss"),
        number("Loss %"),
        text("Lost most", 1),
        number("Its loss", 1),
    ]
    rows = [
        [day.scenario, money(day.loss), share(day.loss_fraction), day.position, money(day.position_loss)]
        for day in report.worst_days
    ]
    shown = [0, 1, *([2] if report.percent_base else []), *([3, 4] if len(report.positions) > 1 else [])]
    title = f"Worst {scenario_noun(report)}s for today's positions"
    return Table(title, [columns[at] for at in shown], [[row[at] for at in shown] for row in rows])


def _notes(report: Report, money: Money) -> list[str]:
    base, noun = report.percent_base, scenario_noun(report)
    notes = [window_note(report.window, report)]
    notes[0] += " Losses are positive." + (
        f" Percentages are of the {base.kind}, {money(base.amount)}." if base else ""
    )
    rules: dict[str, list[str]] = {}
    for result in report.results:
        if result.horizon_rule and result.method not in rules.setdefault(result.horizon_rule, []):
            rules[result.horizon_rule].append(result.method)
    if rules:
        notes.append(f"Horizon: {'; '.join(f'{rule} ({listing(methods)})' for rule, methods in rules.items())}.")
    notes.append(f"Methods: {'; '.join(_method_note(method) for method in report.settings['methods'])}.")
    errors = [
        f"{money(result.parameters['var_standard_error'])} on VaR and"
        f" {money(result.parameters['es_standard_error'])} on ES"
        f" ({result.method} {percent(result.confidence)})"
        for result in report.results
        if "var_standard_error" in result.parameters
    ]
    if errors:
        notes.append(f"Standard error of the simulation: {'; '.join(errors)}.")
    exact = [method["label"] for method in report.settings["methods"] if method.get("allocation") != "smoothed"]
    deciding = [
        f"{listing(result.var_scenarios, 2)} ({result.method} {percent(result.confidence)})"
        for result in report.results
        if result.var_scenarios
    ]
    if deciding:
        unsmoothed = any(result.var_scenarios and result.method in exact for result in report.results)
        advice = f" Its contributions rest on that one {noun}; allocation: smoothed steadies them." * unsmoothed
        notes.append(f"VaR is the loss of {listing(deciding, 4)}.{advice}")
    return notes


def _method_note(method: dict[str, object]) -> str:
    options = [
        f"{key} {statistic(value, 7) if isinstance(value, float) else value}"
        for key, value in method.items()
        if key not in ("name", "label") and value is not None
    ]
    named = [str(method["name"])] if method["name"] != method["label"] else []
    return f"{method['label']} ({', '.join([*named, *options])})" if options or named else str(method["label"])
