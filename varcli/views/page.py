"""A page in no particular format. All text here is plain: renderers escape it and never interpret it."""

from collections.abc import Iterable, Sequence
from typing import Any, Literal

from msgspec import Struct

DEFAULT_TOP = 10

Tone = Literal["plain", "strong", "faint", "good", "caution", "bad"]


class Cell(Struct, frozen=True):
    text: str
    tone: Tone = "plain"
    indent: int = 0


class Bar(Struct, frozen=True):
    """A length from -1 to 1."""

    length: float
    tone: Tone = "plain"


class Column(Struct, frozen=True):
    """Where width is short, the columns with the highest `spare` go first. Those at 0 always stay."""

    title: str
    kind: Literal["text", "number", "bar"] = "number"
    spare: int = 0


Row = Sequence[str | Cell | Bar]


class Table(Struct):
    """A `folded` table starts closed, in a format that can open it."""

    title: str
    columns: list[Column]
    rows: list[Row]
    note: str = ""
    folded: bool = False

    def bar_range(self) -> tuple[float, float]:
        return _range_of([cell.length for row in self.rows for cell in row if isinstance(cell, Bar)])


class LabelledBar(Struct, frozen=True):
    label: str
    bar: Bar
    figure: str
    remark: str = ""


class BarList(Struct):
    """A chart of horizontal bars. In `gauges` each bar lies on a track, whose end is the most that is allowed."""

    title: str
    bars: list[LabelledBar]
    note: str = ""
    wide: bool = False
    gauges: bool = False

    def bar_range(self) -> tuple[float, float]:
        return _range_of([each.bar.length for each in self.bars])


def _range_of(lengths: list[float]) -> tuple[float, float]:
    if min(lengths, default=0) >= 0:
        return 0.0, 1.0
    return min(lengths), max(0.0, *lengths)


class Trace(Struct, frozen=True):
    """A band runs from `y` to `upper`. `x` may hold dates."""

    label: str
    x: Sequence[Any]
    y: Sequence[float | None]
    style: Literal["line", "dashed", "dots", "marks", "bars", "band"] = "line"
    tone: Tone | None = None
    upper: Sequence[float | None] = ()


class Contours(Struct, frozen=True):
    """`heights` has a row for each y."""

    x: Sequence[float]
    y: Sequence[float]
    heights: Sequence[Sequence[float | None]]


class Chart(Struct):
    """Only formats that can draw show charts. `rules` are labelled vertical lines.

    `x_names` label the places 0, 1, 2 and so on along the x axis.
    """

    title: str
    x_label: str
    y_label: str
    curves: list[Trace]
    rules: list[tuple[str, float]] = []
    contours: Contours | None = None
    note: str = ""
    wide: bool = False
    x_names: list[str] = []


class Prose(Struct):
    title: str
    sentences: list[str]
    tone: Tone = "plain"


Picture = Chart | BarList
Block = Table | Prose | Picture


class Page(Struct, kw_only=True):
    """`verdicts` are the sentences to read first; `notes` are the small print.

    `key_figures` (label, figure, remark) repeat what the verdicts say, for formats with room to show them large.
    `notices_at` is how many blocks come before the section of material notices. Failures are listed there too
    if `failures_with_notices`. `last_line` says what a short page does not show.
    """

    title: str
    subtitle: str = ""
    facts: list[tuple[str, str]] = []
    key_figures: list[tuple[str, str, str]] = []
    verdicts: list[Cell] = []
    blocks: list[Block] = []
    notices_at: int = 0
    failures_with_notices: bool = False
    notes: list[str] = []
    failures: list[str] = []
    warnings: list[str] = []
    last_line: str = ""


class Records(Struct):
    """One rectangle. A record may leave columns out."""

    columns: list[str]
    rows: Iterable[dict[str, Any]]


def text(title: str, spare: int = 0) -> Column:
    return Column(title, "text", spare)


def number(title: str, spare: int = 0) -> Column:
    return Column(title, "number", spare)


def bars(spare: int = 1) -> Column:
    return Column("", "bar", spare)


def toned(row: Sequence[str], tone: Tone) -> list[Cell]:
    return [Cell(each, tone) for each in row]
