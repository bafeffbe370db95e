"""The fields of a sensitivity analysis."""

from msgspec import Struct

from varcli.risk.result import Result, Window


class Sized(Struct, frozen=True):
    id: str
    size: float


class Derivatives(Struct, frozen=True, kw_only=True):
    """By the sizes of the positions, in the order of `Sensitivity.positions`. `hessian` is there only on request.

    `convex` says whether the Hessian has no negative eigenvalue at this allocation.
    """

    method: str
    var: float | None = None
    gradient: list[float] = []
    hessian_diagonal: list[float] | None = None
    hessian: list[list[float]] | None = None
    lowest_eigenvalue: float | None = None
    highest_eigenvalue: float | None = None
    convex: bool | None = None
    failure: str | None = None


class Conditions(Struct, frozen=True, kw_only=True):
    """The two sufficient conditions for convexity, on a grid of P&L over the left tail.

    The first holds where the log density rises. The second holds where the conditional covariance rises: where
    the lowest eigenvalue of its slope is not negative.
    """

    pnl: list[float]
    log_density_slope: list[float]
    lowest_variance_slope: list[float]
    highest_variance_slope: list[float]
    first_holds: bool
    second_holds: bool
    first_holds_at_var: bool
    second_holds_at_var: bool


class MixCurve(Struct, frozen=True):
    """VaR for each share in the first leg, its derivatives by each leg, and its second derivative by the share."""

    method: str
    var: list[float | None]
    first_marginal: list[float | None]
    second_marginal: list[float | None]
    curvature: list[float | None]
    least_var_share: float | None


class EfficientPoint(Struct, frozen=True):
    first: float
    second: float
    expected_return: float


class IsoVar(Struct, frozen=True):
    """`var` has a row for each amount in the second leg. `efficient` has the most return at the pair's VaR limit."""

    method: str
    var: list[list[float | None]]
    efficient: EfficientPoint | None


class Pair(Struct, frozen=True, kw_only=True):
    """Two legs that share `total`. A book as a leg keeps its proportions, and its amount is its gross size."""

    first: str
    second: str
    total: float
    held: list[float]
    shares: list[float]
    mixes: list[MixCurve]
    amounts: list[float]
    var_limit: float
    iso_var: list[IsoVar]


class Superadditive(Struct, frozen=True):
    """Parts whose VaR together is more than the sum of their own."""

    method: str
    confidence: float
    parts: list[str]
    together: float
    apart: float


class Sensitivity(Result, frozen=True, kw_only=True):
    confidence: float
    horizon: int
    window: Window
    positions: list[Sized]
    results: list[Derivatives]
    conditions: Conditions | None
    pair: Pair | None
    not_subadditive: list[Superadditive]

    @property
    def ids(self) -> list[str]:
        return [each.id for each in self.positions]
