"""Positions files that may hold a history: one table with several dates, or a file for each day.

`table` and `files` find the days, `history` serves them, and `repeats` spares reading the same row on every day.
"""

from datetime import date
from pathlib import Path

from msgspec import Struct

from varcli.errors import InputError
from varcli.inputs.dated.files import DailyFiles, date_in_name
from varcli.inputs.dated.history import DatedHoldings, Days
from varcli.inputs.dated.table import DatedTable, only_date, row_dates, without_date_role
from varcli.inputs.holdings import PositionsRead, is_yaml, open_table, read_positions, read_table
from varcli.inputs.holdings.headings import NO_COLUMN
from varcli.inputs.holdings.symbols import Symbols
from varcli.inputs.positions import contracts_of
from varcli.market.markets import HistoricalMarket, Market
from varcli.notices import Notice
from varcli.phrases import counted
from varcli.portfolio.contracts import Contract
from varcli.provenance import InputFile
from varcli.risk.holdings_history import holdings_on, is_stale, weekdays_old
from varcli.settings.keys import Settings
from varcli.settings.sources import PositionsFile
from varcli.tables.sources import matching_files, open_source


class OpenedPositions(Struct, kw_only=True):
    """The positions that count for the valuation date, and the `history` that they were taken from, if any."""

    contracts: list[Contract]
    statement: PositionsRead
    files: list[InputFile]
    notices: list[Notice]
    history: DatedHoldings | None = None


def open_positions(
    source: PositionsFile, folder: Path, role: str, market: Market, settings: Settings
) -> OpenedPositions:
    names = matching_files(source, folder)
    symbols = Symbols(market)
    opened = [open_source(source.changed(file=name), folder, role) for name in names]
    files = [record for _, record in opened]
    content = opened[0][0]
    days: Days
    if names != [source.file]:
        contents = dict(zip(names, (content for content, _ in opened), strict=True))
        days = DailyFiles(contents, source, symbols, settings.currency)
    elif is_yaml(content, source):
        return _undated(read_positions(content, source, market, settings.currency), files, [])
    else:
        reading, options = open_table(content, without_date_role(source))
        heading = source.columns.get("date")
        dated, notices = row_dates(reading.grid, options, heading, symbols)
        if dated is None:
            statement = read_table(reading, options, symbols, settings.currency)
            if heading != NO_COLUMN:
                listed = only_date(reading.grid, options, heading, symbols) or date_in_name(source.file)
                last_prices = _last_data_date(market, statement)
                notices += _age_notices(source, listed, settings.as_of or last_prices)
                notices += _old_prices(listed, last_prices, settings)
            return _undated(statement, files, notices)
        days = DatedTable(reading, options, dated, symbols, settings.currency)
    return _latest(DatedHoldings(days), source, files, market, settings)


def _undated(statement: PositionsRead, files: list[InputFile], notices: list[Notice]) -> OpenedPositions:
    contracts = contracts_of(statement.positions)
    return OpenedPositions(contracts=contracts, statement=statement, files=files, notices=statement.notices + notices)


def _age_notices(source: PositionsFile, listed: date | None, today: date) -> list[Notice]:
    """A file of one day is held whatever the date, so it must say when it has grown old."""
    if listed is None or listed >= today or not (age := weekdays_old(listed, today)):
        return []
    message = (
        f"The holdings in {source.file} are of {listed}, {counted(age, 'weekday')} before {today}. If they still"
        " stand, write columns: {date: none}."
    )
    return [Notice("holdings-stale", message, material=is_stale(listed, today))]


def _old_prices(listed: date | None, last_prices: date, settings: Settings) -> list[Notice]:
    """Holdings far newer than the prices show that a download has failed. With `as_of`, the market says so itself."""
    is_daily = settings.frequency in (None, "daily")
    if listed is None or settings.as_of or not is_daily or last_prices == date.min or not is_stale(last_prices, listed):
        return []
    message = f"The holdings are of {listed}, and their prices end on {last_prices}. Refresh the data."
    return [Notice("old-data", message, material=True)]


def _latest(
    history: DatedHoldings, source: PositionsFile, files: list[InputFile], market: Market, settings: Settings
) -> OpenedPositions:
    """The latest holdings on or before `as_of`. Without that, the latest of all."""
    dates = history.dates
    if settings.as_of is not None and settings.as_of < dates[0]:
        message = f"the holdings in {source.file} start on {dates[0]}, after {settings.as_of}. Choose a later date."
        raise InputError(message, settings.at("as_of"))
    last_prices = date.min if settings.as_of else _last_data_date(market, history.statement(len(dates) - 1))
    today = settings.as_of or max(dates[-1], last_prices)
    held = holdings_on(history, today)
    statement = history.statement(held.index)
    statement.facts["holdings_date"] = str(dates[held.index])
    statement.facts["dates"] = f"{len(dates):,}, from {dates[0]} to {dates[-1]}"
    message = f"{source.file} has holdings for {counted(len(dates), 'date')}; those of {dates[held.index]} are used."
    return OpenedPositions(
        contracts=held.contracts,
        statement=statement,
        files=files,
        notices=[
            *statement.notices,
            *(held.notices or [Notice("holdings-dated", message)]),
            *_old_prices(dates[-1], last_prices, settings),
        ],
        history=history,
    )


def _last_data_date(market: Market, statement: PositionsRead) -> date:
    """The report's date: where the held prices end. Rates, volatilities and other downloads may run on."""
    tables = market.catalogue.tables if isinstance(market, HistoricalMarket) else []
    assets = {position.asset.casefold() for position in statement.positions if position.asset}
    of_series = [table for table in tables if table.kind != "fx"]
    held = [table for table in of_series if not assets.isdisjoint(map(str.casefold, [*table.names, *table.aliases]))]
    held_prices = [table for table in held if table.kind not in ("yields", "spreads", "volatilities")]
    priced = held_prices or held or of_series
    ends = [table.last_close or table.dates[-1] for table in priced if table.dates is not None]
    return date.fromisoformat(str(max(ends))) if ends else date.min
