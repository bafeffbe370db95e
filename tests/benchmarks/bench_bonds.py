"""A book of priced bonds on a par curve, against a QuantLib loop that relinks its curve for each scenario."""

import time
from datetime import timedelta

import numpy as np
import QuantLib as ql

from tests.benchmarks.timing import measure, show, varcli
from tests.quantlib import fixed_bond, on_curve, par_curve, set_today
from tests.support import weekdays, wide_csv

TENORS = np.array([1, 2, 3, 5, 7, 10, 20, 30])
SCENARIOS = 1500
DATES = weekdays(SCENARIOS + 1, "2017-01-02")
TODAY = DATES[-1].item()
_STEPS = np.random.default_rng(0).normal(0, 1, (SCENARIOS + 1, 1 + len(TENORS)))
YIELDS = 0.03 + TENORS / 3000 + np.cumsum(3e-4 * _STEPS[:, :1] + 3e-5 * _STEPS[:, 1:], axis=0)


def bonds(count):
    random = np.random.default_rng(1)
    for days in random.integers(200, 30 * 365, count).tolist():
        yield TODAY + timedelta(days), random.uniform(0.02, 0.07), 100 - min(days / 365, 8) * random.uniform(-0.5, 3)


def portfolio(folder, count):
    names = [f"Y{tenor}" for tenor in TENORS]
    (folder / "yields.csv").write_text(wide_csv(DATES, **dict(zip(names, YIELDS.T, strict=True))))
    rows = (
        f"  - {{id: B{number}, type: bond, curve: par, quantity: 1m, coupon: {coupon:.4f}, maturity: {maturity},"
        f" price: {price:.3f}}}\n"
        for number, (maturity, coupon, price) in enumerate(bonds(count))
    )
    path = folder / f"bonds-{count}.yaml"
    curves = f"curves: {{par: {{tenors: [{', '.join(names)}], rates: par, compounding: semiannual}}}}"
    path.write_text(f"data: {{file: yields.csv, kind: yields}}\n{curves}\npositions:\n{''.join(rows)}")
    return path


def loop_seconds(count, scenarios=20):
    """Scaled from so many scenarios. Building the trades is not counted."""
    today = set_today(TODAY)
    handle = ql.RelinkableYieldTermStructureHandle(par_curve(today, TENORS, YIELDS[-1]))
    book = []
    for maturity, coupon, price in bonds(count):
        book.append(fixed_bond(today, maturity, coupon, 2))
        on_curve(book[-1], handle, price, "semiannual")
    started = time.perf_counter()
    for move in np.diff(YIELDS, axis=0)[:scenarios]:
        handle.linkTo(par_curve(today, TENORS, YIELDS[-1] + move))
        sum(bond.NPV() for bond in book)
    return (time.perf_counter() - started) * SCENARIOS / scenarios


def run(folder):
    (usual,) = measure(varcli("report", portfolio(folder, 5000)), repeats=3)
    show("5,000 priced bonds / a QuantLib loop", usual[0], loop_seconds(5000), 1 / 10)
    (large,) = measure(varcli("report", portfolio(folder, 50_000)), repeats=1)
    show("50,000 priced bonds / 5,000", large[0], usual[0], 10)
    show("50,000 priced bonds, peak memory / 1 GB", large[1], 1000, 1, "MB")
