import io
import json
import os
import signal
import subprocess
import time
from pathlib import Path

import polars as pl
import pytest

from tests.support import COMMAND, book, process


@pytest.fixture
def funds(write):
    changes = {"a": {}, "b": {"limits": [{"max": 1}]}, "c": {"horizn": 1}, "d": {"window": 50}}
    return [write(f"funds/{name}.yaml", book(**each)) for name, each in changes.items()]


def test_one_bad_portfolio_does_not_stop_the_rest(cli, funds):
    outcome = cli("report", *funds, "-o", "out/{name}.json", "-o", "all.json", "-o", "all.html", "-o", "-")
    assert outcome.code == 3 and "1 BREACHED, 1 failed, 1 incomplete, 1 ok" in outcome.out and "horizn" in outcome.err
    entries = json.loads(Path("all.json").read_text())["portfolios"]
    assert [entry["exit_code"] for entry in entries] == [0, 3, 2, 4]
    assert Path("out/a.json").read_text() == cli("report", funds[0], "-f", "json").out
    assert entries[0]["result"] == json.loads(Path("out/a.json").read_text()) and not Path("out/c.json").exists()
    assert [cli("report", funds[0], other).code for other in funds[2:]] == [2, 4]
    frame = pl.read_csv(io.StringIO(cli("report", "funds/*.yaml", "-f", "csv").out))
    assert set(frame["file"]) == set(funds) and frame["error"].count() == 1
    assert cli("report", funds[0], "--batch", "-f", "json").json["command"] == "batch"


def test_two_portfolios_never_share_an_output(cli, write):
    outcome = cli("report", write("x/p.yaml", book()), write("y/p.yaml", book(window=600)), "-o", "{name}.json")
    assert outcome.code == 2 and "already written" in outcome.err
    assert json.loads(Path("p.json").read_text())["window"]["observations"] == 500


def test_a_shared_file_is_parsed_once_a_batch(cli, funds, monkeypatch):
    from varcli.inputs.market_data import loading

    parsed, read = [], loading.read_tables
    monkeypatch.setattr(loading, "read_tables", lambda *given, **named: parsed.append(1) or read(*given, **named))
    cli("report", *funds)
    cli("report", *funds)
    assert len(parsed) == 2


@pytest.mark.parametrize("command", [("report",), ("backtest", "--days", 300, "--series", "s.csv")])
def test_local_processes_give_the_same_bytes(cli, funds, command):
    serial = cli(*command, *funds, "-f", "json")
    assert process(*command, *funds, "-f", "json", "--jobs", 2) == serial
    assert max(map(len, cli(*command, *funds).out.splitlines())) <= 80


def test_dask_gives_the_same_bytes_though_a_worker_is_lost(cli, write):
    from distributed import Client, LocalCluster

    files = [
        write(f"{number}.yaml", book(methods="caviar", confidence=0.95, window=300 + number)) for number in range(6)
    ]
    arguments = ["backtest", *files, "--days", "40", "-f", "json"]
    options = {"host": "127.0.0.1", "dashboard_address": "127.0.0.1:0", "scheduler_port": 0, "silence_logs": 50}
    with LocalCluster(n_workers=2, threads_per_worker=1, **options) as cluster, Client(cluster) as client:
        workers = client.run(os.getpid)
        child = subprocess.Popen(
            [*COMMAND, *arguments, "--scheduler", cluster.scheduler_address], stdout=subprocess.PIPE, text=True
        )
        while not (busy := [worker for worker, tasks in client.processing().items() if tasks]):
            assert child.poll() is None
            time.sleep(0.01)
        os.kill(workers[busy[0]], signal.SIGKILL)
        assert (child.communicate(timeout=120)[0], child.returncode) == (cli(*arguments).out, 0)
        assert busy[0] not in client.processing()


def test_a_batch_with_no_result_leaves_yesterdays_file(cli, write, funds):
    assert cli("report", funds[2], "absent.yaml", "-o", write("all.json", "yesterday")).code == 2
    assert Path("all.json").read_text() == "yesterday"


def test_each_portfolio_gets_its_own_series_and_its_own_row(cli, write):
    files = [write(f"{name}.yaml", book(name=name.upper(), methods="normal")) for name in "ab"]
    assert cli("backtest", *files, "--days", 30, "--series", "s/{name}.csv").code == 0
    assert sorted(os.listdir("s")) == ["A.csv", "B.csv"]
    assert "c.yaml" in cli("report", files[0], write("c.yaml", book(name="A"))).out
