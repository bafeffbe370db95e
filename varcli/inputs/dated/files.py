"""A file of holdings for each day. Its date is in its name, or else in its cells."""

import re
from datetime import date
from pathlib import PurePath

import numpy as np
import polars as pl

from varcli.errors import InputError
from varcli.inputs.dated.repeats import StackedDays
from varcli.inputs.dated.table import date_column, dates_in, without_date_role
from varcli.inputs.holdings import PositionsRead, is_yaml, open_table, read_positions
from varcli.inputs.holdings.choice import choose_sections
from varcli.inputs.holdings.symbols import Symbols
from varcli.settings.sources import PositionsFile
from varcli.tables.dates import listed_dates
from varcli.tables.sources import Content

_YEAR_FIRST = re.compile(r"(?<!\d)((?:19|20)\d\d)([-_./]?)(\d\d)\2(\d\d)(?!\d)")
_YEAR_LAST = re.compile(r"(?<![a-z\d])(?:\d\d[-_.](?:\d\d|[a-z]{3})|[a-z]{3}[-_.]\d\d)[-_.](?:19|20)\d\d(?!\d)", re.I)


class DailyFiles:
    def __init__(
        self, contents: dict[str, Content], source: PositionsFile, symbols: Symbols, reporting: str | None
    ) -> None:
        self._contents = contents
        self._source = without_date_role(source)
        self._symbols = symbols
        self._reporting = reporting
        stated = source.columns.get("date")
        in_names = _dates_in_names(list(contents)) if stated is None else {}
        names: dict[date, str] = {}
        for name in contents:
            day = in_names.get(name) or self._date_in_cells(name, stated)
            if names.setdefault(day, name) != name:
                message = f"{names[day]} and {name} are both for {day}. Keep one file a day, or narrow the pattern."
                raise InputError(message, source.at("file"))
        self.dates = sorted(names)
        self._names = [names[day] for day in self.dates]

    def read(self, index: int) -> PositionsRead:
        name = self._names[index]
        source = self._source.changed(file=name)
        return read_positions(self._contents[name], source, self._symbols.market, self._reporting)

    def stacked(self) -> StackedDays | None:
        """Plain text files that all start with the same line are one table, if that line holds their headings."""
        texts = [self._contents[name] for name in self._names]
        last = self._source.changed(file=self._names[-1])
        heads = {text.partition(b"\n")[0] if isinstance(text, bytes) else b"" for text in texts}
        head = heads.pop()
        if heads or not head or b"\0" in head or last.skip_rows or PurePath(last.file).suffix.lower() != ".csv":
            return None
        bodies = [text.partition(b"\n")[2].rstrip() + b"\n" for text in texts if isinstance(text, bytes)]
        try:
            reading, source = open_table(b"".join([head, b"\n", *bodies]), last)
        except InputError:
            # The file at fault is named when its day is read.
            return None
        lines = reading.grid.lines
        first_lines = 2 + np.cumsum([0, *(body.count(b"\n") for body in bodies[:-1])])
        day_of_row = np.searchsorted(first_lines, lines, "right") - 1
        own_lines = lines - first_lines[day_of_row] + 2
        return StackedDays(reading.grid, day_of_row, own_lines, source, self._symbols, self._reporting)

    def _date_in_cells(self, name: str, stated: str | None) -> date:
        source = self._source.changed(file=name)
        if not is_yaml(self._contents[name], source):
            reading, source = open_table(self._contents[name], source)
            table = choose_sections(reading.grid, source, self._symbols)[0][0]
            column = date_column(table.headings, stated)
            dated = None if column is None else dates_in(reading.grid, table, column)
            if dated is not None and len(np.unique(dated.dates)) == 1:
                day: date = dated.dates[0].item()
                return day
        message = "a pattern names a file for each day, and this has no one date. Put it in the name, as 2024-03-28."
        raise InputError(message, name)


def date_in_name(path: str) -> date | None:
    """The one date in a single file's name, if it has one."""
    name = PurePath(path).name
    try:
        return _dates_in_names([name]).get(name)
    except InputError:
        return None


def _dates_in_names(names: list[str]) -> dict[str, date]:
    """The date in each path that has one. With the year last, all names together settle the order of day and month."""
    found = {}
    year_last = {}
    for name in names:
        if matches := _YEAR_FIRST.findall(PurePath(name).name) or _YEAR_FIRST.findall(name):
            written = {f"{year}-{month}-{day}" for year, _, month, day in matches}
            if len(written) > 1:
                raise InputError("its name has two dates. Rename it, or name its date column under columns.", name)
            try:
                found[name] = date.fromisoformat(written.pop())
            except ValueError:
                raise InputError("the date in its name is no day. Write it year first, as 2024-03-28.", name) from None
        elif match := _YEAR_LAST.search(PurePath(name).name):
            year_last[name] = match[0].replace("_", "-")
    readings = listed_dates(pl.Series(list(year_last.values()), dtype=pl.String))
    return found | {name: min(readings[text]) for name, text in year_last.items() if len(readings.get(text, ())) == 1}
