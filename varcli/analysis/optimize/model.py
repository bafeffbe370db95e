"""The fields of an optimisation."""

from msgspec import Struct

from varcli.risk.limits.model import LimitResult
from varcli.risk.result import Result, Window


class Allocation(Struct, frozen=True, kw_only=True):
    """`trade` is the change in size. `marginal` and `contribution` are of the optimised measure, afterwards.

    `expected_return` is per unit of size and period, over the risk-free rate. `free` is false at a bound.
    """

    id: str
    book: str | None
    value_before: float
    value: float
    size_before: float
    size: float
    trade: float
    quantity_traded: float | None
    expected_return: float
    marginal: float
    contribution: float
    free: bool


class FirstOrder(Struct, frozen=True):
    """Gouriéroux et al., (3.7): free positions' expected returns are `multiplier` times their marginal risks.

    That holds up to the constraints' own multipliers. `residual` is the relative size of what is left; 0 at an optimum.
    """

    multiplier: float | None
    residual: float


class FrontierPoint(Struct, frozen=True):
    risk: float
    expected_return: float
    sizes: list[float]


class Optimum(Result, frozen=True, kw_only=True):
    """A `local` optimum is the best of `starts` searches of a measure that is not convex.

    `gross` is the sum of the absolute exposures afterwards, and `gross_cap` the stated cap on it.
    """

    objective: str
    measure: str
    method: str
    confidence: float
    horizon: int
    window: Window
    solver: str
    local: bool
    starts: int
    long_only: bool
    budget: float
    limit: float | None
    var_before: float | None
    var: float
    es_before: float | None
    es: float | None
    active_var_before: float | None = None
    active_var: float | None = None
    active_es_before: float | None = None
    active_es: float | None = None
    expected_return_before: float
    expected_return: float
    risk_free_value: float
    turnover: float
    gross_before: float | None = None
    gross: float | None = None
    gross_cap: float | None = None
    first_order: FirstOrder | None
    positions: list[Allocation]
    limits: list[LimitResult]
    frontier: list[FrontierPoint]

    @property
    def field(self) -> str:
        """The name of the field that holds the optimised figure."""
        return self.measure.replace("-", "_")
