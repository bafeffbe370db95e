"""A result as text, as a frame, and as a notebook shows it."""

import polars as pl

from varcli.api.arguments import Whole, whole
from varcli.errors import InputError
from varcli.render import Options, render
from varcli.risk.result import Result
from varcli.views import page_of, records_of


def dumps(result: Result, format: str = "json", *, top: Whole | None = None, detail: bool = False) -> str:
    """A result as its command would print it: json, csv, table or html. The last two rank `top` rows.

    `detail` gives all of a report's table, and not its short page.
    """
    _check_result(result)
    rows = None if top is None else whole(top, "--top", least=1)
    return render(result, format, Options(top=rows, detail=detail))


def table(result: Result, *, series: bool = False) -> pl.DataFrame:
    """The rectangle of a result's CSV, with typed columns. `series` gives a backtest's daily figures instead."""
    from varcli.render._frame import frame_of

    _check_result(result)
    if not series:
        return frame_of(records_of(result))
    from varcli.analysis.backtest.model import Backtest
    from varcli.views.backtest import daily_records

    if not isinstance(result, Backtest):
        raise InputError(f"only a backtest has a daily series, and this is the result of {result.command}.", "series")
    return frame_of(daily_records([result]))


def as_text(result: Result) -> str:
    return dumps(result, "table").rstrip()


def as_html(result: Result) -> str:
    from varcli.render._notebook import fragment

    return fragment(page_of(result))


def _check_result(result: object) -> None:
    if not isinstance(result, Result):
        raise InputError(f"give the whole result of an analysis, not a value of type {type(result).__name__}.")
