"""What the way to the horizon assumes of the losses: that their past mean goes on, and that periods are unrelated."""

import math
from functools import cached_property

import numpy as np

from varcli.arrays import Vector
from varcli.errors import EstimationError
from varcli.market.scenarios import Scenarios
from varcli.phrases import figure
from varcli.risk.losses import LossModels
from varcli.risk.omissions.finding import MATERIAL_SHARE, Finding, Subject

# An autocorrelation counts if it is this many standard errors above zero, and raises the deviation by this ratio.
_SIGNIFICANT_SCORE = 2.5
_UNSAFE_RATIO = 1.2


class HorizonChecks:
    """The checks over one window of history."""

    def __init__(self, models: LossModels) -> None:
        self._models = models
        window = models.window
        # A stated mean is the user's own, and the mean of claims or of P&L scenarios is no estimate of a trend.
        self._is_history = window.probabilities is None and all(factor.kind != "amount" for factor in window.factors)

    def drift(self, subject: Subject) -> Finding | None:
        """Material if the mean gain takes a quarter off the figure. A mean loss that adds as much is only noted."""
        if not self._is_history:
            return None
        mean = float(self._mean_losses @ subject.sizes)
        if not _is_large(mean * subject.measure.horizon, subject.var):
            return None
        effect = self._effect_of_mean(subject, mean)
        if not _is_large(effect, subject.var):
            return None
        without = subject.var - effect
        return Finding(
            code="drift",
            material=effect < 0,
            cause=f"The window's mean {'gain' if effect < 0 else 'loss'} is taken to go on",
            size=f"VaR is {figure(subject.var)}, and about {figure(without)} without it",
            remedy="Use normal:mean=zero, monte-carlo:mean=zero or ewma.",
            amount=abs(effect),
        )

    def autocorrelation(self, subject: Subject) -> Finding | None:
        """Every rule but overlapping moves takes one period as independent of the next."""
        horizon = subject.measure.horizon
        window = self._models.window
        if horizon == 1 or subject.model.plan.source == "overlapping" or window.probabilities is not None:
            return None
        losses = self._models.one_period.revaluation.portfolio_losses(subject.sizes)
        centred = losses - losses.mean()
        products = centred[1:] * centred[:-1]
        # This standard error holds when volatility clusters.
        if products.sum() <= _SIGNIFICANT_SCORE * math.sqrt(products @ products):
            return None
        correlation = float(products.sum() / (centred @ centred))
        lags = np.arange(1, horizon)
        ratio = math.sqrt(1 + 2 * float((1 - lags / horizon) @ correlation**lags))
        if ratio < _UNSAFE_RATIO:
            return None
        return Finding(
            code="autocorrelation",
            material=True,
            cause=f"The losses have an autocorrelation of {correlation:.2f}, as smoothed returns do, and are taken as"
            " independent",
            size=f"over {horizon:,} periods their spread is about {ratio:.1f} times what is assumed",
            remedy="Use horizon_rule: overlapping.",
            amount=abs(subject.var) * (ratio - 1),
        )

    @cached_property
    def _mean_losses(self) -> Vector:
        """By position, for one period and a size of 1. To first order, as what gamma gains on average is no trend."""
        window = self._models.window
        mean_move = Scenarios(factors=window.factors, moves=(window.mass @ window.moves)[None])
        return self._models.study.revalue(mean_move, linearised=True).unit_losses()[0]

    def _effect_of_mean(self, subject: Subject, mean: float) -> float:
        """The sum of the scenario weights says how far a figure moves when every loss does."""
        model = subject.model
        sample = model.sample(subject.sizes, wants_weights=True)
        try:
            weights = model.estimate(subject.measure, sample).var_weights
        except EstimationError:
            return 0.0
        # Scenarios that span the horizon also hold carry, and may have been drawn without the mean.
        from_history = mean * model.plan.scenario_periods
        shift = min(sample.mean, from_history, key=abs) if sample.mean * from_history > 0 else 0.0
        return shift * float(np.asarray(weights).sum())


def _is_large(effect: float, var: float) -> bool:
    """Against the figure without the effect."""
    return effect != 0 and abs(effect) >= MATERIAL_SHARE * abs(var - effect)
