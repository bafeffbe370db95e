"""From a stress test's shocks to a move of every factor."""

import numpy as np
from msgspec import Struct
from msgspec.structs import replace

from varcli.arrays import Mask, Vector
from varcli.errors import EstimationError, InputError
from varcli.market.rows import Span
from varcli.market.scenarios import Scenarios
from varcli.notices import Notice
from varcli.phrases import listing, quoted
from varcli.risk.stress.targets import Breadth, FactorIndex, Target, Targets
from varcli.risk.study import Study
from varcli.settings.keys import Stress
from varcli.settings.values import BasisPoints

_LARGEST_RATE_MOVE = 0.2
_LARGEST_RISE = 10


class Shock(Struct, frozen=True):
    """A move for each held factor, and the `shifts` by class for the inputs that follow no series."""

    moves: Vector
    shifts: dict[str, float]
    notices: list[Notice]


def shock_of(stress: Stress, names: Targets) -> Shock:
    """The narrower target wins. Raises EstimationError if a series that it needs has too little history."""
    study = names.study
    targets = [names.resolve(name, stress) for name in stress.shocks]
    scenarios = _with_related_series(targets, stress, study)
    index = names.held if scenarios is study.scenarios else FactorIndex(scenarios.factors)
    moves, breadths = _stated_moves(targets, index, stress)
    followers = _followers(names, index, breadths)
    moves[list(followers)] = np.nan
    shocked = ~np.isnan(moves)
    unshocked = _conditional_mean(scenarios, moves, shocked) if stress.spread and shocked.any() else 0.0
    moves = np.where(shocked, moves, unshocked)
    for column, (proxy_column, beta) in followers.items():
        moves[column] = max(beta * moves[proxy_column], -1)
    if index is not names.held:
        moves = moves[[index.columns[factor] for factor in names.held.columns]]
    shifts = _shifts(targets, stress)
    notices = [*_spills(targets, study), *_idle_targets(targets, index, stress, study)]
    if stress.spread and scenarios.count < study.scenarios.count:
        message = f"the shocks are spread by the last {scenarios.count:,} scenarios, which every series has."
        notices.append(Notice("shock-history", message))
    if not moves.any() and not any(size and _moves_fixed_inputs(name, study) for name, size in shifts.items()):
        notices = [Notice("shock-idle", "nothing that is held moves.")]
    return Shock(moves, shifts, notices)


def _stated_moves(targets: list[Target], index: FactorIndex, stress: Stress) -> tuple[Vector, Vector]:
    """Each factor's move, or NaN, and the breadth of the target that set it."""
    moves = np.full(len(index.factors), np.nan)
    breadths = np.full(len(index.factors), -1)
    moved_by: dict[int, list[tuple[Target, set[int]]]] = {}
    covering = [(target, index.columns_of(target)) for target in targets]
    for target, columns in sorted(covering, key=lambda pair: (pair[0].breadth, -len(pair[1]))):
        _check_size(target.size, columns, index, stress)
        own = set(columns)
        _check_overlaps(target, own, moved_by.setdefault(target.breadth, []), stress)
        moved_by[target.breadth].append((target, own))
        moves[columns] = target.size
        breadths[columns] = target.breadth
    return moves, breadths


def _followers(names: Targets, index: FactorIndex, breadths: Vector) -> dict[int, tuple[int, float]]:
    """A series with no data of its own is its proxy, unless it is shocked more narrowly than by class."""
    followers = {}
    for name, proxy in names.study.portfolio.request.proxies.items():
        own = names.series_id(name, "")
        stand_in = names.series_id(proxy.asset, "")
        if name not in names.study.market and own and stand_in and breadths[index.columns[own]] <= Breadth.CLASS:
            followers[index.columns[own]] = index.columns[stand_in], proxy.beta
    return followers


def _shifts(targets: list[Target], stress: Stress) -> dict[str, float]:
    shifts = {target.factor_class: target.size for target in targets if target.factor_class is not None}
    # A class of prices may be called credit too, so only a move in basis points is meant for the spreads.
    if not isinstance(shifts.get("credit"), BasisPoints):
        shifts.pop("credit", None)
    rise = shifts.get("volatility", 0.0)
    if not -1 < rise < _LARGEST_RISE:
        raise InputError(f"{rise:g} would move volatilities by {rise:,.0%}. Write +50% or 0.5.", stress.at("shocks"))
    return shifts


