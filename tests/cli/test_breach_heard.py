"""Whatever becomes of the outputs and the streams, a breach is named and the exit code is the documented one."""

import json
import os
import resource
import signal
import subprocess
from pathlib import Path

import pytest

from tests.support import COMMAND, book, process

BREACHED = book(methods="normal", limits=[{"max": 1}])

needs_full_device = pytest.mark.skipif(not os.path.exists("/dev/full"), reason="needs /dev/full")


def shell(line):
    """Runs varcli with the arguments and redirections of a shell line, and with buffered streams, as cron does."""
    return subprocess.run(
        ["sh", "-c", f'unset PYTHONUNBUFFERED; exec "$@" {line}', "sh", *COMMAND], capture_output=True, text=True
    )


def after(setup, *arguments):
    """Runs varcli in a process that has first run the statements of `setup`."""
    script = f"{setup}\nfrom varcli.__main__ import main\nmain()"
    return subprocess.run([COMMAND[0], "-c", script, *arguments], capture_output=True, text=True)


def kinds(stderr):
    return [line.split(":")[0] for line in stderr.splitlines()]


@needs_full_device
@pytest.mark.parametrize(
    ("line", "code", "said"),
    [
        ("report p.yaml -q -f json >/dev/full", 3, ["breach", "error"]),
        ("whatif p.yaml --trade KO=close -q -f csv >/dev/full", 3, ["breach", "error"]),
        ("report p.yaml --batch -q -f json >/dev/full", 3, ["breach", "error"]),
        ("report p.yaml -q 2>/dev/full", 3, []),
        ("report p.yaml >&- 2>/dev/full <&-", 3, []),
        ("report p.yaml >/dev/full 2>&-", 3, []),
        ("report absent.yaml 2>/dev/full", 2, []),
        ("report --no-such-flag 2>/dev/full", 2, []),
        ("--help >/dev/full", 2, ["error"]),
        ("--version >/dev/full", 2, ["error"]),
        ("init demo >/dev/full", 2, ["error"]),
    ],
)
def test_full_and_closed_streams(write, line, code, said):
    write("p.yaml", BREACHED)
    done = shell(line)
    assert (done.returncode, kinds(done.stderr)) == (code, said)


@pytest.mark.parametrize(("arguments", "code"), [("--help", 0), ("report p.yaml -q -f json -o /dev/stdout", 3)])
def test_a_reader_that_has_gone_changes_no_code(write, arguments, code):
    write("p.yaml", BREACHED)
    reader, writer = os.pipe()
    os.close(reader)
    done = subprocess.run([*COMMAND, *arguments.split()], stdout=writer, stderr=subprocess.PIPE, text=True)
    os.close(writer)
    assert (done.returncode, kinds(done.stderr)) == (code, ["breach"] if code else [])


@pytest.mark.parametrize("flags", [(), ("--batch",)])
def test_outputs_that_fail_stop_neither_the_others_nor_the_breach(write, flags):
    write("p.yaml", BREACHED)
    os.mkdir("folder.json")
    outputs = ("folder.json", "p.yaml/r.csv", "r.json", "{name}.csv", "-")
    outcome = process("report", "p.yaml", "-q", *flags, *(f"--output={output}" for output in outputs))
    assert (outcome.code, kinds(outcome.err)) == (3, ["breach", "error", "error"])
    assert json.loads(Path("r.json").read_text()) and Path("p.csv").exists() and "BREACH" in outcome.out


def test_a_portfolios_other_files_are_written_in_a_batch(write):
    os.mkdir("p.json")
    outcome = process("report", write("p.yaml", BREACHED), "--batch", "-q", "-o", "{name}.json", "-o", "{name}.csv")
    assert (outcome.code, kinds(outcome.err)) == (3, ["failed", "breach"]) and Path("p.csv").exists()


@pytest.mark.parametrize(("error", "code"), [("MemoryError", 3), ("ZeroDivisionError", 1)])
def test_a_render_that_fails(write, error, code):
    setup = f"""
import varcli.render as formats
def render(result, name, options, whole=formats.render):
    if name == "html":
        raise {error}
    return whole(result, name, options)
formats.render = render
"""
    done = after(setup, "report", write("p.yaml", BREACHED), "-q", "-o", "r.html", "-o", "r.json")
    assert (done.returncode, kinds(done.stderr)) == (code, ["breach", "error"])
    assert sorted(os.listdir()) == ["p.yaml", "r.json"]


@pytest.mark.parametrize("stop", [signal.SIGTERM, signal.SIGHUP])
def test_a_signal_while_writing_leaves_no_temporary_file(write, stop):
    setup = (
        f"import os, signal; signal.signal({stop:d}, signal.SIG_DFL); os.fsync = lambda _: os.kill(os.getpid(),"
        f" {stop:d})"
    )
    done = after(setup, "report", write("p.yaml", BREACHED), "-q", "-o", write("r.json", "yesterday"))
    assert (done.returncode, kinds(done.stderr)) == (128 + stop, ["breach"])
    assert sorted(os.listdir()) == ["p.yaml", "r.json"] and Path("r.json").read_text() == "yesterday"


def test_init_on_a_full_disk_leaves_nothing(write):
    process("init", preexec_fn=lambda: resource.setrlimit(resource.RLIMIT_FSIZE, (9000, 9000))).refuses("cannot write")
    assert os.listdir() == []
