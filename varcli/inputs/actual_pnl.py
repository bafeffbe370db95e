"""Reads a fund's actual daily P&L, for `record --pnl`."""

import math
from datetime import date
from pathlib import Path

from msgspec import Struct

from varcli.currencies import named_currency
from varcli.errors import InputError
from varcli.inputs.forecasts.headings import read_heading
from varcli.inputs.market_data.reader import read_tables
from varcli.market.table import SeriesTable
from varcli.notices import Notice
from varcli.phrases import listing, quoted
from varcli.provenance import InputFile
from varcli.settings.located import Place
from varcli.settings.sources import DataFile
from varcli.tables.scales import scale_of, spelt_out
from varcli.tables.sources import entry_for, open_source

# Under these headings stands a level or a relative change, and no amount gained in a day.
_NO_DAILY_AMOUNT = ("return", "nav", "netasset", "price", "close", "value", "cumul", "ytd", "mtd")


class ActualPnl(Struct):
    """Gains are positive, and each is dated on the day that it was made."""

    source: InputFile
    by_date: dict[date, float]
    notices: list[Notice]


def read_actual_pnl(given: object, fund: str, currency: str | None) -> ActualPnl:
    """From a file or a frame. Of several columns, the one named after the fund or as a P&L is taken."""
    source = entry_for(given, "pnl", DataFile(file="", kind="pnl", layout="wide").located(Place("--pnl")))
    content, record = open_source(source, Path(), "pnl")
    table = read_tables(content, source, source.file, cell_remedy="Correct it, or leave it blank.")[0]
    if table.dates is None:
        raise InputError("it has no dates. Give it the columns date and pnl.", table.file)
    if table.repeats_dates:
        raise InputError("a date stands twice. Keep one row a day.", table.file)
    if table.frequency not in (None, "daily") and len(table.dates) > 2:
        raise InputError(f"its rows are {table.frequency}. Give the P&L of each day.", table.file)
    column = _column(table, fund)
    name = table.names[column]
    heading = read_heading(name)
    if faults := table.faults.get(column):
        raise InputError(faults[0].message)
    # The table says only that some column has percent signs.
    is_in_percent = table.unit_known and not (abs(table.values[:, column]) >= 1).any()
    is_other_figure = name != fund and ("%" in name or any(word in heading.name for word in _NO_DAILY_AMOUNT))
    if is_in_percent or is_other_figure:
        raise InputError(f"{quoted(name)} is no daily P&L. Give each day's gain as an amount, headed pnl.", table.file)
    stated = table.currency(column) or named_currency(spelt_out(name))
    if stated and currency and stated != currency:
        raise InputError(f"the P&L is in {stated}, and the reports are in {currency}. Convert it.", table.file)
    sign = -1 if heading.names("pnl") and heading.counts_losses else 1
    gains = sign * scale_of(spelt_out(name)) * table.values[:, column]
    dated = zip(table.dates.tolist(), gains.tolist(), strict=True)
    return ActualPnl(record, {day: gain for day, gain in dated if math.isfinite(gain)}, list(table.notices))


def _column(table: SeriesTable, fund: str) -> int:
    headings = [read_heading(name) for name in table.names]
    named = [at for at, heading in enumerate(headings) if heading.names("pnl") and "return" not in heading.name]
    choices = (
        [at for at, name in enumerate(table.names) if name.casefold() == fund.casefold()],
        [at for at in named if headings[at].name.startswith("actual")],
        named,
        list(range(len(headings))),
    )
    found = next(each for each in choices if each)
    if len(found) > 1:
        names = listing([quoted(table.names[at]) for at in found], last="or")
        raise InputError(f"{names} could be the P&L. Name the right one actual pnl.", table.file)
    return found[0]
