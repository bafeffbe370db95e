"""An option: by its delta and gamma, or a European one repriced by Black-Scholes."""

from datetime import date
from typing import Annotated, Literal

import numpy as np
from msgspec import Meta

from varcli.arrays import Matrix, Vector
from varcli.errors import InputError
from varcli.portfolio.black_scholes import BlackScholes
from varcli.portfolio.pricing import Instrument, Need, Pricing, Today, asset_of, spot_of, years_until
from varcli.settings.keys import Position, Settings
from varcli.settings.values import Plain, PositiveAmount, Rate, Term

_WORTHLESS = 1e-9


class Terms(Instrument, kw_only=True):
    """The quantity is in contracts, each on `multiplier` units of the asset. `price` is the premium for one unit.

    A `volatility_series` gives the moves of the implied volatility, and its level unless `volatility` does.
    """

    price_terms = ("spot", "strike")

    multiplier: PositiveAmount = 1.0
    spot: PositiveAmount | None = None
    delta: Annotated[float, Meta(ge=-1, le=1)] | None = None
    gamma: Plain | None = None
    price: PositiveAmount | None = None
    right: Literal["call", "put"] | None = None
    strike: PositiveAmount | None = None
    expiry: Term | None = None
    volatility: Annotated[float, Meta(gt=0, lt=5)] | None = None
    volatility_series: str | None = None
    rate: Rate | None = None
    dividend_yield: Rate | None = None
    repricing: Literal["full", "delta-gamma", "delta"] | None = None

    def __post_init__(self) -> None:
        model = (self.strike, self.volatility, self.volatility_series, self.rate, self.dividend_yield, self.repricing)
        if self.delta is not None and any(term is not None for term in model):
            raise ValueError("give delta or the Black-Scholes terms, not both")
        if self.delta is not None and self.right and (self.delta < 0) != (self.right == "put") and self.delta:
            raise ValueError(
                f"a {self.right} has a {'negative' if self.right == 'put' else 'positive'} delta; quantity says"
                " long or short"
            )
        if self.delta is None and (
            None in (self.right, self.strike, self.expiry) or not (self.volatility or self.volatility_series)
        ):
            raise ValueError("give delta, or right, strike, expiry and volatility (or volatility_series)")
        if self.delta is None and (self.gamma is not None or self.price is not None):
            raise ValueError("gamma and price go with delta; Black-Scholes works them out")

    def needs(self, position: Position, settings: Settings) -> list[Need]:
        implied = [Need(self.volatility_series, ("volatility",), "volatility_series")] if self.volatility_series else []
        return [Need(asset_of(position), ("price",)), *implied]

    def pricing(self, today: Today) -> Pricing:
        spot = spot_of(self.spot, today)
        life = None if self.expiry is None else years_until(self.expiry, today, "expiry")
        if (
            life is not None
            and life >= 5
            and self.origin.value["expiry"].value.replace(".", "").isdigit()  # type: ignore[attr-defined]
            and not isinstance(self.expiry, date)
        ):
            raise InputError(f"is the expiry {life:g} days or years? Write {life:g}d or {life:g}y.", self.at("expiry"))
        if life is not None and life <= 0:
            raise InputError(
                f"this option has expired ({self.expiry}, as of {today.as_of}). Remove it.", self.at("expiry")
            )
        if self.delta is not None:
            return self._by_greeks(spot, self.price or 0.0, (self.delta * spot,), self.gamma or 0.0)
        assert life is not None and self.strike is not None
        volatility = self.volatility or today.factors[-1].level
        if volatility is None:
            raise InputError(f"{self.volatility_series} has no level. Add volatility: to this position.", self.at())
        model = BlackScholes(
            1 if self.right == "call" else -1, self.strike, self.rate or 0.0, self.dividend_yield or 0.0
        )
        premium = float(model.price(np.array(spot), np.array(volatility), life))
        delta, gamma, vega = model.greeks(spot, volatility, life)
        slopes = (delta * spot, vega * volatility)[: len(today.factors)]
        pricing = self._by_greeks(spot, premium, slopes, gamma if self.repricing == "delta-gamma" else 0.0)
        size = _size(premium, spot)

        def reprice(moves: Matrix, years: float) -> Vector:
            implied = volatility * (1 + moves[:, 1]) if self.volatility_series else np.array(volatility)
            return (model.price(spot * (1 + moves[:, 0]), implied, life - years) - premium) / size

        def volatility_effect(move: float, rise: float) -> float:
            if self.repricing not in (None, "full"):
                return vega * volatility * rise / size
            before, after = model.price(np.array(spot * (1 + move)), volatility * np.array([1, 1 + rise]), life)
            return float(after - before) / size

        if self.repricing in (None, "full"):
            pricing.reprice = reprice
        if not self.volatility_series:
            pricing.volatility_effect = volatility_effect
        return pricing

    def _by_greeks(self, spot: float, premium: float, slopes: tuple[float, ...], gamma: float) -> Pricing:
        size = _size(premium, spot)

        def reprice(moves: Matrix, years: float) -> Vector:
            return (moves @ np.array(slopes) + gamma / 2 * (spot * moves[:, 0]) ** 2) / size

        return Pricing(
            unit_size=size * self.multiplier,
            sensitivities=tuple(slope / size for slope in slopes),
            value=premium / size,
            exposure=slopes[0] / size,
            reprice=reprice if gamma else None,
            sized_by_quantity=size != premium,
        )


def _size(premium: float, spot: float) -> float:
    """An option with no premium to speak of is sized by its notional."""
    return premium if premium > _WORTHLESS * spot else spot
