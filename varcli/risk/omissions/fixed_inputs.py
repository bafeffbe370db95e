"""Volatilities and credit spreads that follow no series, and so add nothing to a figure."""

import math

import numpy as np
from scipy.special import ndtri

from varcli.arrays import Vector
from varcli.phrases import figure, listing
from varcli.portfolio.holdings import Holding, Portfolio
from varcli.risk.omissions.finding import Finding, held_ids, is_material

# The daily deviation of the relative move, assumed only to size what is left out.
DAILY_DEVIATIONS = {"volatility": 0.05, "credit": 0.02}
# Where an option has no price, its premium is taken as this share of its exposure.
_ASSUMED_PREMIUM = 0.1
# Beyond this term, in years, an implied volatility's moves fall off with the square root of the term.
_SHORT_TERM = 1 / 12


def assumed_move(factor_class: str, days: float, confidence: float) -> float:
    """The relative move of a volatility or a spread that is as rare as the VaR. It is at most a doubling."""
    return min(float(ndtri(confidence)) * DAILY_DEVIATIONS[factor_class] * math.sqrt(days), 1.0)


def _term_weight(holding: Holding) -> float:
    """How far an option's volatility moves, as a share of a short option's."""
    settlement = holding.valuation.settlement
    return math.sqrt(_SHORT_TERM / max(settlement.years, _SHORT_TERM)) if settlement else 1.0


class FixedInputs:
    """The positions whose input of one class is fixed: "volatility" or "credit"."""

    def __init__(self, portfolio: Portfolio, factor_class: str) -> None:
        self.portfolio = portfolio
        self.factor_class = factor_class
        fixed = {
            at: stated for at, holding in enumerate(portfolio.holdings) if (stated := holding.fixed_input(factor_class))
        }
        holdings = [portfolio.holdings[at] for at in fixed]
        self.indices = np.array(list(fixed), np.intp)
        self.unknown = np.array([each.sensitivity is None for each in fixed.values()], bool)
        self._sensitivities = np.array([each.sensitivity or 0.0 for each in fixed.values()])
        self._per_doubling = np.array([self._gain_if_doubled(holding) for holding in holdings])
        self._term_weights = np.array([_term_weight(holding) for holding in holdings])
        # Options on one underlying offset each other, and bonds do on one curve.
        self._groups = np.unique([holding.factors[0].name for holding in holdings], return_inverse=True)[1]

    def finding(self, sizes: Vector, move: float, beside: float) -> Finding | None:
        """For a relative `move` of the inputs, `beside` the figure that leaves it out."""
        ids = held_ids(self.portfolio, sizes, self.indices)
        if not ids:
            return None
        held = sizes[self.indices]
        gains = held * self._per_doubling
        parallel = np.abs(np.bincount(self._groups, gains))
        # A calendar spread has no vega in all, and still loses when the near volatility moves more than the far.
        by_term = np.abs(np.bincount(self._groups, gains * self._term_weights))
        omitted = abs(move) * float(np.maximum(parallel, by_term).sum())
        slope = float(np.abs(np.bincount(self._groups, held * self._sensitivities)).sum())
        size = f"a usual move for this figure is about {figure(omitted)}"
        if self.factor_class == "credit":
            code = "spread-fixed"
            cause = f"The credit spread of {listing(ids, 3)} is fixed, so only the rate's risk is measured"
            size = f"a basis point of spread is worth {figure(slope / 10_000)}, and {size}"
            remedy = "Add spread_series: to move it."
        elif held[self.unknown].any():
            code = "volatility-fixed"
            cause = f"The volatility of {listing(ids, 3)} does not move, and a delta says nothing of it"
            remedy = "Give right, strike, expiry and volatility_series."
        else:
            code = "volatility-fixed"
            cause = f"The volatility of {listing(ids, 3)} stays as stated"
            size = f"a volatility point is worth {figure(slope / 100)}, and {size}"
            remedy = "Add volatility_series: to move it."
        return Finding(
            code=code,
            material=is_material(omitted, beside),
            cause=cause,
            size=size,
            remedy=remedy,
            positions=ids,
            amount=omitted,
        )

    def _gain_if_doubled(self, holding: Holding) -> float:
        """To first order, for a size of 1. For an option near the money that is about its premium."""
        stated = holding.fixed_input(self.factor_class)
        if stated is not None and stated.sensitivity is not None and stated.level is not None:
            return stated.sensitivity * stated.level
        return holding.valuation.value or _ASSUMED_PREMIUM * abs(holding.valuation.exposure)
