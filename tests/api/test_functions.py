"""Each function against its command, on files and on frames."""

import copy
import inspect
import json
from pathlib import Path

import pandas as pd
import polars as pl
import pytest

import varcli
from tests.command_reference import commands
from tests.support import BOOK, prices

PRICES = prices().select("date", "AAPL", "AMD", "JPM", "KO", "XOM").tail(420)
HOLDINGS = pl.DataFrame([{key: each[key] for key in ("asset", "value", "book")} for each in BOOK])
SETTINGS = {"name": "Portfolio", "currency": "USD", "window": 300}

# The same request, as flags and as keywords. None of them is a default.
REQUESTS = {
    "report": (
        "-m historical -m ewma:decay=0.9 -c 97.5 --horizon 5 --horizon-rule sqrt --intervals --seed 3 --track-record",
        {"methods": ["historical", "ewma:decay=0.9"], "confidence": 0.975, "horizon": 5, "horizon_rule": "sqrt"}
        | {"intervals": True, "seed": 3, "track_record": True},
    ),
    "check": ("--window 100 --as-of 2022-06-30", {"window": 100, "as_of": "2022-06-30"}),
    "backtest": (
        "-m normal -c 95 --days 60 --refit 5",
        {"methods": "normal", "confidence": 95, "days": 60, "refit": 5},
    ),
    "diagnose": ("-m normal --simulations 39", {"methods": "normal", "simulations": 39}),
    "whatif": (
        "-m normal --trade AAPL=+250000 --trade AMD=-50% --book Equities/Tech --most 1",
        {"methods": "normal", "trades": {"AAPL": 250000, "AMD": "-50%"}, "book": "Equities/Tech", "most": 1},
    ),
    "sensitivity": (
        "-m normal --between AMD --between KO --hessian",
        {"methods": "normal", "between": ("AMD", "KO"), "hessian": True},
    ),
    "optimize": (
        "-m normal --measure var --objective max-return --limit 5% --frontier 3",
        {"methods": "normal", "measure": "var", "objective": "max-return", "limit": "5%", "frontier": 3},
    ),
}


def as_pandas(frame):
    return pd.DataFrame(frame.to_dict(as_series=False))


def dated_pandas():
    return as_pandas(PRICES).astype({"date": "datetime64[ns]"})


FRAMES = {
    "polars": lambda: (PRICES.with_columns(pl.col("date").str.to_date()), HOLDINGS.clone()),
    "pandas-column": lambda: (dated_pandas(), as_pandas(HOLDINGS)),
    "pandas-index": lambda: (dated_pandas().set_index("date"), as_pandas(HOLDINGS).set_index("asset")),
}


@pytest.fixture
def portfolio(write):
    write("prices.csv", PRICES.write_csv())
    write("held.csv", HOLDINGS.write_csv())
    return write("fund.yaml", SETTINGS | {"data": "prices.csv", "positions": "held.csv"})


def figures(text):
    """A result's JSON without what names its sources."""
    result = json.loads(text)
    for key in ("data", "positions"):
        result["settings"].pop(key, None)
    del result["inputs"]
    return result


@pytest.mark.parametrize("name", REQUESTS)
def test_a_function_gives_its_commands_json_and_csv(cli, portfolio, name):
    flags, keywords = REQUESTS[name]
    outcome = cli(name, portfolio, *flags.split(), "-o", "out.json", "-o", "out.csv")
    result = getattr(varcli, name)(Path(portfolio), **keywords)
    assert outcome.code == result.exit_code == 0
    assert varcli.dumps(result) == Path("out.json").read_text()
    assert varcli.dumps(result, "csv") == Path("out.csv").read_text()

    table = varcli.table(result)
    assert table.height and table.equals(pl.read_csv("out.csv", schema=table.schema))
    assert "<table>" in result._repr_html_()
    assert repr(result) == cli(name, portfolio, *flags.split()).out.rstrip()


@pytest.mark.parametrize("library", FRAMES)
@pytest.mark.parametrize("name", [name for name in REQUESTS if name != "check"])
def test_frames_give_the_figures_of_files_and_are_left_alone(cli, portfolio, name, library):
    flags, keywords = REQUESTS[name]
    data, positions = FRAMES[library]()
    result = getattr(varcli, name)(SETTINGS, data=data, positions=positions, **keywords)
    assert figures(varcli.dumps(result)) == figures(cli(name, portfolio, *flags.split(), "-f", "json").out)
    assert all(used.equals(fresh) for used, fresh in zip((data, positions), FRAMES[library](), strict=True))


@pytest.mark.parametrize("library", FRAMES)
def test_check_finds_the_same_series_in_a_frame(portfolio, library):
    data, positions = FRAMES[library]()
    checked = varcli.check(SETTINGS, data=data, positions=positions)
    assert not checked.failures
    assert checked.files[0].series == varcli.check(portfolio).files[0].series


@pytest.mark.parametrize("name", [*REQUESTS, "explain"])
def test_every_flag_of_an_analysis_is_a_keyword(name):
    delivery = {"format", "output", "top", "detail", "quiet", "batch", "jobs", "scheduler", "series", "save_positions"}
    flags = {each.name for each in commands()[name].params} - delivery
    parameters = set(inspect.signature(getattr(varcli, name)).parameters) - {"data"}
    assert parameters == {"methods" if flag == "method" else flag for flag in flags}


