"""The report as one rectangle: a row for each thing measured, by method and confidence."""

from collections.abc import Iterator
from typing import Any

from msgspec.structs import asdict

from varcli.analysis.report.model import FactorSensitivity, MethodRisk, Report
from varcli.views.notices import codes_cell, with_notice_rows
from varcli.views.page import Records
from varcli.views.report.leverage import RULE_COLUMNS, leverage_rows
from varcli.views.report.relative import RELATIVE_COLUMNS, relative_rows

COLUMNS = [
    *("portfolio", "as_of", "currency", "scope", "name", "method", "confidence", "horizon", "value", "var", "es"),
    *(
        "var_contribution",
        "es_contribution",
        "var_marginal",
        "es_marginal",
        "measure",
        "stress",
        "loss",
        "used",
        "max",
        "status",
        "note",
        "var_low",
        "var_high",
        "es_low",
        "es_high",
        "exceptions",
        "zone",
    ),
]
SENSITIVITY_COLUMNS = ["book", "kind", "unit", "amount", "per_point", "curve", "tenor"]


def records(report: Report) -> Records:
    shared = {"portfolio": report.name, "as_of": report.as_of, "currency": report.currency}
    rectangle = with_notice_rows(Records(COLUMNS, _rows(report)), report)
    return Records(
        [*rectangle.columns, "notices", *SENSITIVITY_COLUMNS, *RELATIVE_COLUMNS, *RULE_COLUMNS],
        (row | shared for row in rectangle.rows),
    )


def _rows(report: Report) -> Iterator[dict[str, Any]]:
    """Readers guess a column's type from its first rows, so each kind of row comes early."""
    for result in report.results:
        figures: dict[str, Any] = {"value": report.value, "var": result.var, "es": result.es}
        for measure, interval in (("var", result.var_interval), ("es", result.es_interval)):
            figures |= {f"{measure}_low": interval.low, f"{measure}_high": interval.high} if interval else {}
        if record := result.track_record:
            figures |= {"exceptions": record.exceptions, "zone": record.zone}
        status = "failed" if result.failure else "ok"
        yield (
            _asked(result)
            | figures
            | {"scope": "portfolio", "name": report.name, "status": status, "note": result.failure}
        )
    for day in report.worst_days:
        yield {"scope": "worst-day", "name": day.scenario, "loss": day.loss}
    for limit in report.limits:
        yield asdict(limit) | {"scope": "limit", "note": limit.failure, "notices": codes_cell(limit.notices)}
    yield from leverage_rows(report.leverage)
    for change in report.previous.changes if report.previous else ():
        for field in ("change", "exposure_effect", "market_effect"):
            yield {
                "scope": "since-previous",
                "name": field,
                "method": change.method,
                "confidence": change.confidence,
                change.measure: getattr(change, field),
            }
    for test in report.stress:
        shared = {"stress": test.name, "method": test.method, "confidence": test.confidence, "horizon": test.horizon}
        yield asdict(test) | shared | {"scope": "stress", "name": report.name, "note": test.failure}
        for part in test.books:
            yield asdict(part) | shared | {"scope": "stress-book", "name": part.book}
    leading = {(each.kind, each.tenor is None): each for each in reversed(report.sensitivities)}
    yield from map(_sensitivity_row, reversed(leading.values()))
    for result in report.results:
        asked = _asked(result)
        for position in result.positions:
            yield asked | asdict(position) | {"scope": "position", "name": position.id}
        if result.var_residual or result.es_residual:
            yield asked | {
                "scope": "residual",
                "var_contribution": result.var_residual,
                "es_contribution": result.es_residual,
            }
        for book in result.books:
            yield asked | asdict(book) | {"scope": "book", "name": book.book, "note": book.failure}
        for group in result.groups:
            yield (
                asked | asdict(group) | {"scope": "group", "name": f"{group.tag}: {group.group}", "note": group.failure}
            )
        for factor in result.factors:
            yield asked | asdict(factor) | {"scope": "factor", "name": factor.factor}
        for factor_class in result.factor_classes:
            yield asked | asdict(factor_class) | {"scope": "factor-class", "name": factor_class.factor_class}
        if result.var_nonlinear or result.es_nonlinear:
            yield asked | {
                "scope": "non-linear",
                "var_contribution": result.var_nonlinear,
                "es_contribution": result.es_nonlinear,
            }
    yield from relative_rows(report)
    for excluded in report.excluded:
        yield {"scope": "excluded", "name": excluded.id, "value": excluded.value}
    yield from (
        _sensitivity_row(each) for each in report.sensitivities if each is not leading[each.kind, each.tenor is None]
    )
    for sensitivity in report.sensitivities:
        row = _sensitivity_row(sensitivity) | {"scope": "sensitivity-book"}
        for path, amount in sensitivity.books.items():
            yield row | {"book": path, "amount": amount, "per_point": sensitivity.books_per_point.get(path)}
    for exposure in report.currency_exposures:
        yield {"scope": "currency-exposure", "name": exposure.currency, "amount": exposure.amount}
        for path, amount in exposure.books.items():
            yield {"scope": "currency-exposure-book", "name": exposure.currency, "book": path, "amount": amount}


def _sensitivity_row(sensitivity: FactorSensitivity) -> dict[str, Any]:
    return asdict(sensitivity) | {"scope": "sensitivity", "name": sensitivity.factor}


def _asked(result: MethodRisk) -> dict[str, Any]:
    return {"method": result.method, "confidence": result.confidence, "horizon": result.horizon}
