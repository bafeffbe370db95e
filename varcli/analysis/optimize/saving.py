"""The optimised portfolio as the entries of a positions file."""

from typing import Any

from varcli.analysis.optimize.model import Optimum
from varcli.errors import InputError
from varcli.inputs.holdings import read_positions
from varcli.inputs.positions import contracts_of, written_entry
from varcli.phrases import listing, quoted
from varcli.portfolio.build import build_portfolio
from varcli.risk.study import Study
from varcli.settings.sources import PositionsFile

RISK_FREE_ID = "Risk-free"


def position_entries(study: Study, optimum: Optimum) -> list[dict[str, Any]]:
    """Positions at size 0 stay, since the calendar depends on what is held."""
    allocated = zip(study.portfolio.holdings, optimum.positions, strict=True)
    entries = [written_entry(holding, allocation.size) for holding, allocation in allocated]
    if optimum.risk_free_value and study.portfolio.unit_values.any():
        earlier = next((entry for entry in entries if entry["id"] == RISK_FREE_ID and entry["type"] == "cash"), None)
        if earlier is None:
            entries.append(earlier := {"id": RISK_FREE_ID, "type": "cash", "value": 0.0})
        earlier["value"] += optimum.risk_free_value
    return entries


def check_reads_back(text: str, name: str, study: Study, optimum: Optimum) -> None:
    """A CSV cannot hold every position, and one that came back different would give a wrong report."""
    try:
        read = read_positions(text.encode(), PositionsFile(file=name), study.market, study.settings.currency)
        again = build_portfolio(contracts_of(read.positions), study.market, study.settings)[0].holdings
    except InputError as error:
        raise InputError(
            f"these positions would not read back ({str(error).rstrip('.')}). Save them as .yaml.", "--save-positions"
        ) from None
    back = {each.id: each for each in again}
    changed = [
        quoted(old.id)
        for old, wanted in zip(study.portfolio.holdings, optimum.positions, strict=True)
        if (new := back.get(old.id)) is None
        or (new.instrument, new.position.proxy) != (old.instrument, old.position.proxy)
        or abs(new.size - wanted.size) > 1e-12 * abs(wanted.size)
    ]
    if changed:
        raise InputError(
            f"{listing(changed, 3)} would not read back from {name}. Save the positions as .yaml.", "--save-positions"
        )
