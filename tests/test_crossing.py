"""Every method with every command, kind of book, format and horizon rule: it works, or refuses by name."""

import csv
import io
import math

import pytest
from msgspec.structs import replace

from tests.support import BOOK, ROOT, STOCKS, book
from varcli.estimators.methods.auto import MEMBERS
from varcli.estimators.registry import method_names
from varcli.inputs.market_data.loading import load_catalogue

DATA = ROOT / "sample_data"
INSTRUMENTS = [
    {"asset": "KO", "value": 3e6, "book": "A"},
    {"type": "cash", "currency": "EUR", "quantity": 2e5, "book": "A"},
    {"type": "future", "asset": "SP500", "quantity": -2, "multiplier": 50, "book": "B"},
    {
        "type": "option",
        "asset": "GE",
        "quantity": -900,
        "right": "put",
        "strike": 60,
        "expiry": "3m",
        "volatility_series": "SYN_VOL",
    },
    {"type": "option", "asset": "XOM", "quantity": 500, "delta": 0.4, "gamma": 0.02},
    {"type": "bond", "asset": "SYN_5Y", "value": 5e5, "duration": 4, "convexity": 20, "currency": "GBP"},
    {"type": "bond", "asset": "SYN_10Y", "quantity": 5e5, "coupon": 0.03, "maturity": "3y"},
    {"type": "cash-flows", "asset": "SYN_30Y", "flows": {"9y": -2e5, "20y": -3e5}},
]
BOOKS = {
    "long-short": book(window=300, limits=[{"book": "Other", "max": 1e9}]),
    "one short": book(window=300, positions=[{"asset": "KO", "value": -1e6}]),
    "short history": book(window=12, as_of="2005-03-01"),
    "perfect hedge": book(window=120, positions=[BOOK[3], BOOK[3] | {"value": -7e5}]),
    "instruments": book(
        window=200,
        positions=INSTRUMENTS,
        optimize={"turnover": "5%"},
        data=[
            str(STOCKS),
            {"file": str(DATA / "ecb_rates.csv"), "kind": "fx", "base": "EUR"},
            {"file": str(DATA / "synthetic_yields.csv"), "kind": "yields", "unit": "percent"},
            {"file": str(DATA / "synthetic_volatility.csv"), "kind": "volatilities", "unit": "percent"},
        ],
    ),
    "assumptions": {
        "assumptions": {
            "factors": {"KO": {"volatility": 0.01, "mean": 0.001}, "B": {"volatility": 0.02}},
            "correlation": 0.3,
        },
        "positions": [{"asset": "KO", "value": 100}, {"asset": "B", "value": 50}],
    },
    "probabilities": {
        "data": {"file": str(ROOT / "configs" / "examples" / "two-bonds.csv"), "kind": "losses"},
        "positions": [{"id": "KO", "asset": "first", "quantity": 1}, {"asset": "second", "quantity": 2}],
    },
}
COMMANDS = {
    "report": [],
    "backtest": ["--days", 6],
    "whatif": ["--trade", "KO=10%"],
    "diagnose": ["--simulations", 39],
    "sensitivity": [],
    "optimize": [],
}
HORIZONS = [(1, "auto"), (3, "auto"), (3, "sqrt"), (3, "overlapping"), (3, "simulation")]
FORMATS = ["json", "table", "csv", "html"]
SMALL = {"monte-carlo": ":paths=1000", "garch": ":paths=1000", "filtered-historical": ":paths=1000,model=ewma"}
PARSED = {}


def combinations():
    """A report takes every combination. The dearer commands take each book and each horizon rule once a method."""
    for m, method in enumerate(method_names()):
        for c, command in enumerate(COMMANDS):
            for b, name in enumerate(BOOKS):
                for h, horizon in enumerate(HORIZONS):
                    if command == "report" or h == (m + c + b) % len(HORIZONS):
                        # Drawing is slow, so a page is made for one case in nine.
                        format = FORMATS[3 if (m + 2 * c + b + h) % 9 == 0 else (m + c + b + 2 * h) % 3]
                        yield pytest.param(
                            method,
                            command,
                            name,
                            horizon,
                            format,
                            id=f"{method}-{command}-{name}-{horizon[1]}{horizon[0]}-{format}",
                        )


@pytest.mark.parametrize(("method", "command", "name", "horizon", "format"), list(combinations()))
def test_it_works_or_refuses_by_name(cli, monkeypatch, method, command, name, horizon, format):
    # Coarser grids and fewer paths take the same routes through the code.
    monkeypatch.setattr("varcli.risk.lenses.BOOTSTRAP_PATHS", 1000)
    monkeypatch.setattr("varcli.analysis.sensitivity.pair.RESOLUTION", 1)
    monkeypatch.setattr("varcli.analysis.optimize.smooth.MOST_STEPS", 3)
    monkeypatch.setattr("varcli.risk.study.load_catalogue", lambda file, _: load_catalogue(file, PARSED))
    for member, estimator in MEMBERS.items():
        monkeypatch.setitem(MEMBERS, member, replace(estimator, paths=1000))
    portfolio = BOOKS[name] | {"horizon": horizon[0], "horizon_rule": horizon[1], "confidence": 0.95}
    flags = ["--frontier", 2] if (command, format) == ("optimize", "html") else COMMANDS[command]
    outcome = cli(command, portfolio, *flags, "-m", method + SMALL.get(method, ""), "-f", format)
    assert outcome.code in (0, 2, 4) and "it raised" not in outcome.err, outcome.err
    if outcome.code == 2:
        assert len(outcome.err.splitlines()) == 1 and not outcome.out
        assert (name, horizon[1]) != ("long-short", "auto"), outcome.err
    elif format == "json":
        for result in outcome.json["results"] if command == "report" else ():
            assert math.fsum(each["var_contribution"] for each in result["positions"]) == pytest.approx(
                result["var"], abs=1e-6
            )
        assert outcome.json["command"] == command
    elif format == "csv":
        assert len({len(row) for row in csv.reader(io.StringIO(outcome.out))}) == 1
    else:
        assert " nan" not in outcome.out.lower() and (format == "html" or max(map(len, outcome.out.splitlines())) <= 80)
