"""Whole-process timings, interleaved so that a busy machine slows both sides alike."""

import os
import subprocess
import sys
import time
from pathlib import Path
from statistics import median

import numpy as np
import polars as pl

from tests.support import weekdays

VARCLI = str(Path(sys.executable).with_name("varcli"))
FLOOR = "import numpy, polars, typer, yaml, rich.table, scipy.special, scipy.optimize"
# A child's peak memory starts from its parent's, so a small process starts the one that is measured.
LAUNCHER = """
import os, subprocess, sys, time
started = time.perf_counter()
child = subprocess.Popen(sys.argv[1:], stdout=subprocess.DEVNULL, stderr=subprocess.DEVNULL)
_, status, usage = os.wait4(child.pid, 0)
print(time.perf_counter() - started, usage.ru_maxrss / 1024, os.waitstatus_to_exitcode(status))
"""


def python(code):
    return [sys.executable, "-c", code]


def varcli(*arguments):
    return [VARCLI, *map(str, arguments)]


def measure(*commands, repeats=7):
    """Median seconds and peak megabytes of each command."""
    runs = [[_once(command) for command in commands] for _ in range(repeats)]
    return [tuple(map(median, zip(*each, strict=True))) for each in zip(*runs, strict=True)]


def _once(command):
    environment = {key: value for key, value in os.environ.items() if key != "PYTHONDONTWRITEBYTECODE"}
    printed = subprocess.check_output([sys.executable, "-c", LAUNCHER, *command], env=environment)
    seconds, megabytes, code = map(float, printed.split())
    assert code in (0, 3), f"{command} exited with {code}"
    return seconds, megabytes


def in_process(*functions, repeats=9):
    def seconds(function):
        started = time.perf_counter()
        function()
        return time.perf_counter() - started

    return [median(each) for each in zip(*([*map(seconds, functions)] for _ in range(repeats)), strict=True)]


def show(label, ours, reference, target, unit="s"):
    ratio = ours / reference
    verdict = "" if ratio <= target else "  MISSED"
    print(f"{label:58}{ours:7.4g} {unit:2}{reference:8.4g} {unit:2}{ratio:8.3g}{target:8.3g}{verdict}", flush=True)


def synthetic_book(folder, assets, days, extra="", long_only=False):
    """Prices with a market factor and fat tails, and a portfolio that holds them all."""
    random = np.random.default_rng(assets)
    moves = 0.007 * (random.standard_t(5, (days + 1, 1)) + random.standard_t(5, (days + 1, assets))) + 3e-4
    names = [f"S{number}" for number in range(assets)]
    frame = pl.DataFrame(100 * np.exp(np.cumsum(moves, axis=0)), schema=names)
    data = folder / f"prices-{assets}.csv"
    frame.insert_column(0, pl.Series("date", weekdays(days + 1, "2000-01-03"))).write_csv(data, float_precision=4)
    sizes = np.full(assets, 1e5) if long_only else random.normal(1e5, 1e5, assets)
    rows = [f"  - {{asset: {name}, value: {sizes[at]:.0f}, book: B{at % 5}}}\n" for at, name in enumerate(names)]
    portfolio = folder / f"book-{assets}.yaml"
    portfolio.write_text(f"data: {data.name}\n{extra}\npositions:\n{''.join(rows)}")
    return portfolio, data
