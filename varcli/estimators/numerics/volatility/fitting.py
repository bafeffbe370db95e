"""Fits a volatility model by maximum likelihood."""

from collections.abc import Iterator
from functools import cached_property

import numpy as np
from numpy.random import Generator

from varcli.arrays import Matrix, Vector
from varcli.errors import EstimationError
from varcli.estimators.contract import Law
from varcli.estimators.numerics.newton import maximise
from varcli.estimators.numerics.recursion import recur
from varcli.estimators.numerics.volatility.filters import FILTERS, LEAST_OMEGA, Filter
from varcli.estimators.numerics.volatility.likelihood import Likelihood
from varcli.estimators.numerics.volatility.model import (
    COLD_TOLERANCE,
    LARGE_RESIDUAL,
    RIVAL_GAP,
    SAME_PEAK,
    SURPRISE,
    WARM_FITS_IN_A_ROW,
    WARM_TOLERANCE,
    Model,
)
from varcli.estimators.numerics.volatility.refits import refitted
from varcli.estimators.numerics.volatility.shocks import AsLosses, ShockLaw
from varcli.estimators.numerics.volatility.signal_terms import Projection, Term, sample_terms
from varcli.estimators.sample import Sample

NODES = 20_000


class Fit:
    """A filter at its parameters. `unit` is the money amount that its returns are measured in.

    `rivals` are the other peaks of the likelihood that come close, which a warm start follows too.
    """

    def __init__(self, likelihood: Likelihood, point: Vector, unit: float, estimated: bool = True) -> None:
        self.likelihood = likelihood
        self.point = point
        self.unit = unit
        self.estimated = estimated
        self.kind = likelihood.kind
        self.path = likelihood.path(point)
        self.rivals: list[Vector] = []
        self.warm_fits = 0
        self.terms: tuple[Term, ...] = ()
        self.signal_means = np.ones(self.kind.signals)

    @cached_property
    def value(self) -> float:
        return self.likelihood.value(self.point, self.path)

    @cached_property
    def hessian(self) -> Matrix:
        return self.likelihood.derivatives(self.point)[2]

    @cached_property
    def residual_law(self) -> AsLosses:
        return AsLosses(self.likelihood.shock(self.point))

    @property
    def residuals(self) -> Vector:
        return -self.path.residuals

    @property
    def log_likelihood(self) -> float:
        of_residuals = self.residual_law.shock.log_density(self.path.residuals)
        return of_residuals - float(np.log(self.unit * self.path.deviations[:-1]).sum())

    @property
    def parameter_count(self) -> int:
        return len(self.point) if self.estimated else 0

    @property
    def persistence(self) -> float:
        return float(self.kind.persistence_weights @ self.point[: self.kind.size])

    @cached_property
    def projection(self) -> Projection | None:
        """How the signals go on beyond the first period of a forecast."""
        return Projection.of(self.path, 1 - self.persistence) if self.kind.signals else None

    def in_unit(self, point: Vector, unit: float, signal_means: Vector) -> Vector:
        """A point of this fit, for returns measured in another unit, and signals over other means."""
        ratio = self.unit / unit
        moved = point.copy()
        moved[0] = point[0] * ratio
        moved[1] = min(max(point[1] * ratio**self.kind.power, LEAST_OMEGA), 10)
        moved[self.kind.signal_slots] *= ratio**self.kind.power * signal_means / self.signal_means
        if point[1] < 2 * LEAST_OMEGA:
            moved[1] = point[1]
        return moved

    def history_from(self, residuals: Vector) -> Vector:
        """The losses that these standardised losses would have led to, with the signals held fixed."""
        path = self.path
        shocks = -residuals
        growth = path.coefficients @ self.kind.news(shocks) + path.beta
        states = recur(growth, np.append(path.states[0], np.broadcast_to(path.intercepts(), shocks.shape)[:-1]))
        return -self.unit * (self.point[0] + self.kind.deviation(states) * shocks)

    def simulate(self, random: Generator) -> Vector:
        return self.history_from(random.choice(self._nodes, len(self.residuals)))

    def future(self, periods: int, paths: int, random: Generator) -> Iterator[Vector]:
        draws = (random.choice(self._nodes, paths) for _ in range(periods))
        return (self.unit * step[0] for step in steps(self, self.point[None], self.path.states[-1:], draws))

    @cached_property
    def _nodes(self) -> Vector:
        return nodes_of(self.residual_law)


def nodes_of(law: Law) -> Vector:
    """Equally likely points that stand for a law, so that drawing from it costs only an index."""
    return law.quantile((np.arange(NODES) + 0.5) / NODES)


