"""Risk against a benchmark: its own figures, and those of the portfolio less the benchmark."""

import math
from functools import cached_property

import numpy as np
from msgspec.structs import replace

from varcli.arrays import Vector
from varcli.errors import EstimationError, InputError
from varcli.notices import Notice
from varcli.portfolio.contracts import Contract
from varcli.portfolio.holdings import Holding
from varcli.portfolio.instruments.cash import Cash
from varcli.risk.engine import RiskEngine
from varcli.risk.inputs import Inputs
from varcli.risk.study import Study
from varcli.settings.keys import Position

# Holidays in another market cost a few days.
_LEAST_HISTORY = 0.95
_PREFIX = "benchmark: "


class Benchmark:
    """A study's benchmark, held at the portfolio's `value`.

    The portfolio keeps its own scenarios and figures. The `joint` study has the portfolio's positions, then the
    benchmark's `holdings`, then cash, all under the same scenarios. `sizes` are the benchmark's among them.
    """

    def __init__(self, study: Study) -> None:
        stated = study.settings.benchmark
        assert stated is not None
        self.study = study
        self.name = stated.name or stated.asset or "benchmark"
        self.value = _value_of(study)
        alone = Study(_with_contracts(study, study.inputs.benchmark))
        self.holdings = alone.portfolio.holdings
        worth = float(alone.portfolio.values.sum())
        if not worth > 1e-9 * float(np.abs(alone.portfolio.values).sum()):
            raise InputError("the benchmark needs a positive value, to be scaled to the portfolio's.", stated.at())
        self.sizes = alone.portfolio.sizes * self.value / worth
        cash = Contract(Position(id=f"{_PREFIX}(its price)", type="cash", value=0.0), Cash())
        self.joint = Study(_with_contracts(study, [*study.contracts, *map(_renamed, self.holdings), cash]))
        held = np.zeros(len(study.portfolio.holdings))
        self.engine = RiskEngine(self.joint, np.concatenate([held, self.sizes, [0.0]]))
        self.notices = self._notices(alone)
        self._last_active: RiskEngine | None = None

    @property
    def is_leveraged(self) -> bool:
        """Whether it has shorts, borrowed cash, or more exposure than value."""
        portfolio = self.joint.portfolio
        gross = float(np.abs(self.engine.sizes * portfolio.unit_exposures).sum())
        return gross > 1.01 * self.value or bool((self.engine.sizes * portfolio.unit_values < -0.01 * self.value).any())

    @property
    def other_sizes(self) -> Vector:
        """What the joint study holds beside the portfolio, for active risk.

        The benchmark is sold for cash, so that a method which needs a value sees the portfolio's.
        """
        return np.append(-self.sizes, self.value)

    def active(self, sizes: Vector) -> RiskEngine:
        """The engine of the portfolio at these sizes, less the benchmark."""
        joint_sizes = np.concatenate([sizes, self.other_sizes])
        if self._last_active is None or not np.array_equal(self._last_active.sizes, joint_sizes):
            self._last_active = self.engine.resized(joint_sizes)
        return self._last_active

    def tracking_error(self, sizes: Vector) -> float:
        """The standard deviation of the active return over a year, by the square root of time."""
        deviation = self.active(sizes).sample(self.engine.models.one_period).deviation
        return deviation * math.sqrt(self.study.periods_a_year) / self.value

    def beta(self, sizes: Vector) -> float:
        """The slope of the portfolio's losses on the benchmark's. Raises EstimationError."""
        model = self.engine.models.one_period
        own = self.engine.sample(model)
        if not own.deviation:
            raise EstimationError("the benchmark has no risk")
        return 1 + float(own.deviation_weights @ self.active(sizes).sample(model).losses) / own.deviation

    @cached_property
    def counterparts(self) -> list[int | None]:
        """For each of the benchmark's holdings, the portfolio's first position in the same thing, or None."""
        holdings = self.joint.portfolio.holdings
        count = len(self.study.portfolio.holdings)
        own = {_identity(holdings[at]): at for at in reversed(range(count))}
        return [own.get(_identity(holding)) for holding in holdings[count:-1]]

    def _notices(self, alone: Study) -> list[Notice]:
        """Its positions are not the portfolio's, so a notice about them names none."""
        own = (each for each in alone.notices if each not in self.study.notices)
        notices = [replace(notice.within("the benchmark"), positions=()) for notice in own]
        joint = self.joint.scenarios
        usual = self.study.scenarios
        if not usual.moments_only and not np.array_equal(np.asarray(joint.dates), np.asarray(usual.dates)):
            message = (
                f"The benchmark has other dates, so its figures and the active ones rest on {joint.count:,} scenarios"
                f" of their own, beside the portfolio's {usual.count:,}."
            )
            notices.append(Notice("benchmark-dates", message, material=joint.count < _LEAST_HISTORY * usual.count))
        return notices


def benchmark_of(study: Study) -> Benchmark | None:
    return None if study.settings.benchmark is None else Benchmark(study)


def _value_of(study: Study) -> float:
    value = study.settings.value or float(study.portfolio.values.sum())
    if not value > 1e-9 * float(np.abs(study.portfolio.values).sum()):
        message = "a benchmark is held at the portfolio's value, and this has none. State it as value: at the top."
        raise InputError(message, study.settings.at("benchmark"))
    return value


def _with_contracts(study: Study, contracts: list[Contract]) -> Inputs:
    """The study's inputs with other positions, in its currency and on its date."""
    portfolio = study.portfolio
    settings = study.settings.changed(currency=portfolio.currency, as_of=portfolio.as_of)
    return replace(study.inputs, settings=settings, contracts=contracts, statement=None, notices=[])


def _renamed(holding: Holding) -> Contract:
    return Contract(holding.position.changed(id=_PREFIX + holding.id), holding.instrument)


def _identity(holding: Holding) -> tuple[object, ...]:
    """Equal for two positions whose losses are the same for a size of 1."""
    valuation = holding.valuation
    terms = repr(holding.instrument) if valuation.model else type(holding.instrument)
    return terms, holding.currency, valuation.value, tuple(valuation.sensitivities.items())
