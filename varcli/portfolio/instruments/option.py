"""An option: by its delta and gamma, or by its terms, European or American."""

import math
from collections.abc import Sequence
from typing import Annotated, Literal, Self

import numpy as np
from msgspec import Meta, Struct
from msgspec.structs import asdict, replace

from varcli.arrays import Vector
from varcli.errors import InputError
from varcli.market.curves import Curve
from varcli.market.factors import Factor
from varcli.notices import Notice
from varcli.portfolio.doubts import old_price_doubts
from varcli.portfolio.instrument import (
    Conversion,
    FixedInput,
    Instrument,
    PricingModel,
    Settlement,
    Underlying,
    Valuation,
)
from varcli.portfolio.market_data import MarketData, Requirement, SeriesOrCurveRequirement, underlying
from varcli.portfolio.models.american import American
from varcli.portfolio.models.black_scholes import BlackScholes, European
from varcli.portfolio.models.early_exercise import may_pay_to_exercise
from varcli.portfolio.models.implied_volatility import HIGHEST_VOLATILITY, OptionsToday
from varcli.portfolio.models.taylor import TRUSTED_PRICE_MOVE, Taylor
from varcli.portfolio.models.volatility_moves import followers, tenor_shares
from varcli.settings.keys import Position
from varcli.settings.values import Expiry, Plain, PositiveAmount, Rate

_WORTHLESS = 1e-9
# As shares of the spot: how far a quote may be under the least that an option is worth, since quotes are rounded and
# are not taken at the same moment as the spot; and the time value that such an option is then given.
_QUOTE_SLACK = 0.0025
_LEAST_TIME_VALUE = 1e-8
_PRICE_RAISED = Notice(
    "price-raised",
    "the price is a little under the least that the option is worth, so it is valued at that, with no time value.",
)


class _Priced(Struct, frozen=True):
    """One unit of an option today."""

    volatility: float
    premium: float
    delta: float
    gamma: float
    vega: float


