"""What the holdings can set against derivatives. Each amount is used once for its currency, and once for its price."""

from collections import defaultdict
from collections.abc import Iterable

from varcli.arrays import Vector
from varcli.portfolio.holdings import Portfolio
from varcli.portfolio.instrument import Underlying
from varcli.risk.rules.conversions import Leg


def hedged_risk(underlying: Underlying) -> Underlying:
    """Within a declared hedge all prices are one risk, and all rates another. Currencies stay apart."""
    return underlying if underlying.risk == "currency" else Underlying(underlying.risk, underlying.risk)


def by_hedged_risk(legs: Iterable[Leg]) -> dict[Underlying, list[Leg]]:
    groups = defaultdict(list)
    for leg in legs:
        groups[hedged_risk(leg.underlying)].append(leg)
    return groups


class Offsets:
    """The holdings at some sizes, and the share of each that no derivative has been set against yet."""

    def __init__(self, portfolio: Portfolio, sizes: Vector) -> None:
        self._holdings = portfolio.holdings
        self._values = sizes * portfolio.unit_values
        self._unused: dict[tuple[int, bool], float] = defaultdict(lambda: 1.0)

    def available(self, holdings: list[int], underlying: Underlying, against: float) -> float:
        """How much these holdings, net, still have on the other side from the amount `against`."""
        net = sum(self._exposure(at, underlying) for at in holdings)
        return abs(net) if net * against < 0 else 0.0

    def take(self, holdings: list[int], underlying: Underlying, against: float) -> dict[int, float]:
        """Uses them up to the amount `against`, in proportion. Gives what each takes off that amount."""
        offset = min(self.available(holdings, underlying, against), abs(against))
        if not offset:
            return {}
        exposures = {at: self._exposure(at, underlying) for at in holdings}
        opposed = {at: abs(exposure) for at, exposure in exposures.items() if exposure * against < 0}
        share = offset / sum(opposed.values())
        for at in opposed:
            self._unused[at, underlying.risk == "currency"] *= 1 - share
        return {at: share * amount for at, amount in opposed.items()}

    def _exposure(self, at: int, underlying: Underlying) -> float:
        """A holding's unused value, if it bears that risk."""
        holding = self._holdings[at]
        value = float(self._values[at]) * self._unused[at, underlying.risk == "currency"]
        if underlying.risk == "currency":
            is_in_it = holding.exchange_rate is not None and holding.exchange_rate.name == underlying.name
            return value if is_in_it else 0.0
        if underlying.risk == "price":
            return value if holding.factors else 0.0
        if not holding.factors:
            # Borrowed cash loses when rates rise, as a bond that is held does.
            return max(-value, 0.0)
        return value if any(each.kind == "yield" or each.factor_class == "rates" for each in holding.factors) else 0.0
