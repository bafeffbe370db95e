"""Decides what each column of a table is: the date, the ticker, or a field of some series."""

import re
from collections import defaultdict

import numpy as np
import polars as pl
from msgspec import Struct

from varcli.currencies import named_currency
from varcli.errors import InputError
from varcli.inputs import vocabulary
from varcli.inputs.market_data.reshaping import names_fields
from varcli.inputs.vocabulary import field_name, field_role
from varcli.notices import Notice
from varcli.phrases import listing, quoted, suggestion
from varcli.settings.sources import DataFile
from varcli.tables.block import Block
from varcli.tables.dates import numeric_format, written_as_dates
from varcli.tables.numbers import is_missing
from varcli.tables.vocabulary import COUNTER, DATE, folded

_FIELD = r"(adj(?:usted)?[ ._]?close|adjusted|close|open|high|low|volume|px_last)"
_SUFFIXED = re.compile(rf"\W*(.+?)['\"]?[ ._:,-]+['\"]?{_FIELD}\W*", re.IGNORECASE)
_PREFIXED = re.compile(rf"\W*{_FIELD}['\"]?[ ._:,-]+['\"]?(.+?)['\")]*", re.IGNORECASE)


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


def decide_layout(block: Block, source: DataFile, file: str) -> Layout:
    """The layout of a block, from its headings and cells and the entry's overrides."""
    names, tickers = _headings(block, source, file)
    layout = Layout(names=names, date_format=source.date_format)
    keys = [folded(name) for name in names]
    _find_dates(block, layout, keys, source, file)
    layout.word_columns = [column for column in block.word_columns() if column not in block.date_columns]
    if source.kind == "fx":
        # "JPY100" would pass for an amount of yen.
        coded = (at for at in range(block.width) if re.fullmatch("[A-Z]{3}10*", block.first_text(at)))
        layout.word_columns = sorted({*layout.word_columns, *coded})
    layout.ticker_column = None if tickers else _ticker_column(block, layout, keys, source, file)
    if source.kind != "prices" or not layout.date_columns:
        layout.probability_column = next((i for i, key in enumerate(keys) if key in vocabulary.PROBABILITY), None)
    if source.kind == "fx":
        layout.lot_column = next((at for at in range(block.width) if _holds_lots(block, at, keys)), None)
    taken = {*layout.date_columns, *block.date_columns, *layout.word_columns}
    taken |= {
        column for column in (layout.ticker_column, layout.probability_column, layout.lot_column) if column is not None
    }
    columns = [column for column in range(block.width) if column not in taken]
    columns = [at for at in columns if not (_counts_rows(block, at, keys) or _is_row_index(block, at, keys))]
    layout.figure_columns = columns
    if not columns:
        raise InputError("it has no column of figures. Check the download, or state its separator.", file)
    if source.layout != "wide" and source.value_column is None and (close := _unknown_close(block, names, columns)):
        source = source.changed(value_column=close)
    if source.layout != "wide" and (by_ticker := _fields_by_ticker(names, tickers, columns)):
        layout.kind = "fields by ticker"
        layout.series = [_choose_field(ticker, fields, source, file) for ticker, fields in by_ticker.items()]
    elif layout.ticker_column is not None or _is_one_asset([names[column] for column in columns], source):
        layout.kind = "single" if layout.ticker_column is None else "long"
        _check_not_melted(block, layout, file)
        currencies = [column for column in layout.word_columns if keys[column] in vocabulary.CURRENCY]
        if source.kind != "fx" and currencies and currencies[0] != layout.ticker_column:
            layout.currency_column = currencies[0]
        fields = {column: names[column] for column in columns}
        layout.series = [_choose_field(None, fields, source, file, layout.currency_column is not None)]
    else:
        layout.series = _wide_series(block, names, columns, file)
    if len(block.date_columns) > 1 and layout.kind in ("wide", "fields by ticker") and source.date_column is None:
        # Downloads pasted side by side each have their own dates.
        layout.date_columns += [
            column
            for column in block.date_columns
            if columns[0] < column < columns[-1] and column > layout.date_columns[0]
        ]
    return layout


