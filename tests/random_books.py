"""Seeded random books on one synthetic market, for property tests.

To add an instrument, write a function that draws one position, and list it in `INSTRUMENTS`. It states its currency,
and is sized by `quantity`, `local_value` or its amounts, so that it means the same in any reporting currency.
"""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np
import polars as pl

from tests.support import weekdays

DAYS = 301
DATES = weekdays(DAYS)
SIZE_KEYS = ("quantity", "local_value")


@dataclass(frozen=True)
class Series:
    """`entry` has the keys of its data entry. `volatility` is daily: a difference for a yield, and else a ratio."""

    entry: dict
    today: float
    volatility: float


_DOLLAR_PRICES = {"kind": "prices", "currency": "USD"}
_YIELDS = {"kind": "yields", "unit": "decimal"}
_DOLLARS_A_UNIT = {"kind": "fx", "quote": "USD"}
SERIES = {
    "ALDER": Series(_DOLLAR_PRICES, 100.0, 0.02),
    "BIRCH": Series(_DOLLAR_PRICES, 40.0, 0.012),
    "INDEX": Series(_DOLLAR_PRICES, 4000.0, 0.01),
    "EICHE": Series({"kind": "prices", "currency": "EUR"}, 60.0, 0.015),
    "ROWAN": Series({"kind": "prices", "currency": "GBP"}, 12.0, 0.018),
    "SHORT": Series(_YIELDS, 0.03, 0.0005),
    "LONG": Series(_YIELDS, 0.04, 0.0006),
    "IMPLIED": Series({"kind": "volatilities", "unit": "decimal"}, 0.25, 0.04),
    "EUR": Series(_DOLLARS_A_UNIT, 1.1, 0.005),
    "GBP": Series(_DOLLARS_A_UNIT, 1.3, 0.006),
}


def _history():
    rng = np.random.default_rng(0)
    common = rng.standard_normal(DAYS)
    history = {}
    for name, series in SERIES.items():
        path = np.cumsum(series.volatility * (0.6 * common + 0.8 * rng.standard_normal(DAYS)))
        path -= path[-1]
        history[name] = series.today + path if series.entry == _YIELDS else series.today * np.exp(path)
    return history


HISTORY = _history()


def portfolio(positions, history=HISTORY, names=None, **keys):
    """A portfolio's mapping. `names` gives series other names, in the data and wherever they are used."""
    names = names or {}

    def renamed(value):
        return names.get(value, value) if isinstance(value, str) else value

    data = [
        {"frame": pl.DataFrame({"date": DATES, renamed(name): history[name]}), **series.entry}
        for name, series in SERIES.items()
    ]
    return {
        "currency": "USD",
        "data": data,
        "curves": {"dollar": {"tenors": {renamed("SHORT"): "2y", renamed("LONG"): "10y"}, "currency": "USD"}},
        "positions": [{key: renamed(value) for key, value in position.items()} for position in positions],
        "group_by": "desk",
        "methods": "historical",
        "confidence": 0.95,
    } | keys


def pick(rng, *choices):
    return choices[rng.integers(len(choices))]


def _amount(rng):
    """About a million, and short one time in three."""
    return pick(rng, 1, 1, -1) * float(rng.uniform(3e5, 2e6))


def _holding(rng, *assets):
    asset = pick(rng, *assets)
    series = SERIES[asset]
    return {"asset": asset, "currency": series.entry["currency"], "quantity": _amount(rng) / series.today}


def share(rng):
    return _holding(rng, "ALDER", "BIRCH")


def foreign_share(rng):
    return _holding(rng, "EICHE", "ROWAN")


def cash(rng):
    return {"type": "cash", "currency": pick(rng, "USD", "EUR", "GBP"), "quantity": _amount(rng)}


def future(rng):
    held = _holding(rng, "INDEX", "ALDER")
    return held | {"type": "future", "multiplier": 50, "quantity": held["quantity"] / 50}


def bond_future(rng):
    terms = {"asset": "LONG", "duration": 8, "price": 110, "multiplier": 1000}
    return {"type": "future", "currency": "USD", "quantity": _amount(rng) / 110_000, **terms}


def bond(rng):
    terms = {"coupon": float(rng.uniform(0.01, 0.06)), "maturity": pick(rng, "2024-05-15", "2031-11-15")}
    discounting = pick(rng, {"curve": "dollar"}, {"asset": "LONG"})
    return {"type": "bond", "currency": "USD", "quantity": _amount(rng), **terms, **discounting}


