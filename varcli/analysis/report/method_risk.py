"""One method's figures, split by position, book and tag."""

import math
from collections.abc import Mapping
from typing import Any

import numpy as np

from varcli.analysis.report.model import BookRisk, ClassRisk, FactorRisk, GroupRisk, MethodRisk, PositionRisk
from varcli.arrays import Vector
from varcli.errors import EstimationError
from varcli.market.scenarios import ScenarioSet
from varcli.portfolio.parts import Scope
from varcli.risk.engine import Attribution, RiskEngine
from varcli.risk.losses import RiskMeasure


def method_risk(engine: RiskEngine, risk_measure: RiskMeasure, groups: list[Scope]) -> MethodRisk:
    study = engine.study
    portfolio = engine.study.portfolio
    asked: dict[str, Any] = {
        "method": risk_measure.method.label,
        "confidence": risk_measure.confidence,
        "horizon": risk_measure.horizon,
    }
    try:
        attribution = engine.attribution(risk_measure)
    except EstimationError as failure:
        return MethodRisk(
            **asked, observations=None if study.scenarios.moments_only else study.scenarios.count, failure=str(failure)
        )
    estimate = attribution.estimate
    scenarios = attribution.model.scenarios
    shares = {measure: marginals * engine.sizes + 0.0 for measure, marginals in attribution.marginals.items()}
    base = study.percent_base()
    blank = [None] * len(engine.sizes)
    columns = [
        source[measure].tolist() if measure in shares else blank
        for measure in ("var", "es")
        for source in (attribution.marginals, shares)
    ]
    return MethodRisk(
        **asked,
        horizon_rule=None if risk_measure.horizon == 1 else estimate.horizon_rule,
        observations=None if attribution.model.linearised else scenarios.count,
        **_by_factor(engine, attribution, shares),
        var=estimate.var,
        es=estimate.es,
        var_fraction=estimate.var / base.amount if base else None,
        es_fraction=estimate.es / base.amount if base and estimate.es is not None else None,
        var_residual=_residual(estimate.var, shares["var"]),
        es_residual=None if estimate.es is None else _residual(estimate.es, shares["es"]),
        var_scenarios=[scenario_name(scenarios, row) for row in estimate.var_scenarios[:10]],
        parameters=estimate.parameters,
        failure=estimate.no_es_reason,
        positions=list(map(PositionRisk, portfolio.ids, portfolio.values.tolist(), *columns)),
        books=[BookRisk(book.name, **_part(engine, risk_measure, book, shares)) for book in study.parts.books],
        groups=[
            GroupRisk(str(group.tag), group.name, **_part(engine, risk_measure, group, shares)) for group in groups
        ],
    )


def scenario_name(scenarios: ScenarioSet, row: int) -> str:
    return f"scenario {row + 1}" if scenarios.dates is None else str(scenarios.dates[row])


def _residual(total: float, shares: Vector, scale: Vector | None = None) -> float:
    residual = total - math.fsum(shares.tolist())
    return (
        0.0
        if abs(residual) <= 1e-9 * max(abs(total), float(abs(shares).sum()), 0 if scale is None else abs(scale).sum())
        else residual
    )


def _by_factor(engine: RiskEngine, attribution: Attribution, shares: dict[str, Vector]) -> dict[str, Any]:
    factors = engine.study.scenarios.factors
    exposures = attribution.model.revaluation.pricer.factor_exposures(engine.sizes)
    parts = {measure: losses * exposures + 0.0 for measure, losses in attribution.factor_losses.items()}
    classes = [factor.factor_class for factor in factors]
    index = {name: at for at, name in enumerate(dict.fromkeys(classes))}
    codes = np.array([index[name] for name in classes], np.intp)
    by_class = {measure: np.bincount(codes, part, len(index)) for measure, part in parts.items()}

    def columns(amounts: Mapping[str, Vector]) -> list[list[Any]]:
        return [amounts["var"].tolist(), amounts["es"].tolist() if "es" in amounts else [None] * len(amounts["var"])]

    return {
        "factors": list(
            map(FactorRisk, [factor.name for factor in factors], classes, exposures.tolist(), *columns(parts))
        ),
        "factor_classes": list(map(ClassRisk, index, *columns(by_class))),
        **{
            f"{measure}_nonlinear": _residual(float(shares[measure].sum()), part, shares[measure])
            for measure, part in parts.items()
        },
    }


def _part(engine: RiskEngine, risk_measure: RiskMeasure, scope: Scope, shares: dict[str, Vector]) -> dict[str, Any]:
    alone = engine.alone(risk_measure, scope)
    members = list(scope.members)
    fields: dict[str, Any] = {"value": float(engine.study.portfolio.values[members].sum()), "failure": alone.failure}
    for measure, figure in (("var", alone.var), ("es", alone.es)):
        contribution = float(shares[measure][members].sum()) if measure in shares else None
        benefit = None if figure is None or contribution is None else figure - contribution
        fields |= {measure: figure, f"{measure}_contribution": contribution, f"{measure}_diversification": benefit}
    return fields
