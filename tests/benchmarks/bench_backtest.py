from tests.benchmarks.timing import measure, show, synthetic_book, varcli


def run(folder):
    portfolio, _ = synthetic_book(folder, 20, 6000, "window: 1000")
    four = [flag for name in ("normal", "historical", "ewma", "kernel") for flag in ("-m", name)]
    ours, report = measure(varcli("backtest", portfolio, *four), varcli("report", portfolio))
    show("backtest, four methods, 5,000 days / report", ours[0], report[0], 3)
