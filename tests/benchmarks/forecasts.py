"""The study of signals behind docs/validation.md: 2,400 daily forecasts at 99% on windows of 1,000 days.

python -m tests.benchmarks.forecasts DATA_FOLDER design|test [--methods LABEL...] [--cache FOLDER]

The data folder has the files that forecast_books.py names, and vix.csv. The cache keeps each book's forecasts.
"""

import argparse
import json
from pathlib import Path

import numpy as np
from scipy import stats

import varcli
from tests.benchmarks.forecast_books import HALVES

CONFIDENCE = 0.99
REFERENCE = "gjr-skew-t"
METHODS = {
    REFERENCE: "garch:model=gjr,residuals=skew-t",
    "auto": "auto",
    "gjr-skew-t-range": "garch:model=gjr,residuals=skew-t,signal=range",
    "auto-signals": "auto:signals=true",
    "auto-signals-vix": "auto:signals=true",
}
KINDS = {
    "all": lambda book: True,
    "ranges": lambda book: book.file is None,
    "closes": lambda book: book.file is not None,
    "long-only": lambda book: min(book.sizes.values()) > 0,
    "long-short": lambda book: min(book.sizes.values()) < 0,
}
LAGS = 10


def forecasts(book, label, data):
    """One method's record on one book, with each day's tick loss."""
    sources = [{"file": str(data / file)} for file in book.files]
    if label.endswith("vix"):
        sources.append({"file": str(data / "vix.csv"), "kind": "volatilities", "unit": "percent"})
    portfolio = {
        "data": sources,
        "positions": [{"asset": name, "value": size} for name, size in book.sizes.items()],
        "methods": [METHODS[label]],
        "confidence": CONFIDENCE,
        "window": 1000,
    }
    run = varcli.backtest(portfolio | ({"as_of": book.as_of} if book.as_of else {}), days=2400)
    (record,) = run.results
    assert (record.observations, record.missing) == (2400, 0), f"{book.name}: {record}"
    excess = np.array(run.losses) - np.array(record.daily.var)
    return {
        "dates": run.dates,
        "tick_losses": (excess * (CONFIDENCE - (excess < 0))).tolist(),
        "exceptions": record.exceptions,
        "kupiec": record.tests["kupiec"].p_value,
        "verdict": record.verdict,
    }


def cached(book, label, data, cache):
    if cache is None:
        return forecasts(book, label, data)
    path = cache / f"{book.name} {label}.json"
    if not path.exists():
        path.write_text(json.dumps(forecasts(book, label, data)))
    return json.loads(path.read_text())


def diebold_mariano(records, references):
    """The statistic for the books together, with Newey and West's variance. It is negative if `records` are better.

    Each book's daily differences are over its reference's mean tick loss. They are added up by date, as books that
    share a date share its shocks.
    """
    dates = np.concatenate([record["dates"] for record in records])
    differences = [
        np.subtract(record["tick_losses"], reference["tick_losses"]) / np.mean(reference["tick_losses"])
        for record, reference in zip(records, references, strict=True)
    ]
    by_date = np.bincount(np.unique(dates, return_inverse=True)[1], np.concatenate(differences))
    centred = by_date - by_date.mean()
    lagged = sum((1 - lag / (LAGS + 1)) * (centred[lag:] @ centred[:-lag]) for lag in range(1, LAGS + 1))
    return by_date.sum() / np.sqrt(centred @ centred + 2 * lagged)


def show(label, books, records, references):
    ratios = np.array([np.mean(each["tick_losses"]) for each in records])
    ratios /= [np.mean(each["tick_losses"]) for each in references]
    for book, record, ratio in zip(books, records, ratios, strict=True):
        print(f"  {book.name:56}{ratio:7.3f}{record['exceptions']:4}  p {record['kupiec']:.3f}  {record['verdict']}")
    for kind, belongs in KINDS.items():
        chosen = [at for at, book in enumerate(books) if belongs(book)]
        own = [records[at] for at in chosen]
        statistic = 0 if label == REFERENCE else diebold_mariano(own, [references[at] for at in chosen])
        print(
            f"{label}, {kind}: {len(chosen)} books, tick loss {ratios[chosen].mean():.4f},"
            f" lower on {(ratios[chosen] < 1).sum()}, DM {statistic:.2f} (p {2 * stats.norm.sf(abs(statistic)):.2g}),"
            f" least Kupiec's p {min(each['kupiec'] for each in own):.3f},"
            f" passes {sum(each['verdict'] == 'passes' for each in own)}",
            flush=True,
        )


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("data", type=Path)
    parser.add_argument("half", choices=HALVES)
    parser.add_argument("--methods", nargs="+", choices=METHODS, default=list(METHODS))
    parser.add_argument("--cache", type=Path)
    given = parser.parse_args()
    books = HALVES[given.half]
    data = given.data.resolve()
    references = [cached(book, REFERENCE, data, given.cache) for book in books]
    for label in given.methods:
        records = references if label == REFERENCE else [cached(book, label, data, given.cache) for book in books]
        show(label, books, records, references)


if __name__ == "__main__":
    main()
