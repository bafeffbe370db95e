"""A rule on an amount that is summed over the positions, and needs no scenarios."""

import math
from typing import ClassVar

from varcli.arrays import Vector
from varcli.errors import EstimationError
from varcli.notices import Notice
from varcli.phrases import listing
from varcli.risk.engine import RiskEngine
from varcli.risk.rules.conversions import Conversions
from varcli.risk.rules.hedges import declared_hedges
from varcli.risk.rules.rule import Rule

# Material notices that put today's amounts in doubt. Those about the history do not.
_OF_AMOUNTS = ("currency-assumed", "forward-doubt", "spot-doubt", "old-value", "old-data")


class ExposureRule(Rule):
    keys: ClassVar[tuple[str, ...]] = ("hedges",)

    def prepare(self) -> None:
        self.conversions = Conversions(self.study.portfolio)
        self.hedges, self._of_hedges = declared_hedges(self.setting.hedges or [], self.study, self.conversions)

    def by_position(self, sizes: Vector) -> Vector:
        """Shares that add up to the figure."""
        raise NotImplementedError

    def could_be_lowered(self, sizes: Vector) -> bool:
        """Whether a position that has no notional might offset the others."""
        return False

    def used(self, engine: RiskEngine) -> float:
        """Without the positions that have no notional, it is the least that the figure can be."""
        if self.could_be_lowered(engine.sizes):
            raise EstimationError(self._lack_of_notionals(engine.sizes))
        return max(math.fsum(self.by_position(engine.sizes).tolist()), 0.0)

    def notices(self, engine: RiskEngine) -> list[Notice]:
        return [*super().notices(engine), *self._of_hedges]

    def doubts(self, engine: RiskEngine) -> list[Notice]:
        of_amounts = [notice for notice in self.study.notices if notice.material and notice.code in _OF_AMOUNTS]
        return [*super().doubts(engine), *of_amounts]

    def unmet(self, engine: RiskEngine, notices: list[Notice]) -> list[str]:
        reasons = super().unmet(engine, notices)
        if self.conversions.unknown(engine.sizes):
            reasons.append(self._lack_of_notionals(engine.sizes))
        return reasons

    def _lack_of_notionals(self, sizes: Vector) -> str:
        ids = [self.study.portfolio.ids[at] for at in self.conversions.unknown(sizes)]
        return f"no notional follows from {listing(ids, 3)}; state the contracts by their terms"
