from tests.benchmarks.timing import measure, python, show, varcli
from tests.support import weekdays, wide_csv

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

    prices = load_sp500_dataset()[-6001:]
    path = folder / "returns.csv"
    path.write_text(wide_csv(None, A=100 * prices.pct_change().mean(axis=1).to_numpy()[1:]))
    flags = ("--kind", "pnl", "-m", "garch", "-c", "99", "--window", 1000, "-f", "json")
    loop = python(ARCH_LOOP.format(path=str(path), fits=ARCH_FITS))
    ours, theirs, imports = measure(varcli("backtest", path, *flags), loop, python("import numpy, arch"), repeats=3)
    whole_loop = imports[0] + (theirs[0] - imports[0]) * 5000 / ARCH_FITS
    show(f"5,000 GARCH refits / arch (timed on {ARCH_FITS} of them)", ours[0], whole_loop, 1 / 25)
    (folder / "prices.csv").write_text(wide_csv(weekdays(len(prices), "2000-01-03"), **prices))
    portfolio = folder / "book.yaml"
    positions = "".join(f"  - {{asset: {name}, value: 100000}}\n" for name in prices)
    portfolio.write_text(f"data: prices.csv\nwindow: 1000\nconfidence: 0.99\npositions:\n{positions}")
    for plain, signalled, days in (("garch", "garch:signal=dispersion", 5000), ("auto", "auto:signals=true", 1000)):
        commands = (
            varcli("backtest", portfolio, "--days", days, "-f", "json", "-m", each) for each in (signalled, plain)
        )
        ours, without = measure(*commands, repeats=3)
        show(f"{days:,} days of {signalled} / {plain}", ours[0], without[0], 2)
