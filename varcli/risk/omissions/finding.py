"""What a check looks at, and what it finds."""

from msgspec import Struct

from varcli.arrays import Indices, Vector
from varcli.notices import Notice
from varcli.phrases import listing
from varcli.portfolio.holdings import Portfolio
from varcli.risk.losses import LossModel, RiskMeasure

# What is left out is material from this share of the figure.
MATERIAL_SHARE = 0.25


class Subject(Struct, frozen=True):
    """One VaR, and how it was made. `sizes` are 0 outside the part that it measures."""

    measure: RiskMeasure
    model: LossModel
    sizes: Vector
    var: float


class Finding(Struct, frozen=True, kw_only=True):
    """A risk that one figure leaves out: its `cause`, its size in words, and the `remedy`.

    `amount` is its rough size in the reporting currency. `variant` tells apart the causes that share a code.
    """

    code: str
    variant: str = ""
    material: bool
    cause: str
    size: str = ""
    remedy: str
    positions: tuple[str, ...] = ()
    amount: float | None = None

    def notice(self, methods: tuple[str, ...] = ()) -> Notice:
        """`methods` are those that it holds for, if not for all."""
        cause = f"{self.cause} ({listing(methods)})" if methods else self.cause
        message = f"{cause}: {self.size}. {self.remedy}" if self.size else f"{cause}. {self.remedy}"
        return Notice(self.code, message, self.material, self.positions, self.amount)


def is_material(omitted: float, figure: float) -> bool:
    return omitted > 0 and omitted >= MATERIAL_SHARE * abs(figure)


def held_ids(portfolio: Portfolio, sizes: Vector, indices: Indices) -> tuple[str, ...]:
    """The ids of those among the `indices` whose size is not 0."""
    return tuple(portfolio.ids[at] for at in indices[sizes[indices] != 0])
