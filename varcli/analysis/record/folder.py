"""Reads a folder's reports of one fund, a day at a time."""

import os
from collections import defaultdict
from collections.abc import Iterator
from datetime import date
from pathlib import Path

from varcli.analysis.explain.saved import open_part, passed_over, reports_in, which_portfolio
from varcli.analysis.record.saved_day import SavedDay
from varcli.errors import InputError
from varcli.notices import Notice
from varcli.phrases import listing, quoted
from varcli.progress import track
from varcli.provenance import InputFile

HOW_TO_SAVE = 'Save them with `varcli report -o "FOLDER/{as_of}.json"`.'


class Folder:
    """The saved reports of the portfolio called `name`, which may be left out if there is only one."""

    def __init__(self, path: str, name: str | None) -> None:
        if not os.path.isdir(path):
            raise InputError(f"there is no folder {quoted(path, 200)}. Name a folder of saved JSON reports.")
        try:
            found, self._unreadable = reports_in(path, Path())
        except OSError as error:
            raise InputError(f"cannot read the folder: {error.strerror}.", path) from None
        names = sorted({label.name for label, _ in found})
        if not names:
            raise InputError(" ".join(["it holds no saved report.", *self._messages(), HOW_TO_SAVE]), path)
        if (name is None and len(names) > 1) or name not in (None, *names):
            raise which_portfolio(name, names, path)
        self.path = path
        self.name = names[0] if name is None else name
        self._not_daily: list[str] = []
        self._superseded: list[str] = []
        self._files: dict[date, list[str]] = defaultdict(list)
        for label, file in found:
            if label.name != self.name:
                continue
            if label.as_of is None or label.period != "day":
                self._not_daily.append(file)
            else:
                self._files[label.as_of].append(file)

    def days(self, last: date | None) -> Iterator[tuple[SavedDay, InputFile]]:
        """Oldest first, up to `last`. Of several reports of one date, the one that was written last counts."""
        for day in track([day for day in self._files if last is None or day <= last], "Reports"):
            opened = [pair for file in sorted(self._files[day], key=_written) if (pair := self._opened(file))]
            if opened:
                chosen = opened[-1]
                # A batch may be saved both whole and by portfolio, and those agree.
                self._superseded += [source.file for report, source in opened if report != chosen[0]]
                yield chosen

    def nothing_between(self, first: date | None, last: date | None) -> InputError:
        if not self._files:
            return InputError("its reports are undated or not of daily data, and a record needs days.", self.path)
        period = (f" from {first}" if first else "") + (f" to {last}" if last else "")
        held = f"Its reports run from {min(self._files)} to {max(self._files)}."
        return InputError(" ".join([f"it holds no readable report{period}.", held, *self._messages()]), self.path)

    def notices(self) -> list[Notice]:
        """On the files that were passed over. Complete once `days` has run."""
        notices = passed_over(self._unreadable)
        if self._not_daily:
            message = f"Not read, as they are undated or not of daily data: {listing(self._not_daily, 3)}."
            notices.append(Notice("unreadable-report", message))
        if self._superseded:
            message = (
                f"Not used, as a different report of the same date was written later: {listing(self._superseded, 3)}."
                " Remove the ones that should not count."
            )
            notices.append(Notice("reports-repeat", message, material=True))
        return notices

    def _messages(self) -> list[str]:
        return [notice.message for notice in passed_over(self._unreadable)]

    def _opened(self, file: str) -> tuple[SavedDay, InputFile] | None:
        try:
            return open_part(file, Path(), self.name, SavedDay)
        except InputError:
            self._unreadable.append(file)
            return None


def _written(file: str) -> tuple[float, str]:
    try:
        return os.path.getmtime(file), file
    except OSError:
        return 0.0, file
