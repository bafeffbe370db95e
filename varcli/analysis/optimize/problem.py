"""The risk and the return of any sizes."""

import msgspec
import numpy as np

from varcli.arrays import Vector
from varcli.errors import EstimationError
from varcli.risk.engine import RiskEngine
from varcli.risk.losses import RiskMeasure
from varcli.risk.methods import Method
from varcli.risk.signals import through_signals


class Unbounded(Exception):
    """The objective improves without end."""


class Infeasible(Exception):
    """No portfolio meets the constraints."""


class Problem:
    """The risk to be optimised, VaR or ES as `measure` says, and the `gains` expected of a unit of each size."""

    def __init__(self, engine: RiskEngine, risk_measure: RiskMeasure, measure: str, gains: Vector) -> None:
        self.engine = engine
        self.risk_measure = risk_measure
        self.measure = measure
        self.gains = gains
        self.model = engine.model(risk_measure)
        self.unit_losses = self.model.revaluation.unit_losses()
        self.method = _with_exact_slopes(risk_measure.method)
        self._exact = RiskMeasure(self.method, risk_measure.confidence, risk_measure.horizon)
        self.deviations = self.unit_losses.std(axis=0)
        risky = self.deviations > 0
        # A typical risk for a unit of size, to give solvers figures of about 1.
        self.unit_risk = float(np.median(self.deviations[risky])) if risky.any() else 1.0
        self._last: tuple[bytes, float, Vector] = b"", 0.0, gains

    def by(self, method: Method) -> "Problem":
        """The same problem by another method."""
        return Problem(
            self.engine,
            RiskMeasure(method, self.risk_measure.confidence, self.risk_measure.horizon),
            self.measure,
            self.gains,
        )

    def tail_probabilities(self) -> Vector | None:
        """The scenarios' probabilities, if the measure is their plain ES and so suits a linear programme."""
        return (
            self.method.estimator.tail_probabilities(self.engine.sample(self.model)) if self.measure == "es" else None
        )

    def risk(self, sizes: Vector) -> tuple[float, Vector]:
        """The measure and its gradient. Infinite where the method fails."""
        if sizes.tobytes() != self._last[0]:
            try:
                sample = self.model.sample(sizes, self.unit_losses @ sizes, wants_weights=True)
                estimate = self.model.estimate(self._exact, sample)
                figure = getattr(estimate, self.measure)
                weights = getattr(estimate, f"{self.measure}_weights")
            except EstimationError:
                figure = None
            self._last = (
                (sizes.tobytes(), np.inf, 0 * sizes)
                if figure is None
                else (
                    sizes.tobytes(),
                    figure,
                    weights @ self.unit_losses + through_signals(estimate, self.measure, sample),
                )
            )
        return self._last[1:]


def _with_exact_slopes(method: Method) -> Method:
    """A smoothed allocation leaves the figures as they are, but a solver needs their true derivatives."""
    if getattr(method.estimator, "allocation", None) != "smoothed":
        return method
    return msgspec.structs.replace(method, loaded=msgspec.structs.replace(method.estimator, allocation="exact"))
