"""The losses' statistics, and how well each model fits them."""

from collections.abc import Iterator
from typing import Any

import numpy as np
from msgspec.structs import asdict

from varcli.analysis.diagnose.model import Correlogram, Diagnosis, Fan, ModelFit
from varcli.phrases import counted, percent
from varcli.views.formats import NOTHING, Money, dateline, statistic, tested, window_note
from varcli.views.notices import with_notice_rows
from varcli.views.page import Block, Cell, Chart, Page, Prose, Records, Row, Table, Trace, number, text

_TESTS = {
    "jarque_bera": "Jarque-Bera",
    "ljung_box_returns": "Ljung-Box, returns",
    "ljung_box_squares": "Ljung-Box, squares",
}
_MODEL_TESTS = {"kolmogorov_smirnov": "KS", "berkowitz": "Berkowitz", "ljung_box_squares": "Clustering"}


def page(result: Diagnosis, top: int) -> Page:
    moments = result.moments
    money = Money([result.moments.deviation])
    best = next((model for model in result.models if model.method == result.best), None)
    rows: list[Row] = [
        [_TESTS[name], test.null, statistic(test.statistic), tested(test)] for name, test in result.tests.items()
    ]
    blocks: list[Block] = [
        Table(
            "The portfolio's returns", [text("Test"), text("Hypothesis"), number("Statistic", 1), number("p ")], rows
        ),
        *_correlograms(result.correlogram),
        _model_table(result, best, money),
        *_fit_charts(result, best),
        _threshold_table(result, money),
        *_tail_charts(result),
        *(_fan_blocks(result.fan, result, money) if result.fan else []),
        Prose("In short", result.conclusions),
    ]
    facts = [("Mean P&L", money(moments.mean_pnl)), ("Deviation", money(moments.deviation))]
    facts += [("Skewness", f"{moments.skewness:z.2f}"), ("Excess kurtosis", f"{moments.excess_kurtosis:z.2f}")]
    facts += [("Worst", money(moments.worst_pnl)), ("Best", money(moments.best_pnl))]
    notes = [f"{window_note(result.window, result)} A star marks a rejection at 5%."]
    return Page(
        title=f"{result.name}: which model fits?", subtitle=dateline(result), facts=facts, blocks=blocks, notes=notes
    )


def _correlograms(found: Correlogram) -> list[Chart]:
    lags = list(range(1, len(found.returns) + 1))
    band = Trace("No memory, 95%", lags, [-found.band] * len(lags), "band", upper=[found.band] * len(lags))
    returns = [Trace("Plain", lags, found.returns, "bars"), Trace("Partial", lags, found.partial, "marks"), band]
    return [
        Chart("Autocorrelation of returns", "Lag", "Correlation", returns),
        Chart("Autocorrelation of squares", "Lag", "Correlation", [Trace("Plain", lags, found.squares, "bars"), band]),
    ]


def _model_table(result: Diagnosis, best: ModelFit | None, money: Money) -> Table:
    rows: list[Row] = [
        [
            Cell(model.method, "strong" if model is best else "plain"),
            Cell("failed", "bad") if model.bic is None or not best else f"{model.bic - (best.bic or 0):,.1f}",
            *(tested(model.tests[name]) if model.tests else NOTHING for name in _MODEL_TESTS),
            money(model.var),
        ]
        for model in result.models
    ]
    columns = [
        text("Model"),
        number("BIC gap"),
        *(number(f"{name} p ") for name in _MODEL_TESTS.values()),
        number(f"VaR {percent(result.confidence)}"),
    ]
    note = (
        f"The lowest BIC fits best. KS and Berkowitz p-values come from {result.simulations:,} simulations with"
        " re-estimation."
    )
    return Table("Models, in sample", columns, rows, note)


