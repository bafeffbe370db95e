"""What a percentage of a portfolio, or of a part of it, is taken of."""

from typing import Literal

import numpy as np
from msgspec import Struct

from varcli.arrays import Vector
from varcli.portfolio.holdings import Portfolio
from varcli.portfolio.parts import Scope
from varcli.settings.keys import Settings

# Below this share of the gross, percentages of the net value say nothing.
NEUTRAL_SHARE = 0.10


class PercentBase(Struct):
    kind: Literal["stated value", "net value", "gross exposure"]
    amount: float


def percent_base(
    portfolio: Portfolio, settings: Settings, scope: Scope | None = None, sizes: Vector | None = None, cash: float = 0.0
) -> PercentBase | None:
    """None when the positions have no value, as with columns of P&L. `cash` is held beside the positions."""
    if scope is None and settings.value is not None and settings.percent_of != "gross":
        return PercentBase("stated value", settings.value)
    members = slice(None) if scope is None else list(scope.members)
    held = (portfolio.sizes if sizes is None else sizes)[members]
    net = abs(float(held @ portfolio.unit_values[members]) + (cash if portfolio.unit_values.any() else 0.0))
    gross = float(np.abs(held * portfolio.unit_exposures[members]).sum())
    on_gross = settings.percent_of == "gross" or (settings.percent_of is None and net < NEUTRAL_SHARE * gross)
    base = PercentBase("gross exposure", gross) if on_gross else PercentBase("net value", net)
    return base if base.amount > 1e-12 * gross else None
