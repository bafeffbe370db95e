"""Reads all that a portfolio names, and hands it to the core."""

from varcli.errors import InputError
from varcli.inputs.benchmark import add_benchmark
from varcli.inputs.load import PortfolioFile
from varcli.inputs.market_data.loading import TableCache, load_tables
from varcli.inputs.methods import read_methods
from varcli.inputs.positions import contracts_of
from varcli.market.assumptions import StatedMarket
from varcli.market.catalogue import Catalogue
from varcli.market.markets import HistoricalMarket, Market
from varcli.market.table import AMOUNT_KINDS
from varcli.notices import Notice
from varcli.phrases import listing, quoted
from varcli.portfolio.contracts import Contract
from varcli.provenance import InputFile
from varcli.risk.inputs import Inputs, Statement
from varcli.settings.keys import Position
from varcli.settings.sources import PositionsFile


def read_inputs(file: PortfolioFile, cache: TableCache | None = None) -> Inputs:
    settings = file.settings
    methods = read_methods(settings.methods or [], settings.seed)
    market, data_files = _market(file, cache)
    files = [*file.inputs, *data_files]
    notices = [Notice("file-encoding", warning) for warning in file.warnings]
    opened = None
    if isinstance(settings.positions, PositionsFile):
        from varcli.inputs.dated import open_positions

        opened = open_positions(settings.positions, file.folder, "positions", market, settings)
        files += opened.files
        notices += opened.notices
        contracts = opened.contracts
    else:
        contracts = contracts_of(_every_series(file, market) if file.bare else settings.positions)
    extra, replaced = _extra_contracts(settings.extra_positions, contracts, opened.statement if opened else None)
    notices += replaced
    inputs = Inputs(
        name=settings.name or file.title,
        settings=settings,
        file_settings=file.own,
        methods=methods,
        file_methods=read_methods(file.own.methods or [], settings.seed),
        market=market,
        contracts=[*contracts, *extra],
        extra=extra,
        statement=opened.statement if opened else None,
        history=opened.history if opened else None,
        files=files,
        notices=notices,
    )
    add_benchmark(inputs, file.folder)
    return inputs


def _extra_contracts(
    extra: list[Position], listed: list[Contract], statement: Statement | None
) -> tuple[list[Contract], list[Notice]]:
    """A file that varcli saved already holds the extra positions, and they must not count twice."""
    for position in extra:
        if position.id is None:
            raise InputError("each of the extra_positions needs an id. Give this one a name.", position.at())
    ids = {contract.position.id for contract in listed}
    repeated = [str(position.id) for position in extra if position.id in ids]
    if repeated and statement is not None and _has_made_up_ids(statement):
        clash = next(position for position in extra if position.id in ids)
        message = f"a row of the positions file is also called {quoted(repeated[0])}. Give this position another id."
        raise InputError(message, clash.at())
    message = f"Also among the positions, and counted as stated there: {listing(repeated, 4)} of extra_positions."
    contracts = contracts_of(position for position in extra if position.id not in ids)
    return contracts, [Notice("rows-left-out", message)] if repeated else []


def _has_made_up_ids(statement: Statement) -> bool:
    """A table without a column of ids names its rows itself, as "Cash", so a shared id is no sign of one position."""
    roles = [fact for fact in statement.facts if fact.endswith("_column")]
    return bool(roles) and "id_column" not in roles


def _market(file: PortfolioFile, cache: TableCache | None) -> tuple[Market, list[InputFile]]:
    if file.settings.assumptions is not None:
        return StatedMarket(file.settings.assumptions, file.settings), []
    tables, records = load_tables(file, cache)
    return HistoricalMarket(Catalogue(tables), file.settings), records


def _every_series(file: PortfolioFile, market: Market) -> list[Position]:
    """A bare table is held whole: each column of amounts once, or else all series in equal weights."""
    source = file.settings.data[0]
    if source.kind in AMOUNT_KINDS:
        return [Position(asset=name, quantity=1).located(source.origin) for name in market.names]
    return [Position(asset=name, weight=1 / len(market.names)).located(source.origin) for name in market.names]
