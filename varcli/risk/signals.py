"""The signals of a portfolio: from its positions' highs and lows, from their own losses, or from another series.

`range` is (Σ |exposure| × true range)² and `dispersion` is (Σ |the position's loss|)². Positions that are the same
holding but for their size are netted first, so a trade that is booked as a new row counts as one on the old row.
"""

from functools import cached_property
from itertools import islice

import numpy as np

from varcli.arrays import Indices, Mask, Matrix, Vector
from varcli.errors import EstimationError
from varcli.estimators.contract import Estimate
from varcli.estimators.sample import Sample
from varcli.estimators.signals import DISPERSION, RANGE, Signals, unusable
from varcli.market.readings import Readings
from varcli.notices import Notice
from varcli.phrases import counted, listing
from varcli.portfolio.holdings import Holding
from varcli.portfolio.revaluation import Revaluation
from varcli.risk.methods import Method

# A random walk's mean range is twice its mean absolute move.
RANGE_PER_MOVE = 2.0


class SignalSource:
    """What the signals of any sizes are made from, under one history. Nothing is worked out until it is needed."""

    def __init__(self, revaluation: Revaluation, readings: Readings) -> None:
        self.revaluation = revaluation
        self.readings = readings
        self.holdings = revaluation.pricer.portfolio.holdings
        self._series: dict[str, Vector] = {}

    def netted(self, sizes: Vector) -> Vector:
        """The sizes with each position's moved to the first that is the same holding."""
        return np.bincount(self.firsts, sizes, len(sizes))

    @cached_property
    def firsts(self) -> Indices:
        seen: dict[object, int] = {}
        return np.array([seen.setdefault(_identity(each), at) for at, each in enumerate(self.holdings)], np.intp)

    @cached_property
    def absolute_losses(self) -> Matrix:
        """Scenarios by positions, for a size of 1."""
        losses = self.revaluation.unit_losses()
        return np.abs(losses, out=losses)

    @cached_property
    def _ranges(self) -> tuple[Matrix, Mask]:
        factors = {factor for each in self.holdings for factor in each.valuation.sensitivities}
        by_factor = {factor: self.readings.true_ranges(factor) for factor in factors}
        ranges = np.full(self.absolute_losses.shape, np.nan, order="F")
        for at, holding in enumerate(self.holdings):
            slopes = holding.valuation.sensitivities.items()
            terms = [abs(slope) * found for factor, slope in slopes if (found := by_factor[factor]) is not None]
            if terms:
                ranges[:, at] = sum(terms)
        known = ~np.isnan(ranges)
        return np.where(known, ranges, RANGE_PER_MOVE * self.absolute_losses), known

    @property
    def ranges(self) -> Matrix:
        """Scenarios by positions: exposure times true range for a size of 1, or else what the loss suggests."""
        return self._ranges[0]

    @property
    def has_range(self) -> Mask:
        return self._ranges[1]

    def series(self, name: str) -> Vector:
        if name not in self._series:
            self._series[name] = self.readings.variances(name)
        return self._series[name]


class PortfolioSignals:
    """The signals of some sizes, on some rows of a history."""

    def __init__(self, source: SignalSource, sizes: Vector, rows: slice) -> None:
        self._source = source
        self._sizes = sizes
        self._rows = rows
        self._found: dict[str, Vector] = {}

    def named(self, name: str) -> Vector:
        if name not in self._found:
            unit_terms = self._unit_terms(name)
            if unit_terms is None:
                self._found[name] = self._source.series(name)[self._rows]
            else:
                self._found[name] = (self._of_held(unit_terms) @ np.abs(self._net[self._held])) ** 2
        return self._found[name]

    def offered(self) -> tuple[str, ...]:
        has_ranges = bool(self._source.readings.priced) and self._of_held(self._source.has_range).any()
        volatilities = (name for name in self._source.readings.volatilities if self._is_usable(name))
        return RANGE if has_ranges else DISPERSION, *islice(volatilities, 1)

    def slopes(self, name: str, weights: Vector) -> Vector:
        unit_terms = self._unit_terms(name)
        if unit_terms is None:
            return np.zeros(len(self._sizes))
        by_net_size = weights @ unit_terms[self._rows] * np.sign(self._net)
        return by_net_size[self._source.firsts]

    def notices(self, name: str) -> list[Notice]:
        if name == RANGE:
            return self._range_notices()
        unknown = int(np.isnan(self.named(name)).sum())
        message = f"The signal {name} has no recent value in {counted(unknown, 'scenario')}, where its mean stands in."
        return [Notice("signal-fallback", message)] if unknown else []

    def _range_notices(self) -> list[Notice]:
        known = self._of_held(self._source.has_range)
        if not known.any():
            message = "The data has no usable highs and lows for these positions, so dispersion stands in for range."
            return [Notice("signal-fallback", message)]
        # A day without a move, such as a holiday, needs no range.
        lacking = ~known & (self._of_held(self._source.absolute_losses) > 0)
        ids = np.array([self._source.holdings[at].id for at in self._held])
        without = lacking.any(axis=0) & ~known.any(axis=0)
        patchy = lacking.any(axis=0) & ~without
        days = counted(int(lacking[:, patchy].any(axis=1).sum()), "scenario")
        findings = {"are not in the data": ids[without], f"are missing, zero or crossed in {days}": ids[patchy]}
        return [
            Notice(
                "signal-fallback",
                f"The highs and lows of {listing(concerned.tolist(), 4)} {finding}, so twice the absolute loss stands"
                " in for the range.",
                positions=tuple(concerned.tolist()),
            )
            for finding, concerned in findings.items()
            if concerned.size
        ]

    def _unit_terms(self, name: str) -> Matrix | None:
        if name == RANGE:
            return self._source.ranges
        return self._source.absolute_losses if name == DISPERSION else None

    def _is_usable(self, name: str) -> bool:
        try:
            return unusable(self.named(name)) is None
        except EstimationError:
            return False

    @cached_property
    def _net(self) -> Vector:
        return self._source.netted(self._sizes)

    @cached_property
    def _held(self) -> Indices:
        return np.flatnonzero(self._net)

    def _of_held(self, by_position: Matrix) -> Matrix:
        rows = by_position[self._rows]
        return rows if len(self._held) == rows.shape[1] else rows[:, self._held]


def through_signals(estimate: Estimate, figure: str, sample: Sample) -> Vector | float:
    """What a figure's true derivatives by the sizes have beyond its marginals, which hold the signals fixed."""
    signals = sample.signals
    if signals is None:
        return 0.0
    weighted = estimate.signal_weights.items()
    return sum((signals.slopes(name, weights) for (of, name), weights in weighted if of == figure), 0.0)


def signal_notices(method: Method, signals: Signals | None) -> list[Notice]:
    """Which signals a method chose for itself, and what stands in for those of their data that are missing."""
    estimator = method.estimator
    names = estimator.signal_names(signals)
    if signals is None or not names:
        return []
    notices = [notice for name in names for notice in signals.notices(name)]
    if estimator.signal_names(None):
        return notices
    noun = "signal" if len(names) == 1 else "signals"
    return [Notice("signals-used", f"{method.label} uses the {noun} {listing(list(names))}."), *notices]


def _identity(holding: Holding) -> tuple[object, ...]:
    """Equal for two positions whose losses are the same for a size of 1."""
    valuation = holding.valuation
    terms = repr(holding.instrument) if valuation.model else None
    return terms, holding.currency, valuation.value, tuple(valuation.sensitivities.items())
