"""Backtests filtering by factor against filtering the portfolio's losses, for docs/validation.md.

python -m tests.benchmarks.filtering_study PORTFOLIO.yaml...
"""

import sys
from pathlib import Path

from varcli.analysis.backtest.build import backtest
from varcli.api import open_study

METHODS = [
    {"name": "factor-filtered"},
    {"name": "filtered-historical"},
    {"name": "filtered-historical", "model": "ewma", "label": "fhs-ewma"},
    {"name": "historical"},
]

if __name__ == "__main__":
    print("Exceptions, Kupiec's p, tick loss over historical's, verdict and days without a forecast")
    for portfolio in sys.argv[1:]:
        study = open_study(portfolio, {"methods": METHODS, "confidence": 0.99, "window": 1000})
        records = backtest(study, 2400).results
        for each in records:
            relative = each.tick_loss / records[-1].tick_loss
            cells = (
                each.exceptions,
                f"{each.tests['kupiec'].p_value:.3f}",
                f"{relative:.3f}",
                each.verdict,
                each.missing,
            )
            print(Path(portfolio).stem, each.observations, each.method, *cells, sep=" | ", flush=True)
