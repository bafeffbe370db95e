"""UCITS: the commitment, after netting and declared hedges, is at most the net assets."""

from varcli.arrays import Vector
from varcli.risk.rules.commitment import commitments
from varcli.risk.rules.exposure_rule import ExposureRule


class UcitsCommitment(ExposureRule):
    measure = "commitment"

    def max_fraction(self) -> float:
        return 1.0

    def by_position(self, sizes: Vector) -> Vector:
        return commitments(self.conversions, self.hedges, sizes)

    def could_be_lowered(self, sizes: Vector) -> bool:
        """It might net if it shares a factor with a derivative, or if hedges are declared."""
        holdings = self.study.portfolio.holdings
        unknown = self.conversions.unknown(sizes)
        if not unknown:
            return False
        followed = {factor.id for at in self.conversions.derivatives for factor in holdings[at].factors}
        return bool(self.hedges) or any(factor.id in followed for at in unknown for factor in holdings[at].factors)
