"""What trades do to the risk against a benchmark."""

from msgspec.structs import replace

from varcli.analysis.report.relative import benchmark_summary, ratio_of
from varcli.analysis.whatif.model import BenchmarkEffect, RelativeEffect, TradeEffect
from varcli.arrays import Vector
from varcli.risk.benchmark import Benchmark
from varcli.risk.losses import RiskMeasure


def benchmark_effect(benchmark: Benchmark, before: Vector, after: Vector) -> BenchmarkEffect:
    old, new = (benchmark_summary(benchmark, sizes) for sizes in (before, after))
    return BenchmarkEffect(
        name=benchmark.name,
        tracking_error_before=old.tracking_error,
        tracking_error_after=new.tracking_error,
        beta_before=old.beta,
        beta_after=new.beta,
    )


def with_relative_effects(
    effects: list[TradeEffect], measures: list[RiskMeasure], benchmark: Benchmark, before: Vector, after: Vector
) -> list[TradeEffect]:
    old_engine = benchmark.active(before)
    new_engine = benchmark.active(after)
    completed = []
    for effect, measure in zip(effects, measures, strict=True):
        own = benchmark.engine.whole(measure).var
        old = old_engine.whole(measure)
        new = new_engine.whole(measure)
        relative = RelativeEffect(
            benchmark_var=own,
            var_ratio_before=ratio_of(effect.var_before, own),
            var_ratio_after=ratio_of(effect.var_after, own),
            active_var_before=old.var,
            active_var_after=new.var,
            active_es_before=old.es,
            active_es_after=new.es,
        )
        failure = effect.failure or (new.failure and f"for active risk, {new.failure}")
        completed.append(replace(effect, relative=relative, failure=failure))
    return completed
