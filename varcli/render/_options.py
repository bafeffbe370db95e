from msgspec import Struct


class Options(Struct, frozen=True, kw_only=True):
    """`top` is the length of ranked lists. The rest describes the terminal."""

    top: int = 10
    width: int = 80
    colour: bool = False
    unicode: bool = True
