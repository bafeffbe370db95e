"""Signals from the files that users have, through the commands."""

import numpy as np
import polars as pl
import pytest

import varcli
from tests.support import weekdays
from varcli.api import open_study
from varcli.risk.losses import LossModels

DAYS = 420
DATES = weekdays(DAYS).astype(str)
SIZES = {"A": 1e6, "B": -6e5}
METHODS = ["garch:signal=range", "garch:signal=dispersion", "auto:signals=true"]


def bars(seed):
    """Days of 20 steps, with a volatility that wanders and is partly common."""
    random = np.random.default_rng(seed)
    volatility = 0.002 * np.exp(np.convolve(np.random.default_rng(0).normal(0, 0.12, DAYS + 19), np.ones(20), "valid"))
    steps = volatility[:, None] * random.standard_normal((DAYS, 20))
    levels = 100 * np.exp(steps.cumsum().reshape(DAYS, 20))
    columns = {"Open": levels[:, 0], "High": levels.max(axis=1), "Low": levels.min(axis=1), "Close": levels[:, -1]}
    return pl.DataFrame({"Date": DATES, **columns})


BARS = {"A": bars(1), "B": bars(2)}


def true_ranges(frame):
    before = frame["Close"].to_numpy()[:-1]
    return np.log(np.maximum(frame["High"].to_numpy()[1:], before) / np.minimum(frame["Low"].to_numpy()[1:], before))


def moves(frame):
    return frame["Close"].pct_change().to_numpy()[1:]


RANGE = sum(abs(size) * true_ranges(BARS[name]) for name, size in SIZES.items()) ** 2


@pytest.fixture
def portfolio(tmp_path):
    """From frames or texts by file name, and more entries of data."""

    def made(files=BARS, entries=(), **changes):
        for name, content in files.items():
            (tmp_path / f"{name}.csv").write_text(content if isinstance(content, str) else content.write_csv())
        positions = [
            {"asset": name, "value": size, "book": name, "tags": {"desk": name}} for name, size in SIZES.items()
        ]
        stated = dict(entries)
        data = [{"file": str(tmp_path / f"{name}.csv"), **stated.get(name, {})} for name in files]
        return {"data": data, "positions": positions, "methods": METHODS, "confidence": 0.99} | changes

    return made


def signals_of(portfolio):
    study = open_study(portfolio, {})
    return LossModels(study).one_period.sample(study.portfolio.sizes).signals


def long_table():
    return pl.concat([frame.with_columns(Ticker=pl.lit(name)) for name, frame in BARS.items()])


def suffixed():
    frames = [frame.drop("Date").rename(lambda field, name=name: f"{name}.{field}") for name, frame in BARS.items()]
    return pl.DataFrame([BARS["A"]["Date"], *(column for frame in frames for column in frame)])


def split(frame, *fields):
    """Twice the prices before a split on day 200."""
    return frame.with_columns(pl.col(*fields) * pl.Series(np.where(np.arange(DAYS) < 200, 2.0, 1.0)))


FIELDS = ("Open", "High", "Low", "Close")
TWO_ROWS = f"Price,{','.join(FIELDS * 2)}\nTicker,A,A,A,A,B,B,B,B\nDate,,,,,,,,\n"
ADJUSTED = {f"adj{field}": field for field in FIELDS}
LAYOUTS = {
    "a file a ticker": BARS,
    "newest first": {name: frame.reverse() for name, frame in BARS.items()},
    "long": {"all": long_table()},
    "melted": {"all": long_table().unpivot(index=["Date", "Ticker"], variable_name="Field", value_name="Value")},
    "suffixes": {"all": suffixed()},
    "two rows of headings": {"all": TWO_ROWS + suffixed().write_csv(include_header=False)},
    "German": {name: frame.rename({"High": "Hoch", "Low": "Tief", "Close": "Schluss"}) for name, frame in BARS.items()},
    "adjusted close": BARS | {"A": split(BARS["A"].with_columns(pl.col("Close").alias("Adj Close")), *FIELDS)},
    "all adjusted": BARS | {"A": split(BARS["A"].with_columns(**ADJUSTED), *FIELDS)},
    "two downloads": {
        "old": long_table().filter(pl.col("Date") < DATES[250]),
        "new": long_table().filter(pl.col("Date") > DATES[240]),
    },
}


@pytest.mark.parametrize("layout", LAYOUTS)
def test_range_is_the_same_from_every_layout(portfolio, layout):
    signals = signals_of(portfolio(LAYOUTS[layout]))
    assert signals.named("range") == pytest.approx(RANGE)
    assert (signals.offered(), signals.notices("range")) == (("range",), [])


