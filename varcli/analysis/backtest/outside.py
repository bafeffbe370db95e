"""Backtests forecasts that another system made."""

from collections.abc import Mapping
from typing import Any

import numpy as np

from varcli.analysis.backtest.assess import Assessor, Track
from varcli.analysis.backtest.build import recommended
from varcli.analysis.backtest.model import Backtest
from varcli.arrays import optional
from varcli.inputs.forecasts.reader import read_forecasts
from varcli.market.scenarios import PERIOD_NAMES
from varcli.notices import Notice
from varcli.phrases import counted


def backtest_file(given: object, days: int | None, flags: Mapping[str, Any]) -> Backtest:
    """The backtest of the forecasts in a file or a frame, over the last `days` days or else over all of them."""
    forecasts = read_forecasts(given, flags)
    horizon = forecasts.horizon
    recent = slice(-max(days // horizon, 1) if days else None, None)
    dates = forecasts.dates[recent]
    track = Track(
        method=forecasts.name,
        confidence=forecasts.confidence,
        losses=forecasts.losses[recent],
        var=forecasts.var[recent],
        es=forecasts.es[recent],
        transforms=np.full(len(dates), np.nan),
    )
    records = Assessor(dates, horizon, forecasts.seed).ranked([track])
    return Backtest(
        command="backtest",
        name=forecasts.name,
        as_of=forecasts.as_of,
        period=PERIOD_NAMES.get(str(forecasts.frequency), "period") if horizon == 1 else "day",
        settings={"confidence": [forecasts.confidence], "horizon": horizon, "seed": forecasts.seed},
        inputs=[forecasts.source],
        window=None,
        refit=None,
        recommended=recommended(records),
        results=records,
        dates=dates,
        losses=optional(track.losses),
        notices=[*forecasts.notices, *_doubts(track, days, horizon)],
    )


def _doubts(track: Track, days: int | None, horizon: int) -> list[Notice]:
    """What the reader of the tests should know about the periods that they cover."""
    periods = len(track.var)
    notices = []
    if missing := int(track.missing.sum()):
        notices.append(
            Notice(
                "missing-forecasts", f"{counted(missing, 'day')} without a P&L or a VaR: each counts as an exception."
            )
        )
    if warm_up := int(np.isnan(track.var).argmin()):
        rest = (periods - warm_up) * horizon
        notices.append(
            Notice(
                "missing-forecasts",
                f"The first {counted(warm_up, 'row')} have no VaR. If they are a warm-up, use --days {rest}.",
            )
        )
    if crossed := int((track.es < track.var).sum()):
        notices.append(
            Notice("es-below-var", f"ES is below VaR on {counted(crossed, 'day')}. Are both at the same confidence?")
        )
    if days and days // horizon > periods:
        notices.append(Notice("few-days", f"--days asks for {days:,}, and the file has {periods * horizon:,}."))
    return notices
