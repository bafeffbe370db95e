"""A fund's leverage, in total and by position. Its fields are part of the JSON."""

from msgspec import Struct


class Equivalent(Struct, frozen=True):
    """The amount of an underlying that a position stands for. Those in one netting set offset each other."""

    netting_set: str
    amount: float


class PositionLeverage(Struct, frozen=True, kw_only=True):
    """A derivative, a short sale, or a holding that nets against a derivative. Amounts are in the reporting currency.

    `equivalent` is signed. A forward between two foreign currencies has two `legs`, and then no single equivalent or
    netting set. `commitment` and `derivatives_exposure` are the position's shares of those totals.
    """

    id: str
    notional: float | None
    equivalent: float | None
    netting_set: str | None
    hedge: bool
    legs: list[Equivalent] = []
    commitment: float | None = None
    derivatives_exposure: float | None = None


class Leverage(Struct, frozen=True, kw_only=True):
    """`notionals` is the sum of the derivatives' notionals, without netting, and `fraction` is that over net assets.

    A total is None if no rule asks for it, or if some position cannot give its part.
    """

    net_assets: float | None
    notionals: float | None
    fraction: float | None
    commitment: float | None = None
    derivatives_exposure: float | None = None
    positions: list[PositionLeverage] = []
