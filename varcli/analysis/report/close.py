"""What a report keeps so that `record` can test one close's VaR against the next day's market."""

from collections import defaultdict
from collections.abc import Iterable, Sequence

import numpy as np
from msgspec.structs import replace

from varcli.analysis.report.close_model import OVERSHOOTING_CONFIDENCE, ByFactor, Close, CrossExposure
from varcli.market.factors import FactorId
from varcli.market.last_moves import moves_between
from varcli.market.markets import HistoricalMarket
from varcli.portfolio.holdings import Portfolio
from varcli.risk.engine import RiskEngine
from varcli.risk.limits.prepared import PreparedLimit
from varcli.risk.losses import RiskMeasure
from varcli.risk.rules.rule import Rule
from varcli.risk.rules.var_rule import VarRule
from varcli.risk.study import Study

# The share of the day's move over which a slope is measured.
_STEP = 0.01


def close_of(engine: RiskEngine, limits: Sequence[PreparedLimit | Rule]) -> Close | None:
    """None unless the scenarios are a daily history."""
    study = engine.study
    scenarios = study.scenarios
    if scenarios.dates is None or scenarios.frequency != "daily" or not isinstance(study.market, HistoricalMarket):
        return None
    start, end = scenarios.dates[-2:]
    factors = [factor.id for factor in scenarios.factors]
    # What was sold today is no longer a factor, but yesterday's positions still need its move.
    moves = moves_between(study.market, start, end, study.portfolio.currency)
    moves |= zip(factors, scenarios.moves[-1].tolist(), strict=True)
    exposures = engine.models.one_period.revaluation.pricer.factor_exposures(engine.sizes)
    method, var = _one_day_var(engine, limits)
    return Close(
        method=method,
        var=var,
        exposures=_by_kind(zip(factors, exposures.tolist(), strict=True)),
        cross_exposures=_cross_exposures(study.portfolio),
        since=start.item(),
        moves=_by_kind(moves.items()),
        curvature=_curvature(study),
    )


def _by_kind(amounts: Iterable[tuple[FactorId, float]]) -> ByFactor:
    found: ByFactor = {}
    for factor, amount in sorted(amounts):
        found.setdefault(factor.kind, {})[factor.name] = amount
    return found


def _one_day_var(engine: RiskEngine, limits: Sequence[PreparedLimit | Rule]) -> tuple[str, float | None]:
    """By the model of the first VaR rule, or else by the first method."""
    method = engine.study.methods[0]
    rule = next((each for each in limits if isinstance(each, VarRule)), None)
    if rule is not None:
        method = rule.study.method(rule.setting.method, rule.setting.at("method"))
        if rule.study is not engine.study:
            engine = RiskEngine(rule.study)
    measure = RiskMeasure(method, OVERSHOOTING_CONFIDENCE, 1)
    if not limits and measure not in engine.measures():
        # A report without limits does not wait for another fit or simulation.
        return method.label, None
    return method.label, engine.whole(measure).var


def _cross_exposures(portfolio: Portfolio) -> list[CrossExposure]:
    amounts: dict[tuple[FactorId, str], float] = defaultdict(float)
    for holding in portfolio.holdings:
        if holding.exchange_rate is not None and holding.valuation.model is None:
            for factor, slope in holding.valuation.sensitivities.items():
                amounts[factor, holding.exchange_rate.name] += holding.size * slope
    return [CrossExposure(factor.kind, factor.name, rate, amount) for (factor, rate), amount in amounts.items()]


def _curvature(study: Study) -> dict[str, float]:
    """For each position with a pricing model: its P&L over the last day, less what the day before's slopes explain.

    With V(t) its value when the market has gone a share t of the way from the last close to today's, that is
    V(1) - V(0) - V'(0).
    """
    holdings = study.portfolio.holdings
    modelled = [index for index, holding in enumerate(holdings) if holding.valuation.model is not None]
    if not modelled:
        return {}
    scenarios = study.scenarios
    last = scenarios.moves[-1]
    shares = np.array([[0.0], [-_STEP], [_STEP]])
    growth = np.where(scenarios.compounding, np.maximum(1 + last, 1e-12), 1.0)
    from_today = (shares - 1) * last / growth
    losses = study.revalue(replace(scenarios, moves=from_today, dates=None)).unit_losses()
    whole_gain, just_before, just_after = losses[:, modelled] * study.portfolio.sizes[modelled]
    first_order = (just_before - just_after) / (2 * _STEP)
    amounts = np.nan_to_num(whole_gain - first_order, posinf=0.0, neginf=0.0)
    return {holdings[index].id: amount for index, amount in zip(modelled, amounts.tolist(), strict=True)}
