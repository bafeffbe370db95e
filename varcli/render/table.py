"""Text for a terminal or a plain file. Spare columns go and names wrap before a figure is ever cut."""

import io
from collections.abc import Iterable, Iterator

from rich.cells import cell_len
from rich.console import Console
from rich.text import Span, Text

from varcli.phrases import visible
from varcli.render._options import Options
from varcli.risk.result import Result
from varcli.views import page_of
from varcli.views.page import Bar, Cell, Page, Prose, Table

_STYLES = {"plain": "", "strong": "bold", "faint": "dim", "good": "green", "caution": "yellow", "bad": "bold red"}
_GAP = 2
_WIDEST_PAGE = 120
_NARROWEST_BAR = 8
_WIDEST_BAR = 24
_ROOMY_TEXT = 24
_NARROWEST_TEXT = 10

# A piece of a line, and its style.
_Styled = tuple[str, str]


def render(result: Result, options: Options) -> str:
    return draw(page_of(result, options.top, options.detail), options)


def draw(page: Page, options: Options) -> str:
    stream = io.StringIO()
    console = Console(
        file=stream, force_terminal=options.colour, color_system="standard" if options.colour else None, width=10_000
    )
    lines = list(_Sheet(console, options).lines(page))
    for line in lines:
        line.rstrip()
    if not options.colour:
        return "".join(f"{line.plain}\n" for line in lines)
    console.print(Text("\n").join(lines), soft_wrap=True)
    return stream.getvalue()


def _breakable(word: str, width: int) -> str:
    """A word too long for its column breaks after a hyphen or the like, if it has one."""
    cut = max(word.rfind(mark, 0, width) for mark in "-/:,_") + 1
    return f"{word[:cut]} {_breakable(word[cut:], width)}" if cut > 1 and len(word) > width else word


def _joined(pieces: Iterable[_Styled]) -> Text:
    """One line of a table. It is made in one step, as a table may have thousands."""
    line = ""
    spans = []
    for text, style in pieces:
        if style:
            spans.append(Span(len(line), len(line) + len(text), style))
        line += text + " " * _GAP
    return Text(line, spans=spans)


