"""Many portfolios in one run. A task is the same plain function in this process, in a pool and on a cluster."""

import uuid
from concurrent.futures import Executor, Future
from pathlib import Path
from typing import Any

from msgspec import Struct
from msgspec.structs import replace

from varcli.errors import Exit, InputError, gravest
from varcli.inputs.load import load_portfolio
from varcli.inputs.market_data.loading import TableCache
from varcli.progress import track
from varcli.risk.result import Result
from varcli.risk.study import Inputs, Study
from varcli.version import __version__

_MOST_CACHED_BYTES = 2 * 2**30

# Parsed files by batch. A worker outlives a batch, and must not serve the next one yesterday's prices.
_caches: dict[str, TableCache] = {}


class Task(Struct, frozen=True, kw_only=True):
    command: str
    portfolio: str
    overrides: dict[str, Any]
    arguments: dict[str, Any]
    here: str = "."
    batch: str = ""
    version: str = __version__


class Entry(Struct, frozen=True):
    """`result` is the portfolio's own whole result, unless `error` stopped it."""

    file: str
    exit_code: int
    error: str | None
    result: Any


class Batch(Result, frozen=True, kw_only=True):
    of: str
    portfolios: list[Entry]

    def breaches(self) -> list[str]:
        return [
            f"{entry.file}: {breach}" for entry in self.portfolios if entry.result for breach in entry.result.breaches()
        ]

    @property
    def exit_code(self) -> Exit:
        return gravest(Exit(entry.exit_code) for entry in self.portfolios)

    def with_error(self, index: int, error: str) -> "Batch":
        entry = self.portfolios[index]
        changed = replace(entry, error=error, exit_code=int(gravest([Exit(entry.exit_code), Exit.BAD_INPUT])))
        return _batch(self.of, [*self.portfolios[:index], changed, *self.portfolios[index + 1 :]])


def compute(task: Task, cache: TableCache | None = None) -> Result:
    study = Study(Inputs(load_portfolio(task.portfolio, task.overrides, Path(task.here)), cache))
    if task.command == "backtest":
        from varcli.analysis.backtest.build import backtest

        return backtest(study, **task.arguments)
    from varcli.analysis.report.build import build_report

    if task.arguments.get("previous") is None:
        return build_report(study)
    from varcli.analysis.explain.previous import with_previous

    return with_previous(build_report(study), task.arguments["previous"], Path(task.here))


def attempt(task: Task) -> Entry:
    """Never raises: one bad portfolio must not stop the rest."""
    if task.version != __version__:
        return Entry(
            task.portfolio, Exit.BAD_INPUT.value, f"a worker has varcli {__version__}, not {task.version}.", None
        )
    cache = _caches.get(task.batch)
    if (
        cache is None
        or sum(table.values.nbytes for tables, _ in list(cache.values()) for table in tables) > _MOST_CACHED_BYTES
    ):
        _caches.clear()
        cache = _caches[task.batch] = {}
    try:
        result = compute(task, cache)
    except InputError as error:
        return Entry(task.portfolio, Exit.BAD_INPUT.value, str(error), None)
    except Exception as error:
        return Entry(
            task.portfolio, Exit.BUG.value, f"this is a bug in varcli ({type(error).__name__}: {error}).", None
        )
    return Entry(task.portfolio, result.exit_code.value, None, result)


def run_batch(tasks: list[Task], executor: Executor | None) -> Batch:
    """Without an executor the tasks run here, one after another."""
    batch = uuid.uuid4().hex
    tasks = [replace(task, batch=batch, here=str(Path(task.here).absolute())) for task in tasks]
    if executor is None:
        return _batch(tasks[0].command, [attempt(task) for task in track(tasks, "Portfolios")])
    futures = [(task, executor.submit(attempt, task)) for task in tasks]
    return _batch(tasks[0].command, [_awaited(task, future) for task, future in track(futures, "Portfolios")])


def _awaited(task: Task, future: Future[Entry]) -> Entry:
    try:
        return future.result()
    except Exception as error:
        return Entry(
            task.portfolio, Exit.BAD_INPUT.value, f"its worker was lost ({type(error).__name__}: {error}).", None
        )


def _batch(command: str, entries: list[Entry]) -> Batch:
    results = [(entry.file, entry.result) for entry in entries if entry.result is not None]
    failures = [f"{file}: {failure}" for file, result in results for failure in result.failures]
    errors = [
        entry.error if entry.error.startswith(entry.file) else f"{entry.file}: {entry.error}"
        for entry in entries
        if entry.error
    ]
    warned = [result for _, result in results if result.warnings]
    return Batch(
        command="batch",
        of=command,
        name="Batch",
        as_of=max((result.as_of for _, result in results if result.as_of), default=None),
        portfolios=entries,
        warnings=[
            f"{len(warned):,} of {len(entries):,} portfolios have warnings of their own; JSON and their own pages"
            " hold them."
        ]
        * bool(warned),
        failures=[*errors, *failures],
    )
