"""The losses behind a figure, as a histogram."""

import numpy as np

from varcli.analysis.report.model import LossDistribution
from varcli.risk.engine import RiskEngine
from varcli.risk.losses import RiskMeasure

_BINS = 80
# The odd path in a million would squeeze all the others into a few bins.
_SIMULATED_EDGE = 2e-4


def loss_distribution(engine: RiskEngine, risk_measure: RiskMeasure) -> LossDistribution | None:
    attribution = engine.attribution(risk_measure)
    model = attribution.model
    law = attribution.estimate.law
    sample = engine.sample(attribution.model)
    stretch = model.plan.unseen_periods
    if not np.ptp(sample.losses):
        return None
    if model.linearised or (model.plan.estimator_periods > 1 and law is not None):
        if law is None:
            return None
        low, high = law.quantile(np.array([_SIMULATED_EDGE, 1 - _SIMULATED_EDGE]))
        edges = np.linspace(low, high, _BINS + 1)
        stretch = 1
        masses = np.diff(law.cdf(edges))
    else:
        losses = sample.losses * model.plan.spread_scale
        edge = _SIMULATED_EDGE * (len(sample) >= 20_000)
        low, high = np.quantile(losses, [edge, 1 - edge])
        masses, edges = np.histogram(losses, _BINS, (low, high), weights=sample.mass)
    return LossDistribution(((edges[1:] + edges[:-1]) / 2).tolist(), masses.tolist(), stretch > 1)
