"""A backtest on a year of changing holdings, against a report on one day's."""

import numpy as np

from tests.benchmarks.timing import measure, show, synthetic_book, varcli
from tests.support import weekdays


def run(folder):
    one_day, data = synthetic_book(folder, 600, 1000, "window: 500\nmethods: [historical]")
    random = np.random.default_rng(0)
    (folder / "daily").mkdir()
    dated = ["date,symbol,quantity\n"]
    for day in weekdays(1001, "2000-01-03")[-251:]:
        held = zip(random.choice(600, 500, replace=False), random.integers(-500, 2000, 500), strict=True)
        rows = [f"S{number},{quantity}\n" for number, quantity in held]
        (folder / "daily" / f"{day}.csv").write_text("symbol,quantity\n" + "".join(rows))
        dated += [f"{day},{row}" for row in rows]
    (folder / "history.csv").write_text("".join(dated))
    portfolios = {"one file": "history.csv", "daily files": "daily/*.csv", "last day": f"daily/{day}.csv"}
    for label, positions in portfolios.items():
        keys = f"data: {data.name}\nwindow: 500\nmethods: [historical]\npositions: {positions}\n"
        one_day.with_name(f"{label}.yaml").write_text(keys)
    for label in ("one file", "daily files"):
        backtest = varcli("backtest", folder / f"{label}.yaml", "--days", 250)
        ours, report = measure(backtest, varcli("report", folder / "last day.yaml"), repeats=3)
        show(f"250 days of 500 changing holdings, {label} / a report", ours[0], report[0], 5)
