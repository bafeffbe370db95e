import io

import numpy as np
import polars as pl
import pytest
from scipy import stats

import varcli
from tests.simulated import chosen
from tests.support import SIZES, book, prices, stock_returns, weekdays, wide_csv
from varcli.analysis.backtest.build import backtest
from varcli.api import open_study
from varcli.estimators.evaluate import evaluate
from varcli.estimators.registry import method_names
from varcli.estimators.sample import Sample

EVERY_METHOD = [{"name": name} | ({"paths": 2000} if name == "monte-carlo" else {}) for name in method_names()]
LOSSES = -stock_returns(window=10**6) @ SIZES


def rolled_through(portfolio, days=None, refit=1):
    return backtest(open_study(portfolio, {}), days, refit)


def forecasts_file(write, losses, var, es=None):
    return write("f.csv", wide_csv(weekdays(len(losses)), pnl=-losses, var=var, **({} if es is None else {"es": es})))


def test_the_future_moves_no_earlier_forecast(write):
    frame = prices().tail(560).select("date", "AAPL", "AMD", "JPM", "KO")
    crashed = frame.with_columns(pl.exclude("date") * pl.Series([1.0] * 550 + [0.8] * 10))
    runs = [
        rolled_through(book(data=write("d.csv", each.write_csv()), methods=EVERY_METHOD, confidence=0.95), 25)
        for each in (frame, crashed)
    ]
    for before, after in zip(*(run.results for run in runs), strict=True):
        assert before.daily.var[:16] == after.daily.var[:16] and before.daily.es[:16] == after.daily.es[:16]
        assert before.daily.var[16:] != after.daily.var[16:]


@pytest.mark.parametrize(("horizon", "rule"), [(1, "auto"), (5, "auto"), (5, "overlapping")])
def test_a_forecast_is_the_report_of_the_day_before(horizon, rule):
    methods = EVERY_METHOD if rule == "auto" else ["historical", "normal"]
    portfolio = book(methods=methods, confidence=0.95, horizon=horizon, horizon_rule=rule)
    run, dates = rolled_through(portfolio, 4 * horizon), prices()["date"].to_list()
    report = varcli.report(portfolio, as_of=dates[-1 - horizon])
    for rolled, reported in zip(run.results, report.results, strict=True):
        assert (rolled.daily.var[-1], rolled.daily.es[-1]) == pytest.approx((reported.var, reported.es), rel=1e-4)
    assert run.dates == dates[-1 - 3 * horizon :: horizon]
    levels = prices().select("AAPL", "AMD", "JPM", "KO").to_numpy()
    assert run.losses[-1] == pytest.approx((1 - levels[-1] / levels[-1 - horizon]) @ SIZES)


@pytest.mark.parametrize(
    "flag",
    [
        *(
            "normal",
            "normal:mean=zero",
            "ewma:decay=0.97",
            "historical",
            "historical:quantile=upper",
            "historical:quantile=linear",
        ),
        *(
            "historical:quantile=harrell-davis",
            "kernel",
            "kernel:formula=scaillet,bandwidth=scott",
            "kernel:kernel=epanechnikov",
        ),
        *("kernel:bandwidth=500", "kernel:bandwidth=90000"),
    ],
)
@pytest.mark.parametrize("window", [30, 500])
def test_the_fast_path_equals_the_plain_one(flag, window):
    estimator, origins, levels = chosen(flag).estimator, np.arange(600, 4500, 97), [0.95, 0.99]
    windows = np.array([LOSSES[origin - window : origin] for origin in origins])
    rolled = estimator.roll(windows, LOSSES[origins], levels)
    for at, level in enumerate(levels):
        plain = [evaluate(estimator, Sample(each), level) for each in windows]
        assert rolled.var[at] == pytest.approx([each.var for each in plain], rel=1e-7)
        assert rolled.es[at] == pytest.approx([each.es for each in plain], rel=1e-7)
    assert rolled.transforms == pytest.approx(
        [each.law.cdf(LOSSES[[origin]])[0] for each, origin in zip(plain, origins, strict=True)]
    )


