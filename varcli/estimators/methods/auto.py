"""The recommended method, which averages three conditional models."""

import contextlib
from collections.abc import Callable, Mapping
from functools import partial
from typing import Any

import numpy as np
from msgspec import Struct
from numpy.random import Generator
from scipy.special import ndtr

from varcli.arrays import Vector
from varcli.errors import EstimationError
from varcli.estimators.contract import Estimate, Estimator, Law, Traits
from varcli.estimators.methods.filtered_historical import FilteredHistorical
from varcli.estimators.methods.garch import Garch
from varcli.estimators.numerics.empirical import SMOOTHED
from varcli.estimators.sample import Sample

# They differ in both filter and tail, so that their errors partly cancel.
MEMBERS: dict[str, Estimator] = {
    "tarch_skew_t": Garch(model="tarch", residuals="skew-t"),
    "gjr_gpd": Garch(model="gjr", residuals="gpd"),
    "ewma_empirical": FilteredHistorical(model="ewma"),
}
_NORMAL_SCORES = np.linspace(-5, 5, 81)
_LEVELS = ndtr(_NORMAL_SCORES)


class AverageLaw(Struct, frozen=True):
    """The law whose quantiles are the means of the members' quantiles."""

    members: list[Law]

    def quantile(self, levels: Vector) -> Vector:
        return np.asarray(np.mean([member.quantile(levels) for member in self.members], axis=0))

    def cdf(self, losses: Vector) -> Vector:
        return ndtr(np.interp(losses, self.quantile(_LEVELS), _NORMAL_SCORES))


class Auto(Estimator, frozen=True):
    """The recommended method: the mean of three conditional models.

    They are TARCH with skew-t residuals, GJR with a GPD tail, and EWMA-filtered historical simulation. The
    weights are equal, as fitted ones would rest on a handful of exceptions. A member that fails is left out,
    with a warning.
    """

    def traits(self) -> Traits:
        return Traits(
            needs_order=True, simulates_horizon=True, reads_tail=True, minimum_scenarios=100, held_fixed=SMOOTHED
        )

    def estimate(self, sample: Sample, confidence: float) -> Estimate:
        return _combined({name: partial(member.estimate, sample) for name, member in MEMBERS.items()}, confidence)

    def replica(self, sample: Sample, random: Generator) -> Callable[[float], Estimate]:
        """The members share one seed, and so resample the same days."""
        seed = random.integers(2**63)
        replicas = {}
        for name, member in MEMBERS.items():
            with contextlib.suppress(EstimationError):
                replicas[name] = member.replica(sample, np.random.default_rng(seed))
        return partial(_combined, {name: replica for name, replica in replicas.items() if replica})


def _combined(members: Mapping[str, Callable[[float], Estimate]], confidence: float) -> Estimate:
    """The mean of the members' estimates. One that fails, or has no ES, is left out with a warning."""
    estimates = {}
    reasons = {}
    for name, member in members.items():
        try:
            estimate = member(confidence)
            if estimate.es is None:
                raise EstimationError(estimate.no_es_reason)
            estimates[name] = estimate
        except EstimationError as failure:
            reasons[name] = f"{name} is left out, as {failure}"
    if not estimates:
        raise EstimationError("; ".join(reasons.values()))

    def mean(field: str) -> Any:
        values = [getattr(estimate, field) for estimate in estimates.values()]
        return None if values[0] is None else sum(values) / len(values)

    return Estimate(
        var=mean("var"),
        es=mean("es"),
        var_weights=mean("var_weights"),
        es_weights=mean("es_weights"),
        parameters={f"{name}_var": estimates[name].var if name in estimates else None for name in MEMBERS},
        warnings=(
            *reasons.values(),
            *(f"in {name}, {each}" for name, member in estimates.items() for each in member.warnings),
        ),
        horizon_rule=next(iter(estimates.values())).horizon_rule,
        law=AverageLaw([estimate.law for estimate in estimates.values() if estimate.law]),
    )
