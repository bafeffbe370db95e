"""The report's tables of losses: VaR and ES by method, their intervals, and the worst days."""

from varcli.analysis.report.model import Report
from varcli.phrases import percent
from varcli.views.formats import ZONE_TONES, Money, scenario_noun, share, span
from varcli.views.page import Cell, Row, Table, number, text


def risk_table(report: Report, money: Money, brief: bool = False) -> Table:
    """A `brief` table does not explain the track record."""
    tracked = next((result.track_record for result in report.results if result.track_record), None)
    columns = [text("Method"), number("Level")]
    for spare, measure in enumerate(("VaR", "ES"), 1):
        columns.append(number(measure))
        if report.percent_base:
            columns.append(number(f"{measure} %", spare))
    if tracked:
        columns += [number("Exceptions"), text("Zone")]

    rows: list[Row] = []
    for result in sorted(report.results, key=lambda each: -each.confidence):
        row: list[str | Cell] = [result.method, percent(result.confidence)]
        for figure, fraction in ((result.var, result.var_fraction), (result.es, result.es_fraction)):
            row.append(Cell("failed", "bad") if figure is None else money(figure))
            if report.percent_base:
                row.append(share(fraction))
        if record := result.track_record:
            row += [f"{record.exceptions} in {record.days}", Cell(record.zone, ZONE_TONES[record.zone])]
        elif tracked:
            row += ["", ""]
        rows.append(row)

    table = Table(f"Loss over {span(report.results[0].horizon, report)}", columns, rows)
    if tracked and not brief:
        held = "the holdings of the close before" if tracked.holdings == "dated" else "today's positions"
        table.note = (
            f"Exceptions are recent {scenario_noun(report)}s on which {held} would have lost more than that"
            f" morning's VaR, from a window of {tracked.window:,}."
        )
    return table


def interval_tables(report: Report, money: Money) -> list[Table]:
    if not any(result.var_interval for result in report.results):
        return []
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
    return [Table(f"{percent(report.settings['interval_level'])} intervals", columns, rows, note)]


def worst_day_tables(report: Report, money: Money) -> list[Table]:
    if not report.worst_days:
        return []
    several_positions = len(report.positions) > 1
    columns = [text("Date" if report.window.last else "Scenario"), number("Loss")]
    if report.percent_base:
        columns.append(number("Loss %"))
    if several_positions:
        columns += [text("Lost most", 1), number("Its loss", 1)]
    rows: list[Row] = []
    for day in report.worst_days:
        row = [day.scenario, money(day.loss)]
        if report.percent_base:
            row.append(share(day.loss_fraction))
        if several_positions:
            row += [day.position, money(day.position_loss)]
        rows.append(row)
    return [Table(f"Worst {scenario_noun(report)}s for today's positions", columns, rows)]
