"""What a renderer is told besides the result."""

from msgspec import Struct


class Options(Struct, frozen=True, kw_only=True):
    """`top` is the length of ranked lists, or None for the page's own choice.

    `detail` gives a report's whole table, and opens what HTML would fold. The rest describes the terminal.
    """

    top: int | None = None
    detail: bool = False
    width: int = 80
    colour: bool = False
    unicode: bool = True
