"""Data and helpers that several test modules share."""

import json
import subprocess
import sys
from dataclasses import dataclass
from functools import cache
from pathlib import Path

import numpy as np
import polars as pl

ROOT = Path(__file__).resolve().parents[1]
STOCKS = ROOT / "sample_data" / "us_stocks.csv"
SAMPLE = ROOT / "configs" / "portfolio.yaml"
COMMAND = [sys.executable, "-m", "varcli"]

BOOK = [
    {"asset": "AAPL", "value": 2e6, "book": "Equities/Tech", "tags": {"desk": "New York"}},
    {"asset": "AMD", "value": -4e5, "book": "Equities/Tech", "tags": {"desk": "London"}},
    {"asset": "JPM", "value": 1e6, "book": "Equities/Banks", "tags": {"desk": "New York"}},
    {"asset": "KO", "value": 7e5, "book": "Other"},
]
SIZES = np.array([position["value"] for position in BOOK])


@cache
def prices():
    return pl.read_csv(STOCKS)


def stock_returns(names=("AAPL", "AMD", "JPM", "KO"), window=500, until="2022-12-28"):
    levels = prices().filter(pl.col("date") <= until).select(names).to_numpy()
    return (levels[1:] / levels[:-1] - 1)[-window:]


def book(**changes):
    """A portfolio as the mapping that both the API and the `write` fixture take."""
    return {"data": str(STOCKS), "window": 500, "currency": "USD", "positions": BOOK} | changes


def weekdays(count, start="2021-01-04"):
    return np.busday_offset(start, np.arange(count))


def wide_csv(dates, **columns):
    cells = [["" if value != value else repr(float(value)) for value in column] for column in columns.values()]
    rows = zip(*([] if dates is None else [map(str, dates)]), *cells, strict=True)
    return "\n".join([",".join([*([] if dates is None else ["date"]), *columns]), *map(",".join, rows)]) + "\n"


def walk(count, seed=0, start=100.0):
    return start * np.cumprod(1 + 0.01 * np.random.default_rng(seed).standard_normal(count))


@dataclass
class Outcome:
    code: int
    out: str
    err: str

    @property
    def json(self):
        return json.loads(self.out, parse_constant=lambda name: 1 / 0)

    def refuses(self, *words):
        assert (self.code, self.out) == (2, ""), self.err
        assert len(self.err.splitlines()) == 1, self.err
        assert all(word in self.err for word in words), self.err


def process(*arguments, **options):
    done = subprocess.run([*COMMAND, *map(str, arguments)], capture_output=True, encoding="utf-8", **options)
    return Outcome(done.returncode, done.stdout, done.stderr)
