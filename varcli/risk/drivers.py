"""Drivers: a few named series, among which VaR and ES are split by a regression of the P&L on their moves."""

from functools import cached_property

import numpy as np
from msgspec import Struct
from msgspec.structs import replace

from varcli.arrays import Matrix, Vector
from varcli.errors import EstimationError, InputError
from varcli.market.rescaling import FilteredScenarios
from varcli.market.rows import Span
from varcli.market.scenarios import Scenarios
from varcli.market.simulation import PathRequest
from varcli.notices import Notice
from varcli.phrases import listing, quoted, suggestion
from varcli.risk.engine import Attribution, RiskEngine
from varcli.risk.losses import LossModel

SPECIFIC = "specific"
# A driver is left out if those before it explain this much of its variance.
_MOST_EXPLAINED = 0.99


class DriverSplit(Struct, frozen=True):
    """By driver: the P&L for a move of 1, and the contributions under "var" and "es".

    `explained` is the regression's R², or None if the losses do not vary.
    """

    exposures: Vector
    contributions: dict[str, Vector]
    explained: float | None


class Drivers:
    """The moves of a study's drivers in its window. They need not be held, and change none of its figures."""

    def __init__(self, engine: RiskEngine) -> None:
        self._engine = engine
        study = engine.study
        self.names = _names(engine)
        request = study.portfolio.request
        series = list(dict.fromkeys([*request.series, *self.names]))
        self._request = replace(request, series=series, holders=None)
        self._columns = [series.index(name) for name in self.names]
        self._used = _independent(self._own_moves.moves, self._own_moves.mass)

    @property
    def notices(self) -> list[Notice]:
        left_out = [name for at, name in enumerate(self.names) if at not in self._used]
        message = (
            f"The drivers listed before {listing(left_out)} explain nearly all of its moves, or it has none, so it gets"
            " no part. Drop it, or list it earlier."
        )
        return [Notice("drivers-collinear", message)] if left_out else []

    def split(self, attribution: Attribution) -> DriverSplit:
        """Each driver's part of every loss goes through the method's own scenario weights."""
        model = attribution.model
        estimate = attribution.estimate
        is_history = model.plan.source in ("history", "overlapping") and not model.linearised
        if is_history:
            periods = model.plan.scenario_periods
            moves = (self._own_moves.over(periods) if periods > 1 else self._own_moves).moves
            exposures, explained = self._regressed(model, moves)
            weights = {"var": estimate.var_weights, "es": estimate.es_weights}
            unit_losses = {figure: -np.asarray(weights[figure]) @ moves for figure in attribution.marginals}
        else:
            # A simulation has no paths of a driver that is not held, so it moves as the held factors imply.
            if isinstance(model.scenarios, FilteredScenarios):
                exposures, explained, implied = self._at_todays_volatility(model, model.scenarios.filtered.rescaled)
            else:
                exposures, explained = self._regressed_on_one_period()
                implied = self._implied
            unit_losses = {figure: losses @ implied for figure, losses in attribution.factor_losses.items()}
        return DriverSplit(
            exposures, {figure: exposures * each + 0.0 for figure, each in unit_losses.items()}, explained
        )

    @cached_property
    def _together(self) -> Scenarios:
        """The held factors and the drivers."""
        study = self._engine.study
        window = study.scenarios
        if len(self._request.series) == len(study.portfolio.request.series):
            return window
        if window.dates is None or window.probabilities is not None:
            return study.market.scenarios(self._request)
        first, last = window.dates[[0, -1]].tolist()
        try:
            return study.market.scenarios(self._request, Span(first=first, last=last))
        except InputError as error:
            raise InputError(f"the drivers must cover the window: {error}", study.settings.at("drivers")) from None

    @cached_property
    def _own_moves(self) -> Scenarios:
        """The drivers alone. With dates, they are on the portfolio's: a move on any other day joins the next one's."""
        together = self._together
        window = self._engine.study.scenarios
        factors = [together.factors[column] for column in self._columns]
        own = replace(together, factors=factors, moves=together.moves[:, self._columns])
        if own.count == window.count or own.moments_only:
            return own
        if own.dates is None or window.dates is None:
            raise InputError("the drivers need a row for each scenario.", self._engine.study.settings.at("drivers"))
        running = np.cumsum(np.vstack([np.zeros(len(factors)), own.additive()]), axis=0)
        ends = np.append(0, np.searchsorted(own.dates, window.dates, "right"))
        return replace(own, moves=own.from_additive(np.diff(running[ends], axis=0)), dates=window.dates)

    @cached_property
    def _held_moves(self) -> Scenarios:
        """The held factors, row for row with the drivers."""
        window = self._engine.study.scenarios
        if not window.moments_only:
            return window
        columns = {factor.id: column for column, factor in enumerate(self._together.factors)}
        moves = self._together.moves[:, [columns[factor.id] for factor in window.factors]]
        return replace(self._together, factors=window.factors, moves=moves)

    @cached_property
    def _implied(self) -> Matrix:
        """Held factors by drivers: the regression of each driver on those factors."""
        return self._implied_by(self._held_moves, self._own_moves.moves)

    def _implied_by(self, held: Scenarios, moves: Matrix) -> Matrix:
        implied = _slopes(held.moves, moves, held.mass)
        columns = {factor.id: column for column, factor in enumerate(held.factors)}
        for at, factor in enumerate(self._own_moves.factors):
            if factor.id in columns:
                implied[:, at] = np.arange(len(columns)) == columns[factor.id]
        return implied

    def _at_todays_volatility(self, model: LossModel, held: Scenarios) -> tuple[Vector, float | None, Matrix]:
        """Exposures, the share explained and the implied moves, with the drivers rescaled as the `held` factors are."""
        study = self._engine.study
        try:
            rescaled = model.plan.scenarios(self._own_moves, PathRequest(1, tail=0), study.settings.seed)
        except EstimationError as failure:
            raise InputError(f"{failure}. Drop that driver.", study.settings.at("drivers")) from failure
        moves = np.vstack(list(rescaled.blocks()))
        losses = study.revalue(held).portfolio_losses(self._engine.sizes)
        return *self._fit(moves, -losses, held.mass), self._implied_by(held, moves)

    def _regressed_on_one_period(self) -> tuple[Vector, float | None]:
        held = self._held_moves
        if not held.moments_only:
            return self._regressed(self._engine.models.one_period, self._own_moves.moves)
        losses = self._engine.study.revalue(held, linearised=True).portfolio_losses(self._engine.sizes)
        return self._fit(self._own_moves.moves, -losses, held.mass)

    def _regressed(self, model: LossModel, moves: Matrix) -> tuple[Vector, float | None]:
        sample = self._engine.sample(model)
        return self._fit(moves, -sample.losses, sample.mass)

    def _fit(self, moves: Matrix, gains: Vector, mass: Vector) -> tuple[Vector, float | None]:
        exposures = np.zeros(len(self.names))
        exposures[self._used] = _slopes(moves[:, self._used], gains[:, None], mass)[:, 0]
        return exposures, _explained(gains, moves @ exposures, mass)


