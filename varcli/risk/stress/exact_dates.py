"""Checks a replay of whole weeks or months against the move between its own dates, where the data is daily."""

from msgspec.structs import replace

from varcli.arrays import Vector
from varcli.errors import InputError
from varcli.market.markets import HistoricalMarket
from varcli.notices import Notice
from varcli.phrases import figure
from varcli.portfolio.parts import Scope
from varcli.portfolio.revaluation import Revaluation, net_loss
from varcli.risk.stress.history import replay_span
from varcli.risk.study import Study
from varcli.settings.keys import Stress

# The loss on the exact dates is clearly larger from this share of the replayed one.
_CLEARLY_LARGER = 0.02


def with_exact_dates(whole_periods: Notice, stress: Stress, replayed: Revaluation, study: Study) -> list[Notice]:
    """The notice with the portfolio's loss on the exact dates, and one for each limited part that loses more then."""
    exact = _exact_unit_losses(stress, study)
    if exact is None:
        return [whole_periods]
    sizes = study.portfolio.sizes
    exact_losses = exact * sizes
    replayed_losses = replayed.unit_losses()[0] * sizes

    def compared(scope: Scope | None) -> Notice:
        members = slice(None) if scope is None else scope.indices
        loss = net_loss(exact_losses[members])
        shown = net_loss(replayed_losses[members])
        if figure(loss) == figure(shown):
            return whole_periods
        is_larger = loss > 0 and loss - shown > _CLEARLY_LARGER * abs(shown)
        message = (
            f"{whole_periods.message} From {stress.start} to {stress.end} exactly, the loss"
            f"{'' if scope is None else f' of {scope.name}'} is {figure(loss)}, against {figure(shown)}."
        )
        if is_larger:
            message += " Run it with frequency: daily to use those dates."
        positions = () if scope is None else tuple(study.portfolio.ids[at] for at in scope.members)
        return replace(whole_periods, message=message, material=is_larger, positions=positions, amount=loss)

    # A part may lose more on the exact dates although the whole does not.
    scopes = [study.parts.scope(limit) for limit in study.settings.limits if limit.stress == stress.name]
    of_parts = [compared(scope) for scope in scopes if scope is not None]
    return [compared(None), *(notice for notice in of_parts if notice.material)]


def _exact_unit_losses(stress: Stress, study: Study) -> Vector | None:
    """By position, for a size of 1. None unless every held series has sound daily rows between the dates."""
    assert stress.start and stress.end and isinstance(study.market, HistoricalMarket)
    daily = study.market.under(study.settings.changed(frequency="daily"))
    try:
        days = daily.scenarios(study.portfolio.request, replay_span(stress.start, stress.end))
    except InputError:
        return None
    if not days.count:
        return None
    losses: Vector = study.revalue(days.over(days.count), in_full=True).unit_losses()[0]
    return losses
