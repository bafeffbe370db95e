"""Dates as files spell them. Day-first or month-first is decided from the whole column."""

import re
from calendar import monthrange
from collections.abc import Callable
from datetime import date, datetime, timedelta
from functools import partial

import numpy as np
import polars as pl

from varcli.arrays import Dates, Indices, Mask
from varcli.errors import InputError
from varcli.phrases import quoted
from varcli.tables.months import MONTHS, mentions_month
from varcli.tables.unix_times import RECENT, steps_like_unix_times, unix_reader
from varcli.tables.vocabulary import folded

_WEEKDAY = r"(?:(?:Mon|Tue|Wed|Thu|Fri|Sat|Sun)[a-z]*\.?,?\s+)?"
_TIME = r"(?:(?:T|,?\s+)\d{1,2}:\d\d[\w:.+\-/ \[\]]*|\s+\d\d?\.\d\d\.\d\d|T\d{4,6}[\d.+\-:Z]*|Z)?"
# pandas writes a week as its first and last day, and the row is dated by the last.
_WEEK = r"\d{4}-\d\d-\d\d/"
_DAY_OR_YEAR = r"\d{1,4}(?:st|nd|rd|th|er)?"
_FORMS = (
    _WEEK + r"\d{4}-\d\d-\d\d",
    r"\d{1,4}\s?[-/.]\s?\d{1,2}\s?[-/.]\s?\d{1,4}\.?",
    r"\d{4}\s?[年년]\s?\d{1,2}\s?[月월](?:\s?\d{1,2}\s?[日일])?",
    rf"(?:{_DAY_OR_YEAR}[-/. ]*(?:de )?)?[^\W\d_]{{3,12}}\.?[-/, '’]*(?:de )?{_DAY_OR_YEAR}(?:[-/, ]+\d{{2,4}})?",
    r"(?:1[89]|20)\d\d(?:[-/M]\d\d?|[- ]?Q[1-4]|[- ][^\W\d_]{3,10})",
    r"\d\d?[-/](?:19|20)\d\d|Q[1-4][- ]\d{4}",
)
_WRITTEN = rf"^{_WEEKDAY}(?:{'|'.join(_FORMS)}){_TIME}$"
_EXCEL_EPOCH = date(1899, 12, 30)

Reader = Callable[[str], date]


def written_as_dates(cells: pl.Series, stated: str | None = None) -> Mask:
    """Cells that can only be dates. Plain numbers such as 20221228 need more evidence than their shape."""
    cells = cells.fill_null("")
    found = cells.str.contains(_WRITTEN)
    worded = cells.filter(found & ~cells.str.contains(r"^\d")).unique()
    if others := [text for text in worded if not mentions_month(text)]:
        found &= ~cells.is_in(others)
    # 1.234.567 is an amount.
    found &= ~cells.str.contains(r"^\d{1,3}\.\d{1,3}\.\d{3}$")
    if stated and "%" in stated:
        readable = [text for text in cells.unique() if _attempt(partial(_by_format, pattern=stated), text)]
        found |= cells.is_in(readable)
    return found.to_numpy()


def numeric_format(cells: pl.Series, named_date: bool) -> str | None:
    """The way in which a column of plain numbers holds dates, if it does."""
    forms = {
        "YYYYMMDD": r"^(1[89]|20)\d\d(0[1-9]|1[0-2])[0-3]\d(\.0|[ T]?\d\d:?\d\d.*)?$",
        "YYYYMM": r"^(1[89]|20)\d\d(0[1-9]|1[0-2])(\.0)?$",
    }
    if named_date:
        forms |= {
            "YYYY": r"^(1[89]|20)\d\d$",
            "excel": r"^[1-7]\d{4}([.,]\d+)?$",
            "unix": RECENT,
        }
    shares = {name: cells.fill_null("").str.contains(pattern).to_numpy().mean() for name, pattern in forms.items()}
    form = next((name for name, share in shares.items() if share > 0.9), None)
    return "unix" if form is None and named_date and steps_like_unix_times(cells) else form


