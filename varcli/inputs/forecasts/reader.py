"""Reads another system's forecasts, and the flags that say what they are forecasts of."""

from collections.abc import Mapping
from datetime import date
from pathlib import Path
from typing import Any

import numpy as np
from msgspec import Struct

from varcli.arrays import Matrix, Vector
from varcli.errors import InputError
from varcli.inputs.convert import convert, fields_of
from varcli.inputs.flags import flag_nodes
from varcli.inputs.forecasts.columns import read_figures
from varcli.inputs.forecasts.periods import lost_days, tested_rows
from varcli.inputs.market_data.reader import read_tables
from varcli.inputs.nodes import Node
from varcli.market.table import SeriesTable
from varcli.notices import Notice
from varcli.settings.keys import Frequency
from varcli.settings.located import Place
from varcli.settings.sources import DataFile
from varcli.settings.values import Confidence, Horizon, Seed
from varcli.tables.files import InputFile
from varcli.tables.sources import entry_for, open_source

_FLAG = "--forecasts"


class _Flags(Struct, kw_only=True):
    confidence: list[Confidence] = []
    horizon: Horizon = 1
    seed: Seed = 0


class OutsideForecasts(Struct, kw_only=True):
    """Another system's record: for each period, oldest first, the loss and the VaR and ES forecast for it.

    A figure that the system did not give is NaN. `seed` is for the tests that simulate.
    """

    name: str
    source: InputFile
    confidence: float
    horizon: int
    seed: int
    frequency: Frequency | None
    as_of: date | None
    dates: list[str]
    losses: Vector
    var: Vector
    es: Vector
    notices: list[Notice]


def read_forecasts(given: object, flags: Mapping[str, Any]) -> OutsideForecasts:
    """The forecasts in a file or a frame. Each row holds a period's P&L and the forecasts made for that period."""
    terms = _read_flags(flags)
    confidence = terms.confidence[0]
    source = entry_for(given, "forecasts", DataFile(file="", kind="pnl", layout="wide").located(Place(_FLAG)))
    content, record = open_source(source, Path(), "forecasts")
    table = read_tables(content, source, source.file, cell_remedy="Correct it, or leave it blank.")[0]
    if table.repeats_dates:
        raise InputError("a date stands twice. Keep one row a period, for one portfolio and one model.", table.file)
    notices = list(table.notices)
    figures = read_figures(table, confidence, terms.horizon, notices)
    dates, (losses, var, es) = _by_period(table, figures, terms.horizon, notices)
    return OutsideForecasts(
        name=Path(source.file).stem,
        source=record,
        confidence=confidence,
        horizon=terms.horizon,
        seed=terms.seed,
        frequency=table.frequency,
        as_of=None if table.dates is None else table.dates[-1].item(),
        dates=dates,
        losses=losses,
        var=var,
        es=es,
        notices=notices,
    )


def _read_flags(flags: Mapping[str, Any]) -> _Flags:
    nodes = flag_nodes(flags)
    for key, node in nodes.items():
        if key not in fields_of(_Flags):
            raise InputError("this has no meaning for forecasts from a file.", node.place)
    terms = convert(Node(nodes, _FLAG), _Flags, "the flags")
    if len(terms.confidence) != 1:
        raise InputError("say which one level the forecasts are at, such as --confidence 0.99.", _FLAG)
    return terms


def _by_period(table: SeriesTable, figures: Matrix, horizon: int, notices: list[Notice]) -> tuple[list[str], Matrix]:
    """The periods to test and their figures. A daily record gains a blank period for each day that it lost."""
    rows = tested_rows(table, figures[0], horizon, notices)
    if table.dates is None or table.frequency != "daily" or horizon > 1:
        return [table.when(row) for row in rows.tolist()], figures[:, rows]
    given = table.dates[rows]
    dates = np.union1d(given, lost_days(given, notices))
    padded = np.full((len(figures), len(dates)), np.nan)
    padded[:, np.searchsorted(dates, given)] = figures[:, rows]
    return dates.astype(str).tolist(), padded
