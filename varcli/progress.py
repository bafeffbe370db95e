"""Progress of long runs. Silent unless the command line turns it on."""

import sys
import time
from collections.abc import Iterator, Sequence
from contextvars import ContextVar
from typing import TypeVar

Item = TypeVar("Item")

shown: ContextVar[bool] = ContextVar("progress_shown", default=False)

QUIET_SECONDS = 0.7


def track(items: Sequence[Item], label: str) -> Iterator[Item]:
    """Yield the items. Once that has taken a while, draw a bar on standard error."""
    if not shown.get():
        yield from items
        return
    started = time.monotonic()
    for done, item in enumerate(items):
        if time.monotonic() - started > QUIET_SECONDS:
            yield from _with_bar(items, done, label)
            return
        yield item


def _with_bar(items: Sequence[Item], done: int, label: str) -> Iterator[Item]:
    from rich.console import Console
    from rich.progress import BarColumn, Progress, TaskProgressColumn, TextColumn, TimeRemainingColumn

    columns = (TextColumn("{task.description}", markup=False), BarColumn(), TaskProgressColumn(), TimeRemainingColumn())
    # A terminal holds one bar at a time, so inner loops stay silent.
    shown.set(False)
    try:
        with Progress(*columns, console=Console(file=sys.stderr), transient=True) as bar:
            task = bar.add_task("".join(filter(str.isprintable, label)), total=len(items), completed=done)
            for item in items[done:]:
                yield item
                bar.advance(task)
    finally:
        shown.set(True)
