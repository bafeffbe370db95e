import numpy as np

from tests.benchmarks.timing import measure, python, show, synthetic_book, varcli

SKFOLIO = """
import pandas
from skfolio import RiskMeasure
from skfolio.optimization import MeanRisk
MeanRisk(risk_measure=RiskMeasure.CVAR).fit(pandas.read_csv({path!r}, index_col=0).pct_change().dropna())
"""


def run(folder):
    portfolio, _ = synthetic_book(folder, 200, 2500)
    random = np.random.default_rng(0)
    candidates = folder / "candidates.csv"
    rows = (f"S{random.integers(200)},{random.normal(0, 1e5):.0f}\n" for _ in range(10_000))
    candidates.write_text("asset,value\n" + "".join(rows))
    ours, report = measure(
        varcli("whatif", portfolio, "--screen", candidates, "-f", "json"), varcli("report", portfolio)
    )
    show("whatif, 10,000 candidates, JSON / report", ours[0], report[0], 2)
    portfolio, data = synthetic_book(folder, 500, 2500, long_only=True)
    ours, theirs = measure(
        varcli("optimize", portfolio, "-m", "historical"), python(SKFOLIO.format(path=str(data))), repeats=3
    )
    show("least ES, 500 x 2,500 / skfolio", ours[0], theirs[0], 1)
    plan = "methods: kernel\nconfidence: 0.99\noptimize: {objective: max-return, measure: var, limit: 3%}"
    portfolio, _ = synthetic_book(folder, 100, 1000, plan, long_only=True)
    ours, report = measure(varcli("optimize", portfolio), varcli("report", portfolio))
    show("kernel-VaR optimum, 100 x 1,000 / report", ours[0], report[0], 5)
    large_kernel_optima(folder)


def large_kernel_optima(folder):
    # With more assets than days, shorts need a cap, or some mix shows no risk.
    for assets, long_only, plan in ((500, True, ""), (500, False, ""), (2000, True, ""), (2000, False, "gross: 160%")):
        portfolio, _ = synthetic_book(folder, assets, 1000, f"optimize: {{{plan}}}", long_only)
        commands = [varcli("optimize", portfolio, "-m", "kernel", "--measure", name) for name in ("es", "var")]
        *optima, report = measure(*commands, varcli("report", portfolio), repeats=3)
        side = "long-only" if long_only else "long-short"
        for name, ours in zip(("ES", "VaR"), optima, strict=True):
            # Four times the assets may take twice the ratio, since a report is mostly start-up.
            target = 10 if assets == 500 else 20
            show(f"least kernel {name}, {side}, {assets:,} x 1,000 / report", ours[0], report[0], target)
