"""What a file's spelling costs, and whether reading grows faster than the files."""

import gzip

import numpy as np
import polars as pl

import varcli as library
from tests.benchmarks.timing import in_process, measure, show, synthetic_book, varcli
from tests.support import weekdays


def run(folder):
    gzip_members(folder)
    spellings(folder)
    sweep(folder)


def gzip_members(folder):
    returns = np.random.default_rng(0).normal(0, 0.01, (100_000, 3))
    lines = [b"A,B,C\n", *(b"%.6f,%.6f,%.6f\n" % tuple(row) for row in returns)]
    (folder / "many.csv.gz").write_bytes(b"".join(map(gzip.compress, lines)))
    (folder / "one.csv.gz").write_bytes(gzip.compress(b"".join(lines)))
    many, one = measure(*(varcli("report", folder / f"{name}.csv.gz") for name in ("many", "one")), repeats=3)
    show("gzip, 100,000 members / one", many[0], one[0], 3)


def spellings(folder, repeats=3):
    returns = np.random.default_rng(0).normal(0, 0.01, (2500, 4000))
    frame = pl.DataFrame(returns, schema=[f"S{number}" for number in range(4000)])
    frame.insert_column(0, pl.Series("date", weekdays(2500, "2000-01-03")))
    plain = frame.write_csv(float_precision=6)
    texts = {
        "plain": plain,
        "a title line": "Daily returns\n" + plain,
        "a BOM and a footer": f"\ufeff{plain}Source: the vendor\n",
        "decimal commas": plain.replace(",", ";").replace(".", ","),
        "quoted cells": frame.write_csv(float_precision=6, quote_style="always"),
        "missing words": plain.replace(",0.000001,", ",#N/A,"),
    }
    for name, text in texts.items():
        (folder / f"{name}.csv").write_text(text, encoding="utf-8")
    commands = [varcli("report", folder / f"{name}.csv", "-f", "json") for name in texts]
    reference, *others = measure(*commands, repeats=repeats)
    for name, (seconds, megabytes) in zip(list(texts)[1:], others, strict=True):
        show(f"4,000 x 2,500 returns, {name} / plain", seconds, reference[0], 1.2)
        show("  peak memory", megabytes, reference[1], 1.2, "MB")


def sweep(folder, repeats=3):
    for job, size in (
        (files_in_a_glob, 50),
        (rows_of_a_long_table, 50_000),
        (overlapping_downloads, 50),
        (columns, 500),
        (rows_of_positions, 1000),
        (rows_of_trades, 200),
    ):
        calls = []
        for count in (size, 10 * size):
            (place := folder / f"{job.__name__}-{count}").mkdir()
            calls.append(job(place, count))
        calls[0]()
        small, large = in_process(*calls, repeats=repeats)
        show(f"{job.__name__.replace('_', ' ')}, {10 * size:,} / {size:,}", large, small, 12)


def prices(days, seed=0):
    walk = 100 * np.exp(np.random.default_rng(seed).normal(0, 0.01, days).cumsum())
    return pl.DataFrame({"date": weekdays(days, "2000-01-03"), "close": walk})


def report_on(data, assets):
    positions = [{"asset": asset, "value": 1000} for asset in assets]
    return lambda: library.report({"data": str(data), "positions": positions})


def files_in_a_glob(folder, count):
    for number in range(count):
        prices(500, number).write_csv(folder / f"S{number}.csv")
    return report_on(folder / "*.csv", [f"S{number}" for number in range(count)])


def rows_of_a_long_table(folder, count):
    assets = [f"S{number}" for number in range(count // 1000)]
    series = prices(1000)
    pl.concat(series.with_columns(ticker=pl.lit(asset)) for asset in assets).write_csv(folder / "long.csv")
    return report_on(folder / "long.csv", assets)


def overlapping_downloads(folder, count):
    series = prices(500 + count).rename({"close": "A"})
    for number in range(count):
        series.slice(number, 500).write_csv(folder / f"{number}.csv")
    return report_on(folder / "*.csv", ["A"])


def columns(folder, count):
    return report_on(synthetic_book(folder, count, 500)[1], ["S0"])


def rows_of_positions(folder, count):
    data = synthetic_book(folder, 20, 500)[1]
    rows = "".join(f"P{row},S{row % 20},{1000 + row}\n" for row in range(count))
    (folder / "held.csv").write_text("id,symbol,value\n" + rows)
    return lambda: library.report({"data": str(data), "positions": str(folder / "held.csv")})


def rows_of_trades(folder, count):
    portfolio = synthetic_book(folder, 20, 500)[0]
    (folder / "trades.csv").write_text(
        "symbol,value\n" + "".join(f"S{row % 20},{1000 + row}\n" for row in range(count))
    )
    return lambda: library.whatif(portfolio, trades=folder / "trades.csv")
