"""Backtests forecasts that another system made."""

import re
from collections.abc import Mapping
from pathlib import Path
from typing import Any

import numpy as np
from msgspec import Struct

from varcli.analysis.backtest.assess import Assessor, Track
from varcli.analysis.backtest.build import recommended
from varcli.analysis.backtest.model import Backtest
from varcli.arrays import Vector, optional
from varcli.config.convert import convert, fields_of
from varcli.config.files import fingerprint, read_file
from varcli.config.load import flag_nodes
from varcli.config.nodes import Node
from varcli.config.settings import DataFile
from varcli.config.values import Confidence, Horizon, Seed
from varcli.errors import InputError
from varcli.market.reading.reader import read_tables
from varcli.market.reading.vocabulary import folded
from varcli.market.scenarios import PERIOD_NAMES
from varcli.market.table import Table
from varcli.phrases import counted, listing, quoted

_HEADINGS = {
    "pnl": r"(actual|hypothetical|clean|daily)?(pnl|pl|profitloss|profitandloss)|returns?|loss(es)?",
    "var": r"(var|valueatrisk)\d*(d|day)?",
    "es": r"(es|cvar|expectedshortfall)\d*(d|day)?",
}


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


def backtest_file(name: str, days: int | None, flags: Mapping[str, Any]) -> Backtest:
    """Each row holds a period's P&L and the forecasts that were made for that period."""
    confidence, horizon, seed = _terms(flags)
    content = read_file(name, Path(), "--forecasts")
    table = read_tables(content, DataFile(file=name, kind="pnl", layout="wide"), name)[0]
    if table.repeats_dates:
        raise InputError("a date stands twice. Keep one row a period, for one portfolio and one model.", name)
    rows, warnings = slice(-days if days else None, None), list(table.warnings)
    columns = {role: _column(table, role) for role in _HEADINGS}
    if columns["pnl"] is None or columns["var"] is None:
        raise InputError(
            f"it needs the columns date, pnl and var, and perhaps es; it has {listing(table.names)}.", name
        )
    losses = table.values[rows, columns["pnl"]] * (1 if folded(table.names[columns["pnl"]]).startswith("loss") else -1)
    var, es = (_as_losses(table, columns[role], warnings)[rows] for role in ("var", "es"))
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
    if (es < var).any():
        warnings.append(f"ES is below VaR on {counted(int((es < var).sum()), 'day')}. Are both at the same confidence?")
    if days and days > len(var):
        warnings.append(f"--days asks for {days:,}, and the file has {len(var):,}.")
    dates = [table.when(row) for row in range(len(table.values))[rows]]
    records = Assessor(dates, horizon, seed).ranked([track])
    return Backtest(
        command="backtest",
        name=Path(name).stem,
        as_of=None if table.dates is None else table.dates[-1].item(),
        period=PERIOD_NAMES.get(str(table.frequency), "period") if horizon == 1 else "day",
        settings={"confidence": [confidence], "horizon": horizon, "seed": seed},
        inputs=[fingerprint(name, "forecasts", content)],
        window=None,
        refit=None,
        recommended=recommended(records),
        results=records,
        dates=dates,
        losses=optional(losses),
        warnings=[*warnings, *_absent_days(table, rows)],
    )


def _column(table: Table, role: str) -> int | None:
    found = [at for at, name in enumerate(table.names) if re.fullmatch(_HEADINGS[role], folded(name))]
    found = [at for at in found if folded(table.names[at]) == role] or found
    if len(found) > 1:
        choices = listing([quoted(table.names[at]) for at in found], last="or")
        raise InputError(f"{choices} could be the {role}. Name the right one {role}.", table.file)
    for fault in table.faults.get(found[0], ()) if found else ():
        raise InputError(fault.message.partition(". ")[0] + ". Correct it, or leave it blank.")
    return found[0] if found else None


def _as_losses(table: Table, column: int | None, warnings: list[str]) -> Vector:
    if column is None:
        return np.full(len(table.values), np.nan)
    values = table.values[:, column]
    if (values < 0).any() and not (values > 0).any():
        warnings.append(f"{table.names[column]} is negative throughout, so it is read as a P&L: -100 is a loss of 100.")
        return -values
    return values


def _absent_days(table: Table, rows: slice) -> list[str]:
    """Holidays cannot be told from lost days, so only a blank cell makes an exception."""
    if table.dates is None or table.frequency != "daily":
        return []
    dates = table.dates[rows]
    skipped = np.busday_count(dates[:-1] + 1, dates[1:])
    if not skipped.any():
        return []
    return [
        f"{counted(int(skipped.sum()), 'weekday')} without a row (the first after"
        f" {dates[np.argmax(skipped > 0)]}): taken as"
        " holidays. If the system missed one, add its date with blank figures, and it counts as an exception."
    ]
