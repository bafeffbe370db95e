"""What every fund rule has: a figure, the most that it may be, and conditions without which it is unchecked."""

from typing import Any, ClassVar

from varcli.arrays import Vector
from varcli.errors import EstimationError
from varcli.notices import Notice
from varcli.phrases import listing
from varcli.portfolio.percent_base import PercentBase
from varcli.risk.benchmark import Benchmark
from varcli.risk.engine import RiskEngine
from varcli.risk.limits.model import LimitResult, Status, is_over, is_warned
from varcli.risk.study import Study
from varcli.settings.rules import RuleSetting


class Rule:
    """One entry of `rules`, ready to be checked at any sizes of a study's positions.

    A subclass gives `used` and `max_fraction`, and may add conditions in `unmet`.
    """

    # What its row says that it limits.
    measure: ClassVar[str]
    # The keys that it takes, beside `name` and `warn`.
    keys: ClassVar[tuple[str, ...]] = ()
    # Whether its limit is a multiple of the benchmark's figure, and no share of net assets.
    is_relative: ClassVar[bool] = False

    def __init__(self, name: str, setting: RuleSetting, study: Study, benchmark: Benchmark | None) -> None:
        self.name = name
        self.setting = setting
        self.study = study
        self.benchmark = benchmark
        self.prepare()

    def prepare(self) -> None:
        """Looks up what the setting names. Raises InputError."""

    def max_fraction(self) -> float:
        raise NotImplementedError

    def used(self, engine: RiskEngine) -> float:
        """The figure at the engine's sizes. Raises EstimationError."""
        raise NotImplementedError

    def base(self, net_assets: float) -> float:
        """What `max_fraction` is taken of. Raises EstimationError."""
        return net_assets

    def notices(self, engine: RiskEngine) -> list[Notice]:
        """The material notices that touch the figure."""
        return [notice for notice in self.study.notices if notice.material and notice.code == "excluded"]

    def unmet(self, engine: RiskEngine, notices: list[Notice]) -> list[str]:
        """The conditions that fail, each as a clause."""
        excluded = [each.id for each in self.study.portfolio.excluded]
        return [f"it must cover all positions, and leaves out {listing(excluded, 3)}"] if excluded else []

    def terms(self, engine: RiskEngine) -> dict[str, Any]:
        """The fields of its row that say how the figure was made."""
        return {"method": None, "confidence": None, "horizon": None}

    def maximum(self, whole: PercentBase | None = None) -> float:
        """Raises EstimationError."""
        assets = net_assets(self.study, whole)
        if assets is None:
            raise EstimationError("it needs net assets above zero; state them as value: at the top")
        return self.max_fraction() * self.base(assets.amount)

    def check(self, engine: RiskEngine, notices: list[Notice], whole: PercentBase | None = None) -> LimitResult:
        """A breach stands whatever conditions fail. Short of one, any that fails leaves the rule unchecked."""
        reasons = self.unmet(engine, notices)
        used = maximum = None
        try:
            used = self.used(engine)
        except EstimationError as error:
            reasons.append(str(error))
        try:
            maximum = self.maximum(whole)
        except EstimationError as error:
            reasons.append(str(error))
        status = self._status(used, maximum, reasons)
        is_unchecked = status == "unchecked"
        assets = net_assets(self.study, whole)
        return LimitResult(
            name=self.name,
            rule=self.name,
            book=None,
            position=None,
            tags={},
            measure=self.measure,
            stress=None,
            **self.terms(engine),
            used=used,
            max=maximum,
            max_fraction=self.max_fraction(),
            max_fraction_of="benchmark" if self.is_relative else "portfolio",
            percent_base=None if self.is_relative else assets,
            net_assets=assets.amount if assets else None,
            benchmark_var=maximum / self.max_fraction() if self.is_relative and maximum is not None else None,
            utilisation=used / maximum if used is not None and maximum else None,
            breached=None if is_unchecked else status == "breached",
            status=status,
            failure="; ".join(dict.fromkeys(reasons)) if is_unchecked else None,
            notices=list(dict.fromkeys(notice.code for notice in notices)),
        )

    def _status(self, used: float | None, maximum: float | None, reasons: list[str]) -> Status:
        if used is None or maximum is None:
            return "unchecked"
        if is_over(used, maximum):
            return "breached"
        if reasons:
            return "unchecked"
        return "warning" if is_warned(used, maximum, self.setting.warn) else "ok"


def net_assets(study: Study, whole: PercentBase | None = None) -> PercentBase | None:
    """The stated value, or else the net value; None unless that is positive.

    A trade is paid for out of the fund, so only an optimiser's new budget, which comes as `whole`, changes it.
    """
    if study.settings.value is not None:
        return PercentBase("stated value", study.settings.value)
    values: Vector = study.portfolio.values
    net = float(values.sum())
    if not net > 1e-9 * float(abs(values).sum()):
        return None
    return whole if whole is not None and whole.kind == "net value" else PercentBase("net value", net)
