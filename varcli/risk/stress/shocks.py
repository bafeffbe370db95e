"""From named shocks to a move of every factor."""

import re

import numpy as np
from msgspec.structs import replace

from varcli.arrays import Vector
from varcli.currencies import CODES
from varcli.errors import EstimationError, InputError
from varcli.market.rows import Span
from varcli.market.scenarios import Scenarios
from varcli.phrases import listing, quoted
from varcli.risk.stress.targets import Target, is_volatility, resolve, scope_named
from varcli.risk.study import Study
from varcli.settings.keys import Stress


def shocked_moves(stress: Stress, study: Study) -> tuple[Vector, list[str]]:
    """The move of each held factor, and what the user should hear about it. The narrower target wins."""
    request = study.portfolio.request
    scenarios, outside = _with_related_series(stress, study)
    targets = [Target(name, *resolve(name, size, scenarios, study, stress)) for name, size in stress.shocks.items()]
    targets.sort(key=lambda target: (target.rank, -len(target.columns)))
    moves, ranks = np.full(len(scenarios.factors), np.nan), np.full(len(scenarios.factors), -1)
    for at, target in enumerate(targets):
        _check_size(target.size, target.columns, scenarios, stress)
        _check_overlaps(target, targets[:at], stress)
        moves[target.columns], ranks[target.columns] = target.size, target.rank
    columns = {factor.name: at for at, factor in enumerate(scenarios.factors)}
    # A series with no data of its own is its proxy, unless it is shocked more narrowly than by class.
    followers = {name: proxy for name, proxy in request.proxies.items() if name not in study.market and name in columns}
    followers = {name: proxy for name, proxy in followers.items() if ranks[columns[name]] < 1}
    moves[[columns[name] for name in followers]] = np.nan
    shocked = ~np.isnan(moves)
    moves = np.where(
        shocked, moves, _conditional_mean(scenarios, moves, shocked) if stress.spread and shocked.any() else 0.0
    )
    for name, proxy in followers.items():
        moves[columns[name]] = max(proxy.beta * moves[columns[proxy.asset]], -1)
    remarks = _remarks(targets, stress, study)
    if stress.spread and scenarios.count < study.scenarios.count:
        remarks.append(f"the shocks are spread by the last {scenarios.count:,} scenarios, which every series has.")
    held = np.delete(moves, np.arange(len(request.series), len(request.series) + outside))
    return held[: len(study.scenarios.factors)], remarks


def stated_volatility_losses(stress: Stress, study: Study, moves: Vector) -> Vector:
    """For a size of 1 of each position: what a shock to all volatilities does to those that are no series."""
    rise = next((size for name, size in stress.shocks.items() if is_volatility(name)), 0.0)
    if not -1 < rise < 10:
        raise InputError(f"{rise:g} would move volatilities by {rise:,.0%}. Write +50% or 0.5.", stress.at("shocks"))
    return np.array(
        [
            -effect(moves[each.columns[0]], rise) * (1 if each.fx_column is None else 1 + moves[each.fx_column])
            if rise and (effect := each.pricing.volatility_effect)
            else 0.0
            for each in study.portfolio.holdings
        ]
    )


def _remarks(targets: list[Target], stress: Stress, study: Study) -> list[str]:
    holdings, remarks = study.portfolio.holdings, []
    options = [each for each in holdings if each.position.type == "option" and len(each.columns) == 1]
    by_delta = [each.id for each in options if not each.pricing.volatility_effect]
    if by_delta and any(map(is_volatility, stress.shocks)):
        remarks.append(f"volatility does not move {listing(by_delta, 4, 'or')}, as a delta says nothing of it.")
    for target in targets:
        if scope := scope_named(target.name, study, stress):
            others, moved = np.setdiff1d(np.arange(len(holdings)), scope.members), set(target.columns)
            if also := [holdings[at].id for at in others if moved.intersection(holdings[at].columns)]:
                remarks.append(f"{target.name} moves series, and so {listing(also, 3)} too.")
    stated = len(by_delta) < len(options)
    if idle := [each.name for each in targets if not each.columns and not (stated and is_volatility(each.name))]:
        advice = " To spread from it, name a series." * stress.spread
        remarks.append(f"nothing that is held moves with {listing(idle, 4, 'or')}.{advice}")
    return remarks


def _with_related_series(stress: Stress, study: Study) -> tuple[Scenarios, int]:
    """The window's scenarios with the series that are not held but matter here, and how many those are."""
    request = study.portfolio.request
    related = [proxy.asset for name, proxy in request.proxies.items() if name not in study.market]
    for name in stress.shocks if stress.spread else ():
        related += list(study.settings.curves[name].tenors) if name in study.settings.curves else [name]
    outside = [name for name in dict.fromkeys(related) if name in study.market and name not in request.series]
    named = [name for name in stress.shocks if stress.spread and name not in study.market and request.reporting]
    codes = (code for name in named for code in re.findall("[A-Z]{3}", name) if re.fullmatch("[A-Z/]{3,7}", name))
    currencies = {code: stress.at("shocks") for code in codes if code in CODES and code != request.reporting}
    currencies = {code: place for code, place in currencies.items() if study.market.converts(code, request.reporting)}
    if not outside and currencies.keys() <= request.currencies.keys():
        return study.scenarios, 0
    last = None if study.scenarios.dates is None else study.portfolio.as_of
    span = (
        None
        if study.scenarios.probabilities is not None
        else Span(last=last, window=study.scenarios.count, lenient=True)
    )
    try:
        return study.market.scenarios(
            replace(request, series=[*request.series, *outside], currencies=request.currencies | currencies), span
        ), len(outside)
    except InputError as error:
        raise EstimationError(str(error).removesuffix(".")) from None


def _check_overlaps(target: Target, wider: list[Target], stress: Stress) -> None:
    own = set(target.columns)
    for other in wider:
        if (
            other.rank == target.rank
            and other.size != target.size
            and own & set(other.columns)
            and not own < set(other.columns)
        ):
            raise InputError(
                f"{quoted(other.name)} and {quoted(target.name)} give one factor two moves. Shock the factors by name.",
                stress.at("shocks"),
            )


def _check_size(size: float, columns: list[int], scenarios: Scenarios, stress: Stress) -> None:
    if len({scenarios.factors[at].kind == "yield" for at in columns}) > 1:
        raise InputError(
            "one shock covers both yields and prices, which move in different units. Split it.", stress.at("shocks")
        )
    for factor in (scenarios.factors[at] for at in columns):
        if factor.kind == "yield" and abs(size) > 0.2:
            raise InputError(
                f"{size:g} would move {factor.name} by {size * 1e4:,.0f} bp. Write 100bp or 0.01.", stress.at("shocks")
            )
        if factor.compounds and not -1 <= size < 10:
            raise InputError(
                f"{size:g} would move {factor.name} by {size:,.0%}. Write -20% or -0.2.", stress.at("shocks")
            )


def _conditional_mean(scenarios: Scenarios, moves: Vector, shocked: Vector) -> Vector:
    """Σ_os Σ_ss⁻¹ s, through the scenarios themselves, so that no covariance matrix is formed."""
    _, spread = scenarios.moments()
    scale = np.linalg.norm(spread[:, shocked], axis=0)
    scale[scale == 0] = 1
    mix = np.linalg.lstsq((spread[:, shocked] / scale).T, moves[shocked] / scale, rcond=1e-7)[0]
    implied: Vector = mix @ spread
    return np.where(scenarios.compounding, np.maximum(implied, -1), implied)
