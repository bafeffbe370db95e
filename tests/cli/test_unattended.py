"""The real process, as cron and pipelines run it."""

import hashlib
import json
import os
import pty
import resource
import signal
import subprocess
import time
from pathlib import Path

import pytest

from tests.support import COMMAND, SAMPLE, STOCKS, book, process

QUICK = ("-m", "normal", "--no-track-record")


def on_a_terminal(*arguments, **environment):
    """Everything that a terminal on both streams would receive."""
    ours, theirs = pty.openpty()
    child = subprocess.Popen(
        [*COMMAND, *map(str, arguments)], stdout=theirs, stderr=theirs, env={"TERM": "xterm", **environment}
    )
    os.close(theirs)
    received = b""
    with open(ours, "rb", buffering=0) as terminal:
        try:
            while chunk := terminal.read(65536):
                received += chunk
        except OSError:
            pass
    child.wait()
    return received


def test_an_empty_environment_no_terminal_and_another_folder(tmp_path):
    outputs = [flag for name in ("r.json", "r.csv", "r.html", "out/{name}-{as_of}.txt", "-") for flag in ("-o", name)]
    outcome = process("report", SAMPLE, *QUICK, *outputs, env={}, cwd=tmp_path, stdin=subprocess.DEVNULL)
    assert (outcome.code, outcome.err) == (0, "") and "\x1b" not in outcome.out
    assert (tmp_path / "out" / "US-long-short-2022-12-28.txt").read_text().startswith("US long-short")
    assert (tmp_path / "r.html").read_text().startswith("<!DOCTYPE html>") and (
        tmp_path / "r.csv"
    ).read_text().startswith("portfolio,")
    again = process("report", SAMPLE.name, *QUICK, "-f", "json", cwd=SAMPLE.parent, env={"PYTHONHASHSEED": "7"})
    assert again.out == (tmp_path / "r.json").read_text()
    assert {each["sha256"] for each in again.json["inputs"]} == {
        hashlib.sha256(path.read_bytes()).hexdigest() for path in (SAMPLE, STOCKS)
    }
    assert again.json["settings"]["methods"] == [{"name": "normal", "label": "normal", "mean": "sample"}]


def test_an_ascii_locale(write):
    outcome = process("report", write("p.yaml", book(name="Société")), env={"PYTHONIOENCODING": "ascii"})
    assert outcome.code == 0 and outcome.out.isascii() and "####" in outcome.out


def test_colour_and_progress_only_on_a_terminal():
    assert b"\x1b[1m" in on_a_terminal("report", SAMPLE, *QUICK)
    assert b"\x1b" not in on_a_terminal("report", SAMPLE, *QUICK, NO_COLOR="1")
    slow = ("backtest", SAMPLE, "-m", "caviar", "--days", 150, "-c", 95, "-f", "csv")
    assert b"\x1b[?25l" in on_a_terminal(*slow)
    piped = process(*slow, env={"FORCE_COLOR": "1", "TERM": "xterm"})
    assert "\x1b" not in piped.out + piped.err and "\r" not in piped.err


def test_a_closed_pipe_is_quiet_and_keeps_the_exit_code(write):
    child = subprocess.Popen(
        [*COMMAND, "report", write("p.yaml", book(limits=[{"max": 1}])), "-f", "json"],
        stdout=subprocess.PIPE,
        stderr=subprocess.PIPE,
    )
    child.stdout.close()
    assert [line[:7] for line in child.stderr.read().splitlines()] == [b"breach:"] and child.wait() == 3


@pytest.mark.parametrize(
    ("stop", "flags"), [(signal.SIGINT, ()), (signal.SIGINT, ("p.yaml", "--jobs", "2")), (signal.SIGKILL, ())]
)
def test_ctrl_c_is_quiet_and_no_interruption_touches_yesterdays_file(write, stop, flags):
    write("p.yaml", book())
    command = [*COMMAND, "backtest", str(SAMPLE), *flags, "-m", "caviar", "-o", write("r.json", "yesterday")]
    # A test runner may ignore Ctrl-C, and children inherit that.
    child = subprocess.Popen(
        command,
        stderr=subprocess.PIPE,
        start_new_session=True,
        preexec_fn=lambda: signal.signal(signal.SIGINT, signal.SIG_DFL),
    )
    time.sleep(2)
    os.killpg(child.pid, stop)
    assert (child.communicate(timeout=60)[1], child.returncode) == (b"", 130 if stop == signal.SIGINT else -stop)
    assert Path("r.json").read_text() == "yesterday"