def read_dates(cells: pl.Series, lines: Indices, file: str, stated: str | None = None) -> tuple[Dates, str]:
    """The dates, and their format in words. A timestamp keeps the date that it shows."""
    cells = cells.fill_null("").str.replace(f"^{_WEEK}", "")
    if stated is None and cells.str.contains(r"^\d{4}-\d\d-\d\d(?:$|[ T])").all():
        days = cells.str.slice(0, 10).str.to_date("%Y-%m-%d", strict=False)
        if not days.null_count():
            return days.to_numpy().astype("datetime64[D]"), "year-first"
    texts = cells.unique(maintain_order=True).to_list()
    readers = {"unix": unix_reader(texts)} if stated == "unix" else _readers(stated, texts[0], file)
    readings = {name: [_attempt(reader, text) for text in texts] for name, reader in readers.items()}
    whole = {name: np.array(days, "datetime64[D]") for name, days in readings.items() if None not in days}
    if not whole:
        name = min(readings, key=lambda name: readings[name].count(None))
        text = texts[readings[name].index(None)]
        raise InputError(
            f"{quoted(text)} is not a date, when the others are read as {name}. Correct it, or state date_format"
            ' (day-first, month-first or a pattern such as "%d/%m/%Y").',
            f"{file}:{lines[cells.to_list().index(text)]}",
        )
    name = _choose(whole, texts, f"{file}:{lines[0]}")
    positions = cells.replace_strict(texts, list(range(len(texts))), return_dtype=pl.Int64).to_numpy()
    return whole[name][positions], name


def listed_dates(cells: pl.Series) -> dict[str, set[date]]:
    """The days that each full date in a list's column could be: two, if no cell tells day-first from month-first.

    A list has no calendar to lean on, and its dates may lie far ahead, so a full date has a day and a four-digit year.
    """
    written = cells.filter(pl.Series(written_as_dates(cells))).unique(maintain_order=True).to_list()
    texts = [text for text in written if _is_full_date(text)]
    if not texts:
        return {}
    readers = _readers(None, next((text for text in texts if not text[:4].isdigit()), texts[0]), "")
    readings = {name: [_attempt(reader, text) for text in texts] for name, reader in readers.items()}
    whole = {name: days for name, days in readings.items() if None not in days}
    # Dotted dates are day-first wherever that fits.
    likely = [days for name, days in whole.items() if "dots" not in name] or list(whole.values())
    return {text: {day for days in likely if (day := days[at])} for at, text in enumerate(texts)}


def _is_full_date(text: str) -> bool:
    numbers = re.findall(r"\d+", re.sub(rf"(?<=\d){_TIME}$", "", text))
    enough = 2 if mentions_month(text) else 3
    return len(numbers) >= enough and any(len(number) == 4 for number in numbers)


def _readers(stated: str | None, first: str, file: str) -> dict[str, Reader]:
    """The readings to try, by name: the stated one, or those that the first date allows."""
    known: dict[str, Reader] = {
        "day-first": partial(_written, order="dmy"),
        "month-first": partial(_written, order="mdy"),
        "year-first": partial(_written, order="ymd"),
        "YYYYMMDD": lambda text: date(int(text[:4]), int(text[4:6]), int(text[6:8])),
        "YYYYMM": lambda text: _month_end(int(text[:4]), int(text.removesuffix(".0")[4:])),
        "YYYY": lambda text: date(int(text), 12, 31),
        "excel": lambda text: _EXCEL_EPOCH + timedelta(int(float(text.replace(",", ".")))),
    }
    if stated is None:
        if re.match(r"\d{4}", first):
            return {"year-first": known["year-first"]}
        if re.match(r"\d\d?\s?\.\s?\d\d?\s?\.\s?\d{4}", first):
            # Dotted dates are day-first wherever they are used, unless the column shows otherwise.
            return {"day-first": known["day-first"], "month-first with dots": known["month-first"]}
        return {name: known[name] for name in ("day-first", "month-first", "year-first")}
    if "%" in stated:
        return {stated: partial(_by_format, pattern=stated)}
    if stated not in known:
        raise InputError(f"date_format {quoted(stated)} is none of {', '.join(known)}, unix or a pattern with %.", file)
    return {stated: known[stated]}