def column_named(names: list[str], wanted: str, key: str, source: DataFile, file: str) -> int:
    """The column that the entry's `key` names: by its exact heading, or else by a folded one."""
    for matches in (lambda name: name == wanted, lambda name: folded(name) == folded(wanted)):
        if found := [column for column, name in enumerate(names) if matches(name)]:
            return found[0]
    raise InputError(f"no column {quoted(wanted)} in {file}. {suggestion(wanted, filter(None, names))}", source.at(key))


def _headings(block: Block, source: DataFile, file: str) -> tuple[list[str], list[str] | None]:
    """Each column's heading, and its ticker if a second heading row gives one."""
    if source.columns:
        if len(source.columns) != block.width:
            counts = f"{len(source.columns)} names, and {file} has {block.width} columns"
            raise InputError(f"columns lists {counts}. Name every one, the date too.", source.at("columns"))
        return source.columns, None
    lead = min(block.date_columns, default=0) if block.width > 1 else -1
    inner = [column for column in range(block.width) if column != lead and column not in block.date_columns]
    rows = block.headings

    def filled(row: list[str]) -> list[str]:
        return [row[column] for column in inner if row[column]]

    for at in range(len(rows) - 1, -1, -1) if len(rows) > 1 else ():
        fields = filled(rows[at])
        # Fields may be grouped, so the sample is from the whole row.
        sample = set(fields) if 2 * len(set(fields)) <= len(fields) else fields[:: len(fields) // 200 + 1]
        if any(map(field_role, sample)) and 2 * sum(field_role(cell) is not None for cell in fields) > len(fields):
            repeated = len(set(fields)) < len(fields)
            # Bloomberg names each field twice, in words and in code.
            above = [row for row in rows[:at] if not repeated or not all(map(field_role, filled(row) or [""]))]
            if len(above) > 1 and [*map(field_role, filled(above[-1]))] == [*map(field_role, fields)]:
                above.pop()
            for other in (*rows[at + 1 : at + 2], *above[-1:]):
                labelled = folded(other[lead]) in (*vocabulary.TICKER, "symbols", "")
                if repeated and len(block.date_columns) > 1 and all(other[column] for column in block.date_columns):
                    return rows[at], _carried(other, list(range(block.width)))
                if filled(other) and (repeated or (labelled and len(filled(other)) == len(inner))):
                    return _carried(rows[at], inner), _carried(other, inner)
    usable = [row for row in rows if 2 * len(filled(row)) >= max(len(inner), 1)]
    # A row such as "Last update" says when, not what.
    usable = [row for row in usable if len(usable) == 1 or not _all_dates(filled(row))] or usable
    distinct = [row for row in usable if len(set(filled(row))) == len(filled(row))] or usable
    if distinct and 2 * len(filled(distinct[-1])) <= len(inner):
        # Units and sources are given for the figures alone, and names for their columns of flags too.
        distinct = [row for row in distinct if len(filled(row)) == len(inner)] or distinct
    dated = [row for row in usable if folded(row[lead]) in DATE]
    coded = [row for row in distinct if folded(row[lead]) in ("code", "ticker", "symbol")]
    return (dated or coded or distinct or [[""] * block.width])[-1], None


def _all_dates(cells: list[str]) -> bool:
    """Whether cells are days. A month, as in "Mar 24", may name a future."""
    texts = pl.Series(cells[:20], dtype=pl.String)
    return bool(written_as_dates(texts).all() and texts.str.contains(r"^\d+\D+\d.*\d\d").all())


def _carried(row: list[str], inner: list[int]) -> list[str]:
    """A row of headings with each merged one repeated over the columns that it spans."""
    cells = list(row)
    last = ""
    for column in inner:
        cells[column] = last = row[column] or last
    return cells


def _find_dates(block: Block, layout: Layout, keys: list[str], source: DataFile, file: str) -> None:
    """Sets the layout's date columns and format: as stated, as written, or from numbers that can only be dates."""
    named = [keys.index(word) for word in DATE if word in keys]
    named += [column for column, key in enumerate(keys[:20]) if key.endswith(("date", "datum")) and column not in named]
    if source.date_column is not None:
        candidates = [column_named(layout.names, source.date_column, "date_column", source, file)]
    elif block.date_columns:
        first = next((column for column in named if column in block.date_columns), block.date_columns[0])
        layout.date_columns = [first]
        return
    elif "year" in keys and "month" in keys:
        layout.date_columns = [keys.index(part) for part in ("year", "month", "day") if part in keys]
        layout.date_format = "parts"
        return
    else:
        candidates = named[:1] or [0]
    (column,) = candidates
    declared = source.date_column is not None or source.date_format is not None
    if block.width == 1 or (not declared and _counts_rows(block, column, keys)):
        return
    cells = block.text(column)
    form = (
        None if column in block.date_columns else numeric_format(cells, declared or column in named or not keys[column])
    )
    if form is None and not declared and (form := numeric_format(cells, True)) and not _evenly_spaced(cells, form):
        form = None if column not in named else form
    if form and column not in named and not declared and not _in_order(cells):
        form = None
    if form or declared or (column in named and keys[column] not in ("time", "period", "data", "day", "month", "year")):
        layout.date_columns = [column]
        layout.date_format = source.date_format or form


def _evenly_spaced(cells: pl.Series, form: str) -> bool:
    """Whether numbers under an unknown heading step as day numbers do."""
    days = cells.str.replace(",", ".").cast(pl.Float64, strict=False).to_numpy()
    step = {"excel": 31, "unix": np.inf}.get(form, 0)
    return len(days) > 5 and bool((days == np.round(days)).all() and 1 <= abs(np.median(np.diff(days))) <= step)


def _in_order(cells: pl.Series) -> bool:
    steps = np.diff(cells.str.replace(",", ".").cast(pl.Float64, strict=False).to_numpy())
    return bool((steps >= 0).mean() > 0.9 or (steps <= 0).mean() > 0.9) if steps.size else False


def _counts_rows(block: Block, column: int, keys: list[str]) -> bool:
    """Whether a column only numbers the rows, or repeats their dates as Unix times."""
    if keys[column] and keys[column] not in (*COUNTER, *DATE, "unix"):
        return False
    if keys[column] in ("unix", "timestamp") and block.date_columns:
        return True
    numbers = block.text(column).cast(pl.Float64, strict=False).to_numpy()
    if keys[column] in DATE and numbers[0] > 1:
        return False
    return block.width > 1 and bool((np.abs(np.diff(numbers)) == 1).all()) and numbers[0] == np.round(numbers[0])


def _is_row_index(block: Block, column: int, keys: list[str]) -> bool:
    """Whether a column is what filtering, sorting or joining has left of a data frame's row numbers."""
    key = keys[column]
    unnamed = bool(re.fullmatch(r"unnamed\d+|level0", key)) or (column == 0 and not key and any(keys))
    if block.width == 1 or not (unnamed or key in COUNTER):
        return False
    numbers = block.text(column).cast(pl.Float64, strict=False).to_numpy()
    if len(numbers) < 2 or not ((numbers >= 0) & (numbers == np.round(numbers))).all():
        return False
    # "Index" may as well head an index's level, which does not count up.
    return unnamed or bool((np.diff(numbers) > 0).all() and np.median(np.diff(numbers)) == 1 and key not in DATE)


def _check_not_melted(block: Block, layout: Layout, file: str) -> None:
    """Refuses a row for each of open, close and volume, as those would pass for several values of one date."""
    for column in (at for at in layout.word_columns if at != layout.ticker_column):
        if names_fields(block.text(column)):
            raise InputError(
                f"{quoted(layout.names[column])} gives each field its own rows. Keep those of one field.", file
            )


def _holds_lots(block: Block, column: int, keys: list[str]) -> bool:
    """Whether a column holds the units that rates are quoted for: powers of ten, so headed or differing by row."""
    cells = block.text(column)
    cells = cells.filter(pl.Series(~is_missing(cells)))
    if not (len(cells) and cells.str.contains(r"^10{0,4}([.,]0+)?$").all()):
        return False
    return keys[column] in vocabulary.LOT or (cells.n_unique() > 1 and cells.str.contains(r"^1([.,]|$)").any())


def _ticker_column(block: Block, layout: Layout, keys: list[str], source: DataFile, file: str) -> int | None:
    """The column that says whose row it is, in a long table."""
    if source.ticker_column is not None:
        return column_named(layout.names, source.ticker_column, "ticker_column", source, file)
    if source.layout in ("wide", "single") or (not layout.date_columns and source.layout is None):
        return None
    dates = block.text(layout.date_columns[0]) if layout.date_columns else pl.Series(range(len(block)))
    repeats = len(block) >= 1.3 * dates.n_unique() and layout.date_format != "parts"
    headings = (*(("currency", "basecur") if source.kind == "fx" else ()), *vocabulary.TICKER)
    named = [keys.index(word) for word in headings if word in keys]
    candidates = [
        column
        for column in named
        if column in layout.word_columns
        or (block.text(column).n_unique() * 3 <= len(block) and (repeats or block.text(column).n_unique() == 1))
    ]
    if (repeats and source.kind not in ("pnl", "losses")) or source.layout == "long":
        candidates += layout.word_columns
    for column in candidates:
        pairs = pl.DataFrame({"date": dates, "ticker": block.text(column)})
        if pairs["ticker"].n_unique() * 2 > len(block) and source.layout is None:
            continue
        if source.kind not in ("pnl", "losses") or source.layout == "long" or pairs.n_unique() == len(block):
            return column
    if source.layout == "long":
        raise InputError(f"no column of {file} holds tickers. Name it with ticker_column.", source.at("layout"))
    return None


def _fields_by_ticker(names: list[str], tickers: list[str] | None, columns: list[int]) -> dict[str, dict[int, str]]:
    """Each ticker's columns and their fields, from two heading rows or headings such as AAPL.Close and Close_AAPL."""
    grouped: dict[str, dict[int, str]] = defaultdict(dict)
    if tickers:
        for column in columns:
            grouped[tickers[column]][column] = names[column]
        return grouped
    for pattern, ticker, field in ((_SUFFIXED, 1, 2), (_PREFIXED, 2, 1)):
        if not any(pattern.fullmatch(names[column]) for column in columns[:3]):
            continue
        found = {column: match for column in columns if (match := pattern.fullmatch(names[column]))}
        roles = {field_role(match[field]) for match in found.values()}
        if len(found) >= 0.8 * len(columns) and len(roles) > 1 and not all(field_role(names[i]) for i in found):
            for column, match in found.items():
                grouped[match[ticker]][column] = match[field]
            break
    return grouped


def _is_one_asset(headings: list[str], source: DataFile) -> bool:
    """Whether the headings are one asset's fields. LOW, OPEN and NAV are tickers too, so a few prove nothing."""
    if source.layout is not None or source.value_column is not None:
        return source.layout != "wide"
    in_currencies = all(named_currency(heading) and "(" not in heading for heading in headings[:60])
    if source.name is None and in_currencies and len(headings) > len({*map(field_name, headings[:60])}) == 1:
        return False
    roles = [field_role(heading) for heading in headings[:60]]
    known = sum(role is not None for role in roles)
    if len(headings) == 1:
        return bool(known) or field_name(headings[0]) in (*vocabulary.VALUE, "")
    return bool({"close", "adjusted"} & set(roles)) and (
        2 * known > len(headings) or (known >= 4 and len(headings) < 40)
    )


def _unknown_close(block: Block, names: list[str], columns: list[int]) -> str | None:
    """The one unknown heading among a download's fields, if its figures keep between a day's low and high."""
    if not 4 <= len(columns) <= 12:
        return None
    others = [column for column in columns if field_role(names[column]) == "other"]
    unknown = [column for column in columns if column not in others]
    if len(unknown) != 1 or field_role(names[unknown[0]]):
        return None
    values = block.figures([*unknown, *others]).values
    values = values[values[:, 0] > 0]
    ratios = values[:, 1:] / values[:, :1]
    near = ratios[:, (np.abs(ratios - 1) < 0.2).sum(axis=0) > 0.9 * len(ratios)]
    # With the open, the high and the low accounted for, the close is what remains.
    bounded = near.shape[1] >= 3 and (near >= 1).all(axis=0).any() and (near <= 1).all(axis=0).any()
    return names[unknown[0]] if bounded else None


def _choose_field(
    name: str | None, fields: dict[int, str], source: DataFile, file: str, described: bool = False
) -> SeriesColumn:
    """The columns to use of one asset's fields: the adjusted close for returns, the plain one to value quantities."""
    # Of "Price USD" and "Price", the stated currency's comes first, or else the one that a currency column describes.
    preferred = [source.currency, None] if source.currency or described else []
    ranked = sorted(
        fields, key=lambda at: preferred.index(code) if (code := named_currency(fields[at])) in preferred else 2
    )
    keys = {field_name(fields[column]): column for column in reversed(ranked)}

    def first(known: tuple[str, ...]) -> int | None:
        return next((keys[word] for word in known if word in keys), None)

    close = first(vocabulary.CLOSE)
    if source.value_column is not None:
        chosen: int | None = list(fields)[
            column_named(list(fields.values()), source.value_column, "value_column", source, file)
        ]
    else:
        wanted = vocabulary.RETURN if source.kind in ("returns", "log-returns") else ()
        chosen = first((*wanted, *vocabulary.ADJUSTED, *vocabulary.CLOSE, *vocabulary.VALUE))
    if chosen is None and len(fields) > 1:
        choices = listing([quoted(heading) for heading in fields.values()], last="or")
        raise InputError(f"which column holds the {source.kind}? Name {choices} with value_column.", file)
    chosen = next(iter(fields)) if chosen is None else chosen
    if list(fields.values()).count(fields[chosen]) > 1:
        message = f"several columns are headed {quoted(fields[chosen])}, and no row says whose. Name all with columns:."
        raise InputError(message, file)
    if close is not None and named_currency(fields[chosen]) not in (None, named_currency(fields[close])):
        close = None
    plain_close = close if field_role(fields[chosen]) == "adjusted" else None
    return SeriesColumn(name, chosen, plain_close, _extremes(keys, chosen, plain_close))


def _extremes(keys: dict[str, int], chosen: int, plain_close: int | None) -> ExtremeColumns | None:
    """Plain highs and lows go with the plain close, and adjusted ones with the adjusted."""
    if "adjhigh" in keys and "adjlow" in keys and chosen in map(keys.get, vocabulary.ADJUSTED):
        return ExtremeColumns(keys["adjhigh"], keys["adjlow"], chosen)
    high = next((keys[word] for word in vocabulary.HIGH if word in keys), None)
    low = next((keys[word] for word in vocabulary.LOW if word in keys), None)
    if high is None or low is None:
        return None
    return ExtremeColumns(high, low, chosen if plain_close is None else plain_close)


def _wide_series(block: Block, names: list[str], columns: list[int], file: str) -> list[SeriesColumn]:
    """A series for each column, named by its heading or else by its number."""
    if not any(names[column] for column in columns):
        block.notices.append(
            Notice("no-headings", f"{file} has no headings, so its series are column_1 and so on; columns: names them.")
        )
        return [SeriesColumn(f"column_{number}", column) for number, column in enumerate(columns, 1)]
    # A spacer column has neither heading nor figures.
    return [
        SeriesColumn(names[column] or f"column_{number}", column)
        for number, column in enumerate(columns, 1)
        if names[column] or (block.text(column) != "").any()
    ]
