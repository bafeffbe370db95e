"""From named shocks to a move of every factor."""

import re

import numpy as np
from msgspec import Struct
from msgspec.structs import replace

from varcli.analysis.study import Study
from varcli.arrays import Vector
from varcli.config.settings import Stress
from varcli.errors import EstimationError, InputError
from varcli.market.rows import Span
from varcli.market.scenarios import DEFAULT_CLASSES, Scenarios, fx_factor_name
from varcli.phrases import quoted, suggestion

_CLASS_WORDS = {"equities": "equity", "stocks": "equity", "yields": "rates", "curve": "rates", "vol": "volatility"}


class _Target(Struct):
    """`rank` is 0 for a class, 1 for a curve, book or tag, and 2 for one factor."""

    name: str
    rank: int
    columns: list[int]
    size: float


def shocked_moves(stress: Stress, study: Study) -> tuple[Vector, list[str]]:
    """The move of each held factor, and the targets that name none. The narrower target wins."""
    request = study.portfolio.request
    scenarios, outside = _with_related_series(stress, study)
    targets = [_Target(name, *_target(name, size, scenarios, study, stress)) for name, size in stress.shocks.items()]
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
    idle = [target.name for target in targets if not target.columns]
    return np.delete(moves, np.arange(len(request.series), len(request.series) + outside)), idle


def _with_related_series(stress: Stress, study: Study) -> tuple[Scenarios, int]:
    """The window's scenarios with the series that are not held but matter here, and how many those are."""
    request = study.portfolio.request
    related = [proxy.asset for name, proxy in request.proxies.items() if name not in study.market]
    for name in stress.shocks if stress.spread else ():
        related += list(study.settings.curves[name].tenors) if name in study.settings.curves else [name]
    outside = [name for name in dict.fromkeys(related) if name in study.market and name not in request.series]
    if not outside:
        return study.scenarios, 0
    last = None if study.scenarios.dates is None else study.portfolio.as_of
    span = (
        None
        if study.scenarios.probabilities is not None
        else Span(last=last, window=study.scenarios.count, lenient=True)
    )
    try:
        return study.market.scenarios(replace(request, series=[*request.series, *outside]), span), len(outside)
    except InputError as error:
        raise EstimationError(str(error).removesuffix(".")) from None


def _check_overlaps(target: _Target, wider: list[_Target], stress: Stress) -> None:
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


def _target(name: str, size: float, scenarios: Scenarios, study: Study, stress: Stress) -> tuple[int, list[int], float]:
    """An exchange rate may be named either way up."""
    pair = re.fullmatch(r"([A-Z]{3})/?([A-Z]{3})(=X)?", name.upper())
    if pair and name not in study.market and study.portfolio.currency in (pair[1], pair[2]):
        inverse = pair[1] == study.portfolio.currency
        wanted = fx_factor_name(pair[2 if inverse else 1], study.portfolio.currency)
        return (
            2,
            [at for at, factor in enumerate(scenarios.factors) if factor.name == wanted],
            1 / (1 + size) - 1 if inverse and size > -1 else size,
        )
    return *_members(name, scenarios, study, stress), size


def _members(name: str, scenarios: Scenarios, study: Study, stress: Stress) -> tuple[int, list[int]]:
    """A known target that is not held today has no factors."""
    factors, place = scenarios.factors, stress.at("shocks")
    spellings = {
        name.casefold(),
        fx_factor_name(name, study.portfolio.currency).casefold(),
        f"{name[:3]}/{name[3:]}".casefold(),
    }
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
