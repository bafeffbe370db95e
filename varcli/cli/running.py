"""Runs one portfolio here, or several as a batch: in this process, in local ones, or on Dask."""

import glob
import os
from functools import partial
from typing import Any

from varcli.cli.tasks import Runner, Task, compute, run_batch, run_here
from varcli.errors import Exit, InputError
from varcli.risk.result import Result
from varcli.tables.files import STANDARD_INPUT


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
    done = run_batch(tasks, _runner(min(jobs, len(tasks)), scheduler))
    if alone and done.portfolios[0].exit_code == Exit.BAD_INPUT:
        raise InputError(str(done.portfolios[0].error))
    if alone and done.portfolios[0].result is not None:
        only: Result = done.portfolios[0].result
        return only
    return done


def _runner(jobs: int, scheduler: str | None) -> Runner:
    if scheduler is not None:
        from varcli.cli.cluster import run_on_cluster

        return partial(run_on_cluster, address=scheduler)
    if jobs > 1:
        from varcli.cli.processes import run_in_processes

        return partial(run_in_processes, jobs=jobs)
    return run_here
