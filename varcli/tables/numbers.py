"""Numbers as files spell them. The decimal mark is decided from the whole table, never cell by cell."""

import numpy as np
import polars as pl
from msgspec import Struct

from varcli.arrays import Mask, Vector
from varcli.errors import InputError
from varcli.phrases import quoted

MISSING = [
    *("", ".", "..", "...", "-", "--", "---", "—", "–", "?", ":", "\\n", "na", "n/a", "n.a.", "n.a", "nan", "<na>"),
    *("nat", "nd", "n.d.", "n/d", "nc", "null", "none", "nil", "missing", "#n/a", "#n/a n/a", "#na", "#nv", "#n/d"),
    *("#value!", "#div/0!", "#ref!", "#num!", "#null!", "#name?", "#wert!", "$-", "$ -", "k.a."),
]
_CURRENCY = (
    r"(?:[A-Z]{1,2}\$|\p{Sc}|USD|EUR|GBP|GBX|GBp|JPY|CHF|CAD|AUD|NZD|SEK|NOK|DKK|PLN|CZK|HUF|CNY|HKD|SGD|INR|BRL|MXN"
    r"|ZAR|KRW|TRY|kr\.?|zł|Kč|Fr\.|Rs\.?|p$)"
)
# Loose on purpose: it tells figures from words, and `read_numbers` does the strict reading.
FIGURE = rf"^[=\"'(+\-−–\s]*{_CURRENCY}?[(+\-−–\s]*[.,]?\d[\d.,'’\s]*(?:[eE][+-]?\d+)?[\s%)\-]*{_CURRENCY}?[)\"\-]?$"
_EXPONENT = r"(?:[eE][+-]?\d+)?$"
_POINT_STYLE = r"^(?:(?:\d+|[1-9]\d{0,2}(?:,\d{3})+|[1-9]\d?(?:,\d\d)+,\d{3})(?:\.\d*)?|\.\d+)" + _EXPONENT
_COMMA_STYLE = r"^(?:(?:\d+|[1-9]\d{0,2}(?:\.\d{3})+)(?:,\d*)?|,\d+)" + _EXPONENT
_ENOUGH_TO_TRUST_POINTS = 30


class Numbers(Struct):
    """NaN where a cell is missing or unreadable. Cells with a percent sign are already divided by 100."""

    values: Vector
    unreadable: Mask
    percent: Mask
    decimal: str
    guess: str | None = None


class NumberStyle(Struct, frozen=True):
    """What is known before the cells are read."""

    file: str
    separator: str | None = ","
    decimal: str | None = None
    missing: tuple[str, ...] = ()


def read_numbers(cells: pl.Series, style: NumberStyle, columns: int = 1) -> Numbers:
    """`cells` holds `columns` columns of equal length, one after the other."""
    cells = cells.fill_null("")
    missing = cells.str.to_lowercase().is_in([*MISSING, *(token.lower() for token in style.missing)]).to_numpy()
    plain = cells.cast(pl.Float64, strict=False).to_numpy()
    if style.separator in (",", None) and style.decimal != "," and (np.isfinite(plain) | missing).all():
        nothing = np.zeros(len(cells), bool)
        return Numbers(np.where(missing, np.nan, plain), nothing, nothing, ".")
    parts = _parts(cells)
    point, comma = parts["point"].to_numpy(), parts["comma"].to_numpy()
    as_point, as_comma = parts["as_point"].to_numpy(), parts["as_comma"].to_numpy()
    either = point & comma & (as_point != as_comma)
    decimal, guess = (style.decimal, None) if style.decimal else _decimal_mark(cells, point, comma, either, style)
    by_comma = np.full((columns, len(cells) // columns), decimal == ",")
    if not style.decimal:
        # A table pasted together from two sources may differ by column.
        only_point, only_comma = (
            (a & ~b).reshape(columns, -1).sum(axis=1) for a, b in ((point, comma), (comma, point))
        )
        by_comma[(only_comma > 1) & (only_point == 0)] = True
        by_comma[(only_point > 1) & (only_comma == 0)] = False
    use_comma = by_comma.ravel()
    values = np.where(use_comma, as_comma, as_point) * np.where(parts["negative"].to_numpy(), -1.0, 1.0)
    readable = np.where(use_comma, comma, point) & np.isfinite(values) & ~missing
    percent = parts["percent"].to_numpy() & readable
    return Numbers(
        np.where(readable, values / np.where(percent, 100, 1), np.nan), ~readable & ~missing, percent, decimal, guess
    )


def _parts(cells: pl.Series) -> pl.DataFrame:
    text = pl.col("text")
    bare = (
        text.str.replace(r'^="(.*)"$|^\'(.*)$', "${1}${2}")
        .str.replace_all("[−–]", "-")
        .str.replace(_CURRENCY, "")
        .str.replace_all(r"(\d)[\s'’](\d{3})", "${1}${2}")
        .str.replace_all(r"(\d)[\s'’](\d{3})", "${1}${2}")
        .str.replace_all(r"(^|\D)\s+|\s+(\D|$)", "${1}${2}")
    )
    digits = text.str.replace(r"^\((.*)\)$|^[-+](.*)$|^(.*)-$", "${1}${2}${3}")
    return (
        pl.LazyFrame({"text": cells})
        .select(bare.alias("text"))
        .select(text.str.replace("%", "", literal=True), percent=text.str.contains(r"%[)\-]?$|^-?%"), full=text)
        .select(
            # A percent sign anywhere else leaves the cell unreadable.
            pl.when(pl.col("percent") | (pl.col("full") == text)).then(digits).otherwise(pl.lit("")).alias("text"),
            "percent",
            negative=text.str.contains(r"^\(.*\)$|^-|-$"),
        )
        .with_columns(
            point=text.str.contains(_POINT_STYLE),
            comma=text.str.contains(_COMMA_STYLE),
            as_point=text.str.replace_all(",", "", literal=True).cast(pl.Float64, strict=False),
            as_comma=text.str.replace_all(".", "", literal=True)
            .str.replace(",", ".", literal=True)
            .cast(pl.Float64, strict=False),
        )
        .collect()
    )


def _decimal_mark(
    cells: pl.Series, point: Mask, comma: Mask, either: Mask, style: NumberStyle
) -> tuple[str, str | None]:
    """The mark, and a warning if only custom speaks for it."""
    only_point, only_comma = np.count_nonzero(point & ~comma), np.count_nonzero(comma & ~point)
    if only_point != only_comma or not either.any():
        return "." if only_point >= only_comma else ",", None
    doubtful = cells.filter(pl.Series(either))
    many_points = len(doubtful) >= _ENOUGH_TO_TRUST_POINTS and not doubtful.str.contains(",").any()
    if style.separator in (",", None) or (style.separator != ";" and many_points):
        return (
            ".",
            f'{style.file}: {quoted(doubtful[0])} is read with a decimal point; if that is wrong, add decimal: ",".',
        )
    raise InputError(
        f"{quoted(doubtful[0])} reads differently with a decimal point and with a decimal comma, and no other number"
        ' in the file settles it. Add decimal: "." or decimal: "," to this file\'s entry.',
        style.file,
    )