def test_a_full_disk_or_a_failed_run_leaves_yesterdays_files_whole(write):
    outputs = ("-o", write("small.txt", "yesterday"), "-o", write("large.json", "yesterday"))
    full = process(
        "report",
        write("p.yaml", book()),
        *outputs,
        preexec_fn=lambda: resource.setrlimit(resource.RLIMIT_FSIZE, (9000, 9000)),
    )
    full.refuses("cannot write large.json")
    today = Path("small.txt").read_text()
    assert "VaR" in today
    process("report", "p.yaml", "--window", 1, *outputs).refuses("window")
    assert {name: Path(name).read_text() for name in os.listdir() if name != "p.yaml"} == {
        "small.txt": today,
        "large.json": "yesterday",
    }


def test_a_kill_in_the_middle_of_writing(write):
    script = "import os, sys; os.fsync = lambda _: os.kill(os.getpid(), 9); from varcli.__main__ import main; main()"
    done = subprocess.run(
        [COMMAND[0], "-c", script, "report", write("p.yaml", book()), "-o", write("r.json", "yesterday")]
    )
    assert (done.returncode, Path("r.json").read_text()) == (-9, "yesterday")


def test_a_replaced_file_keeps_its_mode_and_its_link(cli, write):
    Path(write("real.json", "")).chmod(0o600)
    os.symlink("real.json", "link.json")
    assert cli("report", book(name="../a/b"), "-o", "link.json", "-o", "{name}.csv").code == 0
    assert json.loads(Path("real.json").read_text()) and Path("real.json").stat().st_mode & 0o777 == 0o600
    assert Path("a-b.csv").exists()
    cli("report", "p.yaml", "-o", "r.pdf").refuses(".html")
    cli("report", "p.yaml", "-o", "{date}.json").refuses("{as_of}")
    cli("report", "p.yaml", "-o", "p.yaml", "-f", "json").refuses("input")


def test_quiet_speaks_only_of_breaches_and_failures(write):
    calm = process("report", write("p.yaml", book(window=250)), "--quiet")
    assert (calm.code, calm.out, calm.err) == (0, "", "")
    loud = process("report", write("p.yaml", book(window=50, limits=[{"max": 1}])), "--quiet", "-o", "r.json")
    assert (loud.code, loud.out, [line.split(":")[0] for line in loud.err.splitlines()]) == (
        3,
        "",
        ["failed", "breach"],
    )


@pytest.mark.parametrize(
    "arguments",
    [
        "backtest a.yaml --days 30 --series prices.csv",
        "optimize a.yaml --save-positions a.yaml",
        "optimize a.yaml --save-positions prices.csv",
        "explain saved.json saved.json -o saved.json",
        "backtest a.yaml --days 30 --series same.csv -o same.csv",
        "report a.yaml -f json -o folder/",
    ],
)
def test_no_output_replaces_an_input_or_another_output(cli, write, arguments):
    write("a.yaml", book(data=write("prices.csv", STOCKS.read_bytes()), methods="normal"))
    cli("report", "a.yaml", "-o", "saved.json")
    before = {path: path.read_bytes() for path in Path().iterdir()}
    cli(*arguments.split()).refuses()
    assert {path: path.read_bytes() for path in Path().iterdir()} == before


def test_dev_stdout_adds_to_a_log(write):
    with open(write("log", "keep\n"), "a") as log:
        subprocess.run([*COMMAND, "report", SAMPLE, *QUICK, "-f", "csv", "-o", "/dev/stdout"], stdout=log, check=True)
    assert Path("log").read_text().startswith("keep\nportfolio,")