@pytest.mark.parametrize("flag", ["garch", "garch:model=gjr,residuals=skew-t"])
def test_warm_refits_give_the_forecasts_of_cold_fits(flag):
    run = backtest(open_study(book(as_of="2020-06-30", confidence=0.99), {"methods": [flag]}), 200)
    losses = -stock_returns(window=700, until="2020-06-30") @ SIZES
    cold = [evaluate(chosen(flag).estimator, Sample(losses[day : day + 500]), 0.99).var for day in range(0, 200, 3)]
    assert run.results[0].daily.var[::3] == pytest.approx(cold, rel=1e-4)


def test_between_refits_filters_run_on_and_other_forecasts_stand():
    daily, monthly = (
        rolled_through(book(methods=["normal", "garch", "caviar"], confidence=0.95), 40, refit).results
        for refit in (1, 20)
    )
    assert [len(set(each.daily.var)) for each in monthly] == [2, 40, 40]
    for every_day, held in zip(daily, monthly, strict=True):
        assert held.daily.var[::20] == pytest.approx(every_day.daily.var[::20], rel=1e-4)
        assert held.daily.var[19] != pytest.approx(every_day.daily.var[19], rel=1e-4)


def test_failed_days_are_counted_and_shown(cli):
    outcome = cli(
        "backtest", book(methods="cornish-fisher", as_of="2020-06-30", confidence=0.99), "--days", 200, "-f", "json"
    )
    (record,) = outcome.json["results"]
    assert 0 < record["missing"] <= record["exceptions"] and f"no forecast on {record['missing']} days" in outcome.err
    assert "not a quantile" in record["exception_days"][-1]["missing"]
    hopeless = cli("backtest", book(methods=["normal", {"name": "gpd", "threshold": 1e9}]), "--days", 30)
    assert hopeless.code == 4 and "failed on every day" in hopeless.err


def test_the_window_is_picked_and_named_and_too_little_data_is_refused(cli):
    outcome = cli("backtest", book(window=None, methods="normal"), "-f", "json")
    assert (outcome.json["window"], outcome.json["results"][0]["observations"]) == (
        1000,
        3528,
    ) and "No window" in outcome.err
    cli("backtest", book(window=9000)).refuses("Shorten the window")
    cli("backtest").refuses("--forecasts")


def test_the_page_the_summary_and_the_daily_series(cli):
    flags = ("--days", 700, "-m", "normal", "-m", "filtered-historical:model=ewma", "-c", 99)
    outcome, found = (
        cli("backtest", book(), *flags, "--series", "s.csv"),
        cli("backtest", book(), *flags, "-f", "json").json,
    )
    assert max(map(len, outcome.out.splitlines())) <= 80
    assert [(each["rank"], each["verdict"] == "passes") for each in found["results"]] == [(2, False), (1, True)]
    assert found["recommended"] == "filtered-historical"
    series = pl.read_csv("s.csv").filter(method="normal")
    assert series["exception"].to_list() == (-series["pnl"] > series["var"]).to_list()
    summary = pl.read_csv(io.StringIO(cli("backtest", book(), *flags, "-f", "csv").out))
    assert summary["exceptions"][0] == series["exception"].sum() == found["results"][0]["exceptions"]
    series.select("date", "pnl", "var", "es").write_csv("again.csv")
    (again,) = cli("backtest", "--forecasts", "again.csv", "-c", 99, "-f", "json").json["results"]
    assert again["tests"]["dynamic_quantile"] == found["results"][0]["tests"]["dynamic_quantile"]