def bond_by_duration(rng):
    terms = {"asset": pick(rng, "SHORT", "LONG"), "duration": float(rng.uniform(2, 9)), "convexity": 60}
    return {"type": "bond", "currency": "USD", "local_value": _amount(rng), **terms}


def liability(rng):
    flows = {term: -float(rng.uniform(1e5, 4e5)) for term in ("1y", "6y", "20y")}
    return {"type": "cash-flows", "currency": "USD", "curve": "dollar", "flows": flows}


def swap(rng):
    life = pick(
        rng,
        {"maturity": "10y"},
        {"start": "2023-03-15", "maturity": "2030-03-15"},
        {"start": "2020-11-30", "maturity": "2027-05-31", "fixing": 0.03},
    )
    terms = {"fixed": pick(rng, "pay", "receive"), "rate": float(rng.uniform(0.02, 0.05)), **life}
    return {"type": "swap", "currency": "USD", "curve": "dollar", "quantity": abs(_amount(rng)), **terms}


def fx_forward(rng):
    dollars = {"USD": 1.0, "EUR": SERIES["EUR"].today, "GBP": SERIES["GBP"].today}
    buy, sell = rng.permutation(list(dollars))[:2].tolist()
    notional = abs(_amount(rng))
    legs = {"buy": buy, "buy_amount": notional / dollars[buy], "sell": sell, "sell_amount": notional / dollars[sell]}
    return {"type": "fx-forward", **legs, "maturity": pick(rng, "4d", "9m", "2025-06-30")}


def option(rng):
    held = _holding(rng, "ALDER", "INDEX", "EICHE")
    terms = {
        "right": pick(rng, "call", "put"),
        "strike": SERIES[held["asset"]].today * float(rng.uniform(0.95, 1.05)),
        "expiry": pick(rng, "4d", "2m", "1y"),
        "rate": 0.03,
    }
    return {"type": "option", **held, **terms, **pick(rng, {"volatility": 0.3}, {"volatility_series": "IMPLIED"})}


def approximated_option(rng):
    return option(rng) | {"repricing": pick(rng, "delta-gamma", "delta")}


def option_by_greeks(rng):
    terms = {"delta": pick(rng, 1, -1) * float(rng.uniform(0.3, 0.6)), "gamma": float(rng.uniform(0.01, 0.04))}
    return {"type": "option", **_holding(rng, "ALDER"), **terms, "price": float(rng.uniform(3, 6))}


@dataclass(frozen=True)
class Instrument:
    """One that is `priced` gets its value from today's market. Any other states its value or its price."""

    draw: Callable[[np.random.Generator], dict]
    derivative: bool = False
    priced: bool = True


INSTRUMENTS = [
    Instrument(share),
    Instrument(foreign_share),
    Instrument(cash),
    Instrument(bond),
    Instrument(bond_by_duration, priced=False),
    Instrument(liability),
    Instrument(future, derivative=True),
    Instrument(bond_future, derivative=True, priced=False),
    Instrument(swap, derivative=True),
    Instrument(fx_forward, derivative=True),
    Instrument(option, derivative=True),
    Instrument(approximated_option, derivative=True),
    Instrument(option_by_greeks, derivative=True, priced=False),
]


def random_positions(rng, instruments=INSTRUMENTS):
    """One or two of each instrument, in random books and desks."""
    drawn = [each.draw for each in instruments for _ in range(pick(rng, 1, 2))]
    return [
        draw(rng)
        | {
            "id": f"{draw.__name__} {number}",
            "book": pick(rng, "Fund/Core", "Fund/Overlay", "Treasury"),
            "tags": {"desk": pick(rng, "North", "South")},
        }
        for number, draw in enumerate(drawn)
    ]


def scaled(position, factor, suffix=""):
    sizes = {key: position[key] * factor for key in SIZE_KEYS if key in position}
    if "flows" in position:
        sizes = {"flows": {term: amount * factor for term, amount in position["flows"].items()}}
    if "fixed" in position:
        other_side = {"pay": "receive", "receive": "pay"}[position["fixed"]]
        sizes = {"quantity": abs(sizes["quantity"]), "fixed": other_side if factor < 0 else position["fixed"]}
    if "buy" in position:
        sizes = {}
        for side, source in zip(("buy", "sell"), ("sell", "buy") if factor < 0 else ("buy", "sell"), strict=True):
            sizes |= {side: position[source], f"{side}_amount": position[f"{source}_amount"] * abs(factor)}
    return position | sizes | {"id": position["id"] + suffix}
