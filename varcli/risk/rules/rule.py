"""What every fund rule has: a figure, the most that it may be, and conditions without which it is unchecked."""

from typing import Any, ClassVar, NamedTuple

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

# Material notices by which the positions may not be all that the fund holds today.
_OF_HOLDINGS = ("excluded", "holdings-stale", "rows-left-out", "total-mismatch")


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
        """All that its reader should know. Only the material notices put its row in doubt."""
        return [*self.doubts(engine), *self._net_assets_doubt(engine)]

    def doubts(self, engine: RiskEngine) -> list[Notice]:
        """The material notices that touch the figure."""
        return [notice for notice in self.study.notices if notice.material and notice.code in _OF_HOLDINGS]

    def unmet(self, engine: RiskEngine, notices: list[Notice]) -> list[str]:
        """The conditions that fail, each as a clause."""
        excluded = [each.id for each in self.study.portfolio.excluded]
        reasons = [f"it must cover all positions, and leaves out {listing(excluded, 3)}"] if excluded else []
        if any(notice.material and notice.code == "holdings-stale" for notice in self.study.notices):
            reasons.append("it needs the day's holdings (see the notice holdings-stale)")
        return reasons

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
            notices=list(dict.fromkeys(notice.code for notice in notices if notice.material)),
        )

    def _net_assets_doubt(self, engine: RiskEngine) -> list[Notice]:
        """A notice if it passes only because net assets are more than the positions suggest."""
        assets = net_assets(self.study)
        other = _other_net_assets(self.study)
        if assets is None or other is None or other.amount >= assets.amount:
            return []
        try:
            used = self.used(engine)
            maximum = self.maximum()
        except EstimationError:
            return []
        if is_over(used, maximum) or not is_over(used, maximum * other.amount / assets.amount):
            return []
        return [Notice("net-assets-doubt", other.finding, material=True)]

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


class _OtherNetAssets(NamedTuple):
    """What net assets may be instead, and what to say if a rule would be breached on that."""

    amount: float
    finding: str


def _other_net_assets(study: Study) -> _OtherNetAssets | None:
    """The positions' worth beside a stated value, which may be an old one; or 1, if they are weights without one."""
    portfolio = study.portfolio
    net = float(portfolio.values.sum())
    assets = [
        holding
        for holding, is_derivative in zip(portfolio.holdings, portfolio.derivatives, strict=True)
        if not is_derivative
    ]
    if not assets:
        # An overlay lists its derivatives alone.
        return None
    if study.settings.value is not None:
        finding = (
            f"The positions are worth {net / study.settings.value:.1%} of the stated value, and on their worth the"
            " limit is breached. Bring value: up to date, or list all that the fund holds."
        )
        return _OtherNetAssets(max(net, 0.0), finding)
    if all(holding.position.weight is not None for holding in assets):
        finding = (
            f"The weights add up to {net:.1%}, which is taken as net assets, and on 100% the limit is breached. List"
            " the borrowing as negative cash, or state value: at the top."
        )
        return _OtherNetAssets(1.0, finding)
    return None