@pytest.mark.parametrize(
    ("exceptions", "zone", "plus", "multiplier"),
    [
        (0, "green", 0, 1.5),
        (1, "green", 0, 1.5),
        (4, "green", 0, 1.5),
        (5, "amber", 0.4, 1.7),
        (7, "amber", 0.65, 1.83),
        (9, "amber", 0.85, 1.92),
        (10, "red", 1, 2),
        (250, "red", 1, 2),
    ],
)
def test_the_basel_table_and_the_extremes(cli, write, exceptions, zone, plus, multiplier):
    losses = np.where(np.arange(250) < exceptions, 150.0, 100.0)
    (record,) = cli(
        "backtest",
        "--forecasts",
        forecasts_file(write, losses, np.full(250, 100), np.full(250, 120)),
        "-c",
        99,
        "-f",
        "json",
    ).json["results"]
    assert record["basel"] == {
        "exceptions": exceptions,
        "zone": zone,
        "plus_factor": plus,
        "frtb_multiplier": multiplier,
    }
    assert all((test["p_value"] is None) != (test["not_applicable"] is None) for test in record["tests"].values())
    assert cli("backtest", "--forecasts", "f.csv", "-c", 99).code == 0


def test_forecasts_from_elsewhere(cli, write):
    losses, var = np.random.default_rng(1).standard_normal(10_000), np.full(10_000, -stats.norm.ppf(0.99))
    hits = int((losses[2:] > -var[2:]).sum())
    losses[0] = var[1] = np.nan
    outcome = cli("backtest", "--forecasts", forecasts_file(write, losses, var), "-c", "99%", "-f", "json")
    (record,) = outcome.json["results"]
    assert (record["exceptions"], record["missing"], record["verdict"]) == (hits + 2, 2, "passes")
    assert "negative throughout" in outcome.err
    assert (
        cli("backtest", "--forecasts", "f.csv", "-c", 99, "--days", 3, "-f", "json").json["results"][0]["verdict"]
        == "too short to tell"
    )
    cli("backtest", "--forecasts", "f.csv").refuses("--confidence")
    cli("backtest", "--forecasts", "f.csv", "-c", 99, "--window", 5).refuses("--window")
    cli("backtest", "--forecasts", write("g.csv", "date,a,b\n2021-01-04,1,2\n2021-01-05,1,2\n"), "-c", 99).refuses(
        "pnl and var"
    )


def test_the_reports_track_record(cli):
    assert varcli.report(book()).results[0].track_record is None
    portfolio = book(methods=["ewma", "gpd"], track_record=True)
    records = [each.track_record for each in varcli.report(portfolio | {"horizon": 10}).results]
    assert [(each.exceptions, each.zone) for each in records] == [
        (each.exceptions, each.zone) for each in rolled_through(portfolio, 250).results
    ]
    assert (
        "in 250" in cli("report", portfolio).out and "in 250" not in cli("report", portfolio, "--no-track-record").out
    )


def test_auto_is_the_mean_of_its_members_and_survives_one_failing():
    flags = [
        "auto",
        "garch:model=tarch,residuals=skew-t",
        "garch:model=gjr,residuals=gpd",
        "filtered-historical:model=ewma",
    ]
    auto, *members = varcli.report(book(), methods=flags, confidence=0.99).results
    assert auto.es == pytest.approx(np.mean([each.es for each in members]))
    assert "gjr_gpd is left out" in " ".join(varcli.report(book(), methods=["auto"], confidence=0.8).warnings)


def test_repeated_dates_and_every_format_agree(cli, write):
    losses = np.random.default_rng(0).exponential(size=400)
    file = write("claims.csv", wide_csv(np.repeat(weekdays(200), 2), claim=losses))
    outputs = ("-o", "b.html", "-o", "b.csv", "--series", "s.csv", "-o", "-", "-f", "json")
    (record,) = cli("backtest", file, "--kind", "losses", "-m", "historical", "-c", 90, *outputs).json["results"]
    assert pl.read_csv("s.csv")["exception"].sum() == record["exceptions"]
    (row,) = pl.read_csv("b.csv").to_dicts()
    for field in ("statistic", "p_value", "finite_sample_p_value"):
        assert row[f"kupiec_{field}"] == record["tests"]["kupiec"][field]
