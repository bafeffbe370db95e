"""Rule 18f-4: a limited user's derivatives exposure is at most 10% of net assets."""

from varcli.arrays import Vector
from varcli.risk.rules.derivatives_exposure import check_excludable, derivatives_exposures
from varcli.risk.rules.exposure_rule import ExposureRule


class Sec18f4Limited(ExposureRule):
    measure = "derivatives-exposure"
    keys = (*ExposureRule.keys, "delta_adjust")

    def prepare(self) -> None:
        super().prepare()
        check_excludable(self.conversions, self.hedges)

    def max_fraction(self) -> float:
        return 0.10

    def by_position(self, sizes: Vector) -> Vector:
        return derivatives_exposures(self.conversions, self.hedges, sizes, bool(self.setting.delta_adjust))