def test_a_bare_download_has_its_ranges(portfolio):
    assert signals_of(portfolio()["data"][0]["file"]).offered() == ("range",)


def test_dispersion_is_of_the_positions_losses_with_lots_netted(portfolio):
    lots = [{"asset": "A", "value": 3e6}, {"asset": "B", "value": -6e5}, {"asset": "A", "value": -2e6, "id": "sold"}]
    expected = sum(abs(size * moves(BARS[name])) for name, size in SIZES.items()) ** 2
    assert signals_of(portfolio(positions=lots, window=300)).named("dispersion") == pytest.approx(expected[-300:])


def test_a_week_has_the_extremes_of_its_days(portfolio):
    weeks = BARS["A"].group_by(pl.Series(np.arange(DAYS) // 5), maintain_order=True)
    weekly = weeks.agg(pl.col("High").max(), pl.col("Low").min(), pl.col("Close").last())
    held = portfolio(positions=[{"asset": "A", "value": 1}], frequency="weekly", window=70)
    assert signals_of(held).named("range") == pytest.approx(true_ranges(weekly)[-70:] ** 2)


def test_a_holiday_has_no_range_and_no_notice(portfolio):
    closed = BARS["B"].filter(pl.col("Date") != DATES[100])
    signals = signals_of(portfolio(BARS | {"B": closed}))
    expected = 1e6 * true_ranges(BARS["A"]) + 6e5 * np.insert(true_ranges(closed), 99, 0)
    assert (signals.named("range"), signals.notices("range")) == (pytest.approx(expected**2), [])


def test_a_foreign_share_has_its_own_range_on_its_converted_exposure(portfolio):
    rates = pl.DataFrame({"date": DATES, "EURUSD": np.linspace(1.1, 1.25, DAYS)})
    positions = [{"asset": "A", "value": 1e6}, {"asset": "B", "local_value": -4.8e5}]
    entries = {"A": {"currency": "USD"}, "B": {"currency": "EUR"}, "fx": {"kind": "fx"}}
    held = portfolio(BARS | {"fx": rates}, entries, positions=positions, currency="USD")
    assert signals_of(held).named("range") == pytest.approx(RANGE)


@pytest.mark.parametrize(("high", "low"), [(None, None), (0, 0), (1.01, 0), (0.99, 1.01), (1, 1), (10, 1), (0.9, 0.8)])
def test_an_unsound_high_or_low_gives_way_to_the_move(portfolio, high, low):
    spoiled = BARS["A"].clone()
    for field, ratio in {"High": high, "Low": low}.items():
        spoiled[50, field] = None if ratio is None else ratio * spoiled[50, "Close"]
    signals = signals_of(portfolio(BARS | {"A": spoiled}))
    expected = RANGE.copy()
    expected[49] = (2e6 * abs(moves(spoiled)[49]) + 6e5 * true_ranges(BARS["B"])[49]) ** 2
    assert signals.named("range") == pytest.approx(expected)
    (notice,) = signals.notices("range")
    assert (notice.code, notice.positions) == ("signal-fallback", ("A",))
    assert "in 1 scenario," in notice.message


def messages(result):
    return [notice.message for notice in result.notices if notice.code.startswith("signal")]


def test_a_position_without_highs_and_lows_gives_its_loss(portfolio):
    held = portfolio(BARS | {"B": BARS["B"].select("Date", "Close")})
    expected = 1e6 * true_ranges(BARS["A"]) + 12e5 * np.abs(moves(BARS["B"]))
    assert signals_of(held).named("range") == pytest.approx(expected**2)
    fallback, used = messages(varcli.report(held))
    assert fallback.startswith("The highs and lows of B are not in the data")
    assert used.endswith("uses the signal range.")


def test_with_closes_alone_range_is_dispersion(portfolio):
    report = varcli.report(portfolio({name: frame.select("Date", "Close") for name, frame in BARS.items()}))
    assert report.results[0].var == pytest.approx(report.results[1].var)
    fallback, used = messages(report)
    assert "dispersion stands in for range" in fallback
    assert used.endswith("uses the signal dispersion.")


def volatilities(rows=slice(None)):
    return pl.DataFrame({"date": DATES, "IV": 0.1 + np.append(0, np.sqrt(RANGE)) / 1e6})[rows]


AS_VOLATILITY = {"IV": {"kind": "volatilities"}}


def test_a_volatility_is_squared_and_another_level_is_not(portfolio):
    files = BARS | {"IV": volatilities()}
    levels = volatilities()["IV"].to_numpy()[1:]
    assert signals_of(portfolio(files)).named("IV") == pytest.approx(levels)
    signals = signals_of(portfolio(files, AS_VOLATILITY))
    assert (signals.named("IV"), signals.offered()) == (pytest.approx(levels**2), ("range", "IV"))


def test_a_series_that_starts_late_has_a_notice_and_one_that_stops_is_not_used(portfolio):
    methods = ["garch:signal=IV", "auto:signals=true", "garch:signal=IVS,model=gjr"]
    late = varcli.report(portfolio(BARS | {"IV": volatilities(slice(31, None))}, AS_VOLATILITY, methods=methods))
    fallback, used = messages(late)
    assert "no recent value in 30 scenarios" in fallback
    assert used.endswith("uses the signals range and IV.")
    assert "is no series" in late.failures[0]
    stopped = varcli.report(portfolio(BARS | {"IV": volatilities(slice(-10))}, AS_VOLATILITY, methods=methods))
    assert "no recent value on the last date" in stopped.failures[0]
    assert messages(stopped)[0].endswith("uses the signal range.")


@pytest.mark.parametrize("options", [{}, {"refit": 5}])
def test_a_changed_future_leaves_the_forecasts_alone(portfolio, options):
    files = BARS | {"IV": volatilities()}
    keys = {"methods": [*METHODS, "garch:signal=IV"], "window": 300}
    before = varcli.backtest(portfolio(files, AS_VOLATILITY, **keys), days=30, **options)
    factor = pl.Series(np.where(np.arange(DAYS) >= DAYS - 10, 1.1, 1.0))
    changed = {name: frame.with_columns(pl.selectors.float() * factor) for name, frame in files.items()}
    after = varcli.backtest(portfolio(changed, AS_VOLATILITY, **keys), days=30, **options)
    report = varcli.report(portfolio(files, AS_VOLATILITY, as_of=str(DATES[-11]), **keys))
    for one, other, on_the_eve in zip(before.results, after.results, report.results, strict=True):
        assert other.daily.var[:21] == pytest.approx(one.daily.var[:21], rel=1e-12)
        assert other.daily.var[21] != pytest.approx(one.daily.var[21], rel=1e-3)
        assert one.daily.var[20] == pytest.approx(on_the_eve.var, rel=2e-4)
    assert messages(before)[0].endswith("uses the signals range and IV.")


@pytest.mark.parametrize("horizon", [1, 10])
def test_contributions_add_up_and_a_part_has_its_own_signal(portfolio, horizon):
    limits = [{"book": "A", "max": 1e9}, {"tags": {"desk": "A"}, "max": 1e9}]
    report = varcli.report(portfolio(horizon=horizon, limits=limits, track_record=True))
    alone = varcli.report(portfolio(horizon=horizon, positions=[{"asset": "A", "value": 1e6}], methods=METHODS[:1]))
    assert [limit.used for limit in report.limits] == pytest.approx([alone.results[0].var] * 2)
    for result in report.results:
        assert sum(each.var_contribution for each in result.positions) == pytest.approx(result.var)
        assert sum(each.es_contribution for each in result.positions) == pytest.approx(result.es)
        assert result.track_record.missing == 0


def test_a_trade_and_a_benchmark_give_the_figures_of_the_books_they_make(portfolio):
    def var(a, b):
        positions = [{"asset": "A", "value": a}, {"asset": "B", "value": b}]
        return varcli.report(portfolio(positions=positions, methods=METHODS[2:])).results[0].var

    relative = varcli.report(portfolio(benchmark={"asset": "A"}, methods=METHODS[2:])).results[0].relative
    assert (relative.benchmark_var, relative.active_var) == pytest.approx((var(4e5, 0), var(6e5, -6e5)))
    traded = varcli.whatif(portfolio(methods=METHODS[2:]), trades={"B": 9e5})
    assert traded.results[0].var_after == pytest.approx(var(1e6, 3e5))


def test_the_optimum_allows_for_what_the_sizes_do_to_the_signal(portfolio):
    def held(share):
        positions = [{"asset": "A", "value": 1e6 * share}, {"asset": "B", "value": 1e6 * (1 - share)}]
        return portfolio(positions=positions, methods=METHODS[:1])

    optimum = varcli.optimize(held(0.9) | {"optimize": {"measure": "var"}})
    share = optimum.positions[0].value / 1e6
    around = [varcli.report(held(share + step)).results[0].var for step in (-0.002, 0, 0.002)]
    assert around[1] < min(around[0], around[2])
