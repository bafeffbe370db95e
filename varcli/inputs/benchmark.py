"""Reads a benchmark's positions."""

from pathlib import Path

from msgspec.structs import replace

from varcli.inputs.positions import contracts_of
from varcli.notices import Notice
from varcli.risk.inputs import Inputs
from varcli.settings.keys import Position
from varcli.settings.sources import PositionsFile


def add_benchmark(inputs: Inputs, folder: Path) -> None:
    """Gives the inputs their benchmark's contracts, and the record and the notices of its file."""
    stated = inputs.settings.benchmark
    if stated is None:
        return
    if isinstance(stated.positions, PositionsFile):
        from varcli.inputs.dated import open_positions

        opened = open_positions(stated.positions, folder, "benchmark", inputs.market, inputs.settings)
        inputs.files += opened.files
        inputs.notices += [_of_benchmark(notice) for notice in opened.notices]
        inputs.benchmark = opened.contracts
    else:
        index = Position(asset=stated.asset, currency=stated.currency, value=1.0).located(stated.origin)
        inputs.benchmark = contracts_of(stated.positions or [index])


def _of_benchmark(notice: Notice) -> Notice:
    """An index's old weights do not make the fund's own holdings old, which would leave its rules unchecked."""
    code = "benchmark-dates" if notice.code == "holdings-stale" else notice.code
    return replace(notice, code=code).within("the benchmark")
