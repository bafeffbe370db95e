"""CSV: one rectangle at full precision."""

import csv
import io
import math
from typing import Any

from varcli.phrases import visible
from varcli.render._options import Options
from varcli.risk.result import Result
from varcli.views import records_of
from varcli.views.page import Records


def render(result: Result, options: Options) -> str:
    return rectangle(records_of(result))


def rectangle(records: Records) -> str:
    stream = io.StringIO()
    writer = csv.writer(stream, lineterminator="\n")
    writer.writerow(map(cell, records.columns))
    writer.writerows([cell(row.get(column)) for column in records.columns] for row in records.rows)
    return stream.getvalue()


def cell(value: Any) -> Any:
    """Text that a spreadsheet would run as a formula gets a leading apostrophe. Numbers are left alone."""
    if isinstance(value, str):
        text = visible(value)
        return "'" + text if text.lstrip()[:1] in ("=", "+", "-", "@") else text
    if isinstance(value, bool):
        return str(value).lower()
    if isinstance(value, float):
        return repr(float(value)) if math.isfinite(value) else None
    return value
