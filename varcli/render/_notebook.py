"""A page as a piece of HTML for a notebook: its words and tables, in the notebook's own style, with no extra."""

from collections.abc import Iterator
from html import escape

from varcli.phrases import visible
from varcli.views.page import Bar, Cell, Column, Page, Prose, Table

# Colours that read on a light theme and on a dark one.
_STYLES = {
    "plain": "",
    "strong": "font-weight:600",
    "faint": "opacity:.7",
    "good": "color:#2a9470",
    "caution": "color:#c07716",
    "bad": "color:#d9483b;font-weight:600",
}


def fragment(page: Page) -> str:
    # These classes stop a notebook from setting what stands between two dollar signs as mathematics.
    return "\n".join(['<div class="tex2jax_ignore mathjax_ignore">', *_parts(page), "</div>"])


def _parts(page: Page) -> Iterator[str]:
    yield f"<h3>{_text(page.title)} <small>{_text(page.subtitle)}</small></h3>"
    if page.facts:
        yield _paragraph(" · ".join(f"{label} {value}" for label, value in page.facts))
    yield from (_paragraph(verdict.text, verdict.tone) for verdict in page.verdicts)
    yield from (_paragraph(f"Failed: {failure}", "bad") for failure in page.failures)
    for block in page.blocks:
        if isinstance(block, Table | Prose) and block.title:
            yield f"<h4>{_text(block.title)}</h4>"
        if isinstance(block, Table):
            yield from _table(block)
        elif isinstance(block, Prose):
            yield from (_paragraph(sentence, block.tone) for sentence in block.sentences)
    yield from (_paragraph(f"Warning: {warning}", "caution") for warning in page.warnings)
    yield from (_paragraph(note, "faint") for note in page.notes)


def _table(table: Table) -> Iterator[str]:
    headings = "".join(_cell("th", column.title, column) for column in table.columns)
    yield f"<table><thead><tr>{headings}</tr></thead><tbody>"
    for row in table.rows:
        cells = "".join(_cell("td", item, column) for item, column in zip(row, table.columns, strict=False))
        yield f"<tr>{cells}</tr>"
    yield "</tbody></table>"
    if table.note:
        yield _paragraph(table.note, "faint")


def _cell(tag: str, item: str | Cell | Bar, column: Column) -> str:
    """Bars only repeat a figure beside them, and are left out."""
    if column.kind == "bar":
        return ""
    cell = item if isinstance(item, Cell) else Cell(item if isinstance(item, str) else "")
    alignment = "right" if column.kind == "number" else "left"
    indent = "&emsp;" * cell.indent
    return f'<{tag} style="text-align:{alignment};{_STYLES[cell.tone]}">{indent}{_text(cell.text)}</{tag}>'


def _paragraph(text: str, tone: str = "plain") -> str:
    return f'<p style="{_STYLES[tone]}">{_text(text)}</p>'


def _text(text: str) -> str:
    return escape(visible(text))
