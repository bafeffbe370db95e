"""From a function's arguments to an opened portfolio."""

from collections.abc import Mapping
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from varcli.inputs.load import PortfolioFile, load_portfolio
from varcli.inputs.market_data.loading import TableCache
from varcli.inputs.opening import read_inputs
from varcli.inputs.python_values import plain
from varcli.risk.inputs import Inputs
from varcli.risk.study import Study


@dataclass
class CommandPortfolio:
    """A portfolio's path, with what a command needs beside the result.

    A batch's worker gives the command's working directory and the files parsed so far. `study` is what was last
    opened from the path, which may be standard input and so cannot be read again.
    """

    path: str
    here: Path = Path()
    cache: TableCache | None = None
    study: Study | None = None

    def __fspath__(self) -> str:
        return self.path


def working_directory(portfolio: object) -> Path:
    return portfolio.here if isinstance(portfolio, CommandPortfolio) else Path()


def open_file(portfolio: object, overrides: Mapping[str, Any]) -> PortfolioFile:
    return load_portfolio(plain(portfolio, "portfolio"), overrides, working_directory(portfolio))


def open_inputs(portfolio: object, overrides: Mapping[str, Any]) -> Inputs:
    cache = portfolio.cache if isinstance(portfolio, CommandPortfolio) else None
    return read_inputs(open_file(portfolio, overrides), cache)


def open_study(portfolio: object, overrides: Mapping[str, Any]) -> Study:
    study = Study(open_inputs(portfolio, overrides))
    if isinstance(portfolio, CommandPortfolio):
        portfolio.study = study
    return study
