"""The recommended method, which averages conditional models, with or without signals."""

import contextlib
import math
from collections.abc import Callable, Mapping
from functools import cache, partial
from typing import Annotated, Any

import numpy as np
from msgspec import Meta, Struct
from msgspec.structs import replace
from numpy.random import Generator
from scipy.special import ndtr

from varcli.arrays import Vector
from varcli.errors import EstimationError
from varcli.estimators.contract import Estimate, Estimator, Law, Traits
from varcli.estimators.methods.filtered_historical import FilteredHistorical
from varcli.estimators.methods.garch import Garch
from varcli.estimators.numerics.empirical import SMOOTHED
from varcli.estimators.numerics.laws import Shifted
from varcli.estimators.numerics.volatility.signal_terms import Term
from varcli.estimators.sample import Sample
from varcli.estimators.signals import SIGNALS_FIXED, Signals

# They differ in both filter and tail, so that their errors partly cancel.
MEMBERS: dict[str, Estimator] = {
    "tarch_skew_t": Garch(model="tarch", residuals="skew-t"),
    "gjr_gpd": Garch(model="gjr", residuals="gpd"),
    "ewma_empirical": FilteredHistorical(model="ewma"),
}
# A fitted quantile is passed more often than its level says, and more so on a short window. With signals, the figures
# are raised by this over the square root of the window, which was chosen on backtests of 250 to 1,000 days.
_MARGIN = 0.7
_NORMAL_SCORES = np.linspace(-5, 5, 81)
_LEVELS = ndtr(_NORMAL_SCORES)


class SignalledGjr(Garch, frozen=True):
    """GJR with a term for each of some signals, and a slow one for the portfolio's own losses.

    The signals say how turbulent the last day was. The slow term says how much of that has lately reached this book.
    """

    names: tuple[str, ...] = ()

    @property
    def terms(self) -> tuple[Term, ...]:
        return *(Term(name) for name in self.names), Term(None, slow=True)


@cache
def signalled_members(names: tuple[str, ...]) -> dict[str, SignalledGjr]:
    """The EWMA filter takes no signal, and TARCH adds nothing to these two."""
    return {
        "signalled_skew_t": SignalledGjr(model="gjr", residuals="skew-t", names=names),
        "signalled_gpd": SignalledGjr(model="gjr", residuals="gpd", names=names),
    }


class AverageLaw(Struct, frozen=True):
    """The law whose quantiles are the means of the members' quantiles."""

    members: list[Law]

    def quantile(self, levels: Vector) -> Vector:
        return np.asarray(np.mean([member.quantile(levels) for member in self.members], axis=0))

    def cdf(self, losses: Vector) -> Vector:
        return ndtr(np.interp(losses, self.quantile(_LEVELS), _NORMAL_SCORES))


class Auto(Estimator, frozen=True):
    """The recommended method: a mean of conditional models, best with signals=true.

    They are TARCH with skew-t residuals, GJR with a GPD tail, and EWMA-filtered historical simulation. With
    `signals` they are GJR with skew-t residuals and with a GPD tail, both driven by what the data offers: the
    positions' highs and lows, or else their absolute losses, and an implied volatility if there is one. Their
    mean is raised by 0.7 / √T for the error of estimation. The
    weights are equal, as fitted ones would rest on a handful of exceptions. A member that fails is left out,
    with a warning.
    """

    signals: Annotated[bool, Meta(description="Use the ranges, dispersion or volatility that the data offers")] = False

    def signal_names(self, signals: Signals | None) -> tuple[str, ...]:
        return signals.offered() if self.signals and signals is not None else ()

    def traits(self) -> Traits:
        return Traits(
            needs_order=True,
            simulates_horizon=True,
            reads_tail=True,
            minimum_scenarios=100,
            held_fixed=f"{SMOOTHED}, and {SIGNALS_FIXED}" if self.signals else SMOOTHED,
        )

    def estimate(self, sample: Sample, confidence: float) -> Estimate:
        members, warnings = self.members(sample)
        estimators = {name: partial(member.estimate, sample) for name, member in members.items()}
        estimate = _combined(estimators, _margin(members, sample), confidence)
        return replace(estimate, warnings=(*warnings, *estimate.warnings))

    def members(self, sample: Sample) -> tuple[Mapping[str, Estimator], tuple[str, ...]]:
        """The members, and a warning if signals were asked for and no member can be fitted with them."""
        if not self.signals:
            return MEMBERS, ()
        reason = "these losses come without the history of their positions"
        if names := self.signal_names(sample.signals):
            members = signalled_members(names)
            for member in members.values():
                try:
                    member.fit(sample)
                    return members, ()
                except EstimationError as failure:
                    reason = str(failure)
        return MEMBERS, (f"it uses no signal, as {reason}",)

    def replica(self, sample: Sample, random: Generator) -> Callable[[float], Estimate]:
        """The members share one seed, and so resample the same days."""
        seed = random.integers(2**63)
        replicas = {}
        members, _ = self.members(sample)
        for name, member in members.items():
            with contextlib.suppress(EstimationError):
                replicas[name] = member.replica(sample, np.random.default_rng(seed))
        return partial(
            _combined, {name: replica for name, replica in replicas.items() if replica}, _margin(members, sample)
        )


def _margin(members: Mapping[str, Estimator], sample: Sample) -> float:
    return 0.0 if members is MEMBERS else _MARGIN / math.sqrt(len(sample))


def _combined(members: Mapping[str, Callable[[float], Estimate]], margin: float, confidence: float) -> Estimate:
    """The mean of the members' estimates, plus a margin. One that fails or has no ES is left out, with a warning."""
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
        return None if values[0] is None else (1 + margin) * sum(values) / len(values)

    signal_weights: dict[tuple[str, str], Vector] = {}
    for estimate in estimates.values():
        for key, weights in estimate.signal_weights.items():
            signal_weights[key] = signal_weights.get(key, 0.0) + (1 + margin) * weights / len(estimates)
    return Estimate(
        var=mean("var"),
        es=mean("es"),
        var_weights=mean("var_weights"),
        es_weights=mean("es_weights"),
        signal_weights=signal_weights,
        parameters={f"{name}_var": estimates[name].var if name in estimates else None for name in members}
        | ({"margin": margin} if margin else {}),
        warnings=(
            *reasons.values(),
            *(f"in {name}, {each}" for name, member in estimates.items() for each in member.warnings),
        ),
        horizon_rule=next(iter(estimates.values())).horizon_rule,
        law=Shifted(AverageLaw([estimate.law for estimate in estimates.values() if estimate.law]), 0.0, 1 + margin),
    )
