"""What an instrument says about itself: the market data that it needs, and its valuation from that data."""

from collections.abc import Callable, Sequence
from datetime import date
from typing import ClassVar, Literal, NamedTuple, Self

from msgspec import Struct

from varcli.arrays import Matrix
from varcli.market.factors import Factor, FactorId
from varcli.market.moves import MarketMoves
from varcli.notices import Notice
from varcli.portfolio.market_data import MarketData, Requirement
from varcli.settings.keys import Position
from varcli.settings.located import Located

# From a block of scenarios to scenarios by positions: the P&L for a size of 1, in the position's own currency.
Repricer = Callable[[MarketMoves], Matrix]


class PricingModel(Struct, frozen=True, kw_only=True):
    """The numbers from which one position is repriced. All positions with one class of model are repriced at once."""

    @classmethod
    def repricer(cls, models: Sequence[Self]) -> Repricer:
        raise NotImplementedError


class FixedInput(Struct, frozen=True):
    """A market input that follows no series, such as a stated volatility, and so stays as it is in every scenario.

    `sensitivity` is the P&L, for a size of 1, if its `level` rises by 1. Both are None if unknown.
    """

    factor_class: str
    sensitivity: float | None = None
    level: float | None = None


class Settlement(Struct, frozen=True, kw_only=True):
    """The end of a contract, in `years`. The `model` gives its final P&L from the moves of `factors` up to then."""

    years: float
    factors: tuple[FactorId, ...]
    model: PricingModel


class Valuation(Struct, kw_only=True):
    """A position today, for a size of 1, in its own currency.

    The size is the market value where there is one to speak of, and otherwise the notional. `unit_size` is the size
    of a quantity of 1, if known. `sensitivities` are the derivatives of the P&L by each factor's move. They are the
    whole P&L, down to the `floor` if there is one, unless there is a `model`.

    Where the model is a shortcut that was asked for, `full_model` is the exact one. Where no exact one is known,
    `trusted_moves` has factors, each with the lowest and the highest move for which the approximation holds.
    `short_by` names the term, if any, whose minus sign already makes a quantity of 1 a debt or a short.
    `notices` say what it assumes. The portfolio gives each once, after the ids of all the positions that have it.
    """

    unit_size: float | None
    sensitivities: dict[FactorId, float]
    value: float = 1.0
    exposure: float = 1.0
    model: PricingModel | None = None
    fixed_inputs: tuple[FixedInput, ...] = ()
    sized_by_quantity: bool = False
    floor: float | None = None
    full_model: PricingModel | None = None
    trusted_moves: tuple[tuple[FactorId, float, float], ...] = ()
    settlement: Settlement | None = None
    short_by: str | None = None
    notices: tuple[Notice, ...] = ()


class Underlying(NamedTuple):
    """What a derivative is on. Positions on the same one net."""

    name: str
    risk: Literal["price", "rates", "currency"]

    @classmethod
    def of(cls, factor: Factor) -> "Underlying":
        is_rate = factor.kind == "yield" or factor.factor_class == "rates"
        return cls(factor.name, "rates" if is_rate else "price")


class Conversion(Struct, frozen=True, kw_only=True):
    """A position of size 1 as the fund rules count it.

    `equivalents` are the signed amounts of underlyings that it stands for. Only a derivative has a `notional`, and
    only an option a `delta` other than 1. A short position in what `is_security` is an asset sold short.
    """

    notional: float = 0.0
    delta: float = 1.0
    equivalents: tuple[tuple[Underlying, float], ...] = ()
    is_security: bool = False


class Instrument(Located, kw_only=True):
    """The terms of a position, beyond the keys that all positions share. A subclass's fields are those keys."""

    # The terms that are in the unit of the underlying's price.
    price_terms: ClassVar[tuple[str, ...]] = ()
    # Set if the terms hold the amounts, so that no size need be given.
    default_quantity: ClassVar[float | None] = None
    # Whether a trade that names its series, or its currency if it has no series, is a trade in it.
    traded_by_symbol: ClassVar[bool] = False
    # Whether an order list names it by its underlying alone, with no further terms to tell contracts apart.
    named_by_underlying: ClassVar[bool] = False
    # Whether its exposure is a notional, which is not paid for and so is no part of a fund's capital.
    is_derivative: ClassVar[bool] = False
    # Whether it earns interest, or decays, as time passes.
    has_carry: ClassVar[bool] = False
    # Whether it gains in proportion to its series, by terms that mean the same on any date.
    is_timeless: ClassVar[bool] = False
    # The term that says when it ends, if it has one.
    end_term: ClassVar[str | None] = None
    # False if it has legs in currencies of their own, and converts them to the reporting currency itself.
    has_one_currency: ClassVar[bool] = True
    # False if its amounts are in the position's stated currency, whatever its series are quoted in.
    takes_currency_of_series: ClassVar[bool] = True
    # The terms that state its side, if it exchanges two legs. Its size is then a notional that is never stated as
    # negative, and its value, which starts at about 0, says nothing of its size.
    side_terms: ClassVar[str | None] = None

    def label(self) -> str | None:
        """Its id where none is stated, if its terms make a better one than its asset or its type."""
        return None

    def last_day(self) -> date | None:
        """The day on which it expires or matures, if that is stated as a date."""
        end = getattr(self, self.end_term) if self.end_term else None
        return end if isinstance(end, date) else None

    def requirements(self, position: Position) -> dict[str, Requirement]:
        """The market data that it is priced from, by role. The first series gives the position's currency."""
        raise NotImplementedError

    def valuation(self, market: MarketData) -> Valuation:
        raise NotImplementedError

    def conversion(self, valuation: Valuation, factors: Sequence[Factor]) -> Conversion | None:
        """From its valuation and the factors that it asked for. None if it cannot say, which no rule passes over."""
        return None if self.is_derivative else Conversion()

    def opposite(self) -> Self:
        """The other side's terms. Only an instrument whose terms have a sign or a side of their own defines this."""
        raise NotImplementedError

    @classmethod
    def valuations(cls, instruments: Sequence[Self], markets: Sequence[MarketData]) -> list[Valuation]:
        """All positions of this kind. An instrument with work that they can share defines this, not `valuation`."""
        return [instrument.valuation(market) for instrument, market in zip(instruments, markets, strict=True)]
