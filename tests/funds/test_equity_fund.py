"""A euro UCITS fund of US shares, with a forward, an index future and puts, against NumPy and QuantLib.

The holdings are invented, and so are the volatility and the yields. The prices and exchange rates are real.
"""

import math
from datetime import date, timedelta
from functools import cache

import numpy as np
import polars as pl
import pytest
import QuantLib as ql
from scipy.stats import norm

import varcli
from tests.support import ROOT

DATA = ROOT / "sample_data"
CALM = date(2019, 11, 15)
CRISIS = date(2020, 3, 18)
WINDOW = 500
SHARES = {"AAPL": 90_000, "JPM": 70_000, "KO": 150_000, "XOM": 100_000}
EURO_CASH = 3e6
DOLLAR_CASH = 1e6
DOLLARS_SOLD = 15e6
# In units of the index: 10 futures on 50, and 20 puts on 100.
FUTURE_UNITS = -500
PUT_UNITS = 2000
YIELDS = ("SYN_2Y", "SYN_EUR_2Y")
HEADING = (
    "Ticker,Type,Quantity,Price,Currency,Market Value (EUR),Underlying,Multiplier,Right,Strike,Expiry,"
    "Buy,Buy Amount,Sell,Sell Amount,Maturity"
)


@cache
def history():
    """Every series on the shares' dates."""
    table = pl.read_csv(DATA / "us_stocks.csv", try_parse_dates=True).select("date", *SHARES, "SP500")
    for name in ("ecb_rates", "synthetic_volatility", "synthetic_yields", "synthetic_euro_yields"):
        table = table.join_asof(pl.read_csv(DATA / f"{name}.csv", try_parse_dates=True), on="date")
    return table


