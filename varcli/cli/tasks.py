"""Many portfolios in one run. A task is the same plain function in this process, in a pool and on a cluster."""

import uuid
from collections.abc import Callable, Generator
from contextlib import closing
from pathlib import Path
from typing import Any

from msgspec import Struct
from msgspec.structs import replace

from varcli import api
from varcli.analysis.batch import Batch, Entry, batch_of
from varcli.errors import Exit, InputError
from varcli.inputs.market_data.loading import TableCache
from varcli.progress import track
from varcli.risk.result import Result
from varcli.version import __version__

_MOST_CACHED_BYTES = 2 * 2**30

# Parsed files by batch. A worker outlives a batch, and must not serve the next one yesterday's prices.
_caches: dict[str, TableCache] = {}


class Task(Struct, frozen=True, kw_only=True):
    """A call of the function named `command`. `here` is the working directory of whoever asked."""

    command: str
    portfolio: str
    keywords: dict[str, Any]
    here: str = "."
    batch: str = ""
    version: str = __version__


# Yields an entry for each task, in any order. Closing it stops the work.
Runner = Callable[[list[Task]], Generator[Entry, None, None]]


def compute(task: Task, cache: TableCache | None = None) -> Result:
    portfolio = api.CommandPortfolio(task.portfolio, Path(task.here), cache)
    result: Result = getattr(api, task.command)(portfolio, **task.keywords)
    return result


def attempt(task: Task) -> Entry:
    """Raises only to stop the process: one bad portfolio must not stop the rest."""
    if task.version != __version__:
        return failed(task, f"a worker has varcli {__version__}, not {task.version}.")
    try:
        result = compute(task, _cache_of(task.batch))
    except InputError as error:
        return failed(task, str(error))
    except MemoryError:
        _caches.clear()
        return failed(task, "out of memory. Use a shorter window or fewer paths.")
    except (KeyboardInterrupt, SystemExit):
        raise
    except BaseException as error:
        # A panic in a library written in Rust is no Exception.
        return failed(task, f"this is a bug in varcli ({type(error).__name__}: {error}).", Exit.BUG)
    return Entry(task.portfolio, result.exit_code.value, None, result)


def failed(task: Task, reason: str, code: Exit = Exit.BAD_INPUT) -> Entry:
    return Entry(task.portfolio, code.value, reason, None)


def _cache_of(batch: str) -> TableCache:
    parsed = list(_caches.get(batch, {}).values())
    size = sum(table.values.nbytes for tables, _ in parsed for table in tables)
    if batch not in _caches or size > _MOST_CACHED_BYTES:
        _caches.clear()
    return _caches.setdefault(batch, {})


def run_here(tasks: list[Task]) -> Generator[Entry, None, None]:
    for task in tasks:
        yield attempt(task)


def run_batch(tasks: list[Task], runner: Runner) -> Batch:
    """The tasks name different portfolios, and the batch keeps their order."""
    batch = uuid.uuid4().hex
    tasks = [replace(task, batch=batch, here=str(Path(task.here).absolute())) for task in tasks]
    with closing(runner(tasks)) as entries:
        ended = [next(entries) for _ in track(tasks, "Portfolios")]
    by_file = {entry.file: entry for entry in ended}
    return batch_of(tasks[0].command, [by_file[task.portfolio] for task in tasks])
