"""Fits a volatility model to every window of a backtest, many windows at a time.

The history is cut into stretches at fixed rows. A stretch's first window is fitted from the cold starts, and each later
one from the peaks of the one before. A window with little clustering is fitted from the cold starts again, as its
likelihood is flat, and new peaks come and go. So a day's fit is the same wherever the backtest begins. The stretches
advance side by side, and no window's arithmetic touches another's, so it is the same on any number of cores too.
"""

import contextlib
from collections.abc import Generator, Iterator

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from varcli.arrays import Indices, Matrix, Vector
from varcli.errors import EstimationError
from varcli.estimators.contract import Rolled
from varcli.estimators.numerics.newton_many import Answer, Peak, Search, newton_steps, search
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
from varcli.estimators.numerics.volatility.shocks import AsLosses
from varcli.estimators.numerics.volatility.signal_terms import signal_values, term_values
from varcli.estimators.run import Run, in_threads

_ROUGH_TOLERANCE = 1e-6
# A likelihood is flat if its peak is less than this above the value at constant volatility.
_FLAT = 8.0
# Enough windows at a time to bury the interpreter's work, and few enough to stay in the processor's cache.
_BLOCK_CELLS = 48_000
# Below this deviation, a single fit checks whether the volatility has collapsed.
_SUSPECT_DEVIATION = 1e-2