def _threshold_table(result: Diagnosis, money: Money) -> Table:
    rows: list[Row] = [
        [
            money(each.threshold),
            f"{each.exceedances:,}",
            money(each.mean_excess),
            *(NOTHING if value is None else f"{value:z.2f}" for value in (each.xi, each.xi_standard_error)),
            money(each.var),
        ]
        for each in result.thresholds[:: max(1, len(result.thresholds) // 5)]
    ]
    titles = ("Threshold", "Losses over", "Mean excess", "xi", "Std. error", f"VaR {percent(result.confidence)}")
    return Table("The tail over thresholds (GPD)", list(map(number, titles)), rows)


def _fit_charts(result: Diagnosis, best: ModelFit | None) -> Iterator[Chart]:
    densities = result.densities
    fitted = [Trace(label, densities.losses, values) for label, values in densities.fitted.items()]
    yield Chart(
        "Density of the loss",
        "Loss",
        "",
        [Trace("scenarios", densities.losses, densities.histogram, "bars", "faint"), *fitted],
    )
    shown = [model for model in result.models if model.qq and (model is best or model is result.models[0])]
    dots = [Trace(model.method, model.qq.expected, model.qq.observed, "dots") for model in shown if model.qq]
    if dots and best:
        ends = [min(min(each.x) for each in dots), max(max(each.x) for each in dots)]
        yield Chart(
            "QQ plot of standardised losses", "Expected", "Observed", [Trace("", ends, ends, "dashed", "faint"), *dots]
        )
        heights, edges = np.histogram(best.transforms, 20, (0, 1), density=True)
        bars = Trace("", ((edges[1:] + edges[:-1]) / 2).tolist(), heights.tolist(), "bars", "faint")
        yield Chart(
            f"Probability integral transforms ({best.method})",
            "Transform",
            "Density",
            [bars, Trace("uniform", [0, 1], [1, 1], "dashed")],
            wide=True,
        )


def _tail_charts(result: Diagnosis) -> Iterator[Chart]:
    rows = result.thresholds
    yield Chart(
        "Mean excess",
        "Threshold",
        "Mean excess",
        [Trace("", [each.threshold for each in rows], [each.mean_excess for each in rows], "dots")],
    )
    fitted = [
        (each.threshold, each.xi, 1.96 * each.xi_standard_error)
        for each in rows
        if each.xi is not None and each.xi_standard_error
    ]
    x = [threshold for threshold, _, _ in fitted]
    band = Trace(
        "95% band", x, [xi - width for _, xi, width in fitted], "band", upper=[xi + width for _, xi, width in fitted]
    )
    yield Chart("Stability of the GPD shape", "Threshold", "xi", [band, Trace("xi", x, [xi for _, xi, _ in fitted])])


def _fan_blocks(fan: Fan, result: Diagnosis, money: Money) -> list[Block]:
    shown = [horizon for horizon in fan.horizons if horizon in (1, 2, 5, 10, fan.horizons[-1])]
    middle = len(fan.levels) // 2
    rows: list[Row] = [
        [counted(horizon, result.period), *(money(row[horizon - 1]) for row in fan.quantiles[middle:])]
        for horizon in shown
    ]
    title = f"Quantiles of the loss ahead ({fan.method})"
    bands = [
        Trace(
            f"{percent(fan.levels[at])} to {percent(fan.levels[-1 - at])}",
            fan.horizons,
            fan.quantiles[at],
            "band",
            upper=fan.quantiles[-1 - at],
        )
        for at in range(middle)
    ]
    return [
        Table(title, [text("Over"), *(number(percent(level)) for level in fan.levels[middle:])], rows),
        Chart(
            "Fan of the summed loss",
            f"{result.period.capitalize()}s ahead",
            "Loss",
            [*bands, Trace("median", fan.horizons, fan.quantiles[middle])],
            wide=True,
        ),
    ]


def records(result: Diagnosis) -> Records:
    """Long form: each row is one figure or one point of a chart."""
    return with_notice_rows(Records(["scope", "method", "name", "x", "value", "p_value"], _rows(result)), result)


def _rows(result: Diagnosis) -> Iterator[dict[str, Any]]:
    for name, value in asdict(result.moments).items():
        yield {"scope": "moments", "name": name, "value": value}
    for method, tests in ((None, result.tests), *((model.method, model.tests) for model in result.models)):
        for name, test in tests.items():
            yield {"scope": "tests", "method": method, "name": name, "value": test.statistic, "p_value": test.p_value}
    for threshold in result.thresholds:
        for name, value in list(asdict(threshold).items())[1:]:
            yield {"scope": "thresholds", "name": name, "x": threshold.threshold, "value": value and float(value)}
    for model in result.models:
        for name, value in {**model.parameters, "bic": model.bic, "var": model.var}.items():
            yield {"scope": "models", "method": model.method, "name": name, "value": value}
        for x, value in zip(model.qq.expected, model.qq.observed, strict=True) if model.qq else ():
            yield {"scope": "qq", "method": model.method, "x": x, "value": value}
    for method, values in {"histogram": result.densities.histogram, **result.densities.fitted}.items():
        for x, value in zip(result.densities.losses, values, strict=True):
            yield {"scope": "density", "method": method, "x": x, "value": value}
    if fan := result.fan:
        for level, row in zip(fan.levels, fan.quantiles, strict=True):
            for horizon, value in zip(fan.horizons, row, strict=True):
                yield {
                    "scope": "fan",
                    "method": fan.method,
                    "name": percent(level),
                    "x": float(horizon),
                    "value": value,
                }
