from tests.benchmarks.timing import FLOOR, measure, python, show, synthetic_book, varcli


def run(folder):
    small, _ = synthetic_book(folder, 20, 2500)
    ours, floor = measure(varcli("report", small), python(FLOOR), repeats=15)
    show("report, 20 assets / imports", ours[0], floor[0], 1.3)
    seconds = {}
    for assets in (2000, 10_000):
        portfolio, data = synthetic_book(folder, assets, 2500)
        read = python(f"{FLOOR}; polars.read_csv({str(data)!r}).to_numpy()")
        numeric = python(f"{FLOOR}; polars.read_csv({str(data)!r}).drop('date').to_numpy()")
        ours, bare, floats = measure(
            varcli("report", portfolio, "-f", "json"), read, numeric, repeats=5 if assets == 2000 else 3
        )
        seconds[assets] = ours[0]
        if assets == 2000:
            show("report, 2,000 x 2,500, JSON / imports and bare read", ours[0], bare[0], 1.6)
            show("  against a read that drops the dates first", ours[0], floats[0], 1.6)
    show("report, 10,000 assets / 2,000 assets", seconds[10_000], seconds[2000], 5)
    show("report, 10,000 x 2,500, peak memory / bare read", ours[1], bare[1], 1.5, "MB")
    show("  against a read that drops the dates first", ours[1], floats[1], 1.5, "MB")
