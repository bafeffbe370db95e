"""The record of what a result was made from."""

from msgspec import Struct


class InputFile(Struct, frozen=True):
    """A file that a result rests on, named as the portfolio names it."""

    file: str
    role: str
    sha256: str
