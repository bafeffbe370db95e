"""Runs a batch's tasks on a Dask cluster."""

import logging
import threading
import time
from collections.abc import Generator, Iterator
from concurrent.futures import FIRST_COMPLETED, Future, wait
from contextlib import contextmanager, suppress
from typing import Any

from varcli.analysis.batch import Entry
from varcli.cli.tasks import Task, attempt, failed
from varcli.errors import InputError
from varcli.extras import require

_CONNECT_SECONDS = 10
# How long a cluster may be without workers, or its scheduler silent.
_PATIENCE_SECONDS = 60
_POLL_SECONDS = 0.5


class _ClusterLost(Exception):
    """The cluster can run no more tasks."""


def run_on_cluster(tasks: list[Task], address: str) -> Generator[Entry, None, None]:
    """Yields an entry for each task, as it ends. If the cluster is lost, the tasks that are left fail."""
    distributed = require("distributed", "cluster", "--scheduler")
    unfinished = {task.portfolio: task for task in tasks}
    with _connected(distributed, address) as client:
        try:
            for entry in _entries(client, tasks, distributed.KilledWorker):
                del unfinished[entry.file]
                yield entry
        except _ClusterLost as loss:
            for task in unfinished.values():
                yield failed(task, f"the scheduler at {address} {loss}. Run it again when the cluster is back.")


@contextmanager
def _connected(distributed: Any, address: str) -> Iterator[Any]:
    """A client of a cluster that has a worker. Closing it cancels the tasks that have not started."""
    if not address.strip():
        raise InputError("the address is empty. Give one such as tcp://HOST:8786.", "--scheduler")
    # Dask logs tracebacks of the faults that are reported here in a line.
    for logger in ("distributed", "distributed.client", "tornado.application"):
        logging.getLogger(logger).setLevel(logging.CRITICAL + 1)
    try:
        client = _client(distributed, address)
    except Exception as error:
        # Dask has no one class for this: a missing certificate or another kind of server raises others than OSError.
        raise InputError(f"no Dask scheduler answers at {address}: {_described(error)}.", "--scheduler") from None
    try:
        try:
            _await_workers(client)
        except _ClusterLost as loss:
            raise InputError(f"the scheduler at {address} {loss}.", "--scheduler") from None
        yield client
    finally:
        with suppress(OSError):
            client.close(timeout=_CONNECT_SECONDS)


def _client(distributed: Any, address: str) -> Any:
    """Dask's timeout leaves out the handshake, so a port that accepts and stays silent would hold it for ever."""
    client: Future[Any] = Future()

    def connect() -> None:
        try:
            client.set_result(distributed.Client(address, timeout=_CONNECT_SECONDS, set_as_default=False))
        except Exception as error:
            client.set_exception(error)

    threading.Thread(target=connect, daemon=True).start()
    if not wait([client], timeout=2 * _CONNECT_SECONDS).done:
        raise TimeoutError(f"no reply in {2 * _CONNECT_SECONDS} s")
    return client.result()


def _entries(client: Any, tasks: list[Task], killed_worker: type[Exception]) -> Iterator[Entry]:
    suspects = []
    for task, future in _completed(client, tasks):
        if isinstance(future.exception(), killed_worker):
            suspects.append(task)
        else:
            yield _entry(task, future, killed_worker)
    # Dask blames a death on every task that the worker held, started or not. Alone, only the cause fails again.
    for suspect in suspects:
        for task, future in _completed(client, [suspect]):
            yield _entry(task, future, killed_worker)


def _entry(task: Task, future: Future[Entry], killed_worker: type[Exception]) -> Entry:
    error = future.exception()
    if error is None:
        return future.result()
    if isinstance(error, killed_worker):
        return failed(
            task, "its worker was lost each time that it ran. If memory ran out, use a shorter window or fewer paths."
        )
    return failed(
        task,
        f"the cluster could not run it ({_described(error)}). The scheduler and its workers need varcli"
        f" {task.version}.",
    )


def _completed(client: Any, tasks: list[Task]) -> Iterator[tuple[Task, Future[Entry]]]:
    executor = client.get_executor(pure=False)
    try:
        pending = {executor.submit(attempt, task): task for task in tasks}
    except Exception:
        # A client that has lost its scheduler raises a plain Exception.
        _await_workers(client)
        raise
    while pending:
        done, _ = wait(pending, timeout=_POLL_SECONDS, return_when=FIRST_COMPLETED)
        finished = [future for future in done if not future.cancelled()]
        for future in finished:
            yield pending.pop(future), future
        if len(finished) < len(done):
            raise _ClusterLost("was lost, or cancelled the batch")
        if not done:
            _await_workers(client)


def _await_workers(client: Any) -> None:
    """Returns once the cluster has a worker. Dask itself would keep a task waiting for ever."""
    deadline = time.monotonic() + _PATIENCE_SECONDS
    while not _has_workers(client):
        if time.monotonic() > deadline:
            raise _ClusterLost("has no workers")
        time.sleep(_POLL_SECONDS)


def _has_workers(client: Any) -> bool:
    if client.status != "running":
        raise _ClusterLost("was lost")
    try:
        return bool(client.nthreads(callback_timeout=_PATIENCE_SECONDS))
    except (OSError, RuntimeError):
        raise _ClusterLost("was lost") from None


def _described(error: BaseException) -> str:
    first_line = str(error).strip().partition("\n")[0].rstrip(".")
    return first_line or type(error).__name__
