"""A portfolio file, opened: its market, its priced positions and its methods."""

from collections.abc import Sequence
from functools import cached_property
from typing import TYPE_CHECKING, Any, Literal

import msgspec
from msgspec.structs import replace

from varcli.errors import EstimationError, InputError
from varcli.estimators.registry import method_names
from varcli.inputs.load import PortfolioFile
from varcli.inputs.market_data.loading import TableCache, load_catalogue
from varcli.market.assumptions import StatedMarket
from varcli.market.markets import HistoricalMarket, Market
from varcli.market.rows import Span
from varcli.market.scenarios import PERIOD_NAMES, Scenarios
from varcli.market.table import AMOUNT_KINDS
from varcli.phrases import quoted, suggestion
from varcli.portfolio.build import build_portfolio
from varcli.risk.methods import Chosen, choose, choose_all
from varcli.settings.keys import Method, Position
from varcli.settings.sources import PositionsFile
from varcli.tables.sources import open_source

if TYPE_CHECKING:
    from varcli.inputs.holdings import PositionsRead

DEFAULT_METHODS = ("normal", "historical", "kernel", "ewma", "gpd")
DEFAULT_METHODS_FOR_ASSUMPTIONS = (*DEFAULT_METHODS, "monte-carlo")

Route = Literal["own", "sqrt", "overlapping", "simulation"]


class Inputs:
    """The market and the positions as read, before anything is priced."""

    def __init__(self, file: PortfolioFile, cache: TableCache | None = None) -> None:
        self.file, self.settings = file, file.settings
        self.name = self.settings.name or file.title
        self.files, self.warnings = list(file.inputs), list(file.warnings)
        self.listed = choose_all(self.settings.methods or [], self.settings.seed)
        self.market = self._market(cache)
        self.files += self.market.inputs
        self.export: PositionsRead | None = None
        self.positions = self._positions()

    def _market(self, cache: TableCache | None) -> Market:
        if self.settings.assumptions is not None:
            return StatedMarket(self.settings.assumptions, self.settings)
        return HistoricalMarket(load_catalogue(self.file, cache), self.settings)

    def _positions(self) -> list[Position]:
        listed = self.settings.positions
        if isinstance(listed, PositionsFile):
            from varcli.inputs.holdings import read_positions

            content, record = open_source(listed, self.file.folder, "positions")
            read = read_positions(content, listed, self.market, self.settings.currency)
            self.files.append(record)
            self.warnings += read.warnings
            self.export = read
            return read.positions
        if not self.file.bare:
            return listed
        names, node = self.market.names, listed[0].origin
        if self.settings.data[0].kind in AMOUNT_KINDS:
            return [Position(asset=name, quantity=1).located(node) for name in names]
        return [Position(asset=name, weight=1 / len(names)).located(node) for name in names]


class Study:
    """`extra` adds positions, such as assets that a trade would bring in."""

    def __init__(self, inputs: Inputs, extra: Sequence[Position] = ()) -> None:
        self.inputs, self.settings, self.market = inputs, inputs.settings, inputs.market
        self.portfolio, self.scenarios = build_portfolio([*inputs.positions, *extra], self.market, self.settings)
        if inputs.export is not None:
            self.portfolio.warnings += inputs.export.mismatches(self.portfolio.holdings)
        self.confidences = list(dict.fromkeys(self.settings.confidence))
        self.methods = inputs.listed or self._default_methods(self.settings.horizon)
        self.warnings = [*inputs.warnings, *self.portfolio.warnings, *self.scenarios.warnings]

    @property
    def period(self) -> str:
        """What one scenario spans."""
        return PERIOD_NAMES.get(str(self.scenarios.frequency), "period")

    def method(self, label: str | None, place: str) -> Chosen:
        """By label: one of the file's methods, whatever the flags say, or any at its defaults. None is the first."""
        found = self._file_method(label, place)
        if any(each.label == found.label and each != found for each in self.methods):
            # Results are kept by label, and a flag has given this one other options.
            return replace(found, label=found.flag if found.flag != found.label else f"{found.label}:default")
        return found

    def _file_method(self, label: str | None, place: str) -> Chosen:
        own = choose_all(self.inputs.file.own.methods or [], self.settings.seed)
        if label is None:
            return (own or self._default_methods(self.inputs.file.own.horizon))[0]
        known = {each.label: each for each in own}
        named = [each for each in known.values() if each.name == label]
        if label in known or len(named) == 1:
            return known.get(label) or named[0]
        if label not in method_names():
            raise InputError(
                f"there is no method {quoted(label)}. {suggestion(label, [*known, *method_names()])}", place
            )
        return choose(Method(name=label), self.settings.seed)

    @cached_property
    def whole_history(self) -> Scenarios:
        """Back to the first date from which the data is sound, whatever the window."""
        return self.market.scenarios(self.portfolio.request, Span(last=self.settings.as_of, lenient=True))

    def require_history(self, command: str) -> None:
        if self.scenarios.probabilities is not None:
            found = "states assumptions" if self.scenarios.moments_only else "has scenarios with probabilities"
            raise InputError(f"{command} needs a history, and this portfolio {found}.", self.settings.at())

    def horizon_route(self, method: Chosen, horizon: int) -> Route:
        """How a method reaches the horizon here. Raises EstimationError if it does not apply to this portfolio."""
        traits, scenarios = method.estimator.traits(), self.scenarios
        simulates = traits.simulates_horizon or method.estimator.factor_model() is not None
        if scenarios.moments_only and not traits.needs_only_moments:
            raise EstimationError("it needs history, and this portfolio states assumptions")
        if scenarios.probabilities is not None and not traits.takes_probabilities:
            raise EstimationError("it needs equally likely scenarios, and these have probabilities")
        rule = self.settings.horizon_rule
        if horizon == 1 or rule == "auto" or (rule == "simulation" and simulates) or (rule == "sqrt" and not simulates):
            return "own"
        if rule == "overlapping" and (simulates or traits.needs_order or scenarios.probabilities is not None):
            reason = (
                "it follows one period at a time"
                if simulates or traits.needs_order
                else "these scenarios are not a history"
            )
            raise EstimationError(f"{reason}, so horizon_rule: overlapping does not apply")
        if rule == "overlapping" and scenarios.count <= horizon:
            raise EstimationError(f"{scenarios.count:,} scenarios are too few for overlapping moves of {horizon:,}")
        if rule == "simulation" and (traits.needs_order or scenarios.moments_only):
            reason = "it needs scenarios in time order" if traits.needs_order else "there is no history to draw from"
            raise EstimationError(f"{reason}, so horizon_rule: simulation does not apply")
        return rule

    def resolved_settings(self) -> dict[str, Any]:
        """Every setting with its default filled in. Positions are listed elsewhere."""
        listed = self.settings.positions
        bare = replace(self.settings, methods=None, positions=listed if isinstance(listed, PositionsFile) else [])
        resolved: dict[str, Any] = msgspec.to_builtins(bare)
        return resolved | {"methods": [method.described() for method in self.methods]}

    def _default_methods(self, horizon: int) -> list[Chosen]:
        methods = []
        for name in DEFAULT_METHODS_FOR_ASSUMPTIONS if self.scenarios.moments_only else DEFAULT_METHODS:
            method = choose(Method(name=name), self.settings.seed)
            try:
                if method.loaded:
                    self.horizon_route(method, horizon)
            except EstimationError:
                continue
            methods.append(method)
        return methods or [choose(Method(name=DEFAULT_METHODS[0]))]
