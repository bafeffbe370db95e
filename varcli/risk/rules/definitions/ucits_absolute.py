"""UCITS: VaR is at most 20% of net assets at 99% over 20 days, rescaled to other terms as a normal quantile is."""

import math

from scipy.special import ndtri

from varcli.risk.rules.regimes import UcitsVar
from varcli.risk.rules.var_rule import STANDARD_CONFIDENCE, STANDARD_DAYS


class UcitsAbsolute(UcitsVar):
    def max_fraction(self) -> float:
        for_confidence = float(ndtri(self.confidence) / ndtri(STANDARD_CONFIDENCE))
        for_horizon = math.sqrt(self.days / STANDARD_DAYS)
        return 0.20 * for_confidence * for_horizon
