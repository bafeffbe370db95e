"""Rule 18f-4: VaR is at most 200% of the reference's, or 250% for a closed-end fund with preferred stock."""

from varcli.risk.rules.regimes import Sec18f4Var


class Sec18f4Relative(Sec18f4Var):
    is_relative = True

    def max_fraction(self) -> float:
        return 2.5 if self.setting.closed_end_preferred else 2.0