def _moves_fixed_inputs(factor_class: str | None, study: Study) -> bool:
    if factor_class is None:
        return False
    inputs = (holding.fixed_input(factor_class) for holding in study.portfolio.holdings)
    return any(each is not None and each.sensitivity is not None for each in inputs)


def _spills(targets: list[Target], study: Study) -> list[Notice]:
    """A book or a tag moves its series wherever else they are held."""
    notices = []
    for target in targets:
        if target.scope is not None:
            members = set(target.scope.members)
            moved = set(target.factors)
            outside = (holding for at, holding in enumerate(study.portfolio.holdings) if at not in members)
            if also := tuple(each.id for each in outside if any(factor.id in moved for factor in each.factors)):
                message = f"{target.name} moves series, and so {listing(also, 3)} too."
                notices.append(Notice("shock-spills", message, positions=also))
    return notices


def _idle_targets(targets: list[Target], index: FactorIndex, stress: Stress, study: Study) -> list[Notice]:
    idle = [
        target.name
        for target in targets
        if not index.columns_of(target) and not _moves_fixed_inputs(target.factor_class, study)
    ]
    if not idle:
        return []
    advice = " To spread from it, name a series." if stress.spread else ""
    return [Notice("shock-idle", f"nothing that is held moves with {listing(idle, 4, 'or')}.{advice}")]


def _with_related_series(targets: list[Target], stress: Stress, study: Study) -> Scenarios:
    """The window's scenarios, with the factors that are not held but matter here."""
    request = study.portfolio.request
    related = [proxy.asset for name, proxy in request.proxies.items() if name not in study.market]
    currencies = dict(request.currencies)
    for target in targets if stress.spread else ():
        if target.currency is None:
            related += [factor.name for factor in target.factors]
        elif study.market.converts(target.currency, request.reporting):
            currencies.setdefault(target.currency, stress.at("shocks"))
    series = list(dict.fromkeys([*request.series, *related])) if related else request.series
    if len(series) == len(request.series) and currencies == request.currencies:
        return study.scenarios
    span = None
    if study.scenarios.probabilities is None:
        last = None if study.scenarios.dates is None else study.portfolio.as_of
        span = Span(last=last, window=study.scenarios.count, lenient=True)
    try:
        return study.market.scenarios(replace(request, series=series, currencies=currencies), span)
    except InputError as error:
        raise EstimationError(str(error).removesuffix(".")) from None


def _check_overlaps(target: Target, own: set[int], as_wide: list[tuple[Target, set[int]]], stress: Stress) -> None:
    for other, theirs in as_wide:
        if other.size != target.size and own & theirs and not own < theirs:
            raise InputError(
                f"{quoted(other.name)} and {quoted(target.name)} give one factor two moves. Shock the factors by name.",
                stress.at("shocks"),
            )


def _check_size(size: float, columns: list[int], index: FactorIndex, stress: Stress) -> None:
    factors = [index.factors[column] for column in columns]
    place = stress.at("shocks")
    if len({factor.is_rate for factor in factors}) > 1:
        raise InputError("one shock covers both yields and prices, which move in different units. Split it.", place)
    for factor in factors:
        if factor.is_rate and abs(size) > _LARGEST_RATE_MOVE:
            raise InputError(f"{size:g} would move {factor.name} by {size * 1e4:,.0f} bp. Write 100bp or 0.01.", place)
        if factor.compounds and not -1 <= size < _LARGEST_RISE:
            raise InputError(f"{size:g} would move {factor.name} by {size:,.0%}. Write -20% or -0.2.", place)


def _conditional_mean(scenarios: Scenarios, moves: Vector, shocked: Mask) -> Vector:
    """Σ_os Σ_ss⁻¹ s, through the scenarios themselves, so that no covariance matrix is formed."""
    _, spread = scenarios.moments()
    scale = np.linalg.norm(spread[:, shocked], axis=0)
    scale[scale == 0] = 1
    mix = np.linalg.lstsq((spread[:, shocked] / scale).T, moves[shocked] / scale, rcond=1e-7)[0]
    implied: Vector = mix @ spread
    return np.where(scenarios.compounding, np.maximum(implied, -1), implied)
