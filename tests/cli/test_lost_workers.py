"""Batches whose workers, parent or scheduler die. The processes are real, and the clusters are on loopback."""

import json
import os
import signal
import socket
import subprocess
import time
from contextlib import contextmanager, suppress
from pathlib import Path

import psutil
import pytest

from tests.support import COMMAND, Outcome, book

# Each method leaves a file named for itself and its process, so that a test can wait for it and count its tries.
PLUGIN = """
import os, signal, time
from pathlib import Path
import varcli

HOME = Path(__file__).parents[1]

def note(name):
    (HOME / f"{name}.{os.getpid()}.{time.time_ns()}").touch()

class Dies(varcli.Estimator, frozen=True):
    times: int = 99
    def estimate(self, sample, confidence):
        if len(list(HOME.glob("dies.*"))) < self.times:
            note("dies")
            os.kill(os.getpid(), signal.SIGKILL)
        return varcli.Estimate(var=1.0, es=2.0)

class Waits(varcli.Estimator, frozen=True):
    def estimate(self, sample, confidence):
        if not (HOME / "go").exists():
            note("waits")
        deadline = time.monotonic() + 300
        while not (HOME / "go").exists() and time.monotonic() < deadline:
            time.sleep(0.02)
        return varcli.Estimate(var=1.0, es=2.0)

class PanicException(BaseException):
    pass

class Panics(varcli.Estimator, frozen=True):
    def estimate(self, sample, confidence):
        raise PanicException("index out of bounds")
"""


@pytest.fixture
def start(write, tmp_path, monkeypatch):
    """Starts a batch with a portfolio for each method given: 0.yaml, 1.yaml and so on."""
    write("site/mortal.py", PLUGIN)
    write("site/mortal-1.dist-info/METADATA", "Metadata-Version: 2.1\nName: mortal\nVersion: 1\n")
    points = "[varcli.estimators]\ndies = mortal:Dies\nwaits = mortal:Waits\npanics = mortal:Panics\n"
    write("site/mortal-1.dist-info/entry_points.txt", points)
    monkeypatch.syspath_prepend(tmp_path / "site")
    monkeypatch.setenv("PYTHONPATH", str(tmp_path / "site"), prepend=os.pathsep)
    started = []

    def start_batch(methods, *flags):
        files = [
            write(f"{number}.yaml", book(name=str(number), methods=method, confidence=0.95))
            for number, method in enumerate(methods)
        ]
        command = [*COMMAND, "report", *files, "-q", "-o", "out/{name}.json", "-o", "out/all.json", *flags]
        pipes = {"stdout": subprocess.PIPE, "stderr": subprocess.PIPE}
        started.append(subprocess.Popen(command, text=True, start_new_session=True, **pipes))
        return started[-1]

    yield start_batch
    (tmp_path / "go").touch()
    for parent in started:
        with suppress(ProcessLookupError):
            os.killpg(parent.pid, signal.SIGKILL)
        parent.communicate()


@contextmanager
def local_cluster(workers=1, **settings):
    import dask
    from distributed import LocalCluster

    options = {"host": "127.0.0.1", "dashboard_address": "127.0.0.1:0", "scheduler_port": 0, "silence_logs": 50}
    with (
        dask.config.set({f"distributed.scheduler.{key}": value for key, value in settings.items()}),
        LocalCluster(n_workers=workers, threads_per_worker=1, **options) as cluster,
    ):
        yield cluster


def ended(parent):
    """The pipes close only when the workers, which share them, have ended too."""
    out, err = parent.communicate(timeout=60)
    return Outcome(parent.returncode, out, err)


def until(condition):
    deadline = time.monotonic() + 60
    while not condition():
        assert time.monotonic() < deadline
        time.sleep(0.02)


def processes_that(verb):
    return [int(note.name.split(".")[1]) for note in Path().glob(f"{verb}.*")]


def alive(pid):
    try:
        return psutil.Process(pid).status() != psutil.STATUS_ZOMBIE
    except psutil.NoSuchProcess:
        return False


def codes():
    return [entry["exit_code"] for entry in json.loads(Path("out/all.json").read_text())["portfolios"]]


def test_a_worker_killed_once_costs_no_report(start):
    outcome = ended(start(["dies:times=1", *["normal"] * 7], "--jobs", "2"))
    assert outcome == Outcome(0, "", "")
    assert len(processes_that("dies")) == 1
    assert codes() == [0] * 8 and len(os.listdir("out")) == 9


def test_only_the_portfolio_that_keeps_killing_its_worker_fails(start):
    outcome = ended(start(["normal", "dies", "normal", "normal"], "--jobs", "2"))
    outcome.refuses("1.yaml: its worker was lost 3 times, the last by signal 9")
    assert len(processes_that("dies")) == 3
    assert codes() == [0, 2, 0, 0]


