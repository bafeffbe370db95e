"""Tells an asset's fields apart, such as its close and its high, and chooses those to use."""

import re
from collections import defaultdict

import numpy as np

from varcli.currencies import named_currency
from varcli.errors import InputError
from varcli.inputs import vocabulary
from varcli.inputs.market_data.columns import ExtremeColumns, SeriesColumn, column_named
from varcli.inputs.vocabulary import field_name, field_role
from varcli.phrases import listing, quoted
from varcli.settings.sources import DataFile
from varcli.tables.block import Block

_FIELD = r"(adj(?:usted)?[ ._]?close|adjusted|close|open|high|low|volume|px_last)"
_SUFFIXED = re.compile(rf"\W*(.+?)['\"]?[ ._:,-]+['\"]?{_FIELD}\W*", re.IGNORECASE)
_PREFIXED = re.compile(rf"\W*{_FIELD}['\"]?[ ._:,-]+['\"]?(.+?)['\")]*", re.IGNORECASE)


def fields_by_ticker(names: list[str], tickers: list[str] | None, columns: list[int]) -> dict[str, dict[int, str]]:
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


def is_one_asset(headings: list[str], source: DataFile) -> bool:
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


def unknown_close(block: Block, names: list[str], columns: list[int]) -> str | None:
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


def choose_field(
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
