"""The functions behind both the commands and the Python API."""

from collections.abc import Mapping, Sequence
from datetime import date
from pathlib import Path
from typing import Any

from varcli import render as formats
from varcli.analysis.report.build import build_report
from varcli.analysis.report.model import Report
from varcli.inputs.load import load_portfolio
from varcli.risk.result import Result
from varcli.risk.study import Inputs, Study

Source = str | Path | Mapping[str, Any]


def open_study(portfolio: Source, overrides: Mapping[str, Any]) -> Study:
    return Study(Inputs(load_portfolio(portfolio, overrides)))


def report(
    portfolio: Source,
    *,
    methods: Sequence[str | Mapping[str, Any]] | None = None,
    confidence: float | Sequence[float] | None = None,
    horizon: int | None = None,
    window: int | None = None,
    as_of: date | str | None = None,
) -> Report:
    """The figures of `varcli report`, from a portfolio file, a bare data file, or a mapping with a file's keys.

    Raises InputError where the command would exit with 2.
    """
    overrides = {"methods": methods, "confidence": confidence, "horizon": horizon, "window": window, "as_of": as_of}
    return build_report(open_study(portfolio, overrides))


def dumps(result: Result, format: str = "json") -> str:
    """A result as the command would print it with `--format`."""
    return formats.render(result, format, formats.Options())