@pytest.mark.parametrize("number", [signal.SIGTERM, signal.SIGKILL], ids=["SIGTERM", "SIGKILL"])
def test_busy_workers_end_with_their_parent(start, number):
    parent = start(["waits"] * 3, "--jobs", "2")
    until(lambda: len(processes_that("waits")) == 2)
    parent.send_signal(number)
    until(lambda: not any(map(alive, processes_that("waits"))))
    assert "Traceback" not in ended(parent).err
    assert len(processes_that("waits")) == 2 and not list(Path().glob("out/*"))


def test_a_panic_fails_one_portfolio(start):
    outcome = ended(start(["panics", "normal"]))
    assert "0.yaml: this is a bug in varcli (PanicException" in outcome.err and "Traceback" not in outcome.err
    assert codes() == [1, 0]


def test_want_of_memory_is_no_bug_in_a_batch(cli, write, monkeypatch):
    from varcli.inputs.market_data import loading

    def exhaust(*given, **named):
        raise MemoryError

    monkeypatch.setattr(loading, "read_tables", exhaust)
    outcome = cli("report", write("a.yaml", book()), "--batch")
    assert outcome.code == 2 and "a.yaml: out of memory" in outcome.err


def test_dask_fails_only_the_portfolio_that_kills_its_worker(start):
    # The one worker holds all the tasks, so Dask blames its death on each.
    with local_cluster(**{"allowed-failures": 0, "worker-saturation": float("inf")}) as cluster:
        parent = start(["waits", "dies", "normal", "normal"], "--scheduler", cluster.scheduler_address)
        until(lambda: len(cluster.scheduler.tasks) == 4)
        Path("go").touch()
        outcome = ended(parent)
    assert codes() == [0, 2, 0, 0]
    outcome.refuses("1.yaml: its worker was lost each time")


def test_dask_tasks_are_cancelled_with_their_parent(start):
    with local_cluster() as cluster:
        parent = start(["waits"] * 4, "--scheduler", cluster.scheduler_address)
        until(lambda: processes_that("waits") and len(cluster.scheduler.tasks) == 4)
        parent.terminate()
        outcome = ended(parent)
        until(lambda: not cluster.scheduler.tasks)
        Path("go").touch()
    assert outcome.code == 128 + signal.SIGTERM and "Traceback" not in outcome.err
    assert not list(Path().glob("out/*"))


def test_a_lost_scheduler_is_named(start):
    with local_cluster() as cluster:
        address = cluster.scheduler_address
        parent = start(["waits"], "--scheduler", address)
        until(lambda: processes_that("waits"))
        # The port stays this test's own: only the connection to the batch is cut.
        for stream in list(cluster.scheduler.client_comms.values()):
            cluster.loop.add_callback(stream.comm.abort)
        outcome = ended(parent)
        Path("go").touch()
    outcome.refuses(f"the scheduler at {address} was lost")


def test_a_cluster_left_without_workers_keeps_what_was_done(start, cli, write, monkeypatch):
    from varcli.cli import cluster as runner

    monkeypatch.setattr(runner, "_PATIENCE_SECONDS", 2)
    files = [write(f"{method}.yaml", book(methods=method)) for method in ("normal", "waits")]
    with local_cluster(workers=2) as cluster:
        finish = runner._entry

        def finish_and_lose_the_workers(*arguments):
            for nanny in cluster.workers.values():
                cluster.sync(nanny.close, timeout=0.5)
            return finish(*arguments)

        monkeypatch.setattr(runner, "_entry", finish_and_lose_the_workers)
        outcome = cli("report", *files, "-o", "out/all.json", "--scheduler", cluster.scheduler_address)
    assert codes() == [0, 2]
    assert "waits.yaml: the scheduler at" in outcome.err and "has no workers" in outcome.err


@pytest.mark.parametrize(("scheme", "listens"), [("tcp", False), ("tcp", True), ("tls", False)])
def test_an_unreachable_scheduler_is_refused_in_a_line(cli, monkeypatch, scheme, listens):
    monkeypatch.setattr("varcli.cli.cluster._CONNECT_SECONDS", 0.3)
    with socket.socket() as port:
        port.bind(("127.0.0.1", 0))
        if listens:
            port.listen()
        address = f"{scheme}://127.0.0.1:{port.getsockname()[1]}"
        cli("report", book(), "--scheduler", address).refuses(f"no Dask scheduler answers at {address}")


def test_an_empty_address_is_refused_before_any_connection(cli, monkeypatch):
    monkeypatch.delattr("distributed.Client")
    cli("report", book(), "--scheduler", "").refuses("the address is empty")
