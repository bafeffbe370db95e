"""The losses, VaR and ES in a table of forecasts: which columns, which sign and which unit."""

import numpy as np

from varcli.arrays import Matrix, Vector
from varcli.currencies import named_currency
from varcli.errors import InputError
from varcli.inputs.forecasts.headings import read_heading
from varcli.market.table import SeriesTable
from varcli.notices import Notice
from varcli.phrases import counted, listing, percent, quoted
from varcli.tables.scales import scale_of, spelt_out

# A 99% VaR is about three times the mean size of the P&L.
_USUAL_RATIO = 3
_FAR_APART = 20


def read_figures(table: SeriesTable, confidence: float, horizon: int, notices: list[Notice]) -> Matrix:
    """A row each for the loss, VaR and ES, with losses positive and in one unit. ES is NaN if the table has none."""
    _check_confidence_column(table, confidence)
    pnl, var, es = (_column(table, role, confidence, horizon, notices) for role in ("pnl", "var", "es"))
    if pnl is None or var is None:
        raise InputError(
            f"it needs the columns date, pnl and var, and perhaps es; it has {listing(table.names)}.", table.file
        )
    losses = table.values[:, pnl] if read_heading(table.names[pnl]).counts_losses else -table.values[:, pnl]
    figures = np.array([losses, _as_losses(table, var, notices), _as_losses(table, es, notices)])
    return _in_one_unit(table, [pnl, var, es], figures, notices)


def _check_confidence_column(table: SeriesTable, confidence: float) -> None:
    for column, name in enumerate(table.names):
        if name.lower() != "confidence":
            continue
        for level in np.unique(table.values[:, column]):
            if level > 0 and not np.isclose([confidence, 100 * confidence], level).any():
                raise InputError(f"its confidence column says {level:g}. Set --confidence to match.", table.file)


def _column(table: SeriesTable, role: str, confidence: float, horizon: int, notices: list[Notice]) -> int | None:
    """The one column that holds the "pnl", "var" or "es" at this level and horizon. It must have no faulty cell."""
    headings = [read_heading(name) for name in table.names]
    named = [at for at, heading in enumerate(headings) if heading.names(role)]
    fitting = [at for at in named if headings[at].fits(confidence, horizon)]
    if named and not fitting:
        names = listing([quoted(table.names[at]) for at in named])
        mismatch = f"{names} is not at {percent(confidence)} over {counted(horizon, 'day')}"
        if role != "es":
            raise InputError(f"{mismatch}. Set --confidence and --horizon to match.", table.file)
        notices.append(Notice("es-not-tested", f"{mismatch}, so ES is not tested."))
    found = [at for at in fitting if table.names[at].lower() == role] or fitting
    if not found:
        return None
    if len(found) > 1:
        choices = listing([quoted(table.names[at]) for at in found], last="or")
        raise InputError(f"{choices} could be the {role}. Name the right one {role}.", table.file)
    if faults := table.faults.get(found[0]):
        raise InputError(faults[0].message)
    return found[0]


def _as_losses(table: SeriesTable, column: int | None, notices: list[Notice]) -> Vector:
    """A column of forecasts with losses positive, whichever sign the system writes."""
    if column is None:
        return np.full(len(table.values), np.nan)
    values = table.values[:, column]
    name = table.names[column]
    negative = int((values < 0).sum())
    positive = int((values > 0).sum())
    if min(negative, positive) > 0.1 * (negative + positive):
        raise InputError(
            f"{quoted(name)} is negative in {counted(negative, 'row')} and positive in {positive:,}. Use one sign.",
            table.file,
        )
    if negative > positive:
        extent = "throughout" if not positive else f"in all but {counted(positive, 'row')}"
        notices.append(
            Notice("sign-assumed", f"{name} is negative {extent}, so it is read as a P&L: -100 is a loss of 100.")
        )
        return -values
    return values


def _in_one_unit(table: SeriesTable, columns: list[int | None], figures: Matrix, notices: list[Notice]) -> Matrix:
    """The figures times the scales in their headings. The headings must not name two currencies."""
    names = [spelt_out(table.names[column]) if column is not None else "" for column in columns]
    if len(currencies := {code for name in names if (code := named_currency(name))}) > 1:
        raise InputError(f"the columns are in {listing(sorted(currencies))}. Convert them to one currency.", table.file)
    figures = figures * np.array([scale_of(name) for name in names])[:, None]
    loss_sizes, var_sizes = (np.abs(row[np.isfinite(row)]) for row in figures[:2])
    if loss_sizes.any() and var_sizes.any():
        ratio = var_sizes.mean() / loss_sizes.mean()
        if not 1 / _FAR_APART < ratio / _USUAL_RATIO < _FAR_APART:
            notices.append(
                Notice(
                    "unit-doubt", f"VaR is on average {ratio:.3g} times the size of the P&L. Are both in the same unit?"
                )
            )
    return figures
