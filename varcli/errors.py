"""The two ways in which varcli declines to give a figure, and the exit codes."""

from collections.abc import Iterable
from enum import IntEnum


class InputError(Exception):
    """Bad usage or input. The message names the place, what was found and what to do."""

    def __init__(self, message: str, place: str = "") -> None:
        super().__init__(f"{place}: {message}" if place else message)


class EstimationError(Exception):
    """A method cannot give a figure for these losses. Other methods still run."""


class Exit(IntEnum):
    DONE = 0
    BUG = 1
    BAD_INPUT = 2
    BREACH = 3
    INCOMPLETE = 4


def gravest(codes: Iterable[Exit]) -> Exit:
    """The code that a run of several parts exits with."""
    order = (Exit.DONE, Exit.INCOMPLETE, Exit.BAD_INPUT, Exit.BREACH, Exit.BUG)
    return max(codes, key=order.index, default=Exit.DONE)
