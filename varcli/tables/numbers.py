"""Numbers as files spell them. The decimal mark is decided from the whole table, never cell by cell."""

from collections.abc import Sequence
from typing import Any

import numpy as np
import polars as pl
from msgspec import Struct

from varcli.arrays import Mask, Matrix
from varcli.errors import InputError
from varcli.notices import Notice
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
    """Cells read as numbers, rows by columns, with the decimal mark and any guess that went into it.

    A value is NaN where the cell is missing or unreadable. Cells with a percent sign are already divided by 100.
    """

    values: Matrix
    unreadable: Mask
    percent: Mask
    decimal: str
    guess: Notice | None = None


class NumberStyle(Struct, frozen=True):
    """What is known of a table's numbers before they are read, and the `remedy` to offer if they read two ways."""

    file: str
    separator: str | None = ","
    decimal: str | None = None
    missing: tuple[str, ...] = ()
    remedy: str = 'Add decimal: "." or decimal: "," to this file\'s entry.'


def read_numbers(cells: pl.Series, style: NumberStyle, columns: int = 1) -> Numbers:
    """The numbers in `cells`, which holds `columns` columns of equal length, one after the other."""

    def as_table(flat: Any) -> Any:
        return flat.reshape(columns, -1).T

    cells = cells.fill_null("")
    missing = is_missing(cells, style.missing)
    plain = cells.cast(pl.Float64, strict=False).to_numpy()
    if style.separator in (",", None) and style.decimal != "," and (np.isfinite(plain) | missing).all():
        nowhere = as_table(np.zeros(len(cells), bool))
        return Numbers(as_table(np.where(missing, np.nan, plain)), nowhere, nowhere, ".")
    parts = _parts(cells)
    fits_point = parts["point"].to_numpy()
    fits_comma = parts["comma"].to_numpy()
    as_point = parts["as_point"].to_numpy()
    as_comma = parts["as_comma"].to_numpy()
    if style.decimal:
        decimal = style.decimal
        guess = None
        use_comma = np.full(len(cells), decimal == ",")
    else:
        two_ways = fits_point & fits_comma & (as_point != as_comma)
        decimal, guess = _decimal_mark(cells, fits_point, fits_comma, two_ways, style)
        use_comma = _cells_with_commas(fits_point, fits_comma, decimal, columns)
    values = np.where(use_comma, as_comma, as_point) * np.where(parts["negative"].to_numpy(), -1.0, 1.0)
    readable = np.where(use_comma, fits_comma, fits_point) & np.isfinite(values) & ~missing
    percent = parts["percent"].to_numpy() & readable
    values = np.where(readable, values / np.where(percent, 100, 1), np.nan)
    return Numbers(as_table(values), as_table(~readable & ~missing), as_table(percent), decimal, guess)


def is_missing(cells: pl.Series, also: Sequence[str] = ()) -> Mask:
    """The cells that are blank, or hold one of the usual words for a missing value or one of `also`."""
    return cells.str.to_lowercase().is_in([*MISSING, *(word.lower() for word in also)]).to_numpy()


def _cells_with_commas(fits_point: Mask, fits_comma: Mask, decimal: str, columns: int) -> Mask:
    """The cells to read with a decimal comma. A table pasted together from two sources may differ by column."""
    only_point = (fits_point & ~fits_comma).reshape(columns, -1).sum(axis=1)
    only_comma = (fits_comma & ~fits_point).reshape(columns, -1).sum(axis=1)
    by_column = np.full(columns, decimal == ",")
    by_column[(only_comma > 1) & (only_point == 0)] = True
    by_column[(only_point > 1) & (only_comma == 0)] = False
    return np.repeat(by_column, len(fits_point) // columns)


def _parts(cells: pl.Series) -> pl.DataFrame:
    """For each cell: its sign, its percent sign, and whether and as what it reads with a decimal point or comma."""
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
    cells: pl.Series, point: Mask, comma: Mask, two_ways: Mask, style: NumberStyle
) -> tuple[str, Notice | None]:
    """The table's decimal mark, and a warning if only custom speaks for it."""
    only_point = np.count_nonzero(point & ~comma)
    only_comma = np.count_nonzero(comma & ~point)
    if only_point != only_comma or not two_ways.any():
        return "." if only_point >= only_comma else ",", None
    doubtful = cells.filter(pl.Series(two_ways))
    many_points = len(doubtful) >= _ENOUGH_TO_TRUST_POINTS and not doubtful.str.contains(",").any()
    if style.separator in (",", None) or (style.separator != ";" and many_points):
        return (
            ".",
            Notice(
                "decimal-assumed",
                f"{style.file}: {quoted(doubtful[0])} is read with a decimal point; if that is wrong,"
                ' add decimal: ",".',
            ),
        )
    raise InputError(
        f"{quoted(doubtful[0])} reads differently with a decimal point and with a decimal comma, and no other number"
        f" in the file settles it. {style.remedy}",
        style.file,
    )
