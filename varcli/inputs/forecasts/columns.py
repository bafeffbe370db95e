"""Reads another system's forecasts: which columns, which sign, and which rows are periods to test."""

import re

import numpy as np
from msgspec import Struct

from varcli.arrays import Dates, Indices, Matrix, Vector
from varcli.currencies import CODES, named_currency
from varcli.errors import InputError
from varcli.market.table import Table
from varcli.phrases import counted, listing, percent, quoted
from varcli.tables.scales import scale_of, spelt_out
from varcli.tables.vocabulary import folded

_HEADINGS = {
    "pnl": r"(actual|hypo(thetical)?|clean|dirty|daily|reali[sz]ed)?(pn?l|(profit|gain)(and)?loss|returns?|loss(es)?)",
    "var": r"(daily)?(var|valueatrisk)",
    "es": r"(daily)?(es|cvar|expectedshortfall)",
}
# No market's holidays last longer.
_LONGEST_HOLIDAY = 7
# A larger bare number in a heading is a window or a year.
_LONGEST_HORIZON = 22
# A 99% VaR is about three times the mean size of the P&L.
_USUAL_RATIO, _FAR_APART = 3, 20


class Heading(Struct):
    """ "VaR 99% 10d (USD)" has the name var, a level and a horizon. The 10 of "VaR10" could be either."""

    name: str
    level: float | None
    days: int | None
    either: int | None

    def fits(self, confidence: float, horizon: int) -> bool:
        meanings = (None, horizon, round(100 * (1 - confidence), 6))
        return self.level in (None, confidence) and self.days in (None, horizon) and self.either in meanings


class Periods(Struct):
    """`figures` has a row each for the loss, VaR and ES."""

    dates: list[str]
    figures: Matrix
    warnings: list[str]


def read_periods(table: Table, confidence: float, horizon: int) -> Periods:
    if table.repeats_dates:
        raise InputError("a date stands twice. Keep one row a period, for one portfolio and one model.", table.file)
    warnings = list(table.warnings)
    for levels in (table.values[:, at] for at, name in enumerate(table.names) if name.lower() == "confidence"):
        if others := [
            each
            for each in np.unique(levels)
            if each > 0 and not np.isclose([confidence, 100 * confidence], each).any()
        ]:
            raise InputError(f"its confidence column says {others[0]:g}. Set --confidence to match.", table.file)
    pnl, var, es = (_column(table, role, confidence, horizon, warnings) for role in _HEADINGS)
    if pnl is None or var is None:
        raise InputError(
            f"it needs the columns date, pnl and var, and perhaps es; it has {listing(table.names)}.", table.file
        )
    holds_losses = re.fullmatch("(?!.*(profit|gain)).*loss.*", _heading(table.names[pnl]).name)
    losses = table.values[:, pnl] * (1 if holds_losses else -1)
    figures = np.array([losses, _as_losses(table, var, warnings), _as_losses(table, es, warnings)])
    figures = _in_one_unit(table, [pnl, var, es], figures, warnings)
    rows = _tested_rows(table, losses, horizon, warnings)
    if table.dates is None or table.frequency != "daily" or horizon > 1:
        return Periods([table.when(row) for row in rows.tolist()], figures[:, rows], warnings)
    dates = np.union1d(table.dates[rows], _lost_days(table.dates[rows], warnings))
    whole = np.full((3, len(dates)), np.nan)
    whole[:, np.searchsorted(dates, table.dates[rows])] = figures[:, rows]
    return Periods(dates.astype(str).tolist(), whole, warnings)


def _heading(text: str) -> Heading:
    text = re.sub(r"[(\[][^)\]]*[)\]]", lambda found: "" if _says_nothing_new(found[0]) else found[0], text)
    text = re.sub(r"[ _]+(in )?(?!VAR|PNL)([A-Z]{3}|[$€£])$", "", text.strip()).lower()
    days = re.search(r"(\d{1,2})[ _-]?d(ays?)?(?![a-z])", text)
    text = text.replace(days[0], " ") if days else text
    numbers = list(re.finditer(r"(\d+(?:[._,]\d+)?) ?(%|pct)?", text))
    number = max(numbers, key=lambda found: found[1].lstrip("0._,").startswith("9"), default=None)
    level = either = None
    if number and (digits := re.sub(r"\D", "", number[1]).removeprefix("0")).startswith("9"):
        level = float(f"0.{digits}")
    elif number and (number[2] or not number[1].isdigit()):
        tail = float(re.sub(r"\D", ".", number[1]))
        level = round(1 - (tail / 100 if number[2] or tail >= 0.5 else tail), 9)
    elif number and int(number[1]) <= _LONGEST_HORIZON:
        either = int(number[1])
    return Heading(re.sub("[^a-z]|pct", "", text), level, int(days[1]) if days else None, either)


