"""The report's figures against a benchmark, and by driver."""

import math
from collections.abc import Iterable
from itertools import repeat

import numpy as np
from msgspec.structs import replace

from varcli.analysis.report.model import ActivePosition, BenchmarkSummary, DriverRisk, MethodRisk, RelativeRisk
from varcli.arrays import Vector
from varcli.errors import EstimationError
from varcli.risk.benchmark import Benchmark
from varcli.risk.drivers import SPECIFIC, Drivers
from varcli.risk.engine import Attribution, Figures, RiskEngine
from varcli.risk.losses import RiskMeasure


def benchmark_summary(benchmark: Benchmark, sizes: Vector) -> BenchmarkSummary:
    try:
        beta = benchmark.beta(sizes)
    except EstimationError:
        beta = None
    return BenchmarkSummary(benchmark.name, benchmark.value, benchmark.tracking_error(sizes), beta)


def with_relative_risk(result: MethodRisk, measure: RiskMeasure, benchmark: Benchmark, sizes: Vector) -> MethodRisk:
    if result.var is None:
        return result
    own = benchmark.engine.whole(measure)
    engine = benchmark.active(sizes)
    active = engine.whole(measure)
    relative = RelativeRisk(
        benchmark_var=own.var,
        benchmark_es=own.es,
        var_ratio=ratio_of(result.var, own.var),
        es_ratio=ratio_of(result.es, own.es),
        active_var=active.var,
        active_es=active.es,
        failure=_failure(own, active),
        positions=[] if active.var is None else _active_positions(benchmark, engine, engine.attribution(measure)),
    )
    return replace(result, relative=relative)


def with_drivers(result: MethodRisk, measure: RiskMeasure, drivers: Drivers, engine: RiskEngine) -> MethodRisk:
    if result.var is None:
        return result
    split = drivers.split(engine.attribution(measure))
    var_parts = split.contributions["var"].tolist()
    es_parts = split.contributions["es"].tolist() if result.es is not None else [None] * len(var_parts)
    named = list(map(DriverRisk, drivers.names, split.exposures.tolist(), var_parts, es_parts))
    specific_es = None if result.es is None else result.es - math.fsum(split.contributions["es"])
    specific = DriverRisk(SPECIFIC, None, result.var - math.fsum(var_parts), specific_es)
    return replace(result, drivers=[*named, specific], drivers_r_squared=split.explained)


def ratio_of(own: float | None, theirs: float | None) -> float | None:
    return own / theirs if own is not None and theirs is not None and theirs > 0 else None


def _failure(own: Figures, active: Figures) -> str | None:
    if own.failure:
        return f"for the benchmark, {own.failure}"
    return active.failure and f"for active risk, {active.failure}"


def _active_positions(benchmark: Benchmark, engine: RiskEngine, attribution: Attribution) -> list[ActivePosition]:
    """What both hold is one row. The joint study's last position is cash, which has no part."""
    ids = list(benchmark.study.portfolio.ids)
    count = len(ids)
    rows = list(range(count))
    taken = set(ids)
    for holding, counterpart in zip(benchmark.holdings, benchmark.counterparts, strict=True):
        rows.append(len(ids) if counterpart is None else counterpart)
        if counterpart is None:
            ids.append(f"{holding.id} (benchmark)" if holding.id in taken else holding.id)

    def by_row(amounts: Vector) -> list[float]:
        return (np.bincount(rows, amounts[:-1], len(ids)) + 0.0).tolist()

    values = engine.sizes * benchmark.joint.portfolio.unit_values
    is_own = np.arange(len(values)) < count
    parts = {figure: by_row(marginals * engine.sizes) for figure, marginals in attribution.marginals.items()}
    own_values = by_row(np.where(is_own, values, 0.0))
    their_values = by_row(np.where(is_own, 0.0, -values))
    es_parts: Iterable[float | None] = parts.get("es") or repeat(None)
    return list(map(ActivePosition, ids, own_values, their_values, parts["var"], es_parts))
