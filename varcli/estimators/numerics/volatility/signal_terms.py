"""Signals as terms of a volatility filter, in the window and along the paths that follow it."""

import numpy as np
from msgspec import Struct

from varcli.arrays import Matrix, Vector
from varcli.errors import EstimationError
from varcli.estimators.numerics.recursion import Recursions, recur
from varcli.estimators.numerics.volatility.filters import Path
from varcli.estimators.sample import Sample
from varcli.estimators.signals import Signals, unusable

_MOST_MEMORY = 0.999
# A slow term weighs each day this much less than the next, and starts from the mean of the window's first days.
_SLOW_DECAY = 0.97
_FIRST_DAYS = 30


class Term(Struct, frozen=True):
    """A signal's place in a filter. A `slow` term has its average over some weeks, in place of its last value.

    With no signal, the term is made of the portfolio's own squared losses.
    """

    signal: str | None
    slow: bool = False

    @property
    def label(self) -> str:
        name = self.signal or "loss"
        return f"slow_{name}" if self.slow else name


def signal_values(losses: Vector, signals: Signals | None, terms: tuple[Term, ...]) -> Matrix | None:
    """A row for each term's signal, or None if there are no terms."""
    if not terms:
        return None
    if signals is None:
        raise EstimationError("a signal needs the history of the positions, and these losses come without it")
    return np.array([losses**2 if term.signal is None else signals.named(term.signal) for term in terms])


def sample_terms(sample: Sample, terms: tuple[Term, ...], power: int) -> tuple[Matrix | None, Vector]:
    """`term_values` for a sample. Raises EstimationError for a signal that cannot be used."""
    values = signal_values(sample.losses, sample.signals, terms)
    if values is None:
        return None, np.ones(0)
    for term, row in zip(terms, values, strict=True):
        if reason := unusable(row):
            raise EstimationError(f"its signal {term.signal} {reason}")
    return term_values(values, terms, power)


def term_values(values: Matrix, terms: tuple[Term, ...], power: int) -> tuple[Matrix, Vector]:
    """The terms in a filter's power, each over its mean in the window; and those means.

    `values` has each term's signal, for one window or for many, and is used up. An unknown value is taken as the mean.
    """
    if power == 1:
        np.sqrt(values, out=values)
    for term, rows in zip(terms, values, strict=True):
        if np.isnan(rows.sum()):
            known = ~np.isnan(rows)
            mean = np.where(known, rows, 0).sum(axis=-1, keepdims=True) / known.sum(axis=-1, keepdims=True)
            np.copyto(rows, mean, where=~known)
        if term.slow:
            # Deviations are averaged, as one wild day would rule an average of variances for months.
            rows[:] = _moving_average(rows) if power == 1 else _moving_average(np.sqrt(rows)) ** 2
    means = values.mean(axis=-1)
    values /= means[..., None]
    return values, means


def _moving_average(values: Matrix) -> Matrix:
    count = values.shape[-1]
    recursions = Recursions(np.full(values.shape[:-1], _SLOW_DECAY), count)
    drive = recursions.blank()
    np.multiply(values, 1 - _SLOW_DECAY, out=drive[..., :count])
    drive[..., 0] += _SLOW_DECAY * values[..., :_FIRST_DAYS].mean(axis=-1)
    return recursions.solve(drive)


def root_weights(by_term: Vector, values: Vector, mean: float, term: Term, power: int) -> Vector:
    """From a figure's derivatives by a term's `values`, those by its signal's square root: `term_values` backwards."""
    by_powered = (by_term - by_term @ values / len(values)) / mean
    by_root = by_powered if power == 1 else by_powered * 2 * np.sqrt(values * mean)
    if not term.slow:
        return by_root
    by_drive = recur(_SLOW_DECAY, by_root, backwards=True)
    by_root = (1 - _SLOW_DECAY) * by_drive
    first_days = by_root[:_FIRST_DAYS]
    first_days += _SLOW_DECAY * by_drive[0] / len(first_days)
    return by_root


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
        from scipy.optimize import nnls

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
