"""The view of a block of scenarios that a pricing model gets."""

from collections.abc import Iterable, Mapping

from msgspec import Struct

from varcli.arrays import Matrix
from varcli.market.factors import FactorId


class MarketMoves(Struct, frozen=True, kw_only=True):
    """Some scenarios' moves, asked for by factor, and the `years` that pass in each.

    `shifts` holds a stress test's shocks by class, for the inputs that follow no series: a relative move of every
    stated volatility under "volatility", and a rise of every fixed spread under "credit".
    """

    matrix: Matrix
    columns: Mapping[FactorId, int]
    years: float = 0.0
    shifts: Mapping[str, float] = {}

    def __len__(self) -> int:
        return len(self.matrix)

    def of(self, factors: Iterable[FactorId]) -> Matrix:
        """Scenarios by the given factors, as a new array."""
        return self.matrix[:, [self.columns[factor] for factor in factors]]
