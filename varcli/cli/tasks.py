"""Many portfolios in one run. A task is the same plain function in this process, in a pool and on a cluster."""

import uuid
from concurrent.futures import Executor, Future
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


def compute(task: Task, cache: TableCache | None = None) -> Result:
    portfolio = api.CommandPortfolio(task.portfolio, Path(task.here), cache)
    result: Result = getattr(api, task.command)(portfolio, **task.keywords)
    return result


def attempt(task: Task) -> Entry:
    """Never raises: one bad portfolio must not stop the rest."""
    if task.version != __version__:
        return Entry(
            task.portfolio, Exit.BAD_INPUT.value, f"a worker has varcli {__version__}, not {task.version}.", None
        )
    try:
        result = compute(task, _cache_of(task.batch))
    except InputError as error:
        return Entry(task.portfolio, Exit.BAD_INPUT.value, str(error), None)
    except Exception as error:
        return Entry(
            task.portfolio, Exit.BUG.value, f"this is a bug in varcli ({type(error).__name__}: {error}).", None
        )
    return Entry(task.portfolio, result.exit_code.value, None, result)


def _cache_of(batch: str) -> TableCache:
    parsed = list(_caches.get(batch, {}).values())
    size = sum(table.values.nbytes for tables, _ in parsed for table in tables)
    if batch not in _caches or size > _MOST_CACHED_BYTES:
        _caches.clear()
    return _caches.setdefault(batch, {})


def run_batch(tasks: list[Task], executor: Executor | None) -> Batch:
    """Without an executor the tasks run here, one after another."""
    batch = uuid.uuid4().hex
    tasks = [replace(task, batch=batch, here=str(Path(task.here).absolute())) for task in tasks]
    if executor is None:
        return batch_of(tasks[0].command, [attempt(task) for task in track(tasks, "Portfolios")])
    futures = [(task, executor.submit(attempt, task)) for task in tasks]
    return batch_of(tasks[0].command, [_awaited(task, future) for task, future in track(futures, "Portfolios")])


def _awaited(task: Task, future: Future[Entry]) -> Entry:
    try:
        return future.result()
    except Exception as error:
        return Entry(
            task.portfolio, Exit.BAD_INPUT.value, f"its worker was lost ({type(error).__name__}: {error}).", None
        )
