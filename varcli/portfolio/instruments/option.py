"""An option: by its delta and gamma, or a European one repriced by Black-Scholes."""

from typing import Annotated, Literal

from msgspec import Meta

from varcli.errors import InputError
from varcli.portfolio.instrument import FixedInput, Instrument, PricingModel, Valuation
from varcli.portfolio.market_data import MarketData, Requirement, SeriesRequirement, underlying
from varcli.portfolio.models.black_scholes import BlackScholes, European
from varcli.portfolio.models.taylor import Taylor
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
            return self._by_stated_greeks(market, spot, self.delta)
        assert life is not None
        return self._by_terms(market, spot, life)

    def _by_stated_greeks(self, market: MarketData, spot: float, delta: float) -> Valuation:
        factor = market.factor("underlying").id
        premium = self.price or 0.0
        size = _size(premium, spot)
        slope = delta * spot / size
        model = Taylor(factor=factor, slope=slope, curvature=self.gamma * spot**2 / size) if self.gamma else None
        return Valuation(
            unit_size=size * self.multiplier,
            sensitivities={factor: slope},
            value=premium / size,
            exposure=slope,
            model=model,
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
        model: PricingModel = BlackScholes(
            terms=terms,
            underlying=factor,
            volatility_factor=implied.id if implied else None,
            spot=spot,
            volatility=volatility,
            life=life,
            premium=premium,
            size=size,
        )
        if self.repricing in ("delta", "delta-gamma"):
            model = Taylor(
                factor=factor,
                slope=sensitivities[factor],
                curvature=greeks.gamma * spot**2 / size if self.repricing == "delta-gamma" else 0.0,
                vega=greeks.vega * volatility / size,
                volatility_factor=implied.id if implied else None,
            )
        return Valuation(
            unit_size=size * self.multiplier,
            sensitivities=sensitivities,
            value=premium / size,
            exposure=sensitivities[factor],
            model=model,
            fixed_inputs=() if implied else (FixedInput("volatility", greeks.vega / size, volatility),),
            sized_by_quantity=size != premium,
        )


def _size(premium: float, spot: float) -> float:
    """An option with no premium to speak of is sized by its notional."""
    return premium if premium > _WORTHLESS * spot else spot