class Fund:
    """The fund at one close, with contracts that were struck on the day `struck`."""

    def __init__(self, day, struck=None, life=95):
        struck = struck or day
        then = history().filter(pl.col("date") == struck).row(0, named=True)
        self.day = day
        self.strike = 25 * round(0.95 * then["SP500"] / 25)
        self.expiry = struck + timedelta(life)
        self.maturity = struck + timedelta(2 * life // 3)
        self.euros_bought = round(0.995 * DOLLARS_SOLD / then["USD"])
        rows = history().filter(pl.col("date") <= day).tail(WINDOW + 1).drop("date")
        self.levels = {name: rows[name].to_numpy() for name in rows.columns}
        self.today = {name: levels[-1] for name, levels in self.levels.items()}
        self.net_assets = self.value(self.today)

    def years_to(self, day):
        return (day - self.day).days / 365

    def put(self, market, aged=0.0):
        """The premium. It is quoted a tenth above the volatility series."""
        deviation = 1.1 * market["SYN_VOL"] / 100 * math.sqrt(self.years_to(self.expiry) - aged)
        black = np.vectorize(
            lambda spot, spread: ql.blackFormula(ql.Option.Put, self.strike, float(spot), float(spread))
        )
        return black(market["SP500"], deviation)[()]

    def values(self, market, aged=0.0):
        dollars = {name: quantity * market[name] for name, quantity in SHARES.items()}
        dollars["USD"] = DOLLAR_CASH
        dollars["FUT"] = FUTURE_UNITS * (market["SP500"] - self.today["SP500"])
        if self.expiry > self.day:
            dollars["PUT"] = PUT_UNITS * self.put(market, aged)
        euros = {name: amount / market["USD"] for name, amount in dollars.items()} | {"EUR": EURO_CASH}
        if self.maturity > self.day:
            years = self.years_to(self.maturity) - aged
            bought = self.euros_bought / (1 + market["SYN_EUR_2Y"] / 100) ** years
            sold = DOLLARS_SOLD / (1 + market["SYN_2Y"] / 100) ** years
            euros["FWD"] = bought - sold / market["USD"]
        return euros

    def value(self, market, aged=0.0):
        return sum(self.values(market, aged).values())

    def scenarios(self, days=1):
        """Today's market under each past move over so many days."""
        return {
            name: self.today[name] + levels[days:] - levels[:-days]
            if name in YIELDS
            else self.today[name] * levels[days:] / levels[:-days]
            for name, levels in self.levels.items()
        }

    def losses(self, market, aged=0.0):
        return self.net_assets - self.value(market, aged)

    def benchmark_losses(self, market):
        growth = (market["SP500"] / market["USD"]) / (self.today["SP500"] / self.today["USD"])
        return self.net_assets * (1 - growth)

    def export(self):
        """As an administrator sends it."""
        values = self.values(self.today)
        rows = [f"{name},Equity,{count},{self.today[name]},USD,{values[name]:.2f}" for name, count in SHARES.items()]
        rows.append(f"FUT,Future,{FUTURE_UNITS // 50},{self.today['SP500']},USD,0,SP500,50")
        if "PUT" in values:
            terms = f"SP500,100,Put,{self.strike},{self.expiry}"
            rows.append(f"PUT,Option,{PUT_UNITS // 100},{self.put(self.today):.10f},USD,{values['PUT']:.2f},{terms}")
        if "FWD" in values:
            legs = f"EUR,{self.euros_bought},USD,{DOLLARS_SOLD},{self.maturity}"
            rows.append(f"FWD,FX Forward,,,,{values['FWD']:.2f},,,,,,{legs}")
        rows.append(f"EUR,Cash,{EURO_CASH},1,EUR,{EURO_CASH}")
        rows.append(f"USD,Cash,{DOLLAR_CASH},1,USD,{values['USD']:.2f}")
        return "\n".join([HEADING, *(row + "," * (HEADING.count(",") - row.count(",")) for row in rows)])


def portfolio(holdings, day):
    in_percent = {
        "synthetic_volatility": "volatilities",
        "synthetic_yields": "yields",
        "synthetic_euro_yields": "yields",
    }
    return {
        "currency": "EUR",
        "data": [
            {"file": str(DATA / "us_stocks.csv"), "currency": "USD"},
            {"file": str(DATA / "ecb_rates.csv"), "kind": "fx", "base": "EUR"},
            *(
                {"file": str(DATA / f"{name}.csv"), "kind": kind, "unit": "percent"}
                for name, kind in in_percent.items()
            ),
        ],
        "curves": {
            "usd": {"tenors": ["SYN_2Y"], "currency": "USD"},
            "eur": {"tenors": ["SYN_EUR_2Y"], "currency": "EUR"},
        },
        "positions": {
            "file": holdings,
            "map": [{"where": {"Type": "Option"}, "set": {"volatility_series": "SYN_VOL"}}],
        },
        "as_of": str(day),
        "methods": ["historical"],
        "confidence": 0.99,
        "window": WINDOW,
        "benchmark": {"asset": "SP500"},
        "drivers": ["SP500"],
        "stress": [{"name": "Crash", "shocks": {"equity": "-20%", "volatility": "+100%", "USD": "-5%"}}],
        "limits": [{"stress": "Crash", "max": "10%"}],
        "rules": [
            "ucits-absolute",
            "ucits-relative",
            {"name": "ucits-commitment", "hedges": [{"positions": ["FUT", "PUT", "FWD"], "of": ["AAPL"]}]},
        ],
    }


def var(losses):
    return np.quantile(losses, 0.99, method="inverted_cdf")


def es(losses):
    quantile = var(losses)
    return quantile + np.maximum(losses - quantile, 0).mean() / 0.01


def close(expected):
    return pytest.approx(expected, rel=1e-6, abs=0.05)


@pytest.fixture(params=[CALM, CRISIS], ids=str)
def fund(request):
    return Fund(request.param)


@pytest.fixture
def settings(fund, write):
    return portfolio(write("holdings.csv", fund.export()), fund.day)


@pytest.mark.parametrize(("horizon", "rule"), [(1, "sqrt"), (20, "sqrt"), (20, "overlapping")])
def test_risk_and_its_parts(fund, settings, horizon, rule):
    (result,) = varcli.report(settings, horizon=horizon, horizon_rule=rule).results
    days = horizon if rule == "overlapping" else 1
    aged = horizon / 252 if rule == "overlapping" else 0.0
    stretch = math.sqrt(horizon / days)
    market = fund.scenarios(days)
    losses = stretch * fund.losses(market, aged)
    of_benchmark = stretch * fund.benchmark_losses(market)
    assert [result.var, result.es] == close([var(losses), es(losses)])
    assert result.relative.benchmark_var == close(var(of_benchmark))
    assert result.relative.active_es == close(es(losses - of_benchmark))

    that_day = {name: levels[losses == var(losses)].item() for name, levels in market.items()}
    after = fund.values(that_day, aged)
    parts = {name: stretch * (before - after[name]) for name, before in fund.values(fund.today).items()}
    assert {each.id: each.var_contribution for each in result.positions} == close(parts)

    index_returns = market["SP500"] / fund.today["SP500"] - 1
    assert result.drivers[0].exposure == close(np.polyfit(index_returns, -losses / stretch, 1)[0])


def test_sensitivities_stress_and_tracking_error(fund, settings):
    report = varcli.report(settings)
    today = fund.today

    def per_percent(name):
        up, down = (fund.value(today | {name: today[name] * factor}) for factor in (1.00001, 0.99999))
        return 500 * (up - down)

    found = {each.factor: each.amount for each in report.sensitivities}
    expected = [per_percent("SP500"), per_percent("SYN_VOL"), -per_percent("USD")]
    assert [found["SP500"], found["SYN_VOL"], found["USD/EUR"]] == close(expected)

    crash = today | {name: 0.8 * today[name] for name in [*SHARES, "SP500"]}
    crash |= {"SYN_VOL": 2 * today["SYN_VOL"], "USD": today["USD"] / 0.95}
    assert [report.limits[0].used, report.limits[0].max] == close([fund.losses(crash), 0.1 * fund.net_assets])

    losses = fund.losses(fund.scenarios())
    of_benchmark = fund.benchmark_losses(fund.scenarios())
    tracking_error = np.std(losses - of_benchmark, ddof=1) * math.sqrt(252) / fund.net_assets
    assert report.benchmark.tracking_error == pytest.approx(tracking_error)
    assert report.benchmark.beta == pytest.approx(np.polyfit(of_benchmark, losses, 1)[0])


def test_the_rules(fund, settings):
    report = varcli.report(settings | {"rules": ["ucits-absolute", "ucits-relative", "ucits-commitment"]})
    _, absolute, relative, commitment = report.limits
    own_var = math.sqrt(20) * var(fund.losses(fund.scenarios()))
    reference_var = math.sqrt(20) * var(fund.benchmark_losses(fund.scenarios()))
    assert [absolute.used, absolute.max] == close([own_var, 0.2 * fund.net_assets])
    assert [relative.used, relative.max] == close([own_var, 2 * reference_var])

    spot = fund.today["SP500"]
    deviation = 1.1 * fund.today["SYN_VOL"] / 100 * math.sqrt(fund.years_to(fund.expiry))
    delta = norm.cdf(math.log(spot / fund.strike) / deviation + deviation / 2) - 1
    on_index = abs(FUTURE_UNITS + delta * PUT_UNITS) * spot
    notionals = DOLLARS_SOLD + (abs(FUTURE_UNITS) + PUT_UNITS) * spot
    assert commitment.used == close((on_index + DOLLARS_SOLD - DOLLAR_CASH) / fund.today["USD"])
    assert report.leverage.notionals == close(notionals / fund.today["USD"])


def test_closing_the_hedges(fund, settings, cli):
    trades = ["--trade", "FUT=close", "--trade", "PUT=close", "--trade", "FWD=close"]
    _, absolute, _, commitment = cli("whatif", settings, *trades, "-f", "json").json["limits"]
    before = fund.values(fund.today)
    after = fund.values(fund.scenarios())
    losses = sum(before[name] - after[name] for name in [*SHARES, "USD"])
    assert [absolute["used"], commitment["used"]] == close([math.sqrt(20) * var(losses), 0])


def test_daily_runs_through_an_expiry_and_a_settlement(write, cli):
    """The forward settles on 13 March and the put expires on the 18th. The declared hedge names both throughout."""
    days = history().filter(pl.col("date").is_between(date(2020, 3, 10), date(2020, 3, 20)))["date"].to_list()
    funds = [Fund(day, struck=date(2020, 3, 3), life=15) for day in days]
    for each in funds:
        write(f"daily/{each.day}.csv", each.export())
    settings = portfolio("daily/*.csv", days[-1])
    forecasts = [var(each.losses(each.scenarios())) for each in funds]

    cli("backtest", settings, "--days", len(days) - 1, "--series", "series.csv")
    series = pl.read_csv("series.csv")
    assert series["var"].to_list() == close(forecasts[:-1])
    assert -series["pnl"][0] == close(funds[0].losses(funds[1].today))
    assert -series["pnl"][-1] == close(funds[-2].losses(funds[-1].today))

    last = cli("report", settings, "-f", "json").json
    assert last["results"][0]["var"] == close(forecasts[-1])
    assert (last["limits"][-1]["used"], last["limits"][-1]["status"]) == (close(0), "ok")
    assert "hedge-idle" in [notice["code"] for notice in last["notices"]]
