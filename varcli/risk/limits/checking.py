"""Checks a portfolio against a limit."""

from varcli.errors import EstimationError
from varcli.portfolio.percent_base import PercentBase, in_deficit
from varcli.risk.benchmark import Benchmark
from varcli.risk.engine import RiskEngine
from varcli.risk.limits.model import LimitResult, Status, is_over, is_warned
from varcli.risk.limits.prepared import PreparedLimit
from varcli.risk.rules.rule import Rule
from varcli.settings.scalars import read_number


def check_limit(prepared: PreparedLimit, engine: RiskEngine, whole: PercentBase | None = None) -> LimitResult:
    """At the engine's sizes. `whole` replaces today's portfolio as the base of percentages."""
    limit = prepared.limit
    measure = prepared.shown_measure
    fraction = read_number(limit.max) if isinstance(limit.max, str) else None
    base = None if fraction is None or prepared.percent_of in ("risk", "benchmark") else _base(prepared, engine, whole)
    used = maximum = failure = None
    status: Status = "unchecked"
    try:
        maximum = limit_amount(prepared, engine, whole)
        used = limit_use(prepared, engine)
        status = _status(prepared, used, maximum)
    except EstimationError as error:
        failure = str(error)
    return LimitResult(
        name=prepared.name,
        book=limit.book,
        position=limit.position,
        tags=limit.tags,
        measure=prepared.stated_figure,
        stress=limit.stress,
        method=measure.method.label if measure else None,
        confidence=measure.confidence if measure else None,
        horizon=measure.horizon if measure else None,
        used=used,
        max=maximum,
        max_fraction=fraction,
        max_fraction_of=None if fraction is None else prepared.percent_of,
        percent_base=base,
        utilisation=used / maximum if used is not None and maximum and maximum > 0 else None,
        breached=None if failure else status == "breached",
        status=status,
        failure=failure,
    )


def limit_use(prepared: PreparedLimit, engine: RiskEngine) -> float:
    """The figure that is limited. Raises EstimationError."""
    if prepared.test is not None:
        return prepared.test.figure(engine, prepared.scope, prepared.figure)
    if prepared.benchmark is not None and prepared.percent_of != "benchmark":
        return _active_figure(prepared, prepared.benchmark, engine)
    if prepared.scope is None:
        return _whole_figure(prepared, engine)
    if prepared.on_contribution:
        # A figure that the whole lacks has no contributions either.
        _whole_figure(prepared, engine)
        members = list(prepared.scope.members)
        return float(engine.attribution(prepared.measure).marginals[prepared.figure][members] @ engine.sizes[members])
    return engine.alone(prepared.measure, prepared.scope).required(prepared.figure)


def limit_amount(prepared: PreparedLimit, engine: RiskEngine, whole: PercentBase | None = None) -> float:
    """The most that the figure may be. Raises EstimationError."""
    stated = prepared.limit.max
    if not isinstance(stated, str):
        return stated
    if prepared.percent_of == "risk":
        return read_number(stated) * _whole_figure(prepared, engine)
    if prepared.benchmark is not None and prepared.percent_of == "benchmark":
        return read_number(stated) * _whole_figure(prepared, prepared.benchmark.engine)
    base = _base(prepared, engine, whole)
    if base is None:
        raise EstimationError(_why_no_base(prepared, engine))
    return read_number(stated) * base.amount


def limit_excess(limit: PreparedLimit | Rule, engine: RiskEngine) -> float:
    """How far the figure is over the most that it may be. Raises EstimationError."""
    if isinstance(limit, Rule):
        return limit.used(engine) - limit.maximum()
    return limit_use(limit, engine) - limit_amount(limit, engine)


def _status(prepared: PreparedLimit, used: float, maximum: float) -> Status:
    if is_over(used, maximum):
        return "breached"
    if prepared.test:
        prepared.test.check_complete()
    return "warning" if is_warned(used, maximum, prepared.limit.warn) else "ok"


def _base(prepared: PreparedLimit, engine: RiskEngine, whole: PercentBase | None) -> PercentBase | None:
    """A trade is paid for out of the portfolio, so it leaves the whole's value as it is, but not a part's."""
    study = engine.study
    if prepared.benchmark is not None:
        return PercentBase("stated value" if study.settings.value else "net value", prepared.benchmark.value)
    if prepared.percent_of != "own" or prepared.scope is None:
        return whole or study.percent_base()
    return study.percent_base(prepared.scope, engine.sizes)


def _why_no_base(prepared: PreparedLimit, engine: RiskEngine) -> str:
    study = engine.study
    stated = prepared.limit.max
    if prepared.percent_of != "own" or prepared.scope is None:
        if in_deficit(study.portfolio, study.settings):
            return (
                f"the liabilities leave no surplus to take {stated} of; state the portfolio's value, such as its"
                " assets, or max as an amount"
            )
    elif in_deficit(study.portfolio, study.settings, prepared.scope, engine.sizes):
        return (
            f"the liabilities of {prepared.scope.name} leave no surplus to take {stated} of; state the portfolio's"
            " value and give the limit of: portfolio, or state max as an amount"
        )
    return f"there is no value to take {stated} of; state max as an amount"


def _active_figure(prepared: PreparedLimit, benchmark: Benchmark, engine: RiskEngine) -> float:
    """A tracking error or a beta becomes an amount, as that share of the portfolio's value."""
    if prepared.figure == "tracking-error":
        return benchmark.tracking_error(engine.sizes) * benchmark.value
    if prepared.figure == "beta":
        return benchmark.beta(engine.sizes) * benchmark.value
    return _whole_figure(prepared, benchmark.active(engine.sizes))


def _whole_figure(prepared: PreparedLimit, engine: RiskEngine) -> float:
    return engine.attribution(prepared.measure).figures.required(prepared.figure)
