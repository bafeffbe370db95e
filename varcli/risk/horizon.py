"""How a method reaches a horizon of several periods. docs/methods.md states the rules."""

import math
from typing import Literal

from msgspec import Struct
from msgspec.structs import replace

from varcli.errors import EstimationError
from varcli.estimators.contract import Estimate, Traits
from varcli.estimators.evaluate import SQUARE_ROOT, by_square_root
from varcli.market.scenarios import Scenarios, ScenarioSet
from varcli.market.simulation import PathRequest, bootstrap_paths
from varcli.risk.methods import Method
from varcli.risk.scenario_models.base import ScenarioModel
from varcli.settings.values import HorizonRule

BOOTSTRAP_PATHS = 50_000

Source = Literal["history", "overlapping", "resampled", "model"]

_DESCRIPTIONS = {
    "overlapping": "overlapping moves, repriced in full",
    "resampled": "simulated paths of past moves, repriced in full",
    "model": "simulated factor paths, repriced in full",
}


class HorizonPlan(Struct, frozen=True, kw_only=True):
    """The way from single periods of history to a figure at the horizon.

    The horizon is the product of three counts, of which at most one is above 1: the periods that each scenario spans,
    those that the estimator forecasts from its sample, and those that the square root of time adds afterwards.
    """

    source: Source = "history"
    model: ScenarioModel | None = None
    scenario_periods: int = 1
    estimator_periods: int = 1
    root_periods: int = 1

    @property
    def unseen_periods(self) -> int:
        """How many times longer the horizon is than the scenarios under which the positions are repriced."""
        return self.estimator_periods * self.root_periods

    @property
    def scenarios_reach_horizon(self) -> bool:
        """Whether time may pass in the scenarios. In one that is scaled up, a certain carry would pass for risk."""
        return self.source != "history" and self.unseen_periods == 1

    @property
    def draws_on_history(self) -> bool:
        """Whether the scenarios are made anew from past periods, and so know no more than those do."""
        return self.source == "resampled" or (self.model is not None and self.model.draws_on_history())

    @property
    def spread_scale(self) -> float:
        """What takes the spread of the scenarios' losses to the horizon, by the square root of time."""
        return math.sqrt(self.unseen_periods)

    def scenarios(self, history: Scenarios, request: PathRequest, seed: int) -> ScenarioSet:
        if self.model is not None:
            return self.model.scenarios(history, request)
        if self.source == "resampled":
            return bootstrap_paths(history, request, BOOTSTRAP_PATHS, seed)
        return history.over(request.periods, request.waypoints) if self.source == "overlapping" else history

    def completed(self, estimate: Estimate) -> Estimate:
        """The estimator's figures, taken the rest of the way, with the name of the rule."""
        if self.root_periods > 1:
            return by_square_root(estimate, self.root_periods)
        return estimate if self.source == "history" else replace(estimate, horizon_rule=_DESCRIPTIONS[self.source])


def plan_horizon(method: Method, horizon: int, rule: HorizonRule, history: Scenarios) -> HorizonPlan:
    """Raises EstimationError if the method, or the rule, does not apply to these scenarios."""
    estimator = method.estimator
    traits = estimator.traits()
    _check_scenarios(traits, history)
    if isinstance(estimator, ScenarioModel):
        if horizon > 1 and rule == "overlapping":
            raise _inapplicable("it follows one period at a time", rule)
        if rule == "sqrt":
            return HorizonPlan(source="model", model=estimator, root_periods=horizon)
        return HorizonPlan(source="model", model=estimator, scenario_periods=horizon)
    if horizon == 1 or rule == "auto":
        return HorizonPlan(estimator_periods=horizon)
    if rule == "overlapping":
        _check_overlapping(traits, history, horizon)
        return HorizonPlan(source="overlapping", scenario_periods=horizon)
    if rule == "sqrt" and traits.simulates_horizon:
        return HorizonPlan(root_periods=horizon)
    if rule == "sqrt" or traits.simulates_horizon:
        return HorizonPlan(estimator_periods=horizon)
    if traits.needs_order:
        raise _inapplicable("it needs scenarios in time order", rule)
    if history.moments_only:
        raise _inapplicable("there is no history to draw from", rule)
    return HorizonPlan(source="resampled", scenario_periods=horizon)


def plan_on_past_losses(horizon: int, rule_used: str | None) -> HorizonPlan:
    """The plan that repeats a saved result from single periods' losses, if any does."""
    return HorizonPlan(root_periods=horizon) if rule_used == SQUARE_ROOT else HorizonPlan(estimator_periods=horizon)


def _check_scenarios(traits: Traits, history: Scenarios) -> None:
    if history.moments_only and not traits.needs_only_moments:
        raise EstimationError("it needs history, and this portfolio states assumptions")
    if history.probabilities is not None and not traits.takes_probabilities:
        raise EstimationError("it needs equally likely scenarios, and these have probabilities")


def _check_overlapping(traits: Traits, history: Scenarios, horizon: int) -> None:
    if traits.simulates_horizon or traits.needs_order:
        raise _inapplicable("it follows one period at a time", "overlapping")
    if history.probabilities is not None:
        raise _inapplicable("these scenarios are not a history", "overlapping")
    if history.count <= horizon:
        raise EstimationError(f"{history.count:,} scenarios are too few for overlapping moves of {horizon:,}")


def _inapplicable(reason: str, rule: HorizonRule) -> EstimationError:
    return EstimationError(f"{reason}, so horizon_rule: {rule} does not apply")