class Option(Instrument, kw_only=True):
    """The quantity is in contracts, each on `multiplier` units of the asset. `price` is the premium for one unit.

    A `volatility_series`, which may be a curve by term, gives the moves of the implied volatility. It gives the level
    too, unless `volatility` or `price` does. With no `exercise`, the option is European.
    """

    price_terms = ("spot", "strike")
    is_derivative = True
    has_carry = True
    end_term = "expiry"

    multiplier: PositiveAmount = 1.0
    spot: PositiveAmount | None = None
    delta: Annotated[float, Meta(ge=-1, le=1)] | None = None
    gamma: Plain | None = None
    price: PositiveAmount | None = None
    right: Literal["call", "put"] | None = None
    strike: PositiveAmount | None = None
    expiry: Expiry | None = None
    exercise: Literal["european", "american"] | None = None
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
            None in (self.right, self.strike, self.expiry)
            or not (self.volatility or self.volatility_series or self.price)
        ):
            raise ValueError("give delta, or right, strike, expiry and volatility (or volatility_series, or price)")
        if self.delta is None and self.gamma is not None:
            raise ValueError("gamma goes with delta; Black-Scholes works it out")
        if self.price is not None and self.volatility is not None:
            raise ValueError("give price or volatility, not both; each follows from the other")
        if self._is_written and (self.right or self.price):
            raise ValueError("a call or a put has a positive gamma; a negative quantity says that it is short")

    @property
    def _is_written(self) -> bool:
        """No bought option has a negative gamma, so such Greeks are those of the side that sold it."""
        return self.gamma is not None and self.gamma < 0

    def opposite(self) -> Self:
        assert self.delta is not None and self.gamma is not None
        return replace(self, delta=-self.delta, gamma=-self.gamma)

    def conversion(self, valuation: Valuation, factors: Sequence[Factor]) -> Conversion:
        """Its notional is the underlying's value, and its equivalent position is delta times that."""
        spot = self.spot or factors[0].level
        assert spot is not None and valuation.unit_size is not None
        notional = spot * self.multiplier / valuation.unit_size
        equivalent = (Underlying.of(factors[0]), valuation.exposure)
        return Conversion(notional=notional, delta=valuation.exposure / notional, equivalents=(equivalent,))

    def requirements(self, position: Position) -> dict[str, Requirement]:
        required: dict[str, Requirement] = {"underlying": underlying(position, "price")}
        if self.volatility_series:
            required["volatility"] = SeriesOrCurveRequirement(
                self.volatility_series, ("volatility",), "volatility_series"
            )
        return required

    @classmethod
    def valuations(cls, instruments: Sequence[Self], markets: Sequence[MarketData]) -> list[Valuation]:
        pairs = list(zip(instruments, markets, strict=True))
        by_terms = iter(cls._all_by_terms([(option, market) for option, market in pairs if option.delta is None]))
        return [
            next(by_terms) if option.delta is None else option._by_stated_greeks(market) for option, market in pairs
        ]

    @classmethod
    def _all_by_terms(cls, pairs: Sequence[tuple[Self, MarketData]]) -> list[Valuation]:
        if not pairs:
            return []
        today = OptionsToday(
            terms=European.of([option._terms for option, _ in pairs]),
            spots=np.array([option._spot(market) for option, market in pairs]),
            lives=np.array([option._life(market) for option, market in pairs]),
            is_early=np.array([option._is_early for option, _ in pairs]),
        )
        curves = [option._volatility_curve(market) for option, market in pairs]
        volatilities = np.zeros(len(pairs))
        for at, (option, _) in enumerate(pairs):
            if option.price is None:
                volatilities[at] = option.volatility or _level(curves[at], today.lives[at])
        quoted = np.flatnonzero([option.price is not None for option, _ in pairs])
        if quoted.size:
            volatilities[quoted] = _implied_volatilities([pairs[at][0] for at in quoted.tolist()], today.some(quoted))
        premiums, greeks = today.prices_and_greeks(volatilities)
        rows = np.column_stack([volatilities, premiums, greeks.delta, greeks.gamma, greeks.vega]).tolist()
        shares = _shares_by_tenor(curves, today.lives)
        return [
            option._by_terms(market, _Priced(*rows[at]), curves[at], shares[at])
            for at, (option, market) in enumerate(pairs)
        ]

    @property
    def _terms(self) -> European:
        assert self.strike is not None
        return European(1 if self.right == "call" else -1, self.strike, self.rate or 0.0, self.dividend_yield or 0.0)

    @property
    def _is_early(self) -> bool:
        side = 1 if self.right == "call" else -1
        return self.exercise == "american" and may_pay_to_exercise(side, self.rate or 0.0, self.dividend_yield or 0.0)

    def _spot(self, market: MarketData) -> float:
        factor = market.factor("underlying")
        spot = self.spot or factor.level
        if spot is None:
            raise InputError(f"the data has no price of {factor.name}. Add spot: to this position.", self.at())
        return spot

    def _spot_notices(self, market: MarketData) -> tuple[Notice, ...]:
        level = market.factor("underlying").level
        return old_price_doubts("spot", self.spot, level)

    def _life(self, market: MarketData) -> float:
        assert self.expiry is not None
        life = market.years_until(self.expiry, "expiry")
        if life <= 0:
            message = f"this option has expired ({self.expiry}, as of {market.as_of}). Remove it."
            raise InputError(message, self.at("expiry"))
        return life

    def _volatility_curve(self, market: MarketData) -> Curve | None:
        """A single series is a curve of one tenor, whose level need not be known if the option states its own."""
        if not self.volatility_series:
            return None
        supplied = market.supplied["volatility"]
        for factor in supplied.factors:
            if factor.level is None and len(supplied.factors) > 1:
                message = f"{factor.name} has no level, which a curve of volatilities needs. Give it one."
                raise InputError(message, self.at("volatility_series"))
            if factor.level is None and not (self.volatility or self.price):
                raise InputError(f"{self.volatility_series} has no level. Add volatility: to this position.", self.at())
        levels = tuple(math.nan if factor.level is None else factor.level for factor in supplied.factors)
        return Curve(tuple(factor.id for factor in supplied.factors), supplied.tenors, levels, frequency=0)

    def _by_stated_greeks(self, market: MarketData) -> Valuation:
        assert self.delta is not None
        delta = self.delta
        spot = self._spot(market)
        life = None if self.expiry is None else self._life(market)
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
            notices=self._spot_notices(market),
            sized_by_quantity=size != premium,
        )

    def _by_terms(self, market: MarketData, priced: _Priced, curve: Curve | None, shares: list[float]) -> Valuation:
        factor = market.factor("underlying").id
        spot = self._spot(market)
        life = self._life(market)
        volatility = priced.volatility
        premium = priced.premium
        size = _size(premium, spot)
        vega = priced.vega * volatility / size
        sensitivities = {factor: priced.delta * spot / size}
        if curve:
            sensitivities |= {tenor: vega * share for tenor, share in zip(curve.factors, shares, strict=True) if share}
        is_raised = self.price is not None and premium - self.price > 2 * _LEAST_TIME_VALUE * spot
        european = BlackScholes(
            terms=self._terms,
            underlying=factor,
            volatility_curve=curve,
            spot=spot,
            volatility=volatility,
            life=life,
            premium=premium,
            size=size,
        )
        exact = American(**asdict(european)) if self._is_early else european
        payoff = replace(european, life=0.0, volatility_curve=None)
        model: PricingModel = exact
        if self.repricing in ("delta", "delta-gamma"):
            model = Taylor(
                factor=factor,
                slope=sensitivities[factor],
                curvature=priced.gamma * spot**2 / size if self.repricing == "delta-gamma" else 0.0,
                slope_bounds=self._slope_bounds(priced.delta, spot / size),
                floor=-premium / size,
                vega=vega,
                volatility_curve=curve,
                life=life,
            )
        return Valuation(
            unit_size=size * self.multiplier,
            sensitivities=sensitivities,
            value=premium / size,
            exposure=sensitivities[factor],
            model=model,
            full_model=None if model is exact else exact,
            settlement=Settlement(years=life, factors=(factor,), model=payoff),
            fixed_inputs=() if curve else (FixedInput("volatility", priced.vega / size, volatility),),
            notices=self._spot_notices(market) + ((_PRICE_RAISED,) if is_raised else ()),
            sized_by_quantity=size != premium,
        )

    def _slope_bounds(self, delta: float, slope_per_delta: float) -> tuple[float, float]:
        """A call's delta stays from 0 to 1, and a put's from -1 to 0. A delta of 0 with no right may go either way."""
        # A negative dividend yield can take a delta past 1.
        steepest = max(abs(delta), 1.0) * slope_per_delta
        is_call = self.right == "call" or delta > 0
        is_put = self.right == "put" or delta < 0
        return 0.0 if is_call else -steepest, 0.0 if is_put else steepest