def _says_nothing_new(bracket: str) -> bool:
    """A unit, or the name again. "(weekly)" and "(limit)" make it another figure."""
    named = folded(bracket).removeprefix("in")
    return named in ("", "var", "es", "cvar", "pl", "pnl") or named.upper() in CODES or scale_of(bracket) != 1


def _in_one_unit(table: Table, columns: list[int | None], figures: Matrix, warnings: list[str]) -> Matrix:
    names = [spelt_out(table.names[column]) if column is not None else "" for column in columns]
    if len(currencies := {code for name in names if (code := named_currency(name))}) > 1:
        raise InputError(f"the columns are in {listing(sorted(currencies))}. Convert them to one currency.", table.file)
    figures = figures * np.array([scale_of(name) for name in names])[:, None]
    loss, var = (np.abs(row[np.isfinite(row)]) for row in figures[:2])
    if (
        loss.any()
        and var.any()
        and not 1 / _FAR_APART < (ratio := var.mean() / loss.mean()) / _USUAL_RATIO < _FAR_APART
    ):
        warnings.append(f"VaR is on average {ratio:.3g} times the size of the P&L. Are both in the same unit?")
    return figures


def _column(table: Table, role: str, confidence: float, horizon: int, warnings: list[str]) -> int | None:
    headings = {
        at: each for at, each in enumerate(map(_heading, table.names)) if re.fullmatch(_HEADINGS[role], each.name)
    }
    found = [at for at, each in headings.items() if each.fits(confidence, horizon)]
    if headings and not found:
        other = (
            f"{listing([quoted(table.names[at]) for at in headings])} is not at {percent(confidence)} over"
            f" {counted(horizon, 'day')}"
        )
        if role != "es":
            raise InputError(f"{other}. Set --confidence and --horizon to match.", table.file)
        warnings.append(f"{other}, so ES is not tested.")
    found = [at for at in found if table.names[at].lower() == role] or found
    if len(found) > 1:
        choices = listing([quoted(table.names[at]) for at in found], last="or")
        raise InputError(f"{choices} could be the {role}. Name the right one {role}.", table.file)
    for fault in table.faults.get(found[0], ()) if found else ():
        raise InputError(fault.message.partition(". ")[0] + ". Correct it, or leave it blank.")
    return found[0] if found else None


def _as_losses(table: Table, column: int | None, warnings: list[str]) -> Vector:
    if column is None:
        return np.full(len(table.values), np.nan)
    values, name = table.values[:, column], table.names[column]
    negative, positive = int((values < 0).sum()), int((values > 0).sum())
    if min(negative, positive) > 0.1 * (negative + positive):
        raise InputError(
            f"{quoted(name)} is negative in {counted(negative, 'row')} and positive in {positive:,}. Use one sign.",
            table.file,
        )
    if negative > positive:
        extent = "throughout" if not positive else f"in all but {counted(positive, 'row')}"
        warnings.append(f"{name} is negative {extent}, so it is read as a P&L: -100 is a loss of 100.")
        return -values
    return values


def _tested_rows(table: Table, losses: Vector, horizon: int, warnings: list[str]) -> Indices:
    rows = np.arange(len(losses))
    if table.dates is not None and table.frequency == "daily":
        weekend = ~np.is_busday(table.dates)
        rows = rows[~weekend] if np.isnan(losses[weekend]).all() else rows
    if len(rows) > 1 and np.isnan(losses[rows[-1]]) and not np.isnan(losses[rows[-2]]):
        warnings.append(f"The last row ({table.when(rows[-1])}) has no P&L yet, and is left out.")
        rows = rows[:-1]
    if horizon == 1 or len(rows) < 2:
        return rows
    if table.dates is None:
        warnings.append("The rows have no dates, and are taken not to overlap. If they do, the tests are void.")
        return rows
    spacing = max(float(np.median(np.busday_count(table.dates[rows][:-1], table.dates[rows][1:]))), 1)
    step = max(round(horizon / spacing), 1)
    warnings += [f"Periods of {horizon} days overlap in this file, so one row in {step} is tested."] * (step > 1)
    return rows[::-step][::-1]


def _lost_days(dates: Dates, warnings: list[str]) -> Dates:
    """Weekdays without a row. A few together cannot be told from holidays, and do not count."""
    skipped = np.busday_count(dates[:-1] + 1, dates[1:])
    if (short := (skipped > 0) & (skipped <= _LONGEST_HOLIDAY)).any():
        warnings.append(
            f"{counted(int(skipped[short].sum()), 'weekday')} without a row (the first after"
            f" {dates[short.argmax()]}): taken as"
            " holidays. If the system missed one, add its date with blank figures, and it counts as an exception."
        )
    long = np.flatnonzero(skipped > _LONGEST_HOLIDAY)
    if long.size:
        warnings.append(
            f"There is no row {listing([f'from {dates[at]} to {dates[at + 1]}' for at in long], 2)}, too long for"
            " holidays."
        )
    days = np.concatenate([dates[:0], *(np.arange(dates[at] + 1, dates[at + 1]) for at in long)])
    return days[np.is_busday(days)]
