"""An instrument that varcli does not have: two payments in different currencies, each on a yield of its own."""

import numpy as np

from varcli.market.factors import FactorId
from varcli.portfolio.instrument import Instrument, PricingModel, Valuation
from varcli.portfolio.market_data import ExchangeRateRequirement, SeriesRequirement

# How many positions each call priced.
BATCHES = []


class TwoLegs(PricingModel, frozen=True, kw_only=True):
    factors: tuple[FactorId, FactorId, FactorId]
    years: float
    received: float
    paid: float

    @classmethod
    def repricer(cls, models):
        years, received, paid = np.array([[model.years, model.received, model.paid] for model in models]).T

        def gains(moves):
            BATCHES.append(len(models))
            rate, foreign, home = (moves.of(model.factors[role] for model in models) for role in range(3))
            return received * ((1 + rate) * np.exp(-foreign * years) - 1) - paid * np.expm1(-home * years)

        return gains


class CurrencySwap(Instrument, kw_only=True):
    """For a quantity of 1 it receives 1 of `receive`, and pays `pay_rate` of the reporting currency."""

    has_one_currency = False

    receive: str
    pay_rate: float
    years: float
    foreign_yield: str
    home_yield: str

    def requirements(self, position):
        return {
            "rate": ExchangeRateRequirement(self.receive, "receive"),
            "foreign": SeriesRequirement(self.foreign_yield, ("yield",), "foreign_yield"),
            "home": SeriesRequirement(self.home_yield, ("yield",), "home_yield"),
        }

    def valuation(self, market):
        rate, foreign, home = market.exchange_rate("rate"), market.factor("foreign"), market.factor("home")
        received = rate.level * np.exp(-foreign.level * self.years) / self.pay_rate
        paid = np.exp(-home.level * self.years)
        return Valuation(
            unit_size=self.pay_rate,
            sensitivities={rate.id: received, foreign.id: -self.years * received, home.id: self.years * paid},
            value=float(received - paid),
            model=TwoLegs(factors=(rate.id, foreign.id, home.id), years=self.years, received=received, paid=paid),
            sized_by_quantity=True,
        )
