"""A frame gives what the same table gives as a file."""

import json
import subprocess
import sys

import numpy as np
import polars as pl
import pytest

import varcli
from varcli.analysis.schemas import schema_of

pd = pytest.importorskip("pandas")

DATES = pd.bdate_range("2022-01-03", periods=102)
PRICES = pd.DataFrame(
    100 * np.exp(np.random.default_rng(1).normal(0, 0.01, (102, 2)).cumsum(axis=0)), DATES, ["AAA", "BBB"]
)
POSITIONS = [{"asset": "AAA", "value": 1000}, {"asset": "BBB", "value": -400}]
HOLDINGS = {"Symbol": ["AAA", "BBB"], "Value": [1000.0, -400.0]}


def report(data, positions=POSITIONS, **keys):
    portfolio = {"data": data, "positions": positions, "methods": ["historical"], "confidence": 0.95, **keys}
    return json.loads(varcli.dumps(varcli.report(portfolio)))


def var_by_hand():
    """The sixth worst of 101 losses."""
    losses = -(PRICES.pct_change().dropna().to_numpy() @ [1000, -400])
    return np.sort(losses)[-6]


def in_polars():
    return pl.DataFrame({"date": DATES.to_numpy().astype("datetime64[D]"), **{n: PRICES[n].to_numpy() for n in PRICES}})


def yfinance():
    fields = {"Close": PRICES, "Open": PRICES[::-1].set_axis(DATES), "Volume": PRICES * 0 + 5}
    return pd.concat(fields, axis=1, names=["Price", "Ticker"]).rename_axis("Date")


def shuffled_rows():
    return PRICES.rename_axis("date").reset_index().sample(frac=1, random_state=1)


SHAPES = {
    "index": lambda: PRICES,
    "Tokyo midnight": lambda: PRICES.tz_localize("Asia/Tokyo"),
    "New York evening": lambda: PRICES.set_axis(DATES + pd.Timedelta(hours=23)).tz_localize("America/New_York"),
    "periods": lambda: PRICES.to_period("D"),
    "text index": lambda: PRICES.set_axis(DATES.strftime("%d/%m/%Y")),
    "date objects": lambda: PRICES.set_axis(DATES.date),
    "numbered dates": lambda: PRICES.set_axis(DATES.strftime("%Y%m%d").astype(int)),
    "column": lambda: PRICES.reset_index(),
    "leftover row numbers": shuffled_rows,
    "nullable": lambda: PRICES.astype("Float64"),
    "objects": lambda: PRICES.astype(object),
    "text cells": lambda: PRICES.map(lambda price: repr(price).replace(".", ",")),
    "yfinance": yfinance,
    "yfinance by ticker": lambda: yfinance().swaplevel(axis=1).sort_index(axis=1),
    "yfinance reset": lambda: yfinance().reset_index(),
    "yfinance closes": lambda: yfinance()[["Close"]],
    "long": lambda: PRICES.stack().rename_axis(["date", "ticker"]).rename("close"),
    "long unnamed": lambda: PRICES.stack(),
    "dates across": lambda: PRICES.T.rename_axis("ticker"),
    "series": lambda: [PRICES["AAA"], {"frame": PRICES["BBB"].rename(None), "name": "BBB"}],
    "entry": lambda: {"frame": 100 * PRICES.pct_change().dropna(), "kind": "returns", "unit": "percent"},
    "polars": in_polars,
    "lazy": lambda: in_polars().lazy(),
    "polars zoned": lambda: in_polars().with_columns(pl.col("date").cast(pl.Datetime).dt.replace_time_zone("Japan")),
    "polars long": lambda: in_polars().unpivot(index="date").cast({"variable": pl.Categorical}),
}


@pytest.mark.parametrize("shape", SHAPES)
def test_every_shape_of_frame_gives_the_figure_and_the_date(shape):
    result = report(SHAPES[shape]())
    assert result["results"][0]["var"] == pytest.approx(var_by_hand(), rel=1e-9)
    assert result["as_of"] == str(DATES[-1].date())