@pytest.mark.parametrize(
    ("name", "flags", "keywords"),
    [
        ("report", "-m histerical", {"methods": "histerical"}),
        ("report", "-c 150", {"confidence": 150}),
        ("report", "--kind prices", {"kind": "prices"}),
        ("report", "--positions gone.csv", {"positions": Path("gone.csv")}),
        ("backtest", "--forecasts prices.csv", {"forecasts": "prices.csv"}),
        ("whatif", "--trade AAPL=lots", {"trades": {"AAPL": "lots"}}),
        ("whatif", "--trade NOPE=5", {"trades": "NOPE=5"}),
        ("whatif", "--trades day=1/gone.csv", {"trades": "day=1/gone.csv"}),
        ("sensitivity", "--between KO", {"between": "KO"}),
        ("optimize", "--objective most", {"objective": "most"}),
    ],
)
def test_the_error_is_the_commands(cli, portfolio, name, flags, keywords):
    with pytest.raises(varcli.InputError) as raised:
        getattr(varcli, name)(portfolio, **keywords)
    assert cli(name, portfolio, *flags.split()).err == f"error: {raised.value}\n"


def test_trades_in_every_form(cli, portfolio, write):
    frame = pl.DataFrame({"Symbol": ["AAPL", "XOM"], "Value": [2.5e5, -1e5]})
    expected = figures(cli("whatif", portfolio, "--trade", "AAPL=250k", "--trade", "XOM=-100k", "-f", "json").out)
    values = {"AAPL": 250000, "XOM": -1e5}
    forms = [values, pd.Series(values), ["AAPL=250k", "XOM=-100k"], frame, as_pandas(frame)]
    for trades in [*forms, Path(write("orders.csv", frame.write_csv()))]:
        assert figures(varcli.dumps(varcli.whatif(portfolio, trades=trades))) == expected
    assert figures(varcli.dumps(varcli.whatif(portfolio, trade="AAPL=250k", trades="XOM=-100k"))) == expected
    screened = figures(cli("whatif", portfolio, "--screen", "orders.csv", "-f", "json").out)
    assert figures(varcli.dumps(varcli.whatif(portfolio, screen=values))) == screened != expected


def test_the_optimums_table_is_the_trades_that_reach_it(portfolio):
    asked = {"methods": "normal", "confidence": 0.99}
    optimum = varcli.optimize(portfolio, **asked)
    (effect,) = varcli.whatif(portfolio, trades=varcli.table(optimum), **asked).results
    assert effect.var_after == pytest.approx(optimum.var) and effect.var_after < effect.var_before


def test_forecasts_from_a_file_or_a_frame(cli, portfolio):
    own = varcli.backtest(portfolio, methods="normal", confidence=0.95)
    daily = varcli.table(own, series=True)
    cli("backtest", portfolio, "-m", "normal", "-c", "95", "--series", "series.csv")
    assert daily.equals(pl.read_csv("series.csv", try_parse_dates=True))
    frame = daily.select("date", "pnl", "var", "es")
    frame.write_csv("desk.csv")
    printed = cli("backtest", "--forecasts", "desk.csv", "-c", "95", "-f", "json").out
    assert varcli.dumps(varcli.backtest(forecasts=Path("desk.csv"), confidence=0.95)) == printed
    for forecasts in (frame, as_pandas(frame).set_index("date")):
        (record,) = varcli.backtest(forecasts=forecasts, confidence=0.95).results
        assert record.exceptions == (-frame["pnl"] > frame["var"]).sum() > 0
        assert record.tick_loss == json.loads(printed)["results"][0]["tick_loss"]


def test_reports_are_explained_as_objects_or_as_files(cli, portfolio, write):
    old = varcli.report(portfolio, as_of="2022-11-30")
    new = varcli.report(portfolio)
    write("saved/old.json", varcli.dumps(old))
    write("saved/new.json", varcli.dumps(new))
    printed = cli("explain", "saved/old.json", "saved/new.json", "-f", "json").out
    for pair in [(old, new), (Path("saved/old.json"), new), (old, "saved/new.json")]:
        explanation = varcli.explain(*pair)
        assert figures(varcli.dumps(explanation)) == figures(printed)
        assert [each.sha256 for each in explanation.inputs] == [
            each["sha256"] for each in json.loads(printed)["inputs"]
        ]
    assert varcli.dumps(varcli.explain(Path("saved"))) == cli("explain", "saved", "-f", "json").out
    since = varcli.report(portfolio, previous=old).previous
    assert since.changes and since == varcli.report(portfolio, previous=Path("saved")).previous
    assert "<table>" in explanation._repr_html_() and varcli.table(explanation).schema["as_of"] == pl.Date


def test_a_mapping_is_left_unchanged(portfolio):
    mapping = SETTINGS | {"data": "prices.csv", "positions": BOOK, "methods": ["ewma:decay=0.9"]}
    kept = copy.deepcopy(mapping)
    report = varcli.report(mapping, group_by="desk", window=100)
    assert mapping == kept
    assert {group.group for group in report.results[0].groups} >= {"London", "New York"}
