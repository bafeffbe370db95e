"""A book of swaps on a par curve, against a QuantLib loop that relinks its curve for each scenario."""

import time
from datetime import timedelta

import numpy as np
import QuantLib as ql

from tests.benchmarks.bench_bonds import DATES, SCENARIOS, TENORS, TODAY, YIELDS
from tests.benchmarks.timing import measure, show, varcli
from tests.quantlib import par_curve, set_today
from tests.quantlib_swaps import vanilla_swap
from tests.support import wide_csv

CONVENTIONS = {"frequency": 2, "day_count": "30/360", "float_frequency": 4, "float_day_count": "act/360"}


def swaps(count):
    random = np.random.default_rng(1)
    for number in range(count):
        yield {
            "id": f"S{number}",
            "quantity": 1_000_000,
            "fixed": "pay" if number % 3 else "receive",
            "rate": round(random.uniform(0.01, 0.05), 4),
            "start": TODAY - timedelta(int(random.integers(1, 1000))),
            "maturity": TODAY + timedelta(int(random.integers(200, 30 * 365))),
            "fixing": 0.03,
        } | CONVENTIONS


def portfolio(folder, count):
    names = [f"Y{tenor}" for tenor in TENORS]
    (folder / "yields.csv").write_text(wide_csv(DATES, **dict(zip(names, YIELDS.T, strict=True))))
    written = (", ".join(f"{key}: {value}" for key, value in terms.items()) for terms in swaps(count))
    rows = "".join(f"  - {{type: swap, curve: par, {terms}}}\n" for terms in written)
    curves = f"curves: {{par: {{tenors: [{', '.join(names)}], rates: par}}}}"
    path = folder / f"swaps-{count}.yaml"
    path.write_text(f"data: {{file: yields.csv, kind: yields}}\n{curves}\npositions:\n{rows}")
    return path


def loop_seconds(count, sample=500, scenarios=20):
    """Scaled from a sample of the swaps and the scenarios. Building the trades is not counted."""
    today = set_today(TODAY)
    handle = ql.RelinkableYieldTermStructureHandle()
    book = [vanilla_swap(terms, today, handle) for terms in swaps(sample)]
    curves = [par_curve(today, TENORS, YIELDS[-1] + move) for move in np.diff(YIELDS, axis=0)[:scenarios]]
    started = time.perf_counter()
    for curve in curves:
        handle.linkTo(curve)
        sum(swap.NPV() for swap in book)
    return (time.perf_counter() - started) * SCENARIOS / scenarios * count / sample


def run(folder):
    (usual,) = measure(varcli("report", portfolio(folder, 5000)), repeats=3)
    show("5,000 swaps / a QuantLib loop", usual[0], loop_seconds(5000), 1 / 25)
    (large,) = measure(varcli("report", portfolio(folder, 50_000)), repeats=1)
    show("50,000 swaps / 5,000", large[0], usual[0], 10)
    show("50,000 swaps, peak memory / 1 GB", large[1], 1000, 1, "MB")
