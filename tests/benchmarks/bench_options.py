"""A whole report on American options, against a QuantLib loop that builds its options once."""

import time

import numpy as np
import polars as pl
import QuantLib as ql

from tests.benchmarks.timing import measure, show, synthetic_book, varcli

SCENARIOS = 1500
SHARES = 50
SAMPLED_SCENARIOS = 40


def random_terms(count, spots):
    random = np.random.default_rng(count)
    shares = random.integers(SHARES, size=count)
    return pl.DataFrame(
        {
            "type": "option",
            "asset": [f"S{share}" for share in shares],
            "quantity": random.choice([-10, -5, 5, 20], count),
            "right": random.choice(["call", "put"], count),
            "strike": (spots[shares] * random.uniform(0.7, 1.3, count)).round(3),
            "expiry": [f"{days}d" for days in random.integers(20, 1096, count)],
            "volatility": random.uniform(0.15, 0.6, count).round(4),
            "rate": 0.04,
            "dividend_yield": 0.02,
            "exercise": "american",
        }
    )


def write_book(folder, name, terms, prices):
    terms.write_csv(folder / f"{name}.csv")
    portfolio = folder / f"{name}.yaml"
    data = f"[{prices.name}, {{file: implied.csv, kind: volatilities, unit: percent}}]"
    portfolio.write_text(f"data: {data}\nwindow: {SCENARIOS}\nmethods: [historical]\npositions: {name}.csv\n")
    return portfolio


def write_volatilities(folder, dates):
    """An index that reverts to 20%, with fat-tailed daily moves of about 8%."""
    logs = [0.0]
    for shock in 0.06 * np.random.default_rng(0).standard_t(4, len(dates) - 1):
        logs.append(0.97 * logs[-1] + shock)
    pl.DataFrame({"date": dates, "IMPLIED": 20 * np.exp(logs)}).write_csv(folder / "implied.csv")


def quantlib_seconds(terms, spots):
    """Bjerksund-Stensland, with one quote a share. A sample of scenarios is timed, and scaled up."""
    today = ql.Settings.instance().evaluationDate
    days = ql.Actual365Fixed()
    quotes = {f"S{share}": ql.SimpleQuote(spot) for share, spot in enumerate(spots)}
    rates, dividends = (ql.YieldTermStructureHandle(ql.FlatForward(today, rate, days)) for rate in (0.04, 0.02))
    options = []
    for row in terms.iter_rows(named=True):
        surface = ql.BlackVolTermStructureHandle(ql.BlackConstantVol(today, ql.NullCalendar(), row["volatility"], days))
        process = ql.BlackScholesMertonProcess(ql.QuoteHandle(quotes[row["asset"]]), dividends, rates, surface)
        payoff = ql.PlainVanillaPayoff(ql.Option.Call if row["right"] == "call" else ql.Option.Put, row["strike"])
        option = ql.VanillaOption(payoff, ql.AmericanExercise(today, today + int(row["expiry"][:-1])))
        option.setPricingEngine(ql.BjerksundStenslandApproximationEngine(process))
        options.append(option)
    started = time.perf_counter()
    for move in np.linspace(0.97, 1.03, SAMPLED_SCENARIOS):
        for quote, spot in zip(quotes.values(), spots, strict=True):
            quote.setValue(spot * move)
        sum(option.NPV() for option in options)
    return (time.perf_counter() - started) * SCENARIOS / SAMPLED_SCENARIOS


def run(folder):
    _, prices = synthetic_book(folder, SHARES, SCENARIOS)
    history = pl.read_csv(prices)
    spots = np.array(history.row(-1)[1:])
    write_volatilities(folder, history["date"])
    moving = pl.lit("IMPLIED").alias("volatility_series")
    terms = random_terms(2000, spots)
    books = {
        "fixed": terms,
        "moving": terms.with_columns(moving),
        "large": random_terms(50_000, spots).with_columns(moving),
    }
    reports = [varcli("report", write_book(folder, name, each, prices), "-f", "json") for name, each in books.items()]
    fixed, moved = measure(*reports[:2], repeats=3)
    loop = quantlib_seconds(terms, spots)
    show("2,000 American options / QuantLib loop", fixed[0], loop, 1 / 3)
    show("the same, with moving volatilities / QuantLib loop", moved[0], loop, 1 / 3)
    (large,) = measure(reports[2], repeats=1)
    show("50,000 American options / 2,000", large[0], moved[0], 25)
    show("50,000 American options, peak memory / 1 GB", large[1], 1000, 1, "MB")