@pytest.mark.parametrize(
    "positions",
    [
        pl.DataFrame(HOLDINGS),
        pd.DataFrame(HOLDINGS, index=[7, 3]),
        pd.DataFrame(HOLDINGS).set_index("Symbol"),
        {"frame": pd.Series({"AAA": 1000, "BBB": -400}, name="value")},
        pd.DataFrame(HOLDINGS | {"Quantity": [np.nan, None], "Book": [None, "b"]}),
        {"frame": pl.DataFrame({"what": ["AAA", "BBB"], "k": [1.0, -0.4]}), "value_scale": 1000}
        | {"columns": {"asset": "what", "value": "k"}, "decimal": ","},
    ],
)
def test_positions_in_a_frame(positions):
    assert report(PRICES, positions)["results"][0]["var"] == pytest.approx(var_by_hand(), rel=1e-9)


def test_a_month_is_dated_by_its_last_day():
    assert report(PRICES.set_axis(pd.period_range("2010-01", periods=102, freq="M")))["as_of"] == "2018-06-30"


def test_the_callers_frames_are_unchanged():
    percents = 100 * PRICES.pct_change().dropna()
    for frame in (percents, pl.DataFrame(percents.to_numpy(), ["AAA", "BBB"]), percents["AAA"]):
        before = frame.to_numpy().copy()
        report({"frame": frame, "kind": "returns", "unit": "percent"}, POSITIONS[:1])
        assert np.array_equal(frame.to_numpy(), before)


def test_a_frame_has_a_name_and_a_digest_of_its_content():
    result = report([PRICES["AAA"], PRICES["BBB"]], pl.DataFrame(HOLDINGS))
    assert [each["file"] for each in result["inputs"]] == ["data frame 1", "data frame 2", "positions frame"]
    assert result["settings"]["positions"]["file"] == "positions frame"
    nudged = PRICES.copy()
    nudged.iloc[5, 0] += 1e-9
    frames = (PRICES.rename_axis("date"), in_polars(), nudged.rename_axis("date"))
    first, same, other = (report(frame)["inputs"][0]["sha256"] for frame in frames)
    assert first == same != other


@pytest.mark.parametrize(
    ("rows", "cell", "finding"),
    [(50, np.inf, "is not a number"), (50, "oops", "is not a number"), (50, -1.0, "AAA"), (slice(40, 50), None, "AAA")],
)
def test_a_fault_is_the_files_error(write, rows, cell, finding):
    damaged = PRICES.rename_axis("date").astype(object if isinstance(cell, str) else float)
    damaged.iloc[rows, 0] = cell
    errors = []
    for data in (damaged, write("p.csv", damaged.to_csv())):
        with pytest.raises(varcli.InputError, match=finding) as error:
            report(data)
        errors.append(str(error.value))
    assert errors[0] == errors[1].replace("p.csv", "data frame")


@pytest.mark.parametrize(
    ("data", "message"),
    [
        (PRICES[:0], "data frame: it has no rows"),
        (pl.DataFrame(), "data frame: it has no rows"),
        (in_polars().lazy().select("nope"), "its query fails"),
        ({"frame": "p.csv"}, "A path goes under file"),
        ({"frame": PRICES, "file": "p.csv"}, "file belongs to a file"),
        ({"frame": PRICES, "skip_rows": 2}, "skip_rows belongs to a file"),
        ({"file": PRICES}, "not a frame"),
        (PRICES.set_axis(DATES.where(DATES[70] != DATES)), "data frame:72: .* is not a date"),
    ],
)
def test_refusals(data, message):
    with pytest.raises(varcli.InputError, match=message):
        report(data)


def test_yaml_offers_no_frame(write):
    assert "frame" not in json.dumps(schema_of("portfolio"))
    with pytest.raises(varcli.InputError, match='unknown key "frame"'):
        varcli.report(write("p.yaml", {"data": [{"frame": "x"}], "positions": POSITIONS}))


def test_pandas_is_not_imported_for_a_polars_frame():
    script = """
import sys, polars, varcli
data = {"frame": polars.DataFrame({"A": [0.01, -0.02, 0.015] * 40}), "kind": "returns"}
varcli.report({"data": data, "positions": polars.DataFrame({"asset": ["A"], "value": [1]}), "methods": ["normal"]})
print("pandas" in sys.modules)"""
    assert subprocess.run([sys.executable, "-c", script], capture_output=True, text=True).stdout == "False\n"
