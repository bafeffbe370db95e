"""A rule on VaR: it keeps the file's own terms whatever the flags say, and checks the history behind its figure."""

from typing import Any, ClassVar

from msgspec.structs import replace

from varcli.errors import EstimationError, InputError
from varcli.market.markets import HistoricalMarket
from varcli.market.scenarios import PERIODS_A_YEAR, Scenarios
from varcli.notices import Notice
from varcli.phrases import listing
from varcli.risk.benchmark import Benchmark, benchmark_of
from varcli.risk.data_notices import data_notices
from varcli.risk.engine import RiskEngine
from varcli.risk.losses import RiskMeasure
from varcli.risk.methods import Method
from varcli.risk.omissions.inspector import Inspector
from varcli.risk.rules.rule import Rule
from varcli.risk.study import Study
from varcli.settings.keys import Settings
from varcli.settings.values import HorizonRule

STANDARD_CONFIDENCE = 0.99
STANDARD_DAYS = 20

# Material notices by which the rows are not the daily history that their number suggests.
_FAULTS_OF_HISTORY = ("missing-rows", "stale-prices", "calendar-gap", "still-weekends")


class VarRule(Rule):
    """`study` and `benchmark` are the rule's own where its window, horizon rule or seed is not the report's."""

    measure = "var"
    keys: ClassVar[tuple[str, ...]] = ("method", "confidence", "horizon", "horizon_rule", "window")
    # The codes of the notices that, if material, show a risk that the model must cover and does not.
    must_cover: ClassVar[tuple[str, ...]] = ()

    def prepare(self) -> None:
        setting = self.setting
        own = self.study.inputs.file_settings
        self.confidence = setting.confidence or STANDARD_CONFIDENCE
        self.days = setting.horizon or STANDARD_DAYS
        self._own_engine: RiskEngine | None = None
        self._fault: str | None = None
        if setting.window and own.assumptions:
            raise InputError("window needs data, and this portfolio has assumptions.", setting.at("window"))
        try:
            self._restudy(setting.window or own.window, setting.horizon_rule or own.horizon_rule)
        except InputError as error:
            self._fault = f"its own window cannot be read: {str(error).rstrip('.')}"
        self._periods = round(self.days * self.study.periods_a_year / PERIODS_A_YEAR["daily"])
        self._method = self.study.method(setting.method, setting.at("method"))

    def unmet_terms(self) -> list[str]:
        """What is wrong with the confidence and the horizon."""
        raise NotImplementedError

    def unmet_length(self, history: Scenarios) -> str | None:
        """What a daily history lacks in length, as in "250 days of history"."""
        raise NotImplementedError

    def used(self, engine: RiskEngine) -> float:
        return self._var(self._engine_at(engine))

    def base(self, net_assets: float) -> float:
        if not self.is_relative:
            return net_assets
        if self.benchmark is None:
            raise EstimationError("it needs a reference portfolio; add one, such as benchmark: {asset: SP500}")
        var = self._var(self.benchmark.engine)
        if not var > 0:
            raise EstimationError("the reference portfolio has no VaR above zero")
        return var * net_assets / self.benchmark.value

    def doubts(self, engine: RiskEngine) -> list[Notice]:
        if self._fault or not self._periods:
            return []
        engine = self._engine_at(engine)
        found = [*data_notices(engine), *Inspector(engine).of_portfolio([self._risk_measure()])]
        if self._reference is not None:
            found += self._reference.notices
        return [notice for notice in found if notice.material]

    def unmet(self, engine: RiskEngine, notices: list[Notice]) -> list[str]:
        reasons = [*super().unmet(engine, notices), *self.unmet_terms()]
        if self._fault:
            return reasons
        reference = self._reference
        if lack := self._lack_of(self.study.scenarios):
            reasons.append(f"it needs {lack}")
        elif reference is not None and (lack := self._lack_of(reference.joint.scenarios)):
            reasons.append(f"with the reference portfolio it needs {lack}")
        if reference is not None and reference.is_leveraged:
            reasons.append(
                "the reference portfolio must be unleveraged, and has shorts, borrowing or more exposure than value"
            )
        if reference is not None and any(notice.code == "excluded" for notice in reference.notices):
            reasons.append("some of the reference portfolio is excluded")
        codes = list(dict.fromkeys(notice.code for notice in notices))
        if faults := [code for code in codes if code in _FAULTS_OF_HISTORY]:
            reasons.append(f"it needs a sound daily history (see the notice {listing(faults)})")
        if missed := [code for code in codes if code in self.must_cover]:
            reasons.append(f"the model leaves out a risk that it must cover (see the notice {listing(missed)})")
        return reasons

    def terms(self, engine: RiskEngine) -> dict[str, Any]:
        history = self.study.scenarios
        try:
            horizon_rule = self._engine_at(engine).attribution(self._risk_measure()).estimate.horizon_rule
        except EstimationError:
            horizon_rule = None
        return {
            "method": self._method_label(),
            "confidence": self.confidence,
            "horizon": self._periods or None,
            "horizon_rule": horizon_rule,
            "window": None if history.moments_only or self._fault else history.count,
        }

    @property
    def _reference(self) -> Benchmark | None:
        return self.benchmark if self.is_relative else None

    def _method_label(self) -> str:
        """As the file has it, so that the row reads the same on a day when a flag gives that label other options."""
        own = self.study.inputs.file_methods
        return self.setting.method or (own[0].label if own else self._method.name)

    def _risk_measure(self) -> RiskMeasure:
        if self._fault:
            raise EstimationError(self._fault)
        if not self._periods:
            raise EstimationError(f"a {self.study.period} is longer than its horizon")
        return RiskMeasure(self._method, self.confidence, self._periods)

    def _var(self, engine: RiskEngine) -> float:
        return engine.attribution(self._risk_measure()).figures.required("var")

    def _lack_of(self, history: Scenarios) -> str | None:
        if history.moments_only:
            return "history, and this portfolio states assumptions"
        if history.probabilities is not None:
            return "history, and these scenarios have probabilities"
        if history.frequency is None:
            return "daily data, and nothing says that this is; add dates, or frequency: daily"
        if history.frequency != "daily":
            return f"daily data, and this is {history.frequency}"
        lack = self.unmet_length(history)
        return lack and f"{lack}, and has {history.count:,} days"

    def _restudy(self, window: int | None, horizon_rule: HorizonRule) -> None:
        shown = self.study.settings
        if (window, horizon_rule, self.study.inputs.file_settings.seed) == (
            shown.window,
            shown.horizon_rule,
            shown.seed,
        ):
            return
        study = _study_on(self.study, window, horizon_rule)
        self.benchmark = benchmark_of(study) if self.is_relative else None
        self.study = study
        self._own_engine = RiskEngine(study)

    def _engine_at(self, engine: RiskEngine) -> RiskEngine:
        """The report's engine, or the rule's own at the same sizes."""
        if self._own_engine is None:
            return engine
        if (self._own_engine.sizes != engine.sizes).any():
            self._own_engine = self._own_engine.resized(engine.sizes)
        return self._own_engine


def _study_on(study: Study, window: int | None, horizon_rule: HorizonRule) -> Study:
    """The same positions in the same order, on another window and horizon rule, and with the file's seed."""
    inputs = study.inputs
    market = inputs.market
    if isinstance(market, HistoricalMarket):
        market = HistoricalMarket(market.catalogue, market.settings.changed(window=window))
    settings = inputs.settings.changed(window=window, horizon_rule=horizon_rule, seed=inputs.file_settings.seed)
    methods = [_with_file_seed(method, inputs.file_settings) for method in inputs.file_methods]
    added = study.contracts[len(inputs.contracts) :]
    return Study(replace(inputs, settings=settings, market=market, methods=methods, file_methods=methods), added)


def _with_file_seed(method: Method, file: Settings) -> Method:
    """One of the file's methods as it is without --seed, which goes to any that takes a seed and states none."""
    if method.loaded is None or not hasattr(method.loaded, "seed"):
        return method
    entry = next((each for each in file.methods or [] if method.label == (each.label or each.name.lower())), None)
    # A name that is listed again is labelled by its options.
    states_seed = "seed" in entry.options if entry else "seed=" in method.label
    return method if states_seed else replace(method, loaded=replace(method.loaded, seed=file.seed))
