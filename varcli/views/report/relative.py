"""The benchmark and the drivers, on the report's page and in its rectangle."""

from collections.abc import Iterator
from typing import Any

from msgspec.structs import asdict

from varcli.analysis.report.model import MethodRisk, Report
from varcli.phrases import counted, percent
from varcli.views.formats import Money, ratio, share
from varcli.views.page import Cell, Row, Table, number, text, toned
from varcli.views.report.breakdowns import basis

RELATIVE_COLUMNS = ["benchmark_value", "exposure"]


def benchmark_verdict(report: Report, headline: MethodRisk) -> list[Cell]:
    benchmark = report.benchmark
    if benchmark is None:
        return []
    facts = [f"tracking error {share(benchmark.tracking_error)} a year"]
    if benchmark.beta is not None:
        facts.append(f"beta {benchmark.beta:.2f}")
    if headline.relative and headline.relative.var_ratio is not None:
        facts.insert(0, f"{headline.relative.var_ratio:.2f} times its VaR")
    return [Cell(f"Against {benchmark.name}: {', '.join(facts)}.")]


def relative_rows(report: Report) -> Iterator[dict[str, Any]]:
    if (benchmark := report.benchmark) is not None:
        yield {"scope": "tracking-error", "name": benchmark.name, "amount": benchmark.tracking_error}
        yield {"scope": "beta", "name": benchmark.name, "amount": benchmark.beta}
    for result in report.results:
        asked = {"method": result.method, "confidence": result.confidence, "horizon": result.horizon}
        if benchmark is not None and (relative := result.relative) is not None:
            whole = asked | {"name": benchmark.name, "benchmark_value": benchmark.value, "note": relative.failure}
            yield whole | {"scope": "benchmark", "var": relative.benchmark_var, "es": relative.benchmark_es}
            yield whole | {"scope": "benchmark-ratio", "var": relative.var_ratio, "es": relative.es_ratio}
            yield whole | {"scope": "active", "var": relative.active_var, "es": relative.active_es}
            for position in relative.positions:
                yield asked | asdict(position) | {"scope": "active-position", "name": position.id}
        for driver in result.drivers:
            yield asked | asdict(driver) | {"scope": "driver", "name": driver.driver}
        if result.drivers:
            yield asked | {"scope": "drivers-r-squared", "amount": result.drivers_r_squared}


def benchmark_tables(report: Report, money: Money) -> list[Table]:
    if report.benchmark is None:
        return []
    rows: list[Row] = []
    for result in sorted(report.results, key=lambda each: -each.confidence):
        if (relative := result.relative) is not None:
            times = "" if relative.var_ratio is None else f"{relative.var_ratio:.2f}"
            own = [money(relative.benchmark_var), money(relative.benchmark_es), times]
            active = [money(relative.active_var), money(relative.active_es)]
            rows.append([result.method, percent(result.confidence), *own, *active])
    columns = [text("Method"), number("Level"), number("Its VaR"), number("Its ES", 1), number("VaR ratio")]
    columns += [number("Active VaR"), number("Active ES")]
    return [Table(f"Against {report.benchmark.name}", columns, rows)]


def active_tables(headline: MethodRisk, money: Money, top: int) -> list[Table]:
    relative = headline.relative
    if relative is None or not relative.positions:
        return []
    ranked = sorted(relative.positions, key=lambda each: -abs(each.var_contribution))
    rows: list[Row] = [
        [
            each.id,
            money(each.value),
            money(each.benchmark_value),
            money(each.var_contribution),
            ratio(each.var_contribution, relative.active_var, 0),
        ]
        for each in ranked[:top]
    ]
    if rest := ranked[top:]:
        amount = sum(each.var_contribution for each in rest)
        cells = [counted(len(rest), "other"), "", "", money(amount), ratio(amount, relative.active_var, 0)]
        rows.append(toned(cells, "faint"))
    columns = [text("Position"), number("Value"), number("In benchmark"), number("VaR contrib."), number("Share", 1)]
    return [Table(f"Largest active risks ({basis(headline)})", columns, rows)]


def driver_tables(headline: MethodRisk, money: Money) -> list[Table]:
    if not headline.drivers:
        return []
    rows: list[Row] = [
        [
            each.driver,
            "" if each.exposure is None else money(each.exposure),
            money(each.var_contribution),
            ratio(each.var_contribution, headline.var, 0),
            money(each.es_contribution),
        ]
        for each in headline.drivers
    ]
    columns = [text("Driver"), number("Exposure"), number("VaR contrib."), number("Share"), number("ES contrib.", 1)]
    note = "An exposure is the P&L for a move of 100%, or of 100 points of a yield."
    if headline.drivers_r_squared is not None:
        note = f"The drivers explain {share(headline.drivers_r_squared, 0)} of the variance. {note}"
    return [Table(f"Drivers ({basis(headline)})", columns, rows, note)]
