"""Draws of the true VaR and ES, given a sample: order statistics, and a Pareto tail beyond them.

Whatever the law, the probabilities of exceeding the ordered losses are ordered uniform numbers. Drawing those gives
a law that could have made the sample. No resampling can show what lies beyond the worst loss, where much of ES is,
so the worst losses are replaced by a generalised Pareto tail, whose shape and scale are drawn too.
"""

from collections.abc import Iterator

import numpy as np
from numpy.random import Generator
from scipy.special import exprel, gammaincc, gammainccinv

from varcli.arrays import Matrix, Vector
from varcli.estimators.bootstrap import block_length

_TAIL_SHARE = 0.1
_FEWEST_IN_TAIL = 10
# With a fixed count the tail model matters less as the sample grows, and so does its being wrong.
_MOST_IN_TAIL = 50
_FEWEST_DISTINCT = 5
# Values of log(1 + τ), for excesses of at most 1. The grid leaves out τ = 0.
_GRID_STEP = 0.04
_GRID = np.arange(-10 + _GRID_STEP / 2, 14, _GRID_STEP)
_CELLS_AT_ONCE = 1_000_000


def tail_draws(
    losses: Vector, confidences: list[float], count: int, random: Generator, overlap: int = 1, fitted: int | None = None
) -> Vector:
    """Draws by confidences by VaR and ES.

    `fitted` is the number of exceedances of a method that has a Pareto tail of its own, which then gives VaR too.
    """
    worst_first = np.sort(losses)[::-1]
    in_tail = min(fitted or _tail_count(len(losses)), len(losses) - 1)
    seed = random.integers(2**63)
    draws = np.empty((count, len(confidences), 2))
    for at, confidence in enumerate(confidences):
        # The same seed for each, so that an interval does not depend on which other confidences are asked for.
        own = np.random.default_rng(seed)
        weight = 1 / clustering(losses, confidence, overlap)
        expected = len(losses) * (1 - confidence)
        depth = min(max(in_tail + 1, int(expected + 8 * np.sqrt(expected / weight) + 8 / weight)), len(losses))
        shapes, scales = pareto_draws(worst_first[:in_tail] - worst_first[in_tail], weight, count, own)
        for rows in np.array_split(np.arange(count), 1 + count * depth // _CELLS_AT_ONCE):
            chances = _chances(len(losses), depth, weight, len(rows), own)
            var, es = _figures(worst_first[:depth], chances, in_tail, shapes[rows], scales[rows], 1 - confidence)
            if fitted is None:
                worst_excess = worst_first[0] - worst_first[in_tail]
                depths = np.log(np.maximum(chances[:, 0] / (1 - confidence), 1))
                beyond = _excess(shapes[rows], scales[rows] + shapes[rows] * worst_excess, depths)
                var = _read(worst_first, chances, 1 - confidence) + np.nan_to_num(beyond)
            draws[rows, at] = np.column_stack([var, es])
    return draws


def simulated_samples(
    losses: Vector, confidences: list[float], count: int, random: Generator
) -> Iterator[tuple[Vector, Matrix]]:
    """Resamples whose worst losses come from a drawn Pareto tail, each with its own law's VaR and ES by confidence."""
    total = len(losses)
    worst_first = np.sort(losses)[::-1]
    in_tail = _tail_count(total)
    shapes, scales = pareto_draws(worst_first[:in_tail] - worst_first[in_tail], 1.0, count, random)
    chances = np.arange(total)[None] / total
    for shape, scale in zip(shapes[:, None], scales[:, None], strict=True):
        ranks = random.integers(0, total, total)
        drawn = worst_first[ranks]
        if np.isfinite(shape).all():
            beyond = ranks < in_tail
            drawn[beyond] = worst_first[in_tail] + _excess(shape, scale, random.standard_exponential(beyond.sum()))
        truth = [_figures(worst_first, chances, in_tail, shape, scale, 1 - each) for each in confidences]
        yield drawn, np.array(truth)[:, :, 0]


def clustering(losses: Vector, confidence: float, overlap: int) -> float:
    """How many days are worth one independent day: the long-run variance of the exceedances over their variance."""
    count = len(losses)
    share = min(max(1 - confidence, _FEWEST_IN_TAIL / count), 0.5)
    exceeds = losses > np.quantile(losses, 1 - share)
    centred = exceeds - exceeds.mean()
    if not centred.any():
        return 1.0
    # Bartlett's weights fade, so they must reach well past the days that overlap.
    length = block_length(count, 4 * overlap - 3)
    sums = np.convolve(centred, np.ones(length))
    return max(float(sums @ sums / (length * (centred @ centred))), 1.0)


def pareto_draws(excesses: Vector, weight: float, count: int, random: Generator) -> tuple[Vector, Vector]:
    """Shapes ξ and scales from their posterior, in which each excess counts for `weight` of an observation.

    The prior is flat in the log scale, and in ξ on -1 < ξ < 1, where ES exists and the likelihood is
    bounded. Given τ = ξ / scale and S = Σ log(1 + τ y), S / ξ follows a gamma law, which leaves
    one variable for a grid. Too few distinct excesses have no shape: they give NaN.
    """
    if len(np.unique(excesses[excesses > 0])) < _FEWEST_DISTINCT:
        return np.full(count, np.nan), np.full(count, np.nan)
    largest = excesses.max()
    ratios = np.expm1(_GRID)
    blocks = np.array_split(excesses / largest, 1 + len(excesses) * len(_GRID) // _CELLS_AT_ONCE)
    sums = weight * np.sum([np.log1p(np.outer(ratios, block)).sum(axis=1) for block in blocks], axis=0)
    effective = max(weight * len(excesses), 2.0)
    admissible = gammaincc(effective - 1, np.abs(sums))
    with np.errstate(divide="ignore"):
        logs = (effective - 1) * np.log(ratios / sums) - sums + np.log(admissible) + _GRID
    density = np.exp(logs - logs.max())
    cells = random.choice(len(_GRID), count, p=density / density.sum())
    shapes = sums[cells] / gammainccinv(effective - 1, admissible[cells] * random.random(count))
    return shapes, largest * shapes / ratios[cells]


def _tail_count(total: int) -> int:
    return min(max(round(_TAIL_SHARE * total), _FEWEST_IN_TAIL), _MOST_IN_TAIL, total // 2)


def _chances(total: int, depth: int, weight: float, count: int, random: Generator) -> Matrix:
    """Draws of the probability of exceeding each of the `depth` worst losses among `total`."""
    gaps = random.standard_gamma(weight, (count, depth)) + np.finfo(float).eps
    rest = random.standard_gamma(weight * (total + 1 - depth), (count, 1))
    reached = np.cumsum(gaps, axis=1)
    return np.asarray(reached / (reached[:, -1:] + rest))


def _read(worst_first: Vector, chances: Matrix, tail: float) -> Vector:
    """The loss exceeded with probability `tail`, on the line between the two ordered losses around it."""
    rows = np.arange(len(chances))
    after = np.clip((chances < tail).sum(axis=1), 1, chances.shape[1] - 1)
    start = chances[rows, after - 1]
    part = np.clip((tail - start) / np.maximum(chances[rows, after] - start, 1e-300), 0, 1)
    return np.asarray(worst_first[after - 1] + part * (worst_first[after] - worst_first[after - 1]))


def _excess(shapes: Vector, scales: Vector, depths: Vector) -> Vector:
    """The Pareto excess that is passed with probability exp(-depth)."""
    return np.asarray(scales * depths * exprel(shapes * depths))


def _figures(
    worst_first: Vector, chances: Matrix, in_tail: int, shapes: Vector, scales: Vector, tail: float
) -> tuple[Vector, Vector]:
    """VaR and ES of each drawn law: Pareto beyond the loss of rank `in_tail`, and the ordered losses up to it."""
    if np.isnan(shapes).any():
        in_tail = 0
        shapes = scales = np.zeros(len(chances))
    threshold = worst_first[in_tail]
    share = chances[:, in_tail]
    excess = _excess(shapes, scales, np.log(np.maximum(share / tail, 1)))
    var = np.where(share > tail, threshold + excess, _read(worst_first, chances, tail))
    pareto_part = np.minimum(share, tail) * (threshold + (excess + scales) / (1 - shapes) - var)
    heights = np.maximum(worst_first[in_tail:] - var[:, None], 0)
    widths = np.diff(np.minimum(chances[:, in_tail:], tail), axis=1)
    body_part = (widths * (heights[:, 1:] + heights[:, :-1]) / 2).sum(axis=1)
    return var, var + (pareto_part + body_part) / tail
