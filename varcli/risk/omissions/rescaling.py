"""Where rescaling each factor alone is strained: jumps, standstills, failed fits, and hedges that it breaks."""

import numpy as np

from varcli.estimators.methods.ewma import age_weights
from varcli.market.rescaling import LARGEST_RESIDUAL, FilteredScenarios
from varcli.phrases import figure, listing
from varcli.risk.losses import LossModels
from varcli.risk.omissions.finding import Finding, Subject

_RECENT_DECAY = 0.94
# Chance alone puts the recent losses about 15% off.
_UNLIKE_RATIO = 2


def rescaling_findings(subject: Subject, models: LossModels) -> list[Finding]:
    scenarios = subject.model.scenarios
    if not isinstance(scenarios, FilteredScenarios):
        return []
    findings = [_strained(subject, scenarios), _unlike_recent_losses(subject, scenarios, models)]
    return [finding for finding in findings if finding]


def _strained(subject: Subject, scenarios: FilteredScenarios) -> Finding | None:
    filtered = scenarios.filtered
    history = filtered.history
    held = subject.model.revaluation.pricer.factor_exposures(subject.sizes) != 0
    names = [factor.name for factor in history.factors]
    remarks = []
    jumps = [
        (abs(filtered.residuals[row, column]), column, row)
        for column, row in filtered.held_back.items()
        if held[column]
    ]
    if jumps:
        jumps.sort(reverse=True)
        size, _, row = jumps[0]
        when = f"in scenario {row + 1}" if history.dates is None else f"on {history.dates[row]}"
        remarks.append(
            f"{listing([names[column] for _, column, _ in jumps], 3)} jumped by up to {size:,.0f} deviations ({when}),"
            f" and a move is scaled up to at most {LARGEST_RESIDUAL} of today's"
        )
    if waiting := [names[column] for column in np.flatnonzero(held & filtered.still[-1] & (filtered.today > 0))]:
        remarks.append(f"the volatility of {listing(waiting, 3)} dates from before the present standstill")
    if unfitted := [names[column] for column in scenarios.unfitted if held[column]]:
        remarks.append(f"no fit was found for {listing(unfitted, 3)}, so EWMA stands in")
    if not remarks:
        return None
    return Finding(
        code="filter-strained",
        material=False,
        cause="A volatility filter does not suit every factor",
        size="; ".join(remarks),
        remedy="Compare with historical.",
    )


def _unlike_recent_losses(subject: Subject, scenarios: FilteredScenarios, models: LossModels) -> Finding | None:
    """The rescaled periods should be about as rough for the book as the last few weeks were.

    They are not if a hedge rests on a tie between factors that are scaled apart, or if correlations have changed.
    """
    past = models.one_period.revaluation.portfolio_losses(subject.sizes)
    instant = models.study.revalue(scenarios.filtered.rescaled, in_full=models.in_full)
    # Mean sizes, as a single old jump would rule a variance.
    rescaled = float(np.abs(instant.portfolio_losses(subject.sizes)).mean())
    recent = float(age_weights(_RECENT_DECAY, len(past)) @ np.abs(past))
    if max(rescaled, recent) <= _UNLIKE_RATIO * min(rescaled, recent):
        return None
    return Finding(
        code="filter-mismatch",
        material=True,
        cause="Factors that are rescaled one by one do not move together as they have lately",
        size=f"a {models.study.period}'s gain or loss averages {figure(rescaled)} in the scenarios, and"
        f" {figure(recent)} of late",
        remedy="Compare with filtered-historical, which keeps hedges whole.",
    )
