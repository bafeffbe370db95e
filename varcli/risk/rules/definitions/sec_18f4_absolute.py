"""Rule 18f-4: VaR is at most 20% of net assets, or 25% for a closed-end fund with preferred stock."""

from varcli.risk.rules.regimes import Sec18f4Var


class Sec18f4Absolute(Sec18f4Var):
    def max_fraction(self) -> float:
        return 0.25 if self.setting.closed_end_preferred else 0.20
