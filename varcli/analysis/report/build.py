"""Puts the report together."""

import math

import msgspec
import numpy as np

from varcli.analysis.report.cautions import cautions
from varcli.analysis.report.close import close_of
from varcli.analysis.report.distribution import loss_distribution
from varcli.analysis.report.intervals import disagreements, with_intervals
from varcli.analysis.report.method_risk import method_risk, scenario_name
from varcli.analysis.report.model import Exposure, HeldPosition, MethodRisk, Report, WorstDay
from varcli.analysis.report.past_losses import past_losses
from varcli.analysis.report.relative import benchmark_summary, with_drivers, with_relative_risk
from varcli.analysis.report.sensitivities import currency_exposures, sensitivities
from varcli.arrays import Vector
from varcli.notices import Notice
from varcli.portfolio.holdings import Portfolio
from varcli.risk.benchmark import Benchmark, benchmark_of
from varcli.risk.drivers import Drivers
from varcli.risk.engine import RiskEngine
from varcli.risk.limits.model import unchecked
from varcli.risk.limits.prepared import prepare_limits
from varcli.risk.losses import RiskMeasure
from varcli.risk.result import by_method, nothing_computed, provenance, window_of
from varcli.risk.review import review
from varcli.risk.rules.leverage import leverage_of
from varcli.risk.rules.rule import Rule
from varcli.risk.stress import prepare_stress, stress_result
from varcli.risk.study import Study

WORST_DAYS = 5


def build_report(study: Study) -> Report:
    engine = RiskEngine(study)
    portfolio = study.portfolio
    settings = study.settings
    tests = prepare_stress(study)
    benchmark = benchmark_of(study)
    prepared = prepare_limits(study, tests, benchmark)
    risk_measures = engine.measures()
    stress = [stress_result(test, engine) for test in tests.values()]
    groups = [
        group for tag in dict.fromkeys(settings.group_by) for group in study.parts.groups(tag, settings.at("group_by"))
    ]
    engine.measure_alone(risk_measures, [*study.parts.books, *groups])
    engine.attribute_all(risk_measures)
    results = [method_risk(engine, risk_measure, groups) for risk_measure in risk_measures]
    reviewed = review(engine, risk_measures, prepared, tests.values())
    limits = reviewed.limits
    failures = by_method(
        [(each.method, each.confidence, each.failure) for each in results if each.failure], len(study.confidences)
    )
    if all(result.var is None for result in results) and not any(limit.breached for limit in limits):
        raise nothing_computed(failures)
    results, gaps = _with_extras(engine, results)
    results, of_comparisons = _with_comparisons(engine, risk_measures, results, benchmark)
    relative = [(each, each.relative.failure) for each in results if each.relative and not each.failure]
    failures += by_method(
        [(each.method, each.confidence, why) for each, why in relative if why], len(study.confidences)
    )
    exposures = portfolio.exposures
    losses = engine.sample(engine.models.one_period).losses
    long = float(exposures[exposures > 0].sum())
    short = float(exposures[exposures < 0].sum())
    report = Report(
        **provenance(study, "report"),
        value=math.fsum(portfolio.values.tolist()),
        exposure=Exposure(long, short, long - short, long + short),
        percent_base=study.percent_base(),
        window=window_of(study.scenarios),
        results=results,
        disagreement=disagreements(results),
        limits=limits,
        stress=stress,
        worst_days=[] if study.scenarios.moments_only else _worst_days(engine, losses),
        past_losses=past_losses(study, losses),
        close=close_of(engine, prepared),
        positions=held_positions(portfolio),
        excluded=portfolio.excluded,
        sensitivities=sensitivities(study),
        currency_exposures=currency_exposures(study),
        notices=[*reviewed.notices, *cautions(engine, results), *gaps, *of_comparisons],
        benchmark=benchmark_summary(benchmark, engine.sizes) if benchmark else None,
        leverage=leverage_of(study, [each for each in prepared if isinstance(each, Rule)]),
        failures=[
            *failures,
            *(f"Stress test {each.name}: {each.failure}." for each in stress if each.failure),
            *unchecked(limits),
        ],
    )
    headline = report.headline()
    if headline.var is None:
        return report
    return msgspec.structs.replace(
        report, distribution=loss_distribution(engine, risk_measures[results.index(headline)])
    )


def _with_extras(engine: RiskEngine, results: list[MethodRisk]) -> tuple[list[MethodRisk], list[Notice]]:
    settings = engine.study.settings
    results, no_intervals = with_intervals(engine, results) if settings.intervals else (results, [])
    if not settings.track_record:
        return results, no_intervals
    from varcli.analysis.report.track_record import with_track_records

    results, no_records = with_track_records(engine.study, results)
    return results, no_intervals + no_records


def _with_comparisons(
    engine: RiskEngine, measures: list[RiskMeasure], results: list[MethodRisk], benchmark: Benchmark | None
) -> tuple[list[MethodRisk], list[Notice]]:
    """Against the benchmark, and by driver."""
    notices = []
    if benchmark is not None:
        benchmark.active(engine.sizes).attribute_all(measures)
        results = [with_relative_risk(*pair, benchmark, engine.sizes) for pair in zip(results, measures, strict=True)]
        notices += benchmark.notices
    if engine.study.settings.drivers:
        drivers = Drivers(engine)
        results = [with_drivers(*pair, drivers, engine) for pair in zip(results, measures, strict=True)]
        notices += drivers.notices
    return results, notices


def held_positions(portfolio: Portfolio) -> list[HeldPosition]:
    return [
        HeldPosition(
            id=holding.id,
            type=holding.position.type,
            asset=holding.position.asset,
            book=holding.position.book,
            currency=holding.currency,
            quantity=holding.quantity,
            value=holding.value,
            exposure=exposure,
            size=holding.size,
            tags=holding.position.tags,
            terms={key: term for key, term in msgspec.to_builtins(holding.instrument).items() if term is not None},
        )
        for holding, exposure in zip(portfolio.holdings, portfolio.exposures.tolist(), strict=True)
    ]


def _worst_days(engine: RiskEngine, losses: Vector) -> list[WorstDay]:
    study = engine.study
    history = engine.models.one_period.revaluation
    base = study.percent_base()
    days = []
    for row in np.argsort(-losses, kind="stable")[:WORST_DAYS].tolist():
        if (loss := float(losses[row])) > 0:
            by_position = history.unit_losses(np.array([row]))[0] * engine.sizes
            worst = int(by_position.argmax())
            fraction = loss / base.amount if base else None
            days.append(
                WorstDay(
                    scenario_name(study.scenarios, row),
                    loss,
                    fraction,
                    study.portfolio.ids[worst],
                    float(by_position[worst]),
                )
            )
    return days
