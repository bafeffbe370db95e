"""From named shocks to a move of every factor."""

import re

import numpy as np
from msgspec import Struct
from msgspec.structs import replace

from varcli.analysis.study import Study
from varcli.arrays import Vector
from varcli.config.settings import Stress
from varcli.errors import EstimationError, InputError
from varcli.market.reading.currencies import CODES
from varcli.market.rows import Span
from varcli.market.scenarios import DEFAULT_CLASSES, Scenarios, fx_factor_name
from varcli.phrases import listing, quoted, suggestion
from varcli.portfolio.holdings import Scope

_CLASS_WORDS = {"equities": "equity", "stocks": "equity", "yields": "rates", "curve": "rates", "vol": "volatility"}


class _Target(Struct):
    """`rank` is 0 for a class, 1 for a curve, book or tag, and 2 for one factor."""

    name: str
    rank: int
    columns: list[int]
    size: float


def shocked_moves(stress: Stress, study: Study) -> tuple[Vector, list[str]]:
    """The move of each held factor, and what the user should hear about it. The narrower target wins."""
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
    remarks = _remarks(targets, stress, study)
    if stress.spread and scenarios.count < study.scenarios.count:
        remarks.append(f"the shocks are spread by the last {scenarios.count:,} scenarios, which every series has.")
    return np.delete(moves, np.arange(len(request.series), len(request.series) + outside)), remarks


def stated_volatility_losses(stress: Stress, study: Study, moves: Vector) -> Vector:
    """For a size of 1 of each position: what a shock to all volatilities does to those that are no series."""
    rise = next((size for name, size in stress.shocks.items() if _is_volatility(name)), 0.0)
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


def _is_volatility(name: str) -> bool:
    return _CLASS_WORDS.get(name.lower(), name.lower()) == "volatility"


def _remarks(targets: list[_Target], stress: Stress, study: Study) -> list[str]:
    holdings, remarks = study.portfolio.holdings, []
    options = [each for each in holdings if each.position.type == "option" and len(each.columns) == 1]
    by_delta = [each.id for each in options if not each.pricing.volatility_effect]
    if by_delta and any(map(_is_volatility, stress.shocks)):
        remarks.append(f"volatility does not move {listing(by_delta, 4, 'or')}, as a delta says nothing of it.")
    for target in targets:
        if scope := _scope(target.name, study, stress):
            others = np.setdiff1d(np.arange(len(holdings)), scope.members)
            if also := [holdings[at].id for at in others if set(holdings[at].columns) & set(target.columns)]:
                remarks.append(f"{target.name} moves series, and so {listing(also, 3)} too.")
    stated = len(by_delta) < len(options)
    if idle := [each.name for each in targets if not each.columns and not (stated and _is_volatility(each.name))]:
        advice = " To spread from it, name a series." * stress.spread
        remarks.append(f"nothing that is held moves with {listing(idle, 4, 'or')}.{advice}")
    return remarks


def _scope(name: str, study: Study, stress: Stress) -> Scope | None:
    """The positions of a target such as book=Growth or sector=Energy."""
    (tag, equals, value), place = (part.strip() for part in name.partition("=")), stress.at("shocks")
    if not equals or name in study.market or name.endswith("=X") or name in study.portfolio.request.series:
        return None
    if tag.casefold() == "currency":
        raise InputError(
            f"{quoted(name)} could mean the exchange rate or the local prices. Write {value}: for the rate; for the"
            " prices, name a book, a tag of your own, or their file's factor_class.",
            place,
        )
    return study.portfolio.book(value, place) if tag == "book" else study.portfolio.group(tag, value, place)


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
    """An exchange rate may be named either way up. A rise of the reporting currency is a fall of all the others."""
    reporting, inverted = study.portfolio.currency, 1 / (1 + size) - 1 if size > -1 else size
    pair = None if name in study.market else re.fullmatch(r"([A-Z]{3})/?([A-Z]{3})(=X)?", name.upper())
    if pair and reporting in (pair[1], pair[2]):
        wanted = fx_factor_name(pair[2 if pair[1] == reporting else 1], reporting)
        columns = [at for at, factor in enumerate(scenarios.factors) if factor.name == wanted]
        return 2, columns, inverted if pair[1] == reporting else size
    if pair and {pair[1], pair[2]} <= CODES:
        raise InputError(
            f"{quoted(name)} leaves open how each moves against {reporting}. Shock {pair[1]} or {pair[2]} by itself.",
            stress.at("shocks"),
        )
    if name == reporting and name not in study.market:
        return 1, [at for at, factor in enumerate(scenarios.factors) if factor.kind == "fx"], inverted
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
    if named or name in study.market or (name in CODES and name not in study.settings.curves):
        return 2, named
    if name in study.settings.curves:
        return 1, [at for at, factor in enumerate(factors) if factor.name in study.settings.curves[name].tenors]
    if scope := _scope(name, study, stress):
        holdings = [study.portfolio.holdings[member] for member in scope.members]
        columns = sorted({at for holding in holdings for at in holding.columns if factors[at].kind != "volatility"})
        written = stress.node.value["shocks"].value[name].value
        if columns and all(factors[at].kind == "yield" for at in columns) and not written.endswith(("bp", "bps")):
            raise InputError(f"{quoted(name)} moves yields, not values. Write the move like +100bp.", place)
        return 1, columns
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
