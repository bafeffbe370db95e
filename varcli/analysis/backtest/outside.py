"""Backtests forecasts that another system made."""

from collections.abc import Mapping
from pathlib import Path
from typing import Any

import numpy as np
from msgspec import Struct

from varcli.analysis.backtest.assess import Assessor, Track
from varcli.analysis.backtest.build import recommended
from varcli.analysis.backtest.model import Backtest
from varcli.arrays import optional
from varcli.errors import InputError
from varcli.inputs.convert import convert, fields_of
from varcli.inputs.flags import flag_nodes
from varcli.inputs.forecasts.columns import read_periods
from varcli.inputs.market_data.reader import read_tables
from varcli.inputs.nodes import Node
from varcli.market.scenarios import PERIOD_NAMES
from varcli.phrases import counted
from varcli.settings.located import Place
from varcli.settings.sources import DataFile
from varcli.settings.values import Confidence, Horizon, Seed
from varcli.tables.sources import entry_for, open_source


class _Terms(Struct, kw_only=True):
    confidence: list[Confidence] = []
    horizon: Horizon = 1
    seed: Seed = 0


def _terms(flags: Mapping[str, Any]) -> tuple[float, int, int]:
    nodes = flag_nodes(flags)
    for key, node in nodes.items():
        if key not in fields_of(_Terms):
            raise InputError("this has no meaning for forecasts from a file.", node.place)
    terms = convert(Node(nodes, "--forecasts"), _Terms, "the flags")
    if len(terms.confidence) != 1:
        raise InputError("say which one level the forecasts are at, such as --confidence 0.99.", "--forecasts")
    return terms.confidence[0], terms.horizon, terms.seed


def backtest_file(given: object, days: int | None, flags: Mapping[str, Any]) -> Backtest:
    """Each row holds a period's P&L and the forecasts that were made for that period."""
    confidence, horizon, seed = _terms(flags)
    source = entry_for(given, "forecasts", DataFile(file="", kind="pnl", layout="wide").located(Place("--forecasts")))
    name = source.file
    content, record = open_source(source, Path(), "forecasts")
    table = read_tables(content, source, name)[0]
    periods, rows = read_periods(table, confidence, horizon), slice(-max(days // horizon, 1) if days else None, None)
    (losses, var, es), dates, warnings = periods.figures[:, rows], periods.dates[rows], periods.warnings
    track = Track(
        method=Path(name).stem,
        confidence=confidence,
        losses=losses,
        var=var,
        es=es,
        transforms=np.full(len(var), np.nan),
    )
    if track.missing.any():
        warnings.append(
            f"{counted(int(track.missing.sum()), 'day')} without a P&L or a VaR: each counts as an exception."
        )
    if (first := int(np.isnan(var).argmin())) > 0:
        warnings.append(
            f"The first {counted(first, 'row')} have no VaR. If they are a warm-up, use --days"
            f" {(len(var) - first) * horizon}."
        )
    if (es < var).any():
        warnings.append(f"ES is below VaR on {counted(int((es < var).sum()), 'day')}. Are both at the same confidence?")
    if days and days // horizon > len(var):
        warnings.append(f"--days asks for {days:,}, and the file has {len(var) * horizon:,}.")
    records = Assessor(dates, horizon, seed).ranked([track])
    return Backtest(
        command="backtest",
        name=Path(name).stem,
        as_of=None if table.dates is None else table.dates[-1].item(),
        period=PERIOD_NAMES.get(str(table.frequency), "period") if horizon == 1 else "day",
        settings={"confidence": [confidence], "horizon": horizon, "seed": seed},
        inputs=[record],
        window=None,
        refit=None,
        recommended=recommended(records),
        results=records,
        dates=dates,
        losses=optional(losses),
        warnings=warnings,
    )
