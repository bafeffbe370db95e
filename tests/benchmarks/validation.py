"""The slow studies behind docs/validation.md.

python -m tests.benchmarks.validation tests | auto PORTFOLIO.yaml...
"""

import sys

import numpy as np

from tests.simulated import rejection_rates
from varcli.analysis.backtest.build import backtest
from varcli.api import open_study

RIVALS = {
    "auto": {},
    "historical": {},
    "ewma": {},
    "filtered-historical": {},
    "caviar": {},
    "fhs-ewma": {"name": "filtered-historical", "model": "ewma"},
    "gjr-gpd": {"name": "garch", "model": "gjr", "residuals": "gpd"},
    "gjr-skew-t": {"name": "garch", "model": "gjr", "residuals": "skew-t"},
    "tarch-skew-t": {"name": "garch", "model": "tarch", "residuals": "skew-t"},
}


def tests():
    settings = [("right", 250, 0.99), ("right", 1000, 0.99), ("right", 3000, 0.95)]
    settings += [(fault, 1000, 0.99) for fault in ("too low", "static", "thin tail")]
    columns = [rejection_rates(*each, runs=2000 if each[0] == "right" else 400) for each in settings]
    print(settings)
    for name in columns[0]:
        print(f"| `{name}` | " + " | ".join(f"{column[name]:.1%}" for column in columns) + " |")


def auto(*portfolios):
    methods = [{"name": label, "label": label} | options for label, options in RIVALS.items()]
    relative = []
    for portfolio in portfolios:
        records = backtest(
            open_study(portfolio, {"methods": methods, "confidence": 0.99, "window": 1000}), 3000
        ).results
        relative.append([record.tick_loss / records[2].tick_loss for record in records])
        cells = (
            f"{each.exceptions} {each.tests['kupiec'].p_value:.2f} {loss:.3f} m{each.missing}"
            for each, loss in zip(records, relative[-1], strict=True)
        )
        print(portfolio, records[0].observations, records[0].verdict, *cells, sep=" | ", flush=True)
    print("Mean tick loss over EWMA's:", dict(zip(RIVALS, np.mean(relative, axis=0).round(4).tolist(), strict=True)))


if __name__ == "__main__":
    {"tests": tests, "auto": auto}[sys.argv[1]](*sys.argv[2:])