def steps(fit: Fit, points: Matrix, states: Vector, draws: Iterator[Vector]) -> Iterator[Matrix]:
    """Each coming period's losses: a row for each point and its first state, a column for each path."""
    kind = fit.kind
    state = states[:, None]
    signals = None if fit.projection is None else fit.projection.latest
    for residuals in draws:
        yield kind.deviation(state) * residuals - points[:, :1]
        news = kind.news(-residuals)
        growth = points[:, kind.news_slots] @ news + points[:, kind.size - 1 : kind.size]
        intercept = points[:, 1:2]
        if fit.projection is not None and signals is not None:
            signals = fit.projection.following(signals, state, news)
            intercept = intercept + (points[:, kind.signal_slots].T[:, :, None] * signals).sum(axis=0)
        state = intercept + growth * state


def ewma_fit(sample: Sample, decay: float) -> Fit:
    """RiskMetrics as a GARCH filter with nothing to estimate."""
    likelihood = Likelihood(FILTERS["garch"], ShockLaw, -sample.losses / sample.deviation)
    return _unless_collapsed(Fit(likelihood, np.array([0, 0, 1 - decay, decay]), sample.deviation, estimated=False))


def fit_model(sample: Sample, kind: Filter, law: type[ShockLaw], terms: tuple[Term, ...] = ()) -> Fit:
    """The filter fitted to the sample, with these terms for its signals."""
    model = Model(kind, law, terms)

    def fit() -> Fit:
        values, means = sample_terms(sample, terms, kind.power)
        found = _fit(sample, model, model.likelihood(-sample.losses / sample.deviation, values), means)
        found.terms = terms
        found.signal_means = means
        return found

    return sample.once(model, fit)


def refit(fit: Fit, losses: Vector) -> Vector:
    """The peak nearest to a fit's own, for other losses in the same unit."""
    other = fit.likelihood.of(-losses / fit.unit)
    return maximise(other.value, other.derivatives, fit.point, other.region, WARM_TOLERANCE)


def _fit(sample: Sample, model: Model, likelihood: Likelihood, signal_means: Vector) -> Fit:
    """The fit: its backtest's, with an earlier day's parameters, from that day's peaks, or from the cold starts."""
    unit = sample.deviation
    if sample.run is not None and np.isfinite(point := refitted(sample.run, model)[sample.day]).all():
        return _unless_collapsed(Fit(likelihood, point, unit))
    earlier: Fit | None = sample.earlier(model)
    if earlier is not None and sample.keeps_parameters:
        kept = Fit(likelihood, earlier.in_unit(earlier.point, unit, signal_means), unit)
        kept.warm_fits = WARM_FITS_IN_A_ROW
        return kept
    if earlier is not None and earlier.warm_fits < WARM_FITS_IN_A_ROW:
        starts = [earlier.in_unit(point, unit, signal_means) for point in (earlier.point, *earlier.rivals)]
        warm = _best(likelihood, starts, unit, WARM_TOLERANCE)
        if warm is not None and (
            abs(warm.path.residuals[-1]) < LARGE_RESIDUAL or warm.value - likelihood.value(starts[0]) < SURPRISE
        ):
            warm.warm_fits = earlier.warm_fits + 1
            return _unless_collapsed(warm)
    fit = _best(likelihood, model.cold_starts(likelihood.returns.mean()), unit, COLD_TOLERANCE)
    if fit is None:
        raise EstimationError("the fit did not converge from any starting point")
    return _unless_collapsed(fit)


def _unless_collapsed(fit: Fit) -> Fit:
    deviations = fit.path.deviations
    returns = fit.likelihood.returns
    # TARCH rounds its news, which holds the deviation up a little.
    lowest = deviations.min()
    days_before = returns[: max(deviations.argmin(), 1)][-5:]
    if lowest < 1e-3 or (lowest < 1e-2 and not np.ptp(days_before)):
        raise EstimationError("its volatility collapses to nothing over a run of equal losses")
    return fit


def _best(likelihood: Likelihood, starts: list[Vector], unit: float, tolerance: float) -> Fit | None:
    """The highest of the peaks reached from these starts, or None if no search converged."""
    peaks: list[Fit] = []
    for start in starts:
        try:
            point = maximise(likelihood.value, likelihood.derivatives, start, likelihood.region, tolerance)
        except EstimationError:
            continue
        if not any(np.abs(point - peak.point).max() < SAME_PEAK for peak in peaks):
            peaks.append(Fit(likelihood, point, unit))
    if len(peaks) > 1:
        peaks.sort(key=lambda peak: -peak.value)
        peaks[0].rivals = [peak.point for peak in peaks[1:] if peak.value > peaks[0].value - RIVAL_GAP]
    return peaks[0] if peaks else None
