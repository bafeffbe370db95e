"""A portfolio, valued in its market, with the methods that measure it."""

import contextlib
from collections.abc import Mapping, Sequence
from copy import copy
from functools import cached_property
from typing import Any

import msgspec
from msgspec.structs import replace

from varcli.arrays import Vector
from varcli.errors import EstimationError, InputError
from varcli.estimators.registry import method_names
from varcli.market.rows import Span
from varcli.market.scenarios import PERIOD_NAMES, PERIODS_A_YEAR, Scenarios, ScenarioSet
from varcli.market.steps import Waypoint, steps_by_days, steps_by_periods
from varcli.phrases import quoted, suggestion
from varcli.portfolio.build import build_portfolio
from varcli.portfolio.contracts import Contract
from varcli.portfolio.holdings import Holding
from varcli.portfolio.parts import Parts, Scope
from varcli.portfolio.percent_base import PercentBase, percent_base
from varcli.portfolio.pricer import Pricer, Pricing
from varcli.portfolio.revaluation import Revaluation
from varcli.risk.horizon import HorizonPlan, plan_horizon
from varcli.risk.inputs import Inputs
from varcli.risk.methods import Method, method_named
from varcli.settings.sources import PositionsFile

DEFAULT_METHODS = ("normal", "historical", "kernel", "ewma", "gpd")
DEFAULT_METHODS_FOR_ASSUMPTIONS = (*DEFAULT_METHODS, "monte-carlo")


