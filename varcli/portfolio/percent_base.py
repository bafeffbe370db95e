"""What a percentage of a portfolio, or of a part of it, is taken of."""

from typing import Literal

import numpy as np
from msgspec import Struct

from varcli.arrays import Indices, Mask, Vector
from varcli.portfolio.holdings import Portfolio
from varcli.portfolio.instrument import Instrument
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
    """The base today, or after trading to `sizes` with `cash` beside them.

    None when the positions have no value and no exposure, as with columns of P&L. None also when their liabilities
    leave no surplus: a share of a deficit would grow as the fund got poorer.
    """
    if scope is None and settings.value is not None and settings.percent_of != "gross":
        return PercentBase("stated value", settings.value)
    members = slice(None) if scope is None else scope.indices
    totals = _Totals(portfolio, members, portfolio.sizes if sizes is None else sizes, cash)
    net = PercentBase("net value", abs(totals.value))
    funds_liabilities = totals.funds_liabilities
    if sizes is not None and scope is None and not funds_liabilities:
        # No trade turns a deficit into a base, or a surplus into the gross.
        funds_liabilities = _Totals(portfolio, members, portfolio.sizes, cash=0.0).funds_liabilities
    if funds_liabilities and settings.percent_of != "gross":
        # However thin, a surplus is what is at stake. The gross would add the liabilities to the assets.
        return net if totals.value > 1e-12 * totals.gross else None
    if settings.percent_of is not None:
        base = net if settings.percent_of == "value" else PercentBase("gross exposure", totals.gross)
    else:
        base = totals.default_base()
    if sizes is not None and base.kind == "gross exposure":
        today = percent_base(portfolio, settings, scope)
        if today is not None and today.kind == "net value":
            # Trading a part until it counts as market-neutral must not widen its limit.
            return net
    return base if base.amount > 1e-12 * totals.gross else None


def in_deficit(
    portfolio: Portfolio, settings: Settings, scope: Scope | None = None, sizes: Vector | None = None
) -> bool:
    """Whether the portfolio, or a part of it, has no base because its liabilities leave no surplus."""
    members = slice(None) if scope is None else scope.indices
    totals = _Totals(portfolio, members, portfolio.sizes if sizes is None else sizes, cash=0.0)
    return totals.funds_liabilities and percent_base(portfolio, settings, scope, sizes) is None


def payment_ladders(portfolio: Portfolio, members: slice | Indices = slice(None)) -> Mask:
    """True for fixed payments, whose terms state their amounts. Those of negative value are liabilities."""
    states_amounts = [instrument.default_quantity is not None for instrument in _instruments(portfolio, members)]
    return np.array(states_amounts, bool) & ~portfolio.derivatives[members]


def _instruments(portfolio: Portfolio, members: slice | Indices) -> list[Instrument]:
    holdings = portfolio.holdings
    chosen = holdings[members] if isinstance(members, slice) else [holdings[at] for at in members]
    return [holding.instrument for holding in chosen]


def _exchanges(portfolio: Portfolio, members: slice | Indices) -> Mask:
    """True for swaps and forwards. Like a future's, their value is no measure of what is at stake."""
    return np.array([instrument.side_terms is not None for instrument in _instruments(portfolio, members)], bool)


class _Totals:
    """The values and exposures of some positions. Those that are not derivatives are funded: they are paid for."""

    def __init__(self, portfolio: Portfolio, members: slice | Indices, sizes: Vector, cash: float) -> None:
        held = sizes[members]
        exchanges = _exchanges(portfolio, members)
        has_worth = (portfolio.unit_values[members] != 0) & ~exchanges
        self._cash = cash if portfolio.unit_values.any() else 0.0
        # What is paid to enter a swap is no more a fund's capital than the swap's value is.
        has_cash = bool(self._cash) and (has_worth.any() or not exchanges.any())
        self._has_capital = has_cash or held[has_worth].any()
        self._values = held * portfolio.unit_values[members]
        self._exposures = held * portfolio.unit_exposures[members]
        self._funded = ~portfolio.derivatives[members]
        self._securities = self._funded & portfolio.follows_factors[members]
        self._ladders = payment_ladders(portfolio, members)
        self.value = float(self._values.sum()) + self._cash
        self.gross = float(np.abs(self._exposures).sum())

    @property
    def funds_liabilities(self) -> bool:
        """Whether assets stand against fixed payments, as in a pension fund, more than against short sales."""
        debts = np.maximum(-self._values, 0.0)
        liabilities = debts[self._ladders].sum()
        short_sales = debts[self._securities & ~self._ladders].sum()
        has_assets = (self._values[self._funded] > 0).any()
        return bool(has_assets and liabilities > short_sales)

    def default_base(self) -> PercentBase:
        """The net value, unless there is none to speak of. A derivative's notional then counts only if all are such."""
        net = PercentBase("net value", abs(self.value))
        if not self._has_capital:
            return PercentBase("gross exposure", self.gross)
        funded_gross = float(np.abs(self._exposures[self._funded]).sum())
        funded_value = float(self._values[self._funded].sum()) + self._cash
        if max(abs(funded_value), net.amount) >= NEUTRAL_SHARE * funded_gross:
            return net
        # Shares that are bought with borrowed cash have little net value too, but are far from neutral.
        is_neutral = abs(self._exposures[self._securities].sum()) < NEUTRAL_SHARE * funded_gross
        has_no_value = net.amount <= 1e-12 * funded_gross
        return PercentBase("gross exposure", funded_gross) if is_neutral or has_no_value else net
