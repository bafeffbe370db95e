"""Puts a what-if together."""

from typing import Any

import numpy as np

from varcli.analysis.whatif.leeway import leeways
from varcli.analysis.whatif.model import Candidate, Traded, TradeEffect, WhatIf
from varcli.analysis.whatif.relative import benchmark_effect, with_relative_effects
from varcli.analysis.whatif.trades import place_trades
from varcli.arrays import Indices, Vector
from varcli.errors import EstimationError
from varcli.notices import Notice
from varcli.phrases import counted
from varcli.portfolio.trades import Trade
from varcli.risk.benchmark import benchmark_of
from varcli.risk.engine import RiskEngine
from varcli.risk.inputs import Inputs
from varcli.risk.limits.model import LimitResult, unchecked
from varcli.risk.limits.prepared import prepare_limits
from varcli.risk.losses import RiskMeasure
from varcli.risk.result import by_method, nothing_computed, provenance, window_of
from varcli.risk.review import review
from varcli.risk.stress import prepare_stress


def what_if(inputs: Inputs, trades: list[Trade], candidates: list[Trade], most: int) -> WhatIf:
    """The `trades` are made together. Each of the `candidates` is then tried alone, to first order.

    Up to `most` positions get their leeway: those traded, or with no trades the largest contributors.
    """
    placed = place_trades(inputs, trades, candidates)
    study = placed.study
    indices = placed.indices
    amounts = placed.amounts
    portfolio = study.portfolio
    made = len(trades)
    change = np.bincount(indices[:made], amounts[:made], len(portfolio.sizes)).astype(float)
    before = RiskEngine(study)
    after = before.resized(before.sizes + change) if trades else before
    benchmark = benchmark_of(study)
    prepared = prepare_limits(study, prepare_stress(study), benchmark)
    risk_measures = before.measures()
    results = [_effect(risk_measure, before, after, indices[made:], amounts[made:]) for risk_measure in risk_measures]
    if benchmark is not None:
        results = with_relative_effects(results, risk_measures, benchmark, before.sizes, after.sizes)
    reviewed = review(after, risk_measures, prepared)
    limits = reviewed.limits
    failures = by_method(
        [(each.method, each.confidence, each.failure) for each in results if each.failure], len(study.confidences)
    )
    answered = [
        risk_measure
        for risk_measure, result in zip(risk_measures, results, strict=True)
        if result.var_after is not None
    ]
    if not answered and not any(limit.breached for limit in limits):
        raise nothing_computed(failures)
    answered = answered or risk_measures
    lead = max((each for each in answered if each.method == answered[0].method), key=lambda each: each.confidence)
    traded = list(dict.fromkeys(indices[:made].tolist()))
    notices = [*reviewed.notices, *(benchmark.notices if benchmark else ())]
    chosen: list[int] = []
    if not candidates and any(result.var_after is not None for result in results):
        chosen = (
            traded
            or np.argsort(-np.abs(after.attribution(lead).marginals["var"] * after.sizes), kind="stable").tolist()
        )
        if len(chosen) > most > 0:
            message = f"{counted(most, 'position')} of {len(chosen):,} are worked through; --most takes more."
            notices.append(Notice("positions-not-shown", message))
    checked = [each for each, limit in zip(prepared, limits, strict=True) if _bounds_trades(limit)]
    return WhatIf(
        **provenance(study, "whatif"),
        window=window_of(study.scenarios),
        method=lead.method.label,
        confidence=lead.confidence,
        trades=[
            Traded(
                portfolio.ids[at],
                portfolio.holdings[at].position.book,
                *map(float, (before.sizes[at], change[at], after.sizes[at])),
            )
            for at in traded
        ],
        results=results,
        limits_before=review(before, [], prepared).limits if trades else limits,
        limits=limits,
        positions=leeways(after, lead, checked, chosen[:most]) if chosen[:most] else [],
        benchmark=benchmark_effect(benchmark, before.sizes, after.sizes) if benchmark else None,
        notices=notices,
        failures=[*failures, *placed.failures, *unchecked(limits)],
    )


def _bounds_trades(limit: LimitResult) -> bool:
    """A rule whose conditions fail can still be breached, so its figures bound a trade all the same."""
    return not limit.failure or (limit.rule is not None and limit.utilisation is not None)


def _effect(
    risk_measure: RiskMeasure, before: RiskEngine, after: RiskEngine, indices: Indices, amounts: Vector
) -> TradeEffect:
    fields: dict[str, Any] = {
        "method": risk_measure.method.label,
        "confidence": risk_measure.confidence,
        "horizon": risk_measure.horizon,
    }
    change = after.sizes - before.sizes
    try:
        start = before.attribution(risk_measure)
        fields |= {"var_before": start.estimate.var, "es_before": start.estimate.es}
        end = after.attribution(risk_measure)
    except EstimationError as failure:
        return TradeEffect(**fields, failure=str(failure))
    direction = after.sample(start.model).losses - before.sample(start.model).losses
    curvature = before.curvature(risk_measure, direction[:, None]) if change.any() else {}
    # With no risk to start from there is no slope to follow.
    for measure, marginals in start.marginals.items() if np.ptp(before.sample(start.model).losses) else ():
        first = fields[f"{measure}_first_order"] = fields[f"{measure}_before"] + float(marginals @ change)
        if measure in curvature:
            fields[f"{measure}_second_order"] = first + float(curvature[measure].diagonal()[0]) / 2
    ids = before.study.portfolio.ids
    changes = [
        (end.marginals[each][indices] * amounts).tolist() if each in end.marginals else [None] * len(indices)
        for each in ("var", "es")
    ]
    return TradeEffect(
        **fields,
        var_after=end.estimate.var,
        es_after=end.estimate.es,
        failure=end.estimate.no_es_reason,
        candidates=list(map(Candidate, [ids[index] for index in indices.tolist()], amounts.tolist(), *changes)),
    )