class Study:
    """What every analysis works on: the valued `portfolio`, the `scenarios` of its window, and its `methods`.

    `extra` adds positions, such as assets that a trade would bring in.
    """

    def __init__(self, inputs: Inputs, extra: Sequence[Contract] = ()) -> None:
        self.inputs = inputs
        self.settings = inputs.settings
        self.market = inputs.market
        self.contracts = [*inputs.contracts, *extra]
        self.portfolio, self.scenarios = build_portfolio(self.contracts, self.market, self.settings)
        if inputs.statement is not None:
            mismatches = inputs.statement.mismatches(self.stated_holdings)
            self.portfolio.notices += mismatches
        self.parts = Parts(self.portfolio)
        self.confidences = list(dict.fromkeys(self.settings.confidence))
        self.methods = inputs.methods or self._default_methods(self.settings.horizon)
        self.notices = [*inputs.notices, *self.portfolio.notices, *self.scenarios.notices]
        self._file_methods: dict[str | None, Method] = {}
        self._pricers: dict[Pricing, Pricer] = {}

    @property
    def stated_holdings(self) -> list[Holding]:
        """The holdings without the `extra_positions`, whose lines are those of another file."""
        extra = {id(contract.position) for contract in self.inputs.extra}
        return [holding for holding in self.portfolio.holdings if id(holding.position) not in extra]

    @property
    def period(self) -> str:
        """What one scenario spans."""
        return PERIOD_NAMES.get(str(self.scenarios.frequency), "period")

    @property
    def periods_a_year(self) -> int:
        return PERIODS_A_YEAR[self.scenarios.frequency or "daily"]

    @cached_property
    def whole_history(self) -> Scenarios:
        """Back to the first date from which the data is sound, whatever the window."""
        return self.market.scenarios(self.portfolio.request, Span(last=self.settings.as_of, lenient=True))

    @cached_property
    def expiry_steps(self) -> dict[int, int]:
        """By index, for each holding that expires: the step in which it does. Step 1 is the next period."""
        settlements = (holding.valuation.settlement for holding in self.portfolio.holdings)
        lives = {index: settlement.years for index, settlement in enumerate(settlements) if settlement}
        today = self.portfolio.as_of
        if lives and today and self.scenarios.dates is not None and self.scenarios.frequency == "daily":
            steps = steps_by_days(list(lives.values()), today, self.scenarios.dates)
        else:
            steps = steps_by_periods(list(lives.values()), self.periods_a_year)
        return dict(zip(lives, steps, strict=True))

    def waypoints(self, periods: int) -> tuple[Waypoint, ...]:
        """What a path of so many periods must record, to settle the positions that expire before its last."""
        needed = (
            Waypoint(step, factor)
            for index, step in self.expiry_steps.items()
            if step < periods and (settlement := self.portfolio.holdings[index].valuation.settlement)
            for factor in settlement.factors
        )
        return tuple(dict.fromkeys(needed))

    def require_history(self, command: str) -> None:
        if self.scenarios.probabilities is not None:
            found = "states assumptions" if self.scenarios.moments_only else "has scenarios with probabilities"
            raise InputError(f"{command} needs a history, and this portfolio {found}.", self.settings.at())

    def percent_base(
        self, scope: Scope | None = None, sizes: Vector | None = None, cash: float = 0.0
    ) -> PercentBase | None:
        return percent_base(self.portfolio, self.settings, scope, sizes, cash)

    def revalue(
        self,
        scenarios: ScenarioSet,
        ages: bool = False,
        linearised: bool = False,
        shifts: Mapping[str, float] | None = None,
        in_full: bool = False,
    ) -> Revaluation:
        """A scenario is an instant shock, unless the portfolio `ages` over the periods that it spans.

        Scenarios with `waypoints` are paths, and what expires on the way is settled whether or not the rest ages.
        `in_full` reprices from their terms the positions that ask for a shortcut.
        """
        last = scenarios.periods
        settled = tuple(
            (index, step)
            for index, step in self.expiry_steps.items()
            if (step < last and scenarios.waypoints) or (step == last and ages)
        )
        pricing = Pricing(linearised=linearised, in_full=in_full, settled=settled, waypoints=scenarios.waypoints)
        if pricing not in self._pricers:
            self._pricers[pricing] = Pricer(self.portfolio, pricing)
        years = scenarios.periods / self.periods_a_year if ages else 0.0
        return Revaluation(self._pricers[pricing], scenarios, years, shifts)

    def horizon_plan(self, method: Method, horizon: int) -> HorizonPlan:
        """Raises EstimationError if the method does not apply to this portfolio."""
        return plan_horizon(method, horizon, self.settings.horizon_rule, self.scenarios)

    def applying(self, methods: Sequence[Method], horizon: int) -> list[Method]:
        """Those of the methods that apply here. One that did not load stays, so that its failure is named."""
        kept = []
        for method in methods:
            with contextlib.suppress(EstimationError):
                if method.loaded:
                    self.horizon_plan(method, horizon)
                kept.append(method)
        return kept

    def method(self, label: str | None, place: str) -> Method:
        """By label: one of the file's methods, whatever the flags say, or any at its defaults. None is the first."""
        if label not in self._file_methods:
            self._file_methods[label] = self._file_method(label, place)
        found = self._file_methods[label]
        # Results are kept by label, and a flag may have given this one other options.
        label_is_taken = any(each.label == found.label and each != found for each in self.methods)
        return found.told_apart() if label_is_taken else found

    def resolved_settings(self) -> dict[str, Any]:
        """Every setting with its default filled in. Positions are listed elsewhere."""
        listed = self.settings.positions
        bare = replace(self.settings, methods=None, positions=listed if isinstance(listed, PositionsFile) else [])
        bare.extra_positions = []
        if bare.benchmark is not None and isinstance(bare.benchmark.positions, list):
            bare.benchmark = copy(bare.benchmark)
            bare.benchmark.positions = []
        resolved: dict[str, Any] = msgspec.to_builtins(bare, enc_hook=float)
        return resolved | {"methods": [method.described() for method in self.methods]}

    def _file_method(self, label: str | None, place: str) -> Method:
        own = self.inputs.file_methods
        if label is None:
            return (own or self._default_methods(self.inputs.file_settings.horizon))[0]
        known = {each.label: each for each in own}
        named = [each for each in own if each.name == label]
        if label in known or len(named) == 1:
            return known.get(label) or named[0]
        if label not in method_names():
            hint = suggestion(label, [*known, *method_names()])
            raise InputError(f"there is no method {quoted(label)}. {hint}", place)
        return method_named(label, seed=self.settings.seed)

    def _default_methods(self, horizon: int) -> list[Method]:
        names = DEFAULT_METHODS_FOR_ASSUMPTIONS if self.scenarios.moments_only else DEFAULT_METHODS
        methods = [method_named(name, seed=self.settings.seed) for name in names]
        return self.applying(methods, horizon) or methods[:1]
