"""The one result type of every test."""

import math

import numpy as np
from msgspec import Struct
from msgspec.structs import replace
from scipy.special import chdtrc

from varcli.arrays import Vector

SIGNIFICANCE = 0.05


class Outcome(Struct, frozen=True):
    """The result of one test. `null` is the hypothesis in words, and `rejected` the decision at 5% for it alone.

    Where `p_value` is a large-sample approximation that few exceptions spoil, the decision rests on
    `finite_sample_p_value`.
    """

    statistic: float | None
    p_value: float | None
    rejected: bool | None
    null: str
    not_applicable: str | None = None
    finite_sample_p_value: float | None = None

    @property
    def deciding_p_value(self) -> float | None:
        return self.p_value if self.finite_sample_p_value is None else self.finite_sample_p_value

    def refined(self, under_null: Vector) -> "Outcome":
        """With the p-value of its statistic among these, simulated under the hypothesis."""
        exact = simulated(self.statistic or 0.0, under_null, self.null)
        return replace(self, rejected=exact.rejected, finite_sample_p_value=exact.p_value)


def outcome(statistic: float, p_value: float, null: str) -> Outcome:
    shown = float(statistic) + 0.0 if math.isfinite(statistic) else None
    return Outcome(shown, float(p_value), bool(p_value <= SIGNIFICANCE), null)


def chi_square(statistic: float, degrees: int, null: str) -> Outcome:
    return outcome(max(statistic, 0.0), chdtrc(degrees, max(statistic, 0.0)), null)


def simulated(statistic: float, under_null: Vector, null: str) -> Outcome:
    """The share of simulated statistics that are at least as large, the observed one counted among them."""
    as_large = np.count_nonzero(under_null >= statistic - 1e-7 * abs(statistic))
    return outcome(statistic, (1 + as_large) / (1 + len(under_null)), null)


def not_applicable(null: str, reason: str) -> Outcome:
    return Outcome(None, None, None, null, reason)