def _names(engine: RiskEngine) -> list[str]:
    study = engine.study
    place = study.settings.at("drivers")
    for name in study.settings.drivers:
        if name not in study.market:
            hint = suggestion(name, study.market.names)
            raise InputError(f"no series {quoted(name)} in {study.market.origin}. {hint}", place)
        if name == SPECIFIC:
            raise InputError(f"{quoted(name)} names what the drivers leave. Rename that series.", place)
    return list(dict.fromkeys(study.portfolio.series_names.canonical(name, place) for name in study.settings.drivers))


def _slopes(regressors: Matrix, targets: Matrix, mass: Vector) -> Matrix:
    """Regressors by targets: weighted least squares with an intercept."""
    root = np.sqrt(mass)[:, None]
    centred = root * (regressors - mass @ regressors)
    scale = np.linalg.norm(centred, axis=0)
    scale[scale == 0] = 1
    return np.linalg.lstsq(centred / scale, root * (targets - mass @ targets), rcond=1e-8)[0] / scale[:, None]


def _explained(values: Vector, fitted: Vector, mass: Vector) -> float | None:
    variance = float(mass @ (values - mass @ values) ** 2)
    return float(mass @ (fitted - mass @ fitted) ** 2) / variance if np.ptp(values) else None


def _independent(moves: Matrix, mass: Vector) -> list[int]:
    """The columns that each add something to those before them."""
    kept: list[int] = []
    for column, own in enumerate(moves.T):
        fitted = moves[:, kept] @ _slopes(moves[:, kept], own[:, None], mass)[:, 0]
        explained = _explained(own, fitted, mass)
        if explained is not None and explained < _MOST_EXPLAINED:
            kept.append(column)
    return kept
