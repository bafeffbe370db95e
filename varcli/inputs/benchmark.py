"""Reads a benchmark's positions."""

from pathlib import Path

from varcli.inputs.positions import contracts_of
from varcli.risk.inputs import Inputs
from varcli.settings.keys import Position
from varcli.settings.sources import PositionsFile
from varcli.tables.sources import open_source


def add_benchmark(inputs: Inputs, folder: Path) -> None:
    """Gives the inputs their benchmark's contracts, and the record and the notices of its file."""
    stated = inputs.settings.benchmark
    if stated is None:
        return
    if isinstance(stated.positions, PositionsFile):
        from varcli.inputs.holdings import read_positions

        content, record = open_source(stated.positions, folder, "benchmark")
        statement = read_positions(content, stated.positions, inputs.market, inputs.settings.currency)
        inputs.files.append(record)
        inputs.notices += [notice.within("the benchmark") for notice in statement.notices]
        positions = statement.positions
    else:
        index = Position(asset=stated.asset, currency=stated.currency, value=1.0).located(stated.origin)
        positions = stated.positions or [index]
    inputs.benchmark = contracts_of(positions)
