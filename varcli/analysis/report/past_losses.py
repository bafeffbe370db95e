"""Today's positions on past days. With them, `explain` can measure these positions on an earlier report's market."""

import contextlib

from varcli.analysis.report.model import PastLosses
from varcli.arrays import Vector
from varcli.errors import InputError
from varcli.market.rows import Span
from varcli.risk.study import Study

# Enough for a daily report to be compared with one from a quarter before.
LEAD_IN = 70


def past_losses(study: Study, losses: Vector) -> PastLosses | None:
    """`losses` are those of the window."""
    dates = study.scenarios.dates
    portfolio = study.portfolio
    if dates is None or study.scenarios.probabilities is not None or not (dates[1:] > dates[:-1]).all():
        return None
    found = PastLosses(dates.tolist(), losses.tolist())
    if study.settings.window == len(dates):
        with contextlib.suppress(InputError):
            lead = study.market.scenarios(
                portfolio.request, Span(last=found.dates[0], window=LEAD_IN + 1, lenient=True)
            )
            assert lead.dates is not None
            earlier = study.revalue(lead).portfolio_losses(portfolio.sizes)[:-1]
            found = PastLosses([*lead.dates[:-1].tolist(), *found.dates], [*earlier.tolist(), *found.losses])
    return found
