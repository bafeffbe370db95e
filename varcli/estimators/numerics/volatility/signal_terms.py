"""Signals as terms of a volatility filter, in the window and along the paths that follow it."""

import numpy as np
from msgspec import Struct
from scipy.optimize import nnls

from varcli.arrays import Matrix, Vector
from varcli.errors import EstimationError
from varcli.estimators.numerics.volatility.filters import Path
from varcli.estimators.sample import Sample
from varcli.estimators.signals import unusable

_MOST_MEMORY = 0.999


def signal_terms(sample: Sample, names: tuple[str, ...], power: int) -> tuple[Matrix | None, Vector]:
    """A row for each named signal, in the filter's power and over its mean; and those means."""
    if not names:
        return None, np.ones(0)
    if sample.signals is None:
        raise EstimationError("a signal needs the history of the positions, and only their total losses are known here")
    values = np.array([sample.signals.named(name) for name in names])
    for name, row in zip(names, values, strict=True):
        if reason := unusable(row):
            raise EstimationError(f"its signal {name} {reason}")
    return over_means(values, power)


def over_means(values: Matrix, power: int) -> tuple[Matrix, Vector]:
    """Signals in a filter's power, over their means along the last axis; and the means. The unknown are at the mean."""
    powered = values if power == 2 else np.sqrt(values)
    means = powered.mean(axis=-1)
    if not np.isnan(means).any():
        return powered / means[..., None], means
    means = np.nanmean(powered, axis=-1)
    return np.nan_to_num(powered / means[..., None], nan=1.0), means


class Projection(Struct, frozen=True):
    """The signals' expected course on a simulated path.

    x[t] = level + memory x[t - 1] + (by_state + by_news |z[t]|^p) s[t], with s the filter's state and z its residual.
    So a range follows the path's own volatility and shocks, and an implied volatility fades slowly from its last
    value. Each field has a row for each signal, shaped to spread over points and paths.
    """

    latest: Matrix
    level: Matrix
    memory: Matrix
    by_state: Matrix
    by_news: Matrix

    @classmethod
    def of(cls, path: Path, room: float) -> "Projection":
        """Fitted by least squares with no negative coefficient. `room` is 1 less the filter's own persistence."""
        assert path.signals is not None
        states = path.states[1:-1]
        news = path.news.sum(axis=0)[1:]
        fitted = []
        for signal in path.signals:
            regressors = np.array([np.ones(len(states)), signal[:-1], states, news])
            # A signal's errors grow with the state.
            fitted.append(nnls((regressors / states).T, signal[1:] / states)[0])
        level, memory, by_state, by_news = np.array(fitted).T
        memory = np.minimum(memory, _MOST_MEMORY)
        # What the state feeds back to itself through the signals must not make it explode.
        feed = by_state + by_news * news.mean() / states.mean()
        feedback = float(path.signal_coefficients @ (feed / (1 - memory)))
        kept = room / feedback if feedback > room else 1.0
        fields = path.signals[:, -1], level, memory, kept * by_state, kept * by_news
        return cls(*(field[:, None, None] for field in fields))

    def following(self, signals: Matrix, state: Matrix, news: Matrix) -> Matrix:
        """The signals of a period, from those of the one before, its state and its residuals' news."""
        return self.level + self.memory * signals + (self.by_state + self.by_news * news.sum(axis=0)) * state
