"""What each column of a table of market data is."""

from msgspec import Struct

from varcli.errors import InputError
from varcli.phrases import quoted, suggestion
from varcli.settings.sources import DataFile
from varcli.tables.vocabulary import folded


class ExtremeColumns(Struct):
    """The columns of a series' high and low, and that of the close which lies between them."""

    high: int
    low: int
    close: int


class SeriesColumn(Struct):
    """The column that holds a series, and that of its plain close if the first is adjusted.

    `name` is None when a ticker column or the file names the series.
    """

    name: str | None
    column: int
    close_column: int | None = None
    extremes: ExtremeColumns | None = None


class Layout(Struct, kw_only=True):
    """What each column of a block is. `names` are the headings.

    `kind` is "wide", "long", "single" or "fields by ticker".
    """

    kind: str = "wide"
    names: list[str]
    series: list[SeriesColumn] = []
    date_columns: list[int] = []
    date_format: str | None = None
    ticker_column: int | None = None
    currency_column: int | None = None
    probability_column: int | None = None
    lot_column: int | None = None
    figure_columns: list[int] = []
    word_columns: list[int] = []


def column_named(names: list[str], wanted: str, key: str, source: DataFile, file: str) -> int:
    """The column that the entry's `key` names: by its exact heading, or else by a folded one."""
    for matches in (lambda name: name == wanted, lambda name: folded(name) == folded(wanted)):
        if found := [column for column, name in enumerate(names) if matches(name)]:
            return found[0]
    raise InputError(f"no column {quoted(wanted)} in {file}. {suggestion(wanted, filter(None, names))}", source.at(key))
