"""Which construction gives each method its intervals."""

import contextlib
from collections.abc import Iterable

import numpy as np
from msgspec.structs import replace

from varcli.arrays import Matrix
from varcli.errors import EstimationError
from varcli.estimators.bootstrap import figures_of, replicate
from varcli.estimators.contract import Estimator
from varcli.estimators.intervals.request import Ends, IntervalRequest
from varcli.estimators.intervals.studentised import studentised_ends
from varcli.estimators.intervals.tail import tail_draws
from varcli.estimators.intervals.volatility import REFERENCE, filter_and_tail_ends, reference_ends
from varcli.estimators.methods.auto import Auto
from varcli.estimators.methods.caviar import Caviar
from varcli.estimators.methods.cornish_fisher import CornishFisher
from varcli.estimators.methods.ewma import Ewma
from varcli.estimators.methods.filtered_historical import FilteredHistorical
from varcli.estimators.methods.gpd import Gpd
from varcli.estimators.methods.historical import Historical
from varcli.estimators.methods.kernel import Kernel
from varcli.estimators.methods.lognormal import Lognormal
from varcli.estimators.methods.normal import Normal
from varcli.estimators.methods.student_t import StudentT
from varcli.estimators.methods.weighted_historical import WeightedHistorical
from varcli.estimators.numerics.volatility.conditional import Conditional
from varcli.estimators.sample import Sample

_DRAWS_A_REPLICATE = 5


def interval_ends(estimator: Estimator, sample: Sample, request: IntervalRequest) -> Ends:
    """The ends of each figure's interval, stretched where need be to hold the estimate."""
    figures = figures_of(estimator, sample, request.confidences)
    with np.errstate(all="ignore"):
        ends = _constructed(estimator, sample, figures, request)
    return np.stack([np.minimum(ends[..., 0], figures), np.maximum(ends[..., 1], figures)], axis=-1)


def _constructed(estimator: Estimator, sample: Sample, figures: Matrix, request: IntervalRequest) -> Ends:
    # By exact type: an outside method that extends one of these may estimate something else.
    kind = type(estimator)
    if kind in (Historical, Kernel, Gpd, CornishFisher):
        return _tail_ends(estimator, sample, request)
    if kind in (Normal, Lognormal, StudentT):
        return studentised_ends(estimator, sample, request)
    if kind in (Ewma, WeightedHistorical, Caviar):
        return _reference_or_percentiles(estimator, sample, figures, request)
    if isinstance(estimator, Auto) and sample.horizon == 1:
        return _around_a_mean(estimator.members(sample)[0].values(), sample, figures, request)
    if isinstance(estimator, Conditional) and sample.horizon == 1 and (tail := estimator.tail()):
        if _has_fixed_decay(estimator):
            return _reference_or_percentiles(estimator, sample, figures, request)
        return filter_and_tail_ends(estimator.fit(sample), tail, request)
    return _percentiles(estimator, sample, request)


def _tail_ends(estimator: Estimator, sample: Sample, request: IntervalRequest) -> Ends:
    """These come from the losses themselves, and so are free of the bias of a kernel or of an expansion."""
    fitted = None
    if isinstance(estimator, Gpd):
        fitted = int(estimator.estimate(sample, max(request.confidences)).parameters["exceedances"] or 0)
    count = _DRAWS_A_REPLICATE * request.replicates
    draws = tail_draws(sample.losses, request.confidences, count, request.random(), request.overlap, fitted)
    return request.ends(np.sqrt(sample.horizon) * draws)


def _reference_or_percentiles(estimator: Estimator, sample: Sample, figures: Matrix, request: IntervalRequest) -> Ends:
    """Percentiles serve where no reference model can be fitted, or where a figure is a gain and has no ratio."""
    ends = np.full((*figures.shape, 2), np.nan)
    if len(sample) >= REFERENCE.traits().minimum_scenarios:
        with contextlib.suppress(EstimationError):
            ends = reference_ends(estimator, sample, figures, request, normal=isinstance(estimator, Ewma))
    if np.isnan(ends[np.isfinite(figures)]).any():
        return np.where(np.isnan(ends), _percentiles(estimator, sample, request), ends)
    return ends


def _around_a_mean(members: Iterable[Estimator], sample: Sample, figures: Matrix, request: IntervalRequest) -> Ends:
    """The members read the same days and err together, so a mean of them is as far from its ends as they are.

    A fixed decay's lag is that member's own error, which the mean dilutes. It counts only if no other member is left.
    """
    reaches = np.zeros((*figures.shape, 2))
    counts = np.zeros(reaches.shape)
    for member in sorted(members, key=_has_fixed_decay):
        own = figures_of(member, sample, request.confidences)
        used = np.isfinite(own).all(axis=1)
        if _has_fixed_decay(member):
            used &= counts[:, 0, 0] == 0
        if used.any():
            confidences = np.array(request.confidences)[used].tolist()
            reaches[used] += (
                interval_ends(member, sample, replace(request, confidences=confidences)) - own[used, :, None]
            )
            counts[used] += 1
    return figures[..., None] + reaches / counts


def _has_fixed_decay(estimator: Estimator) -> bool:
    return isinstance(estimator, FilteredHistorical) and estimator.model == "ewma"


def _percentiles(estimator: Estimator, sample: Sample, request: IntervalRequest) -> Ends:
    random = request.random()
    shortest = 2 * request.overlap - 1
    draws = [replicate(estimator, sample, request.confidences, shortest, random) for _ in request.rounds()]
    return request.ends(np.array(draws))
