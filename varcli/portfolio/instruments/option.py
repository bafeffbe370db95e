"""An option: by its delta and gamma, or a European one repriced by Black-Scholes."""

import math
from typing import Annotated, Literal, Self

from msgspec import Meta
from msgspec.structs import replace

from varcli.errors import InputError
from varcli.portfolio.instrument import FixedInput, Instrument, PricingModel, Settlement, Valuation
from varcli.portfolio.market_data import MarketData, Requirement, SeriesRequirement, underlying
from varcli.portfolio.models.black_scholes import BlackScholes, European
from varcli.portfolio.models.taylor import TRUSTED_PRICE_MOVE, Taylor
from varcli.settings.keys import Position
from varcli.settings.values import Expiry, Plain, PositiveAmount, Rate

_WORTHLESS = 1e-9


class Option(Instrument, kw_only=True):
    """The quantity is in contracts, each on `multiplier` units of the asset. `price` is the premium for one unit.

    A `volatility_series` gives the moves of the implied volatility, and its level unless `volatility` does.
    """

    price_terms = ("spot", "strike")
    is_derivative = True
    has_carry = True

    multiplier: PositiveAmount = 1.0
    spot: PositiveAmount | None = None
    delta: Annotated[float, Meta(ge=-1, le=1)] | None = None
    gamma: Plain | None = None
    price: PositiveAmount | None = None
    right: Literal["call", "put"] | None = None
    strike: PositiveAmount | None = None
    expiry: Expiry | None = None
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
        if self._is_written and (self.right or self.price):
            raise ValueError("a call or a put has a positive gamma; a negative quantity says that it is short")

    @property
    def _is_written(self) -> bool:
        """No bought option has a negative gamma, so such Greeks are those of the side that sold it."""
        return self.gamma is not None and self.gamma < 0

    def opposite(self) -> Self:
        assert self.delta is not None and self.gamma is not None
        return replace(self, delta=-self.delta, gamma=-self.gamma)

    def requirements(self, position: Position) -> dict[str, Requirement]:
        required: dict[str, Requirement] = {"underlying": underlying(position, "price")}
        if self.volatility_series:
            required["volatility"] = SeriesRequirement(self.volatility_series, ("volatility",), "volatility_series")
        return required

    def valuation(self, market: MarketData) -> Valuation:
        factor = market.factor("underlying")
        spot = self.spot or factor.level
        if spot is None:
            raise InputError(f"the data has no price of {factor.name}. Add spot: to this position.", self.at())
        life = None if self.expiry is None else market.years_until(self.expiry, "expiry")
        if life is not None and life <= 0:
            message = f"this option has expired ({self.expiry}, as of {market.as_of}). Remove it."
            raise InputError(message, self.at("expiry"))
        if self.delta is not None:
            return self._by_stated_greeks(market, spot, self.delta, life)
        assert life is not None
        return self._by_terms(market, spot, life)

    def _by_stated_greeks(self, market: MarketData, spot: float, delta: float, life: float | None) -> Valuation:
        factor = market.factor("underlying").id
        premium = self.price or 0.0
        size = _size(premium, spot)
        slope = delta * spot / size
        expansion = Taylor(
            factor=factor,
            slope=slope,
            curvature=(self.gamma or 0.0) * spot**2 / size,
            slope_bounds=self._slope_bounds(delta, spot / size),
            floor=-premium / size if premium else -math.inf,
        )
        return Valuation(
            unit_size=size * self.multiplier,
            sensitivities={factor: slope},
            value=premium / size,
            exposure=slope,
            model=expansion if self.gamma else None,
            floor=expansion.floor if premium else None,
            trusted_moves=expansion.trusted_moves(TRUSTED_PRICE_MOVE),
            # With no strike there is no payoff, so the expansion stops where it stands on the day.
            settlement=None if life is None else Settlement(years=life, factors=(factor,), model=expansion),
            short_by="gamma" if self._is_written else None,
            fixed_inputs=(FixedInput("volatility"),),
            sized_by_quantity=size != premium,
        )

    def _by_terms(self, market: MarketData, spot: float, life: float) -> Valuation:
        assert self.strike is not None
        factor = market.factor("underlying").id
        implied = market.factor("volatility") if self.volatility_series else None
        volatility = self.volatility or (implied.level if implied else None)
        if volatility is None:
            raise InputError(f"{self.volatility_series} has no level. Add volatility: to this position.", self.at())
        terms = European(1 if self.right == "call" else -1, self.strike, self.rate or 0.0, self.dividend_yield or 0.0)
        premium = float(terms.price(spot, volatility, life))
        greeks = terms.greeks(spot, volatility, life)
        size = _size(premium, spot)
        sensitivities = {factor: greeks.delta * spot / size}
        if implied:
            sensitivities[implied.id] = greeks.vega * volatility / size
        exact = BlackScholes(
            terms=terms,
            underlying=factor,
            volatility_factor=implied.id if implied else None,
            spot=spot,
            volatility=volatility,
            life=life,
            premium=premium,
            size=size,
        )
        payoff = replace(exact, life=0.0, volatility_factor=None)
        model: PricingModel = exact
        if self.repricing in ("delta", "delta-gamma"):
            model = Taylor(
                factor=factor,
                slope=sensitivities[factor],
                curvature=greeks.gamma * spot**2 / size if self.repricing == "delta-gamma" else 0.0,
                slope_bounds=self._slope_bounds(greeks.delta, spot / size),
                floor=-premium / size,
                vega=greeks.vega * volatility / size,
                volatility_factor=implied.id if implied else None,
            )
        return Valuation(
            unit_size=size * self.multiplier,
            sensitivities=sensitivities,
            value=premium / size,
            exposure=sensitivities[factor],
            model=model,
            full_model=None if model is exact else exact,
            settlement=Settlement(years=life, factors=(factor,), model=payoff),
            fixed_inputs=() if implied else (FixedInput("volatility", greeks.vega / size, volatility),),
            sized_by_quantity=size != premium,
        )

    def _slope_bounds(self, delta: float, slope_per_delta: float) -> tuple[float, float]:
        """A call's delta stays from 0 to 1, and a put's from -1 to 0. A delta of 0 with no right may go either way."""
        # A negative dividend yield can take a delta past 1.
        steepest = max(abs(delta), 1.0) * slope_per_delta
        is_call = self.right == "call" or delta > 0
        is_put = self.right == "put" or delta < 0
        return 0.0 if is_call else -steepest, 0.0 if is_put else steepest


def _size(premium: float, spot: float) -> float:
    """An option with no premium to speak of is sized by its notional."""
    return premium if premium > _WORTHLESS * spot else spot
