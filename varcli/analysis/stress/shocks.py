"""From named shocks to a move of every factor."""

import numpy as np
from msgspec.structs import replace

from varcli.analysis.study import Study
from varcli.arrays import Vector
from varcli.config.settings import Stress
from varcli.errors import InputError
from varcli.market.scenarios import DEFAULT_CLASSES, Scenarios
from varcli.phrases import quoted, suggestion

_CLASS_WORDS = {"equities": "equity", "stocks": "equity", "yields": "rates", "curve": "rates", "vol": "volatility"}


def shocked_moves(stress: Stress, study: Study) -> Vector:
    """The narrower target wins: a factor over a curve, book or tag, and those over a class."""
    request = study.portfolio.request
    outside = (
        [name for name in stress.shocks if name in study.market and name not in request.series] if stress.spread else []
    )
    scenarios = (
        study.market.scenarios(replace(request, series=[*request.series, *outside])) if outside else study.scenarios
    )
    targets = [(*_target(name, scenarios, study, stress), size) for name, size in stress.shocks.items()]
    moves = np.full(len(scenarios.factors), np.nan)
    for _, columns, size in sorted(targets, key=lambda target: target[0]):
        _check_size(size, columns, scenarios, stress)
        moves[columns] = size
    shocked = ~np.isnan(moves)
    moves = np.where(
        shocked, moves, _conditional_mean(scenarios, moves, shocked) if stress.spread and shocked.any() else 0.0
    )
    return np.delete(moves, np.arange(len(request.series), len(request.series) + len(outside)))


def _target(name: str, scenarios: Scenarios, study: Study, stress: Stress) -> tuple[int, list[int]]:
    """How narrow a target is, and its factors. A known target that is not held today has none."""
    factors, place = scenarios.factors, stress.at("shocks")
    spellings = {name.casefold(), f"{name}/{study.portfolio.currency}".casefold(), f"{name[:3]}/{name[3:]}".casefold()}
    named = [at for at, factor in enumerate(factors) if factor.name == name]
    named = named or [at for at, factor in enumerate(factors) if factor.name.casefold() in spellings]
    if named or name in study.market:
        return 2, named
    if name in study.settings.curves:
        return 1, [at for at, factor in enumerate(factors) if factor.name in study.settings.curves[name].tenors]
    tag, equals, value = (part.strip() for part in name.partition("="))
    if equals:
        scope = study.portfolio.book(value, place) if tag == "book" else study.portfolio.group(tag, value, place)
        holdings = [study.portfolio.holdings[member] for member in scope.members]
        return 1, sorted({at for holding in holdings for at in holding.columns if factors[at].kind != "volatility"})
    classes = {*DEFAULT_CLASSES.values(), *(factor.factor_class for factor in factors)}
    classes |= {source.factor_class for source in study.settings.data if source.factor_class}
    wanted = name if name in classes else _CLASS_WORDS.get(name.lower(), name.lower())
    if wanted not in classes:
        known = [*sorted(classes), *study.settings.curves, *(factor.name for factor in factors)]
        raise InputError(f"{quoted(name)} is no factor, class or curve. {suggestion(name, known)}", place)
    return 0, [at for at, factor in enumerate(factors) if factor.factor_class == wanted]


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
