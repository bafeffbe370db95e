"""Runs a batch's tasks in local processes, which end when this one does.

A worker holds one task at a time, so its death names the task and harms no other. `ProcessPoolExecutor` would fail
every pending task, and its workers outlive a parent that is killed.
"""

import multiprocessing
import os
import signal
import threading
from collections import deque
from collections.abc import Generator
from contextlib import closing, suppress
from multiprocessing.connection import Connection, wait
from typing import Any

from varcli.analysis.batch import Entry
from varcli.cli.tasks import Task, attempt, failed

_MOST_TRIES = 3


def run_in_processes(tasks: list[Task], jobs: int) -> Generator[Entry, None, None]:
    """Yields an entry for each task, as it ends."""
    lost = []
    with closing(_side_by_side(tasks, jobs)) as outcomes:
        for task, entry in outcomes:
            if entry is None:
                lost.append(task)
            else:
                yield entry
    # Workers mostly die for want of memory, so these have the machine to themselves.
    for task in lost:
        yield _alone(task)


def _side_by_side(tasks: list[Task], jobs: int) -> Generator[tuple[Task, Entry | None], None, None]:
    """Yields each task with its entry, or with None if it lost its worker or never had one."""
    waiting = deque(tasks)
    busy: dict[Any, _Worker] = {}
    try:
        while waiting or busy:
            # Where the system allows no more processes or open files, those that did start do the work.
            with suppress(OSError):
                while waiting and len(busy) < jobs:
                    worker = _Worker()
                    busy[worker.connection] = worker
                    worker.give(waiting.popleft())
            if not busy:
                yield waiting.popleft(), None
                continue
            for connection in wait(list(busy)):
                worker = busy[connection]
                task = worker.task
                entry = worker.answer()
                if entry is not None and waiting:
                    worker.give(waiting.popleft())
                else:
                    worker.close()
                    del busy[connection]
                yield task, entry
    finally:
        for worker in busy.values():
            worker.close()


def _alone(task: Task) -> Entry:
    for _ in range(_MOST_TRIES - 1):
        try:
            worker = _Worker()
        except OSError as error:
            return failed(task, f"no worker could be started ({error.strerror}). Run it without --jobs.")
        with closing(worker):
            worker.give(task)
            entry = worker.answer()
        if entry is not None:
            return entry
    return failed(
        task,
        f"its worker was lost {_MOST_TRIES} times, the last {worker.ending}. If memory ran out, use a shorter window"
        " or fewer paths.",
    )


class _Worker:
    """A process, and the task that it was last given. `ending` says how it ended, once it is closed."""

    task: Task
    ending: str

    def __init__(self) -> None:
        # polars is not safe across a fork.
        context = multiprocessing.get_context("spawn")
        self.connection, far_end = context.Pipe()
        self._process = context.Process(target=_serve, args=(far_end,), daemon=True)
        # The worker inherits this, so that Ctrl-C reaches this process alone.
        handler = signal.signal(signal.SIGINT, signal.SIG_IGN)
        try:
            self._process.start()
        finally:
            signal.signal(signal.SIGINT, handler)
            far_end.close()

    def give(self, task: Task) -> None:
        self.task = task
        # If the worker is dead, `answer` finds that out.
        with suppress(OSError):
            self.connection.send(task)

    def answer(self) -> Entry | None:
        """Waits for the task's entry. None means that the worker died."""
        try:
            entry: Entry = self.connection.recv()
        except (EOFError, OSError):
            # A dying interpreter closes its files before it has an exit code.
            self._process.join(timeout=1)
            return None
        return entry

    def close(self) -> None:
        # A worker writes no file, so it has nothing to clean up.
        self._process.kill()
        self._process.join()
        self.connection.close()
        code = self._process.exitcode or 0
        self.ending = f"by signal {-code}" if code < 0 else f"with exit code {code}"


def _serve(connection: Connection) -> None:
    threading.Thread(target=_end_with_parent, daemon=True).start()
    # The pipe fails only when the parent has gone.
    with suppress(EOFError, OSError):
        while True:
            connection.send(attempt(connection.recv()))


def _end_with_parent() -> None:
    """A parent that gets SIGKILL cannot end its workers, so each watches for that."""
    parent = multiprocessing.parent_process()
    assert parent is not None
    parent.join()
    os._exit(1)
