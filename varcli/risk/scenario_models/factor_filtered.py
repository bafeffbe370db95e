"""Filtered historical simulation by risk factor, after Barone-Adesi, Giannopoulos and Vosper."""

from typing import Annotated, Literal

import numpy as np
from msgspec import Meta

from varcli.arrays import Matrix, Vector
from varcli.errors import EstimationError
from varcli.estimators.contract import Estimate, Traits
from varcli.estimators.methods.historical import Historical
from varcli.estimators.numerics.empirical import SMOOTHED, Allocation
from varcli.estimators.numerics.simulated import Paths, Seed
from varcli.estimators.sample import Sample
from varcli.market.rescaling import FactorFilters, FilteredHistory, FilteredScenarios, standstills
from varcli.market.scenarios import Scenarios, ScenarioSet
from varcli.market.simulation import PathRequest
from varcli.phrases import counted
from varcli.progress import track
from varcli.risk.scenario_models.base import ScenarioModel

_FEWEST_FOR_EWMA = 50
_FEWEST_FOR_A_FIT = 100


class FactorFiltered(ScenarioModel, frozen=True):
    """Each factor's past moves rescaled to its own volatility today, with every position repriced.

    The factors keep their dates together, and so their dependence. One period takes each past period once. A longer
    horizon draws paths of them, on which each factor's variance moves on. `filtered-historical` rescales the
    portfolio's losses instead, after repricing.
    """

    model: Annotated[Literal["ewma", "garch", "gjr"], Meta(description="Each factor's volatility filter")] = "ewma"
    decay: Annotated[Annotated[float, Meta(ge=0.5, lt=1)] | None, Meta(description="For ewma; 0.94 if unset")] = None
    allocation: Allocation = "smoothed"
    paths: Paths = 20_000
    seed: Seed = 0

    def __post_init__(self) -> None:
        if self.decay is not None and self.model != "ewma":
            raise ValueError("decay needs model: ewma")

    def traits(self) -> Traits:
        return Traits(
            needs_order=True,
            simulates_horizon=True,
            reads_tail=True,
            minimum_scenarios=_FEWEST_FOR_EWMA if self.model == "ewma" else _FEWEST_FOR_A_FIT,
            held_fixed=SMOOTHED if self.allocation == "smoothed" else None,
            noisy_contributions="those of VaR rest on one scenario" if self.allocation == "exact" else None,
        )

    def draws_on_history(self) -> bool:
        return True

    def estimate(self, sample: Sample, confidence: float) -> Estimate:
        return Historical(allocation=self.allocation).estimate(sample, confidence)

    def scenarios(self, history: Scenarios, request: PathRequest) -> ScenarioSet:
        self._check(history)
        moves = np.ascontiguousarray(history.additive())
        filters, unfitted = self._filters(moves)
        filtered = FilteredHistory(history, moves, filters)
        made = filtered.rescaled if request.periods == 1 else filtered.paths(request, self.paths, self.seed)
        return FilteredScenarios(made, filtered, unfitted)

    def _check(self, history: Scenarios) -> None:
        fewest = self.traits().minimum_scenarios
        if history.count < fewest:
            raise EstimationError(f"it needs at least {fewest} scenarios and has {counted(history.count, 'scenario')}")
        ruined = np.flatnonzero(history.compounding & (history.moves.min(axis=0) <= -1))
        if ruined.size:
            name = history.factors[ruined[0]].name
            raise EstimationError(f"{name} loses all its value in one period, a move that cannot be rescaled")

    def _filters(self, moves: Matrix) -> tuple[FactorFilters, list[int]]:
        """Also the factors that move and have no fit, which are left with EWMA."""
        decay = self.decay or 0.94
        parameters = np.tile([0, 0, 1 - decay, 1 - decay, decay], (moves.shape[1], 1))
        unfitted = []
        if self.model != "ewma":
            moving = ~standstills(moves)
            for column in track(np.flatnonzero(moving.any(axis=0)).tolist(), "Fitting factors"):
                try:
                    parameters[column] = _fitted(self.model, moves[moving[:, column], column])
                except EstimationError:
                    unfitted.append(column)
        return FactorFilters(*np.ascontiguousarray(parameters.T)), unfitted


def _fitted(model: str, moves: Vector) -> Vector:
    """One factor's parameters by normal quasi-likelihood, in the order of `FactorFilters`. Raises EstimationError."""
    from varcli.estimators.numerics.volatility.filters import FILTERS
    from varcli.estimators.numerics.volatility.fitting import fit_model
    from varcli.estimators.numerics.volatility.shocks import ShockLaw

    if len(moves) < _FEWEST_FOR_A_FIT or np.ptp(moves) <= 1e-9 * np.abs(moves).max():
        raise EstimationError("too few of its moves differ")
    with np.errstate(all="ignore"):
        fit = fit_model(Sample(-moves), FILTERS[model], ShockLaw)
    mean, omega, *news, beta = fit.point
    return np.array([mean * fit.unit, omega * fit.unit**2, news[0], news[-1], beta])
