from tests.benchmarks.timing import measure, python, show, synthetic_book, varcli
from tests.support import wide_csv

# A sample of the days stands for all: arch's time a fit does not depend on how many follow.
ARCH_FITS = 500
ARCH_LOOP = """
import sys, numpy, arch
returns, start = numpy.loadtxt({path!r}, skiprows=1), None
for origin in range(1000, 6000):
    if (origin // 100) % (5000 // {fits}) == 0:
        model = arch.arch_model(returns[origin - 1000 : origin])
        fit = model.fit(disp="off", starting_values=start, show_warning=False)
        start = fit.params
        fit.forecast()
"""


def run(folder):
    from skfolio.datasets import load_sp500_dataset

    path = folder / "returns.csv"
    path.write_text(wide_csv(None, A=100 * load_sp500_dataset().pct_change().mean(axis=1).to_numpy()[-6000:]))
    flags = ("--kind", "pnl", "-m", "garch", "-c", "99", "--window", 1000, "-f", "json")
    loop = python(ARCH_LOOP.format(path=str(path), fits=ARCH_FITS))
    ours, theirs, imports = measure(varcli("backtest", path, *flags), loop, python("import numpy, arch"), repeats=3)
    whole_loop = imports[0] + (theirs[0] - imports[0]) * 5000 / ARCH_FITS
    show(f"5,000 GARCH refits / arch (timed on {ARCH_FITS} of them)", ours[0], whole_loop, 1 / 12)
    portfolio, _ = synthetic_book(folder, 20, 6000, "window: 1000")
    four = [flag for name in ("normal", "historical", "ewma", "kernel") for flag in ("-m", name)]
    ours, report = measure(varcli("backtest", portfolio, *four), varcli("report", portfolio))
    show("backtest, four methods, 5,000 days / report", ours[0], report[0], 3)
