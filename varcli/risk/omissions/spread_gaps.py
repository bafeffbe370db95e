"""Bonds that may carry more credit risk than their terms give them.

The terms cannot tell a government bond from a company's, nor a short bond from a floating-rate note. So each gap is
sized as if the bond were the riskier one, and its remedy is a key that settles the matter.
"""

from typing import NamedTuple

import numpy as np

from varcli.arrays import Vector
from varcli.phrases import figure, listing
from varcli.portfolio.holdings import Holding
from varcli.portfolio.instruments.bond import Bond
from varcli.portfolio.models.discounted_flows import DiscountedFlows
from varcli.portfolio.models.flows import SMALLEST_CREDIT_SPREAD
from varcli.risk.omissions.finding import Finding, held_ids, is_material
from varcli.risk.study import Study

# These two are assumed only to size what is left out: an investment-grade spread, and a floater's years to run.
_USUAL_SPREAD = 0.015
_FLOATER_SPREAD_DURATION = 4.0
_LONGEST_FLOATER_DURATION = 0.5
# Spreads move about in proportion to their levels, so a series cannot stand for a spread many times its own.
_WIDEST_RATIO = 2.5


class _Kind(NamedTuple):
    """`cause` has a place for the bonds' ids."""

    cause: str
    remedy: str


_UNSTATED = _Kind(
    "No credit spread is known for {}, so only the rate's risk is measured",
    "Add spread_series:, or spread: 0 for a government bond.",
)
_NARROW_SERIES = _Kind(
    f"The spread of {{}} is over {_WIDEST_RATIO:g} times that of its spread_series, and moves only as far",
    "Check the price, the spread and the series' unit, or name a series of like credit.",
)
_FLOATER = _Kind(
    "The spread of {} acts through a duration as short as a floating-rate note's",
    "Add spread_duration:, even if it is the same.",
)


class _SpreadGap(NamedTuple):
    """For a size of 1, the further loss if spreads rise by 1, and if they double."""

    kind: _Kind
    per_rise: float
    per_doubling: float


class SpreadGaps:
    """The gaps of one study's bonds. Each kind of gap gives one finding."""

    def __init__(self, study: Study) -> None:
        self.portfolio = study.portfolio
        self._gaps: dict[_Kind, dict[int, _SpreadGap]] = {}
        for at, holding in enumerate(study.portfolio.holdings):
            if gap := _gap_of(holding):
                self._gaps.setdefault(gap.kind, {})[at] = gap
        self._is_about_credit = bool(self._gaps) and _is_about_credit(study)

    def in_usual_move(self, sizes: Vector, move: float, beside: float) -> list[Finding]:
        """For a relative `move` of spreads, `beside` the figure that leaves it out."""
        findings = []
        for kind, gaps in self._gaps.items():
            losses = {at: move * gap.per_doubling for at, gap in gaps.items()}
            may_be_material = kind != _UNSTATED or self._is_about_credit
            findings.append(self._finding(kind, sizes, losses, beside, "a usual move of credit", may_be_material))
        return [finding for finding in findings if finding]

    def in_shock(self, sizes: Vector, rise: float, beside: float) -> list[Finding]:
        """For a stated `rise` of all spreads."""
        findings = []
        for kind, gaps in self._gaps.items():
            losses = {at: rise * gap.per_rise for at, gap in gaps.items()}
            findings.append(self._finding(kind, sizes, losses, beside, "this shock to credit", may_be_material=True))
        return [finding for finding in findings if finding]

    def _finding(
        self, kind: _Kind, sizes: Vector, losses: dict[int, float], beside: float, event: str, may_be_material: bool
    ) -> Finding | None:
        indices = np.array(list(losses), np.intp)
        omitted = abs(float(sizes[indices] @ np.array(list(losses.values()))))
        if not omitted:
            return None
        ids = held_ids(self.portfolio, sizes, indices)
        return Finding(
            code="spread-fixed",
            variant=kind.cause,
            material=may_be_material and is_material(omitted, beside),
            cause=kind.cause.format(listing(ids, 3)),
            size=f"{event} could add about {figure(omitted)}",
            remedy=kind.remedy,
            positions=ids,
            amount=omitted,
        )


def _is_about_credit(study: Study) -> bool:
    """Whether the portfolio file gives reason to doubt that a bond without a spread is a government's."""
    if any(rule.name.casefold().startswith("sec-18f4") for rule in study.settings.rules):
        return True
    return any(study.market.kind(name) == "spread" for name in study.market.names)


def _gap_of(holding: Holding) -> _SpreadGap | None:
    bond = holding.instrument
    if not isinstance(bond, Bond):
        return None
    slopes = holding.valuation.sensitivities
    model = holding.valuation.model
    is_priced = bond.price is not None and bond.duration is None
    if not (is_priced or bond.spread is not None or bond.spread_series):
        duration = -sum(slopes.values())
        return _SpreadGap(_UNSTATED, duration, duration * _USUAL_SPREAD)
    own_spread = model.spread if isinstance(model, DiscountedFlows) else bond.spread
    series = next((factor for factor in holding.factors if factor.kind == "spread"), None)
    series_level = series.level if series else None
    if bond.duration is not None and bond.spread_duration is None and abs(bond.duration) <= _LONGEST_FLOATER_DURATION:
        level = own_spread or series_level or 0.0
        further_duration = _FLOATER_SPREAD_DURATION - bond.duration
        has_credit = series is not None or level >= SMALLEST_CREDIT_SPREAD
        return _SpreadGap(_FLOATER, further_duration, further_duration * level) if has_credit else None
    if series is None or series_level is None or own_spread is None:
        return None
    if own_spread > max(_WIDEST_RATIO * series_level, SMALLEST_CREDIT_SPREAD):
        # A shock in basis points reaches it in full.
        return _SpreadGap(_NARROW_SERIES, 0.0, -slopes[series.id] * (own_spread - series_level))
    return None
