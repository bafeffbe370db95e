"""Every method with every command, kind of book, format and horizon rule. All work, except those in REFUSALS."""

import csv
import io
import itertools
import math
from dataclasses import dataclass
from typing import NamedTuple

import pytest

from tests.coarse import coarsen, method_flag, spare_auto_its_fits
from tests.support import BOOK, ROOT, STOCKS, book
from varcli.estimators.registry import method_names
from varcli.inputs.market_data.loading import load_tables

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
    {"type": "swap", "curve": "dollar", "quantity": 1e6, "fixed": "pay", "rate": 0.03, "maturity": "7y"},
    {"type": "fx-forward", "buy": "USD", "buy_amount": 2.1e5, "sell": "EUR", "sell_amount": 2e5, "maturity": "2d"},
]
BOOKS = {
    "long-short": book(window=300, limits=[{"book": "Other", "max": 1e9}]),
    "one short": book(window=300, positions=[{"asset": "KO", "value": -1e6}]),
    "short history": book(window=12, as_of="2005-03-01"),
    "perfect hedge": book(window=120, positions=[BOOK[3], BOOK[3] | {"value": -7e5}]),
    "instruments": book(
        window=200,
        positions=INSTRUMENTS,
        curves={"dollar": {"tenors": {"SYN_5Y": "5y", "SYN_10Y": "10y"}, "currency": "USD"}},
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
HORIZONS = {
    "one day": {"horizon": 1},
    **{rule: {"horizon": 3, "horizon_rule": rule} for rule in ("auto", "sqrt", "overlapping", "simulation")},
}
TEXT_FORMATS = ["json", "table", "csv"]
PARSED = {}


class Case(NamedTuple):
    method: str
    command: str
    book: str
    horizon: str


@dataclass
class Refusal:
    """Words of the reason, and the cases that it is given for. A field left out covers all."""

    words: str
    method: set | None = None
    command: set | None = None
    book: set | None = None
    horizon: set | None = None
    code: int = 2

    def covers(self, case):
        return all(
            getattr(self, field) is None or value in getattr(self, field) for field, value in case._asdict().items()
        )


METHODS = set(method_names())
FILTERS = {"auto", "garch", "filtered-historical", "factor-filtered"}
IN_TIME_ORDER = {"ewma", "weighted-historical", "caviar"}
WITH_A_DENSITY = {"normal", "student-t", "ewma", "garch"}
NO_HISTORY = {"assumptions", "probabilities"}
# The first row that covers a case gives its outcome.
REFUSALS = [
    Refusal("needs a history", command={"backtest", "diagnose"}, book=NO_HISTORY),
    Refusal("scenarios whose losses vary", command={"diagnose"}, book={"short history", "perfect hedge"}),
    Refusal("fits no density of its own", METHODS - WITH_A_DENSITY, command={"diagnose"}, code=4),
    Refusal("it needs history", METHODS - {"normal", "monte-carlo"}, book={"assumptions"}),
    Refusal("needs equally likely scenarios", FILTERS | IN_TIME_ORDER | {"gpd", "student-t"}, book={"probabilities"}),
    Refusal(
        "follows one period at a time",
        FILTERS | IN_TIME_ORDER | {"monte-carlo"},
        command=set(COMMANDS) - {"diagnose"},
        horizon={"overlapping"},
    ),
    Refusal("needs scenarios in time order", IN_TIME_ORDER, set(COMMANDS) - {"diagnose"}, horizon={"simulation"}),
    Refusal("are not a history", book=NO_HISTORY, horizon={"overlapping"}),
    Refusal("no history to draw from", {"normal"}, book={"assumptions"}, horizon={"simulation"}),
    Refusal("it needs at least", FILTERS | {"caviar"}, book={"short history"}),
    # Resampled paths are many, however short the history.
    Refusal("it needs at least", {"student-t"}, book={"short history"}, horizon=set(HORIZONS) - {"simulation"}),
    Refusal("and a fit needs", {"gpd"}, book={"short history"}, horizon=set(HORIZONS) - {"simulation"}),
    Refusal("needs a book with a net value", {"lognormal"}, book={"probabilities"}),
    Refusal("the expansion is not a quantile", {"cornish-fisher"}, book={"probabilities"}),
    # The optimiser moves on to sizes at which it is one.
    Refusal("the expansion is not a quantile", {"cornish-fisher"}, set(COMMANDS) - {"optimize"}, {"short history"}),
]


def refusal_of(case):
    return next((refusal for refusal in REFUSALS if refusal.covers(case)), None)


def crossed():
    """Cases with their formats. A report that works takes every horizon rule, and all else one rule a book."""
    drawn = set()
    axes = [enumerate(axis) for axis in (method_names(), COMMANDS, BOOKS, HORIZONS)]
    for (m, method), (c, command), (b, name), (h, horizon) in itertools.product(*axes):
        case = Case(method, command, name, horizon)
        takes_every_rule = command == "report" and refusal_of(case._replace(horizon="one day")) is None
        if not takes_every_rule and h != (m + c + b) % len(HORIZONS):
            continue
        # Drawing is slow, so a page is made only for a method, a rule or a command's kind of book that has had none.
        subjects = {("method", method), ("horizon", horizon), (command, name)}
        is_turn = (m + c + b) % 3 == 0
        if is_turn and refusal_of(case) is None and not subjects <= drawn:
            drawn |= subjects
            yield case, "html"
        else:
            yield case, TEXT_FORMATS[(m + c + b // 2 + h) % len(TEXT_FORMATS)]


CASES = list(crossed())


def test_every_pair_of_choices_is_tried_and_every_refusal_is_met():
    rows = [(*case, format) for case, format in CASES]
    axes = [METHODS, COMMANDS, BOOKS, HORIZONS, [*TEXT_FORMATS, "html"]]
    for first, second in itertools.combinations(range(len(axes)), 2):
        assert {(row[first], row[second]) for row in rows} == set(itertools.product(axes[first], axes[second]))
    met = [refusal_of(case) for case, _ in CASES]
    assert [refusal for refusal in REFUSALS if refusal not in met] == []


@pytest.mark.parametrize(("case", "format"), CASES, ids=["-".join([*case, format]) for case, format in CASES])
def test_it_works_unless_the_table_refuses_it(cli, monkeypatch, case, format):
    coarsen(monkeypatch)
    if case.command in ("sensitivity", "optimize"):
        spare_auto_its_fits(monkeypatch)
    monkeypatch.setattr("varcli.inputs.opening.load_tables", lambda file, _: load_tables(file, PARSED))
    portfolio = BOOKS[case.book] | HORIZONS[case.horizon] | {"confidence": 0.95}
    flags = ["--frontier", 2] if (case.command, format) == ("optimize", "html") else COMMANDS[case.command]
    outcome = cli(case.command, portfolio, *flags, "-m", method_flag(case.method), "-f", format)

    refusal = refusal_of(case)
    if refusal is None:
        assert outcome.code == 0, outcome.err
    elif refusal.code == 2:
        outcome.refuses(refusal.words)
        return
    else:
        assert (outcome.code, refusal.words in outcome.err) == (refusal.code, True), outcome.err
    check_output(outcome, case.command, format)


def check_output(outcome, command, format):
    if format == "json":
        assert outcome.json["command"] == command
        if command == "report":
            (result,) = outcome.json["results"]
            contributions = math.fsum(each["var_contribution"] for each in result["positions"])
            assert contributions == pytest.approx(result["var"], abs=1e-6)
    elif format == "csv":
        assert len({len(row) for row in csv.reader(io.StringIO(outcome.out))}) == 1
    else:
        assert " nan" not in outcome.out.lower()
        assert format == "html" or max(map(len, outcome.out.splitlines())) <= 80
