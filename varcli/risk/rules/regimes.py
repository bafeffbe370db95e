"""The conditions that each law attaches to its VaR rules. docs/rules.md names the sources."""

import numpy as np

from varcli.errors import EstimationError
from varcli.market.scenarios import Scenarios
from varcli.phrases import counted, percent
from varcli.risk.engine import RiskEngine
from varcli.risk.rules.var_rule import STANDARD_CONFIDENCE, STANDARD_DAYS, VarRule

_DAYS_A_YEAR = 250
_LEAST_UCITS_CONFIDENCE = 0.95
# 750 trading days of an exchange with few holidays fall this far short of three calendar years.
_THREE_YEARS = np.timedelta64(3 * 365 - 14, "D")


class UcitsVar(VarRule):
    """A confidence of at least 95%, at most 20 days, and 250 days of history."""

    def unmet_terms(self) -> list[str]:
        reasons = []
        if self.confidence < _LEAST_UCITS_CONFIDENCE:
            reasons.append(f"it needs a confidence of at least 95%, and has {percent(self.confidence)}")
        if self.days > STANDARD_DAYS:
            reasons.append(f"it needs a horizon of at most 20 days, and has {self.days:,}")
        return reasons

    def unmet_length(self, history: Scenarios) -> str | None:
        return "250 days of history" if history.count < _DAYS_A_YEAR else None


class Sec18f4Var(VarRule):
    """99%, 20 days, three years of history, and a model of spreads, currencies, volatility and non-linearity."""

    keys = (*VarRule.keys, "closed_end_preferred")
    must_cover = (
        "spread-fixed",
        "volatility-fixed",
        "currency-assumed",
        "forward-undiscounted",
        "linearised",
        "stretched",
        "greeks-extrapolated",
        "skewed-losses",
        "autocorrelation",
    )

    def used(self, engine: RiskEngine) -> float:
        if self.confidence > STANDARD_CONFIDENCE or self.days > STANDARD_DAYS:
            # On harsher terms than the law's, a figure over the limit would be no breach.
            raise EstimationError(self.unmet_terms()[0])
        return super().used(engine)

    def unmet_terms(self) -> list[str]:
        if (self.confidence, self.days) == (STANDARD_CONFIDENCE, STANDARD_DAYS):
            return []
        return [f"it needs 99% over 20 days, and has {percent(self.confidence)} over {counted(self.days, 'day')}"]

    def unmet_length(self, history: Scenarios) -> str | None:
        if history.count < 3 * _DAYS_A_YEAR:
            return "three years of history (at least 750 days)"
        if history.dates is not None and history.dates[-1] - history.dates[0] < _THREE_YEARS:
            return f"three years of history, which this from {history.dates[0]} is not"
        return None
