"""VaR, ES and scenario weights from a fitted filter and a law for its residuals."""

from collections.abc import Callable, Iterator

import numpy as np
from msgspec import Struct
from numpy.random import Generator

from varcli.arrays import Indices, Matrix, Vector
from varcli.estimators.contract import Estimate, Estimator, Law
from varcli.estimators.numerics.empirical import Empirical
from varcli.estimators.numerics.laws import Shifted
from varcli.estimators.numerics.simulated import standard_errors
from varcli.estimators.numerics.smoothing import SmoothedLaw
from varcli.estimators.numerics.volatility.filters import MOST_PERSISTENCE
from varcli.estimators.numerics.volatility.fitting import Fit, nodes_of, refit, steps
from varcli.estimators.numerics.volatility.shocks import AsLosses
from varcli.estimators.numerics.volatility.signal_terms import root_weights
from varcli.estimators.sample import Sample

_STEP = 1e-6
_OUTLANDISH = 20


class Slopes(Struct):
    """A figure's derivatives, in the fit's unit, by the residuals, the forecast's log deviation and the parameters."""

    residuals: Vector | float
    log_deviation: float
    parameters: Vector


class Forecaster:
    """A fit's forecasts. `tail` reads VaR and ES off the residuals; without one the fit's own law gives them."""

    def __init__(self, fit: Fit, sample: Sample, tail: Estimator | None, paths: int, seed: int) -> None:
        self.fit = fit
        self.sample = sample
        self.tail = tail
        self.paths = paths
        self.seed = seed
        self.residuals = Sample(fit.residuals, wants_weights=sample.wants_weights)
        self._simulated: Empirical | None = None

    def estimate(self, confidence: float) -> Estimate:
        standard = self._standard(confidence)
        forecast = self._one_period if self.sample.horizon == 1 else self._several_periods
        estimate, slopes = forecast(standard, confidence)
        estimate.parameters = self._parameters() | estimate.parameters
        estimate.warnings = (*self._warnings(), *standard.warnings)
        if self.sample.wants_weights:
            var_slopes, es_slopes = slopes()
            estimate.var_weights, by_signal = self._weights(var_slopes, estimate.var)
            estimate.signal_weights = {("var", name): weights for name, weights in by_signal.items()}
            if estimate.es is not None:
                estimate.es_weights, by_signal = self._weights(es_slopes, estimate.es)
                estimate.signal_weights |= {("es", name): weights for name, weights in by_signal.items()}
        return estimate

    def replica(self, random: Generator) -> Callable[[float], Estimate]:
        """Christoffersen and Gonçalves (2005): refit on a resampled history, then filter the real one."""
        fit = self.fit
        losses = fit.history_from(random.choice(fit.residuals, len(fit.residuals)))
        point = refit(fit, losses) if fit.estimated else fit.point
        refitted = Fit(fit.likelihood, point, fit.unit)
        other = Forecaster(refitted, self.sample.like(self.sample.losses), self.tail, self.paths, self.seed)
        other.residuals = Sample(-fit.likelihood.of(-losses / fit.unit).path(point).residuals, wants_weights=False)
        return other.estimate

    def _standard(self, confidence: float) -> Estimate:
        """VaR and ES of one residual."""
        if self.tail is not None:
            return self.tail.estimate(self.residuals, confidence)
        var, es = self.fit.residual_law.multiples(confidence)
        return Estimate(var=var, es=es, law=self.fit.residual_law)

    def _one_period(self, standard: Estimate, confidence: float) -> tuple[Estimate, Callable[[], list[Slopes]]]:
        fit = self.fit
        deviation = float(fit.path.deviations[-1])
        mean = -fit.unit * float(fit.point[0])
        scale = fit.unit * deviation
        assert standard.law is not None
        estimate = Estimate(
            var=mean + scale * standard.var,
            es=None if standard.es is None else mean + scale * standard.es,
            no_es_reason=standard.no_es_reason,
            parameters={f"residual_{name}": value for name, value in standard.parameters.items() if name != "tail_var"},
            law=Shifted(standard.law, mean, scale),
        )

        def slopes() -> list[Slopes]:
            by_parameter = np.zeros((2, len(fit.point)))
            by_parameter[:, 0] = -1
            for at in range(fit.kind.size, len(fit.point)):
                bump = _STEP * np.eye(len(fit.point))[at]
                up, down = (
                    AsLosses(fit.likelihood.shock(fit.point + each)).multiples(confidence) for each in (bump, -bump)
                )
                by_parameter[:, at] = deviation * (up - down) / (2 * _STEP)
            pairs = (standard.var, standard.var_weights), (standard.es or 0.0, standard.es_weights)
            return [
                Slopes(0.0 if weights is None else -deviation * weights, deviation * multiple, row)
                for (multiple, weights), row in zip(pairs, by_parameter, strict=True)
            ]

        return estimate, slopes

    def _several_periods(self, standard: Estimate, confidence: float) -> tuple[Estimate, Callable[[], list[Slopes]]]:
        fit = self.fit
        law = standard.law
        assert law is not None
        if self._simulated is None:
            self._draw = _sampler(law)
            self._simulated = Empirical(fit.unit * self._sums(fit.point[None], fit.path.states[-1:])[0])
        paths = self._simulated
        var = float(paths.losses[paths.rank(confidence)])
        estimate = Estimate(
            var=var,
            es=None if standard.es is None else float(paths.ranked_shortfall_weights(confidence) @ paths.losses),
            no_es_reason=standard.no_es_reason,
            parameters=standard_errors(paths, var, confidence),
            horizon_rule="simulated paths of the fitted model, at constant exposure",
            law=paths,
        )

        def slopes() -> list[Slopes]:
            """The paths that decide the figures are run again with each parameter nudged, on the same shocks."""
            weights = np.array([paths.smoothed_weights(var, confidence), paths.shortfall_weights(confidence)])
            rows = np.flatnonzero(weights.any(axis=0))
            size = fit.kind.size
            bumps = _STEP * np.vstack([np.eye(size + 1), -np.eye(size + 1)])
            points = fit.point[:size] + bumps[:, :size]
            states = fit.path.states[-1] * np.exp(fit.kind.power * bumps[:, size])
            sums = self._sums(points, states, rows)
            found = weights[:, rows] @ (sums[: size + 1] - sums[size + 1 :]).T / (2 * _STEP)
            return [Slopes(0.0, row[size], np.append(row[:size], np.zeros(len(fit.point) - size))) for row in found]

        return estimate, slopes

    def _sums(self, points: Matrix, states: Vector, rows: Indices | slice = slice(None)) -> Matrix:
        """Each path's loss over the horizon, a row a point. Every call draws the same shocks."""
        random = np.random.default_rng(self.seed)
        draws: Iterator[Vector] = (self._draw(random, self.paths)[rows] for _ in range(self.sample.horizon))
        return np.asarray(sum(steps(self.fit, points, states, draws)))

    def _weights(self, slopes: Slopes, figure: float) -> tuple[Vector, dict[str, Vector]]:
        """A figure's scenario weights, and its derivatives by each signal's square root.

        Both go through the filter, and through the refit by the implicit function theorem.
        """
        fit = self.fit
        likelihood = self.fit.likelihood
        count = len(self.sample)
        by_log_deviation = np.append(np.zeros(count), slopes.log_deviation)
        by_data, by_filter = fit.path.pull_back(np.zeros(count) + slopes.residuals, by_log_deviation)
        if fit.estimated:
            by_parameter = slopes.parameters + np.append(by_filter, np.zeros(len(fit.point) - len(by_filter)))
            direction = likelihood.region.solve_along(fit.point, fit.hessian, by_parameter)
            step = _STEP / max(float(np.abs(direction).max()), 1e-12)
            up, down = (likelihood.by_data(fit.point + each * direction) for each in (step, -step))
            by_data = by_data + (up - down) / (2 * step)
        by_loss = -by_data[0]
        by_signal: dict[str, Vector] = {}
        for at, term in enumerate(fit.terms):
            assert likelihood.signals is not None
            by_term = fit.unit * by_data[1 + at]
            by_root = root_weights(by_term, likelihood.signals[at], fit.signal_means[at], term, fit.kind.power)
            if term.signal is None:
                by_loss = by_loss + by_root * np.sign(self.sample.losses)
            else:
                by_signal[term.signal] = by_signal.get(term.signal, 0.0) + by_root
        return self.sample.completed(by_loss, figure), by_signal

    def _parameters(self) -> dict[str, float | None]:
        fit = self.fit
        path = self.fit.path
        deviation = {"deviation": fit.unit * float(path.deviations[-1])}
        if not fit.estimated:
            return {"decay": path.beta, **deviation}
        return {
            "mean_loss": -fit.unit * fit.point[0],
            "omega": fit.unit**fit.kind.power * path.omega,
            "alpha": path.coefficients[0],
            **({"gamma": path.coefficients[1] - path.coefficients[0]} if fit.kind.asymmetric else {}),
            **{
                f"{term.label}_coefficient": fit.unit**fit.kind.power * coefficient
                for term, coefficient in zip(fit.terms, path.signal_coefficients, strict=False)
            },
            "beta": path.beta,
            "persistence": fit.persistence,
            **fit.residual_law.shock.parameters(),
            "log_likelihood": fit.log_likelihood,
            **deviation,
        }

    def _warnings(self) -> tuple[str, ...]:
        if self.tail is not None and (largest := self.residuals.losses.max()) > _OUTLANDISH:
            return (
                f"one loss was {largest:.0f} times that day's volatility, and rescaled to today it inflates the tail",
            )
        if not self.fit.estimated:
            return ()
        if max(*self.fit.path.coefficients, *self.fit.path.signal_coefficients, 0) < 1e-7:
            return ("the fit found no clustering of volatility, so the forecast ignores recent days",)
        if self.fit.persistence > MOST_PERSISTENCE - 1e-8:
            return ("the fit is at the edge of stationarity, so volatility is not forecast to revert",)
        return ()


def _sampler(law: Law) -> Callable[[Generator, int], Vector]:
    if isinstance(law, SmoothedLaw):
        return lambda random, count: (
            random.choice(law.points.losses, count) + law.bandwidth * random.standard_normal(count)
        )
    nodes = law.losses if isinstance(law, Empirical) else nodes_of(law)
    return lambda random, count: random.choice(nodes, count)