def _choose(whole: dict[str, Dates], texts: list[str], place: str) -> str:
    """The reading to use. Between those that all give real dates, only a far more even calendar decides."""
    first, *others = whole
    rivals = [name for name in others if not np.array_equal(whole[name], whole[first]) and "dots" not in name]
    if not rivals:
        return first
    unevenness = {name: _unevenness(whole[name]) for name in (first, *rivals)}
    best, second = sorted(unevenness, key=unevenness.__getitem__)[:2]
    if len(texts) > 12 and unevenness[second] > 8 * unevenness[best]:
        return best
    at = int(np.argmax(whole[best] != whole[second]))
    raise InputError(
        f"{quoted(texts[at])} could be {whole[best][at]} or {whole[second][at]}, and no other date settles it."
        f" Add date_format: {best} or date_format: {second} to this file's entry.",
        place,
    )


def _unevenness(days: Dates) -> float:
    """The longest step between rows, in typical steps; turning back counts as a long step."""
    steps = np.diff(days).astype(float)
    if not steps.size:
        return 1.0
    typical = max(float(np.median(np.abs(steps))), 1.0)
    turns = min(np.count_nonzero(steps > 0), np.count_nonzero(steps < 0))
    return float(np.abs(steps).max() / typical + 20 * turns)


def _attempt(reader: Reader, text: str) -> date | None:
    try:
        day = reader(text)
    except (ValueError, KeyError, OverflowError, re.error):
        return None
    return day if 1700 <= day.year <= 2300 else None


def _by_format(text: str, pattern: str) -> date:
    day = datetime.strptime(text, pattern).date()
    return day if "%d" in pattern or "%j" in pattern else _month_end(day.year, day.month)


def seconds_of_day(cells: pl.Series) -> Indices:
    """Each cell's time of day in seconds, which is 0 for a cell without a time."""
    parts = cells.str.extract_groups(r"(\d\d?):(\d\d)(?::(\d\d))?[.\d]*\s*([AaPp][Mm])?").struct.unnest()
    hours, minutes, seconds = (parts.to_series(at).cast(pl.Int64).fill_null(0).to_numpy() for at in range(3))
    half = parts.to_series(3).fill_null("").str.to_lowercase().to_numpy()
    hours = np.where(half == "", hours, hours % 12 + 12 * (half == "pm"))
    return np.asarray(3600 * hours + 60 * minutes + seconds)


def _written(text: str, order: str) -> date:
    """A date in figures or with a month's name. `order`, such as "dmy", settles what the text leaves open."""
    text = re.sub(rf"^{_WEEKDAY}|(?<=\d){_TIME}$|(?<=\d)(st|nd|rd|th|er)\b| de(?= )|[年月日년월일]", " ", text)
    tokens = re.findall(r"\d+|[^\W\d_]+", text)
    numbers = [token for token in tokens if token.isdigit()]
    names = [token for token in tokens if not token.isdigit()]
    if names == ["Q"]:
        quarter, year = sorted(numbers, key=len)
        return _month_end(int(year), 3 * int(quarter))
    if names and names != ["M"]:
        (name,) = names
        month = MONTHS[folded(name)]
        if len(numbers) == 1:
            return _month_end(_year(numbers[0]), month)
        day, year = numbers[::-1] if len(numbers[0]) == 4 else numbers
        return date(_year(year), month, int(day))
    if len(numbers) == 2:
        month_text, year = sorted(numbers, key=len)
        return _month_end(int(year), int(month_text))
    parts = dict(zip("ymd" if numbers and len(numbers[0]) == 4 else order, numbers, strict=True))
    return date(_year(parts["y"]), int(parts["m"]), int(parts["d"]))


def _year(text: str) -> int:
    """A year in full. Two digits mean the latest such year up to the next one."""
    if len(text) != 2:
        return int(text)
    return int(text) + (2000 if 2000 + int(text) <= date.today().year + 1 else 1900)


def _month_end(year: int, month: int) -> date:
    return date(year, month, monthrange(year, month)[1])