def _level(curve: Curve | None, life: float) -> float:
    assert curve is not None
    return curve.levels[0] if len(curve.levels) == 1 else float(np.interp(life, curve.tenors, curve.levels))


def _shares_by_tenor(curves: list[Curve | None], lives: Vector) -> list[list[float]]:
    """For each option, the share of its volatility that comes from each tenor of its curve."""
    shares: dict[int, list[float]] = {}
    for curve, options in followers(curves).items():
        shares.update(zip(options, tenor_shares(curve, lives[options]).T.tolist(), strict=True))
    return [shares.get(at, []) for at in range(len(curves))]


def _implied_volatilities(options: Sequence[Option], today: OptionsToday) -> Vector:
    """A price with no time value fits every volatility up to some level, and that level is taken."""
    prices = np.array([option.price for option in options])
    least, most = today.price_bounds()
    for at in np.flatnonzero((prices < least - _QUOTE_SLACK * today.spots) | (prices > most)).tolist():
        option = options[at]
        remedy = "Check the price, which is for one unit, and the spot, rate and dividend_yield; or give volatility."
        raise InputError(
            f"no volatility gives a price of {prices[at]:g}. With the spot at {today.spots[at]:g}, this"
            f" {option.right} is worth from {least[at]:g} (with no volatility) to {most[at]:g} (at"
            f" {HIGHEST_VOLATILITY:.0%}). {remedy}",
            option.at("price"),
        )
    return today.implied_volatilities(np.maximum(prices, least + _LEAST_TIME_VALUE * today.spots))


def _size(premium: float, spot: float) -> float:
    """An option with no premium to speak of is sized by its notional."""
    return premium if premium > _WORTHLESS * spot else spot
