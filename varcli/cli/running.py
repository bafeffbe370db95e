"""Runs one portfolio here, or several as a batch: in this process, in local ones, or on Dask."""

import glob
import os
import signal
from collections.abc import Iterator
from concurrent.futures import Executor
from contextlib import contextmanager
from typing import Any

from varcli.cli.tasks import Task, compute, run_batch
from varcli.errors import Exit, InputError
from varcli.extras import require
from varcli.risk.result import Result
from varcli.tables.files import STANDARD_INPUT

_CONNECT_SECONDS = 10


def run_portfolios(
    command: str,
    names: list[str] | None,
    keywords: dict[str, Any],
    batch: bool,
    jobs: int,
    scheduler: str | None,
) -> Result:
    if not names:
        raise InputError("name a portfolio. `varcli init` writes an example.")
    if jobs > 1 and scheduler is not None:
        raise InputError("give --jobs or --scheduler, not both.")
    # A quoted pattern is expanded here, and makes a batch however many files it finds.
    patterns = [name for name in names if glob.has_magic(name) and not os.path.exists(name)]
    files = [file for name in names for file in (sorted(glob.glob(name)) or [name] if name in patterns else [name])]
    tasks = [Task(command=command, portfolio=file, keywords=keywords) for file in dict.fromkeys(files)]
    alone = len(tasks) == 1 and not (batch or patterns)
    if alone and scheduler is None:
        return compute(tasks[0])
    if STANDARD_INPUT in (*files, keywords.get("positions")):
        raise InputError("a batch cannot read standard input.")
    if scheduler is None and min(jobs, len(tasks)) == 1:
        return run_batch(tasks, None)
    with _local_processes(min(jobs, len(tasks))) if scheduler is None else _cluster(scheduler) as executor:
        done = run_batch(tasks, executor)
    if alone and done.portfolios[0].exit_code == Exit.BAD_INPUT:
        raise InputError(str(done.portfolios[0].error))
    if alone and done.portfolios[0].result is not None:
        only: Result = done.portfolios[0].result
        return only
    return done


@contextmanager
def _local_processes(jobs: int) -> Iterator[Executor]:
    import multiprocessing
    from concurrent.futures import ProcessPoolExecutor

    # polars is not safe across a fork.
    pool = ProcessPoolExecutor(jobs, multiprocessing.get_context("spawn"))
    # Workers inherit this, so that Ctrl-C reaches this process alone.
    handler = signal.signal(signal.SIGINT, signal.SIG_IGN)
    try:
        for _ in range(jobs):
            pool.submit(int)
    finally:
        signal.signal(signal.SIGINT, handler)
    try:
        yield pool
    except KeyboardInterrupt:
        for worker in multiprocessing.active_children():
            worker.terminate()
        raise
    finally:
        pool.shutdown()


@contextmanager
def _cluster(address: str) -> Iterator[Executor]:
    distributed = require("distributed", "cluster", "--scheduler")
    try:
        client = distributed.Client(address, timeout=_CONNECT_SECONDS)
    except (OSError, ValueError) as error:
        raise InputError(f"no Dask scheduler answers at {address}: {error}.", "--scheduler") from None
    with client:
        try:
            client.wait_for_workers(1, timeout=6 * _CONNECT_SECONDS)
        except TimeoutError:
            raise InputError(f"the scheduler at {address} has no workers.", "--scheduler") from None
        yield client.get_executor(pure=False)
