"""CAViaR: conditional autoregressive value at risk."""

from collections.abc import Callable
from typing import Annotated, Literal

import numpy as np
from msgspec import Meta
from numpy.random import Generator

from varcli.arrays import Vector
from varcli.errors import EstimationError
from varcli.estimators.contract import Estimate, Estimator, Traits
from varcli.estimators.numerics.quantile_models.specifications import SPECIFICATIONS, tick_loss
from varcli.estimators.sample import Sample
from varcli.phrases import percent


class Caviar(Estimator, frozen=True):
    """VaR as an autoregression of its own, fitted by tick loss (Engle and Manganelli).

    `asymmetric`: v' = omega + gamma |L| + gamma_loss L⁺ + beta v; `absolute` has no gamma_loss; `symmetric`:
    v' = omega + gamma (hit - (1 - c)) + beta v; `indirect-garch`: v'² = omega + gamma L² + beta v². The model
    has no tail, so ES is VaR times the sample's ratio, 1 + mean((L - v)⁺) / ((1 - c) mean(v)).
    """

    model: Annotated[
        Literal["asymmetric", "absolute", "symmetric", "indirect-garch"], Meta(description="The recursion")
    ] = "asymmetric"

    def traits(self) -> Traits:
        return Traits(
            needs_order=True,
            reads_tail=True,
            minimum_scenarios=100,
            held_fixed="the slopes and the ratio of ES to VaR; the intercept moves with the standard deviation",
        )

    def estimate(self, sample: Sample, confidence: float) -> Estimate:
        point = self._point(sample, confidence)
        return self._forecast(sample, point, sample.losses / sample.deviation, confidence)

    def replica(self, sample: Sample, random: Generator) -> Callable[[float], Estimate]:
        """The fitted VaR path is kept, and each day's loss is drawn again as a multiple of it."""
        model = SPECIFICATIONS[self.model]
        losses = sample.losses / sample.deviation
        picks = random.integers(0, len(sample), len(sample))

        def at(confidence: float) -> Estimate:
            path = np.maximum(model.path(self._point(sample, confidence), losses, confidence)[:-1], 0.1)
            targets = path * (losses / path)[picks]
            return self._forecast(sample, model.fit(losses, targets, confidence), targets, confidence)

        return at

    def _point(self, sample: Sample, confidence: float) -> Vector:
        """The fitted parameters, for losses in units of the sample's standard deviation."""
        model = SPECIFICATIONS[self.model]
        key = (self, confidence)

        def fit() -> tuple[Vector, float]:
            if sample.keeps_parameters and (earlier := sample.earlier(key)):
                return earlier
            if (expected := len(sample) * (1 - confidence)) < model.size - 1e-9:
                raise EstimationError(
                    f"at {percent(confidence)} the data holds {expected:.3g} exceptions, too few to fit"
                    f" {model.size} parameters"
                )
            losses = sample.losses / sample.deviation
            return model.fit(losses, losses, confidence), sample.deviation

        point, unit = sample.once(key, fit)
        return point * (unit / sample.deviation) ** model.money_powers

    def _forecast(self, sample: Sample, point: Vector, targets: Vector, confidence: float) -> Estimate:
        """Tomorrow's figures at these parameters. `targets` are the standardised losses that were fitted."""
        model = SPECIFICATIONS[self.model]
        unit = sample.deviation
        losses = sample.losses / unit
        path = model.path(point, losses, confidence)
        past = path[:-1]
        forecast = float(path[-1])
        if forecast <= 0 or past.mean() <= 0:
            raise EstimationError("its recursion gives a VaR at or below zero")
        ratio = 1 + float(np.maximum(targets - past, 0).mean() / ((1 - confidence) * past.mean()))
        weights = sample.completed(model.slopes(point, losses, forecast), unit * forecast)
        names = ("omega", "gamma", "gamma_loss")[: model.size - 1]
        in_money = point * unit**model.money_powers
        fitted = dict(zip((*names, "beta"), in_money.tolist(), strict=True))
        return Estimate(
            var=unit * forecast,
            es=unit * forecast * ratio,
            var_weights=weights,
            es_weights=weights * ratio,
            parameters={
                **fitted,
                "tick_loss": unit * float(tick_loss(targets, past, confidence).sum()),
                "es_ratio": ratio,
            },
        )