class Windows:
    """A model's data in every window of a history, by the window's first row. `are_whole` if no signal has a gap."""

    def __init__(self, run: Run, model: Model) -> None:
        self.model = model
        self.at_a_time = max(_BLOCK_CELLS // run.window, 8)
        self.losses = sliding_window_view(run.losses, run.window)
        values = signal_values(run.losses, run.signals, model.terms)
        self.are_whole = values is None or bool((values >= 0).all())
        self.signals = None if values is None else sliding_window_view(values, run.window, axis=1)

    def blocks(self, count: int) -> list[slice]:
        return [slice(day, day + self.at_a_time) for day in range(0, count, self.at_a_time)]

    def returns(self, starts: Indices) -> tuple[Matrix, Vector]:
        """Some windows' returns over their standard deviation, and those deviations."""
        returns = self.losses[starts]
        centred = returns - returns.mean(axis=1, keepdims=True)
        units = np.sqrt(np.vecdot(centred, centred) / (returns.shape[1] - 1))
        returns *= -1 / units[:, None]
        return returns, units

    def standardised(self, starts: Indices) -> tuple[Matrix, Matrix | None, Vector]:
        """Their `returns`, their signals' terms, and their standard deviations."""
        returns, units = self.returns(starts)
        if self.signals is None:
            return returns, None, units
        return returns, term_values(self.signals[:, starts], self.model.terms, self.model.kind.power)[0], units


def refitted(run: Run, model: Model) -> Matrix:
    """The model's parameters for each window of the run, a row each, and NaN where no search converged."""
    return run.once(model, lambda: _refitted(run, model))


def rolled(run: Run, model: Model, outcomes: Vector, confidences: list[float]) -> Rolled | None:
    """One-period forecasts by the model's own law. A day that needs a closer look is NaN."""
    try:
        windows = Windows(run, model)
    except EstimationError:
        return None
    if not windows.are_whole:
        return None
    points = refitted(run, model)

    def scales(days: slice) -> Matrix:
        with np.errstate(all="ignore"):
            returns, terms, units = windows.standardised(run.starts[days])
            deviations = model.likelihood(returns, terms).path(points[days].T).deviations
            is_sound = deviations.min(axis=1) >= _SUSPECT_DEVIATION
            return np.array([units, np.where(is_sound, deviations[:, -1], np.nan)])

    units, deviations = np.hstack(in_threads(scales, windows.blocks(len(points))))
    means = -units * points[:, 0]
    with np.errstate(all="ignore"):
        law = AsLosses(model.law(points.T[model.kind.size :]))
        multiples = np.array([law.multiples(confidence).reshape(2, -1) for confidence in confidences])
        figures = means + units * deviations * multiples
        return Rolled(figures[:, 0], figures[:, 1], law.cdf((outcomes - means) / (units * deviations)))


def _refitted(run: Run, model: Model) -> Matrix:
    try:
        windows = Windows(run, model)
    except EstimationError:
        # A signal with a fault somewhere in the history may still serve the windows that miss it.
        return np.full((len(run.starts), model.kind.size + len(model.law.start)), np.nan)
    span = WARM_FITS_IN_A_ROW * run.stride
    first = int(run.starts[0])
    starts = np.arange(first - first % span + first % run.stride, run.starts[-1] + 1, run.stride)
    stretches = [
        _Stretch(model, starts[at : at + WARM_FITS_IN_A_ROW]) for at in range(0, len(starts), WARM_FITS_IN_A_ROW)
    ]
    _advance_in_groups(stretches, windows, windows.at_a_time)
    points = np.vstack([stretch.points for stretch in stretches])[-len(run.starts) :]
    values = np.concatenate([stretch.values for stretch in stretches])[-len(run.starts) :]
    flat = np.flatnonzero(values - _at_constant_volatility(windows, run.starts, points) < _FLAT)
    afresh = [_Stretch(model, run.starts[day : day + 1]) for day in flat]
    _advance_in_groups(afresh, windows, windows.at_a_time // 2)
    for day, stretch in zip(flat, afresh, strict=True):
        points[day] = stretch.points[0]
    return points


def _at_constant_volatility(windows: Windows, starts: Indices, points: Matrix) -> Vector:
    """Each window's log likelihood with its point's mean and law, and no filter."""
    model = windows.model
    values = []
    with np.errstate(all="ignore"):
        for days in windows.blocks(len(starts)):
            returns, _ = windows.returns(starts[days])
            point = points[days].T
            values.append(model.law(point[model.kind.size :]).scores(returns.T - point[0]).total)
    return np.concatenate(values)


def _advance_in_groups(stretches: list["_Stretch"], windows: Windows, most: int) -> None:
    groups = -(-len(stretches) // most)
    if len(stretches) > most / 2:
        groups += groups % 2
    in_threads(lambda group: _advance(group, windows), [stretches[at::groups] for at in range(groups)])


class _Stretch:
    """Consecutive windows, each fitted from the one before.

    `start` is the first row of the window in hand. Whoever runs the `searches` tells it of the
    `last_residual` at the latest point that was tried.
    """

    def __init__(self, model: Model, starts: Indices) -> None:
        self.model = model
        self.points = np.full((len(starts), model.kind.size + len(model.law.start)), np.nan)
        self.values = np.full(len(starts), np.nan)
        self.start = int(starts[0])
        self.last_residual = 0.0
        self._starts: list[int] = starts.tolist()

    def searches(self, windows: Windows) -> Generator[list[Search], list[Peak | None], None]:
        """Yields the searches that the window in hand needs, and is sent their peaks."""
        peaks: list[Peak] = []
        for day, start in enumerate(self._starts):
            self.start = start
            if peaks:
                found = yield [search(peak.point, WARM_TOLERANCE) for peak in peaks]
                earlier = found[0]
                peaks = _leading(found)
                if earlier is None or (
                    abs(self.last_residual) >= LARGE_RESIDUAL
                    and peaks[0].value - earlier.value + earlier.rise >= SURPRISE
                ):
                    peaks = []
            if not peaks:
                losses = windows.losses[self.start]
                cold = self.model.cold_starts(-losses.mean() / losses.std(ddof=1))
                peaks = _leading((yield [search(point, _ROUGH_TOLERANCE) for point in cold]))
                if peaks:
                    # Only the highest peak is worth climbing as far as a report's fit does.
                    (top,) = yield [search(peaks[0].point, COLD_TOLERANCE)]
                    peaks[0] = top or peaks[0]
            if peaks:
                self.points[day] = peaks[0].point
                self.values[day] = peaks[0].value


def _leading(found: list[Peak | None]) -> list[Peak]:
    """The highest peak, and then the others that come close to it."""
    peaks: list[Peak] = []
    for peak in found:
        if peak is not None and not any(np.abs(peak.point - other.point).max() < SAME_PEAK for other in peaks):
            peaks.append(peak)
    if len(peaks) < 2:
        return peaks
    peaks.sort(key=lambda peak: -peak.value)
    return [peak for peak in peaks if peak.value > peaks[0].value - RIVAL_GAP]


class _Lane:
    """A stretch on its way: the searches that are running, each with its place and its point, and the peaks so far."""

    def __init__(self, stretch: _Stretch, windows: Windows) -> None:
        self.stretch = stretch
        self._plan = stretch.searches(windows)
        self._begin(next(self._plan))

    def _begin(self, searches: list[Search]) -> None:
        self.running = [(at, each, next(each)) for at, each in enumerate(searches)]
        self._peaks: list[Peak | None] = [None] * len(searches)

    def hear(self, answers: Iterator[Answer]) -> None:
        """Takes the next answer for each running search. Nothing runs once the stretch is done."""
        still_running = []
        for at, each, _ in self.running:
            try:
                still_running.append((at, each, each.send(next(answers))))
            except StopIteration as end:
                self._peaks[at] = end.value
        self.running = still_running
        if not still_running:
            with contextlib.suppress(StopIteration):
                self._begin(self._plan.send(self._peaks))


def _advance(stretches: list[_Stretch], windows: Windows) -> None:
    """Takes the stretches to their ends, with one evaluation for all their searches in each round."""
    with np.errstate(all="ignore"):
        lanes = [_Lane(stretch, windows) for stretch in stretches]
        while lanes := [lane for lane in lanes if lane.running]:
            owners = [lane.stretch for lane in lanes for _ in lane.running]
            points = np.array([point for lane in lanes for _, _, point in lane.running])
            returns, terms, _ = windows.standardised(np.array([stretch.start for stretch in owners]))
            answers, last_residuals = _answers(windows.model.likelihood(returns, terms), points)
            for stretch, residual in zip(owners[::-1], last_residuals[::-1], strict=True):
                stretch.last_residual = residual
            for lane in lanes:
                lane.hear(answers)


def _answers(likelihood: Likelihood, points: Matrix) -> tuple[Iterator[Answer], list[float]]:
    """What the searches ask of these points, and the last residual at each."""
    path = likelihood.path(points.T)
    values, gradients, hessians = likelihood.derivatives(points.T, path)
    steps = newton_steps(points, gradients.T, hessians.T, likelihood.region)
    promises = np.where(np.isfinite(values), (gradients.T * steps).sum(axis=1), np.nan)
    return zip(values.tolist(), steps, promises.tolist(), strict=True), path.residuals[:, -1].tolist()
