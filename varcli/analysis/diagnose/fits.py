"""How well one model's density fits the sample that it was fitted to."""

import contextlib
import math

import numpy as np

from varcli.analysis.diagnose.model import ModelFit, QuantilePairs
from varcli.arrays import Matrix
from varcli.errors import EstimationError
from varcli.estimators.contract import DensityModel
from varcli.estimators.evaluate import evaluate
from varcli.estimators.sample import Sample
from varcli.progress import track
from varcli.risk.methods import Method
from varcli.statistics.density import BERKOWITZ_NULL, KS_NULL, berkowitz_ratio, ks_distance
from varcli.statistics.outcome import SIGNIFICANCE, simulated
from varcli.statistics.series import ljung_box

_QQ_POINTS = 150
_QQ_ENDS = 40


def fit_of(method: Method, sample: Sample, confidence: float, simulations: int, seed: int) -> ModelFit:
    try:
        estimate = evaluate(method.estimator, sample, confidence)
        model = method.estimator.density_model(sample)
        if model is None:
            raise EstimationError("it fits no density of its own to test; backtest it instead")
        under_null = _under_null(method, model, sample, simulations, seed)
    except EstimationError as failure:
        return ModelFit(method=method.label, conditional=method.traits.needs_order, failure=str(failure))
    transforms = model.residual_law.cdf(model.residuals)
    return ModelFit(
        method=method.label,
        conditional=method.traits.needs_order,
        parameters=estimate.parameters,
        var=estimate.var,
        log_likelihood=model.log_likelihood,
        bic=model.parameter_count * math.log(len(sample)) - 2 * model.log_likelihood,
        tests={
            "kolmogorov_smirnov": simulated(ks_distance(transforms), under_null[:, 0], KS_NULL),
            "berkowitz": simulated(berkowitz_ratio(transforms), under_null[:, 1], BERKOWITZ_NULL),
            "ljung_box_squares": ljung_box(model.residuals**2, "no clustering of volatility is left in the residuals"),
        },
        ks_critical_value=float(np.quantile(under_null[:, 0], 1 - SIGNIFICANCE)),
        transforms=transforms.tolist(),
        qq=_quantile_pairs(model),
    )


def _under_null(method: Method, model: DensityModel, sample: Sample, simulations: int, seed: int) -> Matrix:
    """Sheppard's algorithm: simulate the fitted model, estimate it again, and test that fit."""
    random = np.random.default_rng(seed)
    statistics = []
    for _ in track(range(simulations), f"Simulating {method.label}"):
        with contextlib.suppress(EstimationError), np.errstate(all="ignore"):
            other = sample.like(model.simulate(random))
            other.follow(sample, keep_parameters=False)
            refitted = method.estimator.density_model(other)
            assert refitted is not None
            transforms = refitted.residual_law.cdf(refitted.residuals)
            if np.isfinite(transforms).all():
                statistics.append((ks_distance(transforms), berkowitz_ratio(transforms)))
    if len(statistics) < 0.8 * simulations:
        raise EstimationError("it could not be estimated again on its own simulations")
    return np.array(statistics)


def _quantile_pairs(model: DensityModel) -> QuantilePairs:
    """Both tails in full, and the middle thinned."""
    count = len(model.residuals)
    ends = np.arange(min(_QQ_ENDS, count))
    ranks = np.unique(np.concatenate([ends, count - 1 - ends, np.linspace(0, count - 1, _QQ_POINTS).astype(int)]))
    return QuantilePairs(
        model.residual_law.quantile((ranks + 1) / (count + 1)).tolist(), np.sort(model.residuals)[ranks].tolist()
    )