class _Sheet:
    def __init__(self, console: Console, options: Options) -> None:
        self.console = console
        self.width = min(max(options.width, 40), _WIDEST_PAGE)
        self.rule, self.block, self.shade = "─█░" if options.unicode else "-#="
        self.unicode = options.unicode

    def lines(self, page: Page) -> Iterator[Text]:
        title = visible(page.title)
        subtitle = visible(page.subtitle if self.unicode else page.subtitle.replace(" ·", ","))
        room = self.width - cell_len(title) - cell_len(subtitle)
        if room >= _GAP:
            yield Text.assemble((title, "bold"), " " * room, subtitle)
        else:
            yield from (*self.wrapped(title, "bold"), *self.wrapped(subtitle))
        yield Text(self.rule * self.width, "dim")
        yield from self.facts(page.facts)
        if page.facts and page.verdicts:
            yield Text()
        for verdict in page.verdicts:
            yield from self.wrapped(verdict.text, _STYLES[verdict.tone])
        for at, block in enumerate(block for block in page.blocks if isinstance(block, Table | Prose)):
            if at or page.facts or page.verdicts:
                yield Text()
            yield from self.wrapped(block.title, "bold") if block.title else ()
            if isinstance(block, Table):
                yield from self.table(block)
            elif isinstance(block, Prose):
                for sentence in block.sentences:
                    indent = len(sentence) - len(sentence.lstrip())
                    yield from self.wrapped(sentence, _STYLES[block.tone], hang=2 + indent)
        if page.notes or page.failures or page.warnings:
            yield from (Text(), Text(self.rule * self.width, "dim"))
        for prefix, style, sentences in (
            ("", "dim", page.notes),
            ("Warning: ", "yellow", page.warnings),
            ("Failed: ", "red", page.failures),
        ):
            for sentence in sentences:
                yield from self.wrapped(prefix + sentence, style, hang=2)
        if page.last_line:
            yield from self.wrapped(page.last_line, hang=2)

    def wrapped(self, sentence: str, style: str = "", hang: int = 0, width: int | None = None) -> list[Text]:
        text = Text(visible(sentence))
        width = width or self.width
        lines = [text] if text.cell_len <= width else text.wrap(self.console, width - hang, overflow="fold")
        return [Text(" " * (hang if at else 0) + line.plain.rstrip(), style) for at, line in enumerate(lines)]

    def facts(self, facts: list[tuple[str, str]]) -> Iterator[Text]:
        line = Text()
        for label, value in facts:
            fact = Text.assemble((f"{visible(label)} ", "dim"), visible(value))
            if line and line.cell_len + fact.cell_len > self.width:
                yield line
                line = Text()
            line += fact + Text("   ")
        if line:
            yield line

    def table(self, table: Table) -> Iterator[Text]:
        rows = [[Cell(cell) if isinstance(cell, str) else cell for cell in row] for row in table.rows]
        widths = self.widths(table, rows)
        low, high = table.bar_range()
        titles: list[Cell | Bar] = [Cell(column.title, "faint") for column in table.columns]
        for row in (titles, *rows):
            stacks = [
                [self.bar(cell, width, low, high)]
                if isinstance(cell := row[at], Bar)
                else self.cell(cell, width, table.columns[at].kind == "number")
                for at, width in widths.items()
            ]
            for level in range(max(map(len, stacks))):
                yield _joined(
                    stack[level] if level < len(stack) else (" " * width, "")
                    for stack, width in zip(stacks, widths.values(), strict=True)
                )
        if table.note:
            yield from self.wrapped(table.note, "dim")

    def widths(self, table: Table, rows: list[list[Cell | Bar]]) -> dict[int, int]:
        """The width of each column that is shown."""
        columns = table.columns
        widths = {
            at: _NARROWEST_BAR
            if column.kind == "bar"
            else max(
                cell_len(visible(cell.text)) + 2 * cell.indent
                for cell in (Cell(column.title), *(row[at] for row in rows))
                if isinstance(cell, Cell)
            )
            for at, column in enumerate(columns)
        }

        def excess(text_cap: int) -> int:
            capped = (min(width, text_cap) if columns[at].kind == "text" else width for at, width in widths.items())
            return sum(capped) + _GAP * (len(widths) - 1) - self.width

        while excess(_ROOMY_TEXT) > 0 and (spare := max(columns[at].spare for at in widths)):
            widths = {at: width for at, width in widths.items() if columns[at].spare != spare}
        cap = min(max(widths.values()), self.width)
        while excess(cap) > 0 and cap > _NARROWEST_TEXT:
            cap -= 1
        for at in widths:
            if columns[at].kind == "text":
                widths[at] = min(widths[at], cap)
        for at in widths:
            if columns[at].kind == "bar":
                widths[at] = min(_WIDEST_BAR, widths[at] - min(excess(cap), 0))
        return {at: width for at, width in widths.items() if width}

    def cell(self, cell: Cell, width: int, right: bool) -> list[_Styled]:
        """The cell's lines, each padded to the width."""
        lines = [visible("  " * cell.indent + cell.text).rstrip()]
        if cell_len(lines[0]) > width:
            words = (_breakable(word, width) for word in cell.text.split(" "))
            lines = [line.plain for line in self.wrapped("  " * cell.indent + " ".join(words), width=width)]
        paddings = (" " * (width - cell_len(line)) for line in lines)
        padded = (padding + line if right else line + padding for line, padding in zip(lines, paddings, strict=True))
        return [(line, _STYLES[cell.tone]) for line in padded]

    def bar(self, bar: Bar, width: int, low: float, high: float) -> _Styled:
        """Negative bars grow to the left of a common zero, in a lighter shade."""
        scale = width / ((high - low) or 1)
        zero = round(-low * scale)
        length = round(abs(bar.length) * scale)
        drawn = (
            (self.shade * min(length, zero)).rjust(zero)
            if bar.length < 0
            else " " * zero + self.block * min(length, width - zero)
        )
        return drawn.ljust(width), _STYLES[bar.tone] or "cyan"
